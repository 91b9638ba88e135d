"""Tells the user which failed and diverged runs an analysis leaves out."""

import logging
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from metasweep.analysis.data import Data

log = logging.getLogger(__name__)


def warn_of_lost(data: "Data", responses: list[str]) -> None:
    diverged, failed = data.status_is("diverged"), data.status_is("failed")
    if not (diverged.any() or failed.any()):
        return
    escaping = [name for name in responses if (data.answering(name) & diverged).any()]
    others = [name for name in responses if name not in escaping]
    lost = {"diverged": 0 if escaping else diverged.sum(), "failed": failed.sum()}
    if counts := " and ".join(f"{count:,} {kind}" for kind, count in lost.items() if count):
        log.warning(f"{counts} of {len(data):,} runs are left out; their `message` says why")
    if escaping and others:
        log.warning(
            f"{diverged.sum():,} diverged of {len(data):,} runs are left out of {', '.join(others)}; "
            "their `message` says why"
        )
    for name in escaping:
        if lacking := data.unanswered(name).sum():
            log.warning(
                f"{name}: {lacking:,} of {len(data):,} runs diverged without a value, and are left out; "
                f"the {diverged.sum() - lacking:,} that diverged with one count"
            )
        else:
            log.info(f"{name}: {diverged.sum():,} of {len(data):,} runs gave a value and then diverged; they count")
