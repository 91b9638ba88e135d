"""The commands' own tables in terminals of the usual widths."""

import pytest

import metasweep
from tests.helpers import RATIO, ROOT, cli, cli_rows, lattice

SWEEP = {"kernel": ["normal", "laplace"], "boundary": ["periodic", "dissipative"], "sigma": [0.5, 3]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("widths") / "out"
    metasweep.run(lattice(SWEEP, RATIO, replicates=3), out, jobs=1)
    return out


def panels(*words, width):
    """Each panel as its lines of words, without the rule and without the line on what every row has."""
    text = cli(*words, COLUMNS=str(width)).stdout
    assert max(map(len, text.splitlines())) <= width
    blocks = [block for block in text.split("\n\n") if not block.startswith("In every row")]
    return [[line.split() for line in block.splitlines() if not line.startswith("---")] for block in blocks]


@pytest.mark.parametrize("width", [60, 80])
def test_a_dry_run_has_each_value_beside_its_name(width):
    (lines,) = panels("run", ROOT / "configs" / "labra2003.yaml", "--dry-run", width=width)
    assert ["total", "runs", "160,000"] in lines
    assert ["swept", "kernel", "normal,", "laplace"] in lines


@pytest.mark.parametrize(("width", "count"), [(60, 2), (80, 1), (120, 1)])
def test_anova_has_f_beside_p(folder, width, count):
    words = "anova", folder, "--response", "mean"
    found = panels(*words, width=width)
    (lines,) = [own for own in found if "F" in own[0]]
    kernel, exact = dict(zip(lines[0], lines[1], strict=True)), cli_rows(*words)[0]
    assert len(found) <= count
    assert kernel["term"] == "kernel"
    assert [float(kernel["F"]), float(kernel["p"])] == pytest.approx([exact["F"], exact["p"]], rel=1e-4)


@pytest.mark.parametrize("width", [60, 80, 120])
def test_every_panel_of_runs_starts_with_the_run_id(folder, width):
    ids = metasweep.load(folder)["run_id"].to_pylist()
    for lines in panels("runs", folder, width=width):
        assert [line[0] for line in lines[-len(ids) - 1 :]] == ["run_id", *ids]


def test_every_panel_of_a_summary_starts_with_the_factors(folder):
    found = panels("summarize", folder, "--response", "mean,variance,maximum", width=60)
    assert len(found) > 1
    assert all(lines[-8][:3] == ["normal", "periodic", "0.5"] for lines in found)


def test_a_single_row_is_turned(folder):
    (lines,) = panels("status", folder, width=60)
    assert ["done", "24"] in lines


def test_a_pipe_gets_one_line_for_each_row(folder, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    head, _, *rows = cli("runs", folder).stdout.splitlines()
    assert head.split() == metasweep.load(folder).column_names
    assert len(rows) == 24


def test_detect_has_its_verdict_beside_p(tmp_path):
    names = ["Phalacrocorax_aristotelis,United Kingdom", "Phalacrocorax_aristotelis,Norway", "Alca_torda,Norway"]
    rows = [
        f"{name},{1950 + own + year},{(year * year + own) % 7 * (1 + 9 * own * (year > 20))}\n"
        for own, name in enumerate(names)
        for year in range(40 + 5 * own)
    ]
    (tmp_path / "birds.csv").write_text("Binomial,Country,year,n\n" + "".join(rows))
    found = panels("detect", tmp_path / "birds.csv", "--group", "Binomial,Country", "--surrogates", 19, width=80)
    assert any({"Binomial", "time", "transient", "p"} <= {*lines[0], *lines[1]} for lines in found)
