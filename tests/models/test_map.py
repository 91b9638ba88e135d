"""Equations against the same arithmetic written out in NumPy."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import metasweep
from metasweep.models import twin
from tests.helpers import by_id, equations, lone_patch, variables

RING = twin.adjacency(1, 6, 2, "periodic")
START = np.array([0.3, 0.9, 0.1, 1.4, 0.6, 0.2])


def iterate(step, start, generations=30):
    """`step` gets all the states so far, and the time."""
    past = [np.asarray(start, dtype=float)]
    for t in range(generations):
        past.append(np.asarray(step(past, t)))
    return np.array(past[1:]).reshape(generations, -1)


def ago(past, k):
    return past[max(len(past) - 1 - k, 0)]


PATCH = np.arange(1, 7)
CASES = {
    "sin(x) + cos(2 * pi * t / 7) * tanh(x) + expm1(-x) * log1p(abs(x))": lambda p, t: (
        np.sin(x := p[-1]) + np.cos(2 * np.pi * t / 7) * np.tanh(x) + np.expm1(-x) * np.log1p(abs(x))
    ),
    "mod(x + 0.37, 1) + floor(t / 4) / 10 - round(t / 2) / 9 + mod(-t, 3)": lambda p, t: (
        (p[-1] + 0.37) % 1 + t // 4 / 10 - round(t / 2) / 9 + -t % 3
    ),
    "if(0.25 < x <= 1 and not patch == 2 or t >= 28, x / 2, x + 0.31) + (x != 0.3) / 64": lambda p, t: (
        np.where(((x := p[-1]) > 0.25) & (x <= 1) & (PATCH != 2) | (t >= 28), x / 2, x + 0.31) + (x != 0.3) / 64
    ),
    "if(x > 0.5, log(x - 0.5) / 99 + 0.4, sqrt(0.5 - x) + 0.1)": lambda p, t: np.where(
        (x := p[-1]) > 0.5, np.log(abs(x - 0.5)) / 99 + 0.4, np.sqrt(abs(0.5 - x)) + 0.1
    ),
    "x * exp(0.3 * (1 - lag(x, 3))) + lag(x, 0) / 9 - lag(x, 1) / 50": lambda p, t: (
        p[-1] * np.exp(0.3 * (1 - ago(p, 3))) + p[-1] / 9 - ago(p, 1) / 50
    ),
    "x + 0.1 * (neighbours(x^2) - degree * x^2) - neighbours(neighbours(x)) / 40": lambda p, t: (
        (x := p[-1]) + 0.1 * (RING @ x**2 - 2 * x**2) - RING @ RING @ x / 40
    ),
    "x / sum(x) + mean(x * column) / patches + sd(x) + min(x) - max(x, 0.4, x[3]) / 3 + max(x) / 7": lambda p, t: (
        (x := p[-1]) / x.sum()
        + np.mean(x * PATCH) / 6
        + x.std()
        + x.min()
        - np.maximum(x, max(0.4, x[2])) / 3
        + x.max() / 7
    ),
}


@pytest.mark.parametrize("formula", CASES)
def test_every_kind_of_formula(run, formula):
    rows = run(equations({"x": formula}, START.tolist(), patches=6))
    np.testing.assert_allclose(variables(rows), iterate(CASES[formula], START), rtol=1e-9, atol=1e-12)


def test_species_terms_habitat_and_dispersal_on_a_grid(run):
    spec = equations(
        {"H": "growth * H * escaped / (1 + H / K)", "P": "H * killed", "seen": "0.5 * seen + P"},
        {"H": "K / 2", "P": "if(row == 2 and column == 3, H, 0)", "seen": -1},
        terms={"killed": "1 - escaped", "escaped": "exp(-a * P)"},
        habitat={"K": "patch + row", "a": [[0.5] * 4, [1] * 4, [0.25] * 4]},
        dispersal={"H": "mu / 2", "P": 0.89},
        **{"growth": 2, "mu": 0.4, "rows": 3, "columns": 4, "neighbours": 8, "boundary": "absorbing"},
    )
    around, row = twin.adjacency(3, 4, 8, "absorbing"), np.repeat([1, 2, 3], 4)
    room, attack = np.arange(1, 13) + row, np.repeat([0.5, 1, 0.25], 4)

    def step(past, t):
        hosts, parasitoids, seen = past[-1]
        escaped = np.exp(-attack * parasitoids)
        return [
            twin.neighbour_matrix(around, 8, 0.2) @ (2 * hosts * escaped / (1 + hosts / room)),
            twin.neighbour_matrix(around, 8, 0.89) @ (hosts * (1 - escaped)),
            0.5 * seen + parasitoids,
        ]

    expected = iterate(step, [room / 2, room / 2 * (np.arange(12) == 6), np.full(12, -1)])
    np.testing.assert_allclose(variables(rows := run(spec)), expected, rtol=1e-10)
    series = metasweep.replay(rows, rows["run_id"][0].as_py())
    assert series.column_names == ["generation", "total", "H", "P", "seen"]
    np.testing.assert_allclose(series["P"], expected[:, 12:24].sum(axis=1), rtol=1e-10)
    np.testing.assert_allclose(series["total"], expected.sum(axis=1), rtol=1e-10)


def test_a_lattice_is_the_case_of_one_variable(run):
    common = {"patches": 6, "dispersal": 0.2, "r": 3.1, "generations": 100}
    typed = run(equations({"n": "n * exp(r * (1 - n))"}, START.tolist(), **common))
    np.testing.assert_array_equal(
        variables(typed), variables(run(lone_patch("ricker", initial=START.tolist(), **common)))
    )


def exponents_by_differences(step, start, count, generations):
    """Benettin's method, with a Jacobian from central differences."""
    state, basis, sums = np.asarray(start, float), np.eye(len(start))[:, :count], np.zeros(count)
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=basis.shape))[0]
    for t in range(generations):
        basis, r = np.linalg.qr(
            np.column_stack([(step(state + 1e-6 * v, t) - step(state - 1e-6 * v, t)) / 2e-6 for v in basis.T])
        )
        sums += np.log(abs(np.diag(r))) * (t >= generations // 2)
        state = step(state, t)
    return np.sort(sums)[::-1] / (generations // 2)


def test_exponents_go_through_lags_sums_neighbours_and_every_function(run):
    spec = equations(
        {
            "x": "0.5 * sin(x) + 0.2 * lag(y, 2) + 0.1 * neighbours(tanh(y)) + if(x > 9, log(x - 9), part)",
            "y": "0.3 * cos(y) * x / (1 + mean(x^2)) + 0.2 * log1p(x^2) - 0.1 * expm1(y) + 0.1 * mod(y + 7, 5)",
        },
        {"x": [0.1, 0.5, 0.9], "y": 0.2},
        generations=2000,
        measures={"m": {"type": "lyapunov", "exponents": 4, "burn_in": 1000}},
        terms={"part": "0.2 * sqrt(1 + x) * patch^(y / 3) + 0.1 * sin(2 * pi * t / 5) + max(x * y) / 4 - min(y) / 5"},
        patches=3,
        dispersal={"y": 0.3},
    )
    ring = twin.adjacency(1, 3, 2, "periodic")

    def step(state, t):
        x, y, last, earlier = state.reshape(4, 3)
        part = 0.2 * np.sqrt(1 + x) * np.arange(1, 4) ** (y / 3) + 0.1 * np.sin(2 * np.pi * t / 5)
        part += np.max(x * y) / 4 - y.min() / 5
        own = 0.3 * np.cos(y) * x / (1 + np.mean(x**2)) + 0.2 * np.log1p(x**2) - 0.1 * np.expm1(y) + 0.1 * ((y + 7) % 5)
        following = 0.5 * np.sin(x) + 0.2 * earlier + 0.1 * ring @ np.tanh(y) + part
        return np.concatenate([following, twin.neighbour_matrix(ring, 2, 0.3) @ own, y, last])

    expected = exponents_by_differences(step, [0.1, 0.5, 0.9, *[0.2] * 9], 4, 2000)
    assert run(spec)["m_spectrum"][0].as_py() == pytest.approx(expected, abs=2e-3)


def test_henons_exponents_sum_to_the_logarithm_of_its_determinant(run):
    measures = {"m": {"type": "lyapunov", "exponents": 2, "burn_in": 100}}
    (row,) = run(
        equations({"x": "1 - a * x^2 + y", "y": "0.3 * x"}, 0.05, 200_000, measures=measures, a=1.4)
    ).to_pylist()
    assert sum(row["m_spectrum"]) == pytest.approx(np.log(0.3), abs=1e-10)
    assert row["m"] == pytest.approx(0.4192, abs=0.004) and row["status"] == "ok"


def test_a_swept_lag_settles_where_theory_says_and_a_pause_is_no_rest(run):
    measures = {"rest": "attractor", "top": {"type": "lyapunov", "burn_in": 2000}}
    sweep = {"k": [0, 1, 2, 5], "r": [0.25, 0.6, 0.95, 1.1]}
    rows = run(equations({"n": "n * exp(r * (1 - lag(n, k)))"}, 0.5, 6000, sweep, measures)).to_pylist()
    # Levin and May (1976)
    assert [row["rest"] for row in rows] == [
        row["r"] < 2 * np.cos(row["k"] * np.pi / (2 * row["k"] + 1)) for row in rows
    ]
    assert rows[5]["top"] == pytest.approx(np.log(0.6) / 2, abs=1e-3)
    (row,) = run(equations({"x": "0.5 * lag(x, 70) + 1"}, 0, 5000, measures={"rest": "attractor"})).to_pylist()
    assert row["rest_state"] == pytest.approx([2]) and row["rest_time"] > 2000


def test_a_state_that_waits_for_its_time_is_neither_at_rest_nor_extinct(run):
    measures = {"rest": "attractor"}
    (late,) = run(equations({"x": "if(t == 300, 5, x)"}, 0, 2000, measures=measures)).to_pylist()
    assert (late["status"], late["rest_time"], late["rest_state"]) == ("ok", 302, [5])
    (signed,) = run(equations({"x": "y", "y": "x"}, {"x": 1, "y": -1}, 100)).to_pylist()
    assert (signed["status"], signed["maximum"]) == ("ok", 0)


def test_a_population_with_immigrants_is_never_extinct(run):
    def statuses(written, c, **parameters):
        spec = equations({"n": written}, 3, 300, c=c, **parameters) | {"replicates": 21}
        return set(run(spec)["status"].to_pylist())

    counts, noisy = "binomial(n, 0.5) + poisson(c)", "max(0, 0.5 * n - 1 + c * e)"
    assert [statuses(counts, c) for c in (0, 0.005, 0.05)] == [{"extinct"}, {"ok"}, {"ok"}]
    assert [statuses(noisy, c, noise={"e": {"sd": 1}}) for c in (0.01, 0.4)] == [{"extinct"}, {"ok"}]
    assert statuses("if(t == 450, c, if(t < 5, n, 0))", 1) == {"ok"}


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        ("normal(3, 2)", stats.norm(3, 2)),
        ("uniform(-1, 4)", stats.uniform(-1, 5)),
        ("gamma(0.7, 3)", stats.gamma(0.7, scale=3)),
        ("poisson(4.5) + uniform(0, 1)", stats.poisson(4.5)),
        ("binomial(40, 0.3) + uniform(0, 1)", stats.binom(40, 0.3)),
        ("negative_binomial(6, 2) + uniform(0, 1)", stats.nbinom(2, 0.25)),
    ],
)
def test_each_draw_has_its_distribution_in_every_patch_and_generation(run, draw, law):
    drawn = variables(run(equations({"x": draw}, 0, 100, patches=100)))
    values = drawn.ravel()
    spread = law.cdf(np.floor(values) - 1) + values % 1 * law.pmf(np.floor(values)) if "+" in draw else law.cdf(values)
    assert stats.kstest(spread, "uniform").pvalue > 1e-3
    for first, second in (drawn[1:], drawn[:-1]), (drawn[:, 1:], drawn[:, :-1]):
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.04


