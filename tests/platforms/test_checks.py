"""The scripts that check other machines must be able to fail."""

import math
from email import message_from_string

import pytest
from packaging.requirements import Requirement

from metasweep.measures import MEASURES
from scripts.platforms.comparing import compare
from scripts.platforms.project import dependencies
from scripts.platforms.rows import SPECS
from scripts.platforms.wheels import SYSTEMS, applying, unmet


def test_every_measure_is_compared():
    used = {own["type"] for spec in SPECS.values() for own in spec.get("measures", {}).values()}
    assert used == {name for name in MEASURES.names() if name not in MEASURES.code}


@pytest.mark.parametrize(
    "column, value, passes",
    [
        ("lyapunov", 1.0, True),
        ("lyapunov", math.nextafter(1, 2), False),
        ("spectrum", math.nextafter(1, 2), True),
        ("spectrum", 1.001, False),
        ("spectrum", None, False),
        ("spectrum", math.nan, False),
    ],
)
def test_only_a_librarys_last_digits_may_differ(column, value, passes):
    assert compare({"map": [{column: [1.0]}]}, {"map": [{column: [value]}]}) is passes


@pytest.mark.parametrize("system", SYSTEMS)
def test_markers_are_those_of_the_target(system):
    markers = SYSTEMS[system].markers("3.12")
    numba = [own.specifier for own in applying(dependencies(), markers) if own.name == "numba"]
    assert all("0.63" in own for own in numba) is (system != "mac-intel")
    wheels = {"a": message_from_string("Version: 1\nRequires-Dist: b; os_name == 'nt' and extra == 'more'\n")}
    assert unmet([Requirement("a[more]")], wheels, markers) == [Requirement("b")] * (system == "windows")
