import re
from pathlib import Path

import pytest

from metasweep import InputError
from metasweep.spec.overrides import parse_override
from metasweep.spec.spec import load_spec
from tests.helpers import cli

SPEC = """\
model: lattice
replicates: 2
parameters:
  growth: n * exp(rate * (1 - n))
  rate: 3
  patches: 10
  generations: 1000
  initial: {uniform: [0, 4]}
sweep:
  kernel: [normal]
  sigma: [1, 2]
measures:
  shift: {type: variance-ratio, half_window: 100}
"""


def loaded(*flags, text=SPEC):
    Path("spec.yaml").write_text(text)
    return load_spec("spec.yaml", dict(map(parse_override, flags)))


def refusal(*flags, text=SPEC):
    with pytest.raises(InputError) as caught:
        loaded(*flags, text=text)
    return str(caught.value)


def test_the_command_suggests_replicates():
    Path("spec.yaml").write_text(SPEC)
    said = cli("run", "spec.yaml", "--set", "replicate=3", status=2).stderr
    assert said.startswith("error: --set replicate: ")
    assert said.endswith("Did you mean 'replicates'?\n")


@pytest.mark.parametrize(
    ("flag", "meant"),
    [
        ("reps=3", "replicates"),
        ("replicate=null", "replicates"),
        ("Seed=2", "seed"),
        ("gens=500", "generations"),
        ("sigm=3", "sigma"),
        ("kernal=laplace", "kernel"),
        ("rat=2", "rate"),
        ("threshold=5", "shift.threshold"),
        ("shfit.threshold=5", "shift.threshold"),
    ],
)
def test_a_near_miss_of_any_key_though_a_formula_could_name_it(flag, meant):
    assert f"Did you mean '{meant}'?" in refusal(flag)


def test_a_name_like_no_key_gets_the_valid_ones():
    assert "unknown parameter 'humidity'. Valid: growth, " in refusal("humidity=1,2")
    assert "brackets" not in refusal("humidity=1,2")


def test_a_formula_may_use_a_name_that_is_near_a_key():
    assert loaded("seeds=4", text=SPEC.replace("rate", "seeds")).runs == 4


def test_a_key_in_the_wrong_section_is_shown_its_place():
    said = refusal(text=SPEC.replace("  rate: 3", "  rate: 3\n  replicate: 3"))
    assert said.startswith("spec.yaml, line 6: ")
    assert said.endswith("Did you mean 'replicates', at the top level of the spec?")


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("[1, 2]", "0.5, 3, 9", "`sigma: [0.5, 3, 9]`"),
        ("[1, 2]", "0.5 3 9", "`sigma: [0.5, 3, 9]`"),
        ("[normal]", "normal, laplace", "`kernel: [normal, laplace]`"),
        ("rate: 3", "rate: 2, 3", "`rate: [2, 3]`, under sweep to try each"),
        ("[0, 4]", "0, 4", "`key: [0, 4]`"),
    ],
)
def test_values_without_brackets(old, new, advice):
    said = refusal(text=SPEC.replace(old, new))
    assert said.endswith(f"brackets: {advice}")
    assert "Did you mean" not in said


@pytest.mark.parametrize(("flag", "runs"), [("sigma=0.5,3,9", 6), ("rate=2, 3", 8), ("kernel=normal,laplace", 8)])
def test_the_flag_that_is_suggested_works(flag, runs):
    (suggested,) = re.findall(r'use brackets: --set "(.*)"$', refusal(flag))
    assert loaded(suggested).runs == runs


@pytest.mark.parametrize("flag", ["replicates=1,2", "shift.threshold=5,6", "sigma=0,5; 1,5", "growth=min(n, 2"])
def test_no_brackets_where_they_would_not_help(flag):
    assert "use brackets" not in refusal(flag)
