import itertools
import math
import sys

import mpmath
import numba
import numpy as np
import pytest
from scipy import stats

from metasweep.kernels import draws, portable, saddle_point, scalar, streams
from tests.kernels.compiled import ARGUMENTS, draw, draw_at

UNLIKELY = 1e-4
LARGEST = sys.float_info.max
# Where the bins end: even in the middle, and finer towards both tails.
TAIL = np.array([1e-4, 3e-4, 1e-3, 3e-3, 1e-2])
LEVELS = np.concatenate([TAIL, np.linspace(0.02, 0.98, 49), 1 - TAIL[::-1]])


def assert_follows(values, cdf):
    """A chi-square test, whose bins end at quantiles of an eighth of the values and count the others."""
    pilot, values = np.split(values, [values.size // 8])
    edges = np.unique(np.quantile(pilot, LEVELS, method="inverted_cdf"))
    edges = edges[cdf(edges) < 1 - 10 / values.size]
    counts = np.bincount(np.searchsorted(edges, values), minlength=edges.size + 1)
    expected = np.diff(cdf(edges), prepend=0, append=1) * values.size
    assert stats.chisquare(counts, expected).pvalue > UNLIKELY


def assert_counts_follow(values, cdf):
    assert (values == np.floor(values)).all() and values.min() >= 0
    assert_follows(values, cdf)


def test_uniform_and_normal():
    assert_follows(draw("uniform", count=2_000_000), stats.uniform.cdf)
    values = draw("normal", count=2_000_000)
    assert_follows(values, stats.norm.cdf)
    assert stats.binomtest((abs(values) > 4).sum(), values.size, 2 * stats.norm.sf(4)).pvalue > UNLIKELY


@pytest.mark.parametrize("shape", [0.02, 0.3, 0.999, 1, 1.5, 4, 30, 1e3, 1e5])
def test_gamma(shape):
    assert_follows(draw("gamma", shape), stats.gamma(shape).cdf)


@pytest.mark.parametrize("shape", [1e-4, 1e-3])
def test_gamma_with_a_shape_so_small_that_most_draws_underflow(shape):
    assert_follows(np.maximum(draw("gamma", shape), 1e-300), stats.gamma(shape).cdf)


@pytest.mark.parametrize("mean", [1e-3, 0.5, 3, 9.999, 10, 14.05, 30.86, 100, 1234.5, 1e5])
def test_poisson(mean):
    assert_counts_follow(draw("poisson", mean), stats.poisson(mean).cdf)


@pytest.mark.parametrize(
    ("n", "p"),
    [
        *[(1, 0.3), (2, 0.5), (5, 0.9), (19, 0.5), (20, 0.5), (21, 0.51), (100, 0.0999), (100, 0.1), (100, 0.97)],
        *[(1000, 0.3), (1000, 0.98), (1e6, 1e-6), (1e6, 0.4)],
    ],
)
def test_binomial(n, p):
    values = draw("binomial", n, p)
    assert values.max() <= n
    assert_counts_follow(values, stats.binom(n, p).cdf)


@pytest.mark.parametrize(("n", "p"), [(1e15, 3e-15), (1e15, 2e-14), (1e300, 5e-300), (1e300, 5e-299)])
def test_rare_successes_in_very_many_trials_are_poisson(n, p):
    assert_counts_follow(draw("binomial", n, p), stats.poisson(n * p).cdf)


def test_rare_failures_in_very_many_trials_are_poisson():
    assert_counts_follow(2.0**50 - draw("binomial", 2.0**50, 1 - 2.0**-46), stats.poisson(16).cdf)


@pytest.mark.parametrize(("mean", "size"), [(0.01, 1), (3, 0.01), (3, 0.5), (10, 1), (10, 50), (1e4, 2), (1e12, 3)])
def test_negative_binomial(mean, size):
    assert_counts_follow(draw("negative_binomial", mean, size), stats.nbinom(size, size / (size + mean)).cdf)


def test_a_huge_size_is_poisson():
    for size in 1e15, LARGEST:
        assert_counts_follow(draw("negative_binomial", 12, size), stats.poisson(12).cdf)
    np.testing.assert_array_equal(
        draw_at("negative_binomial", 1, range(999), 12, math.inf), draw_at("poisson", 1, range(999), 12)
    )


@pytest.mark.parametrize("large", [1e10, 1e15, 2.0**53, 1e20])
def test_large_arguments_reach_the_normal_limit(large):
    """SciPy's own distributions lose accuracy here, and the skewness is too small to see."""
    assert_follows(draw("gamma", large), stats.norm(large, math.sqrt(large)).cdf)
    assert_counts_follow(draw("poisson", large), stats.norm(large, math.sqrt(large)).cdf)
    assert_counts_follow(draw("binomial", large, 0.3), stats.norm(0.3 * large, math.sqrt(0.21 * large)).cdf)
    assert_counts_follow(draw("negative_binomial", large, large), stats.norm(large, math.sqrt(2 * large)).cdf)


def test_the_last_digits_of_large_counts_are_even_handed():
    for values in draw("poisson", 8e15), draw("binomial", 8e15, 0.7):
        assert stats.chisquare(np.bincount(values.astype(np.int64) % 16)).pvalue > UNLIKELY


def assert_encloses(counts, chances, centre, hat):
    """Over the uniforms that give each count, the chance of acceptance lies between the squeeze and 1."""
    a, b, scale, squeeze = hat

    def uniform_at(x):
        middle = 2 * a + b / 2 + abs(x)
        return x / (middle + np.sqrt(middle**2 - 2 * b * abs(x)))

    low, high = uniform_at(counts - centre), uniform_at(counts + 1 - centre)
    nearest, furthest = abs(np.clip(0, low, high)), np.maximum(-low, high)
    least, most = (chances / scale * (a / (0.5 - u) ** 2 + b) for u in (nearest, furthest))
    assert most.max() < 1 and least[nearest <= 0.43].min() > squeeze
    assert low[0] < -0.43 and high[-1] > 0.43


def test_the_hats_and_squeezes_enclose_the_distributions():
    """A flaw here would be too slight for any sample to show."""
    random = np.random.default_rng(1)
    for mean in [*np.arange(10, 60, 0.05), *np.geomspace(60, 1e6, 100)]:
        counts = np.arange(max(0, int(mean - 9 * mean**0.5)), mean + 12 * mean**0.5)
        assert_encloses(counts, stats.poisson.pmf(counts, mean), mean + 0.43, draws._poisson_hat.py_func(mean))
        n = math.ceil(mean / random.uniform(0, 0.5))
        chances = stats.binom.pmf(counts, n, mean / n)
        assert_encloses(counts, chances / chances.max(), mean + 0.5, draws._binomial_hat.py_func(mean, mean / n))


def test_the_acceptance_test_loses_nothing_to_cancellation():
    surprise = numba.njit(lambda count, mean: saddle_point.surprise(count, mean, count - mean))
    for mean, z in itertools.product([10, 17.3, 55.5, 1e3, 1e9, 1e15], np.linspace(-8, 8, 65)):
        count = float(max(0, round(mean + z * mean**0.5)))
        ours = -surprise(count, float(mean)) - math.log(math.tau * saddle_point.width.py_func(count)) / 2
        with mpmath.workdps(40):
            assert abs(ours - (count * mpmath.log(mean) - mean - mpmath.loggamma(count + 1))) < 1e-13


def test_extreme_arguments_give_finite_draws():
    sizes = [5e-324, 1e-300, 1e-20, 1.0, 1e20, 1e33, 1e40, 1e100, 1e300, LARGEST]
    for size in sizes:
        for values in draw("gamma", size, count=500), draw("poisson", size, count=500):
            np.testing.assert_allclose(values, size, rtol=1e-9, atol=20 * (size == 1) + 1e-19)
        for other in sizes:
            values = draw("negative_binomial", size, other, count=500)
            assert np.isfinite(values).all() and values.min() >= 0
    for n, p in itertools.product(sizes[3:], [5e-324, 1e-300, 1e-19, 0.3, 0.5, 1 - 2**-53]):
        values = draw("binomial", n, p, count=500)
        assert values.min() >= 0 and values.max() <= n
        np.testing.assert_allclose(values, n * p, rtol=1e-15, atol=10 * math.sqrt(n * p))


def test_certain_outcomes():
    cases = [("gamma", 0), ("poisson", 0), ("poisson", -0.0), ("binomial", 0, 0.5), ("binomial", 9, 0)]
    cases += [("negative_binomial", 0, size) for size in (1, 0, -1, math.inf, math.nan)]
    for case in cases:
        assert not draw(*case, count=50).any()
    assert (draw("binomial", 1e15, 1, count=50) == 1e15).all()


def test_invalid_arguments_give_nan():
    cases = [("binomial", 2.5, 0.5), ("binomial", 2.5, 0), ("binomial", 5, 1.01), ("binomial", 0, 2)]
    cases += [("negative_binomial", 1, size) for size in (0, -1, -math.inf, math.nan)]
    for bad in math.nan, -1e-300, -1, math.inf, -math.inf:
        cases += [("gamma", bad), ("poisson", bad), ("binomial", bad, 0.5), ("binomial", 5, bad)]
        cases += [("negative_binomial", bad, 1), ("negative_binomial", bad, math.inf)]
    for case in cases:
        assert np.isnan(draw(*case, count=5)).all(), case


@pytest.mark.parametrize("name", ARGUMENTS)
def test_neighbouring_counters_and_keys_are_independent(name):
    grid = draw_at(name, np.arange(400)[:, None], np.arange(400), *ARGUMENTS[name][-1]).reshape(400, 400)
    octiles = np.searchsorted(np.quantile(grid, np.arange(1, 8) / 8), grid)
    above = np.triu_indices(400, 1)
    pairs = [(octiles[::2], octiles[1::2]), (octiles[:, ::2], octiles[:, 1::2])]
    pairs += [(octiles[::2, 1:], octiles[1::2, :-1]), (octiles[above], octiles.T[above])]
    for first, second in pairs:
        table = np.bincount((8 * first + second).ravel()).reshape(8, 8)
        assert stats.chi2_contingency(table).pvalue > UNLIKELY


def test_a_substream_is_splitmix64():
    key, counters = streams.text_key("any"), np.array([0, 1, 2**62])
    words = streams.mix(streams.mix(key + streams.mix(counters)))
    np.testing.assert_array_equal(draw_at("uniform", key, counters), ((words >> 12) + 0.5) / 2**52)


def test_scalars_have_the_bits_of_vectors():
    compute = numba.njit(lambda x: (scalar.exp(x), scalar.log(x), scalar.fma(x, x, -x * x)))
    x = np.concatenate([np.random.default_rng(1).uniform(-800, 800, 500), [0, 1e-310, math.inf, math.nan]])
    np.testing.assert_array_equal([compute(own)[:2] for own in x], np.transpose([portable.exp(x), portable.log(x)]))
    assert compute(1 + 2.0**-30)[2] == 2.0**-60
