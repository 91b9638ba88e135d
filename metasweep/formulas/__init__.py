"""The language of formulas: parsed, checked, differentiated and compiled."""
