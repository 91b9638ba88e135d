import math

import mpmath
import numpy as np
import pytest

from tests.kernels.compiled import FUNCTIONS, apply
from tests.kernels.test_elementary import SPECIAL, ulps

BOUNDS = {"sin": 2, "cos": 2, "tanh": 4, "expm1": 3, "log1p": 4}


def worst(name, x):
    return ulps(apply(name, x), map(getattr(mpmath, name), x)).max()


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("sin", -1e15, 1e15), ("cos", -1e15, 1e15), ("tanh", -25, 25), ("expm1", -50, 709.7), ("log1p", -1, 1e300)],
)
def test_each_is_within_its_bound_near_zero_and_far_from_it(name, low, high):
    random = np.random.default_rng(1)
    sizes = 10 ** np.concatenate([random.uniform(-323, 300, 1000), random.uniform(-18, 15, 3000)])
    x = np.concatenate([sizes * random.choice([-1, 1], 4000), random.normal(size=3000), random.uniform(low, high, 999)])
    assert worst(name, x[(low < x) & (x < high)]) < BOUNDS[name]


def test_log1p_next_to_minus_one():
    assert worst("log1p", 2.0 ** -np.arange(1, 54) - 1) < BOUNDS["log1p"]


def nearest_to_quarter_turns():
    """In each binade, floats that come closest to a multiple of π/2: those of its continued fraction."""
    with mpmath.workdps(80):
        for exponent in range(-52, -2):
            rest, before, numerator = mpmath.pi / 2 / mpmath.ldexp(1, exponent), 0, 1
            while (following := int(rest) * numerator + before) < 2**53:
                rest, before, numerator = 1 / mpmath.frac(rest), numerator, following
            yield math.ldexp(numerator, exponent)


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_waves_are_accurate_next_to_their_zeros(name):
    months = np.concatenate([np.arange(1, 200), 1e10 + np.arange(200)])
    assert worst(name, [*nearest_to_quarter_turns(), *(2 * math.pi * months / 12), 2.0**50]) < BOUNDS[name]


def test_a_huge_angle_is_moved_by_less_than_two_units_in_its_last_place():
    x = np.concatenate([np.geomspace(2.0**50, 2.0**56, 500), np.geomspace(2.9e16, 1e308, 100)])
    sine, cosine = apply("sin", x), apply("cos", x)
    np.testing.assert_allclose(np.hypot(sine, cosine), 1, rtol=1e-15)
    moved = [abs(mpmath.arg(mpmath.mpc(c, s) / mpmath.expj(own))) for own, s, c in zip(x, sine, cosine, strict=True)]
    assert (np.array(moved, float) < 2 * np.spacing(x)).all()
    assert (sine[500:] == 0).all() and (cosine[500:] == 1).all()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_special_values_give_what_c_gives(name):
    x = np.array([own for own in [*SPECIAL, 710, -746] if abs(own) != 1e300 or name not in ("sin", "cos")])
    with np.errstate(all="ignore"):
        ours, expected = apply(name, x), getattr(np, name)(x)
    np.testing.assert_allclose(ours, expected, rtol=1e-15)
    tiny = abs(x) < 1e-200
    assert ours[tiny].tobytes() == expected[tiny].tobytes()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_special_value_leaves_the_other_lanes_bits_alone(name):
    x = np.geomspace(1e-3, 1e3, 256)
    spoilt = np.where(np.arange(256) % 4, x, np.resize([-1, np.nan, np.inf, 1e300, -1e17], 256))
    np.testing.assert_array_equal(apply(name, spoilt).reshape(-1, 4)[:, 1:], apply(name, x).reshape(-1, 4)[:, 1:])
