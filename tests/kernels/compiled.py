"""Loops that let Python call compiled functions. Run as a program, it prints digests of their results."""

import hashlib
from functools import cache

import numba
import numpy as np

from metasweep.kernels import draws, elementary, streams, trigonometric
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import lift, loader, store

ARGUMENTS = {
    "uniform": [()],
    "normal": [()],
    "gamma": [(0.01,), (1.0,), (30.0,), (1e15,)],
    "poisson": [(0.3,), (9.9,), (10.0,), (1e3,), (1e15,)],
    "binomial": [(7, 0.4), (1e15, 1e-15), (20, 0.5), (1e3, 0.9), (1e15, 0.3)],
    "negative_binomial": [(3, 0.5), (1e4, 20)],
}
_NAMES = list(ARGUMENTS)
FUNCTIONS = {
    "sin": trigonometric.sin,
    "cos": trigonometric.cos,
    "tanh": elementary.tanh,
    "expm1": elementary.expm1,
    "log1p": elementary.log1p,
}


@numba.njit(error_model="numpy", _nrt=False)
def _draw(which, keys, counters, a, b, out):
    for i in range(out.size):
        stream = draws.substream(keys[i], counters[i])
        if which == 0:
            out[i] = draws.uniform(stream)
        elif which == 1:
            out[i] = draws.normal(stream)
        elif which == 2:
            out[i] = draws.gamma(stream, a)
        elif which == 3:
            out[i] = draws.poisson(stream, a)
        elif which == 4:
            out[i] = draws.binomial(stream, a, b)
        else:
            out[i] = draws.negative_binomial(stream, a, b)


def draw_at(name, keys, counters, a=0.0, b=0.0):
    keys, counters = np.broadcast_arrays(np.asarray(keys, np.uint64), np.asarray(counters, np.int64))
    out = np.empty(keys.size)
    _draw(_NAMES.index(name), keys.flatten(), counters.flatten(), float(a), float(b), out)
    return out


def draw(name, *arguments, count=200_000):
    """Each distribution has a seed of its own."""
    key = streams.text_key(f"{name} {[float(own) for own in arguments]}")
    return draw_at(name, key, np.arange(count), *arguments)


@cache
def _loop(name):
    function, load_two = lift(FUNCTIONS[name]), loader(2)

    @numba.njit(_nrt=False)
    def loop(values):
        for row in range(0, values.size // LANES - 1, 2):
            store(values, row, function(load_two(values, row)))

    return loop


def apply(name, values):
    padded = np.concatenate([values, np.zeros(2 * LANES)])
    _loop(name)(padded)
    return padded[: len(values)]


def digest(arrays):
    return hashlib.sha256(np.concatenate(arrays).astype("<f8").tobytes()).hexdigest()[:16]


def digest_of_draws():
    return digest([draw(name, *own, count=5000) for name, cases in ARGUMENTS.items() for own in cases])


def digest_of_functions():
    x = np.ldexp(streams.uniform(streams.mix(1), 8000)[0] - 0.5, np.arange(8000) % 80 - 15)
    return digest([apply(name, np.where(x > -1, x, -x) if name == "log1p" else x) for name in FUNCTIONS])


if __name__ == "__main__":
    print(digest_of_draws(), digest_of_functions())
