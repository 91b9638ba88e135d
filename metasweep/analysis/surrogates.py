"""Reorderings of a series that keep its autocorrelation but hold no change of regime."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array

# A partial autocorrelation of 1 would have no stationary state.
_STRONGEST = 1 - 1e-9
_REFITS, _SWEEPS = 10, 4
# The shares of the lowest, or of the highest, values that are tried as strays.
_SHARES = np.array([1, 2, 3, 5, 7, 10, 13, 16, 20, 25, 30, 40, 50]) / 100
_FEWEST_KEPT, _BANDS, _HALF_SWEEPS = 8, 8, 16
# A loss of log-likelihood that rules strays out.
_RULED_OUT = 10


@kernel
def _burg(forward: Array, backward: Array, partials: Array) -> None:
    """Each row's partial autocorrelations, by Burg's method. `forward` starts as the series and ends as residuals."""
    for row in range(len(forward)):
        ahead, behind = forward[row], backward[row]
        for lag in range(1, partials.shape[1] + 1):
            products = squares = 0.0
            for t in range(len(ahead) - lag):
                products += ahead[t + lag] * behind[t]
                squares += ahead[t + lag] ** 2 + behind[t] ** 2
            partial = min(max(2 * products / max(squares, 1e-300), -_STRONGEST), _STRONGEST)
            partials[row, lag - 1] = partial
            for t in range(len(ahead) - lag):
                ahead[t + lag], behind[t] = ahead[t + lag] - partial * behind[t], behind[t] - partial * ahead[t + lag]


@kernel
def _filter(shocks: Array, partials: Array, states: Array) -> None:
    """Turns each row of shocks into an autoregression, through a lattice filter."""
    for row in range(len(shocks)):
        state = states[row]
        for t in range(shocks.shape[1]):
            value = shocks[row, t]
            for lag in range(partials.shape[1] - 1, -1, -1):
                value += partials[row, lag] * state[lag]
                state[lag + 1] = state[lag] - partials[row, lag] * value
            shocks[row, t] = state[0] = value


@kernel
def _redraw(scores: Array, low: Array, high: Array, precision: Array, noise: Array) -> None:
    """Draws each score given its neighbours, and keeps the draw if it lies within bounds: a Metropolis step."""
    length, order = len(scores), len(precision) - 1
    for sweep in range(len(noise)):
        for t in range(length):
            pull = 0.0
            for other in range(max(t - order, 0), min(t + order + 1, length)):
                if other != t:
                    pull -= precision[abs(t - other), min(t, other, length - 1 - max(t, other), order)] * scores[other]
            own = precision[0, min(t, length - 1 - t, order)]
            drawn = pull / own + noise[sweep, t] / math.sqrt(own)
            if low[t] < drawn < high[t]:
                scores[t] = drawn


def _partials(series: Array, order: int) -> tuple[Array, Array]:
    """The partial autocorrelations and the residuals of series shaped (count, length)."""
    residuals, partials = series.copy(), np.empty((len(series), order))
    _burg(residuals, series.copy(), partials)
    return partials, residuals[:, order:]


def _autoregression(scores: Array) -> tuple[Array, Array]:
    """The partial autocorrelations and the residuals, at the order with the least AICc."""
    length = len(scores)
    orders = np.arange(1, max(min(length // 5, int(10 * math.log10(length)), 30), 1) + 1)
    unexplained = np.log1p(-(_partials(scores[None], len(orders))[0][0] ** 2)).cumsum()
    best = int(np.argmin(unexplained + 2 * orders / np.maximum(length - orders - 2, 1))) + 1
    # Sampling noise spreads a slow signal thinly over many lags, which AICc cuts short.
    partials, residuals = _partials(scores[None], max(best, min(length // 50, 12)))
    return partials[0], residuals[0]


def _precision(partials: Array, variance: float) -> Array:
    """The inverse covariance of two values of an autoregression, by their lag and their distance from an end."""
    weights = np.ones(1)
    for partial in partials:
        weights = np.append(weights, 0)
        weights = weights - partial * weights[::-1]
    lags = np.arange(len(weights))
    return np.cumsum(weights * np.append(weights, 0 * weights)[lags[:, None] + lags], axis=1) / variance


def _run(partials: Array, starts: Array, shocks: Array) -> Array:
    """An autoregression for each row. `starts` are normal, with the shocks' SD."""
    # The filter's states are uncorrelated and their variances are known, so the series needs no burn-in.
    states, series = np.zeros((len(partials), partials.shape[1] + 1)), shocks.copy()
    states[:, :-1] = starts / np.sqrt(np.cumprod(1 - partials[:, ::-1] ** 2, axis=1)[:, ::-1])
    _filter(series, partials, states)
    return series


def _arranged(ordered: Array, like: Array) -> Array:
    """The sorted values `ordered`, in the rank order of each row of `like`."""
    arranged = np.empty(like.shape)
    np.put_along_axis(arranged, np.argsort(like, axis=1), ordered, axis=1)
    return arranged


