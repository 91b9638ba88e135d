"""Runs that note themselves in a file, and wait while another file names a lower `x`."""

import time
from pathlib import Path

from metasweep.plugins import measure, model


@model("gated")
def gated(rng, x: float, generations: int = 60):
    while Path("hold").exists() and x > float(Path("hold").read_text() or 0):
        time.sleep(0.01)
    with Path("computed").open("a") as file:
        file.write(f"{x}\n")
    if x == 1:
        raise ValueError("no such population")
    n = rng.uniform(0.5, 1)
    for _ in range(generations):
        n *= {2: 1e9, 3: 0.01}.get(x, 1 / (0.1 + 0.9 * n / x))
        yield n


@measure("fussy")
def fussy(series) -> float:
    if round(series[-1]) == 4:
        raise ValueError("not this one")
    return float(series[0])
