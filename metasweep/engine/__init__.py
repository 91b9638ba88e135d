"""Advancing a batch of runs, and feeding it to the measures."""
