"""The full factorial analysis of variance, or of deviance for a yes/no response."""

import logging
import warnings
from itertools import islice, product
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.special import chdtrc, fdtrc, xlogy

from metasweep.analysis.data import Data
from metasweep.analysis.factorial import MOST_FACTORS, Factorial
from metasweep.analysis.groups import Groups
from metasweep.errors import InputError, unknown
from metasweep.tables.arrays import to_arrow
from metasweep.tables.display import KEY, annotated, readable

log = logging.getLogger(__name__)

TYPES = {"1": 1, "2": 2, "3": 3, "I": 1, "II": 2, "III": 3}
FAMILIES = ("gaussian", "binomial")


class _Untestable(Exception):
    """This response has no ANOVA, though another may."""


def _observations(data: Data, factors: list[str], response: str, averaged: bool, usable: Any) -> Data:
    """A table of the factors and, last, the response, without missing values."""
    values = np.where(usable, data.values(response), np.nan)
    if np.isinf(values).any():
        raise _Untestable("holds infinite values")
    groups = Groups(data, [*factors, "replicate"] if averaged and "replicate" not in factors else factors)
    if not data.is_sweep:
        # In a sweep, a factor that does not apply is a level; in a table, it is a gap.
        blank = np.any([np.array(keys.is_null().to_pylist()) for keys in groups.keys.values()], axis=0)
        values[blank[groups.codes]] = np.nan
    if missing := int(np.isnan(values[usable]).sum()):
        log.warning(f"{response}: {missing:,} of {usable.sum():,} rows have a missing value, and are left out")
    if np.isnan(values).all():
        raise _Untestable("has no values")
    of: Any = groups.codes
    if averaged:
        counts, values, _ = groups.moments(values)
        of, sizes = np.arange(groups.count), sorted({int(counts[counts > 0].min()), int(counts.max())})
        runs = f"the mean of its {' to '.join(f'{size:,}' for size in sizes)} runs" if sizes[-1] > 1 else "a single run"
        log.info(f"{response}: one observation is one cell and replicate, {runs} ({(counts > 0).sum():,} observations)")
    present = ~np.isnan(values)
    columns = [groups.keys[name].take(to_arrow(of[present], pa.int64())) for name in factors]
    return Data(
        pa.Table.from_arrays([*columns, to_arrow(values[present], pa.float64())], [*factors, response]), data.place
    )


def _design(observed: Data, factors: list[str], kind: int) -> tuple[Groups, Factorial]:
    cells = Groups(observed, factors)
    found = [np.unique(cells.indices[name], return_index=True, return_inverse=True) for name in factors]
    design = Factorial([levels for _, _, levels in found], np.bincount(cells.codes))
    for name, size in zip(factors, design.shape, strict=True):
        if size < 2:
            raise _Untestable(f"has values at only one level of '{name}'; leave that out with --factors")
    if not design.complete:
        occupied = set(zip(*(levels.tolist() for levels in design.levels), strict=True))
        empty = islice((cell for cell in product(*map(range, design.shape)) if cell not in occupied), 5)
        names = [
            [readable(cells.keys[name][row].as_py()) for row in first]
            for name, (_, first, _) in zip(factors, found, strict=True)
        ]
        listed = "; ".join(
            ", ".join(f"{name} = {own[level]}" for name, own, level in zip(factors, names, cell, strict=True))
            for cell in empty
        )
        count = int(np.prod(design.shape, dtype=float)) - cells.count
        problem = f"{count:,} empty cell(s): {listed}{'; …' * (count > 5)}"
        if kind == 3:
            raise _Untestable(f"has {problem}. Type III is not defined then; use --type 2")
        log.warning(f"{observed.names[-1]} has {problem}")
    return cells, design


def _estimable(design: Factorial, gains: list[tuple[float, int]], factors: list[str]) -> list[tuple[str, float, int]]:
    named = [(":".join(factors[own] for own in term), *gain) for term, gain in zip(design.terms, gains, strict=True)]
    if confounded := [name for name, _, df in named if df == 0]:
        log.warning(f"confounded with other terms, and so left out: {', '.join(confounded)}")
    if len(confounded) == len(named):
        raise _Untestable("has only confounded terms; leave out a factor that repeats another")
    return [term for term in named if term[2] > 0]


