"""Commands that run a sweep, and look at its rows."""

import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import metasweep
from metasweep.api.sweeps import Outcome, Plan, plan, request
from metasweep.cli.options import Folder, Format, Out, Plugins, Style, Where, joined, print_table
from metasweep.cli.progress import progress_display
from metasweep.cli.terminal import duration, say

_MOST_ROWS = 100


def _describe(checked: Plan, jobs: int | None, style: Style | None) -> None:
    import pyarrow as pa

    from metasweep.spec.overview import design_rows
    from metasweep.sweep.preview import preview

    seconds, workers = preview(checked.spec, checked.out, checked.request, jobs)
    about = "unknown for this model" if seconds is None else f"about {duration(max(seconds, 1))} on {workers} core(s)"
    rows = design_rows(checked.spec.resolved, checked.spec.runs)
    print_table(pa.Table.from_pylist([*rows, {"role": "total", "name": "estimated time", "value": about}]), style)
    say(f"Nothing was run or written. The results would go to {checked.out}.")


def _closing_words(checked: Plan, outcome: Outcome, took: str) -> str:
    results, runs, out = outcome.results, checked.spec.runs, checked.out
    if outcome.chosen is not None:
        done = f"{outcome.chosen.sum():,} of the {runs:,}" if outcome.summary is None else f"The {runs:,}"
        return (
            f"{done} runs that this spec asks for are among the {results.num_rows:,} in {out} ({took}). "
            "Nothing was removed, and other commands read them all; --update would set the others aside."
        )
    if outcome.summary is None and (staged := results.staged_rows()) is not None:
        ready = f"{staged:,} of {runs:,} runs are ready ({took})"
        return f"{ready}. {out} reads as before until the other shards have finished."
    done = f"{results.num_rows:,}" + (f" of {runs:,}" if outcome.summary is None else "")
    return f"{done} runs are in {out} ({took})."


def run(
    spec: Annotated[Path, Argument(metavar="SPEC", help="A YAML spec, or a result folder for its own spec.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="The result folder; by default results/NAME.")] = None,
    jobs: Annotated[int | None, Option("--jobs", "-j", help="Cores to use; by default all that are usable.")] = None,
    set: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="Change the spec for this command.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Say what would be done, and how long it takes.")] = False,
    update: Annotated[
        bool, Option("--update", help="Bring the folder in line with a changed spec, keeping what is still true.")
    ] = False,
    reuse: Annotated[
        list[Path] | None, Option(metavar="DIR", help="Take the rows that are still true from this folder; repeatable.")
    ] = None,
    retry: Annotated[bool, Option("--retry", help="Compute the failed rows again.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Discard the results in the folder.")] = False,
    shard: Annotated[str | None, Option(metavar="I/N", help="Compute only this share of the runs, from 1.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    plugins: Plugins = None,
    format: Format = None,
) -> None:
    """Run a spec. The same command resumes or extends it, and corrects the rows of an earlier release.

    Example: metasweep run labra2003.yaml --set replicates=2 --out results/trial
    """
    from metasweep.spec.overrides import parse_override

    start = time.monotonic()
    asked = request(shard, overwrite, update, retry, reuse or [])
    checked = plan(spec, out, dict(map(parse_override, set or [])), plugins or [], asked)
    if dry_run:
        _describe(checked, jobs, format)
        return
    with progress_display() as report:
        outcome = checked.execute(jobs=jobs, scheduler=scheduler, report=report)
    if (summary := outcome.summary) is not None:
        shortened = format in (None, Style.table) and len(summary) > _MOST_ROWS
        print_table(summary.slice(0, 20) if shortened else summary, format)
        if shortened:
            say(f"These are the first 20 of {len(summary):,} groups; `metasweep summarize {checked.out}` prints all.")
    say(_closing_words(checked, outcome, duration(time.monotonic() - start)))


def status(folder: Folder, format: Format = None, out: Out = None) -> None:
    """Count the done, missing, failed and outdated runs of a folder.

    Example: metasweep status results/labra2003
    """
    print_table(metasweep.status(folder), format, out)


def runs(
    folder: Folder,
    columns: Annotated[list[str] | None, Option(metavar="A,B", help="By default all.")] = None,
    where: Where = None,
    limit: Annotated[int | None, Option(min=0, help="Print only this many rows.")] = None,
    format: Format = None,
    out: Out = None,
) -> None:
    """Print the rows of a folder, one for each run.

    Example: metasweep runs results/labra2003 --where supertransient=yes --columns run_id,sigma --limit 5
    """
    print_table(metasweep.load(folder, joined(columns), where=where).slice(0, limit), format, out)


def replay(
    folder: Folder,
    run_id: Annotated[str, Argument(metavar="RUN_ID", help="From the run_id column.")],
    patches: Annotated[bool, Option("--patches", help="Add a column for each patch.")] = False,
    at: Annotated[
        list[str] | None, Option(metavar="A,B", help="Add these patches, positions on a coastline, or formulas.")
    ] = None,
    plugins: Plugins = None,
    format: Format = None,
    out: Out = None,
) -> None:
    """Print the very series that a row was measured on.

    Example: metasweep replay results/labra2003 RUN_ID --out series.csv
    """
    series = metasweep.replay(folder, run_id, patches=patches, at=at or (), plugins=plugins or [])
    print_table(series, format, out)


def merge(
    folders: Annotated[list[Path], Argument(metavar="DIR", help="Folders that hold shards of one spec.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to combine them in.")],
    format: Format = None,
) -> None:
    """Combine shards from separate folders.

    Example: metasweep merge shard-1 shard-2 --out results/labra2003
    """
    print_table(metasweep.merge(folders, out), format)
