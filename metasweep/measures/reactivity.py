"""How an equilibrium answers a small disturbance: its resilience, reactivity and amplification."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from metasweep.kernels import streams
from metasweep.kernels.lanes import Array, to_runs
from metasweep.measures.base import Interval, Measure, Observer, Subject, Watched
from metasweep.measures.equilibria import NO_GROWTH, ScaledEquations, largest, rounded
from metasweep.measures.meaning import Meaning
from metasweep.settings import SettingError

# The cost grows as the cube.
MOST_NUMBERS = 200
_STARTS, _STEPS = 48, 60
# The envelope is followed in rounds of so many steps, up to so many rounds.
_AT_ONCE, _ROUNDS = 64, 400


class Reactivity(Measure):
    """At the equilibrium nearest the run's end: how fast a disturbance can grow at first, and how far.

    The definitions are those of Neubert and Caswell (1997), on the exact Jacobian J. Reactivity is the largest
    eigenvalue of (J + Jᵀ) / 2, resilience is minus the largest real part of J's, and the peak is the greatest norm of
    exp(Jt). In a map they are the logarithm of the largest singular value, minus that of the largest eigenvalue's
    modulus, and the greatest norm of a power of J.

    It misleads where variables have different units, since all but the resilience measure a disturbance by its
    length in the units as written; and on a run that ends on a cycle, far from the equilibrium that is described.
    """

    def columns(self) -> dict[str, pa.DataType]:
        numbers = dict.fromkeys(["", "_resilience", "_peak"], pa.float64())
        return numbers | {"_peak_time": self._time_type, "_state": pa.list_(pa.float64())}

    def meanings(self) -> dict[str, Meaning]:
        return {"_peak": Meaning(low=1), "_peak_time": Meaning(low=0)}

    def check(self, subject: Subject) -> None:
        if subject.outside is None:
            raise SettingError("type", "this measure needs a model whose equations are known")
        if causes := sorted(subject.outside - {"noise"}):
            raise SettingError("type", f"with {causes[0]} in the equations, there is no equilibrium to disturb")
        if subject.rates and subject.rates.lags:
            raise SettingError("type", "with a lag, a disturbance is a whole stretch of the past, and has no one size")
        if not subject.rates and "tangents" not in subject.signals:
            raise SettingError("type", subject.refusals["tangents"])
        if (size := subject.dimension or subject.patches or 0) > MOST_NUMBERS:
            raise SettingError("type", f"a state may have at most {MOST_NUMBERS} numbers here, not {size:,}")

    def memory(self, generations: int, patches: int) -> float:
        return 40 * _STARTS * patches**2

    def observer(self, watched: Watched) -> Observer:
        return _AtTheEnd(watched)


class Answer(NamedTuple):
    reactivity: float
    resilience: float
    peak: float = math.nan
    peak_time: float = math.nan
    doubt: str | None = None


def _norms(matrices: Array) -> Array:
    return np.asarray(np.linalg.norm(matrices, 2, axis=(-2, -1)))


def _powers(step: Array, start: Array) -> Array:
    """The start times each of the step's first powers."""
    powers = step[None]
    while len(powers) < _AT_ONCE:
        powers = np.concatenate([powers, powers @ powers[-1]])
    return np.asarray(powers @ start)


def _envelope(jacobian: Array, eigenvalues: Array, continuous: bool) -> Iterator[tuple[Array, Array]]:
    """Times, and the greatest amplification at each. A flow's steps grow, but stay within any swing that is left."""
    from scipy.linalg import expm

    time, reached = 0.0, np.eye(len(jacobian))
    for _ in range(_ROUNDS):
        length = 1.0
        if continuous:
            swing = np.abs(eigenvalues.imag[eigenvalues.real * time > -20]).max(initial=1e-300)
            length = min(max(0.02 / float(_norms(jacobian)), time / 16), 0.2 / swing)
        powers, times = _powers(expm(jacobian * length) if continuous else jacobian, reached), np.arange(_AT_ONCE) + 1
        yield time + length * times, _norms(powers)
        time, reached = time + length * _AT_ONCE, powers[-1]


def _between_steps(jacobian: Array, times: Array, sizes: Array) -> tuple[float, float]:
    """The highest peak. A swing has many of nearly one height, so each that could be the highest is located."""
    from scipy.linalg import expm
    from scipy.optimize import brentq

    def slope(time: float) -> float:
        direction = np.linalg.svd(expm(jacobian * time))[0][:, 0]
        return float(direction @ jacobian @ direction)

    peaks = [(float(sizes.max()), float(times[sizes.argmax()]))]
    is_peak = (sizes >= np.append(0, sizes[:-1])) & (sizes >= np.append(sizes[1:], np.inf))
    for index in np.flatnonzero(is_peak & (sizes > 0.99 * sizes.max()))[:100]:
        before, after = times[index - 1] if index else 1e-6 * times[1], times[index + 1]
        if slope(before) > 0 > slope(after):
            time = brentq(slope, before, after, xtol=1e-13 * after)
            peaks.append((float(_norms(expm(jacobian * time))), time))
    return max(peaks)


def _vanishing(jacobian: Array, reactivity: float) -> Answer:
    """Of a map whose eigenvalues are all zero, as with constant recruitment. Its powers end within its size."""
    sizes = [float(_norms(np.linalg.matrix_power(jacobian, power))) for power in range(len(jacobian))]
    doubt = "every disturbance vanishes altogether, so the resilience is infinite"
    return Answer(reactivity if jacobian.any() else math.nan, math.nan, max(sizes), int(np.argmax(sizes)), doubt)


