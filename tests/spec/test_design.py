import numpy as np
import pytest
from scipy import stats

from metasweep.spec.examples import FOLDER
from metasweep.spec.runs import stream_runs
from metasweep.spec.spec import load_spec
from tests.helpers import lattice


def planned(spec, *names):
    rows = [row for runs in stream_runs(load_spec(spec)) for row in runs.rows.to_pylist()]
    return [row[names[0]] if len(names) == 1 else tuple(row[name] for name in names) for row in rows]


def test_steps_are_decimal_and_inclusive():
    assert planned(lattice({"sigma": {"from": 0.01, "to": 10, "step": 0.01}}), "sigma") == [
        float(f"{i}e-2") for i in range(1, 1001)
    ]
    assert planned(lattice({"sigma": {"from": 1, "to": 0.25, "step": -0.3}}), "sigma") == [0.4, 0.7, 1]
    assert planned(lattice({"sigma": {"from": 1e-3, "to": 100, "count": 6, "scale": "log"}}), "sigma") == [
        0.001,
        0.01,
        0.1,
        1,
        10,
        100,
    ]
    assert planned(lattice({"patches": {"from": 10, "to": 30, "count": 3}}), "patches") == [10, 20, 30]


def test_draws_made_once_and_draws_for_every_run():
    few, more = (
        planned(lattice({"sigma": {"uniform": [1, 2], "count": count}}, replicates=2), "sigma") for count in (5, 9)
    )
    assert len(set(few)) == 5 and set(few) < set(more)
    sigmas, rates = np.transpose(
        planned(lattice({"sigma": {"uniform": [1, 3]}}, replicates=3000, b={"uniform": [1, 3]}), "sigma", "b")
    )
    assert stats.kstest(sigmas, "uniform", (1, 2)).pvalue > 1e-3 and abs(np.corrcoef(sigmas, rates)[0, 1]) < 0.07


def test_the_main_job_has_160000_distinct_runs():
    ids = planned(FOLDER / "labra2003.yaml", "run_id")
    assert len(ids) == len(set(ids)) == 160_000
    assert all(own[0].isalpha() for own in ids)


def test_an_id_depends_on_the_run_and_not_on_how_the_spec_is_written():
    (alone,) = planned(lattice(sigma=1, boundary="dissipative"), "run_id")
    formula = {"growth": "lambda*n/(1+a*crowding^b)", "lambda": 7.0, "a": 1, "b": 4.8}
    assert alone in planned(
        lattice({"sigma": [3, 1.0], "boundary": ["periodic", "absorbing"]}, replicates=2, **formula), "run_id"
    )
    assert alone in planned(
        lattice({"kernel": ["neighbours", "normal"]}, dispersal=0.1, boundary="dissipative"), "run_id"
    )
    for change in {"seed": 1}, {"sigma": 1.0000000000000002}, {"a": 4.8, "b": 1}, {"initial": {"uniform": [0, 3]}}:
        assert planned(lattice(boundary="dissipative", **change), "run_id") != [alone]
    drawn = planned(lattice({"sigma": {"uniform": [1, 2]}}), "run_id", "sigma")[0]
    assert planned(lattice(sigma=drawn[1]), "run_id") == [drawn[0]]


def test_zip_and_exclude():
    spec = lattice(
        {"zip": {"patches": [5, 6], "sigma": [2, 1]}, "a": [1, 2, 3], "kernel": ["normal", "laplace"]},
        patches=None,
        sigma=None,
    )
    spec["exclude"] = [{"kernel": "Laplace", "a": {"from": 2, "to": 9}}, {"patches": 6, "a": [1, 2]}]
    assert planned(spec, "patches", "sigma", "kernel", "a") == [
        *((5, 2, "normal", a) for a in (1, 2, 3)),
        (5, 2, "laplace", 1),
        (6, 1, "normal", 3),
    ]
    assert load_spec(spec).runs == 5


def test_an_excluded_combination_need_not_be_valid():
    spec = lattice({"patches": [2, 3], "initial": [[1, 2], 0.5], "exclude": {"patches": 3, "initial": [[1, 2]]}})
    assert planned(spec, "patches", "initial") == [(2, "[1.0, 2.0]"), (2, "0.5"), (3, "0.5")]


@pytest.mark.parametrize("kind", ["latin-hypercube", "sobol"])
def test_space_filling_designs_put_one_point_in_each_stratum(kind):
    design = {"count": 16, "parameters": {"sigma": {"from": 0.01, "to": 100, "scale": "log"}, "a": [1, 3]}}
    spec = lattice({kind: design, "kernel": ["normal", "laplace"]}, sigma=None, a=None)
    sigmas, rates = np.transpose(planned(spec, "sigma", "a"))
    assert (
        sorted(((np.log10(sigmas[:16]) + 2) * 4).astype(int))
        == sorted(((rates[:16] - 1) * 8).astype(int))
        == list(range(16))
    )
    assert (sigmas[:16] == sigmas[16:]).all() and abs(stats.spearmanr(sigmas, rates).statistic) < 0.8


def test_a_rule_matches_a_default_and_a_level_may_sweep_inside_a_mapping(run):
    levels = {
        "plain": {"initial": 1},
        "set": {"boundary": "periodic", "initial": {"uniform": [0, 2]}, "initial.empty": [0, 0.5]},
    }
    spec = lattice(
        {"level": {"levels": levels}, "sigma": [1, 2], "exclude": {"boundary": "periodic", "sigma": 2}}, initial=None
    )
    assert run(spec).select(["sigma", "initial.empty"]).to_pydict() == {
        "sigma": [1, 1, 1],
        "initial.empty": [None, 0, 0.5],
    }
