"""Doebeli and Killingback (2003)."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

import metasweep
from scripts.studies.common import Rows, main, pick

LAMBDA = math.exp(2.3)
NEIGHBOURS = {"ring": 2, "four": 4, "eight": 8}


def published_threshold(k: int, d: float) -> float:
    return (LAMBDA - 1 + 2 * d) / (2 * d * (1 - LAMBDA * (k + 1)) + k * (LAMBDA - 1))


def exact_threshold(k: int, d: float) -> float:
    """Where the eigenvalue of the wave with the lowest sum over neighbours, S, reaches 1, on an even lattice."""
    lowest = -4 if k == 8 else -k
    # The eigenvalue is 1 where (1 + αS) / (1 + αk) equals this.
    ratio = (1 - 1 / (1 - d + d * lowest / k)) * LAMBDA / (LAMBDA - 1)
    return (1 - ratio) / (ratio * k - lowest)


def crossing(rows: Rows) -> float:
    """The competition at which the `stability` measure passes 1, interpolated."""
    above = next(index for index, row in enumerate(rows) if row["stability"] > 1 + 1e-12)
    pair = rows[above - 1 : above + 1]
    return float(np.interp(1, [row["stability"] for row in pair], [row["competition"] for row in pair]))


def pair(results: Path) -> Rows:
    """Two patches: the competition at which they stop being equal."""
    folder = results / "doebeli2003-pair"
    return [
        {
            "dispersal": d,
            "stability passes 1": crossing(metasweep.summarize(folder, where={"dispersal": d}).to_pylist()),
        }
        | {"exact": exact_threshold(1, d), "published": published_threshold(1, d)}
        for d in (0, 0.05)
    ]


def thresholds(results: Path) -> Rows:
    """The critical competition. The onset is the first step of 0.002 at which a nearly even start ends uneven."""
    folder, rows = results / "doebeli2003-thresholds", []
    for group in metasweep.summarize(folder).to_pylist():
        runs = metasweep.load(folder, where=pick(group, "lattice", "dispersal")).to_pylist()
        k, d = NEIGHBOURS[group["lattice"]], group["dispersal"]
        onset = min(run["competition"] for run in runs if run["settled"] and np.ptp(run["settled_state"]) > 1e-2)
        found = {"exact": exact_threshold(k, d), "stability passes 1": crossing(runs), "onset in simulation": onset}
        rows.append({"neighbours": k, "dispersal": d, **found, "published": published_threshold(k, d)})
    return rows


def ring(results: Path) -> Rows:
    """Fig. 2: the ring of 20's attractors, by their total abundance."""
    by_total = defaultdict(list)
    for row in metasweep.attractors(results / "doebeli2003-ring", show="each").to_pylist():
        by_total[f"{row['total']:.4f}"].append(row["share"])
    return [{"total": total, "attractors": len(own), "% of starts": 100 * sum(own)} for total, own in by_total.items()]


def rings(results: Path) -> Rows:
    """Fig. 3: attractors in 30,000 starts, at a competition of 0.7. The paper prints a dispersal of 0.07."""
    rows = metasweep.attractors(results / "doebeli2003-rings").to_pylist()
    return [row | {"published": "62" if row["patches"] == 20 else "no saturation"} for row in rows]


def counts(results: Path) -> Rows:
    """Fig. 6: attractors in 10,000 starts on 10 x 10, with the unsettled starts in brackets."""
    rows: dict[float, dict[str, object]] = {}
    for row in metasweep.attractors(results / "doebeli2003-counts").to_pylist():
        cell = f"{row['attractors']:,} ({row['unsettled']:,})"
        rows.setdefault(row["competition"], pick(row, "competition"))[
            f"{row['boundary']}, d = {row['dispersal']:g}"
        ] = cell
    return [row | {"published, d = 0": "over 5,000" if row["competition"] == 0.6 else None} for row in rows.values()]


def spectra(results: Path) -> Rows:
    """Fig. 8: the mean log-log slope of the spectrum of one patch and of the total, and its SD between runs."""
    folder, rows = results / "doebeli2003-spectra", []
    published = {(0.5, "local"): "clearly red", (0.5, "overall"): "less red", (0, "local"): "nearly white"}
    for competition in 0.5, 0:
        runs = metasweep.load(folder, where={"competition": competition}).to_pydict()
        for name in "local", "overall":
            found = {"runs": len(runs[name]), "slope": np.mean(runs[name]), "SD": np.std(runs[name], ddof=1)}
            rows.append(
                {"competition": competition, "series": name, **found, "published": published.get((competition, name))}
            )
    return rows


def variants(results: Path) -> Rows:
    """Ricker and Bellows growth on the ring of 20. The paper reports the same behaviour as with Beverton-Holt."""
    folder = results / "doebeli2003-variants"
    both = zip(metasweep.attractors(folder).to_pylist(), metasweep.summarize(folder).to_pylist(), strict=True)
    return [
        pick(row, "law", "competition", "runs", "unsettled", "attractors") | pick(own, "stability") for row, own in both
    ]


def continuous(results: Path) -> Rows:
    """Continuous time on the ring of 20. The uniform state is unstable above (r + 2d) / (2r - 4d)."""
    rows = metasweep.attractors(results / "doebeli2003-continuous").to_pylist()
    return [
        pick(row, "dispersal", "competition", "runs", "unsettled", "attractors")
        | {"threshold": (1 + 2 * row["dispersal"]) / (2 - 4 * row["dispersal"])}
        for row in rows
    ]


if __name__ == "__main__":
    main("doebeli2003", pair, thresholds, ring, rings, counts, spectra, variants, continuous)
