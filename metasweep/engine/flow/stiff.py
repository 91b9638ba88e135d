"""Stiff equations, by SciPy's Radau IIA of order 5, on the compiled rates and their exact Jacobian.

It takes the steps, one run at a time. Switches, pulses, outputs and measures are as for any other step.
"""

import math
import warnings
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import Radau

from metasweep.engine.cancelling import stop_if_cancelled
from metasweep.engine.flow import control as c
from metasweep.engine.flow.jacobian import AT_ONCE, Jacobian
from metasweep.engine.flow.judging import NOISE
from metasweep.engine.flow.methods import RungeKutta
from metasweep.engine.flow.polynomials import TERMS
from metasweep.engine.flow.workspace import Workspace
from metasweep.kernels.cache import kernel
from metasweep.kernels.instructions import Operand, perform, program_of
from metasweep.kernels.lanes import Array, aligned
from metasweep.kernels.target import LANES

# Each row is solved for in units of its own size, which are renewed when that has changed by more than these factors.
_SHRUNK, _GROWN, _ABSOLUTE = 1 / 16, 1024, 1 / 64
# A front's edge is followed down to this share of its variable's largest patch.
_FAINTEST = 1e-40
_WINDOW = 4096


@kernel
def _perform(program: Array, group: int, steps: int) -> None:
    for step in range(steps):
        perform(program, group, group + 1, step, 0)


class _Compiled:
    """The rates of one lane, for Python."""

    def __init__(self, work: Workspace, method: RungeKutta) -> None:
        assembler, target = method.assembler, method.rates.row(work.rows)
        self.work, self.group, self.lane = work, 0, 0
        self._rates = program_of(work.evaluating(assembler, work.seen, target))
        self._slopes = program_of(work.evaluating(assembler, work.seen, target, slopes=True))
        self._vectors = aligned(1, AT_ONCE, work.rows, LANES)
        assembler.given["vector"] = Operand.of(self._vectors, per_step=True)._replace(per_group=0)
        self._carry = program_of(assembler.instructions(assembler.dynamics.stages(slopes=True).carry))
        self._seen = work.memory.scratch_array("seen")
        self._stages = work.memory.scratch_array("roundings and rates").reshape(-1, work.rows, LANES)
        self._held = [work.memory.scratch_array(("rates", name)) for name in method.board.held]

    def choose(self, group: int, lane: int) -> None:
        self.group, self.lane = group, lane
        self.control, self.state = self.work.controls[group, :, lane], self.work.states[group, :, lane]
        self.rounding, self.first_rate = self._stages[0, :, lane], self._stages[1, :, lane]

    @property
    def switches(self) -> list[bytes]:
        return [own[:, self.lane].tobytes() for own in self._held]

    def rates(self, time: float, state: Array, slopes: bool = False) -> Array:
        self.control[c.CLOCK], self._seen[:, self.lane] = time, state
        _perform(self._slopes if slopes else self._rates, self.group, 1)
        return np.asarray(self._stages[2, :, self.lane])

    def carry(self, changes: Array) -> Array:
        self._vectors[0, : len(changes)] = changes[..., None]
        _perform(self._carry, self.group, len(changes))
        return np.array(self._vectors[0, : len(changes), :, self.lane])


