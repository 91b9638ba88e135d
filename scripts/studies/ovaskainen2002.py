"""Ovaskainen and Hanski (2002). The paper gives its results as curves, so there are few numbers to set beside ours."""

from pathlib import Path

import numpy as np

import metasweep
from scripts.studies.common import Rows, main, pick


def levins(results: Path) -> Rows:
    """Fig. 1b: exact and estimated transient times, and the passage times of 30 patches, simulated and exact."""
    where = {"varied": "initial", "initial": [0.1, 0.2, 0.3, 0.6, 0.8, 1]}
    rows = metasweep.summarize(results / "ovaskainen2002-levins", "initial", where=where).to_pylist()
    return [
        pick(row, "initial", "transient_time", "transient_estimate")
        | pick(row, "passage_time", "passage_time_low", "passage_time_high", "passage_time_exact")
        | {"died out": row.get("extinct", 0)}
        for row in rows
    ]


def networks(results: Path) -> Rows:
    """Fig. 2: the full model beside its one-dimensional reduction."""
    runs = metasweep.load(results / "ovaskainen2002-networks").to_pylist()
    return [
        pick(run, "relative_threshold", "landscape.generator", "start", "equilibrium")
        | {"reduced equilibrium": 1 - run["relative_threshold"], **pick(run, "transient_time", "reduced_time")}
        for run in runs
    ]


def fragments(results: Path) -> Rows:
    """Fig. 3: medians over 100 landscapes. The threshold is 0.03, and the paper's transient time peaks near it."""
    runs = metasweep.load(results / "ovaskainen2002-fragments").to_pydict()
    patches, names = np.array(runs["patches"]), ("capacity", "omega", "transient_time", "reduced_time")
    return [
        {"patches": int(count), **{name: float(np.median(np.array(runs[name])[patches == count])) for name in names}}
        for count in np.unique(patches)
    ]


def rate(results: Path) -> Rows:
    """Theorem 4.2: the reduction's rate errs at second order, so the last column stays nearly constant."""
    rows = []
    for run in metasweep.load(results / "ovaskainen2002-theorems", where="relative_threshold!=1").to_pylist():
        reduced = abs(run["effective_colonization"] - run["effective_extinction"])
        error, distance = abs(run["response_rate"] - reduced), run["relative_threshold"] - 1
        errors = {"error %": 100 * error / run["response_rate"], "error / distance²": error / distance**2}
        rows.append({**pick(run, "relative_threshold", "response_rate"), "reduced rate": reduced, **errors})
    return rows


def decay(results: Path) -> Rows:
    """Theorem 4.3: at the threshold, the product of occupancy, effective extinction rate and time tends to 1."""
    folder = results / "ovaskainen2002-theorems"
    run = metasweep.load(folder, where={"relative_threshold": 1}).to_pylist()[0]
    points = metasweep.replay(folder, run["run_id"]).take([1, 3, 10, 30, 100, 200]).to_pylist()
    return [
        pick(own, "time", "total") | {"product": own["total"] * run["effective_extinction"] * own["time"]}
        for own in points
    ]


if __name__ == "__main__":
    main("ovaskainen2002", levins, networks, fragments, rate, decay)
