"""`make verify`: long checks against values from a separate, plain NumPy implementation of the same definitions."""
