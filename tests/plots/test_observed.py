"""Figures of the user's own series and landscapes."""

import numpy as np
import pyarrow as pa

import metasweep
from metasweep.plots.observed import landscape_figure


def map_of(longitudes, latitudes):
    ones = [1.0] * len(longitudes)
    patches = pa.table({"longitude": longitudes, "latitude": latitudes, "area": ones, "value": ones})
    return landscape_figure([("", patches)]).panels[0]


def test_a_landscape_across_180_degrees_is_in_one_piece():
    axes = map_of([179.5, -179.6, 179.9], [-16.8, -16.6, -17.0])
    assert np.ptp(axes.get_xlim()) < 2 and np.ptp(axes.get_ylim()) < 2
    ticks = [float(text.get_text().replace("−", "-")) for text in axes.get_xticklabels()]
    assert -180 < min(ticks) < -179 and 179 < max(ticks) <= 180


def test_no_latitude_lies_beyond_a_pole():
    low, high = map_of([-120.0, 0.0, 110.0], [-30.0, 60.0, 10.0]).get_ylim()
    assert -90 <= low < -30 and 60 < high <= 90


def test_interpolated_values_are_not_drawn_as_observed(monkeypatch):
    figures = []
    monkeypatch.setattr("metasweep.plots.canvas.save_figure", lambda figure, path: figures.append(figure))
    years = np.setdiff1d(np.arange(1980, 2020), [1985, 1987])
    table = {"year": years, "n": np.random.default_rng(1).normal(100, 5, len(years))}
    metasweep.detect(table, column="n", time="year", gaps="interpolate", plot="gap.png")
    line, lone, filled, _ = figures[0].panels[0].lines
    assert list(line.get_xdata()[np.isnan(line.get_ydata())]) == list(filled.get_xdata()) == [1985, 1987]
    assert list(lone.get_xdata()) == [1986] and "interpolated" in figures[0].key
