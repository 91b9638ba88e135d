"""Tables from results, or from the user's own files.

`reading` takes what settles an ambiguous file: encoding, delimiter, decimal, header_line and sheet.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from metasweep.api.sources import Conditions, Names, Source, open_data, open_table, validated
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
    **reading: Any,
) -> pa.Table:
    """By group: `runs`, then each response as a share or a mean, with `_low` and `_high` for its 95 % interval.

    What a mean leaves out or cuts short is counted in `_runs`, `_at_floor` and `_censored`.
    """
    from metasweep.analysis.summary import summary_table

    data = open_data(source, reading).select(where, bins)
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
    where: Conditions = None,
    bins: Conditions = None,
    **reading: Any,
) -> pa.Table:
    """The factorial ANOVA of a result folder or any table. In a sweep, an observation is a cell and replicate.

    `block` adds terms without their interactions, and `order` limits an interaction to so many factors. Where the runs
    of a replicate share a landscape or their noise, that is a block unasked.
    """
    from metasweep.analysis.anova import anova_table, default_factors

    data = open_data(source, reading).select(where, bins)
    responses, crossed = data.pick(response, data.responses), data.pick(factors, default_factors(data))
    return anova_table(data, responses, crossed, type, family, data.pick(block, []), order)


def survival(
    source: Source,
    by: Names = None,
    response: str | None = None,
    *,
    censored: str | None = None,
    at: Iterable[float] | None = None,
    summary: bool = False,
    after: float = 0,
    where: Conditions = None,
    bins: Conditions = None,
    **reading: Any,
) -> pa.Table:
    """Kaplan–Meier P(τ) by group; with `summary`, the median lifetime and the escape rate from `after` on.

    Only a time that is waiting to happen can be censored. Of any other, the rows that have one are described.
    """
    from metasweep.analysis.survival import Lifetimes

    data = open_data(source, reading).select(where, bins)
    lifetimes = Lifetimes(data, data.pick(by, data.factors), response, censored)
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
    """Distinct end states by group; with `symmetric`, up to shifts and mirror images."""
    from metasweep.analysis.attractors import Census

    views = {"counts": Census.totals, "each": Census.each, "discovery": Census.discovery}
    if show not in views:
        raise InputError(f"--show: {unknown('table', show, views)}")
    data = open_data(source).select(where)
    return views[show](Census(data, data.pick(by, data.factors), response, tolerance, symmetric))


def detect(
    source: Source,
    column: Names = None,
    time: str | None = None,
    group: Names = None,
    *,
    half_window: int | None = None,
    threshold: float = 10,
    after: int = 0,
    gaps: str = "split",
    surrogates: int = 199,
    seed: int = 0,
    date_format: str | None = None,
    plot: str | os.PathLike[str] | None = None,
    **reading: Any,
) -> pa.Table:
    """The variance ratio on observed series: a file, a table, a dictionary of columns or one list of values."""
    from metasweep.analysis.detection import Options, detect_changes, detection_table
    from metasweep.analysis.observed import observed_series

    given = {"half_window": half_window, "threshold": threshold, "after": after, "surrogates": surrogates, "seed": seed}
    options, data = validated(Options, given), open_table(source, reading)
    series = observed_series(data, column, time, group, gaps, date_format)
    detections = detect_changes(series, data.place, options)
    if plot is not None:
        from metasweep.plots.canvas import save_figure
        from metasweep.plots.observed import detection_figure

        save_figure(detection_figure(detections), Path(plot))
    return detection_table(detections)


def landscape(
    file: str | os.PathLike[str],
    alpha: float,
    *,
    zeta_ex: float = 1,
    zeta_em: float = 1,
    zeta_im: float = 0,
    patches: bool = False,
    plot: str | os.PathLike[str] | None = None,
    **reading: Any,
) -> pa.Table:
    """A landscape's `patches`, `capacity` and `omega`; with `patches`, each patch's value, ranked.

    `reading` also takes x, y, area, coordinates, distances and skip_invalid.
    """
    from metasweep.analysis.habitat import Scaling, habitat_tables
    from metasweep.models.patch_network.files import LandscapeFile

    paths = {
        name: os.fspath(value) for name, value in {"file": file, **reading}.items() if isinstance(value, os.PathLike)
    }
    settings = validated(LandscapeFile, {"file": file, **reading, **paths})
    scaling = validated(Scaling, {"alpha": alpha, "zeta_ex": zeta_ex, "zeta_em": zeta_em, "zeta_im": zeta_im})
    whole, each = habitat_tables(settings, scaling)
    if plot is not None:
        from metasweep.plots.canvas import save_figure
        from metasweep.plots.observed import landscape_figure

        save_figure(landscape_figure([("", each)]), Path(plot))
    return each if patches else whole
