"""What a logarithmic axis cannot show is not drawn, and is said."""

import numpy as np
import pytest

import metasweep
from metasweep.plots.canvas import Page, label
from metasweep.plots.look import Look
from metasweep.plots.pixels import Trace
from tests.helpers import RATIO, lattice

YEARS = {"years": [0, 0.2, 0.4, 0.6, 2]}


def drawn(line):
    """The points that have a place on the page."""
    points = line.get_xydata()
    return points[np.isfinite(line.get_transform().transform(points)).all(axis=1)]


def test_a_tables_survival_is_linear_and_falls_at_time_0():
    (axes,) = metasweep.plot(YEARS, kind="survival", response="years").panels
    assert axes.get_xscale() == "linear"
    np.testing.assert_allclose(drawn(axes.lines[0]).T, [[0, 0, 0.2, 0.4, 0.6, 2], [1, 0.8, 0.6, 0.4, 0.2, 0]])


def test_on_a_logarithmic_axis_survival_begins_after_the_times_of_0():
    figure = metasweep.plot(YEARS, kind="survival", response="years", log="x")
    np.testing.assert_allclose(drawn(figure.panels[0].lines[0]).T, [[0.1, 0.2, 0.4, 0.6, 2], [0.8, 0.6, 0.4, 0.2, 0]])
    assert "times of 0" in figure.get_supxlabel()


@pytest.mark.parametrize(("times", "scale"), [([0, 30], "log"), ([0, 0], "linear")])
def test_a_sweeps_survival_is_logarithmic_if_that_shows_anything(times, scale):
    rows = {"run_id": ["a", "b"], "replicate": [0, 1], "status": ["ok", "ok"], "wait": times}
    assert metasweep.plot(rows, kind="survival", response="wait").panels[0].get_xscale() == scale


@pytest.mark.parametrize("kind", ["ratio", "spectrum"])
def test_none_makes_every_axis_linear(run, kind):
    (axes,) = metasweep.plot(run(lattice(measures=RATIO)), kind=kind, log="none").panels
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "linear")


@pytest.mark.parametrize("log", ["x", "y"])
def test_no_line_leads_to_a_zero(log):
    table = {"dose": [0, 0, 1, 1, 10, 10], "y": [0, 0, 10, 11, 12, 13]}
    figure = metasweep.plot(table, x="dose", response="y", log=log)
    assert drawn(figure.panels[0].lines[0]).tolist() == [[1, 10.5], [10, 12.5]]
    assert "not drawn" in figure.get_supxlabel()


def test_a_heat_map_says_that_it_leaves_out_a_zero():
    table = {"a": [0, 1, 2, 4, 8] * 2, "b": [*"xxxxxyyyyy"], "z": np.arange(10)}
    assert "not drawn" in metasweep.plot(table, x="a", y="b", response="z", log="x").get_supxlabel()


def test_a_series_does_not_plunge_to_a_zero():
    (axes,) = (page := Page(Look())).add_panels([""])
    line = Trace(axes, [1, 2, 3], [5, 0, 7])
    label(axes, "year", "count", "y")
    assert drawn(line).tolist() == [[1, 5], [3, 7]] and "not drawn" in page.notes[0]
