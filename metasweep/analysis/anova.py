"""The factorial analysis of variance or of deviance, as one table for several responses."""

import logging
from dataclasses import replace
from numbers import Integral

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import Data
from metasweep.analysis.deviance import deviance_rows, quasi_deviance_rows
from metasweep.analysis.factorial import MOST_FACTORS
from metasweep.analysis.groups import Groups
from metasweep.analysis.observations import Layout, Observations, Untestable
from metasweep.analysis.sampling import Sampling
from metasweep.analysis.variance import variance_rows
from metasweep.errors import InputError, unknown
from metasweep.tables.arrays import to_arrow
from metasweep.tables.display import KEY, annotated

log = logging.getLogger(__name__)

TYPES = {"1": 1, "2": 2, "3": 3, "I": 1, "II": 2, "III": 3}
FAMILIES = {"gaussian": variance_rows, "binomial": deviance_rows, "quasibinomial": quasi_deviance_rows}
_COLUMNS = "response", "term", "df", "sum_sq", "mean_sq", "F", "deviance", "p", "eta_sq", "error_df", "epsilon"


def default_factors(data: Data) -> list[str]:
    """The spec's, less one by which runs share their draws, since that becomes a block."""
    shared = {chance.shared_by for _, chance in data.declared.cases}
    varied = data.varied_factors()
    return [name for name in varied if name not in shared] or varied


def _layout(
    data: Data, responses: list[str], factors: list[str], blocks: list[str], order: int | None, kind: int | str
) -> Layout:
    if (number := TYPES.get(str(kind).upper())) is None:
        raise InputError(f"--type: {unknown('type', kind, TYPES)}")
    if order is not None and (isinstance(order, bool) or not isinstance(order, Integral) or order < 1):
        raise InputError(f"--order is the most factors in an interaction, a whole number from 1, not {order!r}")
    factors = [name for name in factors if name not in blocks]
    if not responses or not 1 <= len(factors) <= MOST_FACTORS:
        needed = (
            f"from 1 to {MOST_FACTORS} --factors{' beside its blocks' * bool(blocks)}" if responses else "a --response"
        )
        raise InputError(f"{data.place}: an ANOVA needs {needed}, from: {', '.join(data.names)}")
    for name in set(responses) & {*factors, *blocks}:
        raise InputError(
            f"{data.place}: '{name}' cannot be both a response and a {'block' if name in blocks else 'factor'}"
        )
    return Layout(factors, blocks, min(order or MOST_FACTORS, len(factors)), number)


def _with_trials(data: Data, layout: Layout, responses: list[str], family: str, trials: str) -> Layout:
    if family == "gaussian":
        raise InputError("--trials goes with --family binomial or quasibinomial")
    column = data.find(trials)
    for role, names in {"response": responses, "factor": layout.factors, "block": layout.blocks}.items():
        if column in names:
            raise InputError(f"{data.place}: '{column}' cannot be both the trials and a {role}")
    return replace(layout, trials=column)


def anova_table(
    data: Data,
    responses: list[str],
    factors: list[str],
    kind: int | str,
    family: str,
    blocks: list[str] | None = None,
    order: int | None = None,
    trials: str | None = None,
) -> pa.Table:
    layout = _layout(data, responses, factors, blocks or [], order, kind)
    responses = data.as_shares(responses)
    if (family := family.lower()) not in FAMILIES:
        raise InputError(f"--family: {unknown('family', family, FAMILIES)}")
    if trials is not None:
        layout = _with_trials(data, layout, responses, family, trials)
    usable = data.usable(Groups(data, [*layout.blocks, *layout.factors]).codes, responses)
    if not np.any(usable):
        raise InputError(f"{data.place}: no run is left to analyse")
    rows, problems, sampling = [], [], Sampling(data, usable)
    averaged = data.is_sweep and family == "gaussian"
    for response in responses:
        try:
            observed = Observations(data, sampling.of(response), response, layout, averaged)
            rows += [{"response": response, **row} for row in FAMILIES[family](observed)]
        except Untestable as problem:
            problems.append(f"{response} {problem}")
    if not rows:
        raise InputError(f"{data.place}: {'. '.join(problems)}")
    for text in problems:
        log.warning(text)
    kinds = {"response": pa.string(), "term": pa.string(), "df": pa.int64()}
    names = [name for name in _COLUMNS if any(name in row for row in rows)]
    columns = {name: to_arrow([row.get(name) for row in rows], kinds.get(name, pa.float64())) for name in names}
    return annotated(columns, {"response": KEY, "term": KEY})
