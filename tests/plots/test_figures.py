import json
import os
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import metasweep
from metasweep import InputError
from metasweep.spec.examples import FOLDER
from tests.helpers import RATIO, cli, lattice, lone_patch

LEVELS = ["<b>x</b>", "=1+1", "50%_a", "$x$", "_y"]


@pytest.fixture
def hostile(run):
    levels = {name: {"patches": 5 + index} for index, name in enumerate(LEVELS)}
    return run(
        lattice({"<i>$f$": {"levels": levels}, "sigma": [0.5, 1, 2]}, RATIO, 4, patches=None) | {"name": "<u>name"}
    )


def labels(figure):
    return figure.panels[-1].get_xlabel(), figure.panels[0].get_ylabel()


def test_a_response_figure_shows_the_summary_and_users_text_as_text(hostile):
    figure = metasweep.plot(hostile, "figure.svg", response="mean")
    drawn = np.concatenate([container.lines[0].get_ydata() for container in figure.axes[0].containers])
    np.testing.assert_array_equal(drawn, metasweep.summarize(hostile, response="mean")["mean"])
    texts = {
        "".join(node.itertext()).strip()
        for node in ElementTree.parse("figure.svg").iter()
        if node.tag.endswith("}text")
    }
    assert {*LEVELS, "<i>$f$", "sigma", "mean"} <= texts


def test_a_series_figure_marks_the_transient(hostile):
    row = next(row for row in hostile.to_pylist() if row["shift"])
    figure = metasweep.plot(hostile, "run.pdf", run=row["run_id"])
    series, mark = figure.axes[0].lines
    np.testing.assert_array_equal(series.get_ydata(), metasweep.replay(hostile, row["run_id"])["total"])
    assert mark.get_xdata()[0] == row["shift_time"]
    assert figure.axes[1].lines[0].get_ydata().max() == row["shift_ratio"]
    assert figure.axes[3].collections[0].get_array().shape == (row["patches"], 200)
    assert Path("run.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("spec", "changes", "kinds"),
    [
        (
            lattice({"sigma": np.linspace(1, 3, 9), "b": np.linspace(2, 5, 10)}),
            {},
            {None: ("b", "sigma"), "spectrum": ("frequency (per generation)", "power")},
        ),
        (lone_patch("logistic", {"r": [3, 3.5, 4.5]}, {"x": "samples"}), {}, {None: ("r", "total abundance")}),
        (lattice(), {}, {None: ("generation", "total abundance")}),
        (
            "lifetime-by-size",
            {"replicates": 8, "patches": [10, 20]},
            {None: ("τ (lifetime)", "P(τ), the share that lasts longer")},
        ),
        (
            "doebeli2003-patterns",
            {"replicates": 20},
            {None: ("column", "row"), "discovery": ("starts", "distinct attractors")},
        ),
        (
            "doebeli2003-ring",
            {"replicates": 20, "competition": [0.3, 0.9]},
            {None: ("patch", "abundance"), "counts": ("competition", "attractors")},
        ),
        (
            "habitat-loss",
            {"replicates": 1, "patch_loss": [0, 0.5]},
            {"landscape": ("x", "y"), "series": ("time", "occupancy")},
        ),
    ],
)
def test_each_kind_and_the_choice_of_one(run, spec, changes, kinds):
    rows = run(FOLDER / f"{spec}.yaml" if isinstance(spec, str) else spec, set=changes)
    for kind, expected in kinds.items():
        assert labels(metasweep.plot(rows, "figure.png", kind=kind)) == expected


def test_refusals(hostile):
    for options, cause in [
        ({"kind": "pie"}, "Valid: response"),
        ({"x": "sigam"}, "Did you mean"),
        ({"kind": "bifurcation"}, "samples"),
        ({"kind": "landscape"}, "no landscape"),
        ({"out": "figure.gif"}, r"\.png"),
        ({"out": "nowhere/figure.png"}, "cannot write"),
    ]:
        with pytest.raises(InputError, match=cause):
            metasweep.plot(hostile, **options)


def test_the_report_holds_everything_and_its_commands_work(hostile):
    page = metasweep.report(hostile).read_text()
    assert re.findall("<h2>(.*?)</h2>", page) == ["Design", "Summary", "Figures", "ANOVA", "Example runs", "Provenance"]
    assert (
        all(link.startswith("data:") for link in re.findall(r'(?:src|href)="(.*?)"', page))
        and "Not available" not in page
    )
    words = unescape(re.search("<code>(.*?)</code>", page)[1]).split()
    assert cli(*words[1:], "--format", "csv").stdout.startswith("generation,total\n1,")


PROBE = """<iframe src="report.html" style="width: %dpx; height: 600px"></iframe><script>
onload = () => {
  const page = frames[0].document, root = page.documentElement;
  document.body.textContent = JSON.stringify({
    cells: [...page.querySelectorAll("td, h1")].map(cell => cell.textContent),
    markup: page.querySelectorAll("b, i, u, script").length,
    images: [...page.images].map(image => image.naturalWidth),
    requests: frames[0].performance.getEntriesByType("resource").length,
    overflow: root.scrollWidth - root.clientWidth,
  });
};
</script>"""


@pytest.mark.skipif(
    not (BROWSER := shutil.which("chromium") or shutil.which("chromium-browser")), reason="no Chromium on PATH"
)
def test_the_report_in_a_browser(hostile, tmp_path):
    metasweep.report(hostile, "report.html")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for width in 1200, 360:
        Path("probe.html").write_text(PROBE % width)
        words = [BROWSER, *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()]
        dom = subprocess.run(words, capture_output=True, text=True, timeout=120).stdout
        seen = json.loads(unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
        assert {*LEVELS, "<u>name"} <= set(seen["cells"])
        assert (seen["markup"], seen["requests"], seen["overflow"]) == (0, 0, 0) and min(seen["images"]) > 0


@pytest.mark.parametrize(("response", "absent", "reason"), [("ly", 2, "at the floor"), ("rest_time", 3.9, "censored")])
def test_a_group_without_a_value_is_crossed_on_the_axis_and_counted_once(run, response, absent, reason):
    table = run(lone_patch("logistic", {"r": [2, 2.5, 3.9]}, {"ly": "lyapunov", "rest": "attractor"}, initial=0.5))
    figure = metasweep.plot(table, "figure.svg", response=response, x="r")
    (axes,) = figure.axes
    assert [list(line.get_xdata()) for line in axes.lines if line.get_marker() == "x"] == [[absent]]
    assert axes.get_xlim()[0] < 2 < 3.9 < axes.get_xlim()[1]
    assert figure.get_supxlabel() == f"× on the axis, no {response} to show: 1 of 3 runs are {reason}."
