"""Lines and bands cover only the values that a group has."""

import datetime

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.dates import date2num

import metasweep


def figure_of(groups, **options):
    """Two rows for each value of each group."""
    rows = [(name, x, y) for name, values in groups.items() for x in values for y in (1, 2)]
    table = dict(zip(("site", "x", "y"), map(list, zip(*rows, strict=True)), strict=True))
    return metasweep.plot(table, x="x", response="y", colour="site", **options)


def stretches(line):
    x = np.asarray(line.get_xdata(), dtype=float)
    parts = (part[np.isfinite(part)] for part in np.split(x, np.flatnonzero(np.isnan(x))))
    return [(part[0], part[-1]) for part in parts]


def bars(figure):
    found = (own for own in figure.panels[0].collections if isinstance(own, LineCollection))
    return [segment[0, 0] for own in found for segment in own.get_segments()]


def test_lines_and_bands_break_where_a_group_has_no_rows():
    years = [*range(2000, 2006), *range(2014, 2020)]
    (axes,) = figure_of({"north": years, "south": years[:2] + years[4:]}).panels
    assert stretches(axes.lines[0]) == [(2000, 2005), (2014, 2019)]
    assert stretches(axes.lines[1]) == [(2000, 2001), (2004, 2005), (2014, 2019)]
    covered = [axes.patches[1].get_path().contains_point((year, 1.5)) for year in (2000.5, 2002.5, 2010)]
    assert covered == [True, False, False]
    assert all(text.get_text().isdigit() for text in axes.get_xticklabels())


@pytest.mark.parametrize(
    "groups",
    [{"a": [0, *10.0 ** np.arange(9)]}, {"a": [0, 5, 10, 50, 200]}, {"a": range(0, 20, 2), "b": range(1, 21, 2)}],
)
def test_values_that_are_uneven_by_design_stay_joined(groups):
    assert all(len(stretches(line)) == 1 for line in figure_of(groups).panels[0].lines)


def test_a_point_without_neighbours_gets_a_bar():
    x = np.repeat(np.arange(1, 13), 2)
    y = np.where(np.isin(x, [5, 7]), np.nan, np.tile([1, 2], 12))
    figure = metasweep.plot({"x": x, "y": y}, x="x", response="y")
    assert bars(figure) == [6] and "Bands and bars are" in figure.get_supxlabel()


def test_no_band_is_promised_where_none_is_drawn():
    figure = metasweep.plot({"x": [*range(12), 3], "y": range(13)}, x="x", response="y")
    assert bars(figure) == [3] and figure.get_supxlabel() == "Bars are 95 % intervals."


def test_dates_make_a_time_axis():
    dates = [datetime.date(year, 6, 1) for year in (2005, 2001, 2002)]
    figure = figure_of({"a": [*dates, None]})
    assert list(figure.panels[0].lines[0].get_xdata()[:3]) == list(date2num(sorted(dates)))
    assert "2003" in [text.get_text() for text in figure.panels[0].get_xticklabels()]
    assert "Not shown: 2 of the rows" in figure.get_supxlabel()


def test_dates_with_two_readings_stay_names():
    dates = ["03/04/2020", "01/02/2020"]
    assert [text.get_text() for text in figure_of({"a": dates}).panels[0].get_xticklabels()] == dates


def test_a_heat_map_puts_dates_in_order():
    (axes,) = figure_of({"a": ["2020-03-04", "2020-01-02"]}, y="site").panels
    assert [text.get_text() for text in axes.get_xticklabels()] == ["2020-01-02", "2020-03-04"]
