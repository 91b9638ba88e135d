"""What users rely on from one release to the next: the bits of a run, and the format of a folder."""

import hashlib
import json
import shutil
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import metasweep
from metasweep.kernels.target import CPU, FEATURES
from metasweep.version import DEFINITIONS_VERSION, NUMERICS_VERSION
from tests.helpers import ROOT, by_id, cli, cli_rows, equations, lattice, save, spec_of, states, stored, variables
from tests.measures.test_dynamics import COMPETING, EVERY

GRID = {"patches": None, "rows": 3, "columns": 4}
COAST = {"growth": "ricker", "r": 4, "D": 300, "initial": {"uniform": [0, 2]}, "generations": 200}
PINNED = {
    "normal ring": lattice(patches=23, sigma=9),
    "laplace chain": lattice(kernel="laplace", boundary="dissipative", initial={"uniform": [0, 4], "empty": 0.3}),
    "reflecting grid": lattice(**GRID, kernel="laplace", boundary="reflecting", normalize=True),
    "noisy neighbours": lattice(**COMPETING, **GRID, neighbours=8, competition=0.5, noise=0.05),
    "drawn formula": lattice(growth="n * exp(r - sqrt(n) - log(1 + n))", r={"uniform": [4, 5]}, seed=7),
    "gauss coast": spec_of("coastline", COAST),
    "simpson coast": spec_of("coastline", COAST | {"quadrature": "simpson"}),
}
MAPS = {
    "functions": equations(
        {
            "x": "sin(3 * x) + cos(2 * pi * t / 7) * tanh(y) + expm1(-abs(x)) * log1p(y^2)",
            "y": "if(0 < x <= 1 and not y == 2 or t >= 90, sqrt(1 + abs(x)), log(2 + exp(y))) - steps",
        },
        {"x": {"uniform": [0, 1]}, "y": -0.5},
        100,
        terms={"steps": "mod(x, 0.3) + floor(3 * y) / 7 - round(5 * x) / 9 + min(x, y) / max(2, pow(1.5, x), y != 0)"},
    ),
    "lags and sums": equations(
        {"n": "n * exp(r * (1 - lag(n, k) / 2 - mean(n) / 2)) + (neighbours(n) - degree * n) / 50 + spread"},
        "patch / patches",
        100,
        terms={"spread": "(sd(n) + max(n) - min(n) + n[2]) / (100 + sum(n))"},
        patches=7,
        boundary="reflecting",
        r=1.9,
        k=3,
    ),
    "noisy grid": equations(
        {"H": "2 * H * exp(weather - P - H / K)", "P": "H * (1 - exp(-P))"},
        {"H": "K / 2", "P": "if(row == 2 and column > 1, 0.5, 0)"},
        100,
        habitat={"K": "uniform(4, 8)"},
        noise={"weather": {"sd": 0.2, "autocorrelation": 0.6, "synchrony": 0.5}},
        rows=3,
        columns=4,
        neighbours=8,
        boundary="absorbing",
        dispersal={"H": 0.2, "P": 0.8},
        kernel={"H": "normal"},
        sigma=0.7,
    ),
    "draws": equations(
        {
            "young": "poisson(3 * old * exp(-old / 200)) + negative_binomial(4, 2) + poisson(0.5)",
            "old": "binomial(young, 0.6) + binomial(5, 0.3)",
            "food": "0.5 * food + gamma(0.7, 2) + gamma(9, 1) + normal(0, 1) * uniform(1, 2)",
        },
        {"young": "poisson(20)", "old": 10, "food": {"uniform": [0, 1], "empty": 0.4}},
        100,
        patches=5,
    ),
    "individuals on a drawn network": equations(
        {"N": "poisson(N * exp(1.5 * (1 - N / K) + weather))"},
        20,
        100,
        habitat={"K": {"uniform": [20, 400]}},
        noise={"weather": {"sd": 0.2, "autocorrelation": 0.3, "synchrony": 0.5}},
        network={"generator": "small-world", "patches": 12, "degree": 4, "rewiring": 0.3},
        dispersal=0.3,
        individuals=True,
    ),
    "formula kernel": equations(
        {"n": "3.9 * n * (1 - n)", "seeds": "n + seeds / 2"},
        {"n": "if(patch == 1, 0.4, 0)", "seeds": 0},
        100,
        patches=23,
        dispersal={"n": 0.4, "seeds": 0.1},
        kernel={"n": "exp(-sqrt(distance / reach))", "seeds": "global"},
        reach=0.5,
    ),
}
# Each run's id, and the SHA-256 of its states. The twin shows them to be right; these show them to be unchanged.
# If one has to change, raise NUMERICS_VERSION and add a set.
DIGESTS = {
    1: {
        "normal ring": ("s4z09f02p1e9t", "e28a6b0b161c90a4"),
        "laplace chain": ("qx3wa4cp74n7k", "02c9e0b0afd4a882"),
        "reflecting grid": ("sknhwc3h7rmqx", "350425951dc1f0a8"),
        "noisy neighbours": ("mbd3zqnkjsavn", "103308de4ef3ecb9"),
        "drawn formula": ("rkayjjchbbtqy", "f375bcd10a68bc4b"),
        "gauss coast": ("d2s4vgmp3ay8s", "4098cf92ab5c4c3d"),
        "simpson coast": ("d06p7jgsddnwk", "164ad978082bfd08"),
        "functions": ("gs6neyt2fx6y6", "a276ee1f420297d4"),
        "lags and sums": ("jsv41mga23jbc", "3b5a507e302041ed"),
        "noisy grid": ("az6qd4xrk8brn", "4bb06711248ee1af"),
        "draws": ("e25v0qxacw13j", "79a269094d899fbc"),
        "individuals on a drawn network": ("avb0ksdy0yqrg", "015218c90c309eee"),
        "formula kernel": ("s7k8m0r3panhz", "c39907d5eb2aaeee"),
    }
}


