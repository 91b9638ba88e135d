"""A formula on NumPy arrays, with the engine's own bits."""

from collections.abc import Mapping, Sequence

import numpy as np

from metasweep.formulas.compiling import elementwise_routine
from metasweep.formulas.elementwise import Elementwise
from metasweep.formulas.trees import Tree, leaves, needed
from metasweep.kernels.instructions import Operand, advance, instruction, program_of
from metasweep.kernels.lanes import Array, aligned, groups_for, to_lanes, to_runs
from metasweep.kernels.target import LANES


def with_slopes(
    tree: Tree, values: Mapping[str, Array], by: Sequence[str], runs: int, terms: Mapping[str, Tree] | None = None
) -> list[Array]:
    """Its value, and its derivative by each of `by`. Values are (runs,) or (runs, k), and the results (runs, k)."""
    terms = needed([tree], terms or {})
    used = (name for own in (tree, *terms.values()) for name in leaves(own) if name not in terms)
    names = tuple(dict.fromkeys([*used, *by]))
    columns = {name: to_lanes(np.asarray(values[name], dtype=float).reshape(runs, -1)) for name in names}
    groups = groups_for(runs)
    rows = max((own.shape[1] for own in columns.values()), default=1)
    uniform = tuple(name for name in names if values[name].ndim == 1)
    work = Elementwise(names, uniform, tuple(terms.items()), (tree,), (tuple(by),))
    results = [aligned(groups, rows, LANES) for _ in range(1 + len(by))]
    operands = map(Operand.of, [*columns.values(), *results])
    advance(program_of([instruction(elementwise_routine(work, lone=False), rows, operands)]), groups, groups, 0, 1)
    return [to_runs(own, runs) for own in results]


def evaluate(tree: Tree, values: Mapping[str, Array], runs: int) -> Array:
    """Shaped (runs,), or (runs, k) if one of the values that it uses is."""
    if not isinstance(tree, tuple):
        return np.full(runs, tree) if isinstance(tree, float) else values[tree]
    (result,) = with_slopes(tree, values, (), runs)
    return result if any(values[name].ndim > 1 for name in leaves(tree)) else result[:, 0]