def test_a_term_is_drawn_once_and_each_call_anew(run):
    written = {"a": "z - z", "b": "normal(0, 1) - normal(0, 1)", "c": "z", "d": "sum(z) - c"}
    a, b, c, d = variables(run(equations(written, 0, terms={"z": "normal(0, 1)"}))).T
    assert not a.any() and b.all() and d[1:] == pytest.approx(np.diff(c))


def test_noise_is_red_and_shared_from_the_first_generation(run):
    noise = {"e": {"sd": "s", "autocorrelation": 0.6, "synchrony": 0.3}}
    measures = {name: {"type": "samples", "of": patch, "last": 2} for patch, name in enumerate("ab", 1)}
    rows = run(equations({"x": "e"}, 0, 2, None, measures, 20_000, noise=noise, s=2, patches=2))
    values = np.hstack([rows["a"].to_pylist(), rows["b"].to_pylist()])
    np.testing.assert_allclose(np.cov(values.T) / 4, np.kron([[1, 0.3], [0.3, 1]], [[1, 0.6], [0.6, 1]]), atol=0.03)


CHANCY = equations(
    {"N": "poisson(R * N * exp(-N / K + e))", "w": "0.5 * lag(w, k) + normal(0, 1)"},
    {"N": "poisson(20)", "w": {"uniform": [-1, "R"]}},
    100,
    {"R": [1.2, 3], "k": [0, 2], "noise.e.sd": [0, 0.3]},
    {"low": {"type": "passage", "when": "min(N) < 3", "hold": 2}, "in_step": {"type": "synchrony", "of": "N"}},
    3,
    noise={"e": {"autocorrelation": 0.5, "synchrony": 0.5}},
    habitat={"K": "uniform(20, 40)"},
    patches=5,
)


