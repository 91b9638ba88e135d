"""Models that are typed as equations."""
