"""A limit that a setting states must hold."""

import importlib
import pkgutil
from collections import Counter

import pytest

import metasweep
from metasweep.settings import Settings
from metasweep.spec.spec import load_spec


def kinds_of(base):
    return [base, *(kind for own in base.__subclasses__() for kind in kinds_of(own))]


def test_no_bound_is_overruled_by_that_of_its_type():
    """In `x: Count = Field(le=9)`, pydantic keeps the bound of `Count`. `Annotated[Count, Field(le=9)]` keeps both."""
    for module in pkgutil.walk_packages(metasweep.__path__, "metasweep."):
        if module.name.split(".")[1] in ("spec", "space", "models", "measures", "analysis"):
            importlib.import_module(module.name)
    for kind in kinds_of(Settings):
        for name, field in kind.model_fields.items():
            steps = [type(own).__name__ for own in field.metadata]
            first = steps[: steps.index("BeforeValidator")] if "BeforeValidator" in steps else steps
            assert max(Counter(first)[bound] for bound in ("Le", "Ge", "Lt", "Gt")) <= 1, f"{kind.__name__}.{name}"


def test_a_generated_landscape_beyond_the_limit_is_refused():
    landscape = {"generator": "scattered", "patches": 10**9}
    parameters = {"landscape": landscape, "alpha": 1, "colonization": 1, "extinction": 1}
    with pytest.raises(metasweep.InputError, match="1000000, not"):
        load_spec({"model": "patch-network", "parameters": parameters})
