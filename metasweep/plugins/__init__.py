"""Users' own models and measures: `from metasweep.plugins import model, measure`."""

import importlib
from typing import Any

_HOMES = {
    "model": "plugins.decorators",
    "measure": "plugins.decorators",
    "Meaning": "plugins.decorators",
    "Parameters": "parameters",
    "Model": "models.base",
    "OneByOne": "models.base",
    "SteppedModel": "models.stepped",
    "MapModel": "models.maps.model",
    "Operator": "space.operator",
    "Measure": "measures.base",
    "Observer": "measures.base",
    "Interval": "measures.base",
    "Recording": "measures.recording",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    # Most of these need numba, which looking for plug-ins does not.
    if name in _HOMES:
        return getattr(importlib.import_module(f"metasweep.{_HOMES[name]}"), name)
    raise AttributeError(name)
