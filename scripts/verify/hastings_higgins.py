"""Transient or sustained chaos on the coastline."""

from typing import Any

from scripts.studies.hastings_higgins import chaotic_quantiles, positive_shares
from scripts.verify.checks import Checks

# The share with a positive exponent, averaged since the start and over the last 1,000, from 300 to 400 runs.
POSITIVE = {
    (10_000, "gauss", 101): (1.00, 0.61),
    (10_000, "gauss", 201): (1.00, 0.65),
    (10_000, "gauss", 401): (0.99, 0.63),
    (10_000, "simpson", 101): (0.78, 0.38),
    (10_000, "simpson", 201): (0.99, 0.68),
    (10_000, "simpson", 401): (0.99, 0.59),
    (30_000, "gauss", 101): (0.95, 0.55),
    (30_000, "simpson", 101): (0.68, 0.36),
}


def verify(checks: Checks) -> None:
    longer: dict[str, Any] = {"generations": 30_000, "nodes": 101, "last_1000.burn_in": 29_000}
    folders = {
        10_000: checks.sweep("hastings-higgins-nodes"),
        30_000: checks.sweep("hastings-higgins-nodes", "-longer", **longer),
    }
    for time, folder in folders.items():
        for row in positive_shares(folder):
            for name, check in zip(
                ("since_start", "last_1000"), POSITIVE[time, row["quadrature"], row["nodes"]], strict=True
            ):
                title = f"{row['quadrature']}, {row['nodes']} nodes, {name} at {time:,}"
                checks.share(title, row[name], row["runs"], check, 300, 0.005)
    folder = checks.sweep("hastings-higgins-dimension")
    for name, (least, most) in {"lyapunov_dimension": (6, 12), "lyapunov_positive": (2, 7)}.items():
        low, middle, high = chaotic_quantiles(folder, name)
        # The check is "about" this range, from single runs: the median must lie in it, and the bulk within one unit.
        inside = least <= middle <= most and low >= least - 1 and high <= most + 1
        checks.holds(
            f"{name} of chaotic runs, about {least} to {most}", inside, f"{low:.3g} to {high:.3g}, median {middle:.3g}"
        )
