import json
import resource
from contextlib import suppress
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from metasweep import InputError
from metasweep.plugins.loading import load_plugins
from metasweep.spec.examples import FOLDER
from metasweep.spec.json_schema import json_schema
from metasweep.spec.overrides import parse_override
from metasweep.spec.runs import stream_runs
from metasweep.spec.spec import load_spec
from metasweep.spec.yaml_reader import read_yaml

CLEAN = """\
# Café
model: lattice
replicates: 10
parameters:
  growth: ricker
  r: 0.001
  patches: 10
  generations: 10000
  initial: {uniform: [0, 4]}
sweep:
  kernel: [laplace]
  sigma: [1, 2.5]
measures:
  shift: {type: variance-ratio, half_window: 100}
"""


def loaded(text, encoding="utf-8", **overrides):
    Path("spec.yaml").write_bytes(text.encode(encoding, "surrogatepass"))
    return load_spec("spec.yaml", overrides)


def rows_of(spec):
    return [row for runs in stream_runs(spec) for row in runs.rows.to_pylist()]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline):
    assert rows_of(loaded(CLEAN.replace("\n", newline), encoding)) == rows_of(loaded(CLEAN))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("0.001", "1e-3"),
        ("0.001", "'0.001'"),
        ("10000", "1e4"),
        ("10000", "10_000"),
        ("10000", "1.0e4"),
        ("patches: 10", "patches: 010"),
        ("[laplace]", "Laplace"),
        ("ricker", "RICKER"),
        ("variance-ratio", "Variance_Ratio"),
        ("[1, 2.5]", "[2.50,1.0]"),
        ("[1, 2.5]", "{from: 1, to: 2.5, count: 2}"),
        ("[0, 4]", "[0,4]"),
        ("  r: 0.001\n", "  <<: [&law {r: 0.001, patches: 3}, *law]\n  normalize: no\n"),
        ("parameters:\n", "x-shared: &chain {r: 5}\nanalysis:\nparameters:\n  <<: *chain\n"),
    ],
)
def test_spellings_of_the_same_spec(clean, typed):
    assert rows_of(loaded(CLEAN.replace(clean, typed))) == rows_of(loaded(CLEAN))


def test_levels_named_like_truth_values_stay_text():
    spec = loaded(
        CLEAN.replace("sigma: [1, 2.5]", "wind: {levels: {no: {sigma: 1}, off: {sigma: 2}, 1.50: {sigma: 3}}}")
    )
    assert [row["wind"] for row in rows_of(spec)[::10]] == ["no", "off", "1.50"]