def test_a_row_is_the_same_in_any_spec_and_a_longer_run_continues_it(run):
    whole = by_id(run(CHANCY))
    one = {"R": [3], "k": [2], "noise.e.sd": [0.3], "replicates": 1}
    alone = run(CHANCY, set=one)
    assert by_id(alone)[0] in whole
    np.testing.assert_array_equal(variables(run(CHANCY, set=one | {"generations": 150}))[:100], variables(alone))


def test_constants_and_terms_of_measures_leave_the_path_alone(run):
    spec = equations({"x": "0.9 * x + normal(0, 1)"}, 0, 500)
    measures = {"m": {"type": "passage", "when": "far"}, "all": "statistics"}
    watched = run(spec, set={"terms": {"far": "abs(x) > bound"}, "sweep.bound": [3, 5], "measures": measures})
    series = variables(run(spec))[:, 0]
    assert watched["m"].to_pylist() == [np.argmax(abs(series) > bound) + 1 for bound in (3, 5)]
    assert len(set(watched["run_id"].to_pylist())) == 2


def test_a_name_with_a_number_is_a_constant_whatever_else_it_could_be(run):
    constants = {
        "sigma": 2,
        "t": 3,
        "pi": 4,
        "size": 5,
        "noise": 6,
        "gamma": 7,
        "dispersal": 8,
        "degree": 9,
        "kernel": 10,
    }
    spec = equations({"x": " + ".join(f"{name} * 10^{index}" for index, name in enumerate(constants))}, 0, **constants)
    assert run(spec)["final"][0].as_py() == pytest.approx(sum(own * 10**i for i, own in enumerate(constants.values())))
    swept = run(spec, set={"sigma": [2, 3], "noise": [6, 7]})
    assert swept["run_id"][0] == run(spec)["run_id"][0] and np.ptp(swept["final"]) == pytest.approx(10_001)
    law = run(lone_patch("n * 0 + size + sin(pi * t / 2)", size=7, generations=2))
    assert (law["final"][0].as_py(), run(lone_patch("n * 0 + t", t=9))["final"][0].as_py()) == (8, 9)