class _Run:
    """Rows that are empty or at the floor sleep, and are left out. So no rounding in a linear solve can seed them."""

    def __init__(self, own: _Compiled) -> None:
        self._own, rows = own, own.work.rows
        own.rates(0.0, np.linspace(0.4, 0.6, rows), slopes=True)
        self._jacobian, self._diagonal = Jacobian(rows, own.carry), np.zeros(rows)
        self._length, self._steps, self._since = 2.0**-20, 0, 0.0
        self._left: Any = None  # the time, state and switches in which SciPy's last step ended
        self._discard: Callable[[], Any] = lambda: None

    def _pushes(self, state: Array, rates: Array) -> Array:
        """How far each row that is empty or at the floor would rise from there in a step."""
        push = np.where(state == 0, np.abs(rates), rates * np.sign(state)) * self._length
        return np.where(push > c.FLOOR * (state == 0), push, 0.0)

    def _sizes(self) -> Array:
        """0 for a row that sleeps."""
        own, state = self._own, np.abs(self._own.state)
        noise = np.nan_to_num(own.rounding, posinf=0) * NOISE / _ABSOLUTE / own.control[c.TOLERANCE]
        reach = 1 / np.maximum(np.abs(self._diagonal), 1 / self._length)
        sizes = np.maximum(state, np.maximum(np.abs(own.first_rate), noise) * reach).reshape(-1, own.work.patches)
        sizes = np.maximum(sizes, sizes.max(axis=1, keepdims=True) * _FAINTEST).ravel()
        return np.where((state > c.FLOOR) | (self._pushes(own.state, own.first_rate) > 0), sizes + c.FLOOR, 0.0)

    def _begin(self, sizes: Array) -> None:
        own, self._start, self._asleep = self._own, self._own.state.copy(), sizes == 0
        self._units = np.ldexp(1.0, np.frexp(sizes)[1])
        self._any_asleep, self._woken = bool(self._asleep.any()), np.zeros(len(sizes))
        tolerance, now, bound = max(own.control[c.TOLERANCE], 1e-13), own.control[c.NOW], own.control[c.PULSE]
        weakly = weakref.proxy(self)
        solver = Radau(
            partial(_Run._scaled_rates, weakly),
            now,
            self._start / self._units,
            bound,
            rtol=tolerance,
            atol=tolerance * _ABSOLUTE,
            jac=partial(_Run._scaled_jacobian, weakly),
            first_step=min(self._length, bound - now),
        )
        self._discard()
        # SciPy's solver refers to itself, so its matrices would stay until the garbage is collected.
        self._solver, self._discard = solver, weakref.finalize(self, vars(solver).clear)

    def _scaled_rates(self, time: float, scaled: Array) -> Array:
        rates = self._own.rates(time, scaled * self._units)
        if not self._any_asleep:
            return np.asarray(rates / self._units)
        np.fmax(self._woken, self._pushes(self._start, rates) * self._asleep, out=self._woken)
        return np.where(self._asleep, 0.0, rates / self._units)

    def _scaled_jacobian(self, time: float, scaled: Array) -> Any:
        self._own.rates(time, scaled * self._units, slopes=True)
        by_row = np.where(self._asleep, math.inf, self._units)
        matrix, self._diagonal = self._jacobian.scaled(by_row, self._units * ~self._asleep)
        return matrix

    def _goes_on(self, sizes: Array) -> bool:
        own = self._own
        if self._left != (own.control[c.NOW], own.state.tobytes(), own.switches, own.control[c.PULSE]):
            return False
        change = (sizes / self._units)[~self._asleep]
        return bool(((change > _SHRUNK / 2) & (change < _GROWN)).all() and not sizes[self._asleep].any())

    def _tried(self) -> bool:
        """Whether SciPy could take a step."""
        sizes, control = self._sizes(), self._own.control
        if not np.isfinite(sizes).all():
            return False
        try:
            if not self._goes_on(sizes):
                self._begin(sizes)
            while True:
                self._solver.max_step = control[c.TRYING]
                if self._solver.step() or not self._woken.any():
                    return bool(self._solver.status != "failed")
                stop_if_cancelled()
                self._begin(sizes := np.where(self._woken > 0, self._woken + c.FLOOR, sizes))
        except (ValueError, RuntimeError):  # a matrix that is singular or not finite
            return False

    def step(self, polynomials: Array) -> None:
        own, control = self._own, self._own.control
        now, fault = control[c.NOW], 0.0
        if not self._tried():
            # This is taken as a failure at the shortest step, from which a point without a value can be crossed.
            control[c.TRYING], self._left, fault = (now + 1 / 64) * 2.0**-44, None, c.UNDEFINED
        else:
            self._length = length = self._solver.t - now
            early, late = self._solver.dense_output()(now + length * np.array([1 / 3, 2 / 3])).T * self._units
            change = (new := self._solver.y * self._units) - own.state
            early, late = 4.5 * (early - own.state - change / 3), 4.5 * (late - own.state - 2 * change / 3)
            polynomials[:4] = own.state, change, 2 * early - late, 3 * (late - early)
            own.state[:], self._steps = new, self._steps + 1
            control[[c.BEGAN, c.LENGTH, c.NOW, c.TAKEN]] = now, length, self._solver.t, 1
            self._left = self._solver.t, new.tobytes(), own.switches, control[c.PULSE]
            if self._steps % _WINDOW == 0:
                fault = c.STALLED * (now - self._since < _WINDOW * own.work.shared[c.STALLED_STEP] * 1e-6)
                self._since = now
        control[[c.FAULT, c.FAULT_TIME]] = fault, now


class Implicit:
    def __init__(self, work: Workspace, method: RungeKutta, opening: Array) -> None:
        self._work, self._opening, self._compiled = work, opening, _Compiled(work, method)
        self._runs: dict[int, _Run] = {}

    def go_past(self, end: float, closing: Array) -> None:
        work = self._work
        polynomials = work.memory.zeros("polynomials", 0).reshape(work.memory.groups, -1, TERMS, LANES)
        # Spare lanes would cost as much as runs do.
        work.controls[:, c.NOW][work.memory.runs < 0] = math.inf
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            for group, control in enumerate(work.controls):
                while control[c.NOW].min() <= end:
                    stop_if_cancelled()
                    _perform(self._opening, group, 1)
                    for lane in np.flatnonzero(control[c.TRYING]).tolist():
                        self._compiled.choose(group, lane)
                        if (run := int(work.memory.runs[group, lane])) not in self._runs:
                            self._runs[run] = _Run(self._compiled)
                        self._runs[run].step(polynomials[group, :, :, lane].T)
                    _perform(closing, group, 1)
