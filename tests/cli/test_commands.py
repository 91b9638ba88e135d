import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from typer.main import get_command

import metasweep
from metasweep.cli.app import app
from tests.helpers import COMMAND, RATIO, cli, lattice, save, stored


def test_help_loads_nothing_heavy_and_every_command_has_an_example():
    errors = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    ).stderr
    assert "typer" in errors and not re.search("numba|scipy|statsmodels|matplotlib|pyarrow|numpy", errors)
    for name, command in get_command(app).commands.items():
        assert f"Example: metasweep {name}" in command.help
    assert cli("--version").stdout == f"metasweep {metasweep.__version__}\n"


def test_init_and_a_dry_run():
    assert "quickstart" in cli("init").stdout
    cli("init", "labra2003")
    printed = cli("run", "labra2003.yaml", "--dry-run").stdout
    assert "160,000" in printed and "estimated time" in printed and os.listdir() == ["labra2003.yaml"]
    Path("labra2003.yaml").write_text("my edits")
    cli("init", "labra2003", status=2)
    assert Path("labra2003.yaml").read_text() == "my edits"


def test_paths_with_spaces_and_accents_from_another_folder():
    Path("mes données").mkdir()
    Path("mes données/îles.csv").write_text("x,y,area\n0,0,1\n1,0,2\n")
    text = "model: patch-network\nparameters: {landscape: îles.csv, alpha: 1, colonization: 1, extinction: 0.1}"
    Path("mes données/été 1.yaml").write_text(text)
    done = cli("run", "mes données/été 1.yaml")
    assert "capacity" in done.stdout and "results/été 1" in done.stderr and "\x1b" not in done.stderr
    assert stored("results/été 1")[0]["patches"] == 2


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    words = [*COMMAND, "run", save(lattice(None, RATIO, 400, generations=100_000))]
    process = subprocess.Popen(
        words, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    assert process.wait() == 0 and re.search(rb"100%.*runs/s.*left.*shift \(%\).*results/spec", shown, re.DOTALL)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run absent.yaml", "absent.yaml: no such file"),
        ("run spec.yaml --set sigma=0", "--set sigma"),
        ("run spec.yaml --shard 3/2", "I from 1 to N"),
        ("run spec.yaml --jobs 0", "--jobs"),
        ("run spec.yaml --out t.csv/inside", "cannot write"),
        ("summarize .", "not a result folder"),
        ("summarize spec.yaml", "is a spec"),
        ("anova t.csv --response y --factors gg", "Did you mean 'g'"),
        ("anova t.csv --response y --factors g --out nowhere/t.csv", "cannot write"),
        ("anova t.csv --response y --factors g --out ./t.csv", "would be lost"),
        ("detect empty.csv", "is empty"),
    ],
)
def test_bad_input_is_one_line_and_status_2_with_nothing_written(words, cause):
    save(lattice())
    Path("t.csv").write_text("g,y\na,1\na,2\nb,4\nb,6\n")
    Path("empty.csv").touch()
    done = cli(*words.split(), status=2)
    assert cause in done.stderr and done.stderr.count("\n") == 1 and not done.stdout
    assert sorted(os.listdir()) == ["empty.csv", "spec.yaml", "t.csv"]


def test_a_closed_pipe_is_no_error(run):
    rows = run(lattice(generations=50_000))
    command = f"{' '.join(COMMAND)} replay out-0 {rows['run_id'][0]} --format csv | head -1"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("generation,total\n", "")
