"""Nicholson and Bailey's host and parasitoid on a grid, as in Hassell, Comins and May (1991)."""

import numpy as np

from metasweep.plugins import measure, model


def disperse(density, share):
    """To the eight neighbours. Whoever leaves the grid is lost."""
    padded, side = np.pad(density, 1), len(density)
    block = sum(padded[i : i + side, j : j + side] for i in range(3) for j in range(3))
    return (1 - share) * density + share / 8 * (block - density)


@model("host-parasitoid")
def host_parasitoid(rng, side: int, generations: int, host_dispersal: float, parasitoid_dispersal: float, growth=2.0):
    hosts, parasitoids = rng.uniform(1, 2, (side, side)), rng.uniform(0, 1, (side, side))
    for _ in range(generations):
        escaped = np.exp(-parasitoids)
        hosts, parasitoids = growth * hosts * escaped, hosts * (1 - escaped)
        # Without a floor, the smallest fraction of an individual could found a population.
        hosts[hosts < 1e-6] = parasitoids[parasitoids < 1e-6] = 0
        hosts, parasitoids = disperse(hosts, host_dispersal), disperse(parasitoids, parasitoid_dispersal)
        yield hosts


@measure("persistence")
def persistence(series, above: float = 0.0, below: float = 1e6) -> bool:
    """Hosts are left at the end, and have not escaped their parasitoids."""
    return above < series[-1] < below