@pytest.mark.parametrize(
    ("clean", "typed", "line", "cause"),
    [
        ("  r: 0.001", "  r: 0.001\n  r: 2", 7, "'r' is given twice; it is also on line 6"),
        ("  patches", "\tpatches", 7, "tab"),
        ("0.001", "4,8", 6, "decimal point"),
        ("[1, 2.5]", "[0,5, 1,5]", 12, "decimal comma"),
        ("[1, 2.5]", "[0,05]", 12, "decimal comma"),
        ("[1, 2.5]", "{from: 0,5, to: 3, step: 1}", 12, "decimal comma"),
        ("[1, 2.5]", "\n    - 1\n    - 2,5", 14, "decimal point"),
        ("[1, 2.5]", "{from: 1, to: 3, step: 0}", 12, "must not be zero"),
        ("[1, 2.5]", "{from: 1, to: 3, step: -1}", 12, "wrong sign"),
        ("[1, 2.5]", "{from: 1, to: 3, stpe: 1}", 12, "Did you mean 'step'"),
        ("[1, 2.5]", "[]", 12, "empty"),
        ("[1, 2.5]", "[1, 2, 1.0]", 12, "1.0 is repeated"),
        ("[laplace]", "[laplace, Laplace]", 11, "repeated"),
        ("[1, 2.5]", "[1, 0]", 12, "greater than 0"),
        ("[1, 2.5]", "{uniform: [-1, 1]}", 12, "greater than 0"),
        ("[1, 2.5]", "[1, .nan]", 12, "number"),
        ("[1, 2.5]", "[1, true]", 12, "not true or false"),
        ("[1, 2.5]", "[1, 2", 13, "not valid YAML"),
        ("  sigma:", "  r: [1]\n  sigma:", 12, "'r' is both fixed and swept; see also spec.yaml, line 6"),
        ("  sigma:", "  sigam:", 12, "Did you mean 'sigma'"),
        ("  sigma:", "  dispersal: [0.1, 0.2]\n  sigma:", 12, "no effect"),
        ("  sigma:", "  status: {levels: {a: {}}}\n  sigma:", 12, "collides"),
        ("  sigma:", "  zip: {noise: [0, 1], competition: [1]}\n  sigma:", 12, "noise has 2, competition has 1"),
        ("  shift:", "  mean:", 14, "'mean' collides"),
        ("  shift:", "  sigma:", 14, "'sigma' collides"),
        ("replicates", "replicate", 3, "Did you mean 'replicates'"),
        ("replicates: 10", "replicates: 2.5", 3, "integer"),
        ("replicates: 10", "name: ../up", 3, "slash"),
        ("replicates: 10", "exclude: {kernal: normal}", 3, "Did you mean 'kernel'"),
        ("replicates: 10", "exclude: {kernel: laplace}", 3, "every run"),
        ("replicates: 10", "analysis: {responses: shfit}", 3, "Did you mean 'shift'"),
        ("replicates: 10", "seed: !!python/object/apply:os.getpid []", 3, "tag"),
        ("model: lattice", "model: os:system", 2, "Valid: lattice, coastline"),
        ("[laplace]", "[cauchy]", 11, "Valid: normal, laplace, neighbours"),
        ("ricker", "rikker", 5, "Did you mean 'ricker'"),
        ("ricker", "n * exp(r * (1 - n / K))", 5, "unknown symbol 'K'"),
        ("ricker", "n * sigma * r", 5, "another name"),
        ("  r: 0.001\n", "", 5, "needs the parameter 'r'"),
        ("  r: 0.001", "  r: [1, 2]", 6, "move it under sweep"),
        ("  r: 0.001", "  r: 1\n  boundry: periodic", 7, "Did you mean 'boundary'"),
        ("  r: 0.001", "  r: 1\n  colour: 3", 7, "unknown parameter 'colour'"),
        ("  r: 0.001", "  r: 1\n  rows: 3", 8, "not both"),
        ("  r: 0.001", "  r: 1\n  dispersal: 1.5", 7, "less than or equal to 1"),
        ("  r: 0.001", "  r: 1\n  competition: -1", 7, "greater than or equal to 0"),
        ("  r: 0.001", "  r: 1\n  noise: -1", 7, "greater than or equal to 0"),
        ("  generations: 10000\n", "", 4, "generations: is required"),
        ("{uniform: [0, 4]}", "[1, 2]", 9, "2 values, but there are 10 patches"),
        ("{uniform: [0, 4]}", "{unifrom: [0, 4]}", 9, "Did you mean 'uniform'"),
        ("half_window: 100", "half_window: 5001", 14, "needs 10,002 generations"),
        ("half_window", "halfwindow", 14, "Did you mean 'half_window'"),
        ("variance-ratio, half_window: 100", "lyapunov, exponents: 11", 14, "at most 10"),
        ("variance-ratio, half_window: 100", "lyapunov, burn_in: 10000", 14, "burn-in"),
        ("variance-ratio, half_window: 100", "samples, of: 11", 14, "from 1 to 10"),
        ("[1, 2.5]", "{from: 1, to: 1e9, step: 1e-9}", 12, "2,000,000 values"),
        ("[1, 2.5]", "{from: 1, to: 2, count: 1e6, scale: log}", 12, "100,000 values"),
        (
            "  initial: {uniform: [0, 4]}\nsweep:",
            "sweep:\n  initial: [{uniform: [0, 2]}, {uniform: [0, 2], empty: 0}]",
            10,
            "mean the same",
        ),
        ("replicates: 10", "replicates: 1e9", 10, "the limit is 100,000,000"),
        ("  sigma:", "  noise_seed: {from: 1, to: 1e6, step: 1}\n  sigma:", 12, "20,000 combinations"),
        ("patches: 10", "patches: 1e12", 4, "GB"),
        ("generations: 10000", "generations: 1e9", 4, "GB"),
        ("0.001", "[" * 50 + "]" * 50, 6, "30 levels"),
        ("replicates: 10", "seed: &a [*a]", 3, "anchor"),
    ],
)
def test_refusals_name_the_file_the_line_and_the_cause(clean, typed, line, cause):
    with pytest.raises(InputError) as refusal:
        loaded(CLEAN.replace(clean, typed))
    assert str(refusal.value).startswith(f"spec.yaml, line {line}: ") and cause in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("# only this\n", "is empty"),
        ("- 1", "not a mapping"),
        ("#" * 2**21, "limit of 1 MB"),
        (
            "model: coastline\nparameters: {growth: n, D: 1, quadrature: simpson, nodes: 100, "
            "initial: 1, generations: 1}",
            "odd",
        ),
        ("model: levins\nparameters: {colonization: 1, extinction: 1}\nmeasures: {m: lyapunov}", "are known"),
        (CLEAN.replace("r: 0.001", "r: 1\n  boundary: reflecting") + "  m: stability", "periodic lattice"),
        ("a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}, *a{i}]\n" for i in range(25)), "alias"),
    ],
    ids=range(8),
)
def test_whole_files_that_are_refused(text, cause):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    with pytest.raises(InputError, match=cause):
        loaded(text)
    assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss < before + 300_000


