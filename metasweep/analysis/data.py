"""What an analysis reads: the columns of a result folder or an Arrow table, with some rows chosen."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.analysis.conditions import RELATIONS, Where, parse_conditions, same_value
from metasweep.analysis.declared import Declared, recognized, shared_noise
from metasweep.analysis.lost_runs import warn_of_lost
from metasweep.errors import InputError, unknown
from metasweep.kernels.streams import Keys
from metasweep.measures.meaning import Meaning
from metasweep.store.keys import row_keys
from metasweep.store.meanings import stored_meanings
from metasweep.tables import cells
from metasweep.tables.arrays import to_arrow, to_numpy

log = logging.getLogger(__name__)

# By these, a table is known to hold the runs of a sweep.
SWEEP_COLUMNS = {"run_id", "replicate", "status"}
MOST_LABELS = 20


@dataclass(frozen=True)
class Factor:
    """Each row's index into `levels`. Numbers ascend, text keeps its order, and a missing value comes last."""

    codes: NDArray[np.int32]
    levels: pa.Array


def as_factor(column: pa.ChunkedArray) -> Factor:
    coded = (column if pa.types.is_dictionary(column.type) else column.dictionary_encode()).combine_chunks()
    levels = coded.dictionary
    codes = to_numpy(coded.indices.cast(pa.int32()).fill_null(to_arrow([len(levels)], pa.int32())[0]))
    order = np.arange(len(levels))
    if levels.type != pa.string() and not pa.types.is_large_string(levels.type):
        order = np.argsort(to_numpy(levels), kind="stable")
    rank = np.append(np.argsort(order), len(levels)).astype(np.int32)
    return Factor(rank[codes], pa.concat_arrays([levels.take(to_arrow(order, pa.int64())), pa.nulls(1, levels.type)]))


def names_in(given: str | Iterable[str]) -> list[str]:
    """From "a,b" or a list."""
    pieces = given.split(",") if isinstance(given, str) else list(given)
    return list(dict.fromkeys(str(piece).strip() for piece in pieces if str(piece).strip()))


