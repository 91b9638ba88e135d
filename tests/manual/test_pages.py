"""The README and the manual, followed as a reader would: each page in an empty folder, block by block.

Specs, Python and `metasweep` commands run, in this process and on small sweeps. What would install, listen on a port or
take minutes is only checked: `make` by a dry run, `dask` and `--scheduler` by their own parsers, `pip` for its extras,
and the rest for the shell's syntax. A SLURM script runs as its first task. The gallery's commands are only checked too,
since `make gallery` runs them to write that page.
"""

import io
import re
import runpy
import shlex
import subprocess
import tomllib
from contextlib import redirect_stdout
from functools import cache
from glob import glob
from pathlib import Path

import pytest
from typer.main import get_command

import metasweep
from metasweep.cli.app import app
from metasweep.measures import MEASURES
from metasweep.models import MODELS
from metasweep.spec.yaml_reader import parse_yaml
from tests.helpers import ROOT
from tests.manual.props import around, provide, shrunken

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
METASWEEP = get_command(app)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@pytest.fixture(autouse=True)
def _without_keeping_plug_ins(monkeypatch):
    for registry in MODELS, MEASURES:
        monkeypatch.setattr(registry, "_added", {})
        monkeypatch.setattr(registry, "code", {})


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def parse(command, words):
    """Fails on an unknown command or flag. Arguments may be left out, as they are in a sentence."""
    if words and not words[0].startswith("-") and hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    command.make_parser(command.context_class(command)).parse_args(words)


def printed_by(words):
    """Runs a `metasweep` command."""
    provide(" ".join(word for before, word in zip(["", *words], words, strict=False) if before != "--out"))
    words = [own for word in words for own in (sorted(glob(word)) if word.endswith("/*") else [word])]
    if "RUN_ID" in words:
        words[words.index("RUN_ID")] = metasweep.load(words[1])["run_id"][0].as_py()
    if words[0] == "run":
        words += ["--jobs", "1"]
    with redirect_stdout(io.StringIO()) as printed:
        assert not METASWEEP.main(words, "metasweep", standalone_mode=False), words
    if words[0] == "init":
        for spec in Path().glob("*.yaml"):
            spec.write_text(shrunken(spec.read_text("utf-8")), "utf-8")
    return printed.getvalue()


@cache
def dry_run_of_make(*words):
    subprocess.run(["make", "--dry-run", *words], cwd=ROOT, check=True, capture_output=True)
    if words[0] in ("verify", "bench"):
        parts = [part for word in words if word.startswith("ONLY=") for part in word.removeprefix("ONLY=").split()]
        assert all((ROOT / "scripts" / words[0] / f"{part.replace('-', '_')}.py").exists() for part in parts)


def check(words):
    """A command that is not to be run."""
    if words[0] == "metasweep":
        parse(METASWEEP, words[1:])
    elif words[0] == "make":
        dry_run_of_make(*words[1:])
    elif words[0] == "dask":
        from distributed.cli import dask_scheduler, dask_worker

        parse({"scheduler": dask_scheduler, "worker": dask_worker}[words[1]].main, words[2:])
    elif words[:2] == ["pip", "install"]:
        extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
        assert set(re.findall(r"\.\[(\w+)\]", " ".join(words))) <= set(extras)
    elif words[:2] == ["python", "-m"] and words[2].startswith("scripts."):
        assert any(ROOT.glob(f"{words[2].replace('.', '/')}*"))


def follow_shell(block, for_real=True):
    subprocess.run(["bash", "-n"], input=block.encode(), check=True)
    variables = {"SLURM_ARRAY_TASK_ID": "1"}
    for line in re.split(r"\n| && ", block.replace("\\\n", "")):
        line = re.sub(r"\$(\w+)", lambda name: variables.get(name[1], name[0]), line)
        if kept := re.fullmatch(r"(\w+)=\$\(metasweep (.*) \| tail -1\)", line):
            variables[kept[1]] = printed_by(shlex.split(kept[2])).splitlines()[-1]
        elif for_real and line.startswith("metasweep ") and "--scheduler" not in line:
            printed_by(shlex.split(line, comments=True)[1:])
        elif words := shlex.split(line, comments=True):
            check(words)


def follow_spec(block, run):
    spec = around(parse_yaml(shrunken(block), "the page").data)
    provide(str(spec))
    assert set(run(spec)["status"].to_pylist()) <= {"ok", "extinct"}, block


def follow_python(block):
    provide(block)
    Path("page.py").write_text(block, "utf-8")
    runpy.run_path("page.py")


@each_page
def test_every_block_works(page, run):
    """A block whose first line is a comment with a file's name is saved, for the page's commands to run."""
    text = page.read_text("utf-8")
    for language, block in BLOCK.findall(text):
        if named := re.match(r"# (\S+\.(?:yaml|py))\n", block):
            Path(named[1]).write_text(shrunken(block), "utf-8")
            assert re.search(rf"^metasweep run .*{re.escape(named[1])}", text, re.MULTILINE)
        elif language == "yaml":
            follow_spec(block, run)
        elif language == "sh":
            follow_shell(block, for_real=page.stem != "gallery")
        elif language == "python":
            follow_python(block)
        elif language == "toml":
            tomllib.loads(block)
        else:
            assert language in ("", "text", "powershell", "bat")
    for _, block in BLOCK.findall(text):
        assert all(Path(file).stat().st_size for file in re.findall(r"--(?:out|plot) (\S+\.\w+)", block))


@each_page
def test_every_command_in_a_sentence_exists(page):
    for command in re.findall(r"`((?:metasweep|make|pip|python) [^`]+)`", prose(page)):
        check(shlex.split(command.replace("metasweep COMMAND", "metasweep")))


def test_every_example_in_the_help_parses():
    for command in METASWEEP.commands.values():
        check(shlex.split(command.help.partition("Example: ")[2]))


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Those within the repository, each as a file and an anchor."""
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`]*`", "", prose(page)))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in targets]


@each_page
def test_every_link_leads_somewhere(page):
    for file, anchor in links(page):
        assert file.exists()
        assert not anchor or anchor in anchors(file)


def test_the_readme_lists_every_page_and_every_image_is_shown():
    assert {page.resolve() for page in PAGES[1:]} <= {file for file, _ in links(PAGES[0])}
    shown = {file for page in PAGES for file, _ in links(page)}
    assert {image.resolve() for image in (ROOT / "docs").rglob("*.png")} <= shown
