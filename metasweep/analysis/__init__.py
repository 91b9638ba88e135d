"""Summaries, ANOVA, survival and attractor counts: tables in, tables out."""
