"""Rows from two CPUs: equal in every bit, but for the columns that come from other libraries' arithmetic."""

import math
from typing import Any

Rows = dict[str, list[dict[str, Any]]]

# These use the FFT, LAPACK or libm. docs/platforms.md makes the same exceptions.
LOOSE_MEASURES = "spectrum", "stability", "reactivity", "mechanism"
LOOSE_MODELS = "levins", "patch-network"
TOLERANCE = 1e-9


def distance(a: Any, b: Any) -> float:
    """0 for the same bits. Relative for numbers above 1, and absolute below, where a zero may be rounding."""
    if repr(a) == repr(b):
        return 0.0
    if isinstance(a, list) and isinstance(b, list) and len(a) == len(b):
        return max(map(distance, a, b))
    if isinstance(a, float) and isinstance(b, float) and math.isfinite(a) and math.isfinite(b):
        return max(abs(a - b) / max(abs(a), abs(b), 1), math.ulp(0))
    return math.inf


def compare(here: Rows, there: Rows) -> bool:
    """Prints each column that differs, and tells whether all are within their promise."""
    passed = True
    for model, rows in here.items():
        if [list(row) for row in rows] != [list(row) for row in there[model]]:
            print(f"{model}: other rows or columns: FAILED")
            passed = False
            continue
        apart = {name: distance(*([row[name] for row in own] for own in (rows, there[model]))) for name in rows[0]}
        differing = {name: own for name, own in apart.items() if own}
        print(f"{model}: {len(apart) - len(differing)} of {len(apart)} columns have the same bits in {len(rows)} rows")
        for name, own in differing.items():
            allowed = (model in LOOSE_MODELS or name.startswith(LOOSE_MEASURES)) and own <= TOLERANCE
            print(f"  {name} differs by {own:.1e}: {'allowed' if allowed else 'FAILED'}")
            passed &= allowed
    return passed
