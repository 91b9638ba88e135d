"""The places and formulas that measures watch, as instructions that fill a record."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from metasweep.engine import links
from metasweep.engine.assembling import Assembler
from metasweep.engine.dynamics import Dynamics
from metasweep.engine.memory import Memory
from metasweep.formulas.equations import observation_stages
from metasweep.formulas.rates import clocked, clocked_vocabulary
from metasweep.formulas.scope import PLACES, Scope
from metasweep.formulas.staging import Slot, Vocabulary
from metasweep.formulas.trees import CLOCK, LINKS, TOTAL, Label, Tree, summed
from metasweep.kernels.instructions import Instruction, Operand, advance, instruction, instruction_routine, program_of
from metasweep.kernels.lanes import Array, aligned, to_lanes, to_runs
from metasweep.kernels.target import LANES
from metasweep.measures.places import Condition, EachPatch, Watchable
from metasweep.measures.totals import DIVERGED_ABOVE


def _with_escapes(tree: Any, names: set[str]) -> Any:
    """A run is given up at a certain size, so whatever has reached that is beyond any bound."""
    if not isinstance(tree, tuple) and tree not in names:
        return tree
    if isinstance(tree, tuple) and tree[0] not in LINKS:
        return tree[0], *(_with_escapes(own, names) for own in tree[1:])
    return "if", ("<", ("abs", tree), DIVERGED_ABOVE), tree, ("*", tree, 1e300)


def tree_of(place: Watchable, scope: Scope) -> Tree:
    if isinstance(place, EachPatch):
        # Every variable of a patch counts for its total.
        return summed(list(scope.variables)) if place.text == "total" else scope.observed(place.text, each=True)
    if isinstance(place, Condition):
        return _with_escapes(scope.observed(place.text), {*scope.variables, TOTAL})
    if isinstance(place, str):
        return scope.observed(place)
    return summed([("at", name, Label(int(place) - 1)) for name in scope.variables])


def rows_of(place: Watchable, patches: int) -> int:
    return patches if isinstance(place, EachPatch) else 1


def observing(assembler: Assembler, targets: Mapping[Watchable, Operand]) -> list[Instruction]:
    """Of the generation that has just been made. The assembler may have a clock, which then gives the time."""
    dynamics, made, outputs = assembler.dynamics, [], list[tuple[Slot, Tree]]()
    has_clock = CLOCK in assembler.fields
    for place, target in targets.items():
        if isinstance(place, float | int) and (interpolation := dynamics.interpolation):
            weights = Operand.of(assembler.memory.own(("position", place), lambda: interpolation(place)))  # noqa: B023
            offspring = assembler.operand(dynamics.stages(slopes=False).values[-1].inputs[0])  # type: ignore[union-attr]
            made.append(
                instruction(instruction_routine(links.weighing), dynamics.patches, [offspring, weights, target])
            )
        else:
            slot = Slot("output", len(outputs), uniform=not isinstance(place, EachPatch))
            tree = tree_of(place, dynamics.scope)
            outputs.append((slot, clocked(tree) if has_clock else tree))
            assembler.given[slot] = target
    scope = dynamics.scope
    vocabulary = Vocabulary(scope.variables, tuple(scope.terms.items()), (*scope.fields, *PLACES.values()))
    if has_clock:
        vocabulary = clocked_vocabulary(vocabulary, tuple(name for name in assembler.fields if name != CLOCK))
    stages = observation_stages(vocabulary, tuple(outputs), dynamics.patches == 1)
    return made + assembler.instructions(stages.values, lead=1)


def observe_series(
    scope: Scope, constants: Mapping[str, float], places: list[Watchable], states: Array, times: Array
) -> dict[Watchable, Array]:
    """For states that Python has made, (generations, variables, patches). Each result is (generations, rows)."""
    count = len(states)
    values = {name: np.full(count, own) for name, own in constants.items()}
    dynamics = Dynamics.at_rest(scope, np.zeros(count, np.uint64), states.shape[2], values)
    assembler = Assembler(dynamics, memory := Memory(np.arange(count), dynamics.dimension, alone=True))
    state, total = to_lanes(states.reshape(count, -1)), to_lanes(states.reshape(count, -1).sum(axis=1)[:, None])
    assembler.given |= {"state": Operand.of(state), "total": Operand.of(total)}
    assembler.fields[CLOCK] = Operand.of(memory.own(CLOCK, lambda: times[:, None]))
    found = {place: aligned(memory.groups, rows_of(place, dynamics.patches), LANES) for place in places}
    program = observing(assembler, {place: Operand.of(own) for place, own in found.items()})
    advance(program_of(program), memory.groups, 1, 0, 1)
    return {place: to_runs(own, count) for place, own in found.items()}
