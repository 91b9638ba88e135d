"""A round of a solver, put together from the parts that its equations and measures need."""

import math

import numpy as np

from metasweep.engine.cancelling import stop_if_cancelled
from metasweep.engine.flow import control as c
from metasweep.engine.flow import ending, planning, pulsing
from metasweep.engine.flow.emitting import emitting_routine
from metasweep.engine.flow.exponents import Tangents
from metasweep.engine.flow.locating import locating
from metasweep.engine.flow.methods import Heun, RungeKutta
from metasweep.engine.flow.system import Schedule
from metasweep.engine.flow.workspace import Workspace
from metasweep.formulas.properties import vanishing
from metasweep.kernels.instructions import Instruction, Operand, advance, program_of
from metasweep.kernels.lanes import Array
from metasweep.measures.clock import Clock, as_fraction
from metasweep.measures.located import Located


def _fractions(schedule: Schedule) -> Array:
    """With one denominator, so that pulses coincide exactly with the outputs that they are meant to."""
    pairs, of_run = np.unique(np.column_stack(schedule), axis=0, return_inverse=True)
    rows = []
    for first, every in pairs.tolist():
        (start, its_parts), (stride, parts) = as_fraction(first), as_fraction(every)
        common = math.lcm(int(its_parts), int(parts))
        rows.append([start * (common / its_parts), stride * (common / parts), common])
    return np.array(rows, dtype=float)[of_run.ravel()]


class Solver:
    """`rounds_per_call` keeps a compiled call short."""

    def __init__(self, work: Workspace, wanted: tuple[Located, ...], rounds_per_call: int) -> None:
        self._work, self._budget, flow = work, max(rounds_per_call, 1), work.flow
        method = Heun(work) if flow.rates.noisy else RungeKutta(work)
        self._tangents = Tangents(work, method.assembler) if work.vectors else None
        pulses = [self._pulsing(index, schedule) for index, schedule in enumerate(flow.pulses)]
        self._opening = [*method.opening(), *pulses, work.instruction(planning.planning, 0, [])]
        if flow.stiff:
            from metasweep.engine.flow.stiff import Implicit

            assert isinstance(method, RungeKutta)
            self._implicit = Implicit(work, method, program_of(self._opening + method.starting()))
        self._opening = [] if flow.stiff else self._opening + method.stepping()

        operands = [work.state, method.rates, work.polynomials]
        closed = vanishing(flow.rates.written, flow.rates.variables)
        sunk = [work.zeros("sunk", len(closed)), work.by_variable("closed", closed)]
        self._closing = [
            work.instruction(ending.ending, work.rows, operands),
            *method.cutting(),
            work.instruction(ending.bounding, work.rows, operands + sunk, [work.patches]),
            *(locating(work, own) for own in wanted),
            *([self._tangents.along_the_step()] if self._tangents else []),
            *([work.past.remembering()] if work.past else []),
        ]
        self._looking = work.nested(work.looking() if work.driver_rows else [])

    def _pulsing(self, index: int, schedule: Schedule) -> Instruction:
        work = self._work
        assembler = work.assembler(work.flow.rates.plain(work.flow.rates.pulses[index]))
        mapping = work.driving(work.state) + work.evaluating(assembler, work.state, work.seen, slopes=work.vectors > 0)
        mapping += self._tangents.through_pulse(assembler) if self._tangents else []
        times = Operand.of(work.memory.own(("pulse", index), lambda: _fractions(schedule)))
        return work.instruction(
            pulsing.pulsing, work.rows, [times, work.state, work.seen, work.nested(mapping)], [not index]
        )

    def fill(self, record: Array, done: int) -> None:
        """The outputs after the first `done`. The record is (groups, outputs + 1, rows, lanes)."""
        work, memory, last = self._work, self._work.memory, done + record.shape[1] - 1
        end = Clock(work.flow.interval, continuous=True).times(last)
        work.shared[[c.END, c.FIRST, c.LAST]] = end, done + 1, last
        operands, rows = (
            [work.polynomials, Operand.of(record), work.seen.row(work.rows), self._looking],
            work.rows + work.vectors,
        )
        emitting = work.instruction(emitting_routine(rows, work.driver_rows > 0), rows, operands, [work.driver_rows])
        # Steps that were taken for earlier outputs may cover these too.
        advance(program_of([emitting]), memory.groups, memory.abreast, 0, 1)
        program = program_of([*self._opening, *self._closing, emitting])
        if work.flow.stiff:
            self._implicit.go_past(end, program)
        while not planning.take_rounds(program, work.controls, end, memory.abreast, self._budget):
            stop_if_cancelled()