def test_a_bad_argument_fails_its_run_alone_with_the_cause(run):
    rows = run(equations({"x": "x - d", "n": "poisson(x)"}, 3, 10, {"d": [0.1, 1]}))
    assert rows["status"].to_pylist() == ["ok", "failed"]
    assert (
        rows["message"][1].as_py() == "in generation 5, poisson in the equation of n got the mean -1, which is negative"
    )
    guarded = run(equations({"x": "x - 1", "n": "if(x > 0, binomial(x, 0.5) + normal(0, x), 0)"}, 3, 10))
    assert guarded["status"].to_pylist() == ["ok"]
    assert "n = 2.5" in run(equations({"n": "binomial(n, 0.5) > 0"}, 2.5))["message"][0].as_py()
    middle = run(equations({"x": "lag(x, k)"}, "poisson(k * (k - 2.5) + 1.25)", 5, {"k": [0, 1, 1.5, 3]}))
    assert middle["status"].to_pylist()[1:3] == ["failed"] * 2 and "the start of x" in middle["message"][1].as_py()
    assert "the lag of x must be a whole number" in middle["message"][2].as_py()


def test_a_network_and_a_landscape_from_files(run):
    Path("ponds.csv").write_text("name,x,y,area,quality\nmill pond,0,0,2,1.5\nditch,1,0,1,2\nlake,0,2,4,3\n")
    Path("links.csv").write_text("from,to,weight\nlake,ditch,3\nditch,mill pond,1\n")
    spec = equations(
        {"n": "r * n / (1 + n / area) + 0.01 * neighbours(n)", "m": "n"},
        {"n": "area", "m": 0},
        measures={"pond": {"type": "samples", "of": "n['mill pond']", "last": 1}},
        habitat={"r": "quality"},
        kernel={"m": "exp(-distance / reach)"},
        **{"landscape": "ponds.csv", "network": "links.csv", "dispersal": {"n": 0.3, "m": 1}, "reach": 2},
    )
    links, area = np.array([[0, 1, 0], [1, 0, 3], [0, 3, 0]]), np.array([2, 1, 4])
    near = np.exp(-np.array([[0, 1, 2], [1, 0, 5**0.5], [2, 5**0.5, 0]]) / 2)

    def step(past, t):
        n = past[-1][0]
        grown = np.array([1.5, 2, 3]) * n / (1 + n / area) + 0.01 * links @ n
        return [0.7 * grown + 0.3 * links @ (grown / links.sum(axis=0)), near @ (n / near.sum(axis=0))]

    expected, rows = iterate(step, [area, np.zeros(3)]), run(spec)
    np.testing.assert_allclose(variables(rows), expected, rtol=1e-12)
    assert rows["pond"][0].as_py() == pytest.approx([expected[-1, 0]])


