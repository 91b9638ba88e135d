"""The examples of `model: map`, against closed forms and a separate implementation's values.

Each public function checks one model, for `make verify` and for its table in docs/gallery.md.
"""

import math
from typing import Any

import numpy as np
import pyarrow as pa

import metasweep
from metasweep.kernels.lanes import Array
from scripts.verify.checks import Checks
from scripts.verify.rows import (
    check_digits,
    check_every,
    check_mean,
    check_share,
    column,
    passed,
    rows_of,
    times_of,
    where,
)

# The values that two logistic patches swap on their cycle, by dispersal.
_CYCLES = {0.1: ("0.445186", "0.883761"), 0.15: ("0.504605", "0.871335")}


def _runs_behind(share: float, error: float) -> int:
    return round(share * (1 - share) / error**2)


def _on_cycle(rows: pa.Table, dispersal: float) -> Array:
    """To the six places that the cycle's values have."""
    rows, (low, high) = where(rows, dispersal=dispersal), map(float, _CYCLES[dispersal])
    first, second = column(rows, "first"), column(rows, "second")
    at_the_values = np.abs(np.sort(first, axis=1) - [low, high]).max(axis=1) <= 5e-7
    swapping = np.abs(first - second[:, ::-1]).max(axis=1) <= 5e-7
    return np.asarray(at_the_values & swapping & (column(rows, "period") == 2))


def _check_cycle(checks: Checks, found: pa.Table, dispersal: float) -> None:
    """`found` is from `attractors`, to which the cycle's two phases must be one attractor."""
    cycles, name = where(found, dispersal=dispersal, period=2), f"d = {dispersal}"
    checks.holds(f"{name}, attractors of period 2", len(cycles) == 1, str(len(cycles)), "1")
    values = sorted(cycles["pattern"][0].as_py()) if len(cycles) else [math.nan] * 2
    for which, ours, check in zip(("lower", "upper"), values, _CYCLES[dispersal], strict=True):
        check_digits(checks, f"{name}, that cycle's {which} value", ours, check)


def two_patches(checks: Checks) -> None:
    runs = checks.replicates(10_000, fewer=4000)
    share, share_runs, rounding = 0.279, _runs_behind(0.279, 0.003), 0.0005

    settled = {"settled": {"type": "attractor", "longest": 64}}
    folder = checks.sweep("two-patches", "-attractors", replicates=runs, measures=settled)
    found = metasweep.attractors(folder, by="dispersal", show="each")
    for d in _CYCLES:
        _check_cycle(checks, found, d)
    weak, middle = (int(column(where(found, dispersal=d, period=2), "runs").sum()) for d in _CYCLES)
    checks.holds("d = 0.1, runs that settle on it", weak == runs, f"{weak:,} of {runs:,}", "all")
    checks.share("d = 0.15, share that settles on it", middle / runs, runs, share, share_runs, rounding)
    periods = sorted(where(found, dispersal=0.15)["period"].to_pylist())
    checks.holds("d = 0.15, periods of all attractors", periods == [2, 4], ", ".join(map(str, periods)), "2, 4")
    cycles = len(where(found, dispersal=0.3))
    checks.holds("d = 0.3, cycles found in the chaos", cycles == 0, str(cycles), "0")

    # The same from the last two generations, which owe nothing to `attractor`.
    ends: dict[str, Any] = {
        "measures.first": {"type": "samples", "of": 1, "last": 2},
        "measures.second": {"type": "samples", "of": 2, "last": 2},
    }
    rows = rows_of(checks, "two-patches", replicates=runs, **ends)
    check_every(checks, "d = 0.1, runs whose last values are the cycle's", _on_cycle(rows, 0.1))
    cycling = _on_cycle(rows, 0.15)
    check_share(checks, "d = 0.15, share whose last values are the cycle's", cycling, share, share_runs, rounding)
    strong = where(rows, dispersal=0.3)
    apart = np.abs(column(strong, "first") - column(strong, "second")).max(axis=1)
    check_every(checks, "d = 0.3, runs that end in step", apart < 1e-9)


def supertransients(checks: Checks) -> None:
    rows = rows_of(checks, "ring-supertransients", replicates=checks.replicates(4000, fewer=1000))
    for patches, (check, error) in {4: (1148, 27), 8: (3006, 78), 16: (9532, 253)}.items():
        times = times_of(where(rows, patches=patches), "lifetime")
        check_mean(checks, f"mean chaos lifetime on a ring of {patches}", times, check, error, 0.5)


