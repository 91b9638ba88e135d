"""Release 1.0.0, from this copy's history, to race against."""

import compileall
import subprocess
import tarfile
from io import BytesIO
from pathlib import Path

from scripts.bench.timing import SCRATCH

ROOT = Path(__file__).parents[2]
_COMMIT = "54d9f17"


def released_source() -> Path | None:
    """The folder that holds its package. Both versions get their bytecode, as an installed one has."""
    archive = subprocess.run(["git", "archive", _COMMIT, "metasweep", "configs"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print("\nA race against release 1.0.0 is left out, as that is not in this copy's history")
        return None
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder := SCRATCH / "release", filter="data")
    for own in folder, ROOT:
        compileall.compile_dir(own / "metasweep", quiet=1)
    return folder
