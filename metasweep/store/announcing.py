"""What an update will do, said before anything changes. A dry run says the same."""

import logging
from collections.abc import Iterator

from metasweep.store.archives import next_archive
from metasweep.store.earlier import unchecked_plugins
from metasweep.store.folder import Shard
from metasweep.store.inventory import Inventory
from metasweep.store.pending import Pending
from metasweep.store.updating import Archive, Replacement, Update

log = logging.getLogger(__name__)


def _counts(update: Update) -> Iterator[str]:
    replacement = update.replacement
    kept = Inventory.empty() if replacement else update.stored
    pending, removed = Pending(update, kept.keys, Shard()), int(replacement.removed.sum()) if replacement else 0
    taken = {source: pending.taken_from(source) for source in update.matches.sources}
    own = taken[replacement.source] if replacement else len(kept.keys)
    others = {source: count for source, count in taken.items() if not replacement or source is not replacement.source}
    reused = "".join(f"{count:,} reused from {source.path}, " for source, count in others.items())
    yield f"{update.folder.path}: {own:,} rows kept, {reused}{pending.unmatched:,} computed, {removed:,} removed."
    if replacement and replacement.continued:
        yield f"{replacement.continued:,} runs had ended early, and keep their results under new ids."
    for source, count in taken.items():
        if source.obstacle and source.rows:
            yield f"No row of {source.path} can be used: {source.obstacle}."
        elif source in others and not count:
            yield f"{source.path} has no row that this spec lacks."
        elif source.lacking and count:
            yield f"For the {count:,} rows of {source.path}, only {', '.join(source.lacking)} will be computed."


def _fate(update: Update, replacement: Replacement) -> Iterator[str]:
    archive = next_archive(update.folder)
    if replacement.cause and not replacement.source.obstacle and replacement.archive is not Archive.NONE:
        yield f"The change: {replacement.cause}."
    if replacement.archive is Archive.ALL:
        yield f"The folder reads as before until the new rows are ready; then all its present rows go to {archive}."
    elif replacement.archive is Archive.REMOVED:
        yield f"The removed rows go to {archive}."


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
