"""Codes for a missing value."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from metasweep.tables.reading import TableOptions, from_columns
from tests.tables.test_reading import read


def counts(table):
    return [None if np.isnan(value) else value for value in table.numbers("n")]


@pytest.mark.parametrize("missing", [-999, -999.0, "-999", "x, -999", ["X", -999], np.array([-999]), {-999}])
def test_a_code_is_declared_as_text_a_number_or_a_list(missing, caplog):
    assert counts(read("t;n\n1;1,5\n2;-999\n3;-999,0\n4;−999\n5;-999.00\n", missing=missing)) == [1.5, *[None] * 4]
    options = TableOptions(missing=missing)
    assert counts(from_columns({"n": [3, -999.0, 999]}, "here", options)) == [3, None, 999]
    assert "-999 in" not in caplog.text and TableOptions(**options.model_dump(mode="json")) in {options}


def test_words_and_thousands_as_codes():
    assert counts(read("t,n\n1,4\n2,Not counted\n3,9999\n", missing="not counted,9999")) == [4, None, None]
    assert counts(read("t;n\n1;0,5\n2;9.999\n3;9,999\n", missing=9999)) == [0.5, None, 9.999]
    assert counts(read("t,n\n1,0\n2,5\n", missing=0)) == [None, 5]
    for wrong in True, {"n": -999}, [[1]]:
        with pytest.raises(ValidationError, match="a number or text"):
            TableOptions(missing=wrong)


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        ([12, -999, 15], "-999"),
        ([12, 9999, 15, 9999], "9999"),
        ([0, -999, 80_000], "-999"),
        ([-3.5, -99.9, 9999, 4], "-99.9,9999"),
        ([8000, 9999, 12_000], None),
        ([-1500, -999, 300], None),
        (range(1000), None),
        (["a", "b", 999], None),
    ],
)
def test_a_lone_code_is_warned_of_once(values, advice, caplog):
    from_columns({"n": values, "m": values}, "here")
    assert [message.partition("--missing ")[2] for message in caplog.messages] == ([advice] if advice else [])
    assert not advice or "here, line 2: " in caplog.text


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.just(1.234), min_size=1))
def test_numbers_stay_themselves_whatever_the_text_beside_them(values):
    table = from_columns({"n": [*values, "1,5"]}, "here", TableOptions(decimal="comma"))
    assert counts(table) == [*values, 1.5]


@pytest.mark.parametrize(
    ("values", "warned"), [([12, -9, 15], True), ([0, -1, 15], True), ([-1, 0, 1], False), ([-3, -1, 15], False)]
)
def test_a_small_negative_code_among_counts(values, warned, caplog):
    from_columns({"n": values}, "here")
    assert ("give --missing" in caplog.text) == warned


def test_a_code_does_not_erase_a_two_digit_year():
    table = read("year,n\n96,4\n97,99\n98,5\n99,6\n00,7\n01,8\n", missing=99)
    assert table.columns["year"][3] == "99" and counts(table)[1] is None
