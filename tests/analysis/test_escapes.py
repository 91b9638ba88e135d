"""A run that diverges after its passage has answered, and one that diverges before it has not."""

import logging

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from scipy import stats

import metasweep
from tests.helpers import equations

# x doubles or triples away from 0. Half the runs go up and pass, some at the start; the others go down and never do.
MEASURES = {"up": {"type": "passage", "when": "x > 0.8"}, "size": {"type": "statistics", "of": "x"}}


def growing(rates=(1.001, 2, 3), start=(-1, 1), measures=MEASURES, sweep=None, **fixed):
    sweep = {"r": list(rates)} | (sweep or {})
    return equations({"x": "r * x"}, {"uniform": list(start)}, 1200, sweep, measures, 40, **fixed)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    metasweep.run(growing(), path := tmp_path_factory.mktemp("escapes") / "all", jobs=1)
    return path


@pytest.fixture(scope="module")
def rows(folder):
    return metasweep.load(folder).to_pylist()


def times(rows, r):
    return np.array([row["up"] for row in rows if row["r"] == r and row["up"] is not None])


@pytest.fixture(params=["folder", "table", "exported", "file", "several"])
def source(request, folder):
    table = metasweep.load(folder)
    if request.param == "several":
        for name, rates in ("slow", [1.001, 2]), ("fast", [3]):
            metasweep.run(growing(rates), name, jobs=1)
        return ["slow", "fast"]
    pyarrow.csv.write_csv(table, "rows.csv")
    return {"folder": folder, "table": table, "exported": table.replace_schema_metadata(), "file": "rows.csv"}[
        request.param
    ]


def test_a_summary_keeps_escapes_for_the_passage_alone(source, rows, caplog):
    slow, *fast = metasweep.summarize(source, by="r", response="up,size").to_pylist()
    assert (slow["runs"], slow["size_runs"], slow["diverged"]) == (40, 40, 0)
    for group in fast:
        own = times(rows, group["r"])
        assert 0 in own and len(own) < 40
        assert (group["runs"], group["diverged"], group["size_runs"], group["size"]) == (len(own), 40, 0, None)
        assert group["up"] == pytest.approx(own.mean()) and group["up_censored"] == 0
        assert 0 < group["up_low"] < group["up"] < group["up_high"] < 2 * own.max()
    lacking = 80 - sum(group["runs"] for group in fast)
    assert "80 diverged of 120 runs are left out of size;" in caplog.text
    assert f"up: {lacking} of 120 runs diverged without a value" in caplog.text


def test_survival_counts_a_run_that_never_passed_and_does_not_censor_it(source, rows):
    for group in metasweep.survival(source, by="r", response="up", summary=True).to_pylist()[1:]:
        own = times(rows, group["r"])
        assert (group["runs"], group["censored"], group["left_out"]) == (len(own), 0, 40 - len(own))
        assert group["escape_rate"] == pytest.approx(1 / stats.expon.fit(own, floc=0)[1])
    curve = metasweep.survival(source, by="r", response="up", at=[0, 1], where="r=2")
    assert curve["survival"].to_pylist() == pytest.approx([(times(rows, 2) > at).mean() for at in (0, 1)])


def test_an_anova_of_escapes(source, rows):
    table = metasweep.anova(source, response="up,size", factors="r", where="r>1.5").to_pylist()
    assert {row["response"] for row in table} == {"up"}
    assert table[0]["p"] == pytest.approx(stats.f_oneway(times(rows, 2), times(rows, 3)).pvalue)


def test_without_its_marks_a_null_is_still_not_censored(folder, rows):
    table = metasweep.load(folder).drop_columns("up_censored")
    (group,) = metasweep.survival(table, by="r", response="up", where="r=2", summary=True).to_pylist()
    assert (group["runs"], group["censored"]) == (len(times(rows, 2)), 0)


def test_every_run_passes_at_the_start(run):
    rows = run(growing([2], (0.9, 1)))
    (group,) = metasweep.summarize(rows, response="up").to_pylist()
    assert (group["runs"], group["up"], group["up_low"], group["up_high"]) == (40, 0, 0, 0)
    (group,) = metasweep.survival(rows, summary=True).to_pylist()
    assert (group["median"], group["mean_lifetime"], group["escape_rate"]) == (0, 0, None)


def test_figures_count_for_each_response(folder, rows):
    lacking = sum(row["up"] is None for row in rows)
    notes = " ".join(metasweep.plot(folder, kind="response", response="up,size").notes)
    assert f"Ringed in up: {lacking} of 120 runs are diverged without a value" in notes
    assert "no size to show: 80 of 120 runs are failed or diverged" in notes
    assert f"{lacking} of 120 runs diverged without" in " ".join(metasweep.plot(folder, kind="survival").notes)


@pytest.mark.parametrize("several", [False, True])
def test_thresholds_of_one_trajectory_are_one_unit(several, caplog):
    caplog.set_level(logging.INFO)
    spec = {"rates": [1.5], "start": (1e-9, 1), "measures": {"up": {"type": "passage", "when": "x > limit"}}}
    limits = [1000, 1000.001]
    if several:
        sources = [metasweep.run(growing(**spec, limit=own), f"at-{own}", jobs=1) for own in limits]
        source, table = [f"at-{own}" for own in limits], pa.concat_tables(sources)
    else:
        source = table = metasweep.run(growing(**spec, sweep={"limit": limits}), "both", jobs=1)
    (pooled,) = metasweep.summarize(source, by="", response="up").to_pylist()
    alone = [row["up"] for row in table.to_pylist() if row["limit"] == 1000]
    expected = stats.t.interval(0.95, 39, np.mean(alone), stats.sem(alone))
    assert (pooled["up_low"], pooled["up_high"]) == pytest.approx(expected)
    assert "differ only in limit follow one trajectory" in caplog.text and "length" not in caplog.text
