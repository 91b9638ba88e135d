"""The instructions that carry tangent vectors along a flow, and through its pulses."""

import numpy as np

from metasweep.engine.assembling import Assembler
from metasweep.engine.flow import control as c
from metasweep.engine.flow import stages, variational
from metasweep.engine.flow.polynomials import TERMS
from metasweep.engine.flow.tableau import RESULT
from metasweep.engine.flow.workspace import Workspace
from metasweep.engine.tangents import orthonormalizing
from metasweep.kernels.instructions import Instruction, Operand, advance, program_of


class Tangents:
    def __init__(self, work: Workspace, assembler: Assembler) -> None:
        self._work, self._assembler, self._rows = work, assembler, work.vectors * work.rows
        self._vectors, self._stretching = work.zeros("vectors", self._rows), work.zeros("stretching", work.vectors)
        self._new, self._lengths = (
            work.memory.scratch("new vectors", self._rows),
            work.memory.scratch("lengths", work.vectors),
        )
        first = orthonormalizing(assembler, self._vectors, work.vectors, self._lengths)
        advance(program_of([first]), work.memory.groups, work.memory.abreast, 0, 1)

    def _first_plans(self) -> np.ndarray:
        plans = np.zeros((self._work.flow.runs, c.ROWS))
        plans[:, c.PROPOSED] = 1
        return plans

    def _carrying(self, assembler: Assembler, vectors: Operand) -> list[Instruction]:
        """In place, through the slopes that were last stored."""
        made = []
        for index in range(self._work.vectors):
            assembler.given["vector"] = vectors.row(index * self._work.rows)
            made += assembler.instructions(assembler.dynamics.stages(slopes=True).carry)
        return made

    def _keeping(self, lanes: Operand) -> list[Instruction]:
        work, operands = self._work, [lanes, self._new, self._lengths, self._vectors, self._stretching]
        return [
            orthonormalizing(self._assembler, self._new, work.vectors, self._lengths),
            work.instruction(variational.keeping, self._rows, operands, [work.vectors]),
        ]

    def along_the_step(self) -> Instruction:
        work, plan = self._work, Operand.of(self._work.memory.own("tangents' plans", self._first_plans))
        rates, unused = (
            work.memory.scratch("tangents' rates", RESULT * self._rows),
            work.memory.scratch("unused", work.rows),
        )

        def combining(stage: int, target: Operand) -> Instruction:
            return work.instruction(
                stages.combining_routine(self._rows), self._rows, [plan, self._vectors, rates, target], [stage]
            )

        slopes, trying = work.looking() + work.evaluating(self._assembler, work.seen, unused, slopes=True), []
        for stage in range(RESULT):
            own = rates.row(stage * self._rows)
            trying += [combining(stage, own), *slopes, *self._carrying(self._assembler, own)]
        taking = [combining(RESULT, self._new), *self._keeping(plan.row(c.TAKEN))]
        polynomials = work.polynomials.row(TERMS * work.rows)
        operands = [plan, rates, self._stretching, polynomials, work.nested(trying), work.nested(taking)]
        return work.instruction(variational.carrying, self._rows, operands, [work.vectors])

    def through_pulse(self, assembler: Assembler) -> list[Instruction]:
        copying = assembler.copy(self._vectors, self._new, self._rows)
        return [copying, *self._carrying(assembler, self._new), *self._keeping(self._work.control.row(c.FIRED))]
