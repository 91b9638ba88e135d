"""`--dry-run`: what a command would do to the rows that its folder holds, and how long it would take."""

import logging
from pathlib import Path

from metasweep.errors import InputError
from metasweep.spec.cells import Cell
from metasweep.spec.spec import Spec
from metasweep.store.announcing import announce
from metasweep.store.description import describe
from metasweep.store.folder import Folder
from metasweep.store.inventory import OtherResults
from metasweep.store.opening import check_ownership, check_sources
from metasweep.store.overwriting import shared_rows
from metasweep.store.pending import Pending
from metasweep.store.request import Request
from metasweep.store.updating import plan_update, planned
from metasweep.sweep.local import usable_cores
from metasweep.sweep.part import find_part
from metasweep.sweep.runner import check_jobs

log = logging.getLogger(__name__)

# How many runs of each cell would be simulated.
Sizes = list[tuple[Cell, float]]


def _everything(spec: Spec, request: Request) -> Sizes:
    return [(cell, cell.points * spec.replicates / request.shard.count) for cell in spec.cells]


def _overwriting(folder: Folder, spec: Spec, request: Request) -> Sizes:
    if stored := shared_rows(folder, describe(spec, folder.path), planned(spec), request.shard):
        removed = f"this shard's {request.shard.holds(stored.keys).sum():,} rows"
        log.warning(f"{folder.path}: {removed} would be removed for good, and those of other shards kept")
    elif folder.part_files():
        log.warning(f"{folder.path}: all its rows would be removed for good; --update keeps those that are still true")
    return _everything(spec, request)


def _updating(folder: Folder, spec: Spec, request: Request) -> Sizes:
    try:
        update = plan_update(folder, spec, describe(spec, folder.path), request)
    except OtherResults:
        if (part := find_part(folder, spec, request)) is None:
            raise
        log.info(f"this spec asks for part of what {folder.path} holds, so nothing would be removed")
        return _updating(folder, part.whole, part.request(request)) if part.whole else []
    if not (update.old or update.matches.sources):
        return _everything(spec, request)
    announce(update)
    return list(Pending(update, update.ready.keys, request.shard).sizes())


def preview(spec: Spec, out: Path, request: Request, jobs: int | None) -> tuple[float | None, int]:
    """Changes nothing. Gives a rough number of seconds, if the model can tell, and the cores that it assumes."""
    check_jobs(jobs)
    check_sources(folder := Folder(out), request)
    try:
        check_ownership(folder, request.overwrite)
        if folder.seems_busy():
            log.warning(f"another run is working on {out}; only another of its shards could join it")
        sizes = (_overwriting if request.overwrite else _updating)(folder, spec, request)
    except InputError as error:
        log.warning(f"this run would be refused: {error}")
        sizes = _everything(spec, request)
    cores = min(jobs or 1024, usable_cores())
    if any(cell.seconds is None for cell in spec.cells):
        return None, cores
    return sum(size * (cell.seconds or 0) for cell, size in sizes) / cores, cores
