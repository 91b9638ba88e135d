"""Why runs failed, said once and not once for every run."""

import logging
import re
from collections import Counter

import pyarrow as pa

from metasweep.store.results import Results

log = logging.getLogger(__name__)

# So many failures of one kind, with no other outcome, are unlikely to be chance.
_FIRST_RUNS = 3
_LONGEST_MESSAGE = 500


class Failures:
    """Failed runs by their message. Messages that differ only in their numbers are of one kind."""

    def __init__(self) -> None:
        self.runs = 0
        self.kinds: Counter[str] = Counter()
        self.examples: dict[str, str] = {}

    def add(self, rows: pa.Table) -> None:
        self.runs += len(rows)
        if "failed" not in rows["status"].unique().to_pylist():
            return
        outcomes = zip(rows["status"].to_pylist(), rows["message"].to_pylist(), strict=True)
        messages = Counter(message or "no message" for status, message in outcomes if status == "failed")
        for message, count in messages.items():
            kind = re.sub(r"0x[0-9a-f]+|-?\d+(\.\d+)?(e[-+]?\d+)?", "#", message)
            self.kinds[kind] += count
            self.examples.setdefault(kind, message[:_LONGEST_MESSAGE] + "…" * (len(message) > _LONGEST_MESSAGE))


class FirstFailures:
    """Warns as soon as a sweep's first runs have all failed in one way, while stopping it still saves time."""

    def __init__(self, runs: int) -> None:
        self._runs, self._seen = runs, Failures()
        self.told: str | None = None  # the kind of failure

    def add(self, rows: pa.Table) -> None:
        seen = self._seen
        if seen.runs >= _FIRST_RUNS:
            return
        seen.add(rows)
        if _FIRST_RUNS <= seen.runs < self._runs and list(seen.kinds.values()) == [seen.runs]:
            (self.told,) = seen.kinds
            log.warning(
                f"the first {seen.runs:,} runs all failed in the same way (the sweep goes on; Ctrl-C stops it): "
                f"{seen.examples[self.told]}"
            )


def warn_of_failures(results: Results, told: str | None = None) -> None:
    """How many of a folder's runs failed, and the commonest message unless it is of the kind already `told`."""
    failures = Failures()
    for rows in results.tables(["status", "message"]):
        failures.add(rows)
    if not failures.kinds:
        return
    ((kind, count),) = failures.kinds.most_common(1)
    failed = failures.kinds.total()
    how_many = f", {count:,} of them" if count < failed else ""
    cause = "the message above" if kind == told else f"this message: {failures.examples[kind]}"
    log.warning(f"{failed:,} of {failures.runs:,} runs failed{how_many} with {cause}")
    if count < failed:
        log.info(f"`metasweep runs {results.folder.path} --where status=failed` shows every message.")
