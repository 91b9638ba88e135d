"""What the user says about a figure's look: its size, resolution, title and labels."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from metasweep.errors import InputError

DPI, VECTOR_DPI = 150, 300
_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4}
_SIZE = re.compile(r"(\d*\.?\d+)(in|cm|mm)?[x×](\d*\.?\d+)(in|cm|mm)?")
_LEAST_INCHES, _MOST_INCHES = 1, 60
_LEAST_DPI, _MOST_DPI = 50, 2400
_MOST_PIXELS = 120_000_000
_MOST_LETTERS = 500


@dataclass(frozen=True)
class Look:
    size: tuple[float, float] | None = None  # in inches
    dpi: float | None = None
    title: str = ""
    labels: dict[str, str] = field(default_factory=dict)


def check_pixels(width: float, height: float, dpi: float) -> None:
    if width * height * dpi**2 > _MOST_PIXELS:
        raise InputError(
            f"{width:.3g} × {height:.3g} inches at {dpi:g} dpi are more than {_MOST_PIXELS:,} pixels; "
            "lower --dpi or --size"
        )


def _inches(size: Any) -> tuple[float, float]:
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size)
    if len(text) > 60 or not (match := _SIZE.fullmatch(text.lower().replace(" ", ""))):
        raise InputError(f"--size takes a width and a height, such as 7x4 (inches), 18x10cm or 180x100mm, not '{text}'")
    width, first_unit, height, last_unit = match.groups()
    inches = (
        float(width) / _PER_INCH[first_unit or last_unit or "in"],
        float(height) / _PER_INCH[last_unit or first_unit or "in"],
    )
    if min(inches) < _LEAST_INCHES or max(inches) > _MOST_INCHES:
        hint = "" if first_unit or last_unit else "; without cm or mm, the numbers are inches"
        raise InputError(f"--size {text}: each side must be from {_LEAST_INCHES} to {_MOST_INCHES} inches{hint}")
    return inches


def _resolution(dpi: Any) -> float:
    try:
        number = float(dpi)
    except (TypeError, ValueError, OverflowError):
        number = 0
    if not _LEAST_DPI <= number <= _MOST_DPI:
        raise InputError(f"--dpi takes a number from {_LEAST_DPI} to {_MOST_DPI:,}, not {dpi}")
    return number


def _short(text: Any, flag: str) -> str:
    if len(text := str(text)) > _MOST_LETTERS:
        raise InputError(f"{flag} may have {_MOST_LETTERS} characters, not {len(text):,}")
    return text


def _labels(given: Any) -> dict[str, str]:
    if isinstance(given, Mapping):
        return {str(name): _short(text, "--label") for name, text in given.items()}
    labels = {}
    for entry in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        name, equals, text = str(entry).partition("=")
        if not (equals and name.strip()):
            raise InputError(f"--label takes column=text, such as 'sigma=Dispersal distance', not '{entry}'")
        labels[name.strip()] = _short(text.strip(), "--label")
    return labels


def read_look(size: Any, dpi: Any, title: Any, labels: Any) -> Look:
    """From flags or keywords, of which None is not given."""
    look = Look(
        size=None if size is None else _inches(size),
        dpi=None if dpi is None else _resolution(dpi),
        title="" if title is None else _short(title, "--title"),
        labels={} if labels is None else _labels(labels),
    )
    if look.size:
        check_pixels(*look.size, look.dpi or DPI)
    return look
