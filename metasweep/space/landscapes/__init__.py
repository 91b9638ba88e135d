"""Patches with areas and distances, from a file or a generator."""
