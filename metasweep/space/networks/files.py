"""A network from the user's file: its layout, and what becomes of links that are repeated, looped or empty."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metasweep.errors import InputError
from metasweep.kernels.lanes import Array
from metasweep.space.base import MOST_PATCHES
from metasweep.space.links import MOST_LINKS, Links
from metasweep.space.networks.listing import Listing
from metasweep.space.networks.matrix import matrix_listing, square_of
from metasweep.space.networks.numbering import Numbering
from metasweep.space.networks.setting import NetworkFile
from metasweep.space.networks.table import own_columns, table_listing, usual_ends
from metasweep.tables.reading import read_table
from metasweep.tables.user_table import UserTable

# So that no sum of weights overflows.
_HEAVIEST = 1e300


@dataclass(frozen=True, eq=False)
class Network:
    """A network as read, with what the user should be told about it."""

    links: Links
    names: list[str] | None
    digest: str  # of the links and the names, so that it is the same however they were saved
    inputs: dict[str, str]
    notes: list[str]
    warnings: list[str]


def _listing(table: UserTable, settings: NetworkFile) -> Listing:
    names_columns = settings.source or settings.target or settings.weight
    if settings.layout == "matrix" and names_columns:
        raise InputError("source, target and weight name the columns of a table of links, which a matrix does not have")
    if settings.layout == "links" or names_columns:
        return table_listing(table, settings)
    square = square_of(table, certain=settings.layout == "matrix")
    if square and (settings.layout or square.is_certain):
        return matrix_listing(square)
    if settings.layout:
        raise InputError(
            f"{table.place} is no square matrix, with {len(table):,} rows and {len(table.names):,} columns"
        )
    ends, is_narrow = usual_ends(table), len(own_columns(table)) <= 3
    # site1 and site2 may be patches, but from and to are not.
    says_links = ends and not any(end[-1] in "12" for end in ends)
    if not square or says_links or ((is_narrow or ends) and not square.is_possible):
        return table_listing(table, settings)
    if is_narrow:
        raise InputError(f"{table.place} could be a table of links or a matrix; give layout: links or layout: matrix")
    return matrix_listing(square)


def _check_weights(listing: Listing) -> None:
    for problem, wrong in {
        "negative": listing.weights < 0,
        f"above {_HEAVIEST:g}": listing.weights > _HEAVIEST,
    }.items():
        if wrong.any():
            link, table = int(wrong.argmax()), listing.table
            where = table.where([listing.rows[link]])
            raise InputError(f"{table.place}, {where}: the weight {listing.link(link)} is {problem}")


def _distinct(listing: Listing, listed: Array, keys: Array, problem: str) -> Array:
    """The first of the listed links with each key. The others must have its weight."""
    _, first, group = np.unique(keys[listed], return_index=True, return_inverse=True)
    weights, table = listing.weights[listed], listing.table
    if (differs := weights != weights[first][group]).any():
        links = listed[group == group[differs.argmax()]]
        raise InputError(
            f"{table.place}, {table.where(listing.rows[links])}: the link {listing.link(links[0])} {problem}"
        )
    return listed[np.sort(first)]


def _links(listing: Listing, numbering: Numbering, directed: bool | None) -> tuple[Links, list[str], list[str]]:
    """With remarks for the note, and warnings."""
    table, size, remarks, warnings = listing.table, numbering.size, [], []
    sources, targets = np.array(numbering.patches)[listing.ends]
    listed = np.flatnonzero((sources >= 0) & (targets >= 0))
    if lost := len(sources) - len(listed):
        warnings.append(f"{table.place}: left out {lost:,} link(s) of patches that were left out")
    once = _distinct(listing, listed, targets * size + sources, "is repeated with different weights")
    if len(again := np.setdiff1d(listed, once)):
        warnings.append(f"{table.place}, {table.where(listing.rows[again])}: a link is repeated, and counts once")
    one_way = listing.is_matrix if directed is None else directed
    if not one_way:
        pairs = np.maximum(sources, targets) * size + np.minimum(sources, targets)
        problem = "has another weight in the other direction; if that is meant, give directed: true"
        before, once = len(once), _distinct(listing, once, pairs, problem)
        if both := before - len(once):
            remarks.append(f"{both:,} listed in both directions, which count once")
        if directed is None and 0 < both < np.count_nonzero(sources[once] != targets[once]):
            warnings.append(
                f"{table.place}: only some links are listed in both directions, yet all are taken to go both ways; "
                "give directed: true or false"
            )
    if empty := np.count_nonzero(listing.weights[once] == 0):
        remarks.append(f"{empty:,} of weight 0, which are no links")
    once = once[listing.weights[once] > 0]
    sources, targets, weights = sources[once], targets[once], listing.weights[once]
    if loops := np.count_nonzero(sources == targets):
        remarks.append(f"{loops:,} from a patch to itself, which are kept")
    if one_way and directed is None and (sources < targets).any() != (sources > targets).any():
        warnings.append(
            f"{table.place}: only one triangle has links, so they go one way; for both ways, give directed: false"
        )
    back = (sources != targets) & (not one_way)
    ends = np.append(sources, targets[back]), np.append(targets, sources[back])
    links = Links.ordered(size, *ends, np.append(weights, weights[back]))
    return (
        links,
        [f"{len(once):,} links that go {'one way' if one_way else 'both ways'}, {listing.how}", *remarks],
        warnings,
    )


def _digest(links: Links, names: list[str] | None) -> str:
    names = names or [str(patch + 1) for patch in range(links.size)]
    numbers = np.concatenate([links.sources, links.targets, links.weights[0]]).astype("<f8")
    return hashlib.sha256(ascii(names).encode() + numbers.tobytes()).hexdigest()


def read_network(settings: NetworkFile, folder: Path, number: Callable[[Listing], Numbering]) -> Network:
    """`number` finds the patches that the file's names stand for."""
    path = folder / settings.file
    listing = _listing(read_table(path, settings), settings)
    _check_weights(listing)
    numbering, place = number(listing), listing.table.place
    if numbering.size > MOST_PATCHES:
        raise InputError(f"{place}: {numbering.size:,} patches are more than the limit of {MOST_PATCHES:,}")
    links, remarks, warnings = _links(listing, numbering, settings.directed)
    if len(links) > MOST_LINKS:
        raise InputError(f"{place}: {len(links):,} links, counting each way, are more than the limit of {MOST_LINKS:,}")
    if closed := np.count_nonzero(links.leaving() == 0):
        remarks.append(f"no link leads from {closed:,} of the patches")
    return Network(
        links,
        numbering.names,
        digest=_digest(links, numbering.names),
        inputs={settings.file: hashlib.sha256(path.read_bytes()).hexdigest()},
        notes=[f"{place}: {numbering.size:,} patches, {numbering.how}; {'; '.join(remarks)}"],
        warnings=numbering.warnings + warnings,
    )
