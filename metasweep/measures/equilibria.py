"""The equations about states that runs have reached: equilibria by Newton's method, and their growth rates."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.measures.probe import Linear, Probe

# A change under this share of the terms that make it up is rounding.
ROUNDING = 4e-15
# A rate under this share of the fastest, or under this per generation, is the error of the state itself.
NO_GROWTH = 1e-8


def largest(vectors: Array) -> Array:
    return np.asarray(np.abs(vectors).max(axis=-1))


def _are_finite(matrices: Array) -> Array:
    return np.asarray(np.isfinite(matrices).all(axis=(1, 2)))


def solved(matrices: Array, vectors: Array) -> Array:
    """A singular matrix, as on a line of equilibria, is shifted a little. NaN where an entry is not finite."""
    identity = np.eye(matrices.shape[-1])
    sound = _are_finite(matrices)
    matrices = np.where(sound[:, None, None], matrices, identity)
    shifts = 1e-14 * largest(np.diagonal(matrices, axis1=1, axis2=2)) + 1e-290
    try:
        found = np.linalg.solve(matrices - shifts[:, None, None] * identity, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        found = (np.linalg.pinv(matrices) @ vectors[..., None])[..., 0]
    return np.where(sound[:, None], found, np.nan)


def rounded(values: Array) -> Array:
    """To ten digits, since LAPACK's last ones differ between CPUs."""
    return np.array([float(f"{value:.10g}") + 0.0 for value in values.ravel().tolist()]).reshape(values.shape)


class Roots(NamedTuple):
    states: Array  # NaN where none was found
    first: Array  # where the first step led

    def are_near(self, starts: Array) -> Array:
        """So near that the equations are almost linear in between, whatever the distance in their units."""
        return np.asarray(largest(self.first - self.states) <= 0.3 * largest(starts - self.states) + 1e-10)


@dataclass(frozen=True)
class ScaledEquations:
    """The equations of some runs, with each patch in a unit of its own."""

    probe: Probe
    runs: Array
    units: Array  # (runs, patches)
    continuous: bool

    def __getitem__(self, which: Any) -> "ScaledEquations":
        return replace(self, runs=self.runs[which], units=self.units[which])

    def at(self, states: Array) -> Linear:
        """The Jacobian keeps the model's units where it has a past."""
        change, slopes, jacobian = self.probe.linear(self.runs, states * self.units)
        ratios = self.units[:, None, :] / self.units[:, :, None]
        return Linear(
            change / self.units, slopes * ratios, jacobian * (ratios if jacobian.shape == ratios.shape else 1)
        )

    def rounding(self, states: Array, slopes: Array) -> Array:
        """Of the change."""
        terms = (np.abs(slopes) @ np.abs(states)[..., None])[..., 0]
        return np.asarray(ROUNDING * (terms if self.continuous else terms + np.abs(states)))

    def rates(self, eigenvalues: Array) -> Array:
        """Of growth, per unit of time. One that cannot be told from zero is zero."""
        rates = eigenvalues.real if self.continuous else np.log(np.abs(eigenvalues))
        fastest = largest(eigenvalues)[:, None] if self.continuous else 1e-4
        return np.where(np.abs(rates) > NO_GROWTH * fastest, rates, 0.0)

    def growth(self, jacobians: Array) -> Array:
        """The leading rate, or NaN."""
        sound = _are_finite(jacobians)
        eigenvalues = np.linalg.eigvals(np.where(sound[:, None, None], jacobians, 0))
        return np.where(sound, self.rates(eigenvalues).max(axis=1), np.nan)

    def roots(self, starts: Array, steps: int, stop_if_far: bool = False) -> Roots:
        """`stop_if_far` gives up on a root that can no longer turn out to be near."""
        states, first, found = starts.copy(), starts.copy(), np.zeros(len(starts), dtype=bool)
        going = np.arange(len(starts))
        for step in range(steps):
            if not len(going):
                break
            before = states[going]
            change, slopes, _ = self[going].at(before)
            move = -solved(slopes, change)
            still = np.asarray((np.abs(change) <= self.rounding(before, slopes)).all(axis=1))
            after = np.where(still[:, None], before, before + move)
            # An abundance that nears zero, or just overshoots it, is absent. Below it the equations may be undefined.
            after[np.where(after * before < 0, 0.3, 1e-7) * np.abs(before) > np.abs(after)] = 0
            arrived = still | (np.abs(move) <= 1e-9 * np.abs(after) + 1e-14).all(axis=1)
            states[going], found[going] = after, arrived
            if not step:
                first = states.copy()
            lost = ~np.isfinite(after).all(axis=1)
            if stop_if_far:
                lost |= largest(after - first[going]) > 0.6 * largest(first - starts)[going] + 1e-10
            going = going[~arrived & ~lost]
        return Roots(np.where(found[:, None], states, np.nan), first)
