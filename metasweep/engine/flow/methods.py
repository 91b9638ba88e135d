"""The instructions that try one step: Dormand and Prince's, or Heun's where there is noise."""

import numpy as np

from metasweep.engine.flow import brownian, heun, judging, near_bounds, stages, straying, switching
from metasweep.engine.flow.system import Forcing
from metasweep.engine.flow.tableau import RESULT, STAGES
from metasweep.engine.flow.workspace import Switchboard, Workspace
from metasweep.formulas.equations import Equations
from metasweep.formulas.noise_bounds import NoiseBounds
from metasweep.formulas.rates import smooth
from metasweep.formulas.trees import TIME
from metasweep.kernels import portable
from metasweep.kernels.instructions import Instruction, Operand
from metasweep.kernels.lanes import Array


class RungeKutta:
    def __init__(self, work: Workspace) -> None:
        self._work, self._smooth = work, smooth(work.flow.rates)
        self.board = Switchboard(work, self._smooth, "rates")
        self.assembler = self.board.assembler
        self._roundings = work.memory.scratch("roundings and rates", (1 + len(STAGES)) * work.rows)
        self.rates = self._roundings.row(work.rows)

    def opening(self) -> list[Instruction]:
        return self._work.past.foreseeing() if self._work.past else []

    def starting(self) -> list[Instruction]:
        """The switches, the rates and the bounds on their rounding, at the step's start."""
        work, equations = self._work, self._smooth.equations
        both = work.assembler(
            Equations(equations.vocabulary, self._smooth.roundings + equations.following), self.board.held
        )
        return (
            work.driving(work.state)
            + self.board.setting(work.state)
            + work.evaluating(both, work.state, self._roundings)
        )

    def stepping(self) -> list[Instruction]:
        work, made = self._work, self.starting()
        kept = {stage: work.memory.scratch(("stage", stage), work.rows) for stage in (RESULT, RESULT - 1)}
        for stage in range(1, len(STAGES)):
            state = kept.get(stage, work.seen)
            made.append(
                work.instruction(
                    stages.combining_routine(work.rows),
                    work.rows,
                    [work.control, work.state, self.rates, state],
                    [stage],
                )
            )
            made += work.driving(state) + work.evaluating(self.assembler, state, self.rates.row(stage * work.rows))
        operands = [work.state, self._roundings, *kept.values(), work.polynomials]
        return [*made, work.instruction(judging.judging_routine(work.rows), work.rows, operands, [work.patches])]

    def cutting(self) -> list[Instruction]:
        if not self._smooth.switches:
            return []
        operands = [*self.board.scan(), self._work.state, self._work.polynomials]
        return [self._work.instruction(switching.switching, self._work.rows, operands, self.board.details)]


def _source_rows(source: Forcing, step: float) -> Array:
    memory, kick = np.zeros_like(source.sd), source.sd / np.sqrt(step)
    if source.correlation_time is not None:
        memory = portable.exp(-step / source.correlation_time)
        kick = source.sd * np.sqrt(1 - memory * memory)
    return np.column_stack([source.keys.view(float), source.sd, source.synchrony, memory, kick])


class Heun:
    """Formulas keep their switches, since a noisy path crosses a threshold without end."""

    def __init__(self, work: Workspace) -> None:
        self._work = work
        self.assembler = work.assembler(work.flow.rates.drift)
        self.rates = work.memory.scratch("rates", 4 * work.rows)
        self._bounds = NoiseBounds(work.flow.rates, work.flow.zeros)
        # Noise in proportion to a population never empties it. Noise like its root does.
        shares = [{"itself": 1 / 16, "root": 0.0}.get(kind, -1.0) for kind in self._bounds.kinds]
        self._shares = work.by_variable("shares", shares)

    def _settings(self, name: str) -> Operand:
        flow = self._work.flow
        rows = self._work.memory.own(("source", name), lambda: _source_rows(flow.noise[name], flow.step or 0.0))
        return Operand.of(rows)

    def _drawing(self, name: str, source: Forcing) -> Instruction:
        work, step, settings = self._work, self._work.flow.step or 0.0, self._settings(name)
        pending = work.zeros(("pending", name), (brownian.halvings(step) + 1) * work.patches)
        details = [brownian.halvings(step), bool((source.synchrony > 0).any()), bool((source.synchrony < 1).any())]
        return work.instruction(brownian.drawing, work.patches, [settings, pending, work.noise(name)], details)

    def opening(self) -> list[Instruction]:
        drawing = (self._drawing(name, source) for name, source in self._work.flow.noise.items())
        return [self._work.instruction(brownian.opening, 0, []), *drawing]

    def _near_bounds(self) -> tuple[list[Instruction], list[Instruction], list[Instruction]]:
        """What comes before the prediction, after it, and after the correction."""
        work, rows = self._work, self._work.rows
        if not (sources := self._bounds.factors()):
            return [], [], []
        moments = work.memory.scratch("moments", near_bounds.BLOCKS * rows)
        factors, ceilings = work.memory.scratch("factors", rows), moments.row(near_bounds.CEILINGS * rows)
        before = [work.instruction(near_bounds.drifting, rows, [moments, work.state, self.rates])]
        before += work.evaluating(work.assembler(self._bounds.ceilings), work.state, ceilings)
        for name, equations in sources.items():
            before += work.evaluating(work.assembler(equations), moments, factors)
            operands = [moments, factors, self._settings(name), work.noise(name)]
            before.append(work.instruction(near_bounds.gathering, rows, operands, [work.patches]))
        operands = [moments, work.state, self._shares, work.seen]
        matching = work.instruction(near_bounds.matching, rows, operands, [work.patches])
        capping = work.instruction(near_bounds.capping, rows, [moments, work.state, work.polynomials])
        return before, [matching], [capping]

    def _straying(self) -> list[Instruction]:
        work = self._work
        if not (under_roots := self._bounds.under_roots()):
            return []
        operands = [work.memory.scratch("factors", work.rows), work.state, self._shares]
        evaluating = work.evaluating(work.assembler(under_roots), work.state, operands[0])
        return [*evaluating, work.instruction(straying.watching, work.rows, operands, [work.patches])]

    def stepping(self) -> list[Instruction]:
        work, rates = self._work, self._work.flow.rates
        operands = [work.state, self.rates, work.seen, self._shares, work.polynomials]
        forced = rates.drivers or TIME in rates.parts
        details = [work.patches, 3 * work.rows if forced else 0, smooth(rates).jumps_with_state]
        noisy, (weighing, matching, capping) = work.assembler(rates.with_noise), self._near_bounds()
        return [
            *work.driving(work.state),
            *work.evaluating(self.assembler, work.state, self.rates),
            *work.evaluating(noisy, work.state, self.rates.row(work.rows)),
            *self._straying(),
            *weighing,
            work.instruction(heun.predicting, work.rows, operands, details),
            *matching,
            *work.driving(work.seen),
            *work.evaluating(self.assembler, work.seen, self.rates.row(2 * work.rows)),
            *(work.evaluating(self.assembler, work.state, self.rates.row(3 * work.rows)) if forced else []),
            work.instruction(heun.correcting, work.rows, operands, details),
            *capping,
        ]

    def cutting(self) -> list[Instruction]:
        return []
