"""The user's own series and landscapes."""

from __future__ import annotations

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metasweep.api.sources import Missing, Names, Source, is_path, open_frame, open_series, reading_options, validated
from metasweep.errors import InputError, unknown

if TYPE_CHECKING:
    import pyarrow as pa

log = logging.getLogger(__name__)

# The options that belong to one kind of change alone, with their defaults.
_OWN_OPTIONS: dict[str, dict[str, Any]] = {
    "variance": {"half_window": None, "threshold": 10, "after": 0, "surrogates": 199, "seed": 0},
    "mean": {"shortest": None},
}


def _options_for(change: str, given: dict[str, Any]) -> dict[str, Any]:
    """An option of the other kind of change is refused, unless ignoring it cannot alter what was asked."""
    if change not in _OWN_OPTIONS:
        raise InputError(f"--change: {unknown('choice', change, tuple(_OWN_OPTIONS))}")
    (other,) = _OWN_OPTIONS.keys() - {change}
    for name, default in _OWN_OPTIONS[other].items():
        if given[name] in (None, default):
            continue
        if name not in ("surrogates", "seed"):
            raise InputError(f"--{name.replace('_', '-')} belongs to --change {other}, not to --change {change}")
        log.warning(f"--{name} has no effect with --change {change}, whose p comes from fixed simulations")
    return {name: given[name] for name in _OWN_OPTIONS[change]}


def detect(
    source: Source,
    column: Names = None,
    time: Names = None,
    group: Names = None,
    *,
    change: str = "variance",
    shortest: int | None = None,
    half_window: int | None = None,
    threshold: float = 10,
    after: int = 0,
    gaps: str = "split",
    surrogates: int = 199,
    seed: int = 0,
    date_format: str | None = None,
    plot: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    missing: Missing = None,
) -> pa.Table:
    """Look for an abrupt change of variance, or a shift in the mean, in observed series.

    Parameters
    ----------
    source
        A file, a pandas or polars frame or series, an Arrow table, a dictionary of columns or a list of values. A named
        or dated index is a column.
    column
        The columns that hold series; by default all with numbers.
    time
        The column of times, years or dates; "year,month,day", or year with month, week, quarter or doy; "columns" if
        the headers are the times; or "none" for the order of the rows. By default it is a dated index, or is found by
        its name or content.
    group
        The columns that tell stacked series apart.
    change
        What to look for: a change of "variance", or a shift in the "mean". `shortest` belongs to the mean alone, and
        `half_window`, `threshold`, `after`, `surrogates` and `seed` to the variance.
    shortest
        The fewest values on each side of a shift; by default 5.
    half_window
        The length of each of the two windows; by default a fifth of the series.
    threshold
        The ratio above which a change is flagged.
    after
        Flag only a peak later than this many values.
    gaps
        At a gap: "split", "interpolate" or "refuse".
    surrogates
        How many to make for the p-value; 0 for none.
    seed
        For the surrogates.
    date_format
        Such as "%d/%m/%Y", where dates can be read in two ways.
    plot
        Also draw the series, with their ratios or their means, to this PNG, SVG or PDF file.
    encoding, delimiter, decimal, header_line, sheet
        For a file that can be read in two ways: such as "cp1250", "semicolon", "comma", 3 and "Counts".
    missing
        Further values that stand for none, such as -999.

    Returns
    -------
    A row per series or unbroken stretch, with the peak `ratio`, its `time`, `transient` and `p`. For the mean, with
    `shift`, `p` and a `note`; and if there is a shift, the last `time` before it and the means `before` and `after`.

    Examples
    --------
    >>> metasweep.detect("counts.csv", column="adults", time="year", group="site")
    >>> metasweep.detect(frame.set_index("year")["adults"])
    >>> metasweep.detect("nile.csv", change="mean")
    """
    from metasweep.analysis.detection import Options, detect_changes, detection_table
    from metasweep.analysis.observed import observed_series
    from metasweep.analysis.shift_detection import ShiftOptions, detect_shifts

    given = {"half_window": half_window, "threshold": threshold, "after": after, "surrogates": surrogates, "seed": seed}
    own = _options_for(change, given | {"shortest": shortest})
    options = validated(ShiftOptions if change == "mean" else Options, own)
    data, index = open_series(source, reading_options(encoding, delimiter, decimal, header_line, sheet, missing))
    series = observed_series(data, column, time or index, group, gaps, date_format)
    found: list[Any] = (detect_shifts if change == "mean" else detect_changes)(series, data.place, options)
    if plot is not None:
        from metasweep.plots.canvas import save_figure
        from metasweep.plots.observed import detection_figure, shift_figure

        save_figure(shift_figure(found) if change == "mean" else detection_figure(found), Path(plot))
    return detection_table(found)


