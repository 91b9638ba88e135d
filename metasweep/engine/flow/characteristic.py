"""Equations with lags about a state that has always been the same, as a matrix with their characteristic roots.

The past is held at Chebyshev's nodes (the pseudospectral method of Breda, Maset and Vermiglio 2005). The leading
roots are then among the eigenvalues, to many digits unless they turn several times within a lag.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from metasweep.engine.dynamics import Dynamics
from metasweep.engine.flow.system import Flow
from metasweep.engine.linearizing import linear
from metasweep.formulas.equations import Equations
from metasweep.formulas.rates import past_of
from metasweep.kernels.lanes import Array
from metasweep.measures.probe import Linear

_DEGREE = 12
# From 1, the present, to -1, the longest lag ago.
_NODES = chebyshev.chebpts2(_DEGREE + 1)[::-1]


def _weights(places: Array, derivative: int = 0) -> Array:
    """On the values at the nodes, for each of these places."""
    coefficients = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
    return np.asarray(chebyshev.chebval(places, chebyshev.chebder(coefficients, derivative)).T)


def _with_pasts_as_variables(flow: Flow) -> Dynamics:
    """Which do not change."""
    dynamics, pasts = flow.without_noise, tuple(past_of(*own) for own in flow.rates.lags)
    vocabulary = dynamics.equations.vocabulary
    fields = tuple(name for name in vocabulary.fields if name not in pasts)
    vocabulary = replace(vocabulary, variables=vocabulary.variables + pasts, fields=fields)
    return replace(
        dynamics,
        equations=Equations(vocabulary, dynamics.equations.following + (0.0,) * len(pasts)),
        initial=np.broadcast_to(0.0, (flow.runs, len(vocabulary.variables), dynamics.patches)),
    )


def linear_with_lags(flow: Flow, runs: Array, states: Array) -> Linear:
    count, rows = states.shape
    rows_of = dict(zip(flow.rates.variables, np.arange(rows).reshape(-1, flow.setting.patches), strict=True))
    extended = np.hstack([states, *(states[:, rows_of[name]] for name, _ in flow.rates.lags)])
    change, answers, _ = linear(_with_pasts_as_variables(flow), runs, extended, of_rates=True)
    to_present, to_pasts = np.split(answers[:, :rows], [rows], axis=2)

    # For each lagged variable, the matrix's rows by patch and node. The first node is the variable itself.
    lagged, nodes_of, size = dict.fromkeys(name for name, _ in flow.rates.lags), {}, rows
    for name in lagged:
        earlier = size + np.arange(flow.setting.patches * _DEGREE).reshape(-1, _DEGREE)
        nodes_of[name], size = np.column_stack([rows_of[name], earlier]), size + earlier.size
    longest = flow.longest_lags[runs]
    span = np.where(longest > 0, longest, flow.interval)

    slopes, matrix = to_present.copy(), np.zeros((count, size, size))
    matrix[:, :rows, :rows] = to_present
    for (name, amount), own in zip(flow.rates.lags, np.split(to_pasts, len(flow.rates.lags), axis=2), strict=True):
        slopes[:, :, rows_of[name]] += own
        weights = _weights(1 - 2 * flow.lags[amount][runs] / span)
        matrix[:, :rows, nodes_of[name]] += own[..., None] * weights[:, None, None, :]
    ageing = _weights(_NODES[1:], derivative=1) * 2 / span[:, None, None]
    for nodes in np.vstack(list(nodes_of.values())):
        matrix[:, nodes[1:, None], nodes] = ageing
    return Linear(change[:, :rows], slopes, matrix)
