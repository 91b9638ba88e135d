"""The capacity of a user's landscape, and the value of each of its patches."""

import logging
from pathlib import Path

import pyarrow as pa

from metasweep.models.patch_network.files import LandscapeFile, read_landscape
from metasweep.models.patch_network.network import Network, Scaling, patch_values

log = logging.getLogger(__name__)


def habitat_tables(settings: LandscapeFile, scaling: Scaling) -> tuple[pa.Table, pa.Table]:
    """One row for the landscape, and one for each patch."""
    survey = read_landscape(settings, Path())
    for note in survey.notes:
        log.info(note)
    for warning in survey.warnings + survey.scale_warnings(scaling.alpha):
        log.warning(warning)
    network = Network(survey.landscape, scaling)
    if network.error:
        log.info(network.truncation)
    whole = pa.table({"patches": [network.size], "capacity": [network.capacity], "omega": [network.omega]})
    patches = patch_values(survey.landscape, network, {"patch": survey.names, "line": survey.lines})
    return whole.replace_schema_metadata({"digits": "10"}), patches.replace_schema_metadata({"digits": "8"})
