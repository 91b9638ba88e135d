"""A batch of runs on the vector engine, advanced one interval at a time."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from metasweep.engine.assembling import Assembler
from metasweep.engine.draws import fault_of
from metasweep.engine.dynamics import Dynamics
from metasweep.engine.following import Source
from metasweep.engine.memory import Memory
from metasweep.engine.observing import observing, rows_of
from metasweep.engine.probe import MapProbe
from metasweep.engine.rest import resting, surveying_routine
from metasweep.engine.sprinting import advance_sprinting, can_sprint, sprint
from metasweep.engine.tangents import logarithms, orthonormalizing_routine
from metasweep.formulas.staging import Link
from metasweep.kernels import streams
from metasweep.kernels.instructions import Instruction, Operand, advance, instruction, instruction_routine, program_of
from metasweep.kernels.lanes import Array, aligned, to_lanes, to_runs
from metasweep.kernels.target import LANES
from metasweep.measures.base import Interval, Needs, Spell
from metasweep.measures.places import EachPatch, Watchable
from metasweep.measures.troughs import SIZE, first_troughs

# Ctrl-C cannot stop compiled code, so one call is kept to about this long, and its record to about this size.
_CALL_SECONDS = 0.15
_RECORD_BYTES = 8 * 2**20
# A sprint has to be compiled, so it waits until a batch has come to this many generations of a run.
_SPRINT_AFTER = 2**21


class Trajectories(Source):
    dimension: int

    def __init__(self, dynamics: Dynamics, needs: Needs, seconds_per_generation: float) -> None:
        runs = len(dynamics.streams)
        self.patches, self.dimension, self.endless = dynamics.visible, dynamics.dimension, dynamics.death_is_final
        self.variables, self.weights = dynamics.equations.variables, dynamics.quadrature
        self.initial_size = np.abs(dynamics.initial).max(axis=(1, 2))
        self.probe = self._probe = MapProbe(dynamics, int(_CALL_SECONDS / (seconds_per_generation * LANES)))
        self.faults: dict[int, list[tuple[int, str]]] = {}
        self._dynamics, self._seconds, self._generation = dynamics, seconds_per_generation, 0
        self._memory = Memory(np.arange(runs), self.dimension * (1 + needs.vectors))
        self._assembler = Assembler(dynamics, self._memory)
        self._watches = [(own, 0, 1) for own in needs.rest] + [(*own, 0) for own in needs.spells]

        # Even generations are in the first, and odd ones in the second.
        self._states = aligned(2, self._memory.groups, self.dimension, LANES)
        self._states[0] = to_lanes(dynamics.with_past(dynamics.initial.reshape(runs, 1, -1))[:, 0])
        self._troughs = first_troughs(self.initial_size)
        even, odd, across = Operand.of(self._states[0]), Operand.of(self._states[1]), self._states.strides[0]
        self._assembler.given |= {
            "state": even._replace(when_odd=across),
            "next": odd._replace(when_odd=-across),
            "size": Operand.of(self._troughs).row(SIZE),
        }
        self.ask(needs)
        unused = self._memory.scratch("first lengths", needs.vectors)
        self._at_the_start(self._assembler.renew_noise() + self._orthonormalizing(unused))

    @property
    def runs(self) -> Array:  # type: ignore[override]
        return self._memory.runs

    def _at_the_start(self, instructions: list[Instruction]) -> None:
        """As if the start had just been made."""
        if instructions:
            advance(program_of(instructions), self._memory.groups, self._memory.abreast, -1, 1)

    def at_start(self, place: Watchable) -> Array:
        found, given = aligned(2, self._memory.groups, 1, LANES), self._assembler.given
        given["total"] = Operand.of(found[0])
        total = self._assembler.total(given["state"], given["total"], self.patches, lead=1)
        self._at_the_start([total, *observing(self._assembler, {place: Operand.of(found[1])})])
        return to_runs(found[1], len(self._dynamics.streams))[:, 0]

    def _vectors(self) -> Operand:
        return Operand.of(self._memory.zeros("tangents", self._needs.vectors * self.dimension))

    def _orthonormalizing(self, lengths: Operand) -> list[Instruction]:
        if not self._needs.vectors:
            return []
        key = self._memory.own(
            "tangent key", lambda: streams.branch(self._dynamics.streams, "tangents").view(float)[:, None]
        )
        operands = [self._vectors(), Operand.of(key), self._memory.scratch("spare", self.dimension), lengths]
        return [instruction(orthonormalizing_routine(self.dimension), self.dimension, operands, [self._needs.vectors])]

    def _stepping(self) -> list[Instruction]:
        assembler, stages = self._assembler, self._dynamics.stages(slopes=self._needs.vectors > 0)
        last, made = stages.values[-1], assembler.instructions(stages.values)
        for index in range(self._needs.vectors):
            assembler.given["vector"] = self._vectors().row(index * self.dimension)
            carry = assembler.instructions(stages.carry)
            if not index and isinstance(last, Link) and self._dynamics.operators[last.detail].two_at_once:
                source, target = assembler.operand(last.inputs[0]), assembler.operand(last.output)
                made.pop()
                carry[-1] = assembler.operate(last.detail, source, target, assembler.operand(stages.carry[-1].output))  # type: ignore[union-attr]
            made += carry
        return made + assembler.renew_noise()

    def ask(self, needs: Needs) -> None:
        # A new record, since a measure may have kept the last.
        self._needs, self._record, self._stretching = needs, aligned(0), aligned(0)
        self._step = self._stepping()
        self._performs: object = None  # the layout of the record that `_perform` was made for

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

    def _fresh_record(self, rows: list[int], most: int) -> list[Array]:
        """Arrays of (groups, generations, rows, lanes). They reuse memory, since fresh pages cost as much as a step."""
        lanes = self.runs.size
        count = max(
            1, min(most, int(_CALL_SECONDS / (self._seconds * lanes)), _RECORD_BYTES // (8 * lanes * sum(rows)))
        )
        # Groups whose records lie a power of two apart would push each other out of the cache.
        count -= 1 < count < most and count % 2 == 0
        ends = [0, *(lanes * count * own for own in accumulate(rows))]
        if len(self._record) < ends[-1]:
            self._record = aligned(ends[-1])
        shapes = ((len(self.runs), count, own, LANES) for own in rows)
        return [
            self._record[start:end].reshape(shape) for (start, end), shape in zip(pairwise(ends), shapes, strict=True)
        ]

    def _program(self, record: list[Array]) -> Array:
        assembler, needs = self._assembler, self._needs
        total, states, lengths, *places = (Operand.of(own, per_step=True) for own in record)
        assembler.given["total"] = total
        program = self._step + self._noting(total, record[0].shape[1]) + self._orthonormalizing(lengths)
        program += [assembler.copy(assembler.given["next"], states, self.patches)] if needs.states else []
        program += observing(assembler, dict(zip(needs.places, places, strict=True))) if needs.places else []
        return program_of(program)

    def _performer(self, record: list[Array], hurry: bool) -> Callable[[int, int], None]:
        """What fills this record, given the interval's start and its steps."""
        needs, memory, dynamics, program = self._needs, self._memory, self._dynamics, self._program(record)
        stages = dynamics.stages(slopes=needs.vectors > 0)
        plain = not (needs.states or needs.places or needs.vectors > 1 or self._watches or dynamics.noise)
        if not (hurry and plain and dynamics.quadrature is None and can_sprint(stages, self.dimension)):
            return partial(advance, program, memory.groups, memory.abreast)
        lines, done = self._lines(), memory.zeros("sprinted", 1)
        operands = [self._assembler.given["state"], self._vectors() if needs.vectors else Operand(0)]
        operands += map(Operand.of, (record[0], record[2], self._troughs, lines, done))
        return partial(advance_sprinting, program_of([sprint(self._assembler, stages, operands)]), program, lines, done)

    def advance(self, most: int) -> Interval:
        needs, memory, start = self._needs, self._memory, self._generation
        rows = [
            1,
            self.patches * needs.states,
            needs.vectors,
            *(rows_of(own, self._dynamics.patches) for own in needs.places),
        ]
        total, states, lengths, *places = record = self._fresh_record(rows, most)
        steps = total.shape[1]
        hurry = steps > 8 and self.runs.size * (start + steps) >= _SPRINT_AFTER
        if self._performs != (layout := (total.ctypes.data, total.shape, hurry)):
            self._performs, self._perform = layout, self._performer(record, hurry)
        self._perform(start, steps)
        self._generation += steps

        troughs = self._troughs[: memory.groups]
        self._probe.note_deaths(self.runs, troughs, memory.zeros("last alive", self.dimension))
        self._note_faults(troughs)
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
            stretching=self._logarithms(lengths) if needs.tangents else lengths[:, :, :0],
            lengths=lengths,
            rest={limit: own[:2] for limit, own in zip(needs.rest, spells, strict=False)},
            spells=dict(zip(needs.spells, spells[len(needs.rest) :], strict=True)),
            troughs=troughs,
            state=self._states[self._generation % 2, : memory.groups, : self.patches],
            movement=memory.zeros("movement", 1)[:, 0],
        )

    def _logarithms(self, lengths: Array) -> Array:
        if len(self._stretching) < lengths.size:
            self._stretching = aligned(lengths.size)
        logarithms(lengths.reshape(-1), stretching := self._stretching[: lengths.size])
        return stretching.reshape(lengths.shape)

    def _note_faults(self, troughs: Array) -> None:
        """After each interval, since a run's lane may go to another."""
        if not self._dynamics.draws:
            return
        for group, lane in zip(*np.nonzero(np.isnan(troughs[:, SIZE]) & (self.runs >= 0)), strict=True):
            noted = {draw: own[group, :, lane].tolist() for draw, own in self._assembler.faults.items()}
            faults = [(int(own[0]), fault_of(*draw, own[1], own[2])) for draw, own in noted.items() if own[0]]
            self.faults.setdefault(int(self.runs[group, lane]), faults)

    def keep(self, lanes: Array) -> None:
        self._memory.keep(lanes, also=[self._states[self._generation % 2], self._troughs])
