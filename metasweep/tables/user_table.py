"""A user's table once read: its columns by name, as labels or as numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from metasweep.errors import InputError, unknown
from metasweep.tables import cells
from metasweep.text import first_and_count

# In place of a line, where the headers themselves are read as a column.
HEADER = 0


def plain_header(name: str) -> str:
    return " ".join(name.split()).casefold()


def listed_lines(lines: list[int]) -> str:
    numbers = first_and_count([str(line) for line in lines], 10)
    return f"lines {numbers}" if len(lines) > 1 else f"line {numbers}"


@dataclass(frozen=True)
class UserTable:
    """Cells stay text until a column is asked for as numbers, so that a message can quote the cell and its line."""

    place: str
    columns: dict[str, list[str]]
    lines: list[int]
    row_names: str | None  # R's or pandas' row labels, if the first column holds them
    mark: str | None  # the decimal mark, where it is certain
    delimiter: str | None
    suspects: frozenset[float] = frozenset()  # likely codes for a missing value, of which the reader has warned

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    def find(self, name: str) -> str:
        matches = (
            [name] if name in self.columns else [own for own in self.columns if plain_header(own) == plain_header(name)]
        )
        if not matches:
            raise InputError(f"{self.place}: {unknown('column', name, self.columns)}")
        if len(matches) > 1 or f"{matches[0]} (2)" in self.columns:
            raise InputError(f"{self.place}: more than one column is named '{name}'; rename one of them")
        return matches[0]

    def where(self, rows: Iterable[int]) -> str:
        lines = [self.lines[row] for row in rows]
        return "the header" if set(lines) == {HEADER} else listed_lines(lines)

    def _uncalculated(self, name: str) -> dict[int, str]:
        rows = [row for row, text in enumerate(self.columns[name]) if text is cells.UNCALCULATED]
        return {row: f"{self.where([row])}: '{name}' holds {cells.NEVER_CALCULATED}" for row in rows}

    def _refuse(self, faults: dict[int, str]) -> None:
        if faults:
            raise InputError(f"{self.place}, {faults[min(faults)]}")

    def labels(self, name: str) -> list[str | None]:
        self._refuse(self._uncalculated(name))
        signs = ("-", "--") if "+" in self.columns[name] else ()  # treatments with and without
        # A name pasted from the web has no-break spaces, and would be a level of its own.
        texts = (text.replace("\u00a0", " ") for text in self.columns[name])
        return [None if cells.is_missing(text) and text not in signs else text for text in texts]

    def is_numeric(self, name: str) -> bool:
        """Whether most of what the column holds is numbers. Formulas without results are taken to give numbers."""
        present = list(islice((text for text in self.columns[name] if not cells.is_missing(text)), 1000))
        if not present:
            return bool(self._uncalculated(name))
        return 2 * sum(map(cells.is_number, present)) > len(present)

    def readable(self, name: str) -> tuple[NDArray[np.float64], dict[int, str]]:
        """The numbers, with NaN for any other cell; and by row, what is wrong with those that are not just missing."""
        texts, mark = self.columns[name], self.decimal_mark(name)
        values = np.array([cells.number(text, mark) for text in texts], dtype=np.float64)
        faults = self._uncalculated(name)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if not cells.is_missing(text := texts[row]):
                why = f" with the decimal {'point' if mark == '.' else 'comma'} used elsewhere" * cells.is_number(text)
                faults[row] = f"{self.where([row])}: '{text[:60]}' in '{name}' is not a number{why}"
        if 0 in faults and self.lines[0] > 1 and not any(cells.is_number(own[0]) for own in self.columns.values()):
            advice = f"if that line holds units, delete it; if it is the header, give --header-line {self.lines[0]}"
            if texts[0]:
                faults[0] += f"; {advice}"
        return values, faults

    def numbers(self, name: str) -> NDArray[np.float64]:
        """NaN where a value is missing."""
        values, faults = self.readable(name)
        self._refuse(faults)
        return values

    def decimal_mark(self, name: str) -> str:
        if mark := self.mark or cells.decimal_mark(self.columns[name]):
            return mark
        typed = ((row, text) for row, text in enumerate(self.columns[name]) if not isinstance(text, cells.Numeral))
        row, text = next(((row, text) for row, text in typed if re.search(r"\d[.,]\d", text)), (0, ""))
        if not cells.is_number(text):
            return "."
        # Only numbers like 1,234 or 1.234 are left. The other columns may tell, or else the file's kind.
        usual = "," if self.delimiter == ";" else "."
        shown = {own: mark for own, texts in self.columns.items() if (mark := cells.decimal_mark(texts))}
        if len(marks := set(shown.values())) == 1:
            mark = marks.pop()
            # A note that happens to read 1,5 is too little to turn 1.234 into 1234.
            if mark == usual or mark in text or any(map(self._is_filled_with_numbers, shown)):
                return mark
        elif usual in text and not cells.suggests_thousands(self.columns[name], usual):
            return usual
        raise InputError(
            f"{self.place}, {self.where([row])}: '{text}' in '{name}' could have a decimal mark or a thousands "
            "separator; give --decimal point or --decimal comma"
        )

    def _is_filled_with_numbers(self, name: str) -> bool:
        return 2 * sum(map(cells.is_number, self.columns[name])) > len(self)
