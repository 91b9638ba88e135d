"""`@model` and `@measure`, which give a function or a class a name that specs can use."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Mapping
from typing import Any

from metasweep.errors import InputError
from metasweep.measures import MEASURES
from metasweep.measures.meaning import Meaning
from metasweep.models import MODELS
from metasweep.plugins.functions import RowFunction, SeriesFunction, function_measure
from metasweep.registry import Registry


def _digest(definition: Any) -> str:
    """Of the whole file where there is one; in a notebook or a script, of the definition alone."""
    if (module := definition.__module__).startswith("metasweep_plugin_"):
        return str(module.rsplit("_", 1)[1])
    try:
        source = inspect.getsource(definition if module == "__main__" else sys.modules[module])
    except (OSError, TypeError, KeyError):
        code = getattr(definition, "__code__", None)
        source = repr(
            (code.co_code, code.co_names, [c for c in code.co_consts if not inspect.iscode(c)]) if code else ""
        )
    return hashlib.sha256(source.encode()).hexdigest()


def _decorator(registry: Registry, name: Any, wrap: Callable[[Any], Any]) -> Any:
    def register(definition: Any) -> Any:
        entry = definition if isinstance(definition, type) else wrap(definition)
        registry.add(name if isinstance(name, str) else definition.__name__, entry, _digest(definition))
        return definition

    return register(name) if callable(name) else register


def model(
    name: Any = None, *, columns: Mapping[str, type] | None = None, meanings: Mapping[str, Meaning] | None = None
) -> Any:
    """Make a function, or a subclass of `Model`, a model.

    The function's arguments are the parameters, and one named `rng` gets the run's own NumPy generator.
    It returns or yields the abundances of each generation; or, with `columns`, a dictionary of those.
    `meanings` tells the analyses the range of such a column, or that it is a time that can be censored.
    """

    def wrap(function: Any) -> Any:
        if meanings and not columns:
            raise InputError(f"{function.__name__}: meanings describe the model's own columns, so give columns too")
        made = RowFunction(function, columns, meanings or {}) if columns else SeriesFunction(function)
        return lambda: made

    return _decorator(MODELS, name, wrap)


def measure(name: Any = None, *, meaning: Meaning | None = None) -> Any:
    """Make a function, or a subclass of `Measure`, a measure.

    The function takes the series of totals, then its settings. Its return annotation is the column's type.
    `meaning` tells the analyses its range, or that it is a time whose None means not yet.
    """
    return _decorator(MEASURES, name, lambda function: function_measure(function, meaning or Meaning()))
