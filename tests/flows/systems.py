"""A few systems that many tests share, since each new formula costs a compile."""

import numpy as np

LOGISTIC = {"x": "r * x * (1 - x)"}
CYCLE = {"h": "h * (1 - 0.3 * h) - p * h / (1 + h)", "p": "phi * p * h / (1 + h) - p"}
# A circle of radius √mu, gone round in 2π / w, whose exponents are 0 and −2 mu.
HOPF = {"x": "mu * x - w * y - x * (x^2 + y^2)", "y": "w * x + mu * y - y * (x^2 + y^2)"}
LORENZ = {"x": "sigma * (y - x)", "y": "x * (rho - z) - y", "z": "x * y - 8 / 3 * z"}


def logistic(start, time):
    return 1 / (1 + (1 / start - 1) * np.exp(-time))


def cycle_rates(_, state, phi=3):
    h, p = state
    return np.array([h * (1 - 0.3 * h) - p * h / (1 + h), phi * p * h / (1 + h) - p])


def passage(when, **settings):
    return {"m": {"type": "passage", "when": when, **settings}}
