"""Runs each part in a process of its own, so that one part's cores and imports cannot affect the next."""

import os
import platform
import subprocess
import sys
from pathlib import Path

# Each part, and whether it is held to one core.
PARTS = {
    "labra": True,
    "chaos": True,
    "census": True,
    "maps": True,
    "flows": True,
    "mechanism": True,
    "sizes": True,
    "compiling": True,
    "landscapes": True,
    "commands": False,
    "scale": False,
}


def main() -> None:
    chosen = sys.argv[1:] or list(PARTS)
    if unknown := set(chosen) - PARTS.keys():
        sys.exit(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
    details = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    print(next((line.split(": ")[1] for line in details if line.startswith("model name")), platform.processor()))
    print("Each figure is the median of interleaved rounds, with its range.", flush=True)
    one_core = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "JAX_ENABLE_X64": "1", "JAX_PLATFORMS": "cpu"}
    for part in chosen:
        pin = PARTS[part] and hasattr(os, "sched_setaffinity")
        subprocess.run(
            [sys.executable, "-m", f"scripts.bench.{part}"],
            env=os.environ | (one_core if PARTS[part] else {}),
            preexec_fn=(lambda: os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])) if pin else None,
            check=True,
        )


main()
