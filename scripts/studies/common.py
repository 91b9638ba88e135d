"""What the studies' tables share. Each is printed, and saved as Markdown and CSV under RESULTS/tables."""

import argparse
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa

from metasweep.tables.writing import write_table

Rows = list[dict[str, Any]]
Table = Callable[[Path], Rows]


def percent(row: dict[str, Any], name: str) -> str:
    """A share of `summarize`, with its interval."""
    return "{:.2f} [{:.2f}, {:.2f}]".format(*(100 * row[name + end] for end in ("", "_low", "_high")))


def pick(row: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: row[name] for name in names}


def main(study: str, *tables: Table) -> None:
    by_name = {table.__name__.replace("_", "-"): table for table in tables}
    parser = argparse.ArgumentParser()
    parser.add_argument("table", choices=by_name)
    parser.add_argument("--results", type=Path, default=Path("results"))
    arguments = parser.parse_args()
    logging.basicConfig(format="warning: %(message)s")
    make = by_name[arguments.table]
    table = pa.Table.from_pylist(make(arguments.results))
    print(f"\n{make.__doc__}\n")
    write_table(table)
    print()
    (folder := arguments.results / "tables").mkdir(exist_ok=True)
    for ending in "md", "csv":
        write_table(table, out=folder / f"{study}-{arguments.table}.{ending}")
