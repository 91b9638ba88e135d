"""Gamma regression of times, some of them lower bounds, on terms that are linear in ln time. Many fits go at once."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from metasweep.analysis import gamma_times
from metasweep.analysis.mean_times import Points

LEAST_SCATTER = 1e-5  # of ln time; less is a solver's error


class Regression(NamedTuple):
    """The first axis of each field runs over the fits."""

    coefficients: Any
    covariance: Any
    levels: Any  # ln of the mean time at each point
    loss: Any  # −2 ln likelihood


def shapes(points: Points, scatter: float) -> Any:
    """`scatter` is the standard deviation of ln time about the law, beyond the points' own variance."""
    return 1 / np.maximum(points.variance + scatter**2, LEAST_SCATTER**2)


def derivatives(points: Points, shape: Any, levels: Any) -> tuple[Any, Any, Any]:
    """Each point's −2 ln likelihood, score and information. An infinite level is a time that never comes."""
    excess = np.clip(np.log(points.time) - levels, -700, 100)
    ratio = np.exp(excess)
    loss, score, information = -2 * gamma_times.log_density(shape, excess), shape * (ratio - 1), shape * ratio
    if (bound := points.bound).any():
        chance, slope = gamma_times.outlasting(shape[bound], excess[..., bound])
        scaled = information[..., bound]
        loss[..., bound], score[..., bound] = -2 * chance, slope
        information[..., bound] = np.clip(slope * (slope + shape[bound] - scaled), 0, scaled + shape[bound])
    return loss, score, information


def _inverse(terms: Any, weights: Any) -> Any:
    matrix = (terms * weights[..., None]).swapaxes(-1, -2) @ terms
    scale = np.sqrt(np.maximum(np.diagonal(matrix, axis1=-1, axis2=-2), 1e-300))
    outer = scale[..., None] * scale[..., None, :]
    # The ridge gives terms that cannot be told apart a huge variance, where a pseudo-inverse would give none.
    return np.linalg.inv(matrix / outer + 1e-13 * np.eye(terms.shape[-1])) / outer


def regress(points: Points, scatter: float, terms: Any, endless: Any) -> Regression:
    """By Newton's method. `terms` is (fits, points, coefficients), and `endless` marks where a law says never."""
    shape = shapes(points, scatter)

    def levels(coefficients: Any) -> Any:
        return np.where(endless, np.inf, np.einsum("fpc,fc->fp", terms, coefficients))

    def solved(weights: Any, values: Any) -> Any:
        return np.einsum("fcd,fd->fc", _inverse(terms, weights), np.einsum("fpc,fp->fc", terms, values))

    weights = np.broadcast_to(shape * ~points.bound, terms.shape[:2])
    coefficients = solved(weights, weights * np.log(points.time))
    state = derivatives(points, shape, levels(coefficients))
    stride = np.ones(len(terms))
    for _ in range(100):
        loss, score, information = state
        step = solved(information, score)
        gain = np.einsum("fpc,fp,fc->f", terms, score, step)
        if (stride * gain < 1e-6 + 1e-10 * np.abs(loss.sum(axis=1))).all():
            break
        trial = coefficients + stride[:, None] * step
        tried = derivatives(points, shape, levels(trial))
        better = tried[0].sum(axis=1) <= loss.sum(axis=1)
        coefficients = np.where(better[:, None], trial, coefficients)
        state = tuple(np.where(better[:, None], new, old) for new, old in zip(tried, state, strict=True))
        stride = np.where(better, np.minimum(4 * stride, 1), stride / 4)
    # The expected information for measured times, which a stray point cannot inflate.
    covariance = _inverse(terms, np.where(points.bound, state[2], shape))
    return Regression(coefficients, covariance, levels(coefficients), state[0].sum(axis=1))


def likeliest_scatter(points: Points, levels: Any) -> float:
    def loss(logarithm: float) -> float:
        return float(np.arcsinh(derivatives(points, shapes(points, np.exp(logarithm)), levels)[0].sum()))

    least = max(LEAST_SCATTER, 0.01 * np.sqrt(points.variance.min()))
    return float(np.exp(minimize_scalar(loss, bounds=np.log([least, 30]), method="bounded").x))


def design_effect(points: Points, scatter: float, slopes: Any, levels: Any) -> Any:
    """For each parameter, its variance as the independent units show it, over that which the likelihood assumes.

    `slopes` is (points, parameters): how ln time changes with each.
    """
    shape = shapes(points, scatter)
    _, score, information = derivatives(points, shape, levels)
    covariance = _inverse(slopes, np.where(points.bound, information, shape))
    weights = (slopes @ covariance) * shape[:, None]
    shown = np.array([(points.by_unit(own, score / shape) ** 2).sum() for own in weights.T])
    return shown * points.units / max(points.units - 1, 1) / np.diagonal(covariance)
