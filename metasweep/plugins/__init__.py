"""Users' own models and measures: `from metasweep.plugins import model, measure`."""

from typing import Any

__all__ = ["Meaning", "measure", "model"]


def __getattr__(name: str) -> Any:
    # The decorators need numba, which looking for plug-ins does not.
    if name in __all__:
        from metasweep.plugins import decorators

        return getattr(decorators, name)
    raise AttributeError(name)
