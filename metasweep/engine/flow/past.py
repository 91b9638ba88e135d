"""The room that lags need, and their instructions."""

from __future__ import annotations

import weakref
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from metasweep.engine.flow import history
from metasweep.engine.flow.polynomials import TERMS
from metasweep.formulas.rates import past_of
from metasweep.formulas.trees import Tree
from metasweep.kernels.instructions import Instruction, Operand
from metasweep.kernels.lanes import Array

if TYPE_CHECKING:
    from metasweep.engine.flow.workspace import Workspace

# Unless a step is given, the shortest lag takes at least this many.
STEPS_PER_LAG = 16
# Room for steps that are cut short, in floats for each run, and within these numbers of steps.
_SPARE_FLOATS, _LEAST_SPARE, _MOST_SPARE = 2**17, 128, 2048


def shortest_of(lags: Iterable[Array], runs: int) -> Array:
    """Infinite where there is none but 0."""
    each = np.array([np.full(runs, np.inf), *lags])
    return np.asarray(np.where(each > 0, each, np.inf).min(axis=0))


def chosen_step(shortest_lags: Array) -> Array:
    """For each run. It is a power of two, so its multiples are exact, and at most 1, to see what happens in time."""
    return np.asarray(np.ldexp(0.5, np.frexp(np.minimum(shortest_lags / STEPS_PER_LAG, 1))[1]))


def steps_kept(lags: list[Array], steps: Array | float, rows: int, noisy: bool) -> Array:
    """For each run, whose lagged variables have these rows. Its step is 0 unless it is fixed."""
    regular = np.max(lags, axis=0) / np.where(steps, steps, chosen_step(shortest_of(lags, len(lags[0]))))
    spare = _LEAST_SPARE if noisy else min(max(_SPARE_FLOATS // (TERMS * rows), _LEAST_SPARE), _MOST_SPARE)
    return np.asarray(np.ldexp(1.0, np.frexp(np.maximum(1.25 * regular, 32))[1]) + spare)


class Past:
    def __init__(self, work: Workspace) -> None:
        self._work: Workspace = weakref.proxy(work)  # which holds this, and is to be freed with its batch
        flow = work.flow
        self._kept = list(dict.fromkeys(variable for variable, _ in flow.rates.lags))
        self._places = [flow.rates.variables.index(name) for name in self._kept]
        rows = len(self._kept) * work.patches
        self._details = [
            int(steps_kept(list(flow.lags.values()), flow.step or 0.0, rows, flow.rates.noisy).max()),
            history.HEADER + TERMS * rows,
        ]
        # Each further lag multiplies the times at which a bend comes back.
        self._rough_for = 0 if flow.rates.noisy else {1: 8, 2: 5}.get(len(flow.lags), 3)
        ring = work.memory.zeros("ring", 1 + self._details[0] * self._details[1])
        self._ring = Operand.of(ring)
        # One step stands for all the time before the start.
        ring[:, 0], first = 1, ring[:, 1 : 1 + self._details[1]]
        first[:, history.BEGAN], first[:, history.LENGTH], first[:, history.ROUGHNESS] = -1e300, 1e300, self._rough_for
        starts = work.states.reshape(len(ring), -1, work.patches, ring.shape[-1])[:, self._places]
        first[:, history.HEADER :: TERMS] = starts.reshape(len(ring), rows, -1)

    def _lag(self, amount: Tree) -> Operand:
        values = self._work.flow.lags[amount]
        return Operand.of(self._work.memory.own(("lag", amount), lambda: np.column_stack([values, 0 * values])))

    def recalling(self, state: Operand) -> list[Instruction]:
        work, made = self._work, []
        for variable, amount in work.flow.rates.lags:
            index = self._kept.index(variable)
            present, target = state.row(self._places[index] * work.patches), work.fields[past_of(variable, amount)]
            operands, details = [self._ring, self._lag(amount), present, target], [*self._details, index * work.patches]
            made.append(work.instruction(history.recalling, work.patches, operands, details))
        return made

    def foreseeing(self) -> list[Instruction]:
        return [
            self._work.instruction(history.foreseeing, 0, [self._ring, self._lag(amount)], [*self._details, not index])
            for index, amount in enumerate(self._work.flow.lags if self._rough_for else ())
        ]

    def remembering(self) -> Instruction:
        work = self._work
        longest = work.memory.own("longest lag", lambda: work.flow.longest_lags[:, None])
        starts = work.memory.shared("lagged", lambda: TERMS * work.patches * np.array(self._places, dtype=np.int64))
        operands = [self._ring, Operand.of(longest), work.polynomials, starts]
        return work.instruction(history.remembering, work.patches, operands, [*self._details, self._rough_for])
