"""A batch of runs in continuous time. Their outputs are the generations that measures see."""

from functools import partial

import numpy as np

from metasweep.engine.flow import control as c
from metasweep.engine.flow.faults import ending_of
from metasweep.engine.flow.locating import found_rows
from metasweep.engine.flow.probe import FlowProbe
from metasweep.engine.flow.solver import Solver
from metasweep.engine.flow.system import Flow
from metasweep.engine.flow.workspace import Workspace
from metasweep.engine.following import Ending
from metasweep.engine.memory import Memory
from metasweep.engine.observing import observing
from metasweep.engine.recorded import CALL_SECONDS, RECORD_BYTES, Recorded, generations_at_once
from metasweep.formulas.trees import CLOCK
from metasweep.kernels.instructions import Operand, advance, program_of
from metasweep.kernels.lanes import Array, aligned
from metasweep.kernels.target import LANES
from metasweep.measures.base import Interval, Needs
from metasweep.measures.clock import Clock

# Lanes wait for each other only at the end of a record, so a large state gets a larger one.
_LEAST_OUTPUTS, _MOST_BYTES = 33, 128 * 2**20
# The rows that a step works on for each of the state's, as far as the cache is concerned.
_CROWDING = 4


class Outputs(Recorded):
    def __init__(self, flow: Flow, needs: Needs, seconds_per_step: float) -> None:
        runs = np.arange(flow.runs)
        super().__init__(flow.setting, needs, Memory(runs, flow.setting.visible * _CROWDING, alone=flow.stiff))
        self.endless = flow.death_is_final
        self.probe = FlowProbe(flow, partial(Outputs, seconds_per_step=seconds_per_step))
        self._work = Workspace(flow, self._memory, needs.tangents)
        self._solver = Solver(self._work, needs.located, int(CALL_SECONDS / (seconds_per_step * LANES)))
        self._found = needs.located
        self._stretched = self._memory.zeros("stretched", needs.tangents)
        self._faults, self._solved = np.zeros((flow.runs, 3)), aligned(0)
        self.ask(needs)

    def _program(self, record: list[Array], solved: Array) -> Array:
        assembler, work, needs = self._assembler, self._work, self._needs
        total, states, _, *places = (Operand.of(own, per_step=True) for own in record)
        outputs, given = Operand.of(solved, per_step=True), assembler.given
        self._times = aligned(1, record[0].shape[1], 1, LANES)
        assembler.fields[CLOCK], given["total"] = Operand.of(self._times, per_step=True)._replace(per_group=0), total
        for index, name in enumerate(work.flow.rates.drivers):
            assembler.fields[name] = outputs.row(work.rows + work.vectors + index * work.patches)
        program = [assembler.copy(outputs, given["next"], self.patches), *self._noting(total, record[0].shape[1])]
        program += [assembler.copy(outputs, states, self.patches)] if needs.states else []
        return program_of(program + observing(assembler, dict(zip(needs.places, places, strict=True))))

    def advance(self, most: int) -> Interval:
        work, memory, start, rows = self._work, self._memory, self._generation, self._rows(0)
        seen = work.rows + work.vectors + work.driver_rows
        each = 8 * self.runs.size * (sum(rows) + seen)
        count = generations_at_once(most, max(RECORD_BYTES / each, min(_LEAST_OUTPUTS, _MOST_BYTES / each)))
        if len(self._solved) < (size := self.runs.size * (count + 1) * seen):
            self._solved, self._performs = aligned(size), None
        solved, record = self._solved[:size].reshape(-1, count + 1, seen, LANES), self._fresh_record(rows, count)
        if self._performs != (layout := (record[0].ctypes.data, record[0].shape)):
            self._performs, self._noted = layout, self._program(record, solved)

        self._solver.fill(solved, start)
        self._times[0] = Clock(work.flow.interval, continuous=True).times(start + 1.0 + np.arange(count))[:, None, None]
        advance(self._noted, memory.groups, memory.abreast, start, count)
        if (faults := work.controls[:, c.FAULT : c.CULPRIT + 1])[:, 0].any():
            self._faults[memory.present] = faults.transpose(0, 2, 1)[self.runs >= 0]
        located = {own: found_rows(work, own) for own in self._found}
        return self._interval(record, stretching=self._stretching(solved[:, :-1]), located=located)

    def _stretching(self, solved: Array) -> Array:
        """In each interval, from the totals since the start."""
        totals = solved[:, :, self._work.rows : self._work.rows + self._work.vectors]
        stretching, before = aligned(*totals.shape), self._stretched[: len(totals)]
        stretching[:, 0], stretching[:, 1:] = totals[:, 0] - before, totals[:, 1:] - totals[:, :-1]
        before[:] = totals[:, -1]
        return stretching

    def ending(self, run: int, generation: int) -> Ending | None:
        fault, time, culprit = self._faults[run].tolist()
        return ending_of(self._work.flow, fault, time, int(culprit))