def test_overrides():
    texts = "replicates=2", "sigma=3", "r=[1, 2]", "shift.threshold=4", "initial.empty=0.5", "boundary=Reflecting"
    spec = loaded(CLEAN, **dict(map(parse_override, texts)))
    assert [(row["r"], row["sigma"], row["boundary"]) for row in rows_of(spec)[::2]] == [
        (1, 3, "reflecting"),
        (2, 3, "reflecting"),
    ]
    assert spec.measures["shift"].threshold == 4 and spec.cells[0].parameters.initial.empty == 0.5
    assert sorted(map(str, rows_of(load_spec(spec.resolved)))) == sorted(map(str, rows_of(spec)))
    with pytest.raises(InputError, match=r"^--set sigma: .*greater than 0"):
        loaded(CLEAN, sigma=-1)


PIECES = [
    *"[]{}:,-&*!|>#'\"\t\n. ",
    "null",
    "levels",
    "zip",
    "sobol",
    "exclude",
    "uniform",
    "from",
    "<<",
    "1e400",
    "-1",
    "0",
    "\x00",
]
JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 12)
    | st.floats()
    | st.sampled_from(["normal", "total", "n", "", "a.b"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(
                ["from", "to", "step", "count", "uniform", "levels", "sigma", "type", "parameters", "noise"]
            ),
            inner,
            max_size=3,
        )
    ),
    max_leaves=8,
)
KEYS = [
    "name",
    "model",
    "seed",
    "parameters",
    "sweep",
    "measures",
    "exclude",
    "analysis",
    "analysis.factors",
    "growth",
    "initial",
]
KEYS += [
    "patches",
    "sigma",
    "kernel",
    "shift",
    "shift.type",
    "sweep.zip",
    "sweep.sobol",
    "sweep.exclude",
    "sweep.x",
    "sweep.initial.empty",
]


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 6), st.sampled_from(PIECES) | st.text(max_size=4)),
        max_size=4,
    )
)
def test_any_text_is_a_spec_or_a_refusal(edits):
    text = CLEAN
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    with suppress(InputError):
        assert loaded(text).runs > 0


@settings(max_examples=800)
@given(st.dictionaries(st.sampled_from(KEYS), JSON, max_size=2))
def test_any_values_give_a_spec_or_a_refusal(changes):
    with suppress(InputError):
        spec = load_spec(yaml.safe_load(CLEAN), changes)
        assert len(rows_of(spec)) == spec.runs


def test_every_example_is_valid_and_fits_the_json_schema():
    load_plugins(FOLDER.glob("*.py"))
    schema = json.loads(json.dumps(json_schema()))
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in FOLDER.glob("*.yaml"):
        assert load_spec(path).runs > 0
        validator.validate(read_yaml(path).data)
    for clean, wrong in (
        ("replicates", "replicate"),
        ("[laplace]", "[cauchy]"),
        ("half_window", "half"),
        ("patches: 10", "patches: 0"),
    ):
        assert not validator.is_valid(yaml.safe_load(CLEAN.replace(clean, wrong)))
