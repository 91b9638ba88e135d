"""Distances, events and trials through the commands, the Python functions and specs."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.stats import chi2_contingency

import metasweep
from metasweep import InputError
from tests.helpers import cli, cli_rows, spec_of
from tests.models.test_distances import APART, JOINED, NAMED, PAIRS, PONDS, matrix

CAPACITY = pytest.approx(29.740908, abs=1e-6)
FILES = {"file": "ponds.csv", "distances": "apart.csv"}


def write(patches, distances):
    Path("ponds.csv").write_text(patches)
    Path("apart.csv").write_text(distances)


def spec(landscape=FILES, sweep=None, **changes):
    parameters = {"landscape": landscape, "alpha": 1, "colonization": 1, "extinction": 0.1}
    return spec_of("patch-network", parameters | changes, sweep)


def test_the_command_says_which_column_it_matched():
    write("old,pond_id,area\n1,3,1\n2,1,10\n3,4,1\n4,2,8\n", matrix("1234"))
    words = "landscape", "ponds.csv", "--distances", "apart.csv", "--alpha", 1
    assert "--id" in cli(*words, status=2).stderr
    done = cli(*words, "--id", "pond_id")
    assert "29.7409" in done.stdout and "matched by 'pond_id'" in done.stderr


def test_frames_and_arrays_stand_in_for_either_file():
    write(PONDS, PAIRS)
    ponds, labelled = pd.read_csv("ponds.csv"), pd.DataFrame(APART, range(1, 5), range(1, 5))
    for patches, distances in (
        (ponds, "apart.csv"),
        ("ponds.csv", labelled),
        (ponds.set_index("pond_id"), labelled.rename_axis("pond_id").iloc[::-1]),
        (ponds.assign(pond_id=ponds["pond_id"] - 1), pd.DataFrame(APART)),
        (pl.read_csv("ponds.csv"), pl.read_csv("apart.csv")),
        (ponds, pl.from_numpy(JOINED)),
        (ponds, JOINED.astype(float)),
    ):
        assert metasweep.landscape(patches, 1, distances=distances)["capacity"][0].as_py() == CAPACITY


def test_a_sorted_frames_old_index_is_not_taken_for_ids():
    ponds = pd.DataFrame({"area": [1, 10, 1, 8]}, index=[2, 0, 3, 1])
    with pytest.raises(InputError, match="could also be row numbers"):
        metasweep.landscape(ponds, 1, distances=pd.DataFrame(JOINED))
    assert metasweep.landscape(ponds, 1, distances=pd.DataFrame(JOINED), id="none")["capacity"][0].as_py() == CAPACITY


def test_patches_without_areas_are_ranked_and_drawn():
    points = {"x": [0, 1, 2], "y": [0, 0, 0]}
    each = metasweep.landscape(points, 1, zeta_ex=0, zeta_em=0, patches=True, plot="map.png")
    assert each["patch"][0].as_py() == "2" and each["area"].null_count == 3 and Path("map.png").exists()


@pytest.mark.parametrize("distances", [matrix("1234"), PAIRS], ids=["matrix", "pairs"])
def test_a_spec_matches_as_the_command_does(run, distances):
    write("old,pond_id,area\n1,3,1\n2,1,10\n3,4,1\n4,2,8\n", distances)
    with pytest.raises(InputError, match=r"in a spec, id:"):
        run(spec())
    assert run(spec(FILES | {"id": "pond_id"}))["capacity"][0].as_py() == CAPACITY


@pytest.mark.parametrize("values", [[0, 1], [0, -1], [-1, 0, 1], {"from": 0, "to": 1, "count": 3}])
def test_a_spec_needs_areas_once_any_zeta_is_not_0(run, values):
    write("pond_id\n3\n1\n4\n2\n", PAIRS)
    expected = np.linalg.eigvalsh(np.exp(-APART) - np.eye(4))[-1]
    assert run(spec(zeta_ex=0, zeta_em=0))["capacity"][0].as_py() == pytest.approx(expected)
    for refused in spec(sweep={"zeta_ex": values}, zeta_em=0), spec(zeta_ex={"uniform": [0, 1]}, zeta_em=0):
        with pytest.raises(InputError, match="unless every zeta is 0"):
            run(refused)


def test_a_run_keeps_its_released_id_unless_its_matrix_was_mismatched(run):
    """An id follows from the joined distances, so a folder with the other join is refused and not extended."""
    by_name, in_order = "s5r3hc07tc5pb", "g3paz7g2a3aga"  # from release 1.0.0, which gave the third case the second
    for patches, distances, expected in (
        (NAMED, matrix("abcd"), by_name),
        (PONDS, "0,1,2,9\n1,0,1,8\n2,1,0,7\n9,8,7,0\n", in_order),
        (PONDS, matrix("1234"), by_name),
    ):
        write(patches, distances)
        assert run(spec())["run_id"].to_pylist() == [expected]


def test_survival_says_what_it_read():
    Path("deaths.csv").write_text("days,dead\n2,1\n3,1\n5,1\n6,1\n8,1\n9,1\n20,0\n20,0\n")
    assert "6 events and 2 censored" in cli("survival", "deaths.csv", "--response", "days", "--event", "dead").stderr
    (row,) = metasweep.survival("deaths.csv", response="days", event="dead", summary=True).to_pylist()
    assert (row["censored"], row["median"]) == (2, 6)


def test_two_samples_of_trials_give_the_g_test():
    Path("trays.csv").write_text("soil,up,sown\nclay,12,40\nsand,30,50\n")
    words = "--response", "up", "--factors", "soil", "--family", "binomial", "--trials", "sown"
    row = cli_rows("anova", "trays.csv", *words)[0]
    theirs = chi2_contingency([[12, 28], [30, 20]], correction=False, lambda_="log-likelihood")
    assert (row["deviance"], row["p"]) == pytest.approx((theirs.statistic, theirs.pvalue))
