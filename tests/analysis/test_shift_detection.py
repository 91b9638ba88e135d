import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import metasweep
from metasweep import InputError
from tests.helpers import cli, shared

CALM = np.random.default_rng(0).normal(size=100)
SHIFTED = CALM + 4 * (np.arange(100) >= 40)


def test_the_nile():
    (row,) = metasweep.detect(shared("series/Nile.csv"), change="mean").to_pylist()
    assert (row["time"], row["before"], row["after"]) == (1898, 1097.75, pytest.approx(849.9722))
    assert row["p"] < 0.01 and row["note"] is None


def test_the_command_on_grouped_dated_series():
    dates = pd.date_range("2000-01-01", periods=100, freq="MS")
    sites = {"calm": CALM, "shifted": SHIFTED, "rising": CALM + np.arange(100) / 10}
    pd.DataFrame({"date": dates} | sites).melt("date", var_name="site").to_csv("long.csv", index=False)
    done = cli("detect", "long.csv", "--group", "site", "--change", "mean", "--plot", "found.svg", "--format", "json")
    rows = {row["site"]: row for row in json.loads(done.stdout)}
    assert [rows["calm"][name] for name in ("shift", "time", "before", "after", "note")] == [False] + [None] * 4
    assert (rows["shifted"]["time"], rows["shifted"]["after"]) == ("2003-04-01", pytest.approx(SHIFTED[40:].mean()))
    assert rows["rising"]["note"] == "trend" and "rising from 2000-01-01: no shift, as a trend" in done.stderr
    drawn = Path("found.svg").read_text()
    assert "shift after 2003-04-01" in drawn and "means before and after" in drawn


def test_columns_keep_their_types_without_a_shift():
    none, one = (metasweep.detect({"n": values}, change="mean") for values in (CALM, SHIFTED))
    assert none.schema == one.schema and none["before"].type == pa.float64() and none["time"].null_count == 1


def test_the_variance_test_points_to_a_shift(caplog):
    metasweep.detect({"n": CALM}, surrogates=19)
    assert "--change mean" not in caplog.text
    metasweep.detect({"n": SHIFTED}, surrogates=19)
    assert f"the mean shifts, from {SHIFTED[:40].mean():.5g} to {SHIFTED[40:].mean():.5g} after 40" in caplog.text


def test_a_gap_is_said_to_hide_a_shift(caplog):
    holed = {"year": np.arange(1901, 2001), "n": np.where(np.arange(100) == 40, np.nan, SHIFTED)}
    assert metasweep.detect(holed, change="mean")["points"].to_pylist() == [40, 59]
    assert "beside a gap is not seen" in caplog.text
    assert metasweep.detect(holed, change="mean", gaps="interpolate")["time"][0].as_py() in (1940, 1941)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"change": "means"}, "--change: .*mean"),
        ({"change": "mean", "half_window": 10}, "--half-window belongs to --change variance"),
        ({"shortest": 10}, "--shortest belongs to --change mean"),
        ({"change": "mean", "shortest": 1}, "--shortest: "),
        ({"change": "mean", "shortest": 51}, "needs 102 unbroken values, and the longest series has 100"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        metasweep.detect({"n": CALM}, **options)


def test_a_step_that_passes_for_a_change_of_variance_is_named(caplog):
    (row,) = metasweep.detect(CALM + 30 * (np.arange(100) >= 40), surrogates=0).to_pylist()
    assert row["transient"] and "may only reflect that the mean shifts" in caplog.text
