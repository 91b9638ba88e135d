"""The equilibrium of some equations in which all patches are alike, and its eigenvalues for each spatial wave."""

from collections.abc import Callable
from typing import Any

import numpy as np

from metasweep.engine.dynamics import Dynamics
from metasweep.engine.linearizing import carried
from metasweep.formulas.evaluating import with_slopes
from metasweep.formulas.scope import EXTENT, NEIGHBOURS, PLACES
from metasweep.formulas.trees import TIME, Label, Tree, rebuilt
from metasweep.kernels import streams
from metasweep.kernels.lanes import Array
from metasweep.models.equations.parameters import EquationParameters
from metasweep.models.lattice.equilibria import largest_equilibrium
from metasweep.space.grid import Grid

# Variables, and generations of their past. Every wave has a matrix of this size.
_MOST_BLOCKS, _MOST_ENTRIES = 100, 2e7
_STARTS, _STEPS, _ENTRIES_AT_ONCE = 96, 60, 2_000_000
# Some starts are first simulated for this long, which sorts out who persists among many species.
_GENERATIONS = 200

# From states (runs, k, variables) to the next ones, and their Jacobians (runs, k, variables, variables).
Step = Callable[[Array], tuple[Array, Array]]


def why_not_uniform(parameters: EquationParameters, dimension: int) -> str | None:
    reading, space = parameters.reading, parameters.space
    parts = reading.equations.parts
    used = {part[0] for part in parts if isinstance(part, tuple)}
    if space.given and not (space.shape and parameters.boundary == "periodic"):
        return "one patch, or a chain or grid with periodic edges"
    if any(name in parts for name in (*parameters.habitat, *PLACES.values())) or used & {"at", "least", "most"}:
        return "patches that are all alike"
    if "draw" in used or TIME in parts:
        return "equations without draws and without t"
    if (blocks := dimension // space.size) > _MOST_BLOCKS or blocks * dimension > _MOST_ENTRIES:
        return f"a smaller state, with at most {_MOST_BLOCKS} variables and generations of lag"
    return None


def _in_one_patch(dynamics: Dynamics, neighbours: int, runs: Array) -> Step:
    """Where all patches are alike, dispersal changes nothing, and the past is the present. Noise is left out."""

    def alike(part: Any) -> Any:
        match part:
            case ("operate", x, label) if label != Label(NEIGHBOURS):
                return x
            case ("operate" | "sum" as link, x, *_):
                return "*", float(neighbours if link == "operate" else dynamics.patches), x
            case ("lag", x, _):
                return x
        return float(dynamics.patches) if part == EXTENT else 0.0 if part in dynamics.noise else part

    equations, names = dynamics.equations, dynamics.equations.variables
    terms = {name: rebuilt(tree, alike) for name, tree in equations.vocabulary.terms}
    trees: list[Tree] = [rebuilt(tree, alike) for tree in equations.following]
    constants = {name: own[runs] for name, own in dynamics.constants.items()}

    def step(states: Array) -> tuple[Array, Array]:
        values = constants | dict(zip(names, states.transpose(2, 0, 1), strict=True))
        each = np.array([with_slopes(tree, values, names, len(runs), terms) for tree in trees])
        return each[:, 0].transpose(1, 2, 0), each[:, 1:].transpose(2, 3, 0, 1)

    return step


def _as_map(rates: Step) -> Step:
    """A short step of Euler's. It has the same equilibria and invaders, and keeps what is positive so."""

    def step(states: Array) -> tuple[Array, Array]:
        change, jacobian = rates(states)
        units = np.where(states == 0, np.inf, np.abs(states))
        pace = (np.abs(change) + np.abs(jacobian * states[:, :, None]).sum(axis=3)) / units
        pace = (pace + np.abs(np.diagonal(jacobian, axis1=2, axis2=3))).max(axis=2, keepdims=True)
        length = 0.5 / np.where(pace > 0, pace, 1)
        return states + length * change, np.eye(states.shape[2]) + length[..., None] * jacobian

    return step


def _newton(step: Step, states: Array, logarithmic: bool) -> Array:
    """NaN where it does not converge. In logarithms it reaches further, and a variable at 0 stays there."""
    identity, absent = np.eye(states.shape[2]), states == 0
    for _ in range(_STEPS):
        following, jacobian = step(states)
        if logarithmic:
            residual = np.where(absent, 0, np.log(following / states))
            jacobian = jacobian * states[:, :, None] / following[..., None]
            slopes = np.where(absent[..., None] | absent[:, :, None], 0, jacobian) - identity
        else:
            residual, slopes = following - states, jacobian - identity
        sound = np.isfinite(slopes).all(axis=(2, 3)) & np.isfinite(residual).all(axis=2)
        slopes[~sound] = identity
        slopes[np.linalg.det(slopes) == 0] = identity
        move = np.linalg.solve(slopes, -np.nan_to_num(residual, nan=-1, posinf=1, neginf=-1)[..., None])[..., 0]
        if logarithmic:
            states = states * np.exp(move / np.maximum(np.abs(move).max(axis=2, keepdims=True) / 2, 1))
        else:
            negligible = np.abs(states + move) < 1e-14 * np.abs(states).max(axis=2, keepdims=True)
            states = np.where(negligible, 0, states + move)
    unchanged = np.abs(step(states)[0] - states) <= 1e-11 * np.abs(states)
    # Where growth only nears 1 as an abundance nears zero or infinity, the steps never shrink.
    arrived = np.abs(move) <= 1e-6 * (1 if logarithmic else np.abs(states).max(axis=2, keepdims=True))
    found = (unchanged & arrived).all(axis=2)
    return np.where(found[..., None], states, np.nan)


def _starts(variables: int) -> Array:
    """Of all sizes with every variable present, and then with each choice of them absent, or a sample of those."""
    scatter = streams.uniform(streams.mix(np.arange(_STARTS)), variables) - 0.5
    whole = np.vstack([np.exp2(np.linspace(-12, 28, _STARTS)[:, None] + 12 * scatter), np.ones(variables)])
    if 2**variables <= _STARTS:
        present = (np.arange(2**variables - 1)[:, None] >> np.arange(variables)) & 1
    else:
        present = np.vstack([1 - np.eye(variables), scatter > -0.25])
    return np.vstack([whole, *(size * present for size in (2.0**-6, 1.0, 2.0**10))])


def _invaded(step: Step, states: Array) -> Array:
    """Whether the variables that are absent would grow from rare."""
    absent = states == 0
    rare = np.where(absent[..., None] & absent[:, :, None], step(states)[1], 0)
    return np.asarray(np.abs(np.linalg.eigvals(np.nan_to_num(rare))).max(axis=2) > 1 + 1e-12)


def _fullest_equilibrium(step: Step, runs: int, starts: Array) -> Array:
    """The best cannot be invaded; then has no negative values; then has the most variables present; then is largest."""
    starts = np.broadcast_to(starts, (runs, *starts.shape))
    settled = starts[:, : _STARTS + 1 : 8]
    with np.errstate(all="ignore"):
        for _ in range(_GENERATIONS):
            settled = step(settled)[0]
        plain = np.concatenate([starts[:, : _STARTS + 1], settled], axis=1)
        found = np.concatenate([_newton(step, starts, True), _newton(step, plain, False)], axis=1)
        closed = ~_invaded(step, found)
    size, present = np.nan_to_num(found.sum(axis=2)), (found > 0).sum(axis=2)
    ranks = size, present, (found >= 0).all(axis=2), closed, ~np.isnan(found[..., 0])
    return np.asarray(found[np.arange(runs), np.lexsort(ranks)[:, -1]])


def _equilibria(dynamics: Dynamics, neighbours: int, runs: Array, of_rates: bool) -> Array:
    if (variables := len(dynamics.equations.variables)) > 1:
        starts = _starts(variables)
        parts = np.array_split(runs, min(len(runs), 1 + len(runs) * starts.size * variables // _ENTRIES_AT_ONCE))
        steps = ((_in_one_patch(dynamics, neighbours, own), len(own)) for own in parts)
        return np.vstack(
            [_fullest_equilibrium(_as_map(step) if of_rates else step, count, starts) for step, count in steps]
        )
    step = _in_one_patch(dynamics, neighbours, runs)

    def change(n: Array) -> tuple[Array, Array]:
        following, jacobian = step(n[..., None])
        return following[..., 0] - n * (not of_rates), jacobian[..., 0, 0] - (not of_rates)

    with np.errstate(all="ignore"):
        return largest_equilibrium(change, len(runs))


def leading_eigenvalues(dynamics: Dynamics, parameters: EquationParameters, of_rates: bool = False) -> Array:
    """The largest modulus, or `of_rates` the largest real part. Shaped (runs, 1); NaN where no equilibrium is found."""
    shape, patches = parameters.space.shape or (1, 1), dynamics.patches
    neighbours = space.geometry.neighbour_count if isinstance(space := parameters.space, Grid) else 0
    # Replicates share their equilibrium.
    constants = np.column_stack([np.zeros(len(dynamics.streams)), *dynamics.constants.values()])
    _, distinct, of_run = np.unique(constants, axis=0, return_index=True, return_inverse=True)
    states = _equilibria(dynamics, neighbours, distinct, of_rates)[of_run.ravel()]
    blocks, leading = dynamics.dimension // patches, np.full((len(states), 1), np.nan)
    impulses = np.zeros((blocks, dynamics.dimension))
    impulses[np.arange(blocks), np.arange(blocks) * patches] = 1
    answers = carried(dynamics, np.arange(len(states)), np.repeat(states, patches, axis=1), impulses)
    for run, (_, response) in enumerate(answers):
        # Each wave's matrix is the transform of the answers to a change in the first patch.
        waves = np.fft.rfft2(response.reshape(blocks, blocks, *shape)).real.reshape(blocks, blocks, -1).T
        if np.isfinite(waves).all() and np.isfinite(states[run]).all():
            eigenvalues = np.linalg.eigvals(waves)
            # A real part that is rounding, as at a centre, has no sign.
            parts = np.where(np.abs(eigenvalues.real) > 1e-13 * np.abs(eigenvalues).max(), eigenvalues.real, 0)
            leading[run] = float(f"{(parts if of_rates else np.abs(eigenvalues)).max():.12g}")
    return leading
