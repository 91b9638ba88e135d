"""The measures held against each other and against the twin, over every named law and far beyond the studies."""

import numpy as np
import pytest

import metasweep
from metasweep.models import twin
from tests.helpers import lone_patch, states

# Each named law with a unit K, the same in NumPy, and the ranges of its constants.
LAWS = {
    "ricker": ("n * exp(r * (1 - crowding / K))", lambda n, c, r, b: n * np.exp(r * (1 - c)), (-0.5, 6.5), None),
    "logistic": ("r * n * (1 - crowding / K)", lambda n, c, r, b: r * n * (1 - c), (0.3, 4), None),
    "beverton-holt": ("r * n / (1 + crowding / K)", lambda n, c, r, b: r * n / (1 + c), (0.3, 30), None),
    "bellows": ("r * n / (1 + (crowding / K)**b)", lambda n, c, r, b: r * n / (1 + c**b), (0.3, 30), (0.5, 12)),
    "hassell": ("r * n / (1 + crowding / K)**b", lambda n, c, r, b: r * n / (1 + c) ** b, (0.3, 150), (0.5, 12)),
}
SPACES = {
    "one patch": {"patches": 1, "initial": [0.31], "competition": 0},
    "a ring": {"patches": 5, "initial": [0.31, 0.05, 0.62, 0.18, 0.44]},
    "an even start": {"patches": 4, "initial": [0.31] * 4},
}
LENGTH = 1500
MEASURES = {
    "rest": {"type": "attractor"},
    "cycle": {"type": "period"},
    "life": {"type": "chaos-lifetime", "window": 300, "hold": 600},
    "exponent": {"type": "lyapunov", "burn_in": LENGTH // 2},
    "colour": {"type": "spectrum", "burn_in": LENGTH // 2},
    "shift": {"type": "variance-ratio", "half_window": 100},
    "waves": {"type": "stability"},
}


def design(law, space, measures, unit=1.0, generations=LENGTH):
    formula, _, r, b = LAWS[law]
    ranges = {"r": r} | ({"b": b} if b else {})
    fixed = SPACES[space] | {"K": unit, "initial": [unit * n for n in SPACES[space]["initial"]]}
    if fixed["patches"] > 1:
        ranges |= {"dispersal": (0, 1), "competition": (0, 0.15 if law == "logistic" else 1)}
        fixed["dispersal"] = None
    sweep = {"sobol": {"count": 128, "parameters": {name: list(ends) for name, ends in ranges.items()}}}
    return lone_patch(formula, sweep, measures, generations=generations, **fixed)


def jacobian(law, row, n):
    """By a complex step, from the twin's matrices."""
    adjacent = twin.adjacency(1, len(n), 2, "periodic")
    spread, probes = twin.neighbour_matrix(adjacent, 2, row["dispersal"]), n[:, None] + 1e-30j * np.eye(len(n))
    crowding = probes + row["competition"] * adjacent @ probes
    return spread @ LAWS[law][1](probes, crowding, row["r"], row.get("b")).imag / 1e-30


def multiplier(law, row, cycle):
    product = np.eye(cycle.shape[1])
    for n in cycle:
        product = jacobian(law, row, n) @ product
    return np.abs(np.linalg.eigvals(product)).max()


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("law", LAWS)
def test_what_a_run_concludes_holds_in_one_ten_times_as_long(run, law, space):
    rows = run(design(law, space, MEASURES)).to_pylist()
    patches = range(1, SPACES[space]["patches"] + 1)
    later = {f"patch_{patch}": {"type": "samples", "of": patch, "last": 200} for patch in patches}
    later["exponent"] = {"type": "lyapunov", "burn_in": LENGTH}
    longer = run(design(law, space, later, generations=10 * LENGTH)).to_pylist()
    concluded = 0
    for row, long in zip(rows, longer, strict=True):
        if "diverged" in (row["status"], long["status"]):
            assert not row["rest"] and not row["cycle"]
            continue
        field = np.array([long[f"patch_{patch}"] for patch in patches]).T
        scale = np.abs(field).max()
        if row["status"] == "extinct":
            assert long["status"] == "extinct" and scale < 1e-10 and not row["life_censored"], row
            assert (row["exponent"] or 0) <= 0
        elif row["rest"]:
            assert np.abs(field - row["rest_state"]).max() <= 1e-6 * scale and long["exponent"] <= 1e-6, row
            assert multiplier(law, row, field[-1:]) <= 1 + 1e-7, row
            assert row["cycle"] == 1 or row["rest_time"] > LENGTH / 2
        elif row["rest_reason"] == "unstable":
            assert multiplier(law, row, states(metasweep.load("out-0"), rows.index(row))[-1:]) > 1, row
        if row["cycle"] and row["status"] == "ok":
            least = next(lag for lag in range(1, 65) if np.abs(field[lag:] - field[:-lag]).max() <= 1e-9 * scale)
            assert row["cycle"] == least and multiplier(law, row, field[-least:]) <= 1 + 1e-7, row
            assert row["colour"] is None and row["rest_reason"] in ("cycling" if least > 1 else None, "still moving")
        if not row["life_censored"] and long["exponent"] is not None and row["rest_reason"] != "unstable":
            assert long["exponent"] < 0.01, row
        concluded += bool(row["rest"] or row["cycle"])
    assert concluded >= 10


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("law", LAWS)
def test_units_change_no_answer(run, law, space):
    found = []
    for unit in 1.0, 2.0**-40, 2.0**30:
        rows = run(design(law, space, MEASURES, unit))
        answers = ["rest", "rest_time", "rest_reason", "cycle", "cycle_time", "life_censored", "shift", "status"]
        counts = metasweep.attractors(rows, by=[]).to_pylist()
        # Only the ends of the range of floats are not in proportion.
        kept = rows["minimum"].to_numpy() / unit > 1e-200
        numbers = np.array([rows[name].to_numpy()[kept] for name in ("colour", "waves")])
        found.append((rows.select(answers).to_pylist(), counts, numbers))
    for answers, counts, numbers in found[1:]:
        assert (answers, counts) == found[0][:2]
        np.testing.assert_allclose(numbers, found[0][2], rtol=1e-9, atol=1e-9)
