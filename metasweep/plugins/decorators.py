"""`@model` and `@measure`, which give a function or a class a name that specs can use."""

from collections.abc import Callable, Mapping
from typing import Any

from metasweep.errors import InputError
from metasweep.measures import MEASURES
from metasweep.measures.meaning import Meaning
from metasweep.models import MODELS
from metasweep.plugins.digests import Code
from metasweep.plugins.functions import RowFunction, SeriesFunction, function_measure
from metasweep.registry import Registry


def _decorator(registry: Registry, name: Any, wrap: Callable[[Any], Any], declared: Any) -> Any:
    def register(definition: Any) -> Any:
        entry = definition if isinstance(definition, type) else wrap(definition)
        registry.add(name if isinstance(name, str) else definition.__name__, entry, Code(definition, declared))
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

    return _decorator(MODELS, name, wrap, (columns, meanings))


def measure(name: Any = None, *, meaning: Meaning | None = None) -> Any:
    """Make a function, or a subclass of `Measure`, a measure.

    The function takes the series of totals, then its settings. Its return annotation is the column's type.
    `meaning` tells the analyses its range, or that it is a time whose None means not yet.
    """
    return _decorator(MEASURES, name, lambda function: function_measure(function, meaning or Meaning()), meaning)
