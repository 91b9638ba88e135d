"""Saltelli's design and Sobol indices, against closed forms and scipy."""

import json
import logging

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import metasweep
from metasweep import InputError
from metasweep.analysis.sobol_indices import sobol_indices
from metasweep.spec.examples import FOLDER
from metasweep.spec.json_schema import json_schema
from metasweep.spec.spec import load_spec
from tests.helpers import cli_rows, equations, lattice

VALUE = {"value": {"type": "statistics", "of": "y"}}
UNIT = {"a": [0, 1], "b": [0, 1], "c": [0, 1]}


def linear(count=256, replicates=1, sweep=None, parameters=UNIT, **constants):
    """a and b have a fifth and four fifths of the variance, 5 / 12. One formula serves, and so one compile."""
    constants = {"idle": 0, "spread": 0, "least": 0} | constants
    sweep = {"saltelli": {"count": count, "parameters": parameters}} | (sweep or {})
    formula = "a + 2 * b + idle * c + spread * normal(0, 1) + 0 * sqrt(c - least)"
    return equations({"y": formula}, 0, 1, sweep, VALUE, replicates, **constants)


def indices(table):
    return np.array([table["first"].to_pylist(), table["total"].to_pylist()], dtype=float)


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(2, 5), st.floats(-1e6, 1e6), st.floats(-3, 100))
def test_the_estimates_are_scipys_in_any_units(seed, parameters, offset, decades):
    random = np.random.default_rng(seed)
    a, b = random.normal(size=(2, 64))
    mixed = 0.6 * a + 0.4 * b + 0.2 * random.normal(size=(parameters, 64))
    expected = stats.sobol_indices(func={"f_A": a[None], "f_B": b[None], "f_AB": mixed[:, None]}, n=64)
    found = sobol_indices((np.array([a, b, *mixed])[..., None] + offset) * 10**decades)
    np.testing.assert_allclose(found.first[0], np.clip(expected.first_order, 0, 1), atol=1e-7)
    np.testing.assert_allclose(found.total[0], np.clip(expected.total_order, 0, 1), atol=1e-7)


def test_ishigami_from_the_command_line_and_a_larger_count_extends_the_folder(caplog):
    small = metasweep.run(FOLDER / "ishigami.yaml", "out", jobs=1, set={"saltelli.count": 32})
    metasweep.sensitivity("out")
    assert "the sample is too small" in caplog.text
    large = metasweep.run(FOLDER / "ishigami.yaml", "out", jobs=1, set={"saltelli.count": 2048})
    assert len(large) == 5 * 2048 and set(small["run_id"].to_pylist()) < set(large["run_id"].to_pylist())
    rows = cli_rows("sensitivity", "out")
    for kind, exact in ("first", [0.313905, 0.442411, 0]), ("total", [0.557589, 0.442411, 0.243684]):
        assert [row[kind] for row in rows] == pytest.approx(exact, abs=0.02)
        assert all(row[f"{kind}_low"] <= own <= row[f"{kind}_high"] for row, own in zip(rows, exact, strict=True))
    assert metasweep.summarize("out")["value"].to_pylist() == pytest.approx([3.5], abs=0.05)
    bars = [bar.get_width() for bar in metasweep.plot("out").axes[0].patches]
    assert bars == [row[kind] for kind in ("first", "total") for row in rows]


def test_chance_is_told_apart_and_crossed_factors_are_groups(run, caplog):
    table = metasweep.sensitivity(run(linear(512, 4, {"spread": [0, (5 / 12) ** 0.5, 1000]})))
    assert table["chance"].to_pylist()[::3] == pytest.approx([0, 0.5, 1], abs=0.03)
    np.testing.assert_allclose(indices(table)[:, :6], [[0.2, 0.8, 0] * 2] * 2, atol=0.08)
    assert np.isnan(indices(table)[:, 6:]).all() and "cannot be told from none" in caplog.text


def test_one_replicate_cannot_tell_chance_apart(run, caplog):
    assert metasweep.sensitivity(run(linear(16, spread=1)))["chance"].null_count == 3
    assert "chance adds to every total index" in caplog.text


