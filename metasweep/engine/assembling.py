"""Stages as instructions, with a place in memory for every slot."""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate

import numpy as np

from metasweep.engine import draws, links, noise
from metasweep.engine.dynamics import Dynamics
from metasweep.engine.memory import Memory
from metasweep.formulas.compiling import elementwise_routine
from metasweep.formulas.equations import dispersal_of
from metasweep.formulas.scope import EXTENT, PLACES
from metasweep.formulas.staging import Compute, Link, Slot, Stage
from metasweep.kernels import streams
from metasweep.kernels.instructions import Instruction, Operand, instruction, instruction_routine
from metasweep.kernels.lanes import Array, filled, to_lanes
from metasweep.kernels.target import LANES


def _in_every_lane(values: Array) -> Array:
    return to_lanes(np.broadcast_to(values, (LANES, values.shape[-1])))[0]


class Assembler:
    """Its user says where the state and the other slots that it knows of are, in `given`.

    Those are by their kind, or for outputs by the slot. `phases` is the number of steps whose slopes are kept.
    """

    def __init__(self, dynamics: Dynamics, memory: Memory, phases: int = 1) -> None:
        self.dynamics, self.memory, self._phases = dynamics, memory, phases
        self.given: dict[str | Slot, Operand] = {}
        self.fields: dict[str, Operand] = {}  # those that its user fills in
        self.faults: dict[tuple[str, str], Array] = {}
        past = accumulate((depth * dynamics.patches for depth in dynamics.depths), initial=dynamics.visible)
        self._past = list(past)

    def constant(self, name: str) -> Array:
        if name == EXTENT:
            extent = self.dynamics.patches if self.dynamics.quadrature is None else 1
            return np.full(len(self.dynamics.streams), float(extent))
        return self.dynamics.constants[name]

    def constants(self, names: tuple[str, ...]) -> Operand:
        """In one array, with a row each."""
        if not names:
            return Operand(0)
        return Operand.of(self.memory.own(names, lambda: np.column_stack([*map(self.constant, names)])))

    def _field(self, name: str) -> Operand:
        dynamics, memory = self.dynamics, self.memory
        if name in self.fields:
            return self.fields[name]
        if name in dynamics.noise:
            return Operand.of(memory.zeros(("noise", name), dynamics.patches))
        if name == PLACES["patch"] and name not in dynamics.habitat:
            return memory.shared(name, lambda: _in_every_lane(np.arange(1.0, dynamics.patches + 1)))
        if len(values := dynamics.habitat[name]) == 1:
            return memory.shared(("habitat", name), lambda: _in_every_lane(values))
        return Operand.of(memory.own(("habitat", name), lambda: values))

    def operand(self, slot: Slot) -> Operand:
        memory, patches = self.memory, self.dynamics.patches
        match slot.kind:
            case "state" | "next" | "history" | "next history":
                whole = self.given["vector" if slot.tangent else "next" if "next" in slot.kind else "state"]
                return whole.row(self._past[slot.key] if "history" in slot.kind else slot.key * patches)
            case "constant":
                return Operand.of(memory.own(slot, lambda: self.constant(slot.key)[:, None]))
            case "number":
                return memory.shared(slot, lambda: filled(1, 1, slot.key))
            case "field":
                return self._field(slot.key)
            case "work":
                # A change follows its value, which lets an operator take both at once.
                rows = 1 if slot.uniform else patches
                return memory.scratch(("work", slot.key, rows), 2 * rows, self._phases).row(rows * slot.tangent)
            case "slope":
                rows = self.dynamics.stages(slopes=True).slopes * patches
                return memory.scratch(("slopes", rows), rows, self._phases).row(slot.key * patches)
        return self.given[slot if slot.kind == "output" else slot.kind]

    def copy(self, source: Operand, target: Operand, rows: int, lead: int = 0) -> Instruction:
        return instruction(instruction_routine(links.copying), rows, [source, target], lead=lead)

    def total(self, source: Operand, target: Operand, rows: int, lead: int = 0) -> Instruction:
        if (weights := self.dynamics.quadrature) is None:
            return instruction(instruction_routine(links.summing), rows, [source, target], lead=lead)
        shared = self.memory.shared("quadrature", lambda: _in_every_lane(weights))
        return instruction(instruction_routine(links.weighing), rows, [source, shared, target], lead=lead)

    def operate(
        self, name: str, source: Operand, target: Operand, second: Operand | None, lead: int = 0
    ) -> Instruction:
        """With a `second` target, it also takes the rows after the source there."""
        operator, memory = self.dynamics.operators[name], self.memory
        address = operator.two_at_once() if second and operator.two_at_once else operator.address
        operands = [
            memory.shared((name, "shared"), lambda: operator.shared),
            Operand.of(memory.own((name, "weights"), lambda: operator.weights)),
            source,
            target,
            second or memory.shared((name, "work"), lambda: filled(1, operator.work_rows)),
        ]
        timed = self.dynamics.individuals and name in map(dispersal_of, self.dynamics.moving)
        details = address, memory.shared((name, "layout"), lambda: operator.layout).address
        return instruction(links.operating_routine(timed), 0, operands, details, lead)

    def _keys(self, name: str) -> Callable[[], Array]:
        dynamics = self.dynamics
        own = dynamics.keys[name] if name in dynamics.keys else streams.branch(dynamics.streams, f"draw {name}")
        return lambda: own.view(float)[:, None]

    def _draw(self, link: Link, lead: int) -> Instruction:
        (kind, name), memory, arguments = link.detail, self.memory, (link.inputs[0], link.inputs[-1])
        self.faults[kind, name] = fault = memory.zeros(("fault", name), draws.FAULT_ROWS)
        key = Operand.of(memory.own(("key", name), self._keys(name)))
        size = self.given.get("size") or self.operand(Slot("number", 0.0))
        operands = [key, *map(self.operand, arguments), self.operand(link.output), size, Operand.of(fault)]
        strides = [int(not own.uniform) for own in arguments]
        return instruction(draws.drawing_routine(kind), self.dynamics.patches, operands, strides, lead)

    def _link(self, link: Link, lead: int) -> Iterator[Instruction]:
        source, target, patches = self.operand(link.inputs[0]), self.operand(link.output), self.dynamics.patches
        match link.kind:
            case "copy":
                yield self.copy(source, target, 1 if link.output.uniform else patches, lead)
            case "at":
                yield self.copy(source.row(link.detail), target, 1, lead)
            case "sum":
                yield self.total(source, target, patches, lead)
            case "least" | "most":
                operands, sign = [source, self.operand(link.inputs[-1]), target], 1 if link.kind == "most" else -1
                yield instruction(instruction_routine(links.picking), patches, operands, [sign], lead)
            case "operate":
                yield self.operate(link.detail, source, target, None, lead)
            case "lag":
                past, ago = self.operand(link.inputs[0]._replace(kind="history")), self.dynamics.lags[link.detail]
                yield self.copy(past.row((ago - 1) * patches) if ago else source, target, patches, lead)
            case "remember" if depth := self.dynamics.depths[link.detail]:
                yield self.copy(self.operand(link.inputs[1]), target.row(patches), (depth - 1) * patches)
                yield self.copy(source, target, patches)
            case "draw":
                yield self._draw(link, lead)

    def _within(self, slot: Slot, constants: tuple[str, ...]) -> tuple[Operand, int]:
        """For a run's one patch: the array that holds a slot, and its row there."""
        if slot.kind == "constant":
            return self.constants(constants), constants.index(slot.key)
        if slot.kind in ("state", "next", "slope") and self.dynamics.patches == 1:
            return self.operand(slot._replace(key=0)), slot.key
        return self.operand(slot), 0

    def _compute(self, stage: Compute, lead: int) -> Instruction:
        if not stage.uniform:
            routine = elementwise_routine(stage.work, lone=False)
            return instruction(routine, self.dynamics.patches, map(self.operand, stage.operands), lead=lead)
        constants = tuple(slot.key for slot in stage.operands if slot.kind == "constant")
        found = [self._within(slot, constants) for slot in stage.operands]
        arrays = list(dict.fromkeys(array for array, _ in found))
        within = tuple((arrays.index(array), row) for array, row in found)
        return instruction(elementwise_routine(stage.work, lone=True, within=within), 1, arrays, lead=lead)

    def instructions(self, stages: Iterable[Stage], lead: int = 0) -> list[Instruction]:
        made: list[Instruction] = []
        for stage in stages:
            if isinstance(stage, Compute):
                made.append(self._compute(stage, lead))
            else:
                made += self._link(stage, lead)
        return made

    def renew_noise(self) -> list[Instruction]:
        """For the generation that has just been made."""
        made = []
        for name, source in self.dynamics.noise.items():
            rows = np.column_stack([source.keys.view(float), source.sd, source.autocorrelation, source.synchrony])
            operands = [Operand.of(self.memory.own(("source", name), rows.view)), self._field(name)]
            routine, any_local = instruction_routine(noise.renewing), bool((source.synchrony < 1).any())
            made.append(instruction(routine, self.dynamics.patches, operands, [any_local], lead=1))
        return made