def digest(rows, series=states):
    return rows["run_id"][0].as_py(), hashlib.sha256(series(rows).astype("<f8").tobytes()).hexdigest()[:16]


@pytest.mark.parametrize("name", PINNED)
def test_trajectories_keep_their_bits(run, name):
    assert digest(run(PINNED[name])) == DIGESTS[NUMERICS_VERSION][name]


@pytest.mark.parametrize("name", MAPS)
def test_maps_keep_their_bits(run, name):
    rows = run(MAPS[name])
    assert rows["status"].to_pylist() == ["ok"]
    assert digest(rows, variables) == DIGESTS[NUMERICS_VERSION][name]


def test_a_row_is_the_same_alone_in_a_reordered_spec_and_on_two_cores(run):
    sweep = {"kernel": ["normal", "laplace"], "sigma": {"from": 0.1, "to": 9.1, "step": 1}, "patches": [10, 23]}
    whole = by_id(run(lattice(sweep, EVERY, 3)))
    assert by_id(run(lattice(dict(reversed(sweep.items())) | {"patches": [23, 10]}, EVERY, 3), jobs=2)) == whole
    for kernel, sigma in ("normal", 0.1), ("normal", 9.1), ("laplace", 4.1):
        assert by_id(run(lattice(None, EVERY, kernel=kernel, sigma=sigma, patches=23)))[0] in whole


@pytest.mark.parametrize(
    "spec", [lattice(noise=0.01, competition=0.01), spec_of("coastline", COAST)], ids=["chain", "coast"]
)
def test_no_measure_depends_on_a_runs_place_in_its_batch(run, monkeypatch, spec):
    measures = EVERY | {
        "from_the_start": {"type": "lyapunov"},
        "remembered": {"type": "chaos-lifetime", "estimator": "cumulative", "hold": 20},
    }
    measures["colour"] = measures["colour"] | {"of": 1}
    if spec["model"] == "coastline":
        del measures["growth_of_waves"]
    for chosen in measures, {name: measures[name] for name in ("remembered", "settled")}:
        many = spec | {"measures": chosen, "replicates": 37}
        together = by_id(run(many))
        with monkeypatch.context() as patch:
            patch.setattr("metasweep.models.maps.model.MapModel.lanes", lambda _: 1)
            patch.setattr("metasweep.sweep.batching._SECONDS", 0)
            assert by_id(run(many)) == together


def without_avx512():
    features = ",".join(
        f"-{own[1:]}" if own[1:].startswith(("avx512", "avx10", "evex")) else own for own in FEATURES.split(",")
    )
    return {"NUMBA_CPU_NAME": "haswell" if "+avx512f" in FEATURES else CPU, "NUMBA_CPU_FEATURES": features}


