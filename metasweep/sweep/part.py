"""A spec that asks for only part of what its folder is for: fewer replicates, or fewer values."""

from dataclasses import dataclass, replace

import numpy as np

from metasweep.errors import InputError
from metasweep.spec.spec import Spec, build_spec
from metasweep.store.corrections import Mask
from metasweep.store.description import describe, stored_document
from metasweep.store.folder import Folder
from metasweep.store.keys import contains, row_keys
from metasweep.store.request import Request, Selection
from metasweep.store.results import Results
from metasweep.store.reusable import Source
from metasweep.store.updating import planned


@dataclass(frozen=True)
class Part:
    selection: Selection
    whole: Spec | None  # the folder's own spec, if something has to be computed under it

    def request(self, asked: Request) -> Request:
        return replace(asked, only=self.selection)

    def rows(self, results: Results) -> Mask:
        """One for each run, though levels that overlap may hold it twice."""
        swept = self.selection.swept
        keys = row_keys(results.table(["run_id", *swept]), swept)
        chosen = np.zeros(len(keys), dtype=bool)
        chosen[np.unique(keys, return_index=True)[1]] = True
        return chosen & contains(self.selection.keys, keys)


def find_part(folder: Folder, spec: Spec, request: Request) -> Part | None:
    if folder.manifest() is None:
        return None
    results, new = Results(folder.path, quiet=True), describe(spec, folder.path)
    old = results.manifest
    source = Source(folder.path, old, results.parts, spec, new, retry=False)
    alike = source.same_measures and not source.obstacle and all(map(source.fits, spec.cells))
    if not alike or spec.runs >= old["runs"] or not set(spec.swept) <= set(old["swept"]):
        return None
    selection = Selection(spec.swept, np.sort(np.concatenate([row_keys(own, spec.swept) for own in planned(spec)()])))
    complete = selection.count(results.tables(["run_id", *spec.swept])) == spec.runs
    if complete and not (results.outdated.rows or request.retry):
        return Part(selection, None)
    document = stored_document(folder, old)
    # A default that has changed since is the user's to settle.
    document.data["measures"] = spec.resolved["measures"]
    try:
        whole = build_spec(document)
    except InputError:  # such as an input file that is gone
        return None
    return Part(selection, whole) if selection.count(planned(whole)()) == spec.runs else None
