"""pandas and polars, wherever a table goes; and the functions' own help."""

import inspect
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

import metasweep
from metasweep import InputError
from tests.helpers import cli_rows, lattice
from tests.measures.test_dynamics import COMPETING

COUNTS = np.random.default_rng(0).normal(50, np.repeat([1, 5], 40)).round(2)
YEARS = np.r_[1900:1940, 1970:2010]


def detected(source, **options):
    return metasweep.detect(source, surrogates=0, **options).to_pylist()


def test_a_named_index_is_a_column_and_its_gap_stays_open():
    frame = pd.DataFrame({"year": YEARS, "count": COUNTS})
    frame.to_csv("counts.csv", index=False)
    expected = detected("counts.csv")
    assert [(row["from"], row["to"]) for row in expected] == [(1900, 1939), (1970, 2009)]
    indexed = frame.set_index("year")
    for source in indexed, indexed["count"], frame.set_index("year", drop=False), pl.from_pandas(frame).lazy():
        assert detected(source) == expected
    assert detected(pd.Series(COUNTS, YEARS, name="count")) == expected
    assert detected(indexed["count"].rename_axis("season")) == expected


def test_a_dated_index_is_the_time_whatever_its_name():
    months = pd.period_range("2001-01", periods=80, freq="M")
    (plain,) = detected(COUNTS)
    for index in months, months.to_timestamp(), months.to_timestamp().rename("visited"):
        for source in pd.Series(COUNTS, index), pd.DataFrame({"count": COUNTS}, index).sample(frac=1, random_state=0):
            (row,) = detected(source)
            assert (row["ratio"], row["from"][:7], row["to"][:7]) == (plain["ratio"], "2001-01", "2007-08")
    assert detected(pl.Series(COUNTS)) == detected(pd.Series(COUNTS)) == [plain]


def test_levels_of_an_index_and_pandas_own_missing_values():
    frame = pd.DataFrame({"site": [*"aaabbb"], "plot": [1, 2, 3] * 2, "n": pd.array([1, 2, None, 4, 6, 8], "Int64")})
    for source in frame, frame.set_index(["site", "plot"]), frame.set_index("site")["n"], pl.from_pandas(frame):
        assert metasweep.summarize(source, "site", "n")["n"].to_pylist() == [1.5, 6]
    # The rows' old places are no column of values.
    assert len(detected(pd.DataFrame({"count": COUNTS}).iloc[10:])) == 1
    with pytest.raises(InputError, match="more than one column is named 'n'"):
        metasweep.summarize(pd.concat([frame, frame["n"]], axis=1), "site", "n")


def test_a_sweeps_rows_keep_their_lists_in_a_frame(run):
    rows = run(lattice(None, {"rest": "attractor"}, 30, **COMPETING, competition=0.9, generations=3000))
    expected = metasweep.attractors(rows, show="each").to_pylist()
    for frame in rows.to_pandas(), rows.to_pandas().set_index("run_id"), pl.from_arrow(rows):
        assert metasweep.attractors(frame, show="each").to_pylist() == expected
        assert metasweep.summarize(frame, [], "mean") == metasweep.summarize(rows, [], "mean")


def test_a_landscape_and_its_distances_may_be_frames():
    ponds = pd.DataFrame({"pond": [30, 10, 20], "x": [0, 1, 3], "y": 0, "area": [1, 2, 4]})
    apart = np.abs(np.subtract.outer(*[ponds["x"].to_numpy()] * 2))
    capacity = np.linalg.eigvalsh(np.outer(ponds["area"], ponds["area"]) * np.exp(-apart) * (apart > 0))[-1]
    matrix = pd.DataFrame(apart, ponds["pond"], ponds["pond"]).sort_index().sort_index(axis=1)
    pairs = pl.DataFrame({"from": [30, 30, 10], "to": [10, 20, 20], "distance": [1, 3, 2]})
    without = ponds.drop(columns=["x", "y"])
    for patches, distances in (
        (ponds, None),
        (pl.from_pandas(ponds), None),
        (without.set_index("pond"), matrix),
        (without, matrix.rename_axis(index=None, columns=None)),
        (without, pairs),
        (without, apart),
    ):
        assert metasweep.landscape(patches, 1, distances=distances)["capacity"][0].as_py() == pytest.approx(capacity)


def test_the_flags_for_own_tables_reach_every_command():
    frame = pd.DataFrame({"days": [2, 3, 5, 6, 8, 9, 20, 20, -999], "dead": [1] * 6 + [0] * 3, "cage": [*"abcabcabc"]})
    frame.assign(sown=25).to_csv("deaths.csv", index=False)
    given = "deaths.csv", "--response", "days", "--missing", "-999"
    (fit,) = cli_rows("survival", *given, "--event", "dead", "--summary")
    assert (fit["censored"], fit["median"]) == (2, 6)
    assert cli_rows("summarize", *given)[0]["days"] == pytest.approx(73 / 8)
    assert cli_rows("anova", *given, "--factors", "cage", "--family", "binomial", "--trials", "sown")[0]["df"] == 2
    assert metasweep.summarize(frame, response="days", missing=-999)["days"].to_pylist() == [pytest.approx(73 / 8)]


@pytest.mark.parametrize("name", [name for name in metasweep.__all__ if inspect.isfunction(getattr(metasweep, name))])
def test_help_explains_every_argument_and_shows_a_call(name):
    function = getattr(metasweep, name)
    text, arguments = inspect.getdoc(function), inspect.signature(function).parameters.values()
    explained = {word for line in re.findall(r"^(\w[\w, ]*?)(?: :.*)?\n +\S", text, re.M) for word in line.split(", ")}
    assert {argument.name for argument in arguments} <= explained
    assert all(argument.kind != argument.VAR_KEYWORD for argument in arguments) and f"metasweep.{name}(" in text