def test_individuals_stay_whole_and_a_drawn_network_belongs_to_its_replicate(run):
    network = {"generator": "small-world", "patches": 12, "degree": 4, "rewiring": 0.3}
    spec = equations({"n": "n"}, 5, 40, {"dispersal": [0.2, 0.5]}, None, 5, network=network, individuals=True)
    counts = variables(rows := run(spec), 7)
    assert (counts == counts.round()).all() and set(counts.sum(axis=1)) == {60} and counts.std() > 1
    np.testing.assert_array_equal(variables(run(spec, set={"dispersal": [0.5], "replicates": 3}), 2), counts)
    assert "only a count can disperse" in run(spec, set={"initial": 0.5})["message"][0].as_py() and len(rows) == 10


def test_the_uniform_equilibrium_of_several_variables_and_its_waves(run):
    def modulus(written, **parameters):
        return run(equations(written, 1, 2, measures={"m": "stability"}, **parameters))["m"][0].as_py()

    # Nicholson and Bailey's pair spirals out at this rate, in any unit.
    pair = {"H": "2 * H * exp(-a * P)", "P": "H * (1 - exp(-a * P))"}
    assert [modulus(pair, a=a) for a in (1, 1e-6)] == pytest.approx([np.sqrt(2 * np.log(2))] * 2)
    assert modulus({"x": "1 - 1.4 * x^2 + y", "y": "0.3 * x"}) == pytest.approx(1.923739, abs=1e-6)
    assert modulus({"n": "n * exp(0.6 * (1 - lag(n, 1)))"}) == pytest.approx(np.sqrt(0.6))
    # Without its enemy, which cannot live, only the host's own slope is left.
    assert modulus({"H": "H * exp(1.8 * (1 - H) - P)", "P": "0.3 * H * P / (1 + P)"}) == pytest.approx(0.8)

    # The top of this chain cannot live, and the rest is stable, though the prey alone is not.
    chain = {"x": "x * exp(1 - x / 0.42 - y)", "y": "y * exp(0.5 * x - 0.2 - z)", "z": "z * exp(y - 0.1)"}
    pair_alone = [[1 - 0.4 / 0.42, -0.4], [0.5 * (1 - 0.4 / 0.42), 1]]
    assert modulus(chain) == pytest.approx(abs(np.linalg.eigvals(pair_alone)).max())
    # The winner of two competitors is the rarer at its own equilibrium.
    rivals = {"x": "x * exp(1 - x - 2 * y)", "y": "y * exp(1.2 * (1 - 0.1 * x - y / 0.8))"}
    assert modulus(rivals) == pytest.approx(np.exp(-0.6))
    # A variable that is no abundance may rest below zero.
    resting = 1 / 1.12
    signed = {"n": "n * exp(1 - n + 0.2 * z)", "z": "0.5 * z - 0.3 * n"}
    assert modulus(signed) == pytest.approx(abs(np.linalg.eigvals([[1 - resting, 0.2 * resting], [-0.3, 0.5]])).max())
    # One of eight wins.
    everyone = " + ".join(f"n{own}" for own in range(8))
    many = {f"n{own}": f"n{own} * exp({0.3 + own / 10} - ({everyone}))" for own in range(8)}
    assert modulus(many) == pytest.approx(np.exp(-0.1))

    crowded = {"u": "u * exp(0.5 * (1 - u - 0.4 * neighbours(u) - v))", "v": "0.5 * v + 0.2 * mean(u)"}
    u, spread = 1 / 2.2, twin.neighbour_matrix(RING, 2, 0.05)
    top = np.hstack([spread @ (np.eye(6) - 0.5 * u * (np.eye(6) + 0.4 * RING)), -0.5 * u * spread])
    whole = np.vstack([top, np.hstack([np.full((6, 6), 0.2 / 6), 0.5 * np.eye(6)])])
    assert modulus(crowded, patches=6, dispersal={"u": 0.05}) == pytest.approx(abs(np.linalg.eigvals(whole)).max())


