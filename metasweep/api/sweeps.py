"""Running a spec, and getting its rows and series back."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metasweep.api.sources import Conditions, Names, Source, default_folder, open_results, results_data, with_origin
from metasweep.errors import InputError, SweepError

if TYPE_CHECKING:
    import pyarrow as pa

    from metasweep.plugins.loading import Files, Plugin
    from metasweep.spec.spec import Spec, SpecSource
    from metasweep.store.corrections import Mask
    from metasweep.store.request import Request
    from metasweep.store.results import Results
    from metasweep.sweep.progress import Progress

log = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Outcome:
    results: Results
    summary: pa.Table | None  # once every run that was asked for is there
    chosen: Mask | None = None  # where the spec asked for only part of the folder, those rows


@dataclass(frozen=True)
class Plan:
    """A spec that has been checked, and not yet run."""

    spec: Spec
    plugins: tuple[Plugin, ...]
    out: Path
    request: Request

    def execute(self, **options: Any) -> Outcome:
        """Compute what is missing."""
        from metasweep.plugins.digests import running
        from metasweep.store.folder import Folder
        from metasweep.store.inventory import OtherResults
        from metasweep.sweep.part import find_part

        with running(self.spec.resolved):
            try:
                return self._sweep(self.spec, self.request, options)
            except OtherResults:
                if (part := find_part(Folder(self.out), self.spec, self.request)) is None:
                    raise
            if part.whole:
                self._sweep(part.whole, part.request(self.request), options)
        results = open_results(self.out, quiet=True)
        chosen = part.rows(results)
        complete = chosen.sum() == self.spec.runs
        return Outcome(results, _summary(results, self.spec, chosen) if complete else None, chosen)

    def _sweep(self, spec: Spec, request: Request, options: Mapping[str, Any]) -> Outcome:
        from metasweep.sweep.failures import warn_of_failures
        from metasweep.sweep.runner import sweep

        progress = sweep(spec, self.out, request, plugins=self.plugins, **options)
        results = open_results(self.out, quiet=True)
        if progress.staged:
            with suppress(InputError, SweepError):  # another shard may have put the update in place meanwhile
                warn_of_failures(open_results(results.folder.staging.path, quiet=True), progress.failure_told)
            return Outcome(results, None)
        warn_of_failures(results, progress.failure_told)
        return Outcome(results, _conclude(results))


def request(shard: str | None, overwrite: bool, update: bool, retry: bool, reuse: Source) -> Request:
    from metasweep.store.folder import Shard
    from metasweep.store.request import Request

    several = isinstance(reuse, list | tuple | Iterator)
    sources = tuple(open_results(own, quiet=True).folder.path for own in (reuse if several else [reuse]))
    return Request(Shard.parse(shard), overwrite=overwrite, update=update, retry=retry, reuse=sources)


def plan(
    spec: SpecSource, out: PathLike | None, overrides: Mapping[str, Any] | None, plugins: Files, asked: Request
) -> Plan:
    from metasweep.plugins.loading import load_plugins
    from metasweep.sweep.planning import spec_and_folder

    loaded = load_plugins(plugins)
    checked, folder = spec_and_folder(spec, None if out is None else Path(out), overrides, asked, default_folder)
    for note in checked.notes():
        log.info(note)
    for warning in checked.warnings:
        log.warning(warning)
    return Plan(checked, loaded, folder, asked)


def run(
    spec: SpecSource,
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    set: Mapping[str, Any] | None = None,
    update: bool = False,
    reuse: Source = (),
    retry: bool = False,
    overwrite: bool = False,
    shard: str | None = None,
    scheduler: str | None = None,
    plugins: Files = (),
    progress: Callable[[Progress], None] = lambda progress: None,
) -> pa.Table:
    """Run, resume or extend a spec, and return its rows.

    Rows from a definition that has since been corrected are computed again, and the old ones kept. A spec that
    asks for only part of the folder gets that part.

    Parameters
    ----------
    spec
        A YAML file, a dictionary, or a result folder for the spec that it was run with.
    out
        The result folder; by default results/NAME, or the folder given as `spec`.
    jobs
        The cores to use; by default all that are usable.
    set
        Changes to the spec for this call, such as {"replicates": 50, "life.hold": 200}.
    update
        Bring the folder in line with a changed spec. Rows that are still true are kept, and the others set aside.
    reuse
        A result folder, or a list of them, to take the rows that are still true from.
    retry
        Compute the failed rows again.
    overwrite
        Discard the results in the folder.
    shard
        "I/N" computes only that share of the runs, from 1.
    scheduler
        The address of a Dask cluster to run on.
    plugins
        Python files to run for their models and measures.
    progress
        Called now and then with an object that has `runs` and `runs_done`.

    Examples
    --------
    >>> rows = metasweep.run("quickstart.yaml", set={"replicates": 20})
    """
    if not callable(progress):
        raise InputError(f"progress: needs a function to call, not {progress!r}; leave it out for none")
    checked = plan(spec, out, set, plugins, request(shard, overwrite, update, retry, reuse))
    outcome = checked.execute(jobs=jobs, scheduler=scheduler, report=progress)
    if outcome.chosen is None:
        return load(checked.out)
    return _rows(outcome.results, outcome.results.schema.names, outcome.chosen)


def _rows(results: Results, names: list[str], chosen: Mask | None) -> pa.Table:
    import pyarrow as pa

    from metasweep.tables.arrays import to_arrow

    order = results.order()
    order = order if chosen is None else order[chosen[order]]
    return with_origin(results.table(names).take(to_arrow(order, pa.int64())), results)


def load(folder: Source, columns: Names = None, *, where: Conditions = None) -> pa.Table:
    """A result folder's rows, in the order of its design.

    Parameters
    ----------
    folder
        A result folder, a table from `run` or `load`, or the dictionary that was run.
    columns
        Those to read, as "a,b" or a list; by default all.
    where
        The rows to keep, as {"kernel": "normal"} or ["sigma>1"].

    Examples
    --------
    >>> metasweep.load("results/quickstart", where={"supertransient": True}).to_pandas()
    """
    data = results_data(results := open_results(folder))
    return _rows(results, data.pick(columns, results.schema.names), data.select(where).chosen if where else None)


def replay(
    folder: Source, run_id: str, *, patches: bool = False, at: str | Iterable[float | str] = (), plugins: Files = ()
) -> pa.Table:
    """The very series that a row was measured on: `generation`, `total`, each variable, `at` and each patch.

    Parameters
    ----------
    folder
        A result folder, a table from `run` or `load`, or the dictionary that was run.
    run_id
        From the column of that name.
    patches
        Add a column for each patch.
    at
        Add these patches, from 1, positions on a coastline, or formulas such as "max(H)" or "P[3] / H[3]".
    plugins
        Python files to run for their models and measures.

    Examples
    --------
    >>> metasweep.replay(rows, rows["run_id"][0].as_py(), patches=True)
    """
    from metasweep.plugins.loading import load_plugins
    from metasweep.sweep.replaying import Replay, read_places

    load_plugins(plugins)
    return Replay(open_results(folder, quiet=True), run_id).series(patches, read_places(at))


def status(folder: Source) -> pa.Table:
    """One row: how many runs are done, missing, failed and outdated. It can be asked while a sweep runs.

    Parameters
    ----------
    folder
        A result folder, a table from `run` or `load`, or the dictionary that was run.

    Examples
    --------
    >>> metasweep.status("results/quickstart").to_pylist()
    """
    from metasweep.analysis.progress import status_table
    from metasweep.sweep.failures import warn_of_failures

    results = open_results(folder)
    warn_of_failures(results)
    return status_table(results)


def merge(folders: Iterable[PathLike], out: PathLike) -> pa.Table:
    """Combine shards that were written to separate folders, and return the status of the result.

    Parameters
    ----------
    folders
        Those that hold shards of one spec. They stay as they are.
    out
        The folder to combine them in.

    Examples
    --------
    >>> metasweep.merge(["shard-1", "shard-2"], "results/big")
    """
    from metasweep.store.merging import merge_folders

    if not (sources := list(map(Path, folders))):
        raise InputError("there are no folders to merge")
    merge_folders(sources, Path(out))
    _conclude(open_results(Path(out), quiet=True))
    return status(out)


def _summary(results: Results, defaults: Results | Spec, chosen: Mask | None = None) -> pa.Table:
    from metasweep.analysis.summary import summary_table

    data = results_data(results)
    data.chosen = chosen
    return summary_table(data, defaults.factors, [name for name in defaults.responses if name not in defaults.factors])


def _conclude(results: Results) -> pa.Table | None:
    from metasweep.store.opening import finish

    if results.num_rows < results.manifest["runs"]:
        return None
    finish(results.folder, summary := _summary(results, results))
    return summary
