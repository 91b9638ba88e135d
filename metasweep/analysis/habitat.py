"""The capacity of a user's landscape, and the value of each of its patches."""

import logging
import math
from pathlib import Path

import pyarrow as pa

from metasweep.errors import InputError
from metasweep.models.patch_network.files import LandscapeFile, read_landscape
from metasweep.models.patch_network.network import Network, patch_values

log = logging.getLogger(__name__)


def habitat_tables(
    settings: LandscapeFile, alpha: float, exponents: tuple[float, float, float]
) -> tuple[pa.Table, pa.Table]:
    """One row for the landscape, and one for each patch."""
    if not 0 <= alpha < math.inf or not all(map(math.isfinite, exponents)):
        raise InputError("--alpha must be zero or more, and it and the exponents must be finite")
    survey = read_landscape(settings, Path())
    for note in survey.notes:
        log.info(note)
    for warning in survey.warnings + survey.scale_warnings(alpha):
        log.warning(warning)
    network = Network(survey.landscape, alpha, *exponents)
    if network.error:
        log.info(network.truncation)
    whole = pa.table({"patches": [network.size], "capacity": [network.capacity], "omega": [network.omega]})
    patches = patch_values(survey.landscape, network, {"patch": survey.names, "line": survey.lines})
    return whole.replace_schema_metadata({"digits": "10"}), patches.replace_schema_metadata({"digits": "8"})
