"""The end of an update: once the staged rows are enough, the folder is switched to them."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from metasweep.spec.runs import placed_runs
from metasweep.store.archives import make_archive
from metasweep.store.folder import Part
from metasweep.store.inventory import Inventory, take_inventory
from metasweep.store.keys import contains, row_keys
from metasweep.store.manifest import fingerprint, moved
from metasweep.store.reusable import failed_rows
from metasweep.store.switching import switch
from metasweep.store.updating import Archive, Replacement, Update, plan_update
from metasweep.tables.arrays import to_arrow

log = logging.getLogger(__name__)


def _has_every_successor(update: Update, replacement: Replacement, staged: Inventory) -> bool:
    if len(staged.keys) == update.spec.runs:
        return True
    return len(staged.keys) >= replacement.succeeding.sum() and all(
        contains(staged.keys, row_keys(runs.rows, update.spec.swept)[replacement.succeeding[place]]).all()
        for place, runs in placed_runs(update.spec)
    )


def _failures(parts: list[Part]) -> int:
    return sum(int(failed_rows(part).sum()) for part in parts)


def _removed_rows(replacement: Replacement) -> Iterator[pa.Table]:
    start = 0
    for part in replacement.source.parts:
        if (removed := replacement.removed[start : (start := start + part.rows)]).any():
            yield part.read().filter(to_arrow(removed, pa.bool_()))


def conclude_update(update: Update) -> bool:
    """Switch, if every stored row has its successor. Under the folder's lock, while nobody is working on it."""
    folder = update.folder
    if (old := folder.manifest()) is None or (new := folder.staging.manifest()) is None:
        return True
    if folder.parts(fingerprint(old))[0] != update.stored.parts:
        # Rows have been merged in meanwhile, or written by an earlier release.
        update = plan_update(folder, update.spec, update.new, replace(update.request, reuse=()))
    staged = take_inventory(folder.staging, new)
    if not (replacement := update.replacement) or not _has_every_successor(update, replacement, staged):
        return False
    new = moved(new, folder.staging.path, folder.path) | {"parts": [part.path.name for part in staged.parts]}
    new |= {"started": old["started"], "updates": old.get("updates", 0) + 1}
    if update.matches.served_by(replacement.source).all() and not replacement.source.lacking:
        new |= {key: old[key] for key in ("finished", "packages", "machine")}
    # A new measure that raises fails rows that were sound.
    spoilt = replacement.source.lacking and _failures(staged.parts) > _failures(replacement.source.parts)
    if replacement.archive is Archive.NONE and not spoilt:
        switch(folder, new)
        return True
    whole = spoilt or replacement.archive is Archive.ALL
    archive = make_archive(folder, old, new, None if whole else _removed_rows(replacement))
    switch(folder, new)
    what = "The results as they were" if whole else "The removed rows"
    log.warning(f"{folder.path} is up to date; make its figures and report again. {what} are in {archive}.")
    return True
