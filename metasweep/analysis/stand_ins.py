"""A response's values, with whatever stands in for a measurement told apart: floors, censored times and nulls."""

import logging

import numpy as np
from numpy.typing import NDArray

from metasweep.analysis.data import Data
from metasweep.errors import InputError

log = logging.getLogger(__name__)

Rows = NDArray[np.bool_]

# A floor that was averaged over many generations is stored with their rounding.
_SLACK = 1e-6
# For the end of an episode, which a brief one does not have.
WITHOUT_EPISODE = (
    "Runs without a long episode have none, so the times that are left are too long; `passage` times every run"
)


def share_of(rows: Rows, among: Rows) -> str:
    count, total = int(rows.sum()), int(among.sum())
    return f"{count:,} of {total:,} runs ({100 * count / total:.3g} %)"


def censoring_marks(data: Data, name: str) -> NDArray[np.float64]:
    marks = data.values(name)
    if ((marks != 0) & (marks != 1) & ~np.isnan(marks)).any():
        raise InputError(f"{data.place}: '{name}' marks the censored times, so it must hold yes/no or 0/1")
    return marks


class Response:
    """`values` is NaN where a row is not usable, has no value or is at the floor. Each mask holds usable rows only."""

    def __init__(self, data: Data, name: str, usable: Rows) -> None:
        self.name, self.meaning, self._usable = name, data.meaning(name), usable
        self.values = data.values(name) if usable.all() else np.where(usable, data.values(name), np.nan)
        null = np.isnan(self.values) & usable
        self.at_floor = self.censored = np.zeros(len(usable), dtype=bool)
        if (floor := self.meaning.floor) is not None:
            self.at_floor = self.values <= floor + _SLACK * abs(floor)
            if self.at_floor.any():
                self.values = np.where(self.at_floor, np.nan, self.values)
        if marks := data.marks(name):
            self.censored = (censoring_marks(data, marks) == 1) & usable
        elif self.meaning.waiting and not self.meaning.censored_by:
            self.censored = null
        self.missing = null & ~self.censored

    def warn(self, effect: str, missing: bool = True) -> None:
        """`effect` says what censoring does to the result."""
        if self.at_floor.any():
            log.warning(
                f"{self.name}: {share_of(self.at_floor, self._usable)} are at the floor of {self.meaning.floor:.6g}, "
                "which stands for anything as low or lower, and are left out"
            )
        if self.censored.any():
            timeless = int((self.censored & np.isnan(self.values)).sum())
            fates = {
                0: "Each enters with the time at which it was cut short",
                int(self.censored.sum()): "They have no time and are left out",
            }
            fate = fates.get(timeless, f"{timeless:,} have no time and are left out, and the rest were cut short")
            log.warning(
                f"{self.name} is censored in {share_of(self.censored, self._usable)}. {fate}, so {effect}. "
                f"Use `survival --response {self.name}`, which allows for that, or longer runs."
            )
        if missing and self.missing.any():
            count, total = self.missing.sum(), self._usable.sum()
            log.warning(
                f"{self.name}: {count:,} of {total:,} rows have a missing value, and are left out"
                + f". {WITHOUT_EPISODE}" * bool(self.meaning.censored_by)
            )
