"""Which of a user's times ended in an event."""

import logging
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.duration.survfunc import SurvfuncRight

from metasweep import InputError
from metasweep.analysis.data import Data
from metasweep.analysis.file_data import FileData
from metasweep.analysis.survival import Lifetimes
from metasweep.tables.reading import TableOptions, read_table

DAYS = [2, 3, 5, 6, 8, 9, 20, 20]


@pytest.fixture(autouse=True)
def _notes(caplog):
    caplog.set_level(logging.INFO, "metasweep")


def deaths(marks, name="dead"):
    Path("deaths.csv").write_text(f"days,{name}\n" + "".join(f"{a},{b}\n" for a, b in zip(DAYS, marks, strict=True)))
    return FileData(read_table(Path("deaths.csv"), TableOptions()))


def in_memory(marks):
    return Data(pa.table({"days": DAYS, "dead": marks}), "the table")


@pytest.mark.parametrize("source", [deaths, in_memory])
@pytest.mark.parametrize(("no", "yes"), [(0, 1), (1, 2), (1.0, 2.0), ("1", "2"), ("no", "Yes"), (False, True)])
def test_every_coding_gives_the_same_lifetimes(caplog, source, no, yes):
    (row,) = Lifetimes(source([yes] * 6 + [no] * 2), [], "days", event="dead").summary().to_pylist()
    assert (row["censored"], row["median"], row["escape_rate"]) == (2, 6, pytest.approx(6 / 73))
    assert "read 6 events and 2 censored times, by 'dead'" in caplog.text


@given(st.lists(st.tuples(st.integers(1, 12), st.booleans()), min_size=1, max_size=20), st.sampled_from([0, 1]))
def test_the_curve_agrees_with_statsmodels(rows, low):
    days, dead = np.array([*rows, (6, True)]).T
    theirs = SurvfuncRight(days, dead)
    data = Data(pa.table({"days": days, "status": dead + low}), "the table")
    ours = Lifetimes(data, [], "days", event="status").curves(theirs.surv_times.tolist())
    np.testing.assert_allclose(ours["survival"], theirs.surv_prob, atol=1e-12)


def test_the_coding_is_that_of_the_whole_column():
    data = deaths([2] * 6 + [1] * 2).select("days>10")
    assert Lifetimes(data, [], "days", event="dead").summary()["censored"].to_pylist() == [2]


def test_a_column_of_ones_is_all_events_with_a_warning(caplog):
    assert Lifetimes(deaths([1] * 8), [], "days", event="dead").summary()["censored"].to_pylist() == [0]
    assert "1 throughout" in caplog.text


def test_a_row_without_a_mark_is_left_out(caplog):
    (row,) = Lifetimes(deaths([1] * 6 + [0, "NA"]), [], "days", event="dead").summary().to_pylist()
    assert (row["runs"], row["censored"], row["left_out"]) == (7, 1, 1)
    assert "1 of 8 rows have no days or no dead" in caplog.text


@pytest.mark.parametrize(
    "marks", [[0, 1, 2, 1] * 2, [1, 3] * 4, [0.5, 1] * 4, ["dead", "alive"] * 4, ["yes", "yes", "no", "2"] * 2]
)
def test_other_codings_are_refused(marks):
    with pytest.raises(InputError, match=r"deaths.csv: 'dead' marks the events, so it must hold 0/1"):
        Lifetimes(deaths(marks), [], "days", event="dead")


def test_one_column_marks_the_times():
    data = deaths([1] * 6 + [0] * 2)
    with pytest.raises(InputError, match="not both"):
        Lifetimes(data, [], "days", "dead", "dead")
    with pytest.raises(InputError, match="both the time and --event"):
        Lifetimes(data, [], "days", event="days")


@pytest.mark.parametrize(
    ("name", "flags", "counts", "advice"),
    [
        ("dead", {}, "8 events and 0 censored", "give --event dead"),
        ("dead", {"censored": "dead"}, "2 events and 6 censored", "use --event"),
        ("isAlive", {"event": "isAlive"}, "6 events and 2 censored", "use --censored"),
    ],
)
def test_a_forgotten_or_reversed_flag_is_noticed(caplog, name, flags, counts, advice):
    Lifetimes(deaths([1] * 6 + [0] * 2, name), [], "days", **flags)
    assert counts in caplog.text and advice in caplog.text
