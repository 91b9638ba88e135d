"""dp/dt = c p (1 − p) − e p, solved: equations 3 and 4 of Ovaskainen and Hanski (2002)."""

import math

import numpy as np
from numpy.typing import NDArray


def equilibrium(c: float, e: float) -> float:
    return 1 - e / c if c > e else 0.0


def occupancy(c: float, e: float, start: float, times: NDArray[np.float64]) -> NDArray[np.float64]:
    if start == 0:
        return np.zeros_like(times)
    r = c - e
    with np.errstate(over="ignore"):
        elapsed = times if r == 0 else -np.expm1(-r * times) / r
        return 1 / (np.exp(-r * times) / start + (c * elapsed if c else 0))


def _end(c: float, e: float, start: float, tolerance: float) -> float | None:
    """Where p first comes within `tolerance` of its equilibrium; None if it never does."""
    goal = equilibrium(c, e)
    if abs(start - goal) <= tolerance:
        return start
    return None if start == 0 or tolerance == 0 else goal + math.copysign(tolerance, start - goal)


def transient_time(c: float, e: float, start: float, tolerance: float) -> float:
    """Exact, and infinite if the equilibrium is never approached."""
    end = _end(c, e, start, tolerance)
    if end is None or end == start:
        return math.inf if end is None else 0.0
    # 1/p obeys a linear equation. This form of its solution is continuous through the threshold c = e.
    r = c - e
    at_threshold = (start - end) / (start * (c * math.copysign(tolerance, start - end) + max(-r, 0)))
    return at_threshold if r == 0 else math.log1p(r * at_threshold) / r


def two_phase_estimate(c: float, e: float, start: float, tolerance: float) -> float:
    """Quadratic decay far from the nearest equilibrium, and exponential change within |c − e| / c of it."""
    end = _end(c, e, start, tolerance)
    if end is None or end == start:
        return math.inf if end is None else 0.0
    goal, rate = equilibrium(c, e), abs(c - e)
    time, distance = 0.0, abs(start - goal)
    if start < goal / 2:  # growth away from the empty state comes first
        time, distance = math.log(min(end, goal / 2) / start) / rate, goal / 2
    critical = rate / c if c else math.inf
    if distance > critical:
        time += (1 / max(critical, tolerance) - 1 / distance) / c
        distance = critical
    return time + (math.log(distance / tolerance) / rate if distance > tolerance else 0)


def censored(name: str, time: float) -> dict[str, float | bool | None]:
    """A time that may be infinite, as its two columns."""
    return {name: time if math.isfinite(time) else None, f"{name}_censored": not math.isfinite(time)}
