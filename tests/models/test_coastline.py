import numpy as np
import pytest

import metasweep
from metasweep.models import twin
from tests.helpers import by_id, spec_of, states


def coast(sweep=None, measures=None, **changes):
    parameters = {"growth": "ricker", "r": 3, "D": 100, "initial": {"uniform": [0, 2]}, "generations": 4}
    return spec_of("coastline", parameters | changes, sweep, measures)


@pytest.mark.parametrize(("rule", "count"), [("gauss", 101), ("gauss", 4), ("simpson", 101), ("simpson", 3)])
def test_matches_the_twin_at_the_nodes_and_between_them(run, rule, count):
    initial, (nodes, weights) = np.random.default_rng(0).uniform(0, 2, count), twin.quadrature(rule, count)
    rows = run(
        coast(
            {"D": [5, 800]},
            {"there": {"type": "samples", "of": 0.37, "last": 1}},
            quadrature=rule,
            nodes=count,
            initial=initial,
        )
    )
    for index, row in enumerate(rows.to_pylist()):
        expected = twin.simulate(
            initial, lambda n, _: n * np.exp(3 * (1 - n)), twin.coastline_matrix(row["D"], nodes, nodes, weights), 4
        )
        np.testing.assert_allclose(states(rows, index), expected, rtol=1e-9, atol=1e-13)
        assert row["final"] == pytest.approx(weights @ expected[-1], rel=1e-9)
        larvae = expected[-2] * np.exp(3 * (1 - expected[-2]))
        assert row["there"] == pytest.approx(
            twin.coastline_matrix(row["D"], np.array([0.37]), nodes, weights) @ larvae, rel=1e-9, abs=1e-13
        )


def test_constant_larvae_settle_as_the_error_function_says(run):
    from math import erf

    rows = run(coast(growth="1 + 0 * n", r=None))
    at_edge = metasweep.replay(rows, rows["run_id"][0].as_py(), at=[0, 0.05]).to_pylist()[-1]
    assert (at_edge["at_0"], at_edge["at_0.05"]) == pytest.approx((0.5, (1 + erf(0.5)) / 2), rel=1e-13)


def test_a_run_has_the_same_bits_with_a_shared_matrix_and_with_its_own(run):
    measures = {"exponent": {"type": "lyapunov", "exponents": 2}}
    alone = run(coast(None, measures, generations=300, D=800))
    assert by_id(alone)[0] in by_id(run(coast({"D": [100, 800]}, measures, generations=300)))


@pytest.mark.parametrize(
    ("rule", "count", "warns"),
    [("simpson", 101, True), ("simpson", 201, False), ("gauss", 101, False), ("gauss", 41, True)],
)
def test_warns_of_too_few_nodes(run, caplog, rule, count, warns):
    run(coast(quadrature=rule, nodes=count, D=800))
    assert ("too few for D = 800" in caplog.text) == warns
