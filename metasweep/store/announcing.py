"""What an update will do, said before anything changes. A dry run says the same."""

import logging
from collections.abc import Iterator

from metasweep.store.archives import next_archive
from metasweep.store.differences import differences
from metasweep.store.earlier import restated, unchecked_plugins
from metasweep.store.folder import Folder, Shard
from metasweep.store.inventory import Inventory
from metasweep.store.manifest import fingerprint
from metasweep.store.pending import Pending
from metasweep.store.reusable import Source
from metasweep.store.updating import Archive, Replacement, Update

log = logging.getLogger(__name__)


def _why_none(source: Source) -> str:
    if source.obstacle:
        return f"No row of {source.path} can be used: {source.obstacle}."
    stale = source.corrections.count((part.read, part.rows) for part in source.parts).rows
    outdated = f"; {stale:,} of its rows come from definitions that have since been corrected" if stale else ""
    return f"{source.path} has no usable row that this spec lacks{outdated}."


def _counts(update: Update) -> Iterator[str]:
    replacement, path = update.replacement, update.folder.path
    kept = Inventory.empty() if replacement else update.stored
    pending, removed = Pending(update, kept.keys, Shard()), int(replacement.removed.sum()) if replacement else 0
    taken = {source: pending.taken_from(source) for source in update.matches.sources}
    own = len(kept.keys) + sum(count for source, count in taken.items() if source.path == path)
    reused = "".join(f"{count:,} reused from {source.path}, " for source, count in taken.items() if source.path != path)
    yield f"{path}: {own:,} rows kept, {reused}{pending.unmatched:,} computed, {removed:,} removed."
    for source, count in taken.items():
        if source.rows and (source.obstacle or (source.path != path and not count)):
            yield _why_none(source)
        elif source.lacking and count:
            which = "kept" if source.path == path else f"from {source.path}"
            yield f"The {count:,} runs {which} are simulated again, for {', '.join(source.lacking)} alone."
    if replacement and replacement.continued:
        yield f"{replacement.continued:,} runs had ended early, and keep their results under new ids."
    if update.request.shard.count > 1:
        yield "That is for all the shards together."


def _fate(update: Update, replacement: Replacement) -> Iterator[str]:
    folder, archive = update.folder, next_archive(update.folder)
    if update.old and not replacement.source.obstacle and replacement.archive is not Archive.NONE:
        changes = [*differences(restated(update.old, update.new), update.new)] or [str(replacement.cause)]
        if replacement.cause:
            yield f"What changed: {'; '.join(changes[:4])}."
    if replacement.archive is Archive.ALL:
        yield f"The folder reads as before until the new rows are ready; then all its present rows go to {archive}."
    elif replacement.archive is Archive.REMOVED:
        yield f"The removed rows go to {archive}."
    if len(update.ready.keys):
        yield f"{len(update.ready.keys):,} of the new rows are ready already."
    if not update.request.reuse and not update.matches.found.all():
        for path in sorted(folder.path.glob("replaced-*"))[::-1]:
            if (earlier := Folder(path).manifest()) and fingerprint(earlier) == fingerprint(update.new):
                yield f"`--reuse {path}` may save computing."
                break


def _warn_of_the_past(update: Update, replacement: Replacement) -> None:
    old, folder, stored = update.old or update.new, update.folder, update.stored
    sound = {part.path.name for part in stored.parts}
    for name in sorted({*old["parts"], *(own.name for own in stored.damaged)} - sound):
        log.warning(f"{folder.runs / name} is missing or damaged; its runs will be computed again")
    if stale := replacement.outdated.rows:
        log.warning(
            f"{folder.path}: {stale:,} of {len(stored.keys):,} stored rows come from definitions that have since been "
            "corrected, and cannot be kept"
        )
    for cause, count in replacement.outdated.causes:
        columns, fault = ", ".join(cause.columns), cause.correction.fault
        log.warning(f"{count:,} rows: the earlier definition of {columns} {fault}")
    for name in unchecked_plugins(old, update.new):
        log.warning(
            f"the earlier release did not record the functions and constants that the plug-in {name} uses. "
            "They are taken to be as they were; if you have changed them since, start afresh with --overwrite."
        )


def announce(update: Update) -> None:
    replacement = update.replacement
    if replacement:
        _warn_of_the_past(update, replacement)
    sentences = [*_counts(update), *(_fate(update, replacement) if replacement else ())]
    loses = replacement is not None and replacement.archive is not Archive.NONE
    log.log(logging.WARNING if loses else logging.INFO, " ".join(sentences))
    if update.request.retry and not replacement:
        log.info("There is no failed row to try again.")