@pytest.mark.parametrize("spec", [linear(least=0.2), linear() | {"exclude": [{"c": {"from": 0, "to": 0.2}}]}])
def test_failed_and_excluded_runs_are_counted_and_leave_the_indices(run, caplog, spec):
    rows = run(spec)
    table = metasweep.sensitivity(rows)
    np.testing.assert_allclose(indices(table), [[0.2, 0.8, 0]] * 2, atol=0.05)
    assert table["base_points"][0].as_py() == pytest.approx(256 * 0.8**2, abs=5)
    assert table.to_pylist()[0].get("left_out", 0) == rows["value"].null_count
    assert "base points lack a value" in caplog.text


def test_without_values_or_variance_the_indices_are_null(run, caplog):
    assert np.isnan(indices(metasweep.sensitivity(run(linear(16, least=2))))).all()
    assert np.isnan(indices(metasweep.sensitivity(run(linear(16)), "idle"))).all()
    assert "only 0 of 16 base points" in caplog.text and "the same value throughout" in caplog.text


def test_censored_times_enter_as_they_were_cut(run, caplog):
    sweep = {"saltelli": {"count": 128, "parameters": {"a": [0.01, 0.2], "b": [0, 1]}}}
    rows = run(equations({"y": "y + a + 0 * b"}, 0, 20, sweep, {"end": {"type": "passage", "when": "y > 1"}}))
    table = metasweep.sensitivity(rows)
    assert table["censored"][0].as_py() == sum(rows["end_censored"].to_pylist()) > 0
    np.testing.assert_allclose(indices(table), [[1, 0]] * 2, atol=0.05)
    assert "cut off at the end of a run" in caplog.text


def test_names_and_whole_numbers_repeat_points_that_run_once(run, caplog):
    parameters = {"boundary": ["Periodic", "dissipative"], "patches": [4, 6], "sigma": [0.5, 2]}
    spec = lattice({"saltelli": {"count": 64, "parameters": parameters}}, generations=5, patches=None, sigma=None)
    jsonschema.validate(spec, json.loads(json.dumps(json_schema())))
    assert len(load_spec(spec).cells) == 6
    rows = run(spec)
    assert len(set(rows["run_id"].to_pylist())) == len(rows) < 5 * 64
    with caplog.at_level(logging.WARNING, "metasweep"):
        table = metasweep.sensitivity(rows, "patches")
    np.testing.assert_allclose(indices(table), [[0, 1, 0]] * 2, atol=0.1)
    assert table["base_points"].to_pylist() == [64] * 3


def test_an_update_follows_a_changed_range_and_the_report_has_the_indices():
    metasweep.run(linear(64), "out", jobs=1)
    metasweep.run(linear(128, parameters=UNIT | {"a": [0, 2]}), "out", jobs=1, update=True)
    np.testing.assert_allclose(indices(metasweep.sensitivity("out")), [[0.5, 0.5, 0]] * 2, atol=0.05)
    page = metasweep.report("out").read_text()
    assert "<h2>Sensitivity</h2>" in page and 'alt="sensitivity figure"' in page and "Not available" not in page


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ({"saltelli": {"count": 8, "parameters": {"b": [1, 2, 3]}}}, "two ends of a range"),
        ({"saltelli": {"count": 8, "parameters": {"boundary": ["periodic"]}}}, "two or more"),
        ({"saltelli": {"count": 8, "parameters": {"boundary": ["periodic", "round"]}}}, "unknown boundary"),
        ({"saltelli": [{"count": 8, "parameters": {"b": [1, 2]}}]}, "one such design"),
        ({"f": {"levels": {"one": {"saltelli": {"count": 8, "parameters": {"b": [1, 2]}}}}}}, "inside a level"),
    ],
)
def test_a_faulty_design_is_refused(sweep, cause):
    with pytest.raises(InputError, match=cause):
        load_spec(lattice(sweep, b=None if '"b"' in json.dumps(sweep) else 4.8))


def test_other_designs_and_bare_tables_are_refused(run):
    rows = run(lattice({"sigma": [1, 2]}, generations=5))
    with pytest.raises(InputError, match="need a `saltelli:` design"):
        metasweep.sensitivity(rows, "mean")
    with pytest.raises(InputError, match="give their result folder"):
        metasweep.sensitivity(rows.to_pydict(), "mean")
