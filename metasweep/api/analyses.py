"""Tables from results, or from the user's own tables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from metasweep.api.sources import Conditions, Missing, Names, Source, open_data, reading_options
from metasweep.errors import InputError, unknown

if TYPE_CHECKING:
    import pyarrow as pa


def summarize(
    source: Source,
    by: Names = None,
    response: Names = None,
    *,
    where: Conditions = None,
    bins: Conditions = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    missing: Missing = None,
) -> pa.Table:
    """Each group's shares and means, with their 95 % intervals.

    Parameters
    ----------
    source
        A result folder or a list of them, a table from `run` or `load`, a file, or a pandas or polars frame.
    by
        The columns to group by, as "a,b" or a list; by default the spec's factors.
    response
        The columns to describe; by default the spec's responses.
    where
        The rows to keep, as {"kernel": "normal"} or ["sigma>1"].
    bins
        Numbers to group in bins of a width, as {"sigma": 0.5}.
    encoding, delimiter, decimal, header_line, sheet
        For a file that can be read in two ways: such as "cp1250", "semicolon", "comma", 3 and "Counts".
    missing
        Further values that stand for none, such as -999.

    Returns
    -------
    A row per group: `runs`, then each response with `_low` and `_high`. What a mean leaves out or cuts short is counted
    in `_runs`, `_at_floor` and `_censored`.

    Examples
    --------
    >>> metasweep.summarize("results/quickstart", by="kernel", where={"boundary": "periodic"})
    >>> metasweep.summarize(frame, by="site", response="count")
    """
    from metasweep.analysis.summary import summary_table

    data = open_data(source, reading_options(encoding, delimiter, decimal, header_line, sheet, missing)).select(
        where, bins
    )
    groups = data.pick(by, data.factors)
    return summary_table(data, groups, data.pick(response, [name for name in data.responses if name not in groups]))


def anova(
    source: Source,
    response: Names = None,
    factors: Names = None,
    *,
    type: int | str = 2,
    family: str = "gaussian",
    block: Names = None,
    order: int | None = None,
    trials: str | None = None,
    where: Conditions = None,
    bins: Conditions = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    missing: Missing = None,
) -> pa.Table:
    """The factorial analysis of variance, or of deviance.

    In a sweep, an observation is a cell and replicate; in your own table, a row. Where the runs of a replicate share a
    landscape or their noise, that is a block unasked.

    Parameters
    ----------
    source
        A result folder or a list of them, a table from `run` or `load`, a file, or a pandas or polars frame.
    response
        The columns to explain, each in turn; by default the spec's responses.
    factors
        The columns to cross, all taken as categories; by default the spec's factors.
    type
        Sums of squares of type 1, 2 or 3. They differ only in an unbalanced design.
    family
        "gaussian"; "binomial" for yes/no or for successes out of `trials`; or "quasibinomial", where those vary more
        than chance allows.
    block
        Columns that are added first, without their interactions.
    order
        The most factors in one interaction; 1 leaves none.
    trials
        With "binomial": the column that says out of how many each response is.
    where
        The rows to keep, as {"kernel": "normal"} or ["sigma>1"].
    bins
        Numbers to group in bins of a width, as {"sigma": 0.5}.
    encoding, delimiter, decimal, header_line, sheet
        For a file that can be read in two ways: such as "cp1250", "semicolon", "comma", 3 and "Counts".
    missing
        Further values that stand for none, such as -999.

    Returns
    -------
    A row per response and term, with `df`, `sum_sq`, `mean_sq`, `F`, `p` and `eta_sq`; or with `deviance` and `p`.

    Examples
    --------
    >>> metasweep.anova("plots.csv", response="yield", factors="treatment", block="field")
    >>> metasweep.anova(frame, "germinated", ["soil", "water"], family="binomial", trials="sown")
    """
    from metasweep.analysis.anova import anova_table, default_factors

    data = open_data(source, reading_options(encoding, delimiter, decimal, header_line, sheet, missing)).select(
        where, bins
    )
    responses, crossed = data.pick(response, data.responses), data.pick(factors, default_factors(data))
    return anova_table(data, responses, crossed, type, family, data.pick(block, []), order, trials)


def survival(
    source: Source,
    by: Names = None,
    response: str | None = None,
    *,
    censored: str | None = None,
    event: str | None = None,
    at: Iterable[float] | None = None,
    summary: bool = False,
    after: float = 0,
    where: Conditions = None,
    bins: Conditions = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    missing: Missing = None,
) -> pa.Table:
    """Kaplan and Meier's P(τ), the share that lasts longer than τ.

    Only a time that is waiting to happen can be censored. Of any other, the rows that have one are described.

    Parameters
    ----------
    source
        A result folder or a list of them, a table from `run` or `load`, a file, or a pandas or polars frame.
    by
        The columns to group by, as "a,b" or a list; by default the spec's factors.
    response
        The time; by default the first that can be censored.
    censored
        The yes/no column that marks the times that were cut short.
    event
        Or the column that marks those that ended, as 0/1, 1/2 or yes/no, the way R and lifelines have it.
    at
        The times at which to give P; by default each at which a run ended.
    summary
        Give each group's median, escape rate and mean lifetime instead.
    after
        Fit the escape rate from this time on.
    where
        The rows to keep, as {"kernel": "normal"} or ["sigma>1"].
    bins
        Numbers to group in bins of a width, as {"sigma": 0.5}.
    encoding, delimiter, decimal, header_line, sheet
        For a file that can be read in two ways: such as "cp1250", "semicolon", "comma", 3 and "Counts".
    missing
        Further values that stand for none, such as -999.

    Returns
    -------
    A row per group and time, with `at_risk` and `survival` and its interval; or with `summary`, a row per group.

    Examples
    --------
    >>> metasweep.survival("results/lifetime-by-size", summary=True)
    >>> metasweep.survival("deaths.csv", response="days", event="dead", at=[5, 10])
    """
    from metasweep.analysis.survival import Lifetimes

    data = open_data(source, reading_options(encoding, delimiter, decimal, header_line, sheet, missing)).select(
        where, bins
    )
    lifetimes = Lifetimes(data, data.pick(by, data.factors), response, censored, event)
    return lifetimes.summary(after) if summary else lifetimes.curves(None if at is None else list(at))


def attractors(
    source: Source,
    by: Names = None,
    response: str | None = None,
    *,
    tolerance: float | None = None,
    symmetric: bool = False,
    show: Literal["counts", "each", "discovery"] | str = "counts",
    where: Conditions = None,
) -> pa.Table:
    """The distinct stable states that runs settle in.

    Parameters
    ----------
    source
        A result folder, or its rows as a table or a data frame.
    by
        The columns to group by, as "a,b" or a list; by default the spec's factors.
    response
        The measure of type attractor; by default the first.
    tolerance
        States are the same if no patch differs by more; by default 1e-5 of the largest patch.
    symmetric
        Count mirror images, turns and shifts as one.
    show
        "counts" for a row per group, "each" for one per attractor, or "discovery" for the count as starts are added.
    where
        The rows to keep, as {"kernel": "normal"} or ["sigma>1"].

    Examples
    --------
    >>> metasweep.attractors("results/doebeli2003-ring", show="each", symmetric=True)
    """
    from metasweep.analysis.attractors import Census

    views = {"counts": Census.totals, "each": Census.each, "discovery": Census.discovery}
    if show not in views:
        raise InputError(f"--show: {unknown('table', show, views)}")
    data = open_data(source).select(where)
    return views[show](Census(data, data.pick(by, data.factors), response, tolerance, symmetric))


def scaling(
    source: Source,
    response: str | None = None,
    x: str | None = None,
    *,
    by: Names = None,
    critical: float | None = None,
    censored: str | None = None,
    event: str | None = None,
    where: Conditions = None,
    bins: Conditions = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    missing: Missing = None,
) -> pa.Table:
    """How a mean time grows with x: as A |x − x_c|^−γ (critical), A x^γ (power) or A e^(γx) (exponential).

    The laws are fitted by likelihood, with censored runs as lower bounds. They hold in the limit of long times, so
    values of x far from it bias the exponent. A warning says when no law fits well, or several fit alike.

    Parameters
    ----------
    source
        A result folder or a list of them, a table from `run` or `load`, a file, or a pandas or polars frame.
    response
        The time; by default the first that can be censored.
    x
        The column that it grows with; by default the swept number with the most values.
    by
        The columns to group by, as "a,b" or a list; by default the spec's other factors.
    critical
        x_c, where it is known. By default it is estimated, on the side of the data on which the times are long.
    censored
        The yes/no column that marks the times that were cut short.
    event
        Or the column that marks those that ended, as 0/1, 1/2 or yes/no.
    where
        The rows to keep, as {"kernel": "normal"} or ["sigma>1"].
    bins
        Numbers to group in bins of a width, as {"sigma": 0.5}.
    encoding, delimiter, decimal, header_line, sheet
        For a file that can be read in two ways: such as "cp1250", "semicolon", "comma", 3 and "Counts".
    missing
        Further values that stand for none, such as -999.

    Returns
    -------
    A row per group and `law`, best first: `exponent` and `critical` with `_low` and `_high`, `aic`, and the `scatter`
    of the times about the law that their own errors do not explain.

    Examples
    --------
    >>> metasweep.scaling("results/boundary-crisis", response="escape", x="r")
    >>> metasweep.scaling("jars.csv", response="days", x="volume", event="extinct")
    """
    from metasweep.analysis.scaling import Scaling

    reading = reading_options(encoding, delimiter, decimal, header_line, sheet, missing)
    data = open_data(source, reading).select(where, bins)
    groups = None if by is None else data.pick(by, [])
    return Scaling(data, groups, response, x, critical, censored, event).table()


def sensitivity(source: Source, response: Names = None, *, where: Conditions = None) -> pa.Table:
    """Sobol indices: the share of a response's variance that each parameter of a `saltelli` design accounts for.

    With replicates, they are those of the mean response, and chance is given apart. Factors that are crossed with the
    design become groups. Runs without a value are counted, and their base points left out.

    Parameters
    ----------
    source
        A result folder, several with one design and seed, or a table from `run` or `load`.
    response
        The columns to explain, each in turn; by default the spec's responses.
    where
        The rows to keep, as {"kernel": "normal"}.

    Returns
    -------
    A row per group, `response` and `parameter`: `first`, its share alone, and `total`, that with its interactions, each
    with `_low` and `_high`; `chance`, the share of the variance between replicates; and the `base_points` used.

    Examples
    --------
    >>> metasweep.sensitivity("results/ishigami")
    """
    from metasweep.analysis.sensitivity import Sensitivity

    data = open_data(source).select(where)
    return Sensitivity(data, data.pick(response, data.responses)).table()
