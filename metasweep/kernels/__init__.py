"""The vector type, elementary functions, formulas and the compile cache."""
