import numpy as np
import pytest

import metasweep
from tests.helpers import cli_rows, equations

SPEC = equations({"H": "H / 2 + 1", "P": "P + H"}, {"H": [1, 2, 3], "P": 0}, 5, patches=3)


@pytest.fixture
def run_id():
    return metasweep.run(SPEC, "out", jobs=1)["run_id"][0].as_py()


def test_formulas_beside_patches(run_id):
    rows = cli_rows("replay", "out", run_id, "--at", "max(H[1], P[3]), 2", "--at", "P / H")
    assert list(rows[0]) == ["generation", "total", "H", "P", "max(H[1], P[3])", "at_2", "P / H"]
    hosts, parasitoids = np.array([1.0, 2, 3]), np.zeros(3)
    for row in rows:
        hosts, parasitoids = hosts / 2 + 1, parasitoids + hosts
        assert row["max(H[1], P[3])"] == max(hosts[0], parasitoids[2])
        assert row["P / H"] == pytest.approx(parasitoids.sum() / hosts.sum())


def test_no_column_is_repeated(run_id):
    plain = metasweep.replay("out", run_id, patches=True)
    series = metasweep.replay("out", run_id, patches=True, at=["total", "(H)", "H[ 3 ]", "H+P", "H + P"])
    assert sorted(series.column_names) == sorted([*plain.column_names, "H+P"])
    assert series.select(plain.column_names) == plain


@pytest.mark.parametrize(("at", "message"), [("Q", "'Q': unknown symbol"), ("max(H,", "--at takes"), ("H,", "--at")])
def test_a_bad_formula(run_id, at, message):
    with pytest.raises(metasweep.InputError, match=message):
        metasweep.replay("out", run_id, at=at)
