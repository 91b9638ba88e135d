"""Which patch each label in a table of distances stands for."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from decimal import Decimal

from metasweep.errors import InputError
from metasweep.tables.user_table import UserTable, plain_header

ID_FLAG = "--id (in a spec, id:)"


def as_number(label: str) -> Hashable:
    """So that 1, 01 and 1.0 are one label. Floats would merge long ids."""
    is_number = re.fullmatch(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d{1,3})?", label, re.ASCII)
    return Decimal(label.replace(",", ".")) if is_number else label


def _number_in_r_header(label: str) -> Hashable:
    """R heads the columns 101 and 1e+05 with X101 and X1e.05."""
    return as_number(label[1:].replace("e.", "e+")) if re.match(r"X\d", label) else label


def _r_header(name: str) -> str:
    """What R's make.names does to a name."""
    return re.sub(r"[^\w.]", ".", name if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{name}")


# What to compare of a patch's name and of a label. The strictest comes first, since 1.1 and 1.10 can be two patches.
_SPELLINGS: list[tuple[Callable[[str], Hashable], Callable[[str], Hashable]]] = [
    (str, str),
    (as_number, as_number),
    (as_number, _number_in_r_header),
    (_r_header, str),
    (plain_header, plain_header),
]


def rows_of(names: list[str], labels: list[str]) -> list[int | None]:
    """The one row that has each label, in the spelling that finds most."""
    attempts = []
    for of_name, of_label in _SPELLINGS:
        places: dict[Hashable, int | None] = {}
        for row, name in enumerate(names):
            if name:
                places[of_name(name)] = None if of_name(name) in places else row
        attempts.append([places.get(of_label(label)) for label in labels])
    return min(attempts, key=lambda rows: rows.count(None))


def _whole(rows: list[int | None]) -> list[int] | None:
    found = [row for row in rows if row is not None]
    return found if len(found) == len(rows) else None


def only_count(labels: list[str]) -> bool:
    """Whether they could be what R or pandas gives a matrix without names: 1, 2, 3, or 0, 1, 2, or V1, V2, V3."""
    numbers = [as_number(re.sub(r"^[VX]", "", label)) for label in labels]
    return any(numbers == list(range(first, first + len(labels))) for first in (0, 1))


@dataclass(frozen=True)
class Match:
    rows: list[int]  # of the patch table, for each label
    column: str | None  # None where the labels are row numbers

    @property
    def keeps_order(self) -> bool:
        return self.rows == sorted(self.rows)

    @property
    def how(self) -> str:
        return f"matched by '{self.column}'" if self.column else "matched by row number"


@dataclass(frozen=True)
class Roster:
    """The patches, and the columns that could hold their labels."""

    table: UserTable
    columns: list[str]
    identifiers: list[str]  # those of the columns that are evidently there to name the patches
    chosen: bool  # whether the user named the column

    def __len__(self) -> int:
        return len(self.table)

    def identified(self) -> "Roster":
        return replace(self, columns=self.identifiers)

    def match(self, labels: list[str], place: str) -> Match | None:
        """By the column that has every label once; None if there is none."""
        found = {column: _whole(rows_of(self.table.columns[column], labels)) for column in self.columns}
        matches = [Match(rows, column) for column, rows in found.items() if rows]
        matches.sort(key=lambda match: (match.column not in self.identifiers, match.column == self.table.row_names))
        for other in matches[1:]:
            if other.rows != matches[0].rows:
                raise InputError(
                    f"{place}: its labels match both '{matches[0].column}' and '{other.column}' of "
                    f"{self.table.place}, which give them to different patches; name the right column with {ID_FLAG}"
                )
        return matches[0] if matches else None

    def by_row_number(self, labels: list[str]) -> Match | None:
        """For patches that have no names, if the labels are all of their row numbers."""
        for first in () if self.identifiers else (1, 0):
            rows = _whole(rows_of([str(first + row) for row in range(len(self))], labels))
            if rows and len(set(rows)) == len(self):
                return Match(rows, None)
        return None

    def near_miss(self, labels: list[str]) -> str | None:
        """Why the column that has most of the labels does not match; None if no column has any."""
        found = {column: rows_of(self.table.columns[column], labels) for column in self.columns}
        for column in sorted(found, key=lambda own: (found[own].count(None), own not in self.identifiers)):
            names, rows = self.table.columns[column], found[column]
            stray = labels[rows.index(None)]
            if len(copies := [row for row, name in enumerate(names) if as_number(name) == as_number(stray)]) > 1:
                return (
                    f"'{stray}' names several patches in '{column}' of {self.table.place}, {self.table.where(copies)}"
                )
            if rows.count(None) < len(rows):
                return f"{stray!r} is not the name of a patch in '{column}' of {self.table.place}, though others are"
        return None

    def mismatch(self, labels: list[str], place: str) -> InputError:
        hint = f". If the labels are row numbers, say none with {ID_FLAG}" if only_count(labels) else ""
        if problem := self.near_miss(labels):
            return InputError(f"{place}: {problem}{hint}")
        shown = ", ".join(labels[:3]) + ", …" * (len(labels) > 3)
        where = f"are not in '{self.columns[0]}'" if self.chosen else "match no column"
        return InputError(
            f"{place}: its labels ({shown}) {where} of {self.table.place}; give the patches a column that holds "
            f"them, and name it with {ID_FLAG}{hint}"
        )