def test_logarithms_to_other_bases(run):
    assert run(equations({"x": "log10(x) + log2(8)"}, 1000, 1))["final"].to_pylist() == pytest.approx([6])


def test_the_calm_between_disturbances_is_no_rest(run):
    struck = equations(
        {"n": "n * exp(0.5 * (1 - n)) * if(mod(t, 200) == 199, 0.5, 1)"}, 0.5, measures={"m": "attractor"}
    )
    rows = run(struck, set={"generations": [850, 990, 5190]})
    assert rows["m"].to_pylist() == [False] * 3


def test_an_absent_species_is_named_and_an_infinite_slope_gives_no_exponent(run):
    written = {"H": "H * exp(1.5 * (1 - H) - P^power)", "P": "2 * H * (1 - exp(-P^power))"}
    spec = equations(written, {"H": 0.5, "P": 0}, 500, {"power": [0.5, 1]}, {"m": "attractor", "top": "lyapunov"})
    root, plain = run(spec).sort_by("power").to_pylist()
    assert root["top"] is None and "a slope is infinite" in root["message"]
    assert plain["top"] == pytest.approx(np.log(2), abs=0.01) and "P is absent" in plain["message"]


@pytest.mark.parametrize("measures", [None, {"top": "lyapunov"}], ids=["plain", "exponent"])
@pytest.mark.parametrize(
    ("written", "start", "rates"),
    [
        ({"x": "r * x * (1 - x)"}, 0.3, np.linspace(0.2, 4.2, 41)),  # dies, is superstable, and escapes
        ({"x": "x * exp(r * (1 - x))"}, 0.3, np.linspace(2, 8, 45)),  # deep troughs, and underflow
        ({"x": "1 - r * x^2 + y + sin(t) / 99", "y": "0.3 * x"}, 0.1, np.linspace(1, 1.45, 37)),
        ({"x": "r * z * exp(-x - z)", "y": "0.8 * x", "z": "y * exp(-z) + 0.04 * z"}, 1, np.geomspace(0.5, 90, 70)),
    ],
)
def test_a_sprint_changes_no_bit(run, monkeypatch, written, start, rates, measures):
    from metasweep.engine import trajectories

    spec, sprinted, sprinting = (
        equations(written, start, 1001, {"r": rates}, measures),
        [],
        trajectories.advance_sprinting,
    )

    def counted(*arguments):
        sprinting(*arguments)
        sprinted.extend(arguments[3][:, 0, 0].tolist())

    expected = by_id(run(spec))
    monkeypatch.setattr(trajectories, "_SPRINT_AFTER", 0)
    monkeypatch.setattr(trajectories, "RECORD_BYTES", 50_000)
    monkeypatch.setattr(trajectories, "advance_sprinting", counted)
    assert by_id(run(spec)) == expected and any(sprinted)
