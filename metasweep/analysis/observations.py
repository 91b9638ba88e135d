"""What one observation of an ANOVA is, and the design that the observations make."""

import logging
import math
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import Data
from metasweep.analysis.factorial import Factorial, Term
from metasweep.analysis.groups import Groups
from metasweep.analysis.sampling import Sampling
from metasweep.analysis.stand_ins import Response, Rows
from metasweep.analysis.trials import checked_counts
from metasweep.tables.arrays import to_arrow
from metasweep.tables.display import readable

log = logging.getLogger(__name__)


class Untestable(Exception):
    """This response has no ANOVA, though another may."""


@dataclass(frozen=True)
class Layout:
    factors: list[str]
    blocks: list[str]
    order: int
    kind: int  # of the sums of squares
    trials: str | None = None  # the column of which each response counts the successes


class Observations:
    """One response's values in their cells. With `by_unit`, the first block is the unit that runs share.

    `trials` is None unless the values are successes out of so many.
    """

    def __init__(self, data: Data, sampling: Sampling, name: str, layout: Layout, averaged: bool) -> None:
        if not (usable := sampling.usable).any():
            raise Untestable("has no values")
        response = Response(data, name, usable)
        if np.isinf(response.values).any():
            raise Untestable("holds infinite values")
        response.warn("the effects and their p values mislead")
        self.name, self.kind = name, layout.kind
        copies = sampling.copies(name, response.values)
        unit = self._unit(sampling, layout, copies, usable)
        # Such a block only pairs the horizons. Its runs at other parameters are unrelated, so it has no effect to test.
        self.only_pairs = unit is None and self._pairs_horizons(data, sampling, layout, copies, averaged)
        unit = "replicate" if self.only_pairs else unit
        self.by_unit = unit is not None
        self.copies = not self.by_unit and copies is not None and bool((copies == usable).all())
        blocks = [own for own in layout.blocks if own != unit and not (self.copies and own == "replicate")]
        blocks = [unit, *blocks] if unit else blocks
        self.names = [*blocks, *layout.factors]
        columns = {name: response.values}
        if layout.trials:
            columns[name], columns[layout.trials] = checked_counts(data, name, response.values, layout.trials)
        self._rows = self._observed(data, sampling, columns, averaged)
        self.values = self._rows.values(name)
        self.trials = self._rows.values(layout.trials) if layout.trials else None
        levels = self.values if self.trials is None else self.values / self.trials
        if levels.min() == levels.max():
            what = "observation" if self.trials is None else "share of successes"
            raise Untestable(f"has no variance to explain: every {what} is {levels[0]:g}")
        self.cells = Groups(self._rows, self.names)
        self.design = self._design(len(blocks), layout.order)

    def _unit(self, sampling: Sampling, layout: Layout, copies: Rows | None, usable: Rows) -> str | None:
        sampling.say_unknown()
        if sampling.shared_by and sampling.shared_by not in layout.factors and sampling.varies():
            log.info(
                f"runs with the same {sampling.shared_by} share one {sampling.shared}, so that is a block, "
                "and each term is tested by how its effect varies between those"
            )
            return sampling.shared_by
        if sampling.shared_by:
            sampling.say_conditional()
        # Cells of copies would add degrees of freedom to a pooled error, and no variance.
        if copies is not None and (copies != usable).any() and "replicate" not in layout.factors:
            log.info("so replicate is a block, and each term is tested by how its effect varies between replicates")
            return "replicate"
        return None

    def _pairs_horizons(
        self, data: Data, sampling: Sampling, layout: Layout, copies: Rows | None, averaged: bool
    ) -> bool:
        """Whether a trajectory would be several observations, which a block of replicates keeps together."""
        if (paths := sampling.trajectories) is None:
            return False
        if averaged and paths.divided(Groups(data, [*layout.blocks, *layout.factors]).codes)[0].count == paths.count:
            sampling.say(logging.INFO, f"{sampling.continued}, so they are averaged into one observation")
            return False
        if copies is not None or not sampling.draws or "replicate" in layout.factors:
            sampling.say(
                logging.WARNING,
                f"{sampling.continued}, but count as independent here, so p values may be far too small; "
                f"keep one value of {sampling.horizons} with --where",
            )
            return False
        sampling.say(
            logging.INFO,
            f"{sampling.continued}, so replicate is a block, "
            "and each term is tested by how its effect varies between replicates",
        )
        return True

    def _observed(self, data: Data, sampling: Sampling, measured: dict[str, Any], averaged: bool) -> Data:
        """A table of the blocks, the factors, the response and any trials, without missing values."""
        values = measured[self.name]
        repeats = ["replicate"] if averaged and not self.by_unit and not self.copies else []
        groups = Groups(data, list(dict.fromkeys([*self.names, *repeats])))
        if not data.is_sweep and data.declared.swept is None:
            # In a sweep, a factor that does not apply is a level; in a table, it is a gap.
            blank = np.any([np.array(keys.is_null().to_pylist()) for keys in groups.keys.values()], axis=0)
            if (gaps := blank[groups.codes] & ~np.isnan(values)).any():
                log.warning(
                    f"{self.name}: {gaps.sum():,} of {len(gaps):,} rows have a missing value "
                    "of a factor or block, and are left out"
                )
                values = np.where(gaps, np.nan, values)
        if np.isnan(values).all():
            raise Untestable("has no values")
        of: Any = groups.codes
        measured = measured | {self.name: values}
        if averaged:
            counts, means, _ = groups.moments(values)
            of, measured = np.arange(groups.count), {self.name: means}
            self._say_averaged(counts[counts > 0])
        elif self.copies and sampling.points:
            present = np.flatnonzero(~np.isnan(values))
            first = present[np.unique(sampling.points.codes[present], return_index=True)[1]]
            of, measured = of[first], {name: own[first] for name, own in measured.items()}
        present = ~np.isnan(measured[self.name])
        columns = [groups.keys[name].take(to_arrow(of[present], pa.int64())) for name in self.names]
        columns += [to_arrow(own[present], pa.float64()) for own in measured.values()]
        return Data(pa.Table.from_arrays(columns, [*self.names, *measured]), data.place)

    def _say_averaged(self, counts: Any) -> None:
        sizes = sorted({int(counts.min()), int(counts.max())})
        runs = f"the mean of its {' to '.join(f'{size:,}' for size in sizes)} runs" if sizes[-1] > 1 else "a single run"
        what = "one cell" if self.copies else f"one cell and {self.names[0] if self.by_unit else 'replicate'}"
        log.info(f"{self.name}: one observation is {what}, {runs} ({len(counts):,} observations)")

    def _design(self, blocks: int, order: int) -> Factorial:
        found = [np.unique(self.cells.indices[name], return_index=True, return_inverse=True) for name in self.names]
        self._examples = [first for _, first, _ in found]  # a cell of each level
        design = Factorial([levels for _, _, levels in found], np.bincount(self.cells.codes), blocks, order)
        for index, (name, size) in enumerate(zip(self.names, design.shape, strict=True)):
            if size < 2 and index == 0 and self.by_unit:
                raise Untestable(f"has values in only one {name}, which is the unit")
            if size < 2:
                flag = "--block" if index < blocks else "--factors"
                raise Untestable(f"has values at only one level of '{name}'; leave that out of {flag}")
        # Only the cells that an interaction needs can be missed.
        widest = (term for term in design.terms if len(term) == len(design.terms[-1]) > 1)
        if not design.balanced and (problem := next(filter(None, (self._empty(design, term) for term in widest)), "")):
            if self.kind == 3:
                raise Untestable(f"has {problem}. Type III is not defined then; use --type 2")
            log.warning(f"{self.name} has {problem}")
        return design

    def _empty(self, design: Factorial, term: Term) -> str:
        occupied = set(zip(*(design.levels[factor].tolist() for factor in term), strict=True))
        if not (count := math.prod(design.shape[factor] for factor in term) - len(occupied)):
            return ""
        empty = (cell for cell in product(*(range(design.shape[factor]) for factor in term)) if cell not in occupied)
        listed = "; ".join(self.label(term, cell) for cell in islice(empty, 5))
        return f"{count:,} empty cell(s): {listed}{'; …' * (count > 5)}"

    def label(self, term: Term, levels: Any) -> str:
        names = [self.names[factor] for factor in term]
        cells = [self._examples[factor][level] for factor, level in zip(term, levels, strict=True)]
        return ", ".join(
            f"{name} = {readable(self.cells.keys[name][cell].as_py())}" for name, cell in zip(names, cells, strict=True)
        )

    def title(self, term: Term) -> str:
        return ":".join(self.names[factor] for factor in term)

    def treatments(self) -> Groups:
        """The observations by their factors alone."""
        return Groups(self._rows, self.names[self.design.blocks :])

    def estimable(self, degrees: dict[Term, int]) -> list[Term]:
        if confounded := [self.title(term) for term, df in degrees.items() if df == 0]:
            log.warning(f"confounded with other terms, and so left out: {', '.join(confounded)}")
        if not any(df for term, df in degrees.items() if term[0] >= self.design.blocks):
            raise Untestable("has only confounded terms; leave out a factor that repeats another, or a block")
        return [term for term, df in degrees.items() if df]

    def no_error(self) -> Untestable:
        """For a model with as many parameters as observations."""
        cause = "has replicates that are only copies, and so" if self.copies else "has"
        problem = f"{cause} one observation in each cell, so nothing is left to estimate the error from"
        if len(self.design.terms[-1]) > 1:
            return Untestable(
                f"{problem}. If a factor is a block, such as a field or a year, name it with --block; "
                "or take the highest interactions as the error with --order, as in --order 1"
            )
        return Untestable(problem if self.copies else f"{problem}; add replicates")
