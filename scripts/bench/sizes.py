"""How costs grow with the size of a network, a lattice, a census and an observed series."""

import math
import tracemalloc
from functools import partial
from typing import Any

import numpy as np

import metasweep
from metasweep.analysis.patterns import first_alike
from metasweep.measures.shifts import mean_shifts
from scripts.bench.timing import Contender, end_to_end, race, shipped, verdict

_WORK = 400_000_000  # patch-generations


def _lattice(name: str, size: int, **settings: Any) -> Contender:
    generations = _WORK // 16 // size
    plain = {"sweep": None, "analysis": None, "measures": None} if name == "labra2003" else {"measures": None}
    return end_to_end(
        shipped(name), **plain, replicates=16, generations=generations, **settings
    ), 16 * size * generations


def _grid(side: int) -> Contender:
    return _lattice("doebeli2003-patterns", side * side, rows=side, columns=side)


def _peak_megabytes(side: int) -> float:
    tracemalloc.start()
    end_to_end(shipped("doebeli2003-patterns"), replicates=8, generations=10, measures=None, rows=side, columns=side)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _network(patches: int, degree: int) -> Contender:
    generations = _WORK // 16 // patches
    parameters = {
        "equations": {"x": "x * exp(2.8 * (1 - x))"},
        "initial": {"uniform": [0.5, 1.5]},
        "network": {"generator": "small-world", "degree": degree, "rewiring": 0.1},
        **{"patches": patches, "dispersal": 0.1, "generations": generations},
    }
    return end_to_end({"model": "map", "parameters": parameters, "replicates": 16}), 16 * patches * generations


def networks() -> None:
    sizes = (1000, 4), (10_000, 4), (100_000, 4), (10_000, 40)
    contenders = {f"{patches:,} patches, {degree} links each": _network(patches, degree) for patches, degree in sizes}
    title = "A Ricker map on a small world, in ns per patch and generation"
    small, middle, large, dense = race(title, contenders, rounds=3).values()
    verdict("cost per patch, 100,000 over 1,000", large / small, at_most=2)
    verdict("ten times the links", dense / middle, at_most=10)


def _shifting(length: int) -> Contender:
    """Steps in noise, the same number of points in all. A simulation would hide how the measure's own cost grows."""
    series = np.random.default_rng(0).normal(size=(4_000_000 // length, length)) + (np.arange(length) > length // 3)
    return partial(mean_shifts, series), float(series.size)


def shifts() -> None:
    lengths = 10_000, 100_000, 1_000_000
    contenders = {f"{length:,} points": _shifting(length) for length in lengths}
    short, _, long = race("mean-shift, in ns per point", contenders).values()
    n_log_n = math.log(lengths[-1]) / math.log(lengths[0])
    verdict("cost per point, a million over 10,000", long / short, at_most=round(n_log_n, 2))


def main() -> None:
    networks()
    shifts()
    sides = 10, 30, 100, 300
    costs = race(
        "A neighbour lattice, in ns per patch and generation",
        {f"{side} × {side}": _grid(side) for side in sides},
        rounds=3,
    )
    verdict("cost per patch, 300 × 300 over 10 × 10", costs["300 × 300"] / costs["10 × 10"], at_most=2)
    memory = {side: _peak_megabytes(side) for side in sides}
    print(
        "  peak MB of a vector of runs: " + ", ".join(f"{side} × {side}: {peak:.1f}" for side, peak in memory.items())
    )
    verdict("memory per patch, 300 × 300 over 100 × 100", memory[300] / memory[100] / 9, at_most=1.1)

    for kernel in "normal", "laplace":
        chains = {
            f"{size:,} patches": _lattice("labra2003", size, patches=size, kernel=kernel, sigma=0.5)
            for size in (50, 1000)
        }
        costs = race(f"A chain with a narrow {kernel} kernel (σ = 0.5), in ns per patch and generation", chains)
        verdict("cost per patch, 1,000 over 50", costs["1,000 patches"] / costs["50 patches"], at_most=1)

    random = np.random.default_rng(0)
    states = random.choice([0.1, 8.0], (150_000, 100))[random.integers(150_000, size=300_000)]
    states += random.uniform(-1e-6, 1e-6, states.shape)
    counting: dict[str, Contender] = {
        f"{count:,} states": (partial(first_alike, states[:count], 1e-4), 1.0) for count in (30_000, 300_000)
    }
    costs = race("Counting attractors of 100 patches, in seconds", counting, scale=1, rounds=3)
    verdict("ten times the states", costs["300,000 states"] / costs["30,000 states"], at_most=15)

    series = random.normal(size=1_000_000)
    detecting: dict[str, Contender] = {
        f"{count:,} points": (partial(metasweep.detect, series[:count], surrogates=19), float(count))
        for count in (10_000, 100_000, 1_000_000)
    }
    costs = race("detect with 19 surrogates, in µs per point", detecting, scale=1e6, rounds=1)
    verdict("cost per point, a million over 100,000", costs["1,000,000 points"] / costs["100,000 points"], at_most=1.5)


if __name__ == "__main__":
    main()
