"""Figures of frames, files and several folders."""

import inspect
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

import metasweep
from metasweep import InputError
from tests.helpers import cli, lattice

PLOTS = {"dose": [1, 1, 2, 2, 4, 4], "mass": [1.0, 2.0, 4.0, 6.0, 3.0, 9.0]}


@pytest.fixture
def folders(run):
    """The same runs by their ids, but of different lengths."""
    for generations in 50, 80:
        run(lattice({"sigma": [1, 2]}, replicates=2, generations=generations))
    return ["out-0", "out-1"]


def points(figure):
    return [container.lines[0].get_xydata().tolist() for container in figure.axes[0].containers]


def test_frames_and_files():
    pd.DataFrame(PLOTS).to_csv("plots.csv", sep=";", decimal=",", index=False)
    for source in pd.DataFrame(PLOTS), pd.DataFrame(PLOTS).set_index("dose"), pl.DataFrame(PLOTS), "plots.csv":
        assert points(metasweep.plot(source, x="dose", response="mass")) == [[[1, 1.5], [2, 5], [4, 6]]]


def test_a_survival_figure_of_a_table_allows_for_censored_times():
    table = {"days": [2, 3, 5, 8], "alive": [False, True, False, False]}
    (curve,) = metasweep.plot(table, kind="survival", response="days", censored="alive").axes[0].lines
    assert curve.get_ydata() == pytest.approx([1, 3 / 4, 3 / 4, 3 / 8, 0])
    coded = {"days": [2, 3, 5, 8, -999], "dead": [1, 0, 1, 1, 1]}
    (same,) = metasweep.plot(coded, kind="survival", response="days", event="dead", missing=-999).axes[0].lines
    assert same.get_ydata() == pytest.approx(curve.get_ydata())


@pytest.mark.parametrize(
    ("options", "cause"),
    [({}, "name --x and --response"), ({"kind": "series"}, "replays a run"), ({"kind": "counts"}, "--x")],
)
def test_what_a_table_cannot_give(options, cause):
    with pytest.raises(InputError, match=cause):
        metasweep.plot(PLOTS, **options)


def test_folders_are_told_apart_by_source(folders):
    figure = metasweep.plot(folders, response="mean")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == folders
    means = [pd.read_parquet(f"{folder}/runs").groupby("sigma")["mean"].mean().reset_index() for folder in folders]
    np.testing.assert_allclose(points(figure), means)
    assert "Wrote plot.png" in cli("plot", *folders, "--response", "mean").stderr


def test_a_run_is_replayed_from_its_own_folder(folders):
    run = metasweep.load(folders[0])["run_id"][0].as_py()
    for options in {"where": "sigma=1"}, {"run": run}:
        for axes in metasweep.plot(folders, kind="series", **options).panels:
            source, shown = re.search(r"source = (\S+)\s+run (\w+)", axes.get_title("left")).groups()
            np.testing.assert_array_equal(axes.lines[0].get_ydata(), metasweep.replay(source, shown)["total"])
    (axes,) = metasweep.plot(folders, kind="series", where=["source=out-1", "sigma=2"]).panels
    assert len(axes.lines[0].get_ydata()) == 80


@pytest.mark.parametrize("function", [metasweep.plot, metasweep.report])
def test_every_argument_is_named_and_explained(function):
    explained = re.findall(r"^(\w[\w, ]*)\n    \S", inspect.getdoc(function), re.MULTILINE)
    assert set(inspect.signature(function).parameters) == set(", ".join(explained).split(", "))
    assert f">>> metasweep.{function.__name__}(" in function.__doc__
