"""A batch of runs of some differential equations, made ready for the engine."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from metasweep.engine.flow.past import STEPS_PER_LAG, chosen_step, shortest_of, steps_kept
from metasweep.engine.flow.system import Flow, Forcing, Schedule
from metasweep.kernels.lanes import Array
from metasweep.models.base import Batch
from metasweep.models.equations.setting_up import Numbers, Ranges, SetUp
from metasweep.models.ode.parameters import MOST_STEPS, USUAL_TOLERANCE
from metasweep.models.ode.reading import leaving
from metasweep.models.splitting import BadRuns
from metasweep.space.base import Kernel
from metasweep.space.operator import Operator

# With noise, unless a step is given. It is halved until it suits the interval, the lags and the correlation times.
USUAL_STEP, _LEAST_STEPS = 0.01, 8
_MOST_KEPT = 2**21

_POSITIVE = (lambda x: (x > 0) & np.isfinite(x)), "above 0"
_NOT_NEGATIVE = (lambda x: (x >= 0) & np.isfinite(x)), "0 or more"


def _refuse(bad: Array, key: tuple[str, ...], cause: str) -> None:
    if bad.any():
        raise BadRuns(dict.fromkeys(np.flatnonzero(bad), cause), key)


class FlowNumbers(Numbers):
    ranges: ClassVar[Ranges] = Numbers.ranges | {
        "dispersal": (_NOT_NEGATIVE[0], "a rate of 0 or more"),
        "lag": (_NOT_NEGATIVE[0], "0 or more, as the future is not known"),
        "correlation_time": (_POSITIVE[0], "above 0; leave it out for white noise"),
        "every": _POSITIVE,
        "first": _NOT_NEGATIVE,
    }

    def shortest_lag(self) -> Array:
        return shortest_of(self.lags.values(), len(self._batch))

    def steps(self) -> Array:
        """Each run's fixed step, or 0 if the tolerance has a say."""
        parameters, lag = self._batch.parameters, self.shortest_lag()
        rates, key = parameters.reading.rates, next(iter(self._reading.lag_places.values()), ())
        times = [self.at("noise", name, "correlation_time") for name in rates.coloured]
        is_tiny = parameters.duration / lag > MOST_STEPS / STEPS_PER_LAG
        _refuse(is_tiny, key, "this lag is too short to step through; make it 0")
        if parameters.step:
            _refuse(lag < parameters.step, ("step",), "the step must be no longer than the shortest lag")
            for time in times:
                _refuse(time < parameters.step, ("step",), "the step must be no longer than a correlation_time")
            return np.full(len(lag), parameters.step)
        if not rates.noisy:
            return np.zeros(len(lag))
        longest = np.minimum(lag, np.min([np.full(len(lag), parameters.interval), *times], axis=0) / _LEAST_STEPS)
        steps = np.ldexp(USUAL_STEP, np.minimum(np.frexp(longest / USUAL_STEP)[1] - 1, 0))
        _refuse(parameters.duration / steps > MOST_STEPS, ("noise",), f"the noise needs over {MOST_STEPS:.0e} steps")
        return np.asarray(steps)

    def usual_steps(self) -> Array:
        """The same, with the step that is chosen for lags; and 1, as a guess, without any."""
        fixed = self.steps()
        return np.where(fixed, fixed, chosen_step(self.shortest_lag()))

    def kept(self) -> Array:
        """The steps of its past that each run has room for."""
        if not self.lags:
            return np.zeros(len(self._batch))
        rows = len({own[1] for own in self._reading.lags}) * (self._batch.parameters.space.size or 1)
        kept = steps_kept(list(self.lags.values()), self.steps(), rows, self._batch.parameters.reading.rates.noisy)
        cause = f"the longest lag is over {_MOST_KEPT // 2:,} steps, which is more than can be kept; give a longer step"
        _refuse(kept > _MOST_KEPT * 1.01, next(iter(self._reading.lag_places.values())), cause)
        return kept

    def _is_zero(self) -> dict[str, Array]:
        """Of each source's sd, and each constant in the white noise, which can then vanish with a variable."""
        parameters = self._batch.parameters
        in_noise = {name: self.constants[name] for name in parameters.reading.rates.in_noise if name in self.constants}
        values = in_noise | {name: self.at("noise", name, "sd") for name in parameters.noise}
        return {name: own == 0 for name, own in values.items()}

    def zeros(self) -> frozenset[str]:
        return frozenset(name for name, is_zero in self._is_zero().items() if is_zero.all())

    def check(self) -> None:
        super().check()
        self.shapes()

    def shapes(self) -> Array:
        """Runs can share a batch where their steps agree, the room for their past, and their noise's zeros."""
        for key in self._batch.parameters.reading.pulses:
            too_many = self._batch.parameters.duration / self.at(*key, "every") > MOST_STEPS
            _refuse(too_many, (*key, "every"), f"this makes over {MOST_STEPS:.0e} pulses")
        return np.column_stack([self.steps(), self.kept(), *self._is_zero().values()])


class FlowSetUp(SetUp):
    _numbers: FlowNumbers

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch, FlowNumbers(batch))

    def _moving(self, name: str, kernel: Kernel) -> Operator:
        """Where all who leave go. The rate of leaving is in the equation."""
        return self._space.dispersal(kernel, np.ones(len(self._batch)), self._batch.replicate_streams)

    def _forcing(self, name: str, is_coloured: bool) -> Forcing:
        at = self._numbers.at
        time = at("noise", name, "correlation_time") if is_coloured else None
        return Forcing(self._noise_keys(name), at("noise", name, "sd"), at("noise", name, "synchrony"), time)

    def flow(self) -> Flow:
        parameters, numbers, setting = self._batch.parameters, self._numbers, self._setting()
        reading, rates = parameters.reading, parameters.reading.rates
        constants = {**setting.constants, **{leaving(name): numbers.at("dispersal", name) for name in reading.moving}}
        return Flow(
            rates,
            replace(setting, equations=rates.plain(rates.written.following), constants=constants),
            interval=parameters.interval,
            outputs=parameters.outputs,
            tolerance=USUAL_TOLERANCE if "tolerance" in parameters.unused() else parameters.tolerance,
            step=float(numbers.steps()[0]) or None,
            stiff=parameters.solver == "stiff",
            lags=numbers.lags,
            noise={name: self._forcing(name, name in rates.coloured) for name in (*rates.white, *rates.coloured)},
            pulses=tuple(Schedule(numbers.at(*key, "first"), numbers.at(*key, "every")) for key in reading.pulses),
            zeros=numbers.zeros(),
        )
