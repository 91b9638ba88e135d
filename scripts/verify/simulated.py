"""Made-up rows that the analyses take for a sweep's, and the warnings that they draw."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.api.sources import ORIGIN
from metasweep.measures.meaning import Meaning
from metasweep.models.base import Randomness

LANDSCAPES = Randomness(own=False, shared_by="replicate", shared="landscape")


def grid(**sizes: int) -> dict[str, Any]:
    """Every combination of so many levels, as columns."""
    return {name: own.ravel() for name, own in zip(sizes, np.indices(tuple(sizes.values())), strict=True)}


def rows(columns: dict[str, Any], meaning: Meaning | None = None, shared: bool = False) -> pa.Table:
    """`meaning` is that of the column y. With `shared`, the rows of a replicate share a landscape."""
    described = {
        "meanings": {"y": asdict(meaning or Meaning())},
        "randomness": [{"where": {}, **asdict(LANDSCAPES if shared else Randomness())}],
        "horizon": None,
        "swept": [],
    }
    table = pa.table({name: pa.array(np.ravel(own), from_pandas=True) for name, own in columns.items()})
    return table.replace_schema_metadata({ORIGIN: json.dumps({"described": described})})


@contextmanager
def messages() -> Iterator[list[str]]:
    found: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            found.append(record.getMessage())

    logger, disabled = logging.getLogger("metasweep"), logging.root.manager.disable
    level, handler = logger.level, Collector()
    logging.disable(logging.NOTSET)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield found
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logging.disable(disabled)
