"""One message names the equation, its line and the cause, before anything runs."""

import re
from pathlib import Path

import pytest

from metasweep import InputError
from metasweep.spec.spec import load_spec
from tests.helpers import cli

SPEC = """model: map
parameters:
  equations:
    H: growth * H * escaped
    P: H * (1 - escaped)
  terms:
    escaped: exp(-a * P)
  growth: 2
  a: 1
  initial: {H: 1, P: 0.5}
  patches: 5
  dispersal: {H: mu, P: 0.89}
  generations: 20
sweep:
  mu: [0.2, 1]
measures:
  collapse: {type: passage, when: H < 1e-6}
"""


def edited(old, new):
    assert old in SPEC
    Path("spec.yaml").write_text(SPEC.replace(old, new, 1))
    return "spec.yaml"


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("H * escaped", "H * escapd", 4, "equations.H: unknown symbol 'escapd'. Did you mean 'escaped'?"),
        ("growth * H", "grwth * H", 4, "unknown symbol 'grwth'. Did you mean 'growth'?"),
        ("exp(-a * P)", "exp(-a * x)\n    x: P + escaped", 7, "depend on each other: escaped → x → escaped"),
        ("{H: 1, P: 0.5}", "{H: 1}", 10, "the variable P has no start"),
        ("{H: 1, P: 0.5}", "{H: P, P: H}", 10, "depend on each other at the start"),
        ("{H: 1, P: 0.5}", "{H: [1, 2], P: 0}", 10, "has 2 values, but there are 5 patches"),
        ("{H: 1, P: 0.5}", "{H: {uniform: [a, 0]}, P: 0}", 10, "the lower bound first"),
        ("{H: 1, P: 0.5}", "{H: uniform(0, 1), P: 0}", 10, "cut the formula 'uniform(0' at a comma"),
        ("  a: 1", "  a: 1\n  P: 2", 5, "'P' is both a variable and a constant"),
        ("    P: H", "    total: H\n    P: H", 5, "'total' collides with a column"),
        ("    P: H", "    P': H\n    P: H", 5, "write the variable alone"),
        ("exp(-a * P)\n", "exp(-a * P * status)\n  status: 1\n", 8, "'status' collides with a column"),
        ("exp(-a * P)", "exp(-a * P * generations)", 13, "both a parameter of these runs and a name in a formula"),
        ("[0.2, 1]", "[0.2, 1.2]", 12, "the dispersal of H must be a share, from 0 to 1, not 1.2"),
        ("H: mu,", "H: mu * P,", 12, "must be a number or a formula in constants, without P"),
        ("H: mu,", "h: mu,", 12, "unknown variable 'h'"),
        ("  patches: 5\n", "", 11, "needs space to move in"),
        ("dispersal: {H: mu, P: 0.89}", "kernel: global", 12, "needs a dispersal"),
        ("  patches: 5", "  patches: 5\n  kernel: normal", 12, "needs the parameter 'sigma'"),
        ("  patches: 5", "  patches: 5\n  kernel: gausian", 12, "unknown kernel 'gausian'"),
        ("H * escaped", "lag(H, 1001) * escaped", 4, "the lag of H must be a whole number from 0 to 1,000"),
        ("H * escaped", "H[t - 1] * escaped", 4, "For the past, write lag(x, 1)"),
        ("H * escaped", "lag(H) * escaped", 4, "For the past"),
        ("growth: 2", "growth: [1, 2, 3, 4, 5]", 8, "for one in each patch, under habitat"),
        ("H * escaped", "lag(escaped, 1)", 4, "lag takes a variable"),
        ("H * escaped", "lag(H, P)", 4, "a formula in constants"),
        ("growth * H * escaped", "[H * escaped]", 4, "put it in quotes"),
        ("H * escaped", "", 4, "cannot read"),
        ("  a: 1", "  a: 1\n  noise: {e: {sd: 1, synchrony: 2}}", 10, "the synchrony of e must be from 0 to 1"),
        ("H < 1e-6", "H[2] < 1", 17, "put it in quotes"),
        ("H < 1e-6", "min(H, P) < 1", 17, "put it in quotes"),
        ("H < 1e-6", "'H[6] < 1'", 17, "there is no patch 6"),
        ("H < 1e-6", "H", 17, "is no condition"),
        ("H < 1e-6", "Q < 1", 17, "measures.collapse.when: unknown symbol 'Q'"),
        ("H < 1e-6", "poisson(H) < 1", 17, "make the draw a term"),
    ],
)
def test_refusals(old, new, line, cause):
    with pytest.raises(InputError, match=f"line {line}\\b.*{re.escape(cause)}"):
        load_spec(edited(old, new))


@pytest.mark.parametrize(
    ("formula", "cause"),
    [("poisson(H * escaped)", "poisson"), ("round(H * escaped)", "round"), ("H * escaped * binomial(1, 0.5)", None)],
)
def test_exponents_are_refused_where_a_count_depends_on_the_state(formula, cause):
    spec = edited("H * escaped", formula)
    if cause is None:
        assert load_spec(spec, {"measures.top": "lyapunov"}).runs == 2
        return
    with pytest.raises(InputError, match=f"needs derivatives.*through {cause}"):
        load_spec(spec, {"measures.top": "lyapunov"})


def test_what_is_probably_not_meant_gets_a_warning():
    errors = cli("run", edited("  a: 1", "  a: 1\n  boundery: 3\n  spare: 1"), "--dry-run").stderr
    assert "no formula uses this constant. Did you mean 'boundary'?" in errors and errors.count("no formula") == 2
    assert "hides local extinction" in load_spec(edited("H * (1 - escaped)", "poisson(H)")).warnings[0]
    assert "Did you mean 'replicates'" in cli("run", "spec.yaml", "--set", "replicate=3", status=2).stderr


def test_limits_are_refused_quickly():
    many = {f"x{index}": 1 for index in range(201)}
    with pytest.raises(InputError, match="from 1 to 200"):
        load_spec({"model": "map", "parameters": {"equations": many, "initial": 0, "generations": 1}})
    with pytest.raises(InputError, match="nested 5 deep"):
        load_spec(edited("H * escaped", "sd(" * 40 + "H" + ")" * 40))


def test_a_kernels_name_is_no_formula():
    load_spec(edited("  patches: 5", "  rows: 4\n  columns: 4\n  neighbours: 8\n  kernel: {H: neighbours, P: global}"))


def test_a_swept_lag_is_checked_at_its_shortest():
    text = SPEC.replace("H * escaped", "lag(H, k) * escaped").replace("sweep:", "sweep:\n  k: [0, 9]")
    Path("spec.yaml").write_text(text + "  top: {type: lyapunov, exponents: 11}\n")
    with pytest.raises(InputError, match="at most 10"):
        load_spec("spec.yaml")


@pytest.mark.parametrize("place", ["'H[1]'", "1"])
def test_a_number_is_not_taken_for_another_patchs_name(place):
    Path("links.csv").write_text("from,to\n0,1\n1,7\n")
    text = SPEC.replace("patches: 5", "network: links.csv") + "  one: {type: statistics, of: %s}\n"
    Path("spec.yaml").write_text(text % place)
    with pytest.raises(InputError, match=r'line 18.*named 1 is number 2.*H\["1"\]'):
        load_spec("spec.yaml")
    Path("spec.yaml").write_text(text % """'H["1"]'""")
    load_spec("spec.yaml")