def landscape(
    file: Source,
    alpha: float,
    *,
    zeta_ex: float = 1,
    zeta_em: float = 1,
    zeta_im: float = 0,
    patches: bool = False,
    plot: str | os.PathLike[str] | None = None,
    x: str | None = None,
    y: str | None = None,
    area: str | None = None,
    id: str | None = None,
    coordinates: str | None = None,
    distances: Source = None,
    distances_sheet: str | None = None,
    skip_invalid: bool = False,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    missing: Missing = None,
) -> pa.Table:
    """The metapopulation capacity of a landscape (Ovaskainen and Hanski 2002), or the value of each of its patches.

    Parameters
    ----------
    file
        A row per patch: a file, a pandas or polars frame, an Arrow table or a dictionary of columns.
    alpha
        One over the mean dispersal distance, in the table's units.
    zeta_ex, zeta_em, zeta_im
        How extinction falls, and emigration and immigration grow, with area. With all three 0, no areas are needed.
    patches
        Give each patch's value, ranked.
    plot
        Also draw the patches, to this PNG, SVG or PDF file.
    x, y, area
        The columns of coordinates and areas; usual names are found by themselves.
    id
        The column that names the patches, as `distances` does; by default whichever holds its labels. With "none", a
        matrix is in the order of the rows, and pairs are row numbers.
    coordinates
        "planar" or "degrees"; by default told from the headers.
    distances
        In place of coordinates: a square matrix or a list of pairs, as a file or in memory.
    distances_sheet
        Their sheet, in a workbook with several.
    skip_invalid
        Leave out patches without an area or a place.
    encoding, delimiter, decimal, header_line, sheet
        For a file that can be read in two ways: such as "cp1250", "semicolon", "comma", 3 and "Counts".
    missing
        Further values that stand for none, such as -999.

    Returns
    -------
    One row with `patches`, `capacity` and `omega`; or with `patches`, a row for each.

    Examples
    --------
    >>> metasweep.landscape("patches.csv", alpha=0.001, area="Ha", patches=True)
    >>> metasweep.landscape(ponds, alpha=1, distances=matrix, id="pond_id")
    """
    from metasweep.analysis.habitat import Scaling, habitat_tables
    from metasweep.space.landscapes.files import LandscapeFile

    reading = reading_options(encoding, delimiter, decimal, header_line, sheet, missing)
    sources = {
        "file": (file, "the table"),
        **({} if distances is None else {"distances": (distances, "the distances")}),
    }
    places = {key: os.fspath(own) if is_path(own) else place for key, (own, place) in sources.items()}
    tables = {key: open_frame(own, place, reading) for key, (own, place) in sources.items() if not is_path(own)}
    columns = {"x": x, "y": y, "area": area, "id": id, "coordinates": coordinates, "skip_invalid": skip_invalid}
    settings = validated(LandscapeFile, places | columns | reading | {"distances_sheet": distances_sheet})
    scaling = validated(Scaling, {"alpha": alpha, "zeta_ex": zeta_ex, "zeta_em": zeta_em, "zeta_im": zeta_im})
    whole, each = habitat_tables(settings, scaling, tables.get("file"), tables.get("distances"))
    if plot is not None:
        from metasweep.plots.canvas import save_figure
        from metasweep.plots.observed import landscape_figure

        # Patches without areas are drawn at one size.
        sized = each.set_column(each.column_names.index("area"), "area", each["area"].fill_null(1.0))
        save_figure(landscape_figure([("", sized)]), Path(plot))
    return each if patches else whole
