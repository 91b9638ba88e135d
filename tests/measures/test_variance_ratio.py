import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import metasweep
from metasweep.measures.variance_ratio import VarianceRatio
from tests.helpers import lattice


def direct(x, half):
    variances = sliding_window_view(x, half).var(axis=1) + 1e-12 * np.mean(x**2)
    before, after = variances[:-half], variances[half:]
    return np.maximum(before, after) / np.minimum(before, after)


@given(st.integers(2, 40), st.integers(0, 130), st.floats(-50, 50), st.sampled_from([0, 1e6]), st.integers(0, 99))
def test_matches_the_two_pass_definition(half, extra, exponent, offset, seed):
    x = (np.random.default_rng(seed).normal(size=2 * half + extra) + offset) * 10**exponent
    np.testing.assert_allclose(VarianceRatio(half_window=half).curve(x), direct(x, half), rtol=1e-8)


def test_chaos_followed_by_a_constant():
    x = np.concatenate([np.random.default_rng(0).uniform(0, 200, 3333), np.full(6000, 81.3)])
    measure = VarianceRatio(half_window=1000, after=1000)
    curve, found = measure.curve(x), measure.of(x[None])
    np.testing.assert_allclose(curve, direct(x, 1000), rtol=1e-10)
    assert (curve[3333:] == 1).all()
    assert (found[""][0], found["_time"][0], found["_switches"][0]) == (True, 3333, 1)
    assert not VarianceRatio(half_window=1000, after=3333).of(x[None])[""][0]


@pytest.mark.parametrize("value", [0.0, 7.1])
def test_a_constant_series_has_a_ratio_of_one(value):
    found = VarianceRatio(half_window=2).of(np.full((1, 9), value))
    assert (found["_ratio"][0], found["_position"][0], found[""][0]) == (1, 2, False)


def test_rows_are_measured_on_the_series_that_replay_gives(run):
    settings = {"long": (200, 4), "short": (25, 6)}
    measures = {
        name: {"type": "variance-ratio", "half_window": h, "threshold": t, "after": 220}
        for name, (h, t) in settings.items()
    }
    rows = run(lattice({"sigma": [0.5, 2, 9]}, measures, 7, patches=50, generations=2000))
    for row in rows.to_pylist():
        x, flags = metasweep.replay(rows, row["run_id"])["total"].to_numpy(), []
        assert (x[-1], x.min(), x.max()) == (row["final"], row["minimum"], row["maximum"])
        for name, (half, threshold) in settings.items():
            ratios = direct(x, half)
            flagged = ratios.max() > threshold and ratios.argmax() + half > 220
            assert row[f"{name}_ratio"] == pytest.approx(ratios.max(), rel=1e-8)
            assert (row[name], row[f"{name}_time"]) == (flagged, ratios.argmax() + half if flagged else None)
            assert row[f"{name}_switches"] == (np.diff(ratios > threshold, prepend=False) & (ratios > threshold)).sum()
            flags += [name] * int(flagged)
        assert row["class"] == [*flags, "none"][0]
    assert {"long", "none"} <= set(rows["class"].to_pylist())
