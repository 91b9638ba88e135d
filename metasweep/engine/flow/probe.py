"""What differential equations tell about a state that a run has reached, and about the rest of its course."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from metasweep.engine.cancelling import stop_if_cancelled
from metasweep.engine.flow.characteristic import linear_with_lags
from metasweep.engine.flow.locating import LEVEL
from metasweep.engine.flow.system import Flow
from metasweep.engine.following import Source
from metasweep.engine.linearizing import carried, linear
from metasweep.engine.refilling import refilled
from metasweep.formulas.rates import smooth
from metasweep.formulas.trees import TIME, Tree
from metasweep.kernels.lanes import Array, groups_for, to_runs
from metasweep.measures.base import Interval, Needs
from metasweep.measures.equilibria import NO_GROWTH
from metasweep.measures.located import Located
from metasweep.measures.probe import ATTRACTS, MOVES, NEUTRAL, REPELS, Linear, Probe
from metasweep.measures.stretching import Stretching

# Their cost grows as the cube. A larger state is judged by its series alone.
MOST_EIGENVALUES = 2000
# With lags, each number of the state brings a dozen more.
_MOST_ROWS_WITH_LAGS = 32
# Rest is confirmed only this close to an equilibrium, as a share of a variable's largest patch. A ghost has none.
_NEAR = 1e-6
_FEW = 1e-100
_IRREGULAR = 0.6180339887498949


def _verdict(state: Array, rates: Array, jacobian: Array, patches: int, interval: float) -> int:
    sizes = np.repeat(np.abs(state).reshape(-1, patches).max(axis=1), patches)
    # A few individuals can meet a whole harvest, or a whole supply, where none meet any.
    if (jumping := (state == _FEW) & (np.abs(rates) > _FEW**0.5)).any():
        if (rates[jumping] > 0).any() or jumping.all():
            return REPELS if (rates[jumping] > 0).any() else ATTRACTS
        state, sizes, rates, jacobian = (
            state[~jumping],
            sizes[~jumping],
            rates[~jumping],
            jacobian[~jumping][:, ~jumping],
        )
    if not (np.isfinite(rates).all() and np.abs(jacobian).max() < 1e250):
        # The slope of a root at zero says only which way a disturbance goes.
        return REPELS if (np.diag(jacobian) > 1e250).any() else NEUTRAL
    is_fast = np.abs(rates) > np.maximum(1e-3 * np.abs(jacobian) @ sizes, 1e-9 * sizes.max() / interval)
    if is_fast.any() and sizes.max() > _FEW:
        return MOVES
    eigenvalues = np.linalg.eigvals(jacobian)
    if abs(growth := eigenvalues.real.max()) <= NO_GROWTH * np.abs(eigenvalues).max():
        return NEUTRAL
    if growth > 0:
        return REPELS
    # Each variable is near its equilibrium in its own units, or is on its way to zero.
    away = np.linalg.solve(jacobian, rates)
    is_near = np.abs(away) <= _NEAR * sizes + 2 * _FEW
    is_fading = (np.abs(state - away) <= 1e-3 * np.abs(away)) & (np.abs(away) <= _NEAR * sizes.max())
    return ATTRACTS if (is_near | is_fading).all() else NEUTRAL


class FlowProbe(Probe):
    def __init__(self, flow: Flow, source: Callable[[Flow, Needs], Source]) -> None:
        self._flow, self._source, self.tolerance = flow, source, 0.0 if flow.rates.noisy else flow.tolerance
        self.exact = flow.rates.autonomous and flow.setting.visible <= MOST_EIGENVALUES
        self.why_no_exponents = flow.why_no_exponents
        self._undying: dict[int, bool] = {}

    @property
    def has_equilibria(self) -> bool:
        return not self._flow.rates.forcing

    def verdicts(self, runs: Array, cycles: Array, generation: int) -> Array:
        if not self.exact:
            verdicts, empty = super().verdicts(runs, cycles, generation), ~cycles.any(axis=(1, 2))
            verdicts[empty] = np.where(self.cannot_die(runs[empty]), REPELS, NEUTRAL)
            return verdicts
        states, found = cycles.mean(axis=1), []
        if smooth(self._flow.rates).jumps_with_state:
            states[states == 0] = _FEW
        for state, (rates, answers) in zip(
            states, carried(self._flow.setting, runs, states, np.eye(states.shape[1])), strict=True
        ):
            stop_if_cancelled()
            found.append(_verdict(state, rates, answers.T, self._flow.setting.patches, self._flow.interval))
        return np.array(found, dtype=np.int64)

    def linear(self, runs: Array, states: Array) -> Linear:
        if self._flow.lags:
            return linear_with_lags(self._flow, runs, states)
        return linear(self._flow.without_noise, runs, states, of_rates=True)

    def recovers(self, runs: Array) -> Array:
        return np.asarray(self.verdicts(runs, np.zeros((len(runs), 1, self._flow.setting.visible)), 0) == REPELS)

    def cannot_die(self, runs: Array) -> Array:
        """A lag drives a crash on, however few are left. If all were there and the rare grow, that is a trough."""
        flow, rows = self._flow, self._flow.setting.visible
        can_tell = flow.lags and self.has_equilibria and rows <= _MOST_ROWS_WITH_LAGS
        if not can_tell or smooth(flow.rates).jumps_with_state:
            return super().cannot_die(runs)
        for run in set(runs.tolist()) - self._undying.keys():
            stop_if_cancelled()
            (matrix,) = linear_with_lags(flow, np.array([run]), np.zeros((1, rows))).jacobian
            growth = np.linalg.eigvals(matrix).real.max() if np.isfinite(matrix).all() else 0
            all_there = flow.setting.initial[run].any(axis=1).all()
            self._undying[run] = all_there and growth > NO_GROWTH * np.abs(matrix).max()
        return np.array([self._undying[run] for run in runs.tolist()], dtype=bool)

    def noisy(self, runs: Array) -> Array:
        return np.full(len(runs), not self._flow.rates.autonomous)

    def returns(self, runs: Array, generation: int) -> Array:
        """The empty state is tried as a map's is, at times that keep step with no season."""
        flow, found = self._flow, np.zeros(len(runs), dtype=bool)
        names: dict[str, Tree] = {TIME: ("*", TIME, flow.interval * _IRREGULAR)}
        names |= {name: float(name not in flow.zeros) for name in flow.noise}
        for own in flow.maps:
            dynamics = replace(flow.setting, equations=own.with_values(names), lags=dict.fromkeys(flow.lags, 0))
            found |= refilled(dynamics, runs, int(generation / _IRREGULAR) + 1, 2**16)
        return found

    def _again(self, flow: Flow, runs: Array, needs: Needs, outputs: int) -> Iterator[Interval]:
        source, done = self._source(flow, needs), 0
        source.keep((source.runs >= 0) & np.isin(source.runs, runs))
        while done < outputs:
            stop_if_cancelled()
            yield (interval := source.advance(outputs - done))
            done = interval.end

    def located(self, runs: Array, wanted: Located, levels: Array | None = None) -> Array:
        flow = self._flow
        setting = (
            replace(flow.setting, constants={**flow.setting.constants, LEVEL: levels})
            if levels is not None
            else flow.setting
        )
        (last,) = deque(self._again(replace(flow, setting=setting), runs, Needs(located=(wanted,)), flow.outputs), 1)
        return to_runs(last.located[wanted], len(runs))

    def _from(self, runs: Array, states: Array) -> Flow:
        initial = np.array(self._flow.setting.initial)
        initial[runs] = states.reshape(len(runs), *initial.shape[1:])
        return replace(self._flow, setting=replace(self._flow.setting, initial=initial))

    def restarted(self, runs: Array, states: Array) -> Probe:
        return FlowProbe(self._from(runs, states), self._source)

    def lags(self, runs: Array) -> Array:
        return np.asarray(self._flow.longest_lags[runs])

    def states_from(self, runs: Array, states: Array) -> Iterator[Interval]:
        return self._again(self._from(runs, states), runs, Needs(states=True), self._flow.outputs)

    def repelling(self, runs: Array, states: Array) -> Array:
        flow = self._flow
        if not flow.rates.autonomous or flow.why_no_exponents:
            return super().repelling(runs, states)
        stretching = Stretching(groups_for(len(runs)), 1, 0, outputs := max(flow.outputs // 2, 3))
        for interval in self._again(self._from(runs, states), runs, Needs(tangents=1), outputs):
            stretching.update(interval)
        return np.asarray(stretching.signs(len(runs))[:, 0] > 0)
