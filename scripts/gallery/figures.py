"""An entry's figure, as a small file."""

import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image

from scripts.gallery.commands import commands
from scripts.gallery.entries import Entry
from scripts.verify.checks import Checks

_DPI = 120


def draw(entry: Entry, checks: Checks, path: Path) -> None:
    folder = checks.results / "figures" / entry.examples[0]
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    init, run, plot = commands(entry)
    cores = ["--jobs", str(checks.jobs)] if checks.jobs else []
    for words in init, run + cores, [*plot, "--dpi", str(_DPI), "--out", "plot.png"]:
        done = subprocess.run([sys.executable, "-m", "metasweep", *words], cwd=folder, capture_output=True, check=False)
        if done.returncode:
            raise RuntimeError(f"{entry.title}: {done.stderr.decode()}")
    path.parent.mkdir(parents=True, exist_ok=True)
    # A palette makes the file much smaller. This method keeps white white, and small patches of colour true.
    with Image.open(folder / "plot.png") as image:
        image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            path, optimize=True
        )
