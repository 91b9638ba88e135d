"""The examples of `model: map`, against closed forms and a separate implementation's values."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.kernels.lanes import Array
from scripts.verify.checks import Checks
from scripts.verify.rows import check_every, check_mean, check_share, column, passed, rows_of, times_of, where


def _runs_behind(share: float, error: float) -> int:
    return round(share * (1 - share) / error**2)


def _on_cycle(rows: pa.Table, low: float, high: float) -> Array:
    """The two patches swap these values, which are given to six places."""
    first, second = column(rows, "first"), column(rows, "second")
    at_the_values = np.abs(np.sort(first, axis=1) - [low, high]).max(axis=1) <= 5e-7
    swapping = np.abs(first - second[:, ::-1]).max(axis=1) <= 5e-7
    return np.asarray(at_the_values & swapping & (column(rows, "period") == 2))


def _two_patches(checks: Checks) -> None:
    ends: dict[str, Any] = {
        "measures.first": {"type": "samples", "of": 1, "last": 2},
        "measures.second": {"type": "samples", "of": 2, "last": 2},
    }
    rows = rows_of(checks, "two-patches", replicates=10_000, **ends)
    check_every(checks, "two patches, d = 0.1, on the cycle", _on_cycle(where(rows, dispersal=0.1), 0.445186, 0.883761))
    cycling = _on_cycle(where(rows, dispersal=0.15), 0.504605, 0.871335)
    check_share(checks, "two patches, d = 0.15, share on the cycle", cycling, 0.279, _runs_behind(0.279, 0.003), 0.0005)
    strong = where(rows, dispersal=0.3)
    apart = np.abs(column(strong, "first") - column(strong, "second")).max(axis=1)
    check_every(checks, "two patches, d = 0.3, in step", apart < 1e-9)


def _supertransients(checks: Checks) -> None:
    rows = rows_of(checks, "ring-supertransients", replicates=4000)
    for patches, (check, error) in {4: (1148, 27), 8: (3006, 78), 16: (9532, 253)}.items():
        times = times_of(where(rows, patches=patches), "lifetime")
        check_mean(checks, f"chaos lifetime on a ring of {patches}", times, check, error, 0.5)


def _coherence(checks: Checks) -> None:
    # An even start stays even. Its exponents are ln 2 along that state, and three across it.
    even: dict[str, Any] = {"initial": "mean(uniform(0, 1))", "dispersal": [0.45, 0.55]}
    measures = {"m": {"type": "lyapunov", "exponents": 2, "burn_in": 1000}}
    rows = rows_of(checks, "coherence", measures=measures, **even)
    for d in even["dispersal"]:
        across = math.log(2 * max(abs(1 - d), abs(1 - 2 * d)))
        second = column(where(rows, dispersal=d), "m_spectrum")[:, 1]
        check_mean(checks, f"exponent across even patches, d = {d}", second, across)


def _crisis(checks: Checks) -> None:
    rows = rows_of(checks, "boundary-crisis", replicates=100_000, r=[4.0001, 4.000001], generations=10**6)
    # π / √(r − 4) is a limit. At 4.0001 it gives 314, where 400,000 runs in plain NumPy give 2 % less.
    check_mean(checks, "logistic escape at r = 4.0001", times_of(where(rows, r=4.0001), "escape"), 307.6, 0.5, 0.05)
    check_mean(
        checks, "its limit, at r = 4.000001", times_of(where(rows, r=4.000001), "escape"), math.pi / math.sqrt(1e-6)
    )


def _henon(checks: Checks) -> None:
    measures = {"m": {"type": "lyapunov", "exponents": 2, "burn_in": 1000}}
    rows = rows_of(checks, "henon", "-exponents", a=[1.4], replicates=64, generations=10**6, measures=measures)
    spectra = column(rows, "m_spectrum")
    check_mean(checks, "Hénon, first exponent", spectra[:, 0], 0.41928, 0.0001, 5e-6)
    check_mean(checks, "Hénon, second exponent", spectra[:, 1], -1.62325, 0.0001, 5e-6)
    check_every(checks, "Hénon, exponents sum to ln 0.3", np.abs(spectra.sum(axis=1) - math.log(0.3)) < 1e-9)
    escapes = {1.427: (8113, 82, 0.5), 1.428: (805.6, 7.8, 0.05), 1.43: (258.3, 2.4, 0.05)}
    rows = rows_of(checks, "henon", a=list(escapes), replicates=10_000, generations=10**6)
    for a, check in escapes.items():
        check_mean(checks, f"Hénon, escape at a = {a}", times_of(where(rows, a=a), "escape"), *check)
    rows = rows_of(checks, "henon", "-before", a=[1.4269], replicates=20, generations=10**6)
    check_every(checks, "Hénon, no escape at a = 1.4269", passed(rows, "escape") == 0)


def _allee(checks: Checks) -> None:
    rows = rows_of(checks, "allee-chaos", replicates=50_000)
    times = {5: (20.12, 0.02, 0.005), 10.2: (34.26, 0.12, 0.005), 10.28: (91.7, 0.4, 0.05), 10.29: (249.5, 1.1, 0.05)}
    for m, check in times.items():
        check_mean(checks, f"Allee collapse at m = {m}", times_of(where(rows, m=m), "collapse"), *check)
    # Either side of 10.291483, by its last digit.
    near: dict[str, Any] = {"m": [10.291482, 10.291484], "generations": 10**6}
    rows = rows_of(checks, "allee-chaos", "-crisis", replicates=20, **near)
    check_every(checks, "Allee collapse just before the crisis", passed(where(rows, m=10.291482), "collapse") == 1)
    check_every(checks, "Allee persistence just after it", passed(where(rows, m=10.291484), "collapse") == 0)


def _beetles(checks: Checks) -> None:
    both: dict[str, Any] = {"exponent.exponents": 2}
    rows = rows_of(checks, "flour-beetles", replicates=32, **both)
    chaotic = where(rows, c_pa=0.35)
    spectra = column(chaotic, "exponent_spectrum")
    check_mean(checks, "beetles, first exponent", spectra[:, 0], 0.0963, 0.0002, 5e-5)
    # These two checks state no error, so only ours counts.
    check_mean(checks, "beetles, second exponent", spectra[:, 1], -0.3714, rounding=5e-5)
    check_mean(checks, "beetles, mean of the adults", column(chaotic, "adults"), 23.79, rounding=0.005)
    for c_pa, period in {0.1: 26, 0.25: 8, 0.5: 3, 1: 6}.items():
        periods = column(where(rows, c_pa=c_pa), "period")
        check_every(checks, f"beetles, period {period} at c_pa = {c_pa}", periods == period)


def _host_parasitoid(checks: Checks) -> None:
    means: dict[str, Any] = {
        "measures.hosts": {"type": "statistics", "of": "mean(H)", "burn_in": 1000},
        "measures.parasitoids": {"type": "statistics", "of": "mean(P)", "burn_in": 1000},
    }
    rows = rows_of(checks, "host-parasitoid-grid", replicates=200, **means)
    shares = {(10, 0.2): (0.94, _runs_behind(0.94, 0.02)), (30, 0.2): (1 / 50, 50), (30, 1): (49 / 50, 50)}
    for (side, mu), check in shares.items():
        collapsed = passed(where(rows, rows=side, mu=mu), "collapse")
        check_share(checks, f"host and parasitoid, collapse on {side} × {side}, μ = {mu}", collapsed, *check)
    survivors = where(rows, rows=30, mu=0.2, collapse_censored=True)
    check_mean(checks, "hosts per patch", column(survivors, "hosts"), 1.75, 0.003, 0.005)
    check_mean(checks, "parasitoids per patch", column(survivors, "parasitoids"), 0.812, 0.003, 0.0005)


def _delay(checks: Checks) -> None:
    rows = rows_of(checks, "delayed-ricker", r=[0.25, 0.3, 0.6, 0.95, 0.99, 1.01, 1.2])
    for row in rows.sort_by("r").to_pylist():
        r = row["r"]
        checks.holds(f"a delay settles only under 1, r = {r}", row["settled"] == (r < 1), str(row["settled"]))
        if r < 1:
            # Nothing is random. Over the 18,000 generations averaged, the vector's length may stray 100-fold from
            # its trend: it swings as it turns, and at r = 1/4 it gains a factor t.
            allowed = math.log(100) / 18_000
            checks.near(f"its exponent, r = {r}", row["exponent"], math.log(r) / 2, rounding=allowed)


def _demography(checks: Checks) -> None:
    rows = rows_of(checks, "demographic-noise", replicates=5000)
    exact: dict[str, dict[float, float]] = {
        "poisson": {1.2: 1117.07, 12: 864.12, 14: 184.04},
        "negative-binomial": {2: 587.94, 5: 3663.83, 10: 64.53},
    }
    for births, times in exact.items():
        for growth, check in times.items():
            found = times_of(where(rows, births=births, R=growth), "extinction")
            check_mean(checks, f"{births} extinction at R = {growth}", found, check, rounding=0.005)


def _moran(checks: Checks) -> None:
    rows, a, sd, patches = rows_of(checks, "moran-effect", replicates=64, generations=50_000), 0.5, 0.3, 10
    for redness in 0, 0.6:
        variance = sd**2 * (1 + a * redness) / ((1 - a**2) * (1 - a * redness))
        for shared in 0, 0.5, 0.9:
            own, name = where(rows, redness=redness, shared=shared), f"Moran, κ = {redness}, ρ = {shared}"
            check_mean(checks, f"{name}, variance", column(own, "patch_variance"), variance)
            check_mean(checks, f"{name}, synchrony", column(own, "in_step"), shared + (1 - shared) / patches)


def _two_noises(checks: Checks) -> None:
    rows = rows_of(checks, "shared-and-local-noise", replicates=4000)
    for r, (check, rounding) in {1.5: (0.011, 0), 2.3: (0.69, 0.005), 2.7: (0.55, 0.005), 3.5: (0.99, 0.005)}.items():
        extinct = passed(where(rows, r=r), "extinction")
        check_share(checks, f"two noises, extinct at r = {r}", extinct, check, 1000, rounding)


def _updating(checks: Checks) -> None:
    rows = rows_of(checks, "asynchronous-updating", replicates=1000)
    variances = {1: (41, 2.5, 0.5), 0.9: (13.82, 0.08, 0.005), 0.7: (7.48, 0.02, 0.005), 0.5: (2.51, 0.01, 0.005)}
    for q, check in variances.items():
        check_mean(checks, f"updating, variance at q = {q}", column(where(rows, q=q), "abundance_variance"), *check)


def _invasion(checks: Checks) -> None:
    arrivals = {"gaussian": [48, 92, 177, 348], "exponential": [33, 60, 114, 221], "fat": [18, 27, 39, 57]}
    for row in rows_of(checks, "invasion").to_pylist():
        found, check = [row[f"at_{patch}"] for patch in (100, 200, 400, 800)], arrivals[row["tail"]]
        checks.holds(f"invasion, {row['tail']} tail", found == check, f"{found}, check {check}")


def verify(checks: Checks) -> None:
    _two_patches(checks)
    _supertransients(checks)
    _coherence(checks)
    _crisis(checks)
    _henon(checks)
    _allee(checks)
    _beetles(checks)
    _host_parasitoid(checks)
    _delay(checks)
    _demography(checks)
    _moran(checks)
    _two_noises(checks)
    _updating(checks)
    _invasion(checks)
