"""Typed equations against peers that are written for one model each: small systems, and two species on a grid."""

import logging
from functools import partial
from typing import Any

import jax
import numpy as np
from numba import njit
from pynamicalsys import DiscreteDynamicalSystem

import metasweep
from scripts.bench.timing import SCRATCH, Contender, against_fastest, best, end_to_end, race, verdict

LARGEST = {"largest": {"type": "lyapunov"}}
B, C_EL, C_EA, MU_L, MU_A = 10.45, 0.01731, 0.0131, 0.2, 0.96
BEETLES = {
    "equations": {
        "L": "b * A * exp(-c_el * L - c_ea * A)",
        "P": "(1 - mu_l) * L",
        "A": "P * exp(-c_pa * A) + (1 - mu_a) * A",
    },
    "initial": {"L": 250, "P": 5, "A": 100},
    **{"b": B, "c_el": C_EL, "c_ea": C_EA, "mu_l": MU_L, "mu_a": MU_A},
}
SIDE, HOSTS_MOVE, PARASITOIDS_MOVE = 30, 0.2, 0.89
HOSTS = {
    "equations": {"H": "2 * H * escaped", "P": "H * (1 - escaped)"},
    "terms": {"escaped": "exp(-P)"},
    "dispersal": {"H": HOSTS_MOVE, "P": PARASITOIDS_MOVE},
    **{"rows": SIDE, "columns": SIDE, "neighbours": 8, "boundary": "absorbing"},
    "initial": {"H": {"uniform": [1, 2]}, "P": {"uniform": [0, 1]}},
}


def _spec(parameters: dict[str, Any], generations: int, model: str = "map", **rest: Any) -> dict[str, Any]:
    return {"model": model, "parameters": parameters | {"generations": generations}, **rest}


@njit(fastmath=True)
def logistic_loop(rates: Any, generations: int, with_exponent: bool) -> Any:
    """Each run's mean, or its exponent."""
    results = np.empty(len(rates))
    for run, r in enumerate(rates):
        x, total = 0.3, 0.0
        for _ in range(generations):
            following = r * x * (1 - x)
            total += np.log(abs(r * (1 - 2 * x))) if with_exponent else following
            x = following
        results[run] = total / generations
    return results


