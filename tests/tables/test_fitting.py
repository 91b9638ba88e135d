"""Tables as people read them: fitted to a terminal, and rounded to their intervals."""

import math
import re

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from metasweep.tables.display import KEY, SHARE, annotated, shown_columns
from metasweep.tables.panels import fitted


def at_width(table, width):
    return fitted(shown_columns(table), width)


@pytest.mark.parametrize(
    ("estimate", "role", "expected"),
    [
        ((4123.456, 1712.3, 6534.6), None, "4100 [1700, 6500]"),
        ((0.123456, 0.123012, 0.1239), None, "0.12346 [0.12301, 0.12390]"),
        ((-0.0004, -1.234, 1.233), None, "0.0 [-1.2, 1.2]"),
        ((340.2, 14.2, 6012.0), None, "340 [14, 6000]"),
        ((1.234e-7, 1.1e-7, 1.368e-7), None, "1.23e-07 [1.10e-07, 1.37e-07]"),
        ((120.0, 80.0, math.inf), None, "120 [80, inf]"),
        ((2.5, 2.5, 2.5), None, "2.5"),
        ((2045.25, None, None), None, "2045.2"),
        ((0.575, 0.52606, 0.62251), SHARE, "57.5 [52.6, 62.3]"),
        ((0.2, 0.0567, 0.5098), SHARE, "20 [6, 51]"),
        ((0.0025, 0.00044, 0.01402), SHARE, "0.25 [0.04, 1.40]"),
        ((0.9, 0.55, 0.9975), SHARE, "90 [55, 99.8]"),
    ],
)
def test_the_digits_that_an_interval_supports(estimate, role, expected):
    columns = {
        name: pa.array([value], pa.float64()) for name, value in zip(["x", "x_low", "x_high"], estimate, strict=True)
    }
    assert shown_columns(annotated(columns, {"x": role}))[0].cells == [expected]


def test_each_panel_repeats_the_keys_and_what_never_changes_is_said_once():
    columns = {"site": ["north", "south"], "observer": ["Ingrid Hansen"] * 2, "note": [None, None]}
    columns |= {name: [1234.5, 6789.5] for name in ["adults", "juveniles", "nests", "eggs"]}
    table = annotated({name: pa.array(values) for name, values in columns.items()}, {"site": KEY})
    assert at_width(table, 25).splitlines() == [
        "In every row:",
        "observer=Ingrid Hansen",
        "",
        "site   adults  juveniles",
        "-----  ------  ---------",
        "north  1234.5     1234.5",
        "south  6789.5     6789.5",
        "",
        "site    nests    eggs",
        "-----  ------  ------",
        "north  1234.5  1234.5",
        "south  6789.5  6789.5",
    ]
    assert at_width(table, math.inf).splitlines()[0].split() == list(columns)


def test_results_stay_in_the_table_though_all_are_equal():
    columns = {"site": ["north", "south"]} | {name: [2, 2] for name in ["attractors", "unsettled", "unseen"]}
    table = annotated({name: pa.array(values) for name, values in columns.items()}, {"site": KEY})
    assert "In every row" not in at_width(table, 25)


def test_rows_that_nothing_tells_apart_are_numbered():
    table = pa.table({f"count_{index}": [1, 1, 2] for index in range(6)})
    for panel in at_width(table, 30).split("\n\n"):
        assert [line.split()[0] for line in panel.splitlines()] == ["row", "---", "1", "2", "3"]


def test_a_table_of_text_is_wrapped_and_not_split():
    table = pa.table({"role": ["fixed", "swept"], "name": ["n" * 30, "b"], "value": ["v" * 40, "1, 2"]})
    assert "\n\n" not in at_width(table, 60)


WORDS = st.text("ab 湖_:", max_size=60)


@given(st.data(), st.integers(0, 4), st.integers(40, 120))
def test_no_line_is_too_long_and_no_number_is_lost(data, rows, width):
    def columns_of(values, most):
        return data.draw(st.lists(st.lists(values, min_size=rows, max_size=rows), min_size=1, max_size=most))

    texts, numbers = columns_of(WORDS, 4), columns_of(st.integers(10**5, 10**12), 12)
    columns = {f"text_{index}": pa.array(own, pa.string()) for index, own in enumerate(texts)}
    keys = dict.fromkeys(list(columns)[: data.draw(st.integers(0, 4))], KEY)
    columns |= {f"a_long_name_{index}": pa.array(own, pa.int64()) for index, own in enumerate(numbers)}
    text = at_width(annotated(columns, keys), width)
    assert max(map(cell_len, text.splitlines())) <= width
    assert set(map(int, re.findall(r"\d{6,}", text))) == {number for own in numbers for number in own}
