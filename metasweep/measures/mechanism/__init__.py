"""Why a transient is long. `measure.py` weighs what each of the other files finds."""
