"""The Labra factorial's mix of runs. The peers only simulate; metasweep also detects, writes and summarizes."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import jax
import numpy as np
from numba import njit
from pynamicalsys import DiscreteDynamicalSystem

import metasweep
from metasweep.models import twin
from metasweep.space.normal import TAIL
from scripts.bench import limits
from scripts.bench.timing import SCRATCH, Contender, against_fastest, best, end_to_end, race, shipped, verdict

SIGMAS, REPLICATES = np.arange(0.2, 10, 0.4), 20
SCENARIOS = list(product(("normal", "laplace"), ("periodic", "dissipative"), (10, 50)))
MIX = {"sweep.sigma_range": None, "sweep.sigma": SIGMAS.round(1).tolist(), "analysis": None}
PATCH_RUNS = len(SIGMAS) * REPLICATES * sum(patches for *_, patches in SCENARIOS)

# A peer takes matrices (sigmas, M, M) and states (sigmas, replicates, M), and gives every generation's totals.
Peer = Callable[[Any, Any, int], Any]


def batched_numpy(matrices: Any, n: Any, generations: int) -> Any:
    """Replicates share their matrix, so BLAS does the dispersal; nothing is allocated inside the loop."""
    n = np.ascontiguousarray(n.transpose(0, 2, 1))
    scaled, work, totals = 7 * matrices, np.empty_like(n), np.empty((generations, len(n), n.shape[2]))
    for generation in range(generations):
        np.power(n, 4.8, out=work)
        work += 1
        np.divide(n, work, out=work)
        np.matmul(scaled, work, out=n)
        n.sum(axis=1, out=totals[generation])
    return totals


@partial(jax.jit, static_argnums=2)
def _jax(matrices: Any, states: Any, generations: int) -> Any:
    def run(matrix: Any, start: Any) -> Any:
        def step(n: Any, _: None) -> Any:
            # XLA vectorises exp and log, but not its power.
            n = matrix @ (7 * n / (1 + jax.numpy.exp(4.8 * jax.numpy.log(n))))
            return n, n.sum()

        return jax.lax.scan(step, start, length=generations)[1]

    return jax.vmap(jax.vmap(run, (None, 0)))(matrices, states).transpose(2, 0, 1)


def with_jax(matrices: Any, n: Any, generations: int) -> Any:
    return np.asarray(_jax(matrices, n, generations))


@njit(error_model="numpy")
def scalar_numba(matrices: Any, states: Any, generations: int) -> Any:
    sigmas, replicates, patches = states.shape
    totals, larvae = np.empty((generations, sigmas, replicates)), np.empty(patches)
    for sigma in range(sigmas):
        for replicate in range(replicates):
            n = states[sigma, replicate].copy()
            for generation in range(generations):
                for i in range(patches):
                    larvae[i] = 7 * n[i] / (1 + n[i] ** 4.8)
                for i in range(patches):
                    arrivals = 0.0
                    for j in range(patches):
                        arrivals += matrices[sigma, i, j] * larvae[j]
                    n[i] = arrivals
                totals[generation, sigma, replicate] = n.sum()
    return totals


@njit
def _mapping(n: Any, weights: Any) -> Any:
    return weights.reshape(len(n), len(n)) @ (7 * n / (1 + n**4.8))


def with_pynamicalsys(matrices: Any, states: Any, generations: int) -> Any:
    patches, totals = states.shape[2], []
    system = DiscreteDynamicalSystem(mapping=_mapping, system_dimension=patches, number_of_parameters=patches**2)
    for matrix, starts in zip(matrices, states, strict=True):
        totals.append([system.trajectory(start, generations, matrix.ravel()).sum(axis=1) for start in starts])
    return np.array(totals).transpose(2, 0, 1)


def _check(peer: Peer) -> None:
    start = np.linspace(0.5, 3, 10)
    spec: dict[str, Any] = {
        "sweep": None,
        "analysis": None,
        "measures": None,
        "replicates": 1,
        "generations": 8,
        "initial": start,
    }
    spec |= {"kernel": "normal", "boundary": "periodic", "patches": 10, "sigma": 1.5}
    ours = metasweep.run(shipped("labra2003"), SCRATCH / "check", set=spec, overwrite=True)
    totals = peer(twin.kernel_matrix("normal", 1.5, 10, "periodic")[None], start[None, None], 8)
    np.testing.assert_allclose(totals[-1, 0, 0], ours["final"][0].as_py(), rtol=1e-9)


def main() -> None:
    random = np.random.default_rng(0)
    cases = [
        (
            np.array([twin.kernel_matrix(kernel, sigma, patches, boundary) for sigma in SIGMAS]),
            random.uniform(0, 4, (len(SIGMAS), REPLICATES, patches)),
        )
        for kernel, boundary, patches in SCENARIOS
    ]
    for matrices, _ in cases:
        matrices[matrices < 1e-30] = 0  # subnormal numbers would slow the peers down

    def contender(peer: Peer, generations: int, at_once: int = len(SIGMAS)) -> Contender:
        def work() -> None:
            for (matrices, states), start in product(cases, range(0, len(SIGMAS), at_once)):
                peer(matrices[start : start + at_once], states[start : start + at_once], generations)

        return work, PATCH_RUNS * generations

    for peer in batched_numpy, with_jax, scalar_numba, with_pynamicalsys:
        _check(peer)
    numpy_size, numpy_best = best((size, contender(batched_numpy, 500, size)) for size in (1, 5, 13, 25))
    jax_size, jax_best = best((size, contender(with_jax, 500, size)) for size in (1, 5, 25))
    numpy_name, jax_name = (
        f"NumPy, {numpy_size * REPLICATES} runs at once",
        f"JAX, {jax_size * REPLICATES} runs at once",
    )
    peers = {numpy_name: numpy_best, jax_name: jax_best, "scalar numba": contender(scalar_numba, 100)}
    peers["pynamicalsys"] = contender(with_pynamicalsys, 200)
    ours = {"metasweep": (end_to_end(shipped("labra2003"), **MIX), PATCH_RUNS * 10_000)}
    parts = {
        "one multiply-add, at this core's peak": limits.multiply_add(),
        "our power function alone": limits.formula_alone("n**b"),
        "our growth law alone": limits.formula_alone("lambda * n / (1 + a * n**b)"),
    }
    costs = race("The Labra mix, in ns per patch and generation", ours | peers | parts)
    verdict("against batched NumPy", costs[numpy_name] / costs["metasweep"], at_least=2)
    against_fastest(costs, peers, 4)
    verdict("against scalar numba", costs["scalar numba"] / costs["metasweep"], at_least=20)

    # The multiply-adds that dispersal cannot do without: one per distance kept, or four for the two recursions.
    reach = np.sqrt(4 * TAIL * SIGMAS).astype(int)
    needed = [
        patches * (4 if kernel == "laplace" else 1 + np.minimum(reach, patches // 2).mean())
        for kernel, _, patches in SCENARIOS
    ]
    peak, power, _ = (costs[name] for name in parts)
    limit = power + peak * sum(needed) / sum(patches for *_, patches in SCENARIOS)
    verdict("share of the limit reached (the power alone, and dispersal at peak)", limit / costs["metasweep"])


if __name__ == "__main__":
    main()
