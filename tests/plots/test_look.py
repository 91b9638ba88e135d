"""Sizes, labels, offsets and line styles."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import metasweep
from metasweep import InputError
from tests.helpers import RATIO, cli, lattice

TABLE = {
    "site": np.repeat(["fen", "heath", "ridge"], 12),
    "dose": np.tile([1, 10, 100], 12),
    "mass": np.random.default_rng(0).normal(10, 1, 36),
}
COLUMNS = {"x": "dose", "response": "mass"}


def texts(path):
    return {"".join(node.itertext()).strip() for node in ElementTree.parse(path).iter() if node.tag.endswith("}text")}


@pytest.mark.parametrize("size", ["4x3", (4, 3), "10.16x7.62cm", "101.6mm × 76.2mm"])
def test_the_file_has_the_size_asked_for(size):
    metasweep.plot(TABLE, "figure.png", size=size, dpi=200, **COLUMNS)
    assert Image.open("figure.png").size == (800, 600)


def test_the_command_keeps_users_text_as_text():
    Path("plots.csv").write_text("site;dose;mass\nfen;1;2,5\nfen;2;3,5\n_heath;1;1,5\n_heath;2;4,5\n")
    words = ["--x", "dose", "--response", "mass", "--color", "site", "--panel", "site", "--size", "7x4"]
    words += ["--title", "$5 to $6 <b>&", "--label", "mass=Mass_dry = $m$", "--label", "site=Place"]
    cli("plot", "plots.csv", *words, "--out", "figure.svg")
    expected = {"$5 to $6 <b>&", "Mass_dry = $m$", "Place", "_heath", "(a) Place = fen", "(b) Place = _heath"}
    assert expected <= texts("figure.svg")
    assert ElementTree.parse("figure.svg").getroot().get("width") == "504pt"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": "big"}, "--size takes a width and a height"),
        ({"size": (4, -3)}, "--size takes a width and a height"),
        ({"size": "180x100"}, "without cm or mm, the numbers are inches"),
        ({"dpi": 0}, "--dpi takes a number from 50"),
        ({"dpi": float("nan")}, "--dpi takes a number from 50"),
        ({"size": "50x50", "dpi": 1200}, "lower --dpi or --size"),
        ({"labels": "mass"}, "--label takes column=text"),
        ({"labels": {"mas": "Mass"}}, "Did you mean"),
        ({"title": "long " * 200}, "--title may have 500"),
        ({"colour": "site", "color": "dose"}, "only one of them"),
        ({"log": "z"}, "--log"),
    ],
)
def test_bad_values(options, cause):
    with pytest.raises(InputError, match=cause):
        metasweep.plot(TABLE, **COLUMNS | options)


@pytest.mark.parametrize("options", [{}, {"log": "x"}, {"x": "site", "color": "dose"}])
def test_no_error_bar_hides_another(options):
    figure = metasweep.plot(TABLE, "figure.png", **COLUMNS | {"color": "site"} | options)
    places = [
        bars.get_transform().transform(segment)[0, 0]
        for container in figure.axes[0].containers
        for bars in container.lines[2]
        for segment in bars.get_segments()
    ]
    assert len(places) == 9 and np.diff(np.sort(places)).min() > 2 * 1.2 * figure.dpi / 72


def test_equal_points_are_offset_too():
    figure = metasweep.plot({"site": [*"aabb"], "dose": [1, 2, 1, 2], "mass": [5] * 4}, color="site", **COLUMNS)
    first, second = (own.lines[0].get_transform().transform((1, 5))[0] for own in figure.axes[0].containers)
    assert second - first > 5 and "offset" in figure.get_supxlabel()


def test_one_line_style_means_one_thing(run):
    measures = {name: RATIO["shift"] | {"threshold": 1.01} for name in ("first", "second")}
    figure = metasweep.plot(run(lattice(measures=measures)), kind="run")
    meanings = {}
    for line in (line for axes in figure.panels for line in axes.lines):
        x, y = np.transpose(line.get_xydata())
        meaning = "moment" if np.ptp(x) == 0 else "threshold" if np.ptp(y) == 0 else "data"
        meanings.setdefault(str(line._unscaled_dash_pattern[1]), set()).add(meaning)
    assert sorted(map(sorted, meanings.values())) == [["data"], ["moment"], ["threshold"]]


def test_a_heat_map_leaves_empty_bins_blank():
    table = {"a": [0.5, 1.5, 8.5, 9.5] * 2, "b": [*"xxxxyyyy"], "z": np.arange(8)}
    figure = metasweep.plot(table, "figure.png", x="a", y="b", response="z", bins="a=1")
    image = Image.open("figure.png").convert("RGB")
    places = figure.axes[0].transData.transform([(a, 0) for a in np.arange(10) + 0.5])
    blank = [image.getpixel((x, image.height - y)) == (255, 255, 255) for x, y in places]
    assert blank == [False] * 2 + [True] * 6 + [False] * 2


def test_a_wild_interval_does_not_flatten_the_points():
    table = {"dose": [1, 1, 2, 2], "mass": [1, 1.1, -30, 34]}
    figure = metasweep.plot(table, **COLUMNS)
    assert figure.axes[0].get_ylim()[1] == 6 and "beyond the axis" in figure.get_supxlabel()


def test_a_logarithmic_axis_says_what_it_leaves_out():
    figure = metasweep.plot({"dose": [0, 1, 10], "mass": [1, 2, 3]}, log="x", **COLUMNS)
    assert "cannot show 0" in figure.get_supxlabel()
    empty = metasweep.plot({"dose": [1, 10], "mass": [None, None]}, "figure.png", log="xy", **COLUMNS)
    assert "no mass to show" in empty.get_supxlabel()
