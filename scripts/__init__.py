"""Benchmarks, and the comparisons with the papers."""
