"""Any differential equations, from their formulas."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np
import pyarrow as pa

from metasweep.engine.flow.polynomials import TERMS
from metasweep.engine.flow.system import Flow, why_no_exponents
from metasweep.formulas.noise_bounds import NoiseBounds
from metasweep.kernels.lanes import Array
from metasweep.measures.base import Measure, Subject
from metasweep.measures.clock import Clock
from metasweep.models.base import Batch, Columns, outside
from metasweep.models.equations.setting_up import Numbers
from metasweep.models.equations.typed import NOISE_COST, TypedModel, one_run
from metasweep.models.equations.uniform_state import leading_eigenvalues, why_not_uniform
from metasweep.models.flows import FlowModel
from metasweep.models.ode.parameters import FINEST, OdeParameters
from metasweep.models.ode.setting_up import FlowNumbers, FlowSetUp
from metasweep.models.splitting import simulate_apart

# SciPy's step costs as much as this many compiled ones.
_IN_PYTHON = 2000


class Ode(TypedModel, FlowModel):
    parameters = OdeParameters
    numbers: ClassVar[type[Numbers]] = FlowNumbers
    corrections = ()

    def _numbers(self, parameters: OdeParameters) -> FlowNumbers:
        return FlowNumbers(one_run(parameters))

    def columns(self, parameters: OdeParameters) -> dict[str, pa.DataType]:
        return super().columns(parameters) | {"last_generation": pa.float64()}

    def in_continuous_time(self, measure_type: str) -> bool:
        return True

    def releases_the_gil(self, parameters: OdeParameters) -> bool:
        return parameters.solver != "stiff"

    def notes(self, extremes: Sequence[OdeParameters]) -> list[str]:
        notes, chosen = super().notes(extremes), [own for own in extremes if not own.step]
        if noisy := [own for own in chosen if own.reading.rates.noisy]:
            shortest, steps = self._steps_of(noisy)
            notes.append(f"the noise has {steps}; check a result with step: {shortest / 2!r}")
        if lagging := [own for own in chosen if own.reading.rates.lags and not own.reading.rates.noisy]:
            # A given step is split only for gross errors, so half of this one could be coarser than what it checks.
            finer = max(min(own.tolerance for own in lagging) / 100, FINEST)
            split = f"which is split where its error nears the tolerance; check a result with tolerance: {finer:g}"
            notes.append(f"the lags have {self._steps_of(lagging)[1]}, {split}")
        white = [own for own in extremes if own.reading.rates.white]
        bounds = [NoiseBounds(own.reading.rates, self._numbers(own).zeros()) for own in white]
        if unbounded := ", ".join(dict.fromkeys(name for own in bounds for name in own.unbounded())):
            notes.append(f"the noise of {unbounded} does not vanish at zero, and can make negative values")
        if sticky := ", ".join(dict.fromkeys(name for own in bounds for name in own.frequencies())):
            advice = "if it should come back from there, write the equation for its logit"
            notes.append(f"within 1e-16 of its ceiling, {sticky} is rounded to it and can stick; {advice}")
        return notes

    def _steps_of(self, extremes: list[OdeParameters]) -> tuple[float, str]:
        """The shortest that is chosen, and all of them in words."""
        steps = [float(self._numbers(own).usual_steps()[0]) for own in extremes]
        if len({bool(np.isinf(self._numbers(own).shortest_lag()[0])) for own in extremes}) > 1:
            # The shortest lag above 0 lies somewhere between the ends of its range.
            return min(steps), f"a fixed step of at most {max(steps)!r}, by the run"
        further = f" to {max(steps)!r}, by the run" * (max(steps) > min(steps))
        return min(steps), f"a fixed step of {min(steps)!r}{further}"

    def subject(self, parameters: OdeParameters) -> Subject:
        reading, size = parameters.reading, parameters.space.size
        refusals, rates = {}, reading.rates
        varying = "equations without lags and pulses" if rates.lags or rates.pulses else None
        if needed := varying or why_not_uniform(parameters, size * len(parameters.equations)):
            refusals["linearization"] = f"this measure needs {needed}"
        if cause := why_no_exponents(reading.rates, parameters.solver == "stiff"):
            refusals["tangents"] = f"this measure needs the variational equations, but {cause}"
        return Subject(
            frozenset({"series", "tangents", "linearization"} - refusals.keys()),
            parameters.outputs,
            size,
            scope=reading.scope,
            dimension=size * len(parameters.equations),
            refusals=refusals,
            clock=Clock(parameters.interval, continuous=True),
            rates=rates,
            outside=outside(rates.parts, rates.noisy, bool(rates.pulses)),
        )

    def multiplies(self, parameters: OdeParameters) -> float:
        moving = sum(cost for cost, _ in self._kernel_costs(parameters))
        return self._formula_cost(parameters) + moving + NOISE_COST / 10 * len(parameters.noise)

    def steps(self, parameters: OdeParameters) -> float:
        step = self._numbers(parameters).usual_steps()[0]
        share = _IN_PYTHON if parameters.solver == "stiff" else 0.25 if parameters.reading.rates.noisy else 1
        return float(parameters.duration / step * share)

    def memory(self, parameters: OdeParameters, measures: Mapping[str, Measure]) -> float:
        lagged = len({variable for variable, _ in parameters.reading.rates.lags})
        floats = (
            self._numbers(parameters).kept()[0] * TERMS * lagged + 32 * len(parameters.noise)
        ) * parameters.space.size
        return float(super().memory(parameters, measures) + self._setting_bytes(parameters) + 8 * floats)

    def flow(self, batch: Batch) -> Flow:
        return FlowSetUp(batch).flow()

    def linearization(self, batch: Batch) -> Callable[[], Array]:
        return lambda: leading_eigenvalues(self.flow(batch).without_noise, batch.parameters, of_rates=True)

    def simulate(self, batch: Batch, measures: Mapping[str, Measure]) -> Columns:
        together = super().simulate
        return simulate_apart(batch, lambda own: FlowNumbers(own).shapes(), lambda own: together(own, measures))
