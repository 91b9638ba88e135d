"""The 2001 Letter on the Hastings–Higgins model."""

from pathlib import Path

import numpy as np

import metasweep
from scripts.studies.common import Rows, main, pick

PLATEAU = 0.955


def series(results: Path) -> Rows:
    """Fig. 1: the largest exponent of each series, at D = 100."""
    rows = metasweep.load(results / "hastings-higgins-series", ["r", "lyapunov"]).to_pylist()
    return [row | {"published": "apparently chaotic"} for row in rows]


def _outliving(folder: Path, times: list[float]) -> Rows:
    rows: dict[tuple[str, str], dict[str, object]] = {}
    for estimator in "cumulative", "window":
        for row in metasweep.survival(folder, response=estimator, at=times).to_pylist():
            keys = {"estimator": estimator, "quadrature": row["quadrature"]}
            interval = f" [{row['survival_low']:.3f}, {row['survival_high']:.3f}]"
            rows.setdefault((estimator, row["quadrature"]), dict(keys))[f"P({row['time']:,.0f})"] = (
                f"{row['survival']:.3f}{interval}"
            )
    return [row | {"published plateau": PLATEAU} for row in rows.values()]


def r(results: Path) -> Rows:
    """Fig. 2a: the share of runs whose chaos outlives a time, for r in [3, 6] at D = 800."""
    return _outliving(results / "hastings-higgins-r", [1e3, 1e4, 29_000])


def d(results: Path) -> Rows:
    """Fig. 2b: the same for D in [100, 1400] at r = 4."""
    return _outliving(results / "hastings-higgins-d", [1e3, 1e4, 29_000])


def r_full(results: Path) -> Rows:
    """Fig. 2a at the paper's size: 800 values of r, and a million generations."""
    return _outliving(results / "hastings-higgins-r-full", [1e4, 1e5, 999_000])


def d_full(results: Path) -> Rows:
    """Fig. 2b at the paper's size: 800 values of D, and a million generations."""
    return _outliving(results / "hastings-higgins-d-full", [1e4, 1e5, 999_000])


def positive_shares(folder: Path) -> Rows:
    rows = []
    for group in metasweep.summarize(folder).to_pylist():
        runs = metasweep.load(folder, where=(keys := pick(group, "quadrature", "nodes"))).to_pydict()
        shares = {name: float(np.mean(np.array(runs[name]) > 0)) for name in ("since_start", "last_1000")}
        rows.append({**keys, "runs": group["runs"], **shares})
    return rows


def nodes(results: Path) -> Rows:
    """The share of positive exponents at generation 10,000, averaged since the start or over the last 1,000."""
    return [row | {"published": PLATEAU} for row in positive_shares(results / "hastings-higgins-nodes")]


def chaotic_quantiles(folder: Path, name: str) -> list[float]:
    """The 10th, 50th and 90th percentile, over the runs whose largest exponent is clearly positive."""
    values = metasweep.load(folder, where="lyapunov>0.02")[name].to_pylist()
    return list(np.quantile(values, [0.1, 0.5, 0.9]))


def dimension(results: Path) -> Rows:
    """Fig. 4: over the chaotic runs (largest exponent above 0.02) for r in [3, 6] at D = 800."""
    published = {"lyapunov_dimension": "mostly above 10", "lyapunov_positive": "about 6"}
    folder, titles = results / "hastings-higgins-dimension", ("10th percentile", "median", "90th percentile")
    return [
        {"column": name, **dict(zip(titles, chaotic_quantiles(folder, name), strict=True)), "published": claim}
        for name, claim in published.items()
    ]


if __name__ == "__main__":
    main("hastings-higgins", series, r, d, r_full, d_full, nodes, dimension)
