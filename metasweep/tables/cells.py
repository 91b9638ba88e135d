"""What a cell's text means: a missing value, a number in either decimal convention, or neither."""

import datetime
import math
import re
import unicodedata
from numbers import Number
from statistics import median
from typing import Any

# "None" is left out: it is a common level of a treatment.
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "-", "--", "–", "—", ".", "?", "nd", "n.d."}
_MISSING |= {"missing", "\\n", "#div/0!", "#value!", "#num!"}

_GAPS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{thousands}\d{{2,3}})*{thousands}\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


class Numeral(str):
    """A cell that a workbook or a data frame holds as a number, so that no decimal convention applies to it."""

    __slots__ = ()


class _Uncalculated(str):
    __slots__ = ()


# A formula without a stored result. It is empty to all who look for the table's shape, and is told by its identity.
UNCALCULATED: str = _Uncalculated()
NEVER_CALCULATED = (
    "formulas that were never calculated, as when a script writes a workbook; open it in Excel or LibreOffice, "
    "recalculate it and save it, or write values in their place"
)


def cell(value: Any) -> str:
    """A value from a workbook or from Python."""
    if isinstance(value, Number) and not isinstance(value, bool):
        return Numeral(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def number(text: str, mark: str) -> float | None:
    """None unless the text is a finite number with this decimal mark."""
    if isinstance(text, Numeral):
        mark = "."
    if not _NUMBER[mark].fullmatch(text):
        if is_missing(text):
            return None
        text = _GAPS.sub("", text).replace("−", "-")
        if not _NUMBER[mark].fullmatch(text):
            return None
    value = float(text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return number(text, ".") is not None or number(text, ",") is not None


def suggests_thousands(texts: list[str], mark: str) -> bool:
    """Whether numbers like 1,020 lie nearer to the whole numbers beside them as thousands than as decimals."""
    sizes = {text: abs(value) for text in texts if (value := number(text, mark)) is not None}
    marked = [size for text, size in sizes.items() if mark in text and not isinstance(text, Numeral)]
    # Larger ones would have a separator too, and 999 may stand for a missing value.
    largest = max((size for text, size in sizes.items() if mark not in text and size < 999), default=0)
    return bool(marked) and largest > median(marked) * math.sqrt(1000)


def decimal_mark(texts: list[str]) -> str | None:
    """The mark of the first number that can be read only one way."""
    for text in texts:
        if ("." in text or "," in text) and not isinstance(text, Numeral):
            point, comma = number(text, "."), number(text, ",")
            if (point is None) != (comma is None):
                return "." if comma is None else ","
    return None
