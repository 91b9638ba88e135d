"""An edit to what a plug-in uses is noticed, and an edit to anything else is not."""

import json
import linecache
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pytest

import metasweep
from metasweep import InputError
from metasweep.models import MODELS
from tests.helpers import cli, save, spec_of, stored

SCRIPT = '''
import functools, time
from dataclasses import dataclass
import numpy as np
import laws
from laws import shrink
from metasweep.plugins import model

K, TABLE, OPTIONS, calls = 10.0, np.array([1.0, 2.0]), {"shape": 3}, []
STARTED = time.time()

@dataclass
class Site:
    area: float = 4.0
    def room(self):
        return self.area * 5
    def picture(self):
        return 'a map'

SITE = Site(area=6.0)

def scaled(factor):
    return lambda n: factor * n

double = scaled(2)

@model("mine")
def mine(rng, n0: float = 1.0, generations: int = 5):
    """Grows."""
    calls.append(n0)  # a count
    return np.full(generations, growth(n0) * OPTIONS["shape"] + sum(TABLE[i] for i in range(2)))

@functools.cache
def growth(n, power=7):
    return double(n) ** power / K + SITE.room() + laws.grow(n) + shrink(n)

def figure():
    return "the plot's title", STARTED
'''
LAWS = "RATE = 1.5\ndef grow(n): return RATE * n\ndef shrink(n): return n / 8\ndef unused(): return 9\n"


def digest(monkeypatch, edit=("", ""), cell="<cell>"):
    """As a notebook runs code."""
    Path("laws.py").write_text(LAWS.replace(*edit))
    laws = ModuleType("laws")
    laws.__file__ = str(Path("laws.py").absolute())
    monkeypatch.setitem(sys.modules, "laws", laws)
    linecache.clearcache()
    exec(compile(LAWS.replace(*edit), laws.__file__, "exec"), vars(laws))
    text = SCRIPT.replace(*edit)
    linecache.cache[cell] = len(text), None, text.splitlines(keepends=True), cell
    exec(compile(text, cell, "exec", dont_inherit=True), {"__name__": "__main__"})
    return MODELS.code["mine"].digest()


@pytest.mark.parametrize(
    "edit",
    [
        *[("10.0", "11.0"), ("2.0]", "2.5]"), ('"shape": 3', '"shape": 4'), ("area * 5", "area + 5"), ("6.0", "7.0")],
        *[("scaled(2)", "scaled(3)"), ("power=7", "power=6"), ("/ K", "* K"), ("n0: float = 1.0", "n0: float = 2.0")],
        *[("RATE = 1.5", "RATE = 1.6"), ("n / 8", "n / 9"), ("range(2)", "range(1)")],
    ],
)
def test_a_change_to_what_it_uses_is_noticed(edit, monkeypatch):
    assert digest(monkeypatch, edit) != digest(monkeypatch)


@pytest.mark.parametrize(
    "edit",
    [
        ("plot's title", "new title"),
        ("# a count", ""),
        ("Grows.", "More."),
        ("\nK,", "\n\n\nK,"),
        ("return 9", "pass"),
        ("a map", ""),
    ],
)
def test_other_changes_are_not(edit, monkeypatch):
    assert digest(monkeypatch, edit, "<a later cell>") == digest(monkeypatch)


def test_what_a_model_does_to_its_own_variables_is_no_change(monkeypatch):
    digest(monkeypatch)
    for replicates in 1, 2, 3:
        rows = metasweep.run(spec_of("mine", {}, replicates=replicates), "out", jobs=1)
        metasweep.replay("out", rows["run_id"][0].as_py())
    assert len(rows) == 3


STUDY = """
import sys, metasweep, numpy as np
from metasweep.plugins import model
def growth(n): return 1.0 * n
@model("mine")
def mine(rng, n0: float = 1.0, generations: int = 5):
    return np.full(generations, growth(n0))
rows = metasweep.run({"model": "mine", "replicates": int(sys.argv[1])}, out="out", update=len(sys.argv) > 2, jobs=1)
print(rows["mean"].to_pylist())
"""


