import math

import mpmath
import numpy as np
import pytest

from metasweep.formulas.evaluating import with_slopes
from metasweep.formulas.parsing import parse
from metasweep.kernels import portable, streams

mpmath.mp.dps = 40
RANDOM = np.random.default_rng(1)
SPECIAL = [0.0, 5e-324, 1e-310, 1e-300, 0.5, 1.0, 2.0, 3.0, 1e300, math.inf, math.nan]
SPECIAL += [-value for value in SPECIAL]


def evaluate(text, n, crowding):
    """The value and both derivatives. Seven patches go through both the blocks and the remainder."""
    values = {
        name: np.repeat(np.asarray(own, float)[:, None], 7, axis=1) for name, own in [("n", n), ("crowding", crowding)]
    }
    results = with_slopes(("flush", parse(text).tree), values, ("n", "crowding"), len(n))
    np.testing.assert_array_equal(results[0][:, 0], results[0][:, 6])
    return [own[:, 0] for own in results]


def ulps(ours, exact):
    return np.array([float(abs(mpmath.mpf(a) - b) / math.ulp(float(b))) for a, b in zip(ours, exact, strict=False)])


def test_exp_is_within_its_bound_down_to_subnormals():
    x = np.concatenate([RANDOM.uniform(-745, 709.7, 4000), RANDOM.normal(size=4000)])
    assert ulps(portable.exp(x), map(mpmath.exp, x)).max() < 1.5


def test_log_is_within_its_bound_near_one_and_for_subnormals():
    x = np.concatenate(
        [10 ** RANDOM.uniform(-323, 308, 3000), RANDOM.uniform(0.6, 1.5, 6000), 1 + RANDOM.normal(size=500) * 1e-9]
    )
    assert ulps(portable.log(x), map(mpmath.log, x)).max() < 4


def test_power_is_within_its_bound():
    x = np.concatenate(
        [RANDOM.uniform(0, 8, 4000), 10 ** RANDOM.uniform(-20, 20, 2000), RANDOM.uniform(0.9, 1.1, 2000)]
    )
    y = np.concatenate(
        [RANDOM.uniform(-30, 30, 4000), RANDOM.uniform(-10, 10, 2000), RANDOM.uniform(-2000, 2000, 2000)]
    )
    errors = ulps(evaluate("n**crowding", x, y)[0], map(mpmath.power, x, y))
    assert (errors < 2 + 5 * np.abs(y * np.log(x))).all()


def test_special_values_give_what_c_gives():
    x, y = (own.ravel() for own in np.meshgrid(SPECIAL, SPECIAL))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(portable.exp([*SPECIAL, 710, -746]), np.exp([*SPECIAL, 710, -746]), rtol=1e-15)
        np.testing.assert_allclose(portable.log(SPECIAL), np.log(SPECIAL), rtol=1e-15)
        expected = np.power(x, y)
    # Offspring under 1e-250 are none, so the tiniest powers are looked at through their logarithm.
    np.testing.assert_allclose(evaluate("n**crowding", x, y)[0][: len(x)], expected, rtol=1e-12, atol=1e-230)
    np.testing.assert_allclose(evaluate("log(n**crowding)", [1e-155], [2.0])[0][0], math.log(1e-310), rtol=1e-12)


def test_a_special_value_leaves_the_other_lanes_bits_alone():
    x, y = RANDOM.uniform(0, 700, 64), RANDOM.uniform(-90, 90, 64)
    spoilt = np.where(np.arange(64) % 4, x, np.resize([0, np.nan, np.inf], 64))
    for compute in portable.exp, portable.log, lambda own: evaluate("n**crowding", own, y)[0]:
        np.testing.assert_array_equal(compute(spoilt).reshape(-1, 4)[:, 1:], compute(x).reshape(-1, 4)[:, 1:])


@pytest.mark.parametrize(
    "text",
    [
        "7 * n / (1 + 0.5 * crowding^4.8) - n**2 + -crowding",
        "sqrt(n) * log(1 + crowding) * exp(-n) + abs(n - 1) + min(n, crowding) * max(n, 1) + pow(n, crowding)",
    ],
)
def test_values_and_derivatives_agree_with_mpmath(text):
    names = {"exp": mpmath.exp, "log": mpmath.log, "sqrt": mpmath.sqrt}
    exact = eval(f"lambda n, crowding: {text.replace('^', '**')}", names)
    points = RANDOM.uniform(0.1, 3, (24, 2))
    expected = [
        [float(mpmath.diff(exact, tuple(point), order)) for point in points] for order in ((0, 0), (1, 0), (0, 1))
    ]
    np.testing.assert_allclose(evaluate(text, *points.T), expected, rtol=1e-12, atol=1e-13)


def test_cosine():
    turns = RANDOM.uniform(-3, 3, 500)
    np.testing.assert_allclose(portable.cos_turns(turns), [float(mpmath.cospi(2 * t)) for t in turns], atol=1e-15)


def test_mix_is_splitmix64():
    # The first outputs of the reference generator, seeded with 1234567.
    seeds = [(1234567 + step * streams.GOLDEN) % 2**64 for step in range(3)]
    assert streams.mix(seeds).tolist() == [6457827717110365317, 3203168211198807973, 9817491932198370423]
