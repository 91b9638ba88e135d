"""dp_i/dt = E_i ((M p)_i (1 − p_i) / δ − p_i): equation 7 of Ovaskainen and Hanski (2002)."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from metasweep.models.patch_network.network import Network
from metasweep.space.landscapes.landscape import Floats

# Up to this many patches the integrator gets the whole Jacobian. Beyond, its diagonal, which holds the stiffness.
_WHOLE_JACOBIAN = 1000
# A capacity this close to the threshold cannot be told from it.
_ROUNDING = 1e-13


class Metapopulation:
    def __init__(self, network: Network, colonization: float, extinction: float) -> None:
        self.network = network
        self.threshold = extinction / colonization
        self.extinction_rates = extinction / network.longevity
        # The rates of the Levins model that the V-weighted occupancy follows (equation 9).
        self.effective_extinction = extinction / network.omega
        self.effective_colonization = self.effective_extinction * network.capacity / self.threshold
        self.persists = bool(network.capacity > self.threshold * (1 + _ROUNDING))

    @cached_property
    def equilibrium(self) -> Floats:
        """The fixed point of p = Mp / (Mp + δ). From p = 1, Newton's method descends to it without overshooting."""
        network, delta = self.network, self.threshold
        p = np.full(network.size, float(self.persists))
        for _ in range(100 * self.persists):
            pressure = network.times(p)
            steepness = (pressure + delta) ** 2 / delta
            excess = p - pressure / (pressure + delta)
            step = network.similarity * network.solve(steepness, steepness * excess / network.similarity)
            p = np.clip(p - step, 0, 1)
            if np.abs(step).max() <= 1e-13 * p.max() + 1e-15:
                break
        return p

    def response_rate(self) -> float:
        """The slowest rate of return to the equilibrium, from the linearization (definition 4.1)."""
        if abs(self.network.capacity / self.threshold - 1) <= _ROUNDING:
            return 0.0
        total = self.network.times(self.equilibrium) + self.threshold
        return self.network.slowest(total * total / self.threshold, self.extinction_rates / total)

    def integrate(self, start: Floats, end: float, **options: Any) -> Any:
        network, rates, delta = self.network, self.extinction_rates, self.threshold

        def change(_: float, p: Floats) -> Floats:
            return rates * (network.times(p) * (1 - p) / delta - p)

        def diagonal(_: float, p: Floats) -> Floats:
            return -(rates * (network.times(p) / delta + 1))[None]

        def jacobian(time: float, p: Floats) -> Floats:
            gain = rates * (1 - p) / delta * network.similarity
            return gain[:, None] * network.symmetric / network.similarity + np.diag(diagonal(time, p)[0])

        options |= {"jac": jacobian} if network.size <= _WHOLE_JACOBIAN else {"jac": diagonal, "lband": 0, "uband": 0}
        # LSODA turns implicit by itself when small patches change much faster than large ones.
        solution = solve_ivp(change, (0, end), start, "LSODA", rtol=1e-9, atol=1e-18, **options)
        if not solution.success:
            raise ArithmeticError(solution.message)
        return solution

    def transient_time(self, start: Floats, tolerance: float, duration: float) -> float | None:
        """When Σ V_i |p_i − p_i*| falls to `tolerance`: None if not within `duration`, infinite if never."""

        def beyond(_: float, p: Floats) -> float:
            return float(self.network.values @ np.abs(p - self.equilibrium)) - tolerance

        if beyond(0, start) <= 0:
            return 0.0
        if tolerance == 0 or not start.any():
            return np.inf
        beyond.terminal = True  # type: ignore[attr-defined]
        times = self.integrate(start, duration, events=beyond, t_eval=[duration]).t_events[0]
        return float(times[0]) if len(times) else None
