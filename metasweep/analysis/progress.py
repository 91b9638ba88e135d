"""How far a folder has come."""

import pyarrow as pa

from metasweep.analysis.data import Data
from metasweep.store.results import STATUSES, Results


def status_table(results: Results) -> pa.Table:
    data, runs = Data(results, str(results.folder.path)), results.manifest["runs"]
    state = "finished" if results.num_rows == runs else "partial"
    if results.folder.seems_busy():
        state = "running"
    row = {"name": results.manifest["spec"]["name"], "state": state, "runs": runs, "done": results.num_rows}
    counts = {status: int(data.status_is(status).sum()) if results.num_rows else 0 for status in STATUSES}
    return pa.Table.from_pylist(
        [row | {"missing": runs - results.num_rows} | counts | {"outdated": results.outdated.rows}]
    )
