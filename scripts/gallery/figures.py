"""An entry's figure, as a small file."""

from pathlib import Path
from typing import Any

from PIL import Image

import metasweep
from scripts.gallery.entries import Entry
from scripts.verify.checks import Checks

_LOOK: dict[str, Any] = {"size": "7x3.2", "dpi": 120}


def draw(entry: Entry, checks: Checks, path: Path) -> None:
    folder = checks.sweep(entry.examples[0], "-figure", **entry.set)
    metasweep.plot(folder, folder / "plot.png", **_LOOK | entry.plot)
    path.parent.mkdir(parents=True, exist_ok=True)
    # A palette makes the file much smaller. This method keeps white white, and small patches of colour true.
    with Image.open(folder / "plot.png") as image:
        image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            path, optimize=True
        )