def one_patch() -> None:
    rates, generations = np.linspace(3.6, 4, 2048), 500_000
    forms = {
        "map": ({"equations": {"x": "r * x * (1 - x)"}, "initial": 0.3}, "map"),
        "lattice": (
            {"growth": "logistic", "patches": 1, "kernel": "neighbours", "dispersal": 0, "initial": 0.3},
            "lattice",
        ),
    }
    for measures, length in ({}, generations), (LARGEST, generations // 2):
        contenders: dict[str, Contender] = {}
        for name, (parameters, model) in forms.items():
            spec = _spec(parameters, length, model, sweep={"r": rates}, measures=measures)
            ours = metasweep.run(spec, SCRATCH / "check", set={"r": [3.5]}, overwrite=True)[
                "largest" if measures else "mean"
            ]
            np.testing.assert_allclose(logistic_loop(np.array([3.5]), length, bool(measures)), ours, rtol=1e-6)
            contenders[name] = end_to_end(spec), len(rates) * length
        contenders["scalar numba"] = (
            partial(logistic_loop, rates[::8], length, bool(measures)),
            len(rates) // 8 * length,
        )
        costs = race(f"One logistic patch{' and its exponent' * bool(measures)}, in ns per step", contenders)
        for name in forms:
            verdict(f"{name} against the loop", costs["scalar numba"] / costs[name], at_least=2)


def _beetles(state: Any, change: Any, c_pa: Any, exp: Any) -> tuple[Any, Any]:
    (larvae, pupae, adults), (by_larvae, by_pupae, by_adults) = state, change
    laid, emerged = B * exp(-C_EL * larvae - C_EA * adults), exp(-c_pa * adults)
    following = laid * adults, (1 - MU_L) * larvae, pupae * emerged + (1 - MU_A) * adults
    changed = (
        laid * ((1 - C_EA * adults) * by_adults - C_EL * adults * by_larvae),
        (1 - MU_L) * by_larvae,
        emerged * (by_pupae - c_pa * pupae * by_adults) + (1 - MU_A) * by_adults,
    )
    return following, changed


_compiled_beetles = njit(fastmath=True, inline="always")(_beetles)


@njit(fastmath=True)
def beetles_loop(rates: Any, generations: int) -> Any:
    exponents = np.zeros(len(rates))
    for run, c_pa in enumerate(rates):
        state, change, total = (250.0, 5.0, 100.0), (0.6, 0.0, 0.8), 0.0
        for _ in range(generations):
            state, (x, y, z) = _compiled_beetles(state, change, c_pa, np.exp)
            square = x * x + y * y + z * z
            scale = 1 / np.sqrt(square)
            change, total = (x * scale, y * scale, z * scale), total + np.log(square)
        exponents[run] = total / 2 / generations
    return exponents


def _beetles_step(xp: Any, rates: Any, carry: Any) -> Any:
    state, (x, y, z) = _beetles(carry[0], carry[1], rates, xp.exp)
    length = xp.sqrt(x * x + y * y + z * z)
    return state, (x / length, y / length, z / length), carry[2] + xp.log(length)


def _beetles_start(xp: Any, runs: int) -> Any:
    one = xp.ones(runs)
    return (250 * one, 5 * one, 100 * one), (0.6 * one, 0 * one, 0.8 * one), 0 * one


def beetles_numpy(rates: Any, generations: int) -> Any:
    carry = _beetles_start(np, len(rates))
    for _ in range(generations):
        carry = _beetles_step(np, rates, carry)
    return carry[2] / generations


@partial(jax.jit, static_argnums=1)
def _beetles_jax(rates: Any, generations: int) -> Any:
    start = _beetles_start(jax.numpy, len(rates))
    return (
        jax.lax.fori_loop(0, generations, lambda _, own: _beetles_step(jax.numpy, rates, own), start)[2] / generations
    )


@njit
def _mapping(n: Any, c_pa: Any) -> Any:
    return np.array(_compiled_beetles((n[0], n[1], n[2]), (0.0, 0.0, 0.0), c_pa[0], np.exp)[0])


@njit
def _jacobian(n: Any, c_pa: Any, *_: Any) -> Any:
    laid, emerged = B * np.exp(-C_EL * n[0] - C_EA * n[2]), np.exp(-c_pa[0] * n[2])
    last = 0.0, emerged, 1 - MU_A - c_pa[0] * n[1] * emerged
    return np.array(((-C_EL * n[2] * laid, 0.0, laid * (1 - C_EA * n[2])), (1 - MU_L, 0.0, 0.0), last))


def beetles_pynamicalsys(rates: Any, generations: int) -> Any:
    system = DiscreteDynamicalSystem(mapping=_mapping, jacobian=_jacobian, system_dimension=3, number_of_parameters=1)
    return np.ravel([system.lyapunov([250.0, 5.0, 100.0], generations, [own], num_exponents=1) for own in rates])


def beetles() -> None:
    def beetles_jax(rates: Any, generations: int) -> Any:
        return np.asarray(_beetles_jax(rates, generations))

    def contender(peer: Any, runs: int, generations: int) -> Contender:
        return partial(peer, np.linspace(0.3, 0.45, runs), generations), runs * generations

    spec = _spec(BEETLES, 100_000, sweep={"c_pa": np.linspace(0.3, 0.45, 2048)}, measures=LARGEST)
    ours = metasweep.run(spec, SCRATCH / "check", set={"c_pa": [0.25]}, overwrite=True)["largest"]
    for peer in beetles_loop, beetles_numpy, beetles_jax, beetles_pynamicalsys:
        np.testing.assert_allclose(peer(np.array([0.25]), 20_000), ours, atol=1e-3)
    peers = {
        "scalar numba": contender(beetles_loop, 256, 20_000),
        "pynamicalsys": contender(beetles_pynamicalsys, 8, 20_000),
    }
    for name, peer in ("NumPy", beetles_numpy), ("JAX", beetles_jax):
        size, fastest = best((size, contender(peer, size, 2_000_000 // size)) for size in (128, 512, 2048))
        peers[f"{name}, {size} runs at once"] = fastest
    own = {"metasweep": (end_to_end(spec), 2048 * 100_000.0)}
    against_fastest(race("Flour beetles and their largest exponent, in ns per step", own | peers), peers, 3)


def _spread(xp: Any, n: Any, share: float) -> Any:
    """The sum over 3 × 3 patches is taken along one direction and then the other."""
    padded = xp.pad(n, ((0, 0), (1, 1), (1, 1)))
    across = padded[:, :, :-2] + padded[:, :, 1:-1] + padded[:, :, 2:]
    return (1 - share * 9 / 8) * n + share / 8 * (across[:, :-2] + across[:, 1:-1] + across[:, 2:])


def _hosts_step(xp: Any, state: Any) -> Any:
    escaped = state[0] * xp.exp(-state[1])
    return _spread(xp, 2 * escaped, HOSTS_MOVE), _spread(xp, state[0] - escaped, PARASITOIDS_MOVE)


def hosts_numpy(hosts: Any, parasitoids: Any, generations: int) -> Any:
    state = hosts, parasitoids
    for _ in range(generations):
        state = _hosts_step(np, state)
    return state[0].sum(axis=(1, 2))


@partial(jax.jit, static_argnums=2)
def _hosts_jax(hosts: Any, parasitoids: Any, generations: int) -> Any:
    state = jax.lax.fori_loop(0, generations, lambda _, own: _hosts_step(jax.numpy, own), (hosts, parasitoids))
    return state[0].sum(axis=(1, 2))


@njit(fastmath=True)
def hosts_loop(hosts: Any, parasitoids: Any, generations: int) -> Any:
    totals, born, hatched = np.empty(len(hosts)), np.zeros((SIDE + 2, SIDE + 2)), np.zeros((SIDE + 2, SIDE + 2))
    for run in range(len(hosts)):
        h, p = hosts[run].copy(), parasitoids[run].copy()
        for _ in range(generations):
            for i in range(SIDE):
                for j in range(SIDE):
                    escaped = h[i, j] * np.exp(-p[i, j])
                    born[i + 1, j + 1], hatched[i + 1, j + 1] = 2 * escaped, h[i, j] - escaped
            for source, target, share in (born, h, HOSTS_MOVE), (hatched, p, PARASITOIDS_MOVE):
                for i in range(SIDE):
                    up, here, down = source[i], source[i + 1], source[i + 2]
                    for j in range(SIDE):
                        around = (
                            up[j] + up[j + 1] + up[j + 2] + here[j] + here[j + 2] + down[j] + down[j + 1] + down[j + 2]
                        )
                        target[i, j] = (1 - share) * here[j + 1] + share / 8 * around
        totals[run] = h.sum()
    return totals


def hosts() -> None:
    def hosts_jax(*arguments: Any) -> Any:
        return np.asarray(_hosts_jax(*arguments))

    random = np.random.default_rng(0)
    starts = random.uniform(1, 2, (64, SIDE, SIDE)), random.uniform(0, 1, (64, SIDE, SIDE))
    given = {"initial": {"H": starts[0][0], "P": starts[1][0]}, "measures.hosts": {"type": "statistics", "of": "H"}}
    ours = metasweep.run(_spec(HOSTS, 15), SCRATCH / "check", set=given, overwrite=True)["hosts_final"]
    for peer in hosts_numpy, hosts_jax, hosts_loop:
        np.testing.assert_allclose(peer(starts[0][:1], starts[1][:1], 15), ours, rtol=1e-6)

    def contender(peer: Any, runs: int, generations: int) -> Contender:
        return partial(peer, starts[0][:runs], starts[1][:runs], generations), runs * generations * SIDE**2

    peers = {"fastmath numba": contender(hosts_loop, 8, 2000)}
    for name, peer in ("NumPy", hosts_numpy), ("JAX", hosts_jax):
        size, fastest = best((size, contender(peer, size, 8000 // size)) for size in (1, 4, 16, 64))
        peers[f"{name}, {size} runs at once"] = fastest
    own = {"metasweep": (end_to_end(_spec(HOSTS, 2000, replicates=256)), 256.0 * 2000 * SIDE**2)}
    against_fastest(race("Host and parasitoid on 30 × 30, in ns per patch and generation", own | peers), peers, 2)


def main() -> None:
    logging.disable(logging.WARNING)  # of the summaries, which are not read here
    one_patch()
    beetles()
    hosts()


if __name__ == "__main__":
    main()
