from collections import Counter

import numpy as np
import pytest
from scipy import stats

from metasweep import InputError
from metasweep.spec.examples import FOLDER
from metasweep.spec.runs import stream_runs
from metasweep.spec.spec import load_spec
from tests.helpers import lattice, spec_of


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


def filled(kind, span, count=256, **top):
    design = {"count": count, "parameters": {"patches": span, "dispersal": [0, 0.5]}}
    spec = lattice({kind: design}, kernel="neighbours", sigma=None, patches=None) | top
    return planned(spec, "patches")


@pytest.mark.parametrize("kind", ["latin-hypercube", "sobol"])
@pytest.mark.parametrize("span", [[2, 5], [5, 2], [1.2, 5.9], [5.5, 1.5]])
def test_whole_numbers_in_a_space_filling_design_are_equally_likely(kind, span):
    assert Counter(filled(kind, span)) == {2: 64, 3: 64, 4: 64, 5: 64}


@pytest.mark.parametrize("ends", [(1, 8), (8.7, 0.2)])
def test_on_a_log_scale_each_whole_number_gets_its_whole_width(ends):
    counts = Counter(filled("sobol", {"from": ends[0], "to": ends[1], "scale": "log"}))
    widths = {k: 256 * np.log((k + 0.5) / (k - 0.5)) / np.log(8.5 / 0.5) for k in range(1, 9)}
    assert counts == pytest.approx(widths, abs=2)


def test_a_whole_number_inside_a_mapping_is_spread_as_one():
    fixed = {"landscape": {"generator": "scattered"}, "alpha": 1, "colonization": 1, "extinction": 0.1}
    design = {"count": 32, "parameters": {"landscape.patches": [3, 6], "landscape.side": [1, 2]}}
    points = planned(spec_of("patch-network", fixed, {"sobol": design}), "landscape.patches", "landscape.side")
    assert Counter(patches for patches, _ in points) == {3: 8, 4: 8, 5: 8, 6: 8}
    assert len({side for _, side in points}) == 32


def test_a_span_needs_a_whole_number_and_a_larger_count_keeps_the_points():
    assert set(filled("sobol", [2.5, 3.5], 8)) == {3}
    assert filled("sobol", [2, 9], 32)[:16] == filled("sobol", [2, 9], 16)
    with pytest.raises(InputError, match=r"patches: takes whole numbers, and there is none from 2\.2 to 2\.8"):
        filled("sobol", [2.2, 2.8])


def test_rounded_whole_numbers_are_the_points_of_the_first_release():
    assert Counter(filled("sobol", [2, 5], whole_numbers="rounded")) == {2: 43, 3: 85, 4: 86, 5: 42}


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


def test_a_design_of_whole_numbers_alone_is_told_to_list_them():
    with pytest.raises(InputError, match="all its parameters are whole numbers"):
        load_spec(lattice({"sobol": {"count": 16, "parameters": {"patches": [2, 5]}}}))
