"""What "within sampling error" means here."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import metasweep
from metasweep.spec.examples import FOLDER

# Both sides are samples. With some 200 checks, a correct program passes this limit 99 times in 100.
STANDARD_ERRORS = 4


class Estimate(NamedTuple):
    value: float
    error: float = 0  # one standard error, or 0 for what is exact or states none


class Finding(NamedTuple):
    """The outcome of one check. Its sides are numbers, or words for what is not one number."""

    name: str
    holds: bool
    ours: Estimate | str
    check: Estimate | str
    error: float = 0  # of the difference
    rounding: float = 0

    def __str__(self) -> str:
        if isinstance(self.ours, str) or isinstance(self.check, str):
            return f"{self.ours}, check {self.check}" if self.check else str(self.ours)
        return f"{self.ours.value:.6g}, check {self.check.value:g} ± {_allowed(self.error, self.rounding):.2g}"


def _allowed(error: float, rounding: float) -> float:
    return STANDARD_ERRORS * error + rounding


def _share(share: float, runs: int) -> Estimate:
    return Estimate(share, math.sqrt(share * (1 - share) / runs))


@dataclass
class Checks:
    results: Path
    jobs: int | None = None
    passed: int = 0
    failed: int = 0

    def sweep(self, name: str, suffix: str = "", **overrides: Any) -> Path:
        """Computed afresh, since stored rows would say nothing about today's code."""
        folder = self.results / "verify" / f"{name}{suffix}"
        metasweep.run(FOLDER / f"{name}.yaml", folder, jobs=self.jobs, set=overrides, overwrite=True)
        return folder

    def replicates(self, full: int, fewer: int) -> int:
        """The gallery, which has to be quick, takes the fewer."""
        return full

    def each(self, *models: Callable[["Checks"], None]) -> None:
        for model in models:
            print(f" {model.__name__.replace('_', ' ').strip()}", flush=True)
            model(self)

    def record(self, finding: Finding) -> None:
        self.passed, self.failed = self.passed + finding.holds, self.failed + (not finding.holds)
        print(f"  {'ok  ' if finding.holds else 'FAIL'}  {finding.name}: {finding}", flush=True)

    def holds(self, name: str, condition: Any, found: str, check: str = "") -> None:
        self.record(Finding(name, bool(condition), found, check))

    def compare(self, name: str, ours: Estimate, check: Estimate, error: float, rounding: float) -> None:
        """`error` is the standard error of the difference, and `rounding` half a unit of the check's last digit."""
        holds = bool(abs(ours.value - check.value) <= _allowed(error, rounding))
        self.record(Finding(name, holds, ours, check, error, rounding))

    def near(self, name: str, ours: float, check: float, error: float = 0, rounding: float = 0) -> None:
        self.compare(name, Estimate(ours), Estimate(check), error, rounding)

    def share(self, name: str, ours: float, runs: int, check: float, check_runs: int, rounding: float) -> None:
        pooled = (ours * runs + check * check_runs) / (runs + check_runs)
        error = math.sqrt(pooled * (1 - pooled) * (1 / runs + 1 / check_runs))
        self.compare(name, _share(ours, runs), _share(check, check_runs), error, rounding)
