"""What the columns of a folder mean, kept in its manifest so that the analyses need no model or plug-in."""

from dataclasses import asdict
from typing import Any

from metasweep.spec.spec import Spec


def describe_meanings(spec: Spec) -> dict[str, Any]:
    """The manifest's entries."""
    parameters = spec.cells[0].parameters
    meanings = spec.model.meanings(parameters) | {
        name + suffix: meaning
        for name, measure in spec.measures.items()
        for suffix, meaning in measure.meanings().items()
    }
    return {"meanings": {name: asdict(meaning) for name, meaning in meanings.items()}}
