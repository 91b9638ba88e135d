"""What "within sampling error" means here."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import metasweep
from metasweep.spec.examples import FOLDER

# Both sides are samples. With some 200 checks, a correct program passes this limit 99 times in 100.
STANDARD_ERRORS = 4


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

    def holds(self, name: str, condition: Any, found: str) -> None:
        self.passed, self.failed = self.passed + bool(condition), self.failed + (not condition)
        print(f"  {'ok  ' if condition else 'FAIL'}  {name}: {found}", flush=True)

    def near(self, name: str, ours: float, check: float, error: float = 0, rounding: float = 0) -> None:
        """`error` is the standard error of the difference, and `rounding` half a unit of the check's last digit."""
        allowed = STANDARD_ERRORS * error + rounding
        self.holds(name, abs(ours - check) <= allowed, f"{ours:.6g}, check {check:g} ± {allowed:.2g}")

    def share(self, name: str, ours: float, runs: int, check: float, check_runs: int, rounding: float) -> None:
        pooled = (ours * runs + check * check_runs) / (runs + check_runs)
        self.near(name, ours, check, math.sqrt(pooled * (1 - pooled) * (1 / runs + 1 / check_runs)), rounding)