def _gaussian(values: Any, cells: Groups, design: Factorial, factors: list[str], kind: int) -> list[dict[str, Any]]:
    values = values - np.median(values)  # constant leading digits would cost accuracy
    counts, means, squares = cells.moments(values)
    residual, residual_df = float(squares.sum()), len(values) - cells.count
    total = residual + float(counts @ (means - counts @ means / len(values)) ** 2)
    if residual_df == 0:
        raise _Untestable(
            "has one observation in each cell, so nothing is left to estimate the error from; "
            "add replicates, or use fewer factors"
        )
    if residual <= 1e-26 * total:
        raise _Untestable("does not vary between the replicates of any cell, so F is undefined; `summarize` shows it")
    rows: list[dict[str, Any]] = []
    for term, sum_sq, df in _estimable(design, design.sums_of_squares(means, kind), factors):
        ratio = sum_sq / df / (residual / residual_df)
        tested = {"F": ratio, "p": fdtrc(df, residual_df, ratio), "eta_sq": sum_sq / total}
        rows.append({"term": term, "df": df, "sum_sq": sum_sq, "mean_sq": sum_sq / df, **tested})
    left = {"sum_sq": residual, "mean_sq": residual / residual_df, "eta_sq": residual / total}
    return [*rows, {"term": "Residual", "df": residual_df, **left}]


def _binomial(values: Any, cells: Groups, design: Factorial, factors: list[str], kind: int) -> list[dict[str, Any]]:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    if not np.isin(values, (0, 1)).all():
        raise _Untestable("holds values other than yes/no or 0/1, which --family binomial needs")
    if cells.count == len(values):
        raise _Untestable("has one observation in each cell; add replicates, or use fewer factors")
    outcomes = np.column_stack([cells.counts(values == 1), cells.counts(values == 0)])
    if len(separated := np.flatnonzero((outcomes == 0).any(axis=1))):
        log.warning(
            f"separation: {len(separated)} cell(s) are all yes or all no, such as {cells.label(separated[0])}. Their "
            "log-odds are infinite. The deviances below still hold, but p values for the interactions are rough."
        )

    def misfit(matrix: Any) -> tuple[float, int]:
        if (rank := int(np.linalg.matrix_rank(matrix))) == len(matrix):
            return 0.0, rank
        with warnings.catch_warnings(action="ignore"):  # about separation, which is explained above
            return float(GLM(outcomes, matrix, family=Binomial()).fit(maxiter=200).deviance), rank

    gains = _estimable(design, design.gains(kind, misfit), factors)
    rows = [{"term": term, "df": df, "deviance": drop, "p": chdtrc(df, drop)} for term, drop, df in gains]
    left = 0.0 - 2 * xlogy(outcomes, outcomes / design.counts[:, None]).sum()
    return [*rows, {"term": "Residual", "df": len(values) - cells.count, "deviance": left}]


def anova_table(data: Data, responses: list[str], factors: list[str], kind: int | str, family: str) -> pa.Table:
    if (number := TYPES.get(str(kind).upper())) is None:
        raise InputError(f"--type: {unknown('type', kind, TYPES)}")
    if (family := family.lower()) not in FAMILIES:
        raise InputError(f"--family: {unknown('family', family, FAMILIES)}")
    if not responses or not 1 <= len(factors) <= MOST_FACTORS:
        needed = f"from 1 to {MOST_FACTORS} --factors" if responses else "a --response"
        raise InputError(f"{data.place}: an ANOVA needs {needed}, from: {', '.join(data.names)}")
    for name in set(responses) & set(factors):
        raise InputError(f"{data.place}: '{name}' cannot be both a response and a factor")
    rows, problems, usable = [], [], data.usable(Groups(data, factors).codes)
    for response in responses:
        try:
            observed = _observations(data, factors, response, data.is_sweep and family == "gaussian", usable)
            if (values := observed.values(response)).min() == values.max():
                raise _Untestable(f"has no variance to explain: every observation is {values[0]:g}")
            test = _gaussian if family == "gaussian" else _binomial
            rows += [
                {"response": response, **row}
                for row in test(values, *_design(observed, factors, number), factors, number)
            ]
        except _Untestable as problem:
            problems.append(f"{response} {problem}")
    if not rows:
        raise InputError(f"{data.place}: {'. '.join(problems)}")
    for text in problems:
        log.warning(text)
    kinds = {"response": pa.string(), "term": pa.string(), "df": pa.int64()}
    columns = {name: to_arrow([row.get(name) for row in rows], kinds.get(name, pa.float64())) for name in rows[0]}
    return annotated(columns, {"response": KEY, "term": KEY})
