"""The Laplace kernel, P(d) = exp(−|d| / σ) / 2σ, as one forward and one backward recursion along each direction.

With q = exp(−1 / σ), what arrives from the left is f_i = L_i + q f_(i−1), and likewise from the right.
The images beyond the edges form a geometric series, which enters once at each end.
"""

import numpy as np

from metasweep.kernels import portable
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import Rows, at, fma, load, splat, store
from metasweep.space.geometry import Geometry
from metasweep.space.operator import Operator, operator_routine, ordered_sum

# The layout: the number of directions, then these fields for each.
_LENGTH, _STRIDE, _LINES, _LINE_STRIDE, _HAS_IMAGES, _WEIGHTS_AT, _FIELDS = range(7)
# The first rows of the weights, and those of each direction that has images.
_CENTRE, _Q = range(2)
_AROUND, _BACK, _POWERS = range(3)
# Images weaker than this are dropped, before they go subnormal.
_FAINTEST = 1e-50


def recur(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
    centre, q = load(weights, _CENTRE), load(weights, _Q)
    for direction in range(layout[0]):
        head = 1 + direction * _FIELDS
        length, stride = layout[head + _LENGTH], layout[head + _STRIDE]
        lines, line_stride = layout[head + _LINES], layout[head + _LINE_STRIDE]
        images, own = layout[head + _HAS_IMAGES], at(weights, layout[head + _WEIGHTS_AT])
        forward, backward, powers = work, at(work, length), at(own, _POWERS)
        for index in range(lines):
            values, result = at(source, index * line_stride), at(target, index * line_stride)
            from_left = from_right = splat(0.0)
            for patch in range(length):
                mirror = length - 1 - patch
                store(backward, mirror, from_right)
                from_left = fma(q, from_left, load(values, patch * stride))
                from_right = fma(q, from_right, load(values, mirror * stride))
                store(forward, patch, from_left)
            if images:
                around, back = load(own, _AROUND), load(own, _BACK)
                left, right = fma(around, from_left, back * from_right), fma(around, from_right, back * from_left)
                for patch in range(length):
                    inside = fma(q, load(backward, patch), load(forward, patch))
                    total = fma(load(powers, patch), left, fma(load(powers, length - 1 - patch), right, inside))
                    store(result, patch * stride, centre * total)
            else:
                for patch in range(length):
                    store(result, patch * stride, centre * fma(q, load(backward, patch), load(forward, patch)))
        source = target


def laplace_dispersal(geometry: Geometry, sigma: Array, normalize: bool) -> Operator:
    distinct, of_run = np.unique(sigma, return_inverse=True)
    q = portable.exp(-1 / distinct)
    q[q < _FAINTEST] = 0
    lines = geometry.lines()
    layout, rows = [len(lines)], [(1 - q) / (1 + q) if normalize else 1 / (2 * distinct), q]
    for line in lines:
        layout += [*line, int(not geometry.loses), np.column_stack(rows).shape[1]]
        if geometry.loses:
            continue
        powers = np.cumprod(np.repeat(q[:, None], line[0], axis=1), axis=1)
        powers[powers < _FAINTEST] = 0
        across = powers[:, -1]
        # 1 − q**length, without the cancellation of a wide kernel.
        escape = (1 - q) * (1 + powers[:, :-1].sum(axis=1))
        if geometry.boundary == "periodic":
            rows += [1 / escape, np.zeros_like(q), powers]
        else:
            rows += [across / (escape * (1 + across)), 1 / (escape * (1 + across)), powers]
    weights = np.column_stack(rows)[of_run]
    return Operator(operator_routine(recur), np.array(layout, np.int64), weights, work_rows=2 * max(geometry.shape))


def laplace_weights(geometry: Geometry, length: int, sigma: Array) -> Array:
    """The same kernel, scaled to sum to 1, by distance as for a convolution."""
    period, sigma = geometry.period(length), sigma[:, None]
    distances = np.arange(length if geometry.loses else period // 2 + 1.0)
    shape = portable.exp(-distances / sigma)
    shape[shape < _FAINTEST] = 0
    if geometry.loses:
        q = portable.exp(-1 / sigma)
        return shape * (1 - q) / (1 + q)
    # Further laps multiply all distances by one factor.
    shape += np.where(shape > 0, portable.exp((distances - period) / sigma), 0)
    shape[:, 2 * distances == period] /= 2  # the opposite patch is reached from both sides
    return shape / ordered_sum(shape * np.where(distances > 0, 2, 1))[:, None]