@pytest.mark.parametrize("target", [{"NUMBA_CPU_NAME": "generic"}, without_avx512()], ids=["generic", "no AVX-512"])
def test_every_row_has_the_same_bits_on_another_cpu(run, target):
    from numpy._core._multiarray_umath import __cpu_dispatch__

    narrow = target | {
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA4",
    }
    sweep = {
        "kernel": ["normal", "laplace", "neighbours"],
        "sigma": {"from": 0.01, "to": 30, "count": 3, "scale": "log"},
    }
    chain = lattice(
        sweep | {"noise": [0, 0.1]}, EVERY, 2, dispersal=0.1, competition=0.01, normalize=True, b={"uniform": [4, 30]}
    )
    coast = spec_of(
        "coastline",
        COAST,
        {"D": [100, 900]},
        {"m": {"type": "lyapunov", "exponents": 2}, "x": {"type": "samples", "of": 0.5}},
    )
    watching = {
        "low": {"type": "passage", "when": "min(N) < 15"},
        "spread": {"type": "statistics", "of": "sd(log1p(N))"},
        "in_step": {"type": "synchrony"},
    }
    network = MAPS["individuals on a drawn network"] | {"measures": watching, "replicates": 3}
    for name, spec in {"chain": chain, "coast": coast, "network": network}.items():
        cli("run", save(spec), "--out", name, **narrow)
        assert sorted(map(json.dumps, stored(name))) == sorted(map(json.dumps, run(spec).to_pylist()))


@pytest.mark.parametrize("source", sorted(ROOT.glob("tests/format-*")), ids=lambda path: path.name)
def test_every_command_works_on_a_stored_folder_of_each_format(source):
    shutil.copytree(source, ".", dirs_exist_ok=True)
    rows, manifest = stored("folder"), json.loads(Path("folder/manifest.json").read_text())
    assert source.name == f"format-{manifest['format_version']}" and len(rows) == 24
    assert cli_rows("status", "folder")[0].items() >= {"state": "finished", "done": 24}.items()
    assert sorted(cli_rows("runs", "folder"), key=lambda row: row["run_id"]) == rows
    (summary,) = cli_rows("summarize", "folder", "--by", "", "--response", "mean")
    assert summary["mean"] == pytest.approx(np.mean([row["mean"] for row in rows]))
    assert cli_rows("anova", "folder", "--response", "mean")[-1]["df"] == 8
    assert sum(row["censored"] for row in cli_rows("survival", "folder", "--summary")) == sum(
        row["lifetime_censored"] for row in rows
    )
    assert sum(row["unsettled"] for row in cli_rows("attractors", "folder")) == sum(not row["settled"] for row in rows)
    assert cli_rows("replay", "folder", rows[0]["run_id"])[-1] == {"generation": 300, "total": rows[0]["final"]}
    cli("plot", "folder")
    cli("report", "folder")
    assert Path("folder/plot.png").stat().st_size and "Not available" not in Path("folder/report.html").read_text()
    cli("merge", "folder", "--out", "merged")
    assert stored("merged") == rows
    errors = cli("run", "spec.yaml", "--out", "folder", "--set", "replicates=4").stderr
    assert stored("folder") == by_id(metasweep.run("spec.yaml", "fresh", set={"replicates": 4}))
    today = [row for row in stored("folder") if row["replicate"] < 3]
    if manifest.get("definitions_version") == DEFINITIONS_VERSION:
        assert "24 of 32 runs are done already" in errors and today == rows
    else:
        assert "24 of 24 stored rows" in errors and stored("folder/replaced-1") == rows
        unchanged = ["run_id", "shift", "shift_time", "shift_ratio", "mean", "variance", "final", "last_generation"]
        assert [[row[name] for name in unchanged] for row in today] == [
            [row[name] for name in unchanged] for row in rows
        ]


def test_the_wheel_works_in_an_empty_folder(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {"metasweep/py.typed", "metasweep/plots/report.css", "metasweep/configs/themes.toml"} <= set(
            wheel.namelist()
        )
        wheel.extractall("site")
    Path("site/metasweep/configs/labra2003.yaml").write_bytes(
        b"# packed\n" + Path("site/metasweep/configs/labra2003.yaml").read_bytes()
    )
    cli("init", "labra2003", PYTHONPATH=str(tmp_path / "site"))
    assert Path("labra2003.yaml").read_text().startswith("# packed")
    assert "160,000" in cli("run", "labra2003.yaml", "--dry-run", PYTHONPATH=str(tmp_path / "site")).stdout


def test_the_classes_of_the_interface_are_at_home_in_plugins_and_where_they_were():
    released = {
        "models.base": ["Model", "Parameters", "OneByOne"],
        "models.stepped": ["SteppedModel"],
        "models.maps.model": ["MapModel"],
        "models.maps.operator": ["Operator"],
        "measures.base": ["Measure", "Observer", "Interval"],
        "measures.recording": ["Recording"],
    }
    for module, names in released.items():
        for name in names:
            assert getattr(import_module(f"metasweep.{module}"), name) is getattr(
                import_module("metasweep.plugins"), name
            )