def answer(jacobian: Array, continuous: bool) -> Answer:
    if not np.abs(jacobian).max() < 1e100:
        return Answer(math.nan, math.nan, doubt="a slope is infinite at the equilibrium")
    eigenvalues = np.linalg.eigvals(jacobian)
    if continuous:
        reactivity, growth = np.linalg.eigvalsh(jacobian + jacobian.T)[-1] / 2, eigenvalues.real.max()
    else:
        reactivity, growth = np.log([_norms(jacobian), largest(eigenvalues)])
    unit = largest(eigenvalues) if continuous else 1
    reactivity, growth = (own if abs(own) > 1e-13 * unit else 0.0 for own in (reactivity, growth))
    if growth == -math.inf:
        return _vanishing(jacobian, reactivity)
    if reactivity <= 0:
        return Answer(reactivity, -growth, 1.0, 0.0)
    if growth > -NO_GROWTH * unit * 1e-4:
        return Answer(reactivity, -growth, doubt="no peak, as the nearest equilibrium does not attract")
    times, sizes = np.zeros(1), np.ones(1)
    for later, amplified in _envelope(jacobian, eigenvalues, continuous):
        times, sizes = np.append(times, later), np.append(sizes, amplified)
        # Norms are submultiplicative, so once one is under 1, no later one can be the greatest.
        if amplified.min() <= 1:
            peak = _between_steps(jacobian, times, sizes) if continuous else (sizes.max(), times[sizes.argmax()])
            return Answer(reactivity, -growth, *peak)
    return Answer(reactivity, -growth, doubt="no peak, as a disturbance takes too long to fade")


def _nearest(equations: ScaledEquations, ends: Array) -> Array:
    """Newton's method from the end itself, and where that is not beside an equilibrium, from starts all about it."""
    roots = equations.roots(ends, _STEPS)
    found, patches = roots.states, ends.shape[1]
    if not len(far := np.flatnonzero(~(largest(found - ends) < 1e-4))):
        return found
    scatter = 2 * streams.uniform(streams.mix(np.arange(_STARTS)), patches) - 1
    reach = np.geomspace(0.05, 4, _STARTS // 2)[:, None]
    starts = np.concatenate(
        [ends[far, None] * np.exp(reach * scatter[::2]), ends[far, None] + reach * scatter[1::2]], 1
    )
    others = equations[np.repeat(far, _STARTS)].roots(starts.reshape(-1, patches), _STEPS).states
    others = np.concatenate([found[far, None], others.reshape(starts.shape)], axis=1)
    distances = np.linalg.norm((others - ends[far, None]) * equations.units[far, None], axis=2)
    # A run that has no negative abundances cannot be near an equilibrium that has.
    distances[(others < -1e-9).any(axis=2) & (ends[far, None] >= 0).all(axis=2)] *= 1e100
    found[far] = others[np.arange(len(far)), np.nan_to_num(distances, nan=np.inf).argmin(axis=1)]
    return found


class _AtTheEnd(Observer):
    def __init__(self, watched: Watched) -> None:
        self._watched, self._ends = watched, np.full((watched.runs, watched.patches), np.nan)

    def update(self, interval: Interval) -> None:
        if interval.end == self._watched.generations:
            self._ends = to_runs(interval.state, self._watched.runs).copy()

    def _equilibria(self, runs: Array) -> tuple[Array, Array]:
        """And the Jacobians there."""
        watched = self._watched
        assert watched.initial is not None
        sizes = np.maximum(np.abs(watched.initial), np.abs(self._ends))[runs]
        units = sizes.reshape(len(runs), len(watched.variables), -1).max(axis=2)
        units = np.repeat(np.where(units > 1e-200, units, 1.0), watched.patches // len(watched.variables), axis=1)
        equations = ScaledEquations(watched.probe, runs, units, watched.clock.continuous)
        states = _nearest(equations, self._ends[runs] / units)
        states = np.where(np.abs(states) < 1e-14, 0, states) * units
        jacobians = watched.probe.linear(runs, states).jacobian
        if watched.weights is not None:  # so that a length does not depend on where the nodes lie
            jacobians = jacobians * np.sqrt(watched.weights[:, None] / watched.weights)
        return states, jacobians

    def result(self) -> dict[str, Any]:
        watched, states = self._watched, np.full(self._ends.shape, np.nan)
        answers = [Answer(math.nan, math.nan, doubt="no equilibrium was found near the run's end")] * watched.runs
        with np.errstate(all="ignore"):
            if len(runs := np.flatnonzero(largest(self._ends) < 1e100)):
                states[runs], jacobians = self._equilibria(runs)
                known: dict[bytes, Answer] = {}  # replicates often share their equilibrium
                for run, jacobian in zip(runs.tolist(), jacobians, strict=True):
                    if not np.isnan(states[run, 0]):
                        if (key := jacobian.tobytes()) not in known:
                            known[key] = answer(jacobian, watched.clock.continuous)
                        answers[run] = known[key]
        numbers = rounded(np.array([own[:4] for own in answers], dtype=float)).T
        return dict(zip(["", "_resilience", "_peak", "_peak_time"], numbers, strict=True)) | {
            "_state": np.ma.masked_invalid(rounded(states)),
            "message": {run: own.doubt for run, own in enumerate(answers) if own.doubt},
        }
