"""The coastline with its largest Lyapunov exponent."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from numba import njit
from pynamicalsys import DiscreteDynamicalSystem

import metasweep
from metasweep.models import twin
from scripts.bench.timing import SCRATCH, Contender, against_fastest, best, end_to_end, race, verdict

NODES, RUNS = 101, 256
_AT, _WEIGHTS = twin.quadrature("gauss", NODES)
MATRIX = twin.coastline_matrix(800, _AT, _AT, _WEIGHTS)
MATRIX[MATRIX < 1e-30] = 0  # subnormal numbers would slow the peers down
RATES, STARTS = np.linspace(3, 6, RUNS), np.random.default_rng(0).uniform(0, 2, (RUNS, NODES))
LARGEST = {"largest": {"type": "lyapunov"}}

# A peer takes growth rates and states (runs, nodes), and gives each run's largest exponent.
Peer = Callable[[Any, Any, int], Any]


def batched_numpy(r: Any, n: Any, generations: int) -> Any:
    """The state and the tangent vector go through one matrix product."""
    both = np.stack([n.T, np.full_like(n.T, NODES**-0.5)], axis=1).copy()
    work, factor, total = np.empty_like(both), np.empty_like(both[:, 0]), np.zeros(len(r))
    for _ in range(generations):
        np.multiply(both[:, 0], -r, out=work[:, 1])
        np.exp(np.add(work[:, 1], r, out=factor), out=factor)
        np.multiply(both[:, 0], factor, out=work[:, 0])
        work[:, 1] += 1
        work[:, 1] *= factor
        work[:, 1] *= both[:, 1]
        np.matmul(MATRIX, work.reshape(NODES, -1), out=both.reshape(NODES, -1))
        length = np.sqrt(np.einsum("ij,ij->j", both[:, 1], both[:, 1]))
        both[:, 1] *= 1 / length
        total += np.log(length)
    return total / generations


@partial(jax.jit, static_argnums=2)
def _jax(rates: Any, states: Any, generations: int) -> Any:
    def run(r: Any, start: Any) -> Any:
        def step(carry: Any, _: None) -> Any:
            n, tangent = jax.jvp(lambda n: MATRIX @ (n * jax.numpy.exp(r * (1 - n))), carry[:1], carry[1:])
            length = jax.numpy.linalg.norm(tangent)
            return (n, tangent / length), jax.numpy.log(length)

        return jax.lax.scan(step, (start, jax.numpy.full(NODES, NODES**-0.5)), length=generations)[1].mean()

    return jax.vmap(run)(rates, states)


def with_jax(r: Any, n: Any, generations: int) -> Any:
    return np.asarray(_jax(r, n, generations))


@njit(fastmath=True)
def scalar_numba(rates: Any, states: Any, generations: int) -> Any:
    exponents, larvae, change = np.zeros(len(rates)), np.empty(NODES), np.empty(NODES)
    for run, r in enumerate(rates):
        n, tangent, length = states[run].copy(), np.ones(NODES), NODES**0.5
        for _ in range(generations):
            for i in range(NODES):
                factor = np.exp(r * (1 - n[i]))
                larvae[i], change[i] = n[i] * factor, (1 - r * n[i]) * factor * tangent[i] / length
            for i in range(NODES):
                settled = moved = 0.0
                for j in range(NODES):
                    settled, moved = settled + MATRIX[i, j] * larvae[j], moved + MATRIX[i, j] * change[j]
                n[i], tangent[i] = settled, moved
            length = np.sqrt(np.dot(tangent, tangent))
            exponents[run] += np.log(length) / generations
    return exponents


@njit
def _mapping(n: Any, r: Any) -> Any:
    return MATRIX @ (n * np.exp(r[0] * (1 - n)))


@njit
def _jacobian(n: Any, r: Any, *_: Any) -> Any:
    return MATRIX * ((1 - r[0] * n) * np.exp(r[0] * (1 - n)))


def with_pynamicalsys(rates: Any, states: Any, generations: int) -> Any:
    system = DiscreteDynamicalSystem(
        mapping=_mapping, jacobian=_jacobian, system_dimension=NODES, number_of_parameters=1
    )
    return np.ravel([system.lyapunov(n, generations, [r], num_exponents=1) for r, n in zip(rates, states, strict=True)])


def _coast(generations: int, rates: Any, measures: dict[str, Any]) -> dict[str, Any]:
    parameters = {"growth": "ricker", "D": 800, "initial": {"uniform": [0, 2]}, "generations": generations}
    return {"model": "coastline", "parameters": parameters, "sweep": {"r": rates}, "measures": measures}


def main() -> None:
    # Only on a stable orbit do all starts give the same exponent.
    ours = metasweep.run(_coast(5000, [1.5], LARGEST), SCRATCH / "check")["largest"][0].as_py()
    for peer in batched_numpy, with_jax, scalar_numba, with_pynamicalsys:
        np.testing.assert_allclose(peer(np.array([1.5]), STARTS[:1], 5000), ours, atol=3e-3)

    def contender(peer: Peer, generations: int, at_once: int) -> Contender:
        return lambda: peer(RATES[:: RUNS // at_once].copy(), STARTS[:at_once], generations), at_once * generations

    peers = {"scalar numba": contender(scalar_numba, 2000, 32), "pynamicalsys": contender(with_pynamicalsys, 2000, 8)}
    for name, peer in ("NumPy", batched_numpy), ("JAX", with_jax):
        size, fastest = best((size, contender(peer, 256_000 // size, size)) for size in (32, 64, 128, 256))
        peers[f"{name}, {size} runs at once"] = fastest
    chain = {"replicates": 20, "model": "lattice", "sweep": {"kernel": ["normal", "laplace"], "sigma": [1, 3, 5, 7, 9]}}
    chain["parameters"] = {
        "growth": "bellows",
        "lambda": 7,
        "a": 1,
        "b": 4.8,
        "patches": 50,
        "generations": 20_000,
        "initial": {"uniform": [0, 4]},
    }
    own = {
        "metasweep": (end_to_end(_coast(10_000, RATES, LARGEST)), RUNS * 10_000),
        "metasweep, without the exponent": (end_to_end(_coast(10_000, RATES, {})), RUNS * 10_000),
        "Labra's chain of 50": (end_to_end(chain, measures=LARGEST), 200 * 20_000),
        "Labra's chain of 50, without the exponent": (end_to_end(chain), 200 * 20_000),
    }
    costs = race("The coastline and its largest exponent, in ns per run and generation", own | peers)
    with_exponent, without, chain_with, chain_without = (costs[name] for name in own)
    verdict("the exponent's cost over the plain coastline", with_exponent / without, at_most=2.5)
    verdict("the exponent's cost over the plain chain", chain_with / chain_without, at_most=2.5)
    verdict("against pynamicalsys", costs["pynamicalsys"] / with_exponent, at_least=5)
    against_fastest(costs, peers, 3)


if __name__ == "__main__":
    main()
