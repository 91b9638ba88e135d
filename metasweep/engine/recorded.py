"""What maps and flows share: each generation's state is surveyed, and what measures watch goes to a record."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from metasweep.engine.assembling import Assembler
from metasweep.engine.dynamics import Dynamics
from metasweep.engine.following import Source
from metasweep.engine.memory import Memory
from metasweep.engine.observing import rows_of
from metasweep.engine.rest import resting, surveying_routine
from metasweep.kernels.instructions import Instruction, Operand, instruction, instruction_routine
from metasweep.kernels.lanes import Array, aligned, to_lanes
from metasweep.kernels.target import LANES
from metasweep.measures.base import Interval, Needs, Spell
from metasweep.measures.places import EachPatch
from metasweep.measures.troughs import SIZE, first_troughs

# Ctrl-C cannot stop compiled code, so one call is kept to about this long, and its record to about this size.
CALL_SECONDS = 0.15
RECORD_BYTES = 8 * 2**20


class Recorded(Source):
    dimension: int

    def __init__(self, dynamics: Dynamics, needs: Needs, memory: Memory) -> None:
        runs = len(dynamics.streams)
        self.patches, self.dimension = dynamics.visible, dynamics.dimension
        self.variables, self.weights = dynamics.equations.variables, dynamics.quadrature
        self.initial = dynamics.initial.reshape(runs, -1)
        self.initial_size = np.abs(dynamics.initial).max(axis=(1, 2))
        self._dynamics, self._memory, self._generation = dynamics, memory, 0
        self._assembler = Assembler(dynamics, memory)
        self._watches = [(own, 0, 1) for own in needs.rest] + [(*own, 0) for own in needs.spells]

        # Even generations are in the first, and odd ones in the second.
        self._states = aligned(2, memory.groups, self.dimension, LANES)
        self._states[0] = to_lanes(dynamics.with_past(dynamics.initial.reshape(runs, 1, -1))[:, 0])
        self._troughs = first_troughs(self.initial_size)
        even, odd, across = Operand.of(self._states[0]), Operand.of(self._states[1]), self._states.strides[0]
        self._assembler.given |= {
            "state": even._replace(when_odd=across),
            "next": odd._replace(when_odd=-across),
            "size": Operand.of(self._troughs).row(SIZE),
        }

    @property
    def runs(self) -> Array:  # type: ignore[override]
        return self._memory.runs

    def ask(self, needs: Needs) -> None:
        # A new record, since a measure may have kept the last.
        self._needs, self._record = needs, aligned(0)
        self._performs: object = None  # the layout of the record that the instructions were made for

    def _spell(self, index: int) -> tuple[Array, Array]:
        return self._memory.zeros(("since", index), 2), self._memory.zeros(("rest", index), self.patches)

    def _lines(self) -> Array:
        return self._memory.own("line", lambda: np.full((len(self._dynamics.streams), 1), np.inf))

    def _noting(self, total: Operand, steps: int) -> list[Instruction]:
        assembler, memory, given = self._assembler, self._memory, self._assembler.given
        movement = Operand.of(memory.zeros("movement", 1))
        line = Operand.of(self._lines())
        last_alive = Operand.of(memory.zeros("last alive", self.dimension))
        operands = [given["next"], given["state"], total, Operand.of(self._troughs), line, movement, last_alive]
        routine = surveying_routine(
            moving=bool(self._watches), rows=self.patches if self.dimension == self.patches else 0
        )
        made = [instruction(routine, self.patches, operands, [self.dimension - self.patches, steps - 1])]
        if self._dynamics.quadrature is not None:
            made.append(assembler.total(given["next"], total, self.patches))
        for index, watch in enumerate(self._watches):
            tolerance = memory.shared(("tolerance", index), np.array(watch, dtype=float).view)
            operands = [given["next"], given["size"], movement, *map(Operand.of, self._spell(index)), tolerance]
            made.append(instruction(instruction_routine(resting), self.patches, operands))
        return made

    def _rows(self, own: int) -> list[int]:
        """Of the record: the total, the states, some rows of the engine's `own`, and each place."""
        places = (rows_of(place, self._dynamics.patches) for place in self._needs.places)
        return [1, self.patches * self._needs.states, own, *places]

    def _fresh_record(self, rows: list[int], count: int) -> list[Array]:
        """Arrays of (groups, generations, rows, lanes). They reuse memory, since fresh pages cost as much as a step."""
        ends = [0, *(self.runs.size * count * own for own in accumulate(rows))]
        if len(self._record) < ends[-1]:
            self._record = aligned(ends[-1])
        shapes = ((len(self.runs), count, own, LANES) for own in rows)
        return [
            self._record[start:end].reshape(shape) for (start, end), shape in zip(pairwise(ends), shapes, strict=True)
        ]

    def _interval(self, record: list[Array], **more: Any) -> Interval:
        """For a record that has just been filled."""
        needs, memory, start = self._needs, self._memory, self._generation
        total, states, _, *places = record
        self._generation += total.shape[1]
        spells = [
            Spell(times[:, 0], state, times[:, 1]) for times, state in map(self._spell, range(len(self._watches)))
        ]
        return Interval(
            start,
            self.runs,
            total[:, :, 0],
            places={
                place: own if isinstance(place, EachPatch) else own[:, :, 0]
                for place, own in zip(needs.places, places, strict=True)
            },
            states=states,
            rest={limit: own[:2] for limit, own in zip(needs.rest, spells, strict=False)},
            spells=dict(zip(needs.spells, spells[len(needs.rest) :], strict=True)),
            troughs=self._troughs[: memory.groups],
            state=self._states[self._generation % 2, : memory.groups, : self.patches],
            movement=memory.zeros("movement", 1)[:, 0],
            **more,
        )

    def keep(self, lanes: Array) -> None:
        self._memory.keep(lanes, also=[self._states[self._generation % 2], self._troughs])


def generations_at_once(most: int, affordable: float) -> int:
    count = max(1, min(most, int(affordable)))
    # Groups whose records lie a power of two apart would push each other out of the cache.
    return count - (1 < count < most and count % 2 == 0)
