"""The examples as a new user meets them: listed, shown by a dry run, and checked by an editor."""

import json

import jsonschema
import pytest

from metasweep.spec.examples import FOLDER, by_theme, examples
from metasweep.spec.json_schema import json_schema
from metasweep.spec.overview import design_rows
from metasweep.spec.spec import load_spec
from tests.helpers import cli_rows, equations
from tests.test_promises import MAPS


def test_every_example_is_listed_once_under_a_theme():
    rows = cli_rows("init")
    assert rows == by_theme() and rows[0]["example"] == "quickstart"
    assert sorted(row["example"] for row in rows) == list(examples())
    assert "others" not in {row["theme"] for row in rows}


def test_every_map_names_its_origin():
    for path in FOLDER.glob("*.yaml"):
        lines = path.read_text("utf-8").splitlines()
        assert "model: map" not in lines or lines[1].startswith("# The model: "), path.name


def shown(spec):
    return {row["name"]: row["value"] for row in design_rows(load_spec(spec).resolved, 1)}


def test_a_dry_run_gives_each_formula_a_row():
    expected = {
        "equations.P": "H * (1 - exp(-P))",
        "initial.H": "K / 2",
        "habitat.K": "uniform(4, 8)",
        "noise.weather": "sd 0.2, autocorrelation 0.6, synchrony 0.5",
        "dispersal.P": "0.8",
        "kernel.H": "normal",
    }
    assert shown(MAPS["noisy grid"]).items() >= expected.items()
    assert shown(FOLDER / "host-parasitoid-grid.yaml")["terms.escaped"] == "exp(-a * P)"
    assert shown(FOLDER / "henon.yaml")["initial"] == "uniform [0, 0.1]"
    assert "equations {N: poisson(expected)}" in shown(FOLDER / "demographic-noise.yaml")["births"]


@pytest.fixture(scope="module")
def validator():
    return jsonschema.Draft202012Validator(json.loads(json.dumps(json_schema())))


def one(sweep=None, measures=None, initial=1, **parameters):
    return equations({"x": "x / 2 + c"}, initial, 30, sweep, measures, **{"c": 1, "patches": 2} | parameters)


FORMS = MAPS | {
    "a list": one(initial=[1, 2]),
    "rows": one(initial={"x": [[1, 2]]}, habitat={"c": [[1, 2]]}, c=None),
    "bounds in constants": one(initial={"uniform": [0, "c"]}),
    "a drawn constant": one(c={"uniform": [0, 1]}),
    "a drawn share": one(dispersal={"uniform": [0, 1]}),
    "a range of shares": one({"dispersal": {"from": 0, "to": 1, "count": 3}}),
    "swept formulas": equations({"x": "y"}, 1, sweep={"equations.y": ["x + c", "x * c"], "initial": ["c", 2]}, c=1),
    "swept equations": one({"equations": [{"x": "x + c"}, {"x": "c", "y": "x"}]}),
    "swept noise": one({"noise.c.sd": [0, 1]}, noise={"c": {"synchrony": 0.5}}, c=None),
    "a constant named as a parameter": equations({"x": "noise * x + boundary"}, 1, noise=0.5, boundary=2),
    "such a constant, swept": equations({"x": "noise * x"}, 1, sweep={"noise": [0.1, 0.5]}),
    "measures": one(None, {"a": {"type": "passage", "when": "x > 1"}, "b": {"type": "statistics", "of": "sd(x)"}}),
}


@pytest.mark.parametrize("name", FORMS)
def test_the_schema_knows_every_form_of_a_map(validator, name):
    assert load_spec(FORMS[name]).runs > 0
    validator.validate(FORMS[name])


@pytest.mark.parametrize(
    "spec",
    [
        one(noise={"e": {"deviation": 1}}),
        one(terms=["x"]),
        one(boundary="open"),
        one(patches=0),
        one(network={"generator": "lattice"}),
        one(None, {"m": "passage"}),
        one(None, {"m": {"type": "passage"}}),
    ],
)
def test_the_schema_refuses_what_a_map_does(validator, spec):
    assert not validator.is_valid(spec)
