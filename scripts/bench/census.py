"""The attractor census on the ring of 20. Every contender has the same starts and the same stopping rule."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from numba import njit
from pynamicalsys import DiscreteDynamicalSystem

import metasweep
from metasweep.models.initial import initial_states
from metasweep.spec.runs import stream_runs
from metasweep.spec.spec import load_spec
from scripts.bench.timing import SCRATCH, Contender, against_fastest, best, end_to_end, race, shipped, verdict

LAMBDA, ALPHA, DISPERSAL, TOLERANCE, PATCHES = 9.974182454814718, 0.9, 0.05, 1e-10, 20
_NEXT = np.roll(np.eye(PATCHES), 1, 0) + np.roll(np.eye(PATCHES), -1, 0)
CROWD, SPREAD = np.eye(PATCHES) + ALPHA * _NEXT, LAMBDA * ((1 - DISPERSAL) * np.eye(PATCHES) + DISPERSAL / 2 * _NEXT)

# A peer takes starts (runs, patches), and gives the settled states.
Peer = Callable[[Any], Any]


def batched_numpy(starts: Any) -> Any:
    """Settled runs leave the batch once there are enough of them to pay for the copy."""
    n, runs, settled = starts.T.copy(), np.arange(len(starts)), np.empty_like(starts)
    going = np.ones(len(runs), dtype=bool)
    while len(runs):
        work = CROWD @ n
        work += 1
        after = SPREAD @ np.divide(n, work, out=work)
        resting = going & (np.abs(np.subtract(after, n, out=work), out=work).max(axis=0) <= TOLERANCE)
        n = after
        if resting.any():
            settled[runs[resting]] = n[:, resting].T
            going &= ~resting
            if going.mean() < 0.9:
                n, runs, going = np.ascontiguousarray(n[:, going]), runs[going], going[going]
    return settled


@jax.jit
def _jax_steps(states: Any, resting: Any) -> Any:
    def run(n: Any, done: Any) -> Any:
        def step(carry: Any, _: None) -> Any:
            n, done = carry
            after = SPREAD @ (n / (1 + CROWD @ n))
            return (jax.numpy.where(done, n, after), done | (jax.numpy.abs(after - n).max() <= TOLERANCE)), None

        return jax.lax.scan(step, (n, done), length=32)[0]

    return jax.vmap(run)(states, resting)


def with_jax(starts: Any, width: int) -> Any:
    """Shapes must stay fixed, so a settled run's place goes to the next start."""
    settled, runs, following = np.empty_like(starts), np.arange(width), width
    n, resting = starts[:width].copy(), np.zeros(width, dtype=bool)
    while not resting.all():
        n, resting = map(np.array, _jax_steps(n, resting))
        settled[runs[resting]] = n[resting]
        free = np.flatnonzero(resting)[: len(starts) - following]
        runs[free], following = following + np.arange(len(free)), following + len(free)
        n[free], resting[free] = starts[runs[free]], False
    return settled


@njit(error_model="numpy", fastmath=True)
def scalar_numba(starts: Any) -> Any:
    settled, n, grown = np.empty_like(starts), np.empty(PATCHES + 2), np.empty(PATCHES + 2)
    for run in range(len(starts)):
        n[1:-1], moving = starts[run], 1
        while moving:
            n[0], n[-1] = n[-2], n[1]
            for i in range(1, PATCHES + 1):
                grown[i] = LAMBDA * n[i] / (1 + n[i] + ALPHA * (n[i - 1] + n[i + 1]))
            grown[0], grown[-1], moving = grown[-2], grown[1], 0
            for i in range(1, PATCHES + 1):
                after = (1 - DISPERSAL) * grown[i] + DISPERSAL / 2 * (grown[i - 1] + grown[i + 1])
                moving += abs(after - n[i]) > TOLERANCE
                n[i] = after
        settled[run] = n[1:-1]
    return settled


@njit
def _mapping(n: Any, _: Any) -> Any:
    return SPREAD @ (n / (1 + CROWD @ n))


def with_pynamicalsys(starts: Any) -> Any:
    system, settled = DiscreteDynamicalSystem(mapping=_mapping, system_dimension=PATCHES, number_of_parameters=1), []
    for n in starts:
        while not (
            resting := np.abs(np.diff(path := system.trajectory(n, 128, [0.0]), axis=0)).max(axis=1) <= TOLERANCE
        ).any():
            n = path[-1]
        settled.append(path[resting.argmax() + 1])
    return np.array(settled)


def main() -> None:
    spec = shipped("doebeli2003-ring")
    batch = next(stream_runs(load_spec(spec, {"replicates": 30_000}))).batch
    starts = initial_states(batch.parameters.initial, batch.streams, PATCHES)

    def contender(peer: Peer, runs: int, at_once: int | None = None) -> Contender:
        size = at_once or runs
        return lambda: np.vstack([peer(starts[start : start + size]) for start in range(0, runs, size)]), runs

    numpy_size, numpy_best = best((size, contender(batched_numpy, 10_000, size)) for size in (500, 1000, 2500, 10_000))
    jax_size, jax_best = best((size, contender(partial(with_jax, width=size), 10_000)) for size in (128, 512, 2048))
    numpy_name = f"NumPy, {numpy_size} runs at once"
    peers = {numpy_name: numpy_best, f"JAX, {jax_size} runs at once": jax_best}
    peers |= {"scalar numba": contender(scalar_numba, 10_000), "pynamicalsys": contender(with_pynamicalsys, 1000)}
    ours = metasweep.run(spec, SCRATCH / "check", set={"replicates": 1000})["settled_state"].to_pylist()
    for work, _ in peers.values():
        np.testing.assert_allclose(work()[:1000], ours, atol=1e-7)
    own = {"metasweep": (end_to_end(spec, replicates=30_000), 30_000.0)}
    costs = race("The census on the ring of 20, in µs per start", own | peers, scale=1e6)
    verdict("against batched NumPy", costs[numpy_name] / costs["metasweep"], at_least=3)
    against_fastest(costs, peers, 3)


if __name__ == "__main__":
    main()
