"""Quasi-local competition."""

import math
from pathlib import Path

import numpy as np

import metasweep
from metasweep.analysis.patterns import first_alike
from scripts.studies import doebeli2003 as study
from scripts.verify.checks import Checks

# Exact and published, at dispersals of 0, 0.05 and 0.07.
THRESHOLDS = {
    2: ((0.5, 0.5), (0.64089, 0.60269), (0.72090, 0.65573)),
    4: ((0.25, 0.25), (0.32045, 0.29262), (0.36045, 0.31369)),
    8: ((0.25, 0.125), (0.33245, 0.14423), (0.38229, 0.15353)),
}
SLOPES = {(0.5, "local"): -0.51, (0.5, "overall"): -0.27, (0, "local"): -0.11, (0, "overall"): -0.12}
# The check does not say how many runs its slopes come from, so it is taken to be a small sample.
_CHECK_SPECTRA = 20


def _count(checks: Checks, name: str, each: list[int], check: float, rounding: float, rare: float = 0) -> None:
    """The variance of a count of classes is at most about the number seen only once (Efron and Stein).

    The check's own is taken to equal ours, or `rare` where its figures show it.
    """
    checks.near(name, len(each), check, math.sqrt(each.count(1) + max(each.count(1), rare)), rounding)


def _basins(folder: Path, *where: str) -> list[int]:
    return list(metasweep.attractors(folder, show="each", where=where)["runs"].to_pylist())


def _grid(checks: Checks, side: int, check: int) -> None:
    """The check counts the states at generation 1,500, at which many runs still move."""
    last = {f"patch_{patch}": {"type": "samples", "of": patch, "last": 1} for patch in range(1, side * side + 1)}
    case = {"rows": side, "columns": side, "boundary": "periodic", "dispersal": 0, "competition": 0.6}
    folder = checks.sweep(
        "doebeli2003-counts", f"-{side}", **case, generations=1500, measures={"settled": "attractor", **last}
    )
    states = np.column_stack([column.combine_chunks().flatten() for column in metasweep.load(folder, last).columns])
    each = np.unique(first_alike(states, 1e-4), return_counts=True)[1].tolist()
    _count(checks, f"end states on {side} x {side} ({len(_basins(folder))} among the settled)", each, check, 50)


def verify(checks: Checks) -> None:
    for name in "pair", "thresholds", "ring", "spectra":
        results = checks.sweep(f"doebeli2003-{name}").parent
    checks.near("two patches break their symmetry", study.pair(results)[0]["stability passes 1"], 1, rounding=1e-9)
    for row in study.thresholds(results):
        exact, published = THRESHOLDS[row["neighbours"]][(0, 0.05, 0.07).index(row["dispersal"])]
        name = f"k = {row['neighbours']}, d = {row['dispersal']:g}"
        checks.near(f"{name}, closed form", row["exact"], exact, rounding=5e-6)
        checks.near(f"{name}, stability measure", row["stability passes 1"], exact, rounding=1e-5)
        checks.near(f"{name}, onset, to one step", row["onset in simulation"], exact, rounding=0.002)
        checks.near(f"{name}, published formula", row["published"], published, rounding=5e-6)

    classes = {row["total"]: row for row in study.ring(results)}
    found = {total: row["attractors"] for total, row in classes.items()}
    checks.holds(
        "exactly 42 attractors on the ring of 20", found == {"76.6997": 2, "71.8331": 20, "71.8383": 20}, str(found)
    )
    checks.share("the alternating ones' share", classes["76.6997"]["% of starts"] / 100, 10_000, 0.58, 10_000, 0.005)

    rings = checks.sweep("doebeli2003-rings", patches=[20, 50])
    for patches in 20, 50:
        _count(checks, f"{patches} patches as printed", _basins(rings, f"patches={patches}", "dispersal=0.07"), 1, 0)
    ring, longer = ("patches=20", "dispersal=0.007"), ("patches=50", "dispersal=0.007")
    _count(checks, "20 patches, d = 0.007, 4,000 starts", _basins(rings, *ring, "replicate<4000"), 62, 0)
    # The check's 63 or 64 are 62 and one or two so rare that 4,000 starts missed them.
    _count(checks, "20 patches, d = 0.007, 30,000 starts", _basins(rings, *ring), 63.5, 0.5, rare=1.5)
    _count(checks, "50 patches, d = 0.007, 5,000 starts", _basins(rings, *longer, "replicate<5000"), 2400, 50)
    _grid(checks, 7, 300)
    _grid(checks, 10, 2800)

    for row in study.spectra(results):
        name, check = (
            f"{row['series']} slope at a competition of {row['competition']:g}",
            SLOPES[row["competition"], row["series"]],
        )
        checks.near(name, row["slope"], check, row["SD"] * math.sqrt(1 / row["runs"] + 1 / _CHECK_SPECTRA), 0.005)
        if check == -0.51:
            checks.near(
                "its SD between runs",
                row["SD"],
                0.19,
                0.19 * math.sqrt(0.5 / row["runs"] + 0.5 / _CHECK_SPECTRA),
                0.005,
            )
