"""Each group's shares and means with their 95 % intervals, and the counts of what they leave out."""

import logging
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.analysis import estimates
from metasweep.analysis.data import Data
from metasweep.analysis.groups import Groups
from metasweep.analysis.sampling import Sampling
from metasweep.analysis.stand_ins import Response

log = logging.getLogger(__name__)


def _times_of_flags(data: Data, responses: list[str]) -> list[str]:
    times = (f"{name}_time" for name in responses if data.kind(name) == pa.bool_())
    return [name for name in times if name in data.names]


def _latest(data: Data, groups: Groups, response: Response) -> Any:
    """The last generation that each group's time can be, where the groups' runs differ in length."""
    horizon = data.declared.horizon
    swept = data.declared.swept
    if response.meaning.time and horizon in data.names and (swept is None or horizon in swept):
        return groups.largest(data.values(horizon)) - response.meaning.before_end
    return np.nan


def _columns(name: str, estimate: estimates.Estimate) -> dict[str, Any]:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


def summary_table(data: Data, by: list[str], responses: list[str], missing: bool = False) -> pa.Table:
    """`missing` adds the counts that a figure explains.

    `m_usable` are the runs that count for `m`, and `m_missing` those of them that have no value and are not censored.
    `m_lost` are the others, and `m_unanswered` those of them that diverged before they could give one.
    """
    groups, responses = Groups(data, by), data.as_shares(responses)
    usable = data.usable(groups.codes, responses)
    of_all = Sampling(data, usable)
    columns, shares, rough = {"runs": groups.counts(usable)}, set(), []
    skewed: list[str] = []
    censoring: dict[str, Any] = {}
    for name in dict.fromkeys([*responses, *(own for own in _times_of_flags(data, responses) if own not in by)]):
        sampling = of_all.of(name)
        response = Response(data, name, sampling.usable)
        # A flag's share already says how many runs have its time.
        response.warn("its mean is too low", missing=name in responses)
        units = sampling.units(groups, name, response.values)
        exact = sampling.exact(groups, name, response.values)
        if data.kind(name) == pa.bool_():
            estimate = estimates.share(groups, response.values, units, exact)
            shares.add(name)
        else:
            if infinite := int(np.isinf(response.values).sum()):
                log.warning(f"{name} is infinite in {infinite:,} rows, so their groups have no mean")
            latest = _latest(data, groups, response)
            estimate = estimates.mean(groups, response.values, units, response.meaning, latest)
        columns |= _columns(name, estimate)
        if estimate.rough.any():
            rough.append(name)
        if estimate.skewed:
            skewed.append(name)
        if missing:
            columns[f"{name}_missing"] = groups.counts(response.missing)
            columns[f"{name}_usable"] = groups.counts(sampling.usable)
            columns[f"{name}_lost"] = groups.counts(~data.answering(name))
            columns[f"{name}_unanswered"] = groups.counts(data.unanswered(name))
        if name in responses and (estimate.count < columns["runs"]).any():
            columns[f"{name}_runs"] = estimate.count
        if response.at_floor.any():
            columns[f"{name}_at_floor"] = groups.counts(response.at_floor)
        if response.censored.any() and (marks := f"{name}_censored") not in by:
            cut = np.where(sampling.usable, response.censored, np.nan)
            censoring |= _columns(marks, estimates.share(groups, cut, units, exact))
            shares.add(marks)
        del response, units  # before the next column is read
    estimates.warn_of_skew(skewed)
    estimates.note_rough(rough)
    columns |= censoring
    for status in "extinct", "diverged", "failed":
        if (rows := data.status_is(status)).any() and status not in by:
            columns[status] = groups.counts(rows)
    return groups.table(columns, shares)