def test_an_edited_script_never_mixes_rows():
    def study(text, *words):
        Path("study.py").write_text(text)
        return subprocess.run([sys.executable, "study.py", *words], capture_output=True, text=True)

    assert json.loads(study(STUDY, "2").stdout) == [1, 1]
    assert json.loads(study(STUDY + "print(end='')", "3").stdout) == [1, 1, 1]
    edited = STUDY.replace("1.0 * n", "100.0 * n")
    assert "the plug-in mine has changed (in growth)" in study(edited, "4").stderr
    assert json.loads(study(edited, "4", "update").stdout) == [100] * 4


@pytest.mark.parametrize("where", ["import rates\n@model\ndef fed():\n", "@model\ndef fed():\n    import rates\n"])
def test_a_file_is_followed_into_the_modules_beside_it(where):
    Path("rates.py").write_text("BIRTHS = 2")
    Path("fed.py").write_text(f"from metasweep.plugins import model\n{where}    return [rates.BIRTHS] * 3")
    words = "run", save(spec_of("fed", {})), "--plugin", "fed.py", "--out", "out", "--jobs", 1
    cli(*words)
    Path("rates.py").write_text("BIRTHS = 30")
    assert "has changed (in rates" in cli(*words, status=2).stderr and stored("out")[0]["mean"] == 2


def test_code_that_was_edited_but_not_loaded_again_counts_as_what_runs(monkeypatch):
    digest(monkeypatch)
    Path("laws.py").write_text(LAWS.replace("n / 8", "n / 9"))
    linecache.checkcache()
    metasweep.run(spec_of("mine", {}), "out", jobs=1)
    digest(monkeypatch, ("n / 8", "n / 9"))
    with pytest.raises(InputError, match=r"in laws\.shrink|in shrink"):
        metasweep.run(spec_of("mine", {}), "out", jobs=1)


HOLDERS = {
    "a folder without __init__": ("import lib.laws", "lib.laws.f(1)"),
    "a module in a dictionary": ("from lib import laws\nUSE = {'a': laws}", "USE['a'].f(1)"),
    "an import inside": ("def g():\n    from lib.outer import h\n    return h()", "g()"),
    "a frame of functions": ("import pandas\nT = pandas.DataFrame({'f': [lambda: VALUE]})", "T.f[0]()"),
    "a class's attribute": ("class C:\n    model_rate = VALUE", "C.model_rate"),
    "a default": ("import collections\nD = collections.defaultdict(lambda: VALUE)", "D[0]"),
    "eval": ("k = VALUE", "eval('k * 2')"),
    "a seed": ("import numpy\nR = numpy.random.default_rng(VALUE)", "R.random()"),
    "a function's attribute": ("def g(): pass\ng.k = VALUE", "g.k"),
}


@pytest.mark.parametrize("name", HOLDERS)
def test_code_and_values_are_found_wherever_they_are_kept(name, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("lib").mkdir()
    Path("lib/outer.py").write_text("from lib.laws import f\ndef h(): return f(1)")

    def with_value(value):
        Path("lib/laws.py").write_text(f"def f(x): return {value} * x")
        before, use = HOLDERS[name]
        text = f"from metasweep.plugins import model\n{before}\n@model\ndef kept():\n    return [{use}]"
        exec(text.replace("VALUE", value), {"__name__": "__main__"})
        found = MODELS.code["kept"].digest()
        for module in [own for own in sys.modules if own.partition(".")[0] == "lib"]:
            del sys.modules[module]
        return found

    assert with_value("2") == with_value("2") != with_value("3")


def test_a_constant_that_numba_has_frozen_is_refused_and_an_opaque_value_named(caplog):
    text = "import numba, numpy\nfrom metasweep.plugins import model\nK, U = 2, numpy.frompyfunc(lambda x: x, 1, 1)\n"
    text += "@numba.njit\ndef f(): return K\n@model\ndef frozen(): return [U(f())]"
    exec(text, space := {"__name__": "__main__"})
    metasweep.run(spec_of("frozen", {}), "out", jobs=1)
    assert caplog.text.count("uses U, in which a change cannot be noticed") == 1
    space["K"] = 3
    with pytest.raises(InputError, match="K has changed since numba compiled f"):
        metasweep.run(spec_of("frozen", {}), "out", jobs=1, update=True)
