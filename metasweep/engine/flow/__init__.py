"""Differential equations: solvers whose lanes each keep their own time, and what measures find between outputs."""
