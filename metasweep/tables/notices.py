"""Warnings about the series of one table, summed up where many are alike."""

import logging
from collections import defaultdict
from collections.abc import Iterable

log = logging.getLogger(__name__)

_IN_FULL = 3
_NAMED = 10


class Unusable(Exception):
    """One series cannot be tested. `reason` fits all like it, and `detail` says where and what to do."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason, self.detail = reason, detail


def named(titles: Iterable[str]) -> str:
    titles = list(dict.fromkeys(titles))
    return "; ".join(titles[:_NAMED]) + (f"; and {len(titles) - _NAMED:,} more" if len(titles) > _NAMED else "")


class Notices:
    def __init__(self) -> None:
        self._topics: dict[str, list[tuple[str, str]]] = defaultdict(list)

    def add(self, topic: str, title: str, message: str) -> None:
        """`topic` completes "12 more series have"."""
        self._topics[topic].append((title, message))

    def warn(self) -> None:
        for topic, found in self._topics.items():
            in_full = len(found) if len(found) <= _IN_FULL else 1
            for _, message in found[:in_full]:
                log.warning(message)
            if others := [title for title, _ in found[in_full:]]:
                log.warning(f"{len(others):,} more series have {topic}: {named(others)}")
