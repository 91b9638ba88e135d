"""The instructions that find what measures ask for between the outputs."""

import math

import numpy as np

from metasweep.engine.flow import extremes, passages
from metasweep.engine.flow.workspace import Switchboard, Workspace
from metasweep.engine.observing import tree_of
from metasweep.formulas.rates import clocked, smooth
from metasweep.formulas.scope import PLACES
from metasweep.formulas.trees import Tree, summed
from metasweep.kernels.instructions import Instruction, Operand
from metasweep.kernels.lanes import Array
from metasweep.measures import located
from metasweep.measures.clock import Clock
from metasweep.measures.located import Extremes, FirstTime, Located, Returns

# The constant that holds each run's section.
LEVEL = "<level>"
_GOLDEN = (math.sqrt(5) - 1) / 2


def _mixture(work: Workspace) -> Tree:
    """With weights that no conserved total or symmetry between patches can match."""
    weighted = summed([("*", 1 + index * _GOLDEN % 1, name) for index, name in enumerate(work.flow.rates.variables)])
    by_patch = "+", 1.0, ("mod", ("*", _GOLDEN, ("pow", PLACES["patch"], 2.0)), 1.0)
    return weighted if work.patches == 1 else ("sum", ("*", by_patch, weighted))


def found_rows(work: Workspace, wanted: Located) -> Array:
    def first() -> Array:
        match wanted:
            case FirstTime():
                rows = np.full(2, math.inf)
            case Extremes():
                rows = np.zeros(located.RING + wanted.last)
                rows[[located.LEAST, located.GREATEST, located.BEST]] = math.inf, -math.inf, math.inf
            case Returns():
                ring = located.returns_kept(wanted.longest) * (1 + work.rows + work.driver_rows)
                rows = np.zeros(located.REPEATS + 2 * wanted.longest + ring)
        return np.broadcast_to(rows, (work.flow.runs, len(rows)))

    return work.memory.own(wanted, first)


def _following(work: Workspace, wanted: FirstTime | Returns, condition: Tree, settings: list[float]) -> Instruction:
    rates, holds = work.flow.rates, work.memory.scratch("holds", 1)
    board = Switchboard(work, smooth(rates, condition), wanted)
    judging = work.looking() + board.setting(work.seen, (clocked(rates.measured(condition)), True, holds))
    shared = work.memory.shared((wanted, "settings"), lambda: np.array(settings, dtype=float))
    operands = [*board.scan(), holds, work.nested(judging), Operand.of(found_rows(work, wanted)), shared, work.seen]
    if isinstance(wanted, FirstTime):
        return work.instruction(passages.passing, 0, operands, board.details)
    return work.instruction(
        passages.returning, work.rows + work.driver_rows, operands, [*board.details, wanted.longest]
    )


def locating(work: Workspace, wanted: Located) -> Instruction:
    flow, scope = work.flow, work.flow.setting.scope
    end = Clock(flow.interval, continuous=True).times(flow.outputs)
    if isinstance(wanted, FirstTime):
        return _following(work, wanted, scope.observed(wanted.when), [wanted.hold, wanted.after])
    if isinstance(wanted, Returns):
        return _following(work, wanted, (">", _mixture(work), LEVEL), [wanted.absolute, wanted.relative, end])
    tree = _mixture(work) if wanted.of is None else flow.rates.measured(tree_of(wanted.of, scope))
    value, assembler = work.memory.scratch("value", 1), work.assembler(flow.setting.equations)
    sampling = work.looking() + work.computing(assembler, work.seen, [(clocked(tree), True, value)])
    window = work.memory.shared((wanted, "window"), lambda: np.array([wanted.start + wanted.share * end, end]))
    operands = [value, work.nested(sampling), Operand.of(found_rows(work, wanted)), window]
    return work.instruction(extremes.climbing, 0, operands, [wanted.last, flow.rates.noisy])
