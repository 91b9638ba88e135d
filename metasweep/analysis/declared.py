"""What models and measures declare about a table's columns and its chance."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pyarrow as pa

from metasweep.measures import MEASURES
from metasweep.measures.base import Measure
from metasweep.measures.meaning import Meaning
from metasweep.models import MODELS
from metasweep.models.base import Randomness, series_meanings
from metasweep.registry import Registry
from metasweep.store.meanings import Case


def _built(kind: Any, entry: dict[str, Any]) -> Any:
    """A later release may have written more."""
    return kind(**{own.name: entry[own.name] for own in fields(kind) if own.name in entry})


@dataclass(frozen=True)
class Declared:
    """By default nothing: independent rows of plain numbers."""

    meanings: dict[str, Meaning] = field(default_factory=dict)
    cases: list[Case] = field(default_factory=list)
    horizon: str | None = None  # the column that holds the generations that a run was given
    swept: list[str] | None = None  # None where the rows come without their spec
    horizons: list[str] = field(default_factory=list)  # the columns that may vary and leave the trajectory as it is
    course: list[str] = field(default_factory=list)  # the others, which with the replicate decide a trajectory

    @classmethod
    def read(cls, entries: dict[str, Any]) -> "Declared":
        return cls(
            meanings={name: _built(Meaning, entry) for name, entry in entries["meanings"].items()},
            cases=[(entry["where"], _built(Randomness, entry)) for entry in entries["randomness"]],
            horizon=entries["horizon"],
            swept=entries["swept"],
            horizons=entries.get("horizons", []),
            course=entries.get("course", entries["swept"] or []),
        )


def _built_in(registry: Registry) -> list[Any]:
    return [registry.get(name) for name in registry.names() if name not in registry.code]


def _measures(names: list[str], kind: Callable[[str], pa.DataType]) -> dict[str, Measure]:
    """The built-in measures whose several columns are all there. Text and lists may have been left behind."""

    def suffixes(measure: Measure) -> list[str]:
        return [suffix for suffix, own in measure.columns().items() if pa.types.is_primitive(own)]

    def fits(measure: Measure, name: str) -> bool:
        if len(suffixes(measure)) < 2 or not all(name + suffix in names for suffix in suffixes(measure)):
            return False
        # Not the other way round, since an empty column reads as yes/no.
        return measure.columns()[""] != pa.bool_() or kind(name) == pa.bool_()

    found = {}
    candidates = [own.model_construct() for own in _built_in(MEASURES)]  # some have settings without a default
    for name in names:
        fitting = [measure for measure in candidates if fits(measure, name)]
        present = [sum(name + suffix in names for suffix in measure.columns()) for measure in fitting]
        # A yes/no and its time alone could be a flag's or a wait's.
        if fitting and (max(present) > 2 or len(fitting) == 1):
            found[name] = fitting[present.index(max(present))]
    return found


def shared_noise(names: list[str]) -> list[Case]:
    """Rows with the same noise_seed share their noise, if they have any."""
    if "noise_seed" not in names:
        return []
    shared = Randomness(shared_by="noise_seed", shared="noise path")
    return [({}, shared), ({"noise": 0}, Randomness()), ({"noise_seed": None}, Randomness())]


def _trajectories(names: list[str], kind: Callable[[str], pa.DataType]) -> dict[str, Any]:
    """By the model with most parameters among the columns. A parameter that is missed only makes the units larger."""
    kinds = [model().parameters for model in _built_in(MODELS)]
    known = max(kinds, key=lambda own: (bool(own.horizon & set(names)), len(set(own.names()) & set(names))))
    present = [name for name in names if name in known.names() and not pa.types.is_nested(kind(name))]
    return {
        "horizons": [name for name in present if name in known.horizon],
        "course": [name for name in present if name not in known.horizon],
    }


def recognized(names: list[str], kind: Callable[[str], pa.DataType]) -> Declared:
    """For a sweep's rows that were exported, and so lost their spec: the model and measures, by their columns."""
    for model in (own() for own in _built_in(MODELS) if "last_generation" not in names):
        if 2 * len((meanings := model.meanings(None)).keys() & names) > len(meanings):
            return Declared(meanings, [({}, model.usual_randomness)], **_trajectories(names, kind))
    # The settings are unknown, so of each range only its sign is.
    meanings = {
        name: replace(meaning, low=None if meaning.low is None else min(meaning.low, 0), high=None, before_end=0)
        for name, meaning in series_meanings(_measures(names, kind), None).items()
    }
    horizon = next((name for name in ("generations", "duration") if name in names), None)
    return Declared(meanings, shared_noise(names), horizon, **_trajectories(names, kind))
