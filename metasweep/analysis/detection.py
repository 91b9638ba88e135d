"""The variance ratio on observed series, with a p-value from surrogates."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.analysis.observed import Series, long_enough, warn_of
from metasweep.analysis.shift_detection import SHIFT_TYPES, Shift, shift_in
from metasweep.analysis.surrogates import Stationary, null_models
from metasweep.errors import InputError
from metasweep.measures.shifts import SHORTEST, fewest_values
from metasweep.measures.variance_ratio import VarianceRatio
from metasweep.settings import Count, Number, Settings, Whole
from metasweep.tables.display import KEY, annotated

log = logging.getLogger(__name__)

SHORTEST_HALF = 5
_STEADY_HALF = 15
_LEVEL = 0.05
# No verdict changes when a p above this grows, so the other null models are not worth their time.
_SETTLED = 0.2
_STEADY_LENGTH = 100
# A shift in the mean that nobody asked about is mentioned only below this p.
_CLEARLY = 0.01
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
    row = series.extent | {"half_window": measure.half_window}
    row |= {"transient": bool(found[""]), "time": series.times[position - 1]}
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
        warn_of([own.series for own in found], advice)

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


def _is_established(detection: Detection) -> bool:
    return bool(detection.row["transient"] and (detection.row["p"] or 0) <= _LEVEL)


def _mention_shifts(detections: list[Detection]) -> None:
    """No change of variance must not be read as no change of regime, nor a step in a window as more variance."""
    verdicts = {
        False: "no change of variance is established, but the mean shifts",
        True: "the ratio and its time may only reflect that the mean shifts",
    }
    for changes, verdict in verdicts.items():
        chosen = [own.series for own in detections if _is_established(own) == changes]
        shifts = [shift_in(series) for series in chosen if len(series.values) >= fewest_values(SHORTEST)]
        if clear := [own for own in shifts if own.row["p"] <= _CLEARLY]:
            row = clear[0].row
            shift = "in the first " * (len(clear) > 1) + f"from {row['before']:.5g} to {row['after']:.5g}"
            warn_of([own.series for own in clear], f"{verdict}, {shift} after {row['time']}; see --change mean")


def detect_changes(found: list[Series], place: str, options: Options) -> list[Detection]:
    half_window = options.half_window
    tested = long_enough(found, 2 * (half_window or SHORTEST_HALF), place, "the window")
    halves = [half_window or default_half_window(len(series.values)) for series in tested]
    if half_window is None:
        chosen = " to ".join(map(str, sorted({min(halves), max(halves)})))
        log.info(f"half-window {chosen}, chosen from the length of the series; --half-window sets it")
    if options.after >= max(len(series.values) - half for series, half in zip(tested, halves, strict=True)):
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
        _detect(series, own, options.surrogates, options.seed) for series, own in zip(tested, measures, strict=True)
    ]
    if options.surrogates:
        _advise(detections, options.surrogates)
    _mention_shifts(detections)
    return detections


def detection_table(detections: Sequence[Detection | Shift]) -> pa.Table:
    def column(values: list[Any], kind: pa.DataType | None = None) -> pa.Array:
        if any(isinstance(value, np.datetime64) for value in values):
            return pa.array([None if value is None else str(value) for value in values])
        # One series may have whole times and another not, and Arrow does not mix NumPy's types.
        return pa.array([value.item() if isinstance(value, np.generic) else value for value in values], kind)

    first = detections[0]
    # A group may be named like one of the results.
    keys = {f"{name}_group" if name in first.row else name: name for name in first.series.keys}
    columns = {shown: column([own.series.keys[name] for own in detections]) for shown, name in keys.items()}
    columns |= {name: column([own.row[name] for own in detections], SHIFT_TYPES.get(name)) for name in first.row}
    if pa.types.is_null(columns["time"].type):
        columns["time"] = columns["time"].cast(columns["from"].type)
    return annotated(columns, dict.fromkeys([*keys, "column", "from", "to", "time"], KEY))
