"""Figures of named variables, against the same maps iterated in NumPy."""

import tracemalloc

import numpy as np
import pytest

import metasweep
from metasweep import InputError
from tests.helpers import cli, equations, lattice
from tests.plots.test_text import faults

PAIR = {"H": "0.9 * H + 1", "P": "P - H / 100"}
START = np.arange(6.0)
SPACES = {
    "chain": {"patches": 6},
    "grid": {"rows": 2, "columns": 3},
    "network": {"patches": 6, "network": {"generator": "complete"}},
    "landscape": {"landscape": "sites.csv"},
}


def states(generations=40):
    """(generations from 0, variables, patches)."""
    found = [np.array([START, np.zeros(6)])]
    for _ in range(generations):
        hosts, parasitoids = found[-1]
        found.append(np.array([0.9 * hosts + 1, parasitoids - hosts / 100]))
    return np.array(found)


@pytest.fixture
def pair(run, tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n" + "".join(f"{own},{own * own}\n" for own in range(6)))

    def rows(space="grid", measures=None):
        return run(equations(PAIR, {"H": START.tolist(), "P": 0}, 40, None, measures, **SPACES[space]))

    return rows


def colours(axes):
    return np.asarray(axes.collections[-1].get_array()).ravel()


def test_a_series_for_each_variable_with_its_passages(pair):
    measures = {"up": {"type": "passage", "when": "H > 40"}, "now": {"type": "passage", "when": "H > 1"}}
    figure = metasweep.plot(pair(measures=measures | {"all": "statistics"}), kind="series")
    totals = states().sum(axis=2)
    assert [axes.get_ylabel() for axes in figure.panels] == ["total H", "total P"]
    for axes, expected in zip(figure.panels, totals.T, strict=True):
        series, *marks = axes.lines
        np.testing.assert_allclose(series.get_ydata(), expected[1:])
        assert [mark.get_xdata()[0] for mark in marks] == [np.argmax(totals[:, 0] > 40), 0]


def test_a_formula_and_a_phase_plot(pair):
    rows, expected = pair(), states()[1:]
    (axes,) = metasweep.plot(rows, kind="series", of="max(H) - P[2]").panels
    np.testing.assert_allclose(axes.lines[0].get_ydata(), expected[:, 0].max(axis=1) - expected[:, 1, 1])
    totals = expected.sum(axis=2)
    for options, points in [
        ({}, totals),
        ({"x": "P"}, totals[:, ::-1]),
        ({"y": "H[3]"}, np.column_stack([totals[:, 0], expected[:, 0, 2]])),
        ({"of": "P"}, np.column_stack([totals[:-1, 1], totals[1:, 1]])),
    ]:
        (axes,) = metasweep.plot(rows, kind="phase", **options).panels
        np.testing.assert_allclose(axes.collections[0].get_offsets(), points)
        assert colours(axes).tolist() == list(range(1, len(points) + 1))


@pytest.mark.parametrize("space", ["grid", "network", "landscape"])
def test_snapshots_have_a_row_and_a_scale_for_each_variable(pair, space, monkeypatch):
    figure = metasweep.plot(pair(space), kind="snapshot", at="40,1,2")
    expected = states()[[1, 2, 40]].transpose(1, 0, 2)
    np.testing.assert_allclose([colours(axes) for axes in figure.panels], expected.reshape(6, 6))
    assert figure.grid == (2, 3) and [bar.get_ylabel() for bar in figure.axes[6:]] == ["H", "P"]
    for axes, own in zip(figure.panels[::3], expected, strict=True):
        assert axes.collections[-1].get_clim() == pytest.approx((own.min(), own.max()))
    if space == "landscape":
        np.testing.assert_array_equal(figure.panels[0].collections[-1].get_offsets().T, [START, START**2])
    assert faults(figure, monkeypatch) == []


@pytest.mark.parametrize("space", SPACES)
def test_only_a_chain_is_a_line_of_patches(pair, space, monkeypatch):
    rows = pair(space)
    figure = metasweep.plot(rows, kind="run")
    for axes, expected in zip(figure.panels[3:], states()[1:].transpose(1, 2, 0), strict=True):
        np.testing.assert_allclose(colours(axes), expected.ravel() if space == "chain" else expected[:, -1])
    assert faults(figure, monkeypatch) == []
    figure = metasweep.plot(rows, kind="space-time", of="P")
    np.testing.assert_allclose(colours(figure.panels[0]), states()[1:, 1].T.ravel())
    assert any("not a line" in note for note in figure.notes) == (space != "chain")


def test_a_spectrum_is_of_what_its_measure_names(pair):
    rows = pair(measures={"hosts": {"type": "spectrum", "of": "H", "segment": 16}})
    frequencies, power = metasweep.plot(rows, kind="spectrum").panels[0].lines[0].get_data()
    assert np.polyfit(np.log(frequencies), np.log(power), 1)[0] == pytest.approx(rows["hosts"][0].as_py())


def test_patterns_of_a_network_and_negative_bars(run):
    written, starts = {"x": "x / 2 - patch", "y": "y / 2 + 1000"}, 0
    chain = run(equations(written, starts, 200, None, {"rest": "attractor"}, patches=6))
    assert [axes.get_ylim() for axes in metasweep.plot(chain, kind="patterns").panels] == [
        pytest.approx((-12.6, 0), abs=1e-5),
        pytest.approx((0, 2100)),
    ]
    network = run(equations(written, starts, 200, None, {"rest": "attractor"}, **SPACES["network"]))
    for source in network, [network, chain]:
        first = metasweep.plot(source, kind="patterns").panels[0]
        np.testing.assert_allclose(colours(first), -2 * (START + 1), rtol=1e-6)
        assert len(first.collections[0].get_segments()) == 15


def test_a_run_that_escaped_is_drawn_until_it_did(run):
    measures = {"up": {"type": "passage", "when": "x > 1000"}, "size": "statistics"}
    rows = run(equations({"x": "2 * x"}, 1, 2000, None, measures))
    assert rows["status"].to_pylist() == ["diverged"]
    assert metasweep.plot(rows, kind="run").panels[0].lines[0].get_ydata()[-1] == 1024


def test_the_example_is_a_run_with_a_passage_to_show(run):
    measures = {"up": {"type": "passage", "when": "x > 0.2"}}
    rows = run(equations({"x": "2 * x"}, {"uniform": [-1, 1]}, 30, None, measures, 40))
    series, mark = metasweep.plot(rows, kind="series").panels[0].lines
    assert mark.get_xdata()[0] > 0 and 0.2 < series.get_ydata()[-1] <= 0.4


def test_a_lattice_keeps_only_the_generations_that_are_drawn(run):
    grid = {"growth": "logistic", "r": 3.9, "kernel": "neighbours", "dispersal": 0.2, "sigma": None, "patches": None}
    spec = lattice(rows=40, columns=50, initial={"uniform": [0.1, 0.9]}, **grid)
    rows = run(spec)
    series = metasweep.replay(rows, rows["run_id"][0].as_py(), patches=True)
    expected = [column[149].as_py() for column in series.columns[2:]]
    assert colours(metasweep.plot(rows, at=[150]).panels[0]).tolist() == expected
    long = run(spec | {"parameters": spec["parameters"] | {"generations": 10_000}})
    tracemalloc.start()
    metasweep.plot(long, kind="snapshot", at=10_000, dpi=50)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2000 * 10_000 / 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "snapshot", "at": "41"}, "ended in generation 40"),
        ({"kind": "snapshot", "at": "0,x"}, "whole generations from 1"),
        ({"kind": "snapshot", "at": range(1, 14)}, "room for 12 generations"),
        ({"kind": "snapshot", "of": "H + P"}, "one of the variables: H, P"),
        ({"kind": "series", "at": 3}, "goes with --kind snapshot"),
        ({"kind": "phase", "x": "Q"}, "unknown symbol"),
        ({"kind": "phase", "x": "H,P"}, "one variable or formula"),
    ],
)
def test_bad_choices(pair, options, message):
    with pytest.raises(InputError, match=message):
        metasweep.plot(pair(), **options)


def test_from_the_command_line(pair):
    pair()
    cli("plot", "out-0", "--kind", "snapshot", "--at", "1,20", "--at", "30", "--of", "P", "--out", "patches.svg")
