"""Runs the pinned digests on aarch64 under qemu, and compares rows of every measure with this machine's."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from scripts.platforms import emulator
from scripts.platforms.comparing import compare
from scripts.platforms.project import ROOT

_PINNED = "tests/test_promises.py", "tests/flows/test_same_bits.py", "tests/kernels/test_same_bits.py"
_PARTS = "digests", "rows"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", choices=_PARTS)
    parser.add_argument("--state", type=Path, default=ROOT / ".platforms", help="for the emulator and its cache")
    arguments = parser.parse_args()
    state = arguments.state.resolve() / "arm"
    python, site = emulator.set_up(state)
    # Settings for this CPU mean nothing there, and without bytecode every start would take minutes.
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "NPY", "PYTHON"))}
    environment |= {"PYTHONPATH": f"{ROOT}{os.pathsep}{site}", "METASWEEP_CACHE": str(state / "cache")}

    def emulated(*words: str | Path) -> bool:
        return subprocess.run([*python, "-s", *words], cwd=ROOT, env=environment).returncode == 0

    passed = emulated("-c", "import platform; print(own := platform.machine()); assert own == 'aarch64'")
    if arguments.only != "rows":
        passed &= emulated("-m", "pytest", "-v", "-p", "no:cacheprovider", "-k", "keep_their_bits", *_PINNED)
    if arguments.only != "digests":
        here, there = state / "rows-here.json", state / "rows-there.json"
        subprocess.run([sys.executable, "-m", "scripts.platforms.rows", here], cwd=ROOT, check=True)
        passed &= emulated("-m", "scripts.platforms.rows", there) and compare(
            *(json.loads(path.read_text(encoding="utf-8")) for path in (here, there))
        )
    print("aarch64 agrees" if passed else "aarch64 does NOT agree")
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
