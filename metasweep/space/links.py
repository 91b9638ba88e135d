"""Weighted links between patches, and the sum over those that lead to each."""

from dataclasses import dataclass, replace

import numpy as np

from metasweep.kernels import scalar
from metasweep.kernels.lanes import Array
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import Rows, load, splat, store
from metasweep.space.operator import Operator, add_in_order, add_weighted, kept_once, operator_routine, weight_at

# Counted in each direction.
MOST_LINKS = 10_000_000

# The layout: the number of patches, where each one's incoming links end, and then each link's source.
_SIZE, _ENDS = range(2)


@dataclass(frozen=True, eq=False)
class Links:
    """In the order of their targets and then their sources, which is the order of every sum."""

    size: int
    sources: Array
    targets: Array
    weights: Array  # (runs or 1, links); a run does not have the links whose weight is 0

    @classmethod
    def ordered(cls, size: int, sources: Array, targets: Array, weights: Array | None = None) -> "Links":
        order = np.argsort(targets * size + sources, kind="stable")
        own = np.ones(len(order)) if weights is None else weights[order]
        return cls(size, sources[order], targets[order], own[None])

    def __len__(self) -> int:
        return len(self.sources)

    def leaving(self) -> Array:
        """The sum of each patch's outgoing weights, (runs or 1, size)."""
        sums = np.zeros((len(self.weights), self.size))
        add_in_order(sums, self.sources, self.weights)
        return sums

    def with_loops(self) -> "Links":
        """With a link of weight 0 back to each patch that has no other. For weights that all runs share."""
        alone = np.flatnonzero(self.leaving()[0] == 0)
        weights = np.append(self.weights[0], np.zeros(len(alone)))
        return Links.ordered(self.size, np.append(self.sources, alone), np.append(self.targets, alone), weights)

    def as_shares(self) -> "Links":
        """Of each patch's emigrants. One with nowhere to go keeps them, by its link to itself."""
        leaving = self.leaving()[:, self.sources]
        kept = (self.sources == self.targets) & (leaving == 0)
        return replace(self, weights=np.where(kept, 1.0, self.weights / np.where(leaving > 0, leaving, 1)))

    def of_run(self, run: int) -> "Links":
        present = self.weights[run] > 0
        return Links(self.size, self.sources[present], self.targets[present], self.weights[run, present][None])

    def ends(self) -> Array:
        return np.cumsum(np.bincount(self.targets, minlength=self.size))


# Each set of links in a batch, with the runs that have it.
Groups = list[tuple[Array, Links]]


def by_run(groups: Groups) -> tuple[list[Links], Array]:
    """Links with one row of weights each, and which of them each run has."""
    found: list[Links] = []
    of_run = np.empty(sum(len(runs) for runs, _ in groups), np.int64)
    for runs, links in groups:
        of_run[runs] = len(found) + np.arange(len(links.weights))
        found += [links.of_run(row) for row in range(len(links.weights))]
    return found, of_run


def padded(tables: list[Array]) -> Array:
    rows = np.zeros((len(tables), max(map(len, tables))))
    for row, table in zip(rows, tables, strict=True):
        row[: len(table)] = table
    return rows


def _common_routine(alike: bool) -> int:
    def follow_links(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
        size, table, start = layout[_SIZE], shared if alike else weights, 0
        for patch in range(size):
            total, end = splat(0.0), layout[_ENDS + patch]
            for link in range(start, end):
                value = load(source, layout[_ENDS + size + link])
                total = add_weighted(weight_at(table, link, alike), value, total, not alike)
            store(target, patch, total)
            start = end

    return operator_routine(follow_links, alike)


def follow_own_links(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
    """The same sums, lane by lane. The weights hold where each patch's links end, then a source and weight for each."""
    size = layout[_SIZE]
    for patch in range(size):
        for lane in range(LANES):
            total, start = 0.0, int(weights[(patch - 1) * LANES + lane]) if patch else 0
            for link in range(start, int(weights[patch * LANES + lane])):
                entry = (size + 2 * link) * LANES + lane
                total = scalar.fma(weights[entry + LANES], source[int(weights[entry]) * LANES + lane], total)
            target[patch * LANES + lane] = total


def link_sum(groups: Groups) -> Operator:
    runs, links = groups[0]
    if len(groups) > 1:
        found, of_run = by_run(groups)
        tables = [np.append(own.ends(), np.column_stack([own.sources, own.weights[0]])) for own in found]
        return Operator(operator_routine(follow_own_links), np.array([links.size], np.int64), padded(tables)[of_run])
    alike = len(links.weights) == 1
    links = links.of_run(0) if alike else links
    layout = np.concatenate([[links.size], links.ends(), links.sources]).astype(np.int64)
    return Operator(_common_routine(alike), layout, *kept_once(links.weights, len(runs)))
