"""Transients on a chain. Check values are per cent, in the order of SCENARIOS."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import metasweep
from scripts.studies.labra2003 import RESPONSES, scenario
from scripts.verify.checks import Checks

SHARES = {
    50: ((18.70, 2.96, 5.46, 0.18), (14.85, 6.94, 3.10, 13.68)),
    10: ((0.56, 0.37, 0.36, 0.41), (0.34, 4.61, 0.34, 2.77)),
}
LITERAL = {
    50: ((17.24, 2.94, 4.28, 0.56), (14.80, 48.66, 3.86, 42.30)),
    10: ((0.42, 0.89, 0.26, 0.38), (0.73, 7.94, 0.58, 7.73)),
}
MEANS = {50: (81.13, 75.22, 83.63, 80.87), 10: (13.87, 12.56, 15.15, 13.02)}
PER_SIGMA: dict[str, tuple[float, ...]] = {
    "periodic": (42, 30, 17, 10, 0, 0, 1, 3, 39, 44),
    "dissipative": (30, *[0] * 9),
}
SETTINGS = {30: (0, 0, 0.2, 0), 15: (15.0, 20.3, 4.0, 8.5)}
F_RATIOS = {"kernel": 3200, "boundary": 5400, "patches": 7900, "sigma_range": 730, "boundary:patches": 5300}
_BY = ["patches", "kernel", "boundary"]


def _shares(checks: Checks, folder: Path, expected: dict[int, Any], title: str) -> None:
    for row in metasweep.summarize(folder, _BY).to_pylist():
        for response, values in zip(RESPONSES, expected[row["patches"]], strict=True):
            name = f"{title}{response}, {row['patches']} {row['kernel']} {row['boundary']}"
            checks.share(name, row[response], row["runs"], values[scenario(row)] / 100, 20_000, 5e-5)


def _means(checks: Checks, folder: Path) -> None:
    # Both sides use the same grid of sigma, so only the replicates differ.
    rows = metasweep.summarize(folder, [*_BY, "replicate"], "mean").to_pylist()
    for start in range(0, len(rows), 20):
        row, means = rows[start], [own["mean"] for own in rows[start : start + 20]]
        name, error = f"mean total, {row['patches']} {row['kernel']} {row['boundary']}", np.std(means, ddof=1) / 10**0.5
        checks.near(name, float(np.mean(means)), MEANS[row["patches"]][scenario(row)], error, 0.005)


def _anova(checks: Checks, folder: Path) -> None:
    rows = {row["term"]: row for row in metasweep.anova(folder, "supertransient").to_pylist()}
    checks.near("residual degrees of freedom", rows["Residual"]["df"], 304)
    # The cells' variances are very unequal, so the residual has fewer effective degrees of freedom (Satterthwaite).
    cells = metasweep.summarize(folder, [*_BY, "sigma_range", "replicate"])["supertransient"].to_numpy()
    variances = cells.reshape(16, 20).var(axis=1, ddof=1)
    effective = 19 * variances.sum() ** 2 / (variances**2).sum()
    for term, check in F_RATIOS.items():
        error = math.sqrt(2 * (2 / effective + 4 / check))
        checks.near(
            f"ln F of {term} ({rows[term]['F']:.0f} against {check})", math.log(rows[term]["F"]), math.log(check), error
        )


def _examples(checks: Checks) -> None:
    folder = checks.sweep("labra2003-series")
    flagged = metasweep.load(folder, where={"kernel": "normal", "supertransient": True})["run_id"].to_pylist()
    totals = [metasweep.replay(folder, run)["total"].to_numpy() for run in flagged]
    # The total keeps a ripple, so constant means what a figure shows: under a thousandth of the chaos's range.
    ripples = [ripple for total in totals if (ripple := np.ptp(total[-500:]) / np.ptp(total[:500])) < 1e-3]
    found = f"in {len(ripples)} of 20 starts, with a ripple of at most {max(ripples, default=np.nan):.0e} of the chaos"
    checks.holds("chaos collapses to a constant total at sigma = 9.01", ripples, found)
    switches = metasweep.load(folder, where={"kernel": "laplace"})["mesotransient_switches"].to_numpy()
    checks.holds(
        "intermittency at sigma = 8.44", np.median(switches) > 1, f"a median of {np.median(switches):g} episodes"
    )


def verify(checks: Checks) -> None:
    folder = checks.sweep("labra2003")
    _shares(checks, folder, SHARES, "")
    _means(checks, folder)
    _anova(checks, folder)
    where = {"patches": 50, "kernel": "normal"}
    for row in metasweep.summarize(folder, ["boundary", "sigma"], where=where, bins={"sigma": 1}).to_pylist():
        name, check = (
            f"normal {row['boundary']}, sigma up to {row['sigma']:g}",
            PER_SIGMA[row["boundary"]][int(row["sigma"]) - 1],
        )
        checks.share(name, row["supertransient"], row["runs"], check / 100, 2000, 0.005)
    _shares(checks, checks.sweep("labra2003-literal"), LITERAL, "literal window, ")
    for row in metasweep.summarize(checks.sweep("labra2003-settings")).to_pylist():
        name, check = f"b = {row['b']:g}, {row['kernel']} {row['boundary']}", SETTINGS[row["b"]][scenario(row)]
        checks.share(name, row["supertransient"], row["runs"], check / 100, 2000, 5e-4)
    _examples(checks)
