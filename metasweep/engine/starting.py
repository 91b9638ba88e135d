"""Formulas that are computed once, for every patch: starts and habitat."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from metasweep.engine.assembling import Assembler
from metasweep.engine.draws import fault_of
from metasweep.engine.dynamics import Dynamics
from metasweep.engine.memory import Memory
from metasweep.formulas.equations import observation_stages
from metasweep.formulas.scope import PLACES
from metasweep.formulas.staging import Slot, Vocabulary
from metasweep.formulas.trees import Tree
from metasweep.kernels.instructions import Operand, advance, program_of
from metasweep.kernels.lanes import Array, to_runs


def compute_start(
    formulas: Mapping[str, Tree], given: Mapping[str, Array], setting: Dynamics
) -> tuple[dict[str, Array], dict[int, str]]:
    """All the values, each (runs or 1, patches), and why some runs have none. The formulas may use each other."""
    runs, patches, fields = len(setting.streams), setting.patches, dict(given)
    for name, tree in formulas.items():
        # A number or a constant needs no compiling.
        if isinstance(tree, float) or tree in setting.constants:
            own = np.full(1, tree) if isinstance(tree, float) else setting.constants[str(tree)]
            fields[name] = np.broadcast_to(own[:, None], (len(own), patches))
    if not (left := {name: tree for name, tree in formulas.items() if name not in fields}):
        return fields, {}

    memory = Memory(np.arange(runs), patches, alone=True)
    assembler = Assembler(replace(setting, habitat=dict(fields)), memory)
    outputs = {Slot("output", name): memory.zeros(("start", name), patches) for name in left}
    assembler.given |= {slot: Operand.of(own) for slot, own in outputs.items()}
    vocabulary = Vocabulary((), tuple({**setting.scope.terms, **left}.items()), (*fields, *PLACES.values()))
    stages = observation_stages(vocabulary, tuple((slot, slot.key) for slot in outputs), patches == 1)
    advance(program_of(assembler.instructions(stages.values)), memory.groups, 1, 0, 1)

    faults: dict[int, str] = {}
    for slot, own in outputs.items():
        fields[slot.key] = values = to_runs(own, runs)
        undefined = np.flatnonzero(~np.isfinite(values).all(axis=1)).tolist()
        faults |= dict.fromkeys(undefined, f"{slot.key} is undefined or infinite at the start")
    for draw, noted in assembler.faults.items():
        for run, (generation, *arguments) in ((run, to_runs(noted, runs)[run]) for run in faults):
            faults[run] = fault_of(*draw, *arguments) if generation else faults[run]
    return fields, faults
