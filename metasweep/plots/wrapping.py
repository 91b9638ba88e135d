"""Text broken into lines by its measured width."""

from collections.abc import Callable, Iterator
from functools import lru_cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

# Hinting makes small text on few pixels a little wider than its outline.
_SLACK = 1.04


@lru_cache(maxsize=4096)
def _letter_width(letter: str) -> float:
    """At a size of one point. Between two bars, since a space alone has no outline."""
    font = FontProperties(size=100)
    spaced, bare = (text_to_path.get_text_width_height_descent(own, font, False)[0] for own in (f"|{letter}|", "||"))
    return float(spaced - bare) / 100


def width_of(text: str, size: float) -> float:
    """In points."""
    return _SLACK * size * max(sum(map(_letter_width, line)) for line in text.split("\n"))


def _pieces(text: str, fits: Callable[[str], bool], breaks: tuple[str, ...] = (", ", " ", "_")) -> Iterator[str]:
    """Whole clauses where they fit on a line, else words, else the parts of a name, else letters."""
    if fits(text):
        yield text
    elif not breaks:
        yield from text
    else:
        *parts, last = text.split(breaks[0])
        for part in [*(own + breaks[0] for own in parts), last]:
            yield from _pieces(part, fits, breaks[1:])


def wrapped(text: str, width: float, size: float, most: float = 0) -> str:
    """In lines of at most `width` points, for a font of `size`; or of up to `most`, to keep a word whole."""
    words = (width_of(word, size) for word in text.replace("_", "_ ").split())
    width = max([width, *(own for own in words if own <= most)])

    def fits(line: str) -> bool:
        return width_of(line.rstrip(), size) <= width

    lines = []
    for paragraph in text.split("\n"):
        lines.append("")
        for piece in _pieces(paragraph, fits):
            if lines[-1] and not fits(lines[-1] + piece):
                lines.append("")
            lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)
