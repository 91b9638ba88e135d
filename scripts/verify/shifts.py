"""How often `mean-shift` and `detect --change mean` find a shift that is not there, and one that is."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from metasweep.measures.shifts import mean_shifts
from scripts.verify.checks import STANDARD_ERRORS, Checks
from scripts.verify.stationary import KINDS, Random, Shape, ar

SERIES = 4000
LENGTHS = 30, 50, 100, 300, 3000
Maker = Callable[[Random, Shape], np.ndarray]


def _progress(shape: Shape) -> np.ndarray:
    return np.arange(shape[1]) / shape[1]


def _cycle(random: Random, shape: Shape, damped: bool = False) -> np.ndarray:
    """Without noise, of any phase, and of any period up to half the length."""
    turns = np.arange(shape[1]) / np.exp(random.uniform(math.log(2), math.log(shape[1] / 2), (shape[0], 1)))
    fading = np.exp(random.uniform(-3, 1.5, (shape[0], 1))) * damped
    return np.cos(2 * np.pi * (turns + random.random((shape[0], 1)))) * np.exp(-fading * turns)


def _arma(random: Random, shape: Shape) -> np.ndarray:
    longer = ar(random, (shape[0], shape[1] + 1), 0.7)
    return longer[:, 1:] + 0.5 * longer[:, :-1]


def _step(size: float, phi: float, at: float = 0.5) -> Maker:
    return lambda r, s: ar(r, s, phi) + size * (_progress(s) >= at)


def _trend(rise: float) -> Maker:
    return lambda r, s: ar(r, s, 0) + rise * _progress(s)


GAUSSIAN: dict[str, Maker] = {f"Gaussian, φ = {phi}": _step(0, phi) for phi in (-0.5, 0, 0.5, 0.7, 0.9)}
NOISY_DRIFT = "φ = 0.9 under as much survey error"
OTHERS: dict[str, Maker] = {
    **{name: make for name, make in KINDS.items() if name not in GAUSSIAN},
    "ARMA(1, 1)": _arma,
    NOISY_DRIFT: lambda r, s: ar(r, s, 0.9) + ar(r, s, 0),
    "random walk": lambda r, s: r.normal(size=s).cumsum(axis=1),
    "cycle": _cycle,
    "damped cycle": lambda r, s: _cycle(r, s, damped=True),
}
TRENDS: dict[str, Maker] = {f"a trend of {rise} SD": _trend(rise) for rise in (1, 3, 10)}
# Each with the least share that must be found among 100 values.
SHIFTS: dict[str, tuple[Maker, float]] = {
    "1 SD, φ = 0": (_step(1, 0), 0.7),
    "2 SD, φ = 0": (_step(2, 0), 0.95),
    "2 SD, φ = 0, after a fifth": (_step(2, 0, at=0.2), 0.85),
    "2 SD, φ = 0.5": (_step(2, 0.5), 0.65),
    "4 SD, φ = 0.9": (_step(4, 0.9), 0.35),
    "Poisson, from 2 to 4": (lambda r, s: r.poisson(2 + 2 * (_progress(s) >= 0.5), s), 0.7),
    "threefold, log-SD 0.5, φ = 0.5": (lambda r, s: np.exp(0.5 * _step(2 * math.log(3), 0.5)(r, s)), 0.5),
    "3 SD for the middle third": (lambda r, s: ar(r, s, 0) + 3 * (np.abs(_progress(s) - 0.5) < 1 / 6), 0.55),
}


def _shares(make: Maker, random: Random) -> tuple[np.ndarray, np.ndarray]:
    """At each length, the share of series with a shift, and that with a shift and no note."""
    found = [mean_shifts(make(random, (_count(length), length))) for length in LENGTHS]
    return np.array([own.found.mean() for own in found]), np.array(
        [np.mean(own.found & (own.note == "")) for own in found]
    )


def _count(length: int) -> int:
    return SERIES if length < 1000 else SERIES // 4


def _listed(shares: np.ndarray) -> str:
    return ", ".join(f"{share:.1%}" for share in shares)


def _limits(rates: list[float]) -> np.ndarray:
    counts, rate = np.array([_count(length) for length in LENGTHS]), np.array(rates)
    return rate + STANDARD_ERRORS * np.sqrt(rate * (1 - rate) / counts)


def _false_alarms(checks: Checks, random: Random, kinds: Mapping[str, Maker], limits: np.ndarray) -> None:
    for name, make in kinds.items():
        shares, _ = _shares(make, random)
        checks.holds(f"false shifts, {name}", bool((shares <= limits).all()), _listed(shares))


def verify(checks: Checks) -> None:
    random = np.random.default_rng(2)
    print(f"shifts in the mean, among {', '.join(map(str, LENGTHS))} values", flush=True)
    _false_alarms(checks, random, GAUSSIAN, np.full(len(LENGTHS), 0.08))
    # The docs admit more on short series, and that must not grow.
    usual = {name: make for name, make in OTHERS.items() if name != NOISY_DRIFT}
    _false_alarms(checks, random, usual, _limits([0.1, 0.08, 0.06, 0.05, 0.05]))
    _false_alarms(checks, random, {NOISY_DRIFT: OTHERS[NOISY_DRIFT]}, _limits([0.18, 0.14, 0.1, 0.06, 0.05]))
    for name, make in TRENDS.items():
        shares, silent = _shares(make, random)
        found = f"{_listed(shares)}; without a note {_listed(silent)}"
        checks.holds(f"taken for a shift, {name}", bool((silent <= 0.08).all()), found)
    for name, (make, least) in SHIFTS.items():
        shares, _ = _shares(make, random)
        checks.holds(f"shifts found, {name}", bool(shares[LENGTHS.index(100)] > least), _listed(shares))
