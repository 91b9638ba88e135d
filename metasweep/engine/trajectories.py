"""A batch of runs on the vector engine, advanced one interval at a time."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from metasweep.engine.draws import fault_of
from metasweep.engine.dynamics import Dynamics
from metasweep.engine.following import Ending
from metasweep.engine.memory import Memory
from metasweep.engine.observing import observing
from metasweep.engine.probe import MapProbe
from metasweep.engine.recorded import CALL_SECONDS, RECORD_BYTES, Recorded, generations_at_once
from metasweep.engine.sprinting import advance_sprinting, can_sprint, sprint, sprinting_abreast
from metasweep.engine.tangents import logarithms, orthonormalizing
from metasweep.formulas.equations import Equations
from metasweep.formulas.staging import Link
from metasweep.kernels.instructions import Instruction, Operand, advance, program_of
from metasweep.kernels.lanes import Array, aligned, to_runs
from metasweep.kernels.target import LANES
from metasweep.measures.base import Interval, Needs
from metasweep.measures.places import Watchable
from metasweep.measures.troughs import SIZE

# A sprint has to be compiled, so it waits until some equations have come to this many generations of a run.
_SPRINT_AFTER = 2**21
_generations_of: Counter[Equations] = Counter()


class Trajectories(Recorded):
    def __init__(self, dynamics: Dynamics, needs: Needs, seconds_per_generation: float) -> None:
        memory = Memory(np.arange(len(dynamics.streams)), dynamics.dimension * (1 + needs.vectors))
        super().__init__(dynamics, needs, memory)
        self.endless, self._seconds = dynamics.death_is_final, seconds_per_generation
        self.probe = self._probe = MapProbe(dynamics, int(CALL_SECONDS / (seconds_per_generation * LANES)))
        # For runs whose state became undefined: the generations in which a draw was impossible, and why.
        self._faults: dict[int, list[tuple[int, str]]] = {}
        self.ask(needs)
        unused = self._memory.scratch("first lengths", needs.vectors)
        self._at_the_start(self._assembler.renew_noise() + self._orthonormalizing(unused))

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
        count = self._needs.vectors
        return [orthonormalizing(self._assembler, self._vectors(), count, lengths)] if count else []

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
        super().ask(needs)
        self._stretching, self._step = aligned(0), self._stepping()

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
        plain = not (needs.places or needs.vectors > 1 or self._watches or dynamics.noise)
        if not (hurry and plain and dynamics.quadrature is None and can_sprint(stages, self.dimension)):
            return partial(advance, program, memory.groups, memory.abreast)
        lines, done = self._lines(), memory.zeros("sprinted", 1)
        operands = [self._assembler.given["state"], self._vectors() if needs.vectors else Operand(0)]
        operands += map(Operand.of, (record[0], record[2], self._troughs, lines, done))
        operands.append(Operand.of(record[1], per_step=True))
        abreast = sprinting_abreast(self.dimension, memory.groups)
        sprinting = program_of([sprint(self._assembler, stages, operands, abreast, needs.states)])
        return partial(advance_sprinting, sprinting, program, lines, done, abreast)

    def advance(self, most: int) -> Interval:
        needs, start, lanes, rows = self._needs, self._generation, self.runs.size, self._rows(self._needs.vectors)
        affordable = min(CALL_SECONDS / (self._seconds * lanes), RECORD_BYTES / (8 * lanes * sum(rows)))
        total, _, lengths, *_ = record = self._fresh_record(rows, steps := generations_at_once(most, affordable))
        _generations_of[self._dynamics.equations] += lanes * steps
        hurry = steps > 8 and _generations_of[self._dynamics.equations] >= _SPRINT_AFTER
        if self._performs != (layout := (total.ctypes.data, total.shape, hurry)):
            self._performs, self._perform = layout, self._performer(record, hurry)
        self._perform(start, steps)

        stretching = self._logarithms(lengths) if needs.tangents else lengths[:, :, :0]
        interval = self._interval(record, stretching=stretching, lengths=lengths)
        self._probe.note_deaths(self.runs, interval.troughs, self._memory.zeros("last alive", self.dimension))
        self._note_faults(interval.troughs)
        return interval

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
            self._faults.setdefault(int(self.runs[group, lane]), faults)

    def ending(self, run: int, generation: int) -> Ending | None:
        causes = [cause for when, cause in self._faults.get(run, ()) if when == generation]
        return Ending(f"in generation {generation}, {' or '.join(causes)}", failed=True) if causes else None