def coherence(checks: Checks) -> None:
    # An even start stays even. Its exponents are ln 2 along that state, and three across it.
    even: dict[str, Any] = {"initial": "mean(uniform(0, 1))", "dispersal": [0.45, 0.55]}
    measures = {"m": {"type": "lyapunov", "exponents": 2, "burn_in": 1000}}
    rows = rows_of(checks, "coherence", measures=measures, **even)
    for d in even["dispersal"]:
        across = math.log(2 * max(abs(1 - d), abs(1 - 2 * d)))
        second = column(where(rows, dispersal=d), "m_spectrum")[:, 1]
        check_mean(checks, f"exponent across even patches, d = {d}", second, across)


def crisis(checks: Checks) -> None:
    runs = checks.replicates(100_000, fewer=10_000)
    rows = rows_of(checks, "boundary-crisis", replicates=runs, r=[4.0001, 4.000001], generations=10**6)
    # π / √(r − 4) is a limit. At 4.0001 it gives 314, where 400,000 runs in plain NumPy give 2 % less.
    far, near = (times_of(where(rows, r=r), "escape") for r in (4.0001, 4.000001))
    check_mean(checks, "mean time to escape at r = 4.0001", far, 307.6, 0.5, 0.05)
    check_mean(checks, "at r = 4.000001, against π / √(r − 4)", near, math.pi / math.sqrt(1e-6))


def henon(checks: Checks) -> None:
    measures = {"m": {"type": "lyapunov", "exponents": 2, "burn_in": 1000}}
    runs = checks.replicates(64, fewer=16)
    rows = rows_of(checks, "henon", "-exponents", a=[1.4], replicates=runs, generations=10**6, measures=measures)
    spectra = column(rows, "m_spectrum")
    check_mean(checks, "first exponent at a = 1.4", spectra[:, 0], 0.41928, 0.0001, 5e-6)
    check_mean(checks, "second exponent", spectra[:, 1], -1.62325, 0.0001, 5e-6)
    check_every(checks, "runs whose exponents sum to ln 0.3", np.abs(spectra.sum(axis=1) - math.log(0.3)) < 1e-9)
    escapes = {1.427: (8113, 82, 0.5), 1.428: (805.6, 7.8, 0.05), 1.43: (258.3, 2.4, 0.05)}
    rows = rows_of(checks, "henon", a=list(escapes), replicates=10_000, generations=10**6)
    for a, check in escapes.items():
        check_mean(checks, f"mean time to escape at a = {a}", times_of(where(rows, a=a), "escape"), *check)
    rows = rows_of(checks, "henon", "-before", a=[1.4269], replicates=20, generations=10**6)
    check_every(checks, "runs that last a million steps at a = 1.4269", passed(rows, "escape") == 0)


def allee(checks: Checks) -> None:
    rows = rows_of(checks, "allee-chaos", replicates=checks.replicates(50_000, fewer=10_000))
    times = {5: (20.12, 0.02, 0.005), 10.2: (34.26, 0.12, 0.005), 10.28: (91.7, 0.4, 0.05), 10.29: (249.5, 1.1, 0.05)}
    for m, check in times.items():
        check_mean(checks, f"mean time to collapse at m = {m}", times_of(where(rows, m=m), "collapse"), *check)
    # Either side of 10.291483, by its last digit.
    near: dict[str, Any] = {"m": [10.291482, 10.291484], "generations": 10**6}
    rows = rows_of(checks, "allee-chaos", "-crisis", replicates=20, **near)
    check_every(checks, "runs that collapse at m = 10.291482", passed(where(rows, m=10.291482), "collapse") == 1)
    check_every(checks, "runs that persist at m = 10.291484", passed(where(rows, m=10.291484), "collapse") == 0)


def beetles(checks: Checks) -> None:
    both: dict[str, Any] = {"exponent.exponents": 2}
    rows = rows_of(checks, "flour-beetles", replicates=32, **both)
    chaotic = where(rows, c_pa=0.35)
    spectra = column(chaotic, "exponent_spectrum")
    check_mean(checks, "first exponent at c_pa = 0.35", spectra[:, 0], 0.0963, 0.0002, 5e-5)
    # These two checks state no error, so only ours counts.
    check_mean(checks, "second exponent", spectra[:, 1], -0.3714, rounding=5e-5)
    check_mean(checks, "mean of the adults", column(chaotic, "adults"), 23.79, rounding=0.005)
    for c_pa, period in {0.1: 26, 0.25: 8, 0.5: 3, 1: 6}.items():
        periods = column(where(rows, c_pa=c_pa), "period")
        check_every(checks, f"runs with period {period} at c_pa = {c_pa}", periods == period)


