"""The capacity of a user's landscape, and the value of each of its patches."""

import logging
from pathlib import Path

import pyarrow as pa

from metasweep.models.patch_network.network import Network, Scaling, patch_values
from metasweep.space.landscapes.files import LandscapeFile, read_landscape
from metasweep.tables.user_table import UserTable

log = logging.getLogger(__name__)


def habitat_tables(
    settings: LandscapeFile, scaling: Scaling, patches: UserTable | None = None, distances: UserTable | None = None
) -> tuple[pa.Table, pa.Table]:
    """One row for the landscape, and one for each patch. Tables stand in for the files that `settings` name."""
    survey = read_landscape(settings, Path(), patches, distances)
    survey.check_areas(scaling.needs_areas)
    for note in survey.notes:
        log.info(note)
    for warning in survey.warnings + survey.scale_warnings(scaling.alpha):
        log.warning(warning)
    network = Network(survey.landscape, scaling)
    if network.error:
        log.info(network.truncation)
    whole = pa.table({"patches": [network.size], "capacity": [network.capacity], "omega": [network.omega]})
    each = patch_values(survey.landscape, network, {"patch": survey.names, "line": survey.lines})
    if survey.area_problem:  # the 1 that stands in for each area is no measurement
        each = each.set_column(each.column_names.index("area"), "area", pa.nulls(len(each), pa.float64()))
    return whole.replace_schema_metadata({"digits": "10"}), each.replace_schema_metadata({"digits": "8"})
