"""Text measured and broken in a terminal's cells, of which some characters take two."""

import re

from rich.cells import cell_len, chop_cells

# A line may end after a space, or after the colon between two factors of an interaction.
TEXT = re.compile(r"(?<= )(?! )|(?<=:)(?=[^\W\d])")
# A column's name may also be broken after an underscore.
NAME = re.compile(r"(?<=[ _])(?![ _])")
# An estimate parts only from its interval.
ESTIMATE = re.compile(r"(?<= )(?=\[)")


def width_of(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)


def padded(text: str, width: int, right: bool) -> str:
    gap = " " * (width - width_of(text))
    return gap + text if right else text + gap


def longest_piece(text: str, breaks: re.Pattern[str]) -> int:
    return max(width_of(piece.rstrip()) for piece in breaks.split(text))


def wrapped(text: str, width: int, breaks: re.Pattern[str]) -> list[str]:
    """No character is lost but the spaces at the lines' ends. A piece longer than a line is cut."""
    if width_of(text) <= width:
        return [text]
    lines = [""]
    for piece in breaks.split(text):
        word = piece.rstrip()
        if width_of(lines[-1] + word) <= width:
            lines[-1] += piece
        else:
            lines += chop_cells(word, width) or [""]
            lines[-1] += piece[len(word) :]
    return [line.rstrip() for line in lines if line.strip()] or [""]
