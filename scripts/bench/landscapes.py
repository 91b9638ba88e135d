"""The capacity and patch values of large landscapes."""

import numpy as np

from metasweep.models.patch_network.network import Network, Scaling
from metasweep.space.landscapes.landscape import Landscape
from scripts.bench.timing import METASWEEP, SCRATCH, command, race, verdict


def main() -> None:
    random = np.random.default_rng(0)
    # One patch to each unit of area, and a mean dispersal distance of 1.
    patches = np.column_stack([random.uniform(0, 50_000**0.5, (50_000, 2)), random.uniform(0.2, 2, 50_000)])
    np.savetxt(path := SCRATCH / "patches.csv", patches, delimiter=",", header="x,y,area", comments="")
    time, memory = command(*METASWEEP, "landscape", path, "--alpha", 1)
    network = Network(Landscape(patches[:, 2], patches[:, :2]), Scaling(alpha=1))
    print(
        f"\n50,000 patches take {time:.0f} s. "
        f"Dropped pairs lower the capacity by at most a share of {network.error / network.capacity:.1e}"
    )
    verdict("peak MB", memory, at_most=2000)

    landscape = Landscape(patches[:5000, 2], random.uniform(0, 5000**0.5, (5000, 2)))
    matrix, roots = Network(landscape, Scaling(alpha=1)).symmetric, list[float]()
    contenders = {
        "metasweep, from the coordinates": (lambda: roots.append(Network(landscape, Scaling(alpha=1)).capacity), 1.0),
        "numpy.linalg.eigh, given the matrix": (lambda: roots.append(np.linalg.eigh(matrix)[0][-1]), 1.0),
    }
    ours, dense = race("5,000 patches, in seconds", contenders, scale=1, rounds=1).values()
    np.testing.assert_allclose(roots, roots[0], rtol=1e-10)
    verdict("against eigh", dense / ours, at_least=10)


if __name__ == "__main__":
    main()
