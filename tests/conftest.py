import itertools

import pytest
from hypothesis import HealthCheck, settings

import metasweep
from metasweep.startup import collect_less

collect_less()

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(tmp_path):
    """Runs a spec into a new folder, and gives its rows."""
    numbers = itertools.count()
    return lambda spec, **options: metasweep.run(spec, tmp_path / f"out-{next(numbers)}", **{"jobs": 1} | options)
