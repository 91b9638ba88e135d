"""A solver's memory, and the instructions that all its parts are built from."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from metasweep.engine.assembling import Assembler
from metasweep.engine.flow import brownian, polynomials
from metasweep.engine.flow import control as c
from metasweep.engine.flow.past import Past, chosen_step, shortest_of
from metasweep.engine.flow.scanning import MOST_PIECES
from metasweep.engine.flow.system import Flow
from metasweep.engine.memory import Memory
from metasweep.formulas.equations import Equations, observation_stages
from metasweep.formulas.rates import Smooth
from metasweep.formulas.staging import Slot, Vocabulary
from metasweep.formulas.trees import CLOCK, Tree
from metasweep.kernels.instructions import (
    ROW_BYTES,
    Instruction,
    Operand,
    instruction,
    instruction_routine,
    nested_program,
)
from metasweep.kernels.lanes import Array, filled
from metasweep.measures.clock import as_fraction

_FIRST_STEP = 2.0**-7


class Workspace:
    """What is `seen` at the clock's time is the state, and then the drivers."""

    def __init__(self, flow: Flow, memory: Memory, vectors: int = 0) -> None:
        self.flow, self.memory, self.vectors = flow, memory, vectors
        self.rows, self.patches = flow.setting.visible, flow.setting.patches
        self.driver_rows = len(flow.rates.drivers) * self.patches
        self.shared = self._first_shared()
        self.control = Operand.of(self.controls)
        self.state = Operand.of(self.states)
        # The tangent vectors' stretching follows the state.
        self.polynomials = self.zeros("polynomials", polynomials.TERMS * (self.rows + vectors))
        self.seen = memory.scratch("seen", self.rows + self.driver_rows)
        self.fields = {CLOCK: self.control.row(c.CLOCK)}
        self.fields |= {
            name: self.seen.row(self.rows + at * self.patches) for at, name in enumerate(flow.rates.drivers)
        }
        self.fields |= {name: self.noise(name) for name in flow.rates.white}
        self.past = Past(self) if flow.rates.lags else None
        self._programs: list[Array] = []

    def _first_shared(self) -> Array:
        shared, interval = np.zeros(c.SHARED_LENGTH), self.flow.interval
        shared[c.INTERVAL : c.INTERVAL + 2] = as_fraction(interval)
        shared[c.STEP : c.STEP + 2] = as_fraction(self.flow.step or 0.0)
        shared[c.STIFF_STEP], shared[c.STALLED_STEP] = max(min(interval, 1) / 200, interval / 1e6), interval / 1e7
        # A large state's tries take long, and its whole batch waits for the verdict.
        shared[c.WINDOW] = min(max(2**24 // self.rows, 2**11), 2**15)
        return shared

    def _first_controls(self) -> Array:
        flow, controls = self.flow, np.zeros((self.flow.runs, c.ROWS))
        controls[:, [c.STABLE, c.PULSE, c.KINK, c.LONGEST]] = math.inf
        controls[:, [c.LENGTH, c.OUTPUT]] = 1
        controls[:, c.PROPOSED], controls[:, c.TOLERANCE] = math.inf if flow.stiff else _FIRST_STEP, flow.tolerance
        controls[:, c.PEAK] = np.abs(flow.setting.initial).max(axis=(1, 2))
        if flow.lags:
            step = flow.step or chosen_step(shortest_of(flow.lags.values(), flow.runs))
            controls[:, c.LONGEST] = controls[:, c.PROPOSED] = step
        return controls

    @property
    def controls(self) -> Array:
        return self.memory.own("controls", self._first_controls)

    @property
    def states(self) -> Array:
        return self.memory.own("solved", lambda: self.flow.setting.initial.reshape(self.flow.runs, -1))

    def zeros(self, key: Hashable, rows: int) -> Operand:
        return Operand.of(self.memory.zeros(key, rows))

    def noise(self, name: str) -> Operand:
        return self.zeros(("noise values", name), 2 * self.patches)

    def by_variable(self, key: str, values: Sequence[float]) -> Operand:
        return self.memory.shared(key, lambda: filled(1, len(values)) + np.reshape(values, (1, -1, 1)))

    def instruction(
        self, routine: Callable[..., None] | int, rows: int, operands: Iterable[Operand], details: Sequence[int] = ()
    ) -> Instruction:
        address = routine if isinstance(routine, int) else instruction_routine(routine)
        return instruction(address, rows, [self.control, Operand.shared(self.shared), *operands], details)

    def nested(self, instructions: list[Instruction]) -> Operand:
        self._programs.append(nested_program(instructions))
        return Operand.shared(self._programs[-1])

    def assembler(self, equations: Equations, held: Mapping[str, Operand] | None = None) -> Assembler:
        assembler = Assembler(replace(self.flow.setting, equations=equations), self.memory)
        assembler.fields = self.fields | dict(held or {})
        return assembler

    def driving(self, state: Operand) -> list[Instruction]:
        """The drivers at the clock's time, when the state is this."""
        coloured = [(self.noise(name), self.fields[name]) for name in self.flow.rates.coloured]
        made = [self.instruction(brownian.colouring, self.patches, operands) for operands in coloured]
        return made + (self.past.recalling(state) if self.past else [])

    def looking(self) -> list[Instruction]:
        """Fills in what is seen."""
        interpolating = self.instruction(polynomials.interpolating, self.rows, [self.polynomials, self.seen])
        return [interpolating, *self.driving(self.seen)]

    @staticmethod
    def evaluating(assembler: Assembler, state: Operand, target: Operand, slopes: bool = False) -> list[Instruction]:
        """The assembler's equations, with one block of rows for each."""
        assembler.given |= {"state": state, "next": target}
        return assembler.instructions(assembler.dynamics.stages(slopes).values)

    def computing(
        self, assembler: Assembler, state: Operand, outputs: Sequence[tuple[Tree, bool, Operand]]
    ) -> list[Instruction]:
        """Each output is a formula, whether it is the same for all patches, and where it goes."""
        slots = [Slot("output", index, uniform or self.patches == 1) for index, (_, uniform, _) in enumerate(outputs)]
        assembler.given |= {"state": state} | {slot: own[2] for slot, own in zip(slots, outputs, strict=True)}
        vocabulary: Vocabulary = assembler.dynamics.equations.vocabulary
        trees = tuple((slot, own[0]) for slot, own in zip(slots, outputs, strict=True))
        return assembler.instructions(observation_stages(vocabulary, trees, self.patches == 1).values)


class Switchboard:
    """The stored values of some formulas' switches, and a scan of their margins."""

    def __init__(self, work: Workspace, smooth: Smooth, key: Hashable) -> None:
        self._work, self._switches, self._key = work, smooth.switches, key
        self.held = {own.name: work.memory.scratch((key, own.name), self._rows(own.uniform)) for own in smooth.switches}
        self.assembler = work.assembler(smooth.equations, self.held)
        margins = sum(len(own.margins) * self._rows(own.uniform) for own in smooth.switches)
        self.details = [margins, 1 if work.flow.rates.noisy else MOST_PIECES]

    def _rows(self, uniform: bool) -> int:
        return 1 if uniform else self._work.patches

    def setting(self, state: Operand, *also: tuple[Tree, bool, Operand]) -> list[Instruction]:
        values = [(own.value, own.uniform, self.held[own.name]) for own in self._switches]
        return self._work.computing(self.assembler, state, [*values, *also])

    def scan(self) -> list[Operand]:
        """The operands of a routine that scans."""
        work, margins = self._work, self.details[0]
        memory = work.zeros((self._key, "samples"), 1 + (MOST_PIECES + 1) * margins)
        place, outputs = memory.row(1)._replace(per_step=margins * ROW_BYTES), []
        for switch in self._switches:
            for margin in switch.margins:
                outputs.append((margin, switch.uniform, place))
                place = place.row(self._rows(switch.uniform))
        return [memory, work.nested(work.looking() + work.computing(self.assembler, work.seen, outputs))]
