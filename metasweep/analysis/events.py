"""The column of a user's table that says which times ended in an event, and which were censored."""

import logging
import re
from copy import copy

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.analysis.conditions import TRUTHS
from metasweep.analysis.data import Data
from metasweep.errors import InputError
from metasweep.text import first_few

log = logging.getLogger(__name__)

# The words in a header that tell which way round its marks are.
_WORDS = {
    "--censored": {"censored", "censor", "cens", "alive", "survived"},
    "--event": {"event", "status", "fustat", "dead", "death", "died", "observed", "failed", "failure", "extinct"},
}
_MARKED = {"--censored": "censored times", "--event": "events"}


def _flag_for(name: str) -> str | None:
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    return next((flag for flag, usual in _WORDS.items() if words & usual), None)


def _bad_coding(data: Data, name: str, found: list[str]) -> InputError:
    shown = first_few(found, 6)
    return InputError(
        f"{data.place}: '{name}' marks the events, so it must hold 0/1 (1 is an event), 1/2 (2 is an event) "
        f"or yes/no, but it holds {shown}"
    )


def _codes(data: Data, name: str) -> NDArray[np.float64]:
    """As numbers, also where yes and no are text."""
    if not data.is_text(name):
        return data.values(name)
    factor = data.factor(name)
    levels = [str(level) for level in factor.levels.to_pylist()[:-1]]
    known: dict[str, float] = {**TRUTHS, "0": 0, "1": 1, "": np.nan}
    if not any(level.lower() in TRUTHS for level in levels):
        known["2"] = 2  # beside it, a yes would count as the 1 that means censored
    if any(level.lower() not in known for level in levels):
        raise _bad_coding(data, name, levels)
    return np.array([*(known[level.lower()] for level in levels), np.nan])[factor.codes]


def censored_by_event(data: Data, name: str) -> tuple[NDArray[np.float64], str]:
    """1 where a time is censored and NaN where that is unknown, and the coding in words."""
    # Rows that --where keeps may all be 1, so only the whole column shows what 1 means.
    whole = copy(data)
    whole.chosen = None
    codes = _codes(whole, name)
    found = np.unique(codes[~np.isnan(codes)]).tolist()
    if not found:
        raise InputError(f"{data.place}: '{name}' marks the events, but has no values")
    # As R's Surv() tells the two codings apart.
    censored, event = (1, 2) if 2 in found and 0 not in found else (0, 1)
    codes = codes if data.chosen is None else codes[data.chosen]
    if not np.isin(codes[~np.isnan(codes)], (censored, event)).all():
        raise _bad_coding(data, name, [f"{code:g}" for code in found])
    is_numeric = pa.types.is_integer(data.kind(name)) or pa.types.is_floating(data.kind(name))
    if found == [1] and is_numeric:
        log.warning(f"'{name}' is 1 throughout, so every time is an event; if it is coded 1/2, they were all censored")
    coding = f"{event} is an event" if is_numeric or event == 2 else "yes is an event"
    return np.where(np.isnan(codes), np.nan, codes == censored), coding


def warn_if_reversed(name: str, flag: str) -> None:
    if (usual := _flag_for(name)) and usual != flag:
        log.warning(f"{flag} takes '{name}' to mark the {_MARKED[flag]}; if it marks the {_MARKED[usual]}, use {usual}")


def unnamed_marks(data: Data, time: str) -> str | None:
    """Advice, if a column looks as if it said which times were censored."""
    if data.is_sweep:
        return None
    for name in data.names:
        if name == time or not (flag := _flag_for(name)) or pa.types.is_nested(data.kind(name)):
            continue
        # Three, since a status often tells two kinds of event apart.
        if 1 <= len(set(data.column(name).to_pylist()) - {None}) <= 3:
            return f"if '{name}' marks the {_MARKED[flag]}, give {flag} {name}"
    return None