class Data:
    """`source` is a pyarrow table, or anything with its `schema`, `num_rows` and `column`.

    `described` is what `stored_meanings` said of the folder that a table came from.
    """

    def __init__(
        self,
        source: Any,
        place: str,
        factors: list[str] | None = None,
        responses: list[str] | None = None,
        described: dict[str, Any] | None = None,
    ) -> None:
        self.source, self.place, self._described = source, place, described
        self.is_sweep = set(self.names) >= SWEEP_COLUMNS
        # Only rows that come with their spec's defaults are known to hold metasweep's own ids.
        self.own_rows = factors is not None
        self.factors, self.responses = factors or [], responses or []
        self.chosen: NDArray[np.bool_] | None = None
        self.widths: dict[str, float] = {}
        # The result folders that the rows came from, where that is known, by their value in the `source` column.
        self.folders: dict[str, Path] = {}

    @property
    def names(self) -> list[str]:
        return list(self.source.schema.names)

    def __len__(self) -> int:
        return self._all_rows() if self.chosen is None else int(self.chosen.sum())

    def _all_rows(self) -> int:
        return int(self.source.num_rows)

    @cached_property
    def declared(self) -> Declared:
        if hasattr(self.source, "manifest"):
            return Declared.read(stored_meanings(self.source.manifest))
        if self._described:
            return Declared.read(self._described)
        return recognized(self.names, self.kind) if self.is_sweep else Declared(cases=shared_noise(self.names))

    def meaning(self, name: str) -> Meaning:
        """Any column `t` with a `t_censored` beside it is a waiting time, declared or not."""
        if label := self._label(name):
            return Meaning(escapes=self.meaning(label[0]).escapes)
        meaning = self.declared.meanings.get(name, Meaning())
        time = name.removesuffix("_censored")
        if self.is_sweep and self.declared.swept is None and {time, f"{time}_censored"} <= set(self.names):
            # The columns do not tell which measure it is, but any other leaves a diverged run's time null.
            meaning = replace(meaning, escapes=True)
        if self.marks(name):
            meaning = replace(meaning, low=meaning.low or 0, waiting=True)
        return replace(meaning, time=meaning.time or meaning.waiting)

    def marks(self, name: str) -> str | None:
        """The column that says which of this one's times are censored."""
        meaning = self.declared.meanings.get(name, Meaning())
        if meaning.labels:
            return None
        marks = name.rpartition("_")[0] + meaning.censored_by if meaning.censored_by else f"{name}_censored"
        return marks if {name, marks} <= set(self.names) else None

    def is_text(self, name: str) -> bool:
        kind = self.kind(name)
        return bool(kind in (pa.string(), pa.large_string()) or pa.types.is_dictionary(kind))

    def _label(self, name: str) -> tuple[str, str] | None:
        """`why=ghost` stands for the yes or no of whether the column `why` holds `ghost`."""
        column, is_split, label = name.partition("=")
        if is_split and name not in self.names and column in self.names and self.is_text(column):
            return column, label
        return None

    def _labels(self, name: str) -> list[str]:
        present, known = self.factor(name).levels.to_pylist()[:-1], self.meaning(name).labels
        if not self.is_sweep and any(cells.number(str(label), ".") is not None for label in present):
            return [name]  # numbers with a slip among them, which reading them will point to
        if len(present) > MOST_LABELS:
            limit = f"{len(present):,} different texts, and shares are given for up to {MOST_LABELS}"
            raise InputError(f"{self.place}: '{name}' holds {limit}; to count its values, group by it")
        ordered = [own for own in known if own in present] + sorted(own for own in present if own not in known)
        return [f"{name}={label}" for label in ordered or known[:1]] or [name]

    def as_shares(self, responses: Iterable[str]) -> list[str]:
        """A response that is text becomes a yes or no for each of its labels."""
        return [own for name in responses for own in (self._labels(name) if self.is_text(name) else [name])]

    def find(self, name: str) -> str:
        if label := self._label(name):
            known = [*self.meaning(label[0]).labels, *map(str, self.factor(label[0]).levels.to_pylist()[:-1])]
            if label[1] not in known:
                raise InputError(f"{self.place}: {unknown(label[0], label[1], dict.fromkeys(known))}")
            return name
        return self._find(name)

    def _find(self, name: str) -> str:
        matches = [own for own in self.names if own.casefold() == name.casefold()]
        if name not in self.names and len(matches) != 1:
            raise InputError(f"{self.place}: {unknown('column', name, self.names)}")
        return name if name in self.names else matches[0]

    def pick(self, given: str | Iterable[str] | None, default: list[str]) -> list[str]:
        if given is None:
            return [name for name in default if name in self.names]
        return [given] if given in self.names else list(dict.fromkeys(map(self.find, names_in(given))))

    def kind(self, name: str) -> pa.DataType:
        return pa.bool_() if self._label(name) else self._kind(name)

    def _kind(self, name: str) -> pa.DataType:
        return self.source.schema.field(name).type

    def _whole(self, name: str, as_numbers: bool) -> pa.ChunkedArray:
        return self.source.column(name)

    def column(self, name: str, as_numbers: bool = False) -> pa.ChunkedArray:
        if label := self._label(name):
            factor = self.factor(label[0])
            having = np.array([level == label[1] for level in factor.levels.to_pylist()])[factor.codes]
            return pa.chunked_array([to_arrow(having, pa.bool_(), factor.codes == len(factor.levels) - 1)])
        column = self._whole(name, as_numbers)
        return column if self.chosen is None else column.filter(to_arrow(self.chosen, pa.bool_()))

    def values(self, name: str) -> NDArray[np.float64]:
        """Yes is 1, no is 0 and a missing value is NaN."""
        column = self.column(name, as_numbers=True)
        if not (is_number(column.type) or column.type in (pa.bool_(), pa.null())):
            hint = "; to count its values, group by it" if column.type != pa.list_(pa.float64()) else ""
            raise InputError(
                f"{self.place}: '{name}' does not hold numbers or yes/no, so it cannot be a response{hint}"
            )
        return to_numpy(column).astype(np.float64, copy=False)

    def factor(self, name: str) -> Factor:
        if pa.types.is_nested(self.kind(name)):
            raise InputError(f"{self.place}: '{name}' holds lists, so rows cannot be grouped by it")
        if width := self.widths.get(name):
            upper = np.ceil(np.round(self.values(name) / width, 9)) * width + 0.0
            return as_factor(pa.chunked_array([to_arrow(np.round(upper, 12 - int(np.log10(width))), pa.float64())]))
        return as_factor(self.column(name))

    def varied_factors(self) -> list[str]:
        """The default factors, less any that the spec or a condition leaves with one level."""
        return [name for name in self.pick(None, self.factors) if np.ptp(self.factor(name).codes)]

    def status_is(self, *statuses: str) -> NDArray[np.bool_]:
        if not self.is_sweep:
            return np.full(len(self), "ok" in statuses)
        status = self.factor("status")
        return np.array([level in statuses for level in status.levels.to_pylist()])[status.codes]

    def answering(self, name: str) -> NDArray[np.bool_]:
        """The runs that count for a response: those that neither failed nor diverged, and escapes with a value."""
        rows = self.status_is("ok", "extinct")
        if self.meaning(name).escapes and not rows.all():
            rows |= self.status_is("diverged") & (
                to_numpy(self.column(name).is_valid()) if self.is_text(name) else ~np.isnan(self.values(name))
            )
        return rows

    def unanswered(self, name: str) -> NDArray[np.bool_]:
        """The runs that diverged before they gave a value, for a response that would have kept one."""
        return self.status_is("diverged") & ~self.answering(name) & self.meaning(name).escapes

    def usable(self, groups: NDArray[np.int32], responses: Iterable[str] = ()) -> NDArray[np.bool_]:
        """The runs `answering` any of the responses, each once in one of `groups`. What is left out is never silent."""
        usable, responses = self.status_is("ok", "extinct"), list(responses)
        for name in responses if not usable.all() else ():
            usable |= self.answering(name)
        warn_of_lost(self, list(dict.fromkeys((self._label(name) or [name])[0] for name in responses)))
        if copies := self._copies:
            log.warning(
                f"{copies:,} rows repeat another row's run, since folders or levels overlap, or a swept parameter "
                "does not apply. A run counts once in each group, and groups that share runs are not independent."
            )
            first = np.zeros(len(self), dtype=bool)
            first[np.unique(self._run_keys() + groups.astype(np.uint64), return_index=True)[1]] = True
            usable &= first
        return usable

    def _run_keys(self) -> Keys:
        tables = self.source.tables(["run_id"]) if hasattr(self.source, "tables") else [self.source]
        keys = np.concatenate([np.empty(0, np.uint64), *(row_keys(table, []) for table in tables)])
        return keys if self.chosen is None else keys[self.chosen]

    @cached_property
    def _copies(self) -> int:
        if not (self.is_sweep and self.own_rows):
            return 0
        (keys := self._run_keys()).sort()
        return int((keys[1:] == keys[:-1]).sum())

    def keep(self, rows: NDArray[np.bool_]) -> None:
        chosen = np.ones(self._all_rows(), dtype=bool) if self.chosen is None else self.chosen.copy()
        chosen[chosen] = rows
        self.chosen = chosen

    def select(self, where: Where = None, bins: Where = None) -> "Data":
        """Keep the rows that meet every condition, and group some columns in bins named by their upper edge."""
        for name, relation, wanted in parse_conditions(where, "--where column=value"):
            self.keep(self._meeting(self.find(name), relation, wanted))
        if not len(self):
            raise InputError(f"{self.place}: " + ("no row meets every condition" if where else "there are no rows yet"))
        for name, _, (width, *_) in parse_conditions(bins, "--bin column=width"):
            if not (size := cells.number(str(width), ".")) or size < 0:
                raise InputError(f"--bin {name}: the width must be a positive number, not {width}")
            self.widths[self.find(name)] = size
        return self

    def _meeting(self, name: str, relation: str, wanted: list[Any]) -> NDArray[np.bool_]:
        if relation in RELATIONS:
            if (limit := cells.number(str(wanted[0]), ".")) is None or len(wanted) > 1:
                raise InputError(f"--where {name}{relation}: needs one number, not '{','.join(wanted)}'")
            return np.asarray(RELATIONS[relation](self.values(name), limit))
        factor = self.factor(name)
        levels = factor.levels.to_pylist()
        # A level's own name may hold commas.
        wanted = [whole] if (whole := ",".join(map(str, wanted))) in levels else wanted
        matches = np.zeros(len(levels), dtype=bool)
        for value in wanted:
            found = (
                [level == value for level in levels] if value in levels else [same_value(own, value) for own in levels]
            )
            if not any(found) and relation == "=" and not isinstance(levels[0], bool) and name != "status":
                raise InputError(f"{self.place}: {unknown(name, value, map(str, levels[:-1]))}")
            matches |= found
        return (matches if relation == "=" else ~matches)[factor.codes]


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))