def _normal_scores(values: Array, random: np.random.Generator) -> Array:
    """Each value's normal quantile, with ties broken as their neighbours suggest.

    Broken blindly, a run of zeros would become white noise and hide the autocorrelation. So tied scores are redrawn
    within their share of the normal distribution, in turn with refitting the autoregression: a stochastic EM.
    """
    length = len(values)
    quantiles, scores = ndtri((np.arange(length) + 0.5) / length), np.empty(length)
    scores[np.lexsort((random.random(length), values))] = quantiles
    _, kinds, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(counts) < length:
        edges = ndtri(np.append(0, counts.cumsum()) / length)
        for _ in range(_REFITS):
            partials, residuals = _autoregression(scores)
            precision = _precision(partials, max(float(np.mean(residuals**2)), 1e-12))
            _redraw(scores, edges[kinds], edges[kinds + 1], precision, random.normal(size=(_SWEEPS, length)))
        scores[np.lexsort((scores, values))] = quantiles
    return scores


@dataclass(frozen=True)
class Stationary:
    """A series seen as a stationary autoregression on some unknown, monotone scale.

    The autoregression is fitted to the normal scores, since a few peaks dominate a skewed series' own autocorrelation
    and make it look weak. A surrogate is a run of it, driven by resampled residuals as in the sieve bootstrap
    (Bühlmann 1997), that lends its rank order to the series' own values (Theiler et al. 1992). Unlike a Fourier
    surrogate, it does not join the series' end to its start.

    It misleads where no scale makes the dynamics linear: under chaos, after rare large shocks that fade slowly, and in
    counts that are noisier at some levels than at others. It also misleads where surveys fail: see `Contaminated`.
    """

    values: Array
    scores: Array
    partials: Array
    shocks: Array

    @classmethod
    def fit(cls, values: Array, random: np.random.Generator) -> "Stationary":
        scores = _normal_scores(values, random)
        partials, residuals = _autoregression(scores)
        return cls(np.sort(values), np.sort(scores), partials, residuals - residuals.mean())

    def _noise(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        starts = random.normal(0, self.shocks.std(), (count, len(self.partials)))
        return starts, random.choice(self.shocks, (count, len(self.values)))

    def surrogates(self, count: int, random: np.random.Generator) -> Array:
        """Shaped (count, length)."""
        # The fit is uncertain, and too weak on a short series. So each surrogate gets its own coefficients, moved
        # towards those at which a trial run is fitted as the series was. On a long series one step gets there.
        partials, trial = np.tile(self.partials, (count, 1)), self._noise(count, random)
        for _ in range(3 if len(self.values) < 300 else 1):
            refitted, _residuals = _partials(_arranged(self.scores, _run(partials, *trial)), len(self.partials))
            moved = np.arctanh(partials) + np.arctanh(self.partials) - np.arctanh(refitted)
            partials = np.clip(np.tanh(moved), -_STRONGEST, _STRONGEST)
        return _arranged(self.values, _run(partials, *self._noise(count, random)))


@dataclass(frozen=True)
class Contaminated:
    """A `Stationary` process interrupted, at random times, by strays: values that say nothing about it.

    A failed survey is an extreme normal score among ordinary ones. Left in, a few of them dilute the autocorrelation,
    and the surrogates scatter the high values whose clustering drives the variance ratio.
    """

    process: Stationary
    strays: Array

    @classmethod
    def fit(cls, values: Array, stray: Array, random: np.random.Generator) -> "Contaminated":
        return cls(Stationary.fit(values[~stray], random), values[stray])

    def surrogates(self, count: int, random: np.random.Generator) -> Array:
        """Shaped (count, length)."""
        length = len(self.process.values) + len(self.strays)
        places = random.permuted(np.tile(np.arange(length), (count, 1)), axis=1)
        made, stray = np.empty(places.shape), places < len(self.strays)
        made[stray] = self.strays[places[stray]]
        made[~stray] = self.process.surrogates(count, random).ravel()
        return made


def _mean_scores(ranks: Array) -> Array:
    """Normal scores, up to a factor, in which ties share their mean. `ranks` are whole, and equal for equal values."""
    counts = np.bincount(ranks + 1)
    density = np.exp(-0.5 * ndtri(counts.cumsum() / len(ranks)) ** 2)
    return ((density[:-1] - density[1:]) * len(ranks) / np.maximum(counts[1:], 1))[ranks]


def _memory(ranks: Array) -> float:
    """The log-likelihood that an AR(2) of the scores gains over a random order."""
    return float(-len(ranks) / 2 * np.log1p(-(_partials(_mean_scores(ranks)[None], 2)[0] ** 2)).sum())


def _step(ranks: Array) -> float:
    """The log-likelihood that one step in the variance of the scores, away from the ends, gains over a random order."""
    length, squares = len(ranks), np.cumsum(_mean_scores(ranks) ** 2 + 1e-9)
    before = np.arange(math.ceil(0.15 * length), int(0.85 * length) + 1)
    early, late = squares[before - 1] / before, (squares[-1] - squares[before - 1]) / (length - before)
    split = before * np.log(early) + (length - before) * np.log(np.maximum(late, 1e-9))
    return float(length * math.log(squares[-1] / length) - split.min()) / 2


def _tails(ranks: Array) -> Iterator[Array]:
    """Masks of the lowest and of the highest values, which never split ties and leave enough to fit."""
    ordered, sizes = np.sort(ranks), np.ceil(len(ranks) * _SHARES).astype(int)
    for side, edges in ((np.less_equal, ordered[sizes - 1]), (np.greater_equal, ordered[-sizes])):
        for edge in np.unique(edges):
            tail = side(ranks, edge)
            if (~tail).sum() >= max(_FEWEST_KEPT, len(ranks) / 4):
                yield tail


def _misfits(ranks: Array, stray: Array, random: np.random.Generator) -> Array:
    """The mask `stray`, redrawn by how badly each value fits its neighbours under an AR(1): a stochastic EM.

    A poor survey of a large population can exceed a good one of a small population, so no tail separates them.
    """
    length, times, counts = len(ranks), np.arange(len(ranks)), np.bincount(ranks)
    # Each band of ranks has its own share of strays, so they can be low, high or both.
    bands = ((counts.cumsum() - counts / 2) * _BANDS / length).astype(int)[ranks]
    for sweep in range(_HALF_SWEEPS):
        kept = np.flatnonzero(~stray)
        counts = np.bincount(ranks[kept], minlength=len(counts))
        scores = ndtri((counts.cumsum() + (1 - counts) / 2) / (len(kept) + 1))[ranks]
        phi = np.clip(_partials(scores[None, kept], 1)[0][0, 0], 0, 0.98) ** (len(kept) / length)
        # Beyond the ends, the nearest kept neighbour is infinitely far away.
        when, known, passed = np.r_[-np.inf, kept, np.inf], np.r_[0, scores[kept], 0], np.cumsum(~stray)
        last, following = passed - ~stray, passed + 1
        back, forth = phi ** (times - when[last]), phi ** (when[following] - times)
        precision = 1 / (1 - back**2) + forth**2 / (1 - forth**2)
        expected = (back * known[last] / (1 - back**2) + forth * known[following] / (1 - forth**2)) / precision
        fit = np.sqrt(precision) * np.exp((scores**2 - precision * (scores - expected) ** 2) / 2)
        share = ((np.bincount(bands, stray) + 0.1) / (np.bincount(bands) + 1))[bands]
        # Adjacent values are judged by each other, so they take turns.
        drawn = np.where(times % 2 == sweep % 2, random.random(length) < share / (share + (1 - share) * fit), stray)
        if (~drawn).sum() >= _FEWEST_KEPT:
            stray = drawn
    return stray


def _lone_zeros(values: Array) -> Array | None:
    """Exact zeros among abundances that are otherwise mostly distinct, which no change of variance accounts for."""
    rest = values[values != 0]
    enough = max(_FEWEST_KEPT, len(values) / 4) <= len(rest) < len(values)
    return values == 0 if enough and rest.min() > 0 and len(np.unique(rest)) > len(rest) / 2 else None


def null_models(values: Array, random: np.random.Generator) -> Iterator[Stationary | Contaminated]:
    """The accounts of a series without a change of regime that its ranks support, the likeliest first."""
    ranks = np.unique(values, return_inverse=True)[1]
    tail = max(_tails(ranks), key=lambda tail: _memory(ranks[~tail]), default=None)
    if tail is None:
        yield Stationary.fit(values, random)
        return
    memory, step = _memory(ranks[~tail]), _step(ranks)
    gain = memory - _memory(ranks)
    # Without one tail, a real change of variance looks like persistence too. So strays must explain the series clearly
    # better than such a change does, or the test would lose a quarter of its power. Simulation chose the factors.
    plausible = gain > 1.5 * step or (memory > 3 * step and gain > -_RULED_OUT)
    if plausible and gain > 0:
        yield Contaminated.fit(values, tail, random)
    yield Stationary.fit(values, random)
    if plausible and gain <= 0:
        yield Contaminated.fit(values, tail, random)
    if plausible and (misfits := _misfits(ranks, tail, random)).any():
        yield Contaminated.fit(values, misfits, random)
    if (zeros := _lone_zeros(values)) is not None and not (plausible and (zeros == tail).all()):
        yield Contaminated.fit(values, zeros, random)
        # Where some surveys failed outright, others may have gone wrong too.
        if (~(misfits := zeros | _misfits(ranks, zeros, random))).sum() >= _FEWEST_KEPT:
            yield Contaminated.fit(values, misfits, random)
