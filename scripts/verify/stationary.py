"""Series of many kinds without any change of regime."""

from collections.abc import Callable

import numpy as np
from scipy import stats
from scipy.signal import lfilter

BURN_IN = 200

Random = np.random.Generator
Shape = tuple[int, int]


def ar(random: Random, shape: Shape, *weights: float) -> np.ndarray:
    """A Gaussian autoregression with an SD of 1."""
    poles = [1, *(-weight for weight in weights)]
    spread = np.linalg.norm(lfilter([1], poles, np.eye(1, 1000)[0]))
    return lfilter([1 / spread], poles, random.normal(size=(shape[0], BURN_IN + shape[1])))[:, BURN_IN:]


def _shocked(random: Random, shape: Shape) -> np.ndarray:
    return lfilter([1], [1, -0.7], random.standard_t(3, (shape[0], BURN_IN + shape[1])))[:, BURN_IN:]


def _ricker(random: Random, shape: Shape, growth: float, noise: float) -> np.ndarray:
    logs = random.normal(0, noise, (BURN_IN + shape[1], shape[0]))
    for t in range(1, len(logs)):
        logs[t] += logs[t - 1] + growth * (1 - np.exp(logs[t - 1]))
    return np.exp(logs[BURN_IN:].T)


def _surveyed(random: Random, shape: Shape, shares: dict[float, float]) -> np.ndarray:
    """A persistent lognormal population, with these shares of its surveys off by these factors."""
    factors = random.choice([*shares, 1], shape, p=[*shares.values(), 1 - sum(shares.values())])
    return np.exp(ar(random, shape, 0.9)) * factors


CONTAMINATED: dict[str, Callable[[Random, Shape], np.ndarray]] = {
    "5 % zeros": lambda r, s: _surveyed(r, s, {0: 0.05}),
    "10 % zeros": lambda r, s: _surveyed(r, s, {0: 0.1}),
    "30 % zeros": lambda r, s: _surveyed(r, s, {0: 0.3}),
    "poor surveys": lambda r, s: _surveyed(r, s, {0.05: 0.1}),
    "overcounts": lambda r, s: _surveyed(r, s, {5: 0.05}),
    "zeros and overcounts": lambda r, s: _surveyed(r, s, {0: 0.1, 5: 0.05}),
    "uniform detection": lambda r, s: np.exp(ar(r, s, 0.9)) * r.random(s),
    "zero-inflated Poisson": lambda r, s: r.poisson(20 * np.exp(ar(r, s, 0.8))) * (r.random(s) > 0.2),
}
KINDS: dict[str, Callable[[Random, Shape], np.ndarray]] = {
    "Gaussian, φ = 0": lambda r, s: ar(r, s, 0),
    "Gaussian, φ = 0.5": lambda r, s: ar(r, s, 0.5),
    "Gaussian, φ = 0.9": lambda r, s: ar(r, s, 0.9),
    "log-SD 1, φ = −0.5": lambda r, s: np.exp(ar(r, s, -0.5)),
    "log-SD 1, φ = 0.5": lambda r, s: np.exp(ar(r, s, 0.5)),
    "log-SD 1, φ = 0.9": lambda r, s: np.exp(ar(r, s, 0.9)),
    "log-SD 2, φ = 0.95": lambda r, s: np.exp(2 * ar(r, s, 0.95)),
    "gamma": lambda r, s: stats.gamma.ppf(stats.norm.cdf(ar(r, s, 0.8)), 0.5),
    "heavy tails": lambda r, s: stats.t.ppf(stats.norm.cdf(ar(r, s, 0.8)), 3),
    "heavy-tailed shocks": _shocked,
    "Poisson": lambda r, s: r.poisson(0.4 * np.exp(1.5 * ar(r, s, 0.9))),
    "negative binomial": lambda r, s: r.negative_binomial(1, 1 / (1 + 2 * np.exp(ar(r, s, 0.9)))),
    "quasi-cycle": lambda r, s: ar(r, s, 1.4, -0.75),
    "Gompertz": lambda r, s: np.exp(0.7 * ar(r, s, 0.8) + 0.4 * ar(r, s, 0)),
    "stable Ricker": lambda r, s: _ricker(r, s, 1.8, 0.2),
    "chaotic Ricker": lambda r, s: _ricker(r, s, 2.8, 0.1),
    **CONTAMINATED,
}
