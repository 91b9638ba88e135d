"""What the manual takes for granted: the files that its commands name, and the specs around its fragments."""

import re
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl

import metasweep
from metasweep.spec.examples import FOLDER
from tests.helpers import RATIO, ROOT, equations, lattice, ode, save


def shrunken(spec):
    """A spec's text, with fewer runs where it has many."""
    spec = re.sub(r"replicates: (50|\d{3,})\b", "replicates: 10", spec)
    return re.sub(r"count: \d{3,}", "count: 32", spec)


def _table(columns):
    return lambda path: path.write_text(
        "".join(",".join(map(str, row)) + "\n" for row in [columns, *zip(*columns.values(), strict=True)])
    )


def _spec(spec):
    return lambda path: save(spec, path)


def _results(spec, **options):
    return partial(metasweep.run, spec, jobs=1, **options)


def _rivers(path):
    book = openpyxl.Workbook()
    book.active.title = "flows"
    for row in ("upstream", "downstream", "discharge"), ("east", "mill", 2), ("far", "mill", 0.5):
        book.active.append(row)
    book.save(path)


def _shards(path):
    for number in 1, 2:
        metasweep.run(_CHAIN, path.with_name(str(number)), jobs=1, shard=f"{number}/2")


_random = np.random.default_rng(1)
_SERIES = {"year": range(1981, 2021), "site": ["north"] * 20 + ["south"] * 20}
_COUNTS = _SERIES | {"treatment": ["a", "b"] * 20, "adults": _random.poisson(50, 40), "density": _random.random(40)}
_PLOTS = {name: np.repeat(["a", "b", "c"], 4) for name in ("field", "site", "soil")}
_PLOTS |= {name: ["low", "high"] * 6 for name in ("treatment", "water")}
_PLOTS |= {name: _random.integers(1, 20, 12) for name in ("yield", "biomass", "germinated", "days")}
_PLOTS |= {"nitrogen": [0, 10] * 6, "sown": [20] * 12, "dead": [1, 1, 0] * 4}
_PONDS = {"pond_id": "abc", "x": [0, 1, 2], "y": [0, 2, 1], "area": [1, 2, 3], "quality": [1, 2, 1.5]}

_FACTORS = {"kernel": ["normal", "laplace"], "boundary": ["periodic", "dissipative"], "sigma": [0.5, 3]}
_MEASURES = {"supertransient": RATIO["shift"]}
_CHAIN = lattice({"kernel": _FACTORS["kernel"]}, _MEASURES, 16, generations=60)
_CROSSED = lattice(_FACTORS, _MEASURES, 2, generations=60)
_FEW = lattice(None, _MEASURES, 2, generations=60)

# Each is made when a page first names it. Sweeps that would take long have small stand-ins with the same names in them.
FILES = {
    "counts.csv": _table(_COUNTS),
    "nile.csv": _table({"year": _SERIES["year"], "flow": _random.normal(np.repeat([1100, 850], 20), 50)}),
    **dict.fromkeys(["plots.csv", "trays.csv", "deaths.csv"], _table(_PLOTS)),
    **dict.fromkeys(["patches.csv", "ponds.csv"], _table(_PONDS)),
    "apart.csv": _table({"from": "aab", "to": "bcc", "distance": [1, 2, 1.5]}),
    "links.csv": _table({"from": ["east", "far"], "to": ["mill", "mill"], "weight": [2, 0.5]}),
    "rivers.xlsx": _rivers,
    "quickstart.yaml": _spec(_CROSSED | {"name": "quickstart"}),
    "configs/labra2003.yaml": _spec(_CROSSED),
    "big.yaml": _spec(_CHAIN),
    "allee.yaml": lambda path: metasweep.run(save(_FEW, str(path)), jobs=1),
    "wider.yaml": _spec(_CHAIN),
    **dict.fromkeys(["results/ring", "results/small", "results/pilot"], _results(_CHAIN)),
    **dict.fromkeys(["results/grid", "results/large"], _results(_CHAIN, set={"patches": 12})),
    "results/quickstart": _results(_CROSSED),
    "results/labra2003": _results(_CROSSED, set={"patches": [10, 50]}),
    "results/host-parasitoid-grid": _results(
        FOLDER / "host-parasitoid-grid.yaml",
        set={"replicates": 1, "mu": [0.2], "sweep.zip": {"rows": [30], "columns": [30]}},
    ),
    "results/NAME": partial(shutil.copytree, ROOT / "tests" / "release-1.0.0" / "mixed"),
    "shards/*": _shards,
}


def around(fragment):
    """A whole spec that holds this part of one."""
    if "model" in fragment:
        return fragment
    if "measures" in fragment:
        return lattice(generations=2500) | fragment
    if "sweep" in fragment:
        swept = set(re.findall(r"\w+", str(fragment["sweep"])))
        fixed = {name: value for name, value in lattice(generations=20)["parameters"].items() if name not in swept}
        return {"model": "lattice", "parameters": fixed} | fragment
    spec = _AROUND_PARAMETERS[frozenset(fragment)]
    return spec | {"parameters": spec["parameters"] | fragment}


# By the parameters that a fragment sets.
_AROUND_PARAMETERS = {
    frozenset(keys): spec
    for keys, spec in [
        (["pulses"], ode({"x": "x * (1 - x)", "young": "-young"}, 0.5, 5, b=2)),
        (["initial"], equations({"H": "H", "P": "P"}, 1, K=2, patches=4)),
        (["habitat"], equations({"n": "r * n / (1 + a * n / K)"}, 1, landscape="patches.csv")),
        (["equations", "noise"], equations({}, 0.5, r=2, patches=4)),
        (["equations", "terms"], equations({}, 10, b=0.5, survival=0.8)),
        (["network"], equations({"n": "n"}, 1, dispersal=0.1)),
    ]
}


def provide(text):
    """Makes the files that this text names, unless the page has made them."""
    for word in re.findall(r"[\w./*-]+", text):
        if word in FILES and not any(Path().glob(word)):
            Path(word).parent.mkdir(exist_ok=True)
            FILES[word](Path(word))
