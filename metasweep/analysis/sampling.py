"""Which rows are independent evidence. Runs that share their draws or a trajectory, or are copies, make one unit."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metasweep.analysis.data import Data
from metasweep.analysis.groups import Groups
from metasweep.analysis.stand_ins import Rows
from metasweep.models.base import Randomness

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Units:
    """The independent parts of some groups."""

    parts: Groups
    group: NDArray[np.int64]  # of each part
    copies: bool  # whether every part is one run and its copies


class Sampling:
    def __init__(self, data: Data, usable: Rows, said: set[str] | None = None) -> None:
        self._data, self.usable = data, usable
        self._said = set() if said is None else said
        cases = data.declared.cases or [({}, Randomness())]
        independent = all(chance.own and not chance.shared_by for _, chance in cases)
        needed = {name for where, _ in cases for name in where}
        needed |= {chance.shared_by or "replicate" for _, chance in cases if chance.shared_by or not chance.own}
        if not independent and (lacking := needed - set(data.names)):
            self._without(sorted(lacking))
            cases = [({}, Randomness())]
        # Each row's case, or a single number where there is one case.
        case: Any = 0 if len(cases) == 1 else np.zeros(len(data), dtype=np.int32)
        for index, (where, _) in enumerate(cases if len(cases) > 1 else []):
            case[self._having(where)] = index
        chances = [chance for _, chance in cases]

        def rows(truths: list[bool]) -> Rows:
            return np.array(truths)[case] & usable

        self._own = rows([chance.own for chance in chances])
        self._sharing = rows([chance.shared_by is not None for chance in chances])
        self._copies = rows([not chance.own and chance.shared_by != "replicate" for chance in chances])
        self._certain = all(chance.certain for chance in chances)
        shared = next((chance for chance in chances if chance.shared_by and self._sharing.any()), Randomness())
        self.shared_by, self.shared = shared.shared_by, shared.shared

    def of(self, response: str) -> "Sampling":
        """Among the runs that count for this response, which leaves out escapes that only another one keeps."""
        rows = self.usable & self._data.answering(response)
        return self if (rows == self.usable).all() else Sampling(self._data, rows, self._said)

    def say(self, level: int, text: str) -> None:
        """Once, however many responses it concerns."""
        if text not in self._said:
            self._said.add(text)
            log.log(level, text)

    def _without(self, columns: list[str]) -> None:
        self.say(
            logging.WARNING,
            f"some runs share their random draws or are copies, but without the column(s) {', '.join(columns)} "
            "they count as independent; load those too",
        )

    def _having(self, values: dict[str, Any]) -> Rows:
        rows = np.ones(len(self._data), dtype=bool)
        for name, value in values.items():
            factor = self._data.factor(name)
            rows &= np.array([level == value for level in factor.levels.to_pylist()])[factor.codes]
        return rows

    @cached_property
    def points(self) -> Groups | None:
        """The rows by their parameters. None where no point has replicates, or the rows do not tell."""
        swept, names = self._data.declared.swept, self._data.names
        if swept is None or "replicate" not in names or not np.ptp(self._data.values("replicate")):
            return None
        if lacking := [name for name in swept if name not in names]:
            self._without(lacking)
            return None
        points = self._unbinned(swept)
        return points if points.count < len(self._data) else None

    def _unbinned(self, names: list[str]) -> Groups:
        widths, self._data.widths = self._data.widths, {}  # a bin holds several points
        try:
            return Groups(self._data, names)
        finally:
            self._data.widths = widths

    @cached_property
    def _courses(self) -> Groups:
        """The rows by their parameters, whatever their horizon."""
        return self._unbinned([name for name in self._data.declared.course if name in self._data.names])

    @cached_property
    def trajectories(self) -> Groups | None:
        """Runs that differ only in length, or in what only measures use, share a path. None where no two rows do."""
        horizons, names = self._data.declared.horizons, self._data.names
        ends = self._unbinned(horizons) if horizons and set(horizons) <= set(names) else None
        if not horizons or (ends and ends.count == 1):
            return None
        if "replicate" not in names:
            self._without(["replicate"])
            return None
        paths = self._courses.divided(self._unbinned(["replicate"]).codes)[0]
        runs = paths.divided(ends.codes)[0].count if ends else len(self._data)
        return paths if paths.count < runs else None

    @property
    def horizons(self) -> str:
        return " or ".join(self._data.declared.horizons)

    @property
    def continued(self) -> str:
        """How the messages about trajectories begin."""
        return f"runs that differ only in {self.horizons} follow one trajectory"

    @property
    def draws(self) -> bool:
        """Whether any run has a random stream of its own."""
        return bool(self._own.any())

    def exact(self, groups: Groups, name: str, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        """The groups that are one point with nothing random. They are no sample, and have no interval."""
        rows = self.usable if self._data.meaning(name).exact else self._copies & ~self._sharing
        swept = self._data.declared.swept
        if not rows.any() or swept is None or not set(swept) <= set(self._data.names):
            return np.zeros(groups.count, dtype=bool)
        if not self._certain and self.copies(name, values) is None:
            return np.zeros(groups.count, dtype=bool)
        points = np.where(self.usable, self._courses.codes, np.nan)
        return (groups.largest(points) == -groups.largest(-points)) & (groups.counts(self.usable & ~rows) == 0)

    def copies(self, name: str, values: NDArray[np.float64]) -> Rows | None:
        """The rows whose replicates can only repeat their value of this column; None if there are none."""
        rows = self.usable if self._data.meaning(name).exact else self._copies
        if not rows.any() or (points := self.points) is None:
            return None
        if not self._certain and (points.largest(values) > -points.largest(-values)).any():
            return None
        if (rows == self._copies).all():
            self.say(
                logging.WARNING,
                f"the replicates of {'these' if (rows == self.usable).all() else 'some'} runs draw nothing at random "
                "of their own, so they are copies, and count once in an interval or a test",
            )
        else:
            self.say(
                logging.INFO,
                "where a response follows from the parameters alone, its replicates are copies, and count once",
            )
        return rows

    def varies(self) -> bool:
        """Whether the runs have several values of the column by which they share their draws."""
        return self.shared_by is not None and bool(np.ptp(self._data.factor(self.shared_by).codes[self.usable]))

    def say_conditional(self) -> None:
        if self.varies():
            self.say(logging.INFO, f"a result for one {self.shared_by} holds for that {self.shared} alone")
        else:
            self.say(
                logging.WARNING,
                f"the runs share one {self.shared}, so every result is conditional on it; "
                f"use several values of {self.shared_by} to speak of others",
            )

    def say_unknown(self) -> None:
        if self._data.is_sweep and self._data.declared.swept is None and self.shared_by != "replicate":
            self.say(
                logging.INFO if self.varies() or self.trajectories else logging.WARNING,
                "these rows come without their spec, so copies and shared draws that the columns do not show "
                "count as independent; the folder knows of them",
            )

    def units(self, groups: Groups, name: str, values: NDArray[np.float64]) -> Units | None:
        """None where every row of a group is independent of the others."""
        self.say_unknown()
        copies = self.copies(name, values)
        paths = self.trajectories
        if paths and groups.divided(paths.codes)[0].count == len(self._data):
            paths = None  # each group has one horizon
        if copies is None and not self.shared_by and not paths:
            return None
        # Rows, points and shared draws are numbered apart.
        size = len(self._data)
        codes, clustered = np.arange(size), np.zeros(size, dtype=bool)
        if paths:
            codes = paths.codes.astype(np.int64)
            self.say(logging.INFO, f"{self.continued}, so they are one unit")
        if copies is not None and self.points:
            codes[copies] = size + self._courses.codes[copies]
        if self.shared_by:
            draws = self._data.factor(self.shared_by).codes
            known = np.where(self._sharing, draws, np.nan)
            alone = (groups.largest(known) == -groups.largest(-known))[groups.codes] & self._sharing
            if alone.any():
                self.say_conditional()
            # Given their one shared draw, runs that also draw for themselves are independent.
            clustered = self._sharing & ~(alone & self._own)
            codes[clustered] = 2 * size + draws[clustered].astype(np.int64)
            if not alone[self._sharing].all():
                self.say(
                    logging.INFO, f"runs with the same {self.shared_by} share one {self.shared}, so that is the unit"
                )
        seen = np.bincount(codes) > 0
        parts, group = groups.divided((np.cumsum(seen, dtype=np.int32) - 1)[codes])
        if parts.count == size:
            return None
        only_copies = copies is not None and bool((copies == self.usable).all())
        return Units(parts, group, only_copies and not paths and not clustered.any())