def host_parasitoid(checks: Checks) -> None:
    means: dict[str, Any] = {
        "measures.hosts": {"type": "statistics", "of": "mean(H)", "burn_in": 1000},
        "measures.parasitoids": {"type": "statistics", "of": "mean(P)", "burn_in": 1000},
    }
    rows = rows_of(checks, "host-parasitoid-grid", replicates=checks.replicates(200, fewer=100), **means)
    shares = {(10, 0.2): (0.94, _runs_behind(0.94, 0.02)), (30, 0.2): (1 / 50, 50), (30, 1): (49 / 50, 50)}
    for (side, mu), check in shares.items():
        collapsed = passed(where(rows, rows=side, mu=mu), "collapse")
        check_share(checks, f"share that collapses on {side} × {side}, μ = {mu}", collapsed, *check)
    survivors = where(rows, rows=30, mu=0.2, collapse_censored=True)
    check_mean(
        checks, "hosts per patch where they persist, 30 × 30, μ = 0.2", column(survivors, "hosts"), 1.75, 0.003, 0.005
    )
    check_mean(checks, "parasitoids per patch there", column(survivors, "parasitoids"), 0.812, 0.003, 0.0005)


def delay(checks: Checks) -> None:
    rows = rows_of(checks, "delayed-ricker", r=[0.25, 0.3, 0.6, 0.95, 0.99, 1.01, 1.2])
    for row in rows.sort_by("r").to_pylist():
        r = row["r"]
        ours, check = ("yes" if settles else "no" for settles in (row["settled"], r < 1))
        checks.holds(f"settles at r = {r}", row["settled"] == (r < 1), ours, check)
        if r < 1:
            # Nothing is random. Over the 18,000 generations averaged, the vector's length may stray 100-fold from
            # its trend: it swings as it turns, and at r = 1/4 it gains a factor t.
            allowed = math.log(100) / 18_000
            checks.near(f"exponent at r = {r}, against ln(r) / 2", row["exponent"], math.log(r) / 2, rounding=allowed)


def demography(checks: Checks) -> None:
    rows = rows_of(checks, "demographic-noise", replicates=checks.replicates(5000, fewer=1000))
    exact: dict[str, dict[float, float]] = {
        "poisson": {1.2: 1117.07, 12: 864.12, 14: 184.04},
        "negative-binomial": {2: 587.94, 5: 3663.83, 10: 64.53},
    }
    for births, times in exact.items():
        for growth, check in times.items():
            found = times_of(where(rows, births=births, R=growth), "extinction")
            check_mean(checks, f"mean time to extinction, {births}, R = {growth}", found, check, rounding=0.005)


def moran(checks: Checks) -> None:
    rows, a, sd, patches = rows_of(checks, "moran-effect", replicates=64, generations=50_000), 0.5, 0.3, 10
    for redness in 0, 0.6:
        variance = sd**2 * (1 + a * redness) / ((1 - a**2) * (1 - a * redness))
        for shared in 0, 0.5, 0.9:
            own, name = where(rows, redness=redness, shared=shared), f"κ = {redness}, ρ = {shared}"
            check_mean(checks, f"{name}, variance", column(own, "patch_variance"), variance)
            check_mean(checks, f"{name}, synchrony", column(own, "in_step"), shared + (1 - shared) / patches)


def two_noises(checks: Checks) -> None:
    rows = rows_of(checks, "shared-and-local-noise", replicates=4000)
    for r, (check, rounding) in {1.5: (0.011, 0), 2.3: (0.69, 0.005), 2.7: (0.55, 0.005), 3.5: (0.99, 0.005)}.items():
        extinct = passed(where(rows, r=r), "extinction")
        check_share(checks, f"share extinct at r = {r}", extinct, check, 1000, rounding)


def updating(checks: Checks) -> None:
    rows = rows_of(checks, "asynchronous-updating", replicates=1000)
    variances = {1: (41, 2.5, 0.5), 0.9: (13.82, 0.08, 0.005), 0.7: (7.48, 0.02, 0.005), 0.5: (2.51, 0.01, 0.005)}
    for q, check in variances.items():
        check_mean(checks, f"variance of the total at q = {q}", column(where(rows, q=q), "abundance_variance"), *check)


def invasion(checks: Checks) -> None:
    arrivals = {"gaussian": [48, 92, 177, 348], "exponential": [33, 60, 114, 221], "fat": [18, 27, 39, 57]}
    for row in rows_of(checks, "invasion").to_pylist():
        found, check = [row[f"at_{patch}"] for patch in (100, 200, 400, 800)], arrivals[row["tail"]]
        name = f"arrival at patches 100, 200, 400 and 800, {row['tail']} tail"
        checks.holds(name, found == check, ", ".join(map(str, found)), ", ".join(map(str, check)))


def verify(checks: Checks) -> None:
    checks.each(
        two_patches,
        supertransients,
        coherence,
        crisis,
        henon,
        allee,
        beetles,
        host_parasitoid,
        delay,
        demography,
        moran,
        two_noises,
        updating,
        invasion,
    )
