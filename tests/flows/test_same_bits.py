"""The bits of each explicit method, which no CPU and no later release may change."""

import pytest

from tests.flows.systems import CYCLE
from tests.helpers import ode, variables
from tests.test_promises import digest

START = {"uniform": [0.1, 2]}
FLOWS = {
    "a cycle": (ode(CYCLE, START, 100, phi=6), ("ezkwrecjh89st", "17ce77f1588dada1")),
    "a grid with pulses and a switch": (
        ode(
            CYCLE | {"h": "h * (1 + sin(t) / 2 - 0.3 * h) - if(h > 1, 1.2, 1) * p * h / (1 + h)"},
            START,
            20,
            phi=3,
            pulses={"every": 0.7, "set": {"p": "0.9 * p"}},
            **{"rows": 2, "columns": 3, "dispersal": 0.1, "kernel": "normal", "sigma": 0.7},
        ),
        ("ca4y7cpadn93f", "a50e8659002e760d"),
    ),
    "a lag": (ode({"n": "2 * n * (1 - lag(n, 1))"}, START, 50), ("n3g4qk4ngn52a", "2a415eae14c7d032")),
    "noise": (
        ode({"x": "a - b * x + w"}, START, 10, a=0, b=1, noise={"w": {"sd": 1, "correlation_time": 2}}),
        ("qpqrtwn46bq0x", "2645074a1c216735"),
    ),
    "demographic noise": (
        ode({"x": "0.2 - x + sqrt(x) * w"}, START, 10, noise={"w": {"sd": 1}}, patches=3, dispersal=0.1),
        ("eszbfk70hbkmq", "ce460a32f305501e"),
    ),
}


@pytest.mark.parametrize("name", FLOWS)
def test_flows_keep_their_bits(run, name):
    spec, expected = FLOWS[name]
    assert (rows := run(spec))["status"].to_pylist() == ["ok"] and digest(rows, variables) == expected
