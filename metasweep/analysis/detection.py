"""The variance ratio on observed series, with a p-value from surrogates."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.analysis.observed import Series
from metasweep.analysis.surrogates import Stationary, null_models
from metasweep.errors import InputError
from metasweep.measures.variance_ratio import VarianceRatio
from metasweep.settings import Count, Number, Settings, Whole
from metasweep.tables.display import KEY, annotated
from metasweep.tables.notices import named

log = logging.getLogger(__name__)

SHORTEST_HALF = 5
_STEADY_HALF = 15
_LEVEL = 0.05
# No verdict changes when a p above this grows, so the other null models are not worth their time.
_SETTLED = 0.2
_STEADY_LENGTH = 100
_LONG_HALF = 20
# Counts often give equal ratios, which rounding must not tell apart.
_TIE = 1e-9


class Options(Settings):
    half_window: Count | None = Field(default=None, ge=2)
    threshold: Number = Field(ge=1)
    after: Whole
    surrogates: Whole
    seed: Whole


def default_half_window(length: int) -> int:
    """A fifth of the series leaves three fifths of it to search."""
    return min(max(length // 5, SHORTEST_HALF), 1000)


def surrogates(values: Any, count: int, random: np.random.Generator) -> Any:
    """Series with the same values and nearly the same autocorrelation, but no change of regime: (count, length)."""
    return Stationary.fit(values, random).surrogates(count, random)


def p_value(measure: VarianceRatio, values: Any, count: int, random: np.random.Generator) -> float:
    """The share of surrogates, and the series itself, whose peak ratio is as high as the series'.

    Only peaks later than `measure.after` count, so p is 1 if the series' own is earlier. The share is the largest
    under the `null_models`, or the first above `_SETTLED`. `Stationary` gives the method and says when it misleads.
    A trend or a shift of level passes for strong autocorrelation, and can hide a change.
    """
    if measure.of(values[None])["_position"][0] <= measure.after:
        return 1.0
    first = max(measure.after + 1 - measure.half_window, 0)
    peak = measure.of(values[None, first:])["_ratio"][0] * (1 - _TIE)
    at_once, p = max(8, 2**18 // len(values)), 0.0
    for model in null_models(values, random):
        higher = 1
        for start in range(0, count, at_once):
            made = model.surrogates(min(at_once, count - start), random)
            higher += int((measure.of(made[:, first:])["_ratio"] >= peak).sum())
        if (p := max(p, higher / (count + 1))) > _SETTLED:
            break
    return p


@dataclass(frozen=True)
class Detection:
    series: Series
    measure: VarianceRatio
    row: dict[str, Any]


def _detect(series: Series, measure: VarianceRatio, count: int, seed: int) -> Detection:
    found = {name: values[0] for name, values in measure.of(series.values[None]).items()}
    position = int(found["_position"])
    row = {"column": series.column, "from": series.times[0], "to": series.times[-1], "points": len(series.values)}
    row |= {"half_window": measure.half_window, "transient": bool(found[""]), "time": series.times[position - 1]}
    row |= {"position": position, "ratio": found["_ratio"], "switches": int(found["_switches"])}
    p = p_value(measure, series.values, count, np.random.default_rng(seed)) if count else None
    return Detection(series, measure, row | {"p": p})


def _clustered_counts(values: Any) -> bool:
    """Whether one value makes up a tenth of the series, and neighbours are alike in rank."""
    _, kinds, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[kinds] - len(values) / 2
    return bool(counts.max() >= len(values) / 10 and ranks[1:] @ ranks[:-1] > 0.1 * (ranks @ ranks))


def _advise(detections: list[Detection], count: int) -> None:
    """Says where `transient` or `p`, taken alone, would mislead."""

    def warn(found: list[Detection], advice: str) -> None:
        if found:
            others = f" and {len(found) - 1:,} more" if len(found) > 1 else ""
            log.warning(f"{found[0].series.title} from {found[0].series.times[0]}{others}: {advice}")

    warn(
        [own for own in detections if own.row["position"] <= own.measure.after],
        "the peak is not later than --after, so p is 1; to test the later values alone, leave out the earlier ones",
    )
    if 1 / (count + 1) > _LEVEL:
        log.warning(f"with {count} surrogate(s), p cannot fall to {_LEVEL}; use more to judge by it")
        return
    warn(
        [own for own in detections if own.row["transient"] and own.row["p"] > _LEVEL],
        f"transient is yes, but p is above {_LEVEL}. Trust p: such a series can reach this ratio without any change",
    )
    significant = [own for own in detections if own.row["p"] <= _LEVEL]
    warn(
        [own for own in significant if own.row["points"] < _STEADY_LENGTH],
        f"with under {_STEADY_LENGTH} values, p is often too small if the population cycles or is chaotic, or if "
        "surveys both fail and overcount (9 % false alarms at 0.05 with 30 values)",
    )
    warn(
        [own for own in significant if own.measure.half_window > _LONG_HALF and _clustered_counts(own.series.values)],
        f"on autocorrelated counts with many ties and a half-window over {_LONG_HALF}, p is often too small",
    )


def _name_the_short(found: list[Series], long_enough: list[Series], needed: int) -> None:
    tested = {series.title for series in long_enough}
    short = [series for series in found if len(series.values) < needed]
    if lost := {series.title: None for series in short if series.title not in tested}:
        log.warning(f"{len(lost):,} series left out, with fewer than {needed:,} unbroken values: {named(lost)}")
    if pieces := [series for series in short if series.title in tested]:
        example = f"{pieces[0].title} from {pieces[0].times[0]}"
        log.warning(
            f"{len(pieces):,} stretch(es) have fewer than {needed:,} values and are left out, such as {example}"
        )


def detect_changes(found: list[Series], place: str, options: Options) -> list[Detection]:
    half_window = options.half_window
    needed = 2 * (half_window or SHORTEST_HALF)
    if not (long_enough := [series for series in found if len(series.values) >= needed]):
        longest = max((len(series.values) for series in found), default=0)
        raise InputError(
            f"{place}: the window needs {needed:,} unbroken values, and the longest series has {longest:,}"
        )
    _name_the_short(found, long_enough, needed)
    halves = [half_window or default_half_window(len(series.values)) for series in long_enough]
    if half_window is None:
        chosen = " to ".join(map(str, sorted({min(halves), max(halves)})))
        log.info(f"half-window {chosen}, chosen from the length of the series; --half-window sets it")
    if options.after >= max(len(series.values) - half for series, half in zip(long_enough, halves, strict=True)):
        raise InputError(
            f"--after counts values from the start of a series, and no peak can lie after {options.after:,}"
        )
    if min(halves) < _STEADY_HALF:
        log.warning(
            f"with a half-window under {_STEADY_HALF}, noise alone often passes the threshold and real changes often "
            "miss p ≤ 0.05; judge by p, and take a large p as no evidence either way"
        )
    measures = (VarianceRatio(half_window=half, threshold=options.threshold, after=options.after) for half in halves)
    detections = [
        _detect(series, own, options.surrogates, options.seed)
        for series, own in zip(long_enough, measures, strict=True)
    ]
    if options.surrogates:
        _advise(detections, options.surrogates)
    return detections


def detection_table(detections: list[Detection]) -> pa.Table:
    def column(values: list[Any]) -> pa.Array:
        if isinstance(values[0], np.datetime64):
            return pa.array([str(value) for value in values])
        # One series may have whole times and another not, and Arrow does not mix NumPy's types.
        return pa.array([value.item() if isinstance(value, np.generic) else value for value in values])

    first = detections[0]
    # A group may be named like one of the results.
    keys = {f"{name}_group" if name in first.row else name: name for name in first.series.keys}
    columns = {shown: column([own.series.keys[name] for own in detections]) for shown, name in keys.items()}
    columns |= {name: column([own.row[name] for own in detections]) for name in first.row}
    return annotated(columns, dict.fromkeys([*keys, "column", "from", "to", "time"], KEY))
