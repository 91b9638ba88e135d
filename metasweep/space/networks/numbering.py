"""Which patch each name in a network's file stands for."""

import re
import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal

from metasweep.errors import InputError
from metasweep.space.landscapes.labels import Roster, as_number, only_count, rows_of
from metasweep.space.networks.listing import Listing
from metasweep.tables.user_table import plain_header


@dataclass(frozen=True)
class Numbering:
    size: int
    patches: list[int]  # for each label, from 0; -1 for a patch that was left out
    names: list[str] | None
    how: str
    warnings: list[str] = field(default_factory=list)


def _whole(label: str) -> int | None:
    number = as_number(label)
    return int(number) if isinstance(number, Decimal) and number == int(number) else None


def _alphabetical(label: str) -> tuple[list[str], str]:
    """With pond 2 before pond 10."""
    return [part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", label.casefold())], label


def _span(names: list[str]) -> str:
    return ", ".join(names if len(names) < 5 else [*names[:3], "…", names[-1]])


def _doubts(listing: Listing) -> list[str]:
    """A slip of the pen makes a new patch."""
    labels, table = listing.labels, listing.table
    words = [index for index, label in enumerate(labels) if isinstance(as_number(label), str)]
    if words and 2 * len(words) < len(labels):
        where = table.where([listing.label_rows[words[0]]])
        return [f"{table.place}, {where}: '{labels[words[0]]}' is taken as a patch, though most are numbers"]
    seen: dict[object, str] = {}
    for label in labels:
        plain = plain_header(unicodedata.normalize("NFKC", label)).strip(".,;:'")
        if (other := seen.setdefault(as_number(plain), label)) != label:
            return [f"{table.place}: '{other}' and '{label}' are taken as two patches"]
    return []


def by_own_names(listing: Listing) -> Numbering:
    """The patches are those that the file names. Sorting a table's rows must not renumber them."""
    labels = listing.labels
    if listing.is_matrix:
        names = labels if listing.is_labelled else None
        return Numbering(len(labels), list(range(len(labels))), names, "in the order of the rows")
    numbers = [number for label in labels if (number := _whole(label)) is not None]
    if len(numbers) == len(labels):
        labels, names = list(map(str, numbers)), list(map(str, sorted(set(numbers))))
        gaps = max(numbers) - min(numbers) >= len(names) and min(numbers) in (0, 1)
        warning = (
            f"{listing.table.place}: only {len(names):,} of the numbers {names[0]} to {names[-1]} are in a link, so "
            "the others are no patches; to keep them, give patches beside the network"
        )
        warnings = [warning] if gaps else []
    else:
        names, warnings = sorted(labels, key=_alphabetical), _doubts(listing)
    patch_of = {name: patch for patch, name in enumerate(names)}
    return Numbering(len(names), [patch_of[own] for own in labels], names, f"in the order {_span(names)}", warnings)


def by_number(listing: Listing, size: int, whose: str) -> Numbering:
    """Patches that have no names but their numbers: from 0 if any link says 0, and else from 1."""
    if listing.is_matrix and len(listing.labels) != size:
        raise InputError(f"{listing.table.place}: the matrix has {len(listing.labels):,} rows, but {whose}")
    numbers = [_whole(label) for label in listing.labels]
    first, patches = 0 if 0 in numbers else 1, []
    for label, number in enumerate(numbers):
        if number is None or not first <= number < first + size:
            problem = f"'{listing.labels[label]}' is not a patch: {whose}, numbered {first} to {first + size - 1}"
            raise listing.error_at(label, problem)
        patches.append(number - first)
    names = [str(first + patch) for patch in range(size)]
    return Numbering(size, patches, names, f"numbered {first} to {first + size - 1}")


def _by_name(listing: Listing, roster: Roster) -> Numbering:
    labels, patches, place = listing.labels, roster.table, listing.table.place
    match = roster.match(labels, place)
    if not listing.is_labelled and not (match and match.rows == list(range(len(patches)))):
        raise InputError(
            f"{place}: the matrix has no labels, but the patches of {patches.place} are named in "
            f"'{roster.columns[0]}'; label it, or give the landscape id: none to take both in the order of their rows"
        )
    if match is None:
        found = {column: rows_of(patches.columns[column], labels) for column in roster.columns}
        column = min(found, key=lambda own: found[own].count(None))
        stray = found[column].index(None)
        copies = [
            row for row, name in enumerate(patches.columns[column]) if as_number(name) == as_number(labels[stray])
        ]
        problem = f"names several patches, on {patches.where(copies)}," if len(copies) > 1 else "is not a patch"
        raise listing.error_at(stray, f"'{labels[stray]}' {problem} in '{column}' of {patches.place}")
    doubtful = listing.is_matrix and only_count(labels) and not match.keeps_order and not roster.chosen
    warning = f"{place}: its labels are taken as those in '{match.column}'; if they are row numbers, give id: none"
    return Numbering(len(patches), match.rows, None, match.how, [warning] if doubtful else [])


def by_landscape(listing: Listing, roster: Roster, kept: list[int]) -> Numbering:
    """`kept` has the rows of the landscape's table that are patches."""
    if roster.identifiers:
        rows = _by_name(listing, roster.identified())
    else:
        rows = by_number(listing, len(roster), f"{roster.table.place} has {len(roster):,} patches without names")
    patch_of = {row: patch for patch, row in enumerate(kept)}
    patches = [patch_of.get(row, -1) for row in rows.patches]
    return Numbering(len(kept), patches, None, f"those of {roster.table.place}, {rows.how}", rows.warnings)
