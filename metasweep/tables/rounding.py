"""An estimate and its interval, to the digits that the interval supports."""

import math

# Beyond this, an interval's width is the rounding error of its own calculation.
_MOST_DIGITS = 9


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _text(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        return f"{value:g}"
    if (value := round(value, decimals)) == 0:
        return f"{0:.{decimals if 0 < decimals <= 5 else 0}f}"
    if 1e-4 <= abs(value) < 1e9:
        return f"{value:.{max(decimals, 0)}f}"
    return f"{value:.{max(_exponent(value) + decimals, 0)}e}"


def supported(value: float | None, low: float, high: float, ceiling: float | None = None) -> list[str] | None:
    """The three as text, down to the second digit of the interval's half-width. None if it has no width to go by.

    A share has a `ceiling`, such as 100 %. What is short of it is never rounded up to it.
    """
    finite = [own for own in (value, low, high) if own is not None and math.isfinite(own)]
    if not finite or not 0 < (spread := max(finite) - min(finite)) < math.inf:
        return None
    half_width = spread / 2 if math.isfinite(high - low) else spread
    common = min(1 - _exponent(half_width or spread), _MOST_DIGITS - 1 - _exponent(max(map(abs, finite))))

    # An interval on one side of zero can span powers of ten, and its small end keeps digits of its own.
    own_digits = 2 if ceiling is None else 1

    def text(number: float) -> str:
        decimals = common
        if number and math.isfinite(number) and not low < 0 < high:
            rounded = float(f"{number:.{own_digits - 1}e}")
            decimals = max(decimals, own_digits - 1 - _exponent(rounded))
        while ceiling is not None and number < ceiling <= round(number, decimals):
            decimals += 1
        return _text(number, decimals)

    return ["" if value is None else text(value), text(low), text(high)]
