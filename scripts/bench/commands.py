"""Whole commands: the main job, two cores against one, start-up, tiny runs, and a CPU without AVX-512."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from metasweep.engine import trajectories
from metasweep.kernels.target import AVX512, FEATURES
from metasweep.models import twin
from scripts.bench.release import ROOT, released_source
from scripts.bench.timing import METASWEEP, SCRATCH, Contender, command, end_to_end, race, seconds, shipped, verdict

# The whole factorial's mix, with its 20 replicates, at every 25th σ.
_THINNED = {"sweep.sigma_range": None, "sweep.sigma": {"from": 0.13, "to": 10, "step": 0.25}, "analysis": None}
_RING = twin.kernel_matrix("normal", 1, 10, "periodic")


def _run(name: str, *flags: Any, **environment: str) -> Contender:
    words = *METASWEEP, "run", shipped(name), "--out", SCRATCH / name, "--overwrite", *flags
    return lambda: command(*words, **environment), 1


def main_job() -> None:
    end_to_end(shipped("labra2003"), **_THINNED, replicates=1)()  # compiles
    words = *METASWEEP, "run", shipped("labra2003"), "--out", SCRATCH / "main", "--jobs", 2
    whole, memory = command(*words)
    print(f"\nThe main job takes {whole:.0f} s on two cores")
    verdict("peak MB", memory, at_most=500)
    verdict("resuming it, as a share", [command(*words)[0] / whole for _ in range(3)], at_most=0.05)
    verdict("its report, as a share", command(*METASWEEP, "report", SCRATCH / "main")[0] / whole, at_most=0.25)
    verdict("the report's MB", (SCRATCH / "main" / "report.html").stat().st_size / 1e6, at_most=5)
    as_a_factor = "--set", "parameters.b=null", "--set", "sweep.b=[4.8]", "--update"
    verdict("turning b into a factor, as a share", command(*words, *as_a_factor)[0] / whole, at_most=0.1)


def outside_the_engine() -> None:
    inside, advance = [], trajectories.advance

    def timed(*arguments: Any) -> None:
        start = time.perf_counter()
        advance(*arguments)
        inside.append(time.perf_counter() - start)

    trajectories.advance = timed  # type: ignore[assignment]
    shares = []
    for _ in range(3):
        inside.clear()
        whole = seconds(end_to_end(shipped("labra2003"), **_THINNED))
        shares.append(1 - sum(inside) / whole)
    trajectories.advance = advance
    verdict("detection, set-up and writing, as a share of the mix on one core", shares, at_most=0.1)


def two_cores() -> None:
    mixes = {f"{jobs} core(s)": (end_to_end(shipped("labra2003"), jobs, **_THINNED), 1.0) for jobs in (1, 2)}
    one, two = race("The Labra mix, in seconds", mixes, scale=1).values()
    verdict("two cores against one", one / two, at_least=1.9)
    landscapes = {f"{jobs} core(s)": _run("ovaskainen2002-fragments", "--jobs", jobs) for jobs in (1, 2)}
    one, two = race("The command for 2,400 landscapes, in seconds", landscapes, scale=1, rounds=2).values()
    verdict("two cores against one", one / two, at_least=1.7)


def start_up() -> None:
    contenders = {
        "a second run of a small spec, from scratch": _run("quickstart", "--set", "replicates=1", "--set", "sigma=9"),
        "import numba, pyarrow.parquet": (lambda: command(sys.executable, "-c", "import numba, pyarrow.parquet"), 1),
    }
    ours, imports = race("Start-up, in seconds", contenders, scale=1, rounds=7).values()
    verdict("against the imports", ours / imports, at_most=3)


def first_run() -> None:
    if not (release := released_source()):
        return

    def from_nothing(source: Path) -> Contender:
        # -P keeps the working folder's package from standing in for the one that is meant.
        words = sys.executable, "-P", "-m", "metasweep", "run", shipped("quickstart"), "--overwrite", "--out"
        out = SCRATCH / f"first-{source.name}"
        return lambda: command(*words, out, PYTHONPATH=str(source), METASWEEP_CACHE=mkdtemp(dir=SCRATCH)), 1

    contenders = {"metasweep": from_nothing(ROOT), "release 1.0.0": from_nothing(release)}
    contenders["metasweep, once compiled"] = _run("quickstart")
    ours, theirs, _ = race("The quickstart with an empty cache, in seconds", contenders, scale=1, rounds=3).values()
    verdict("against release 1.0.0", ours / theirs, at_most=0.5)


def _tiny_run(seed: int) -> tuple[float, ...]:
    n, totals = np.random.default_rng(seed).uniform(0, 4, 10), np.empty(10)
    for generation in range(10):
        n = _RING @ (7 * n / (1 + n**4.8))
        totals[generation] = n.sum()
    return totals.mean(), totals.var(), totals.min(), totals.max(), totals[-1]


def tiny_runs() -> None:
    tiny = {"sweep": None, "measures": None, "kernel": "normal", "sigma": 1, "patches": 10, "generations": 10}
    contenders: dict[str, Contender] = {
        "metasweep": (end_to_end(shipped("quickstart"), 2, **tiny, replicates=500_000), 500_000),
        "one joblib task per run": (lambda: Parallel(2)(delayed(_tiny_run)(seed) for seed in range(20_000)), 20_000),
    }
    ours, theirs = race("Tiny runs on two cores, in µs per run", contenders, scale=1e6).values()
    verdict("against joblib", theirs / ours, at_least=20)


def without_avx512() -> None:
    if not AVX512:
        return
    features = ",".join(
        "-" + own[1:] if own[1:].startswith(("avx512", "avx10", "evex")) else own for own in FEATURES.split(",")
    )
    code = (
        "from scripts.bench.commands import _THINNED; from scripts.bench.timing import *;"
        "work = end_to_end(shipped('labra2003'), **_THINNED); work(); print(seconds(work) / 6400 / 30e4 * 1e9)"
    )
    targets = {"AVX-512": {}, "AVX2 only": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": features}}
    print("\nThe Labra mix on one core, in ns per patch and generation")
    for name, settings in targets.items():
        verdict(name, float(subprocess.check_output([sys.executable, "-c", code], env=os.environ | settings)))


if __name__ == "__main__":
    for part in main_job, outside_the_engine, two_cores, start_up, first_run, tiny_runs, without_avx512:
        part()
