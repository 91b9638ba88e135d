"""Rows that are not data: totals, notes, units and the second line of a header."""

import io

import pandas as pd
import pytest

import metasweep
from metasweep import InputError
from tests.tables.test_reading import read
from tests.tables.test_workbooks import save_book

MASSES = "site,mass\nA,10\nA,11\nA,12\nB,11\nB,12\nB,13\n"


def f_ratio(source="t", factor="site"):
    table = metasweep.anova(source, "mass", factor)
    return table["df"].to_pylist(), pytest.approx(table["F"][0].as_py(), abs=0.04)


@pytest.mark.parametrize(
    "foot",
    [
        "Total,69\n\nSource: field book\n",
        "Mean,11.5\nSD,1.05\n",
        "n,6\n",
        "Total,69\nMean,11.5\nn,6\n",
        "Total (all sites),69\n",
        "Total,70\n",
        ",69\n",
        "\nWeighed by the field team\nin May\n",
    ],
)
def test_a_foot_is_left_out_of_a_file_a_workbook_and_a_frame(foot, caplog):
    read(MASSES + foot)
    assert f_ratio() == ([1, 4], 1.5) and "left out" in caplog.text
    assert f_ratio(pd.read_csv(io.StringIO(MASSES + foot))) == ([1, 4], 1.5)
    save_book([line.split(",") for line in (MASSES + foot).splitlines()])
    assert f_ratio() == ([1, 4], 1.5)


@pytest.mark.parametrize("label", ["{},Total", "{} Total,"])
def test_subtotals_are_left_out(label, caplog):
    first, second = label.format("A"), label.format("B")
    read(f"site,plot,mass\nA,1,10\nA,2,11\nA,3,12\n{first},33\nB,1,11\nB,2,12\nB,3,13\n{second},36\nGrand total,,69\n")
    assert "lines 5, 9, 10: left out" in caplog.text and f_ratio() == ([1, 4], 1.5)


@pytest.mark.parametrize(
    ("rows", "warned"),
    [("N,14\n", False), ("Average,11\nAverage,12\n", False), ("Mean,20\n", True), ("total,15\nA,9\ntotal,17\n", False)],
)
def test_a_level_with_such_a_name_stays(rows, warned, caplog):
    assert len(read(MASSES + rows)) == 6 + rows.count("\n")
    assert ("read as data" in caplog.text) == warned and "left out" not in caplog.text


def test_a_last_level_named_n_counts_towards_the_total():
    assert read(MASSES + "N,14\nTotal mass,83\nn,7\n").labels("site") == list("AAABBBN")


def test_what_follows_a_total_is_pointed_out(caplog):
    assert len(read(MASSES + "Total,69\nSkew,0\n")) == 7 and "line 9: read as data" in caplog.text


@pytest.mark.parametrize("rows", ["year,n\n2001,4\n2002,5\n2003,7\n", "n\n4\n5\n7\n", "t n\n1 4\n2 5\n3 7\n4 NA\n"])
def test_a_source_under_a_series(rows):
    assert read(rows + "Source: Smith 2019\n").numbers("n").tolist()[:3] == [4, 5, 7]


@pytest.mark.parametrize("units", [",(ind/ha)", "yr,ind/ha", "-,g"])
def test_a_line_of_units(units, caplog):
    table = read(f"year,n\n{units}\n2001,4\n2002,5\n")
    assert table.columns == {"year": ["2001", "2002"], "n": ["4", "5"]} and "line 2: left out" in caplog.text


@pytest.mark.parametrize(("upper", "lower"), [("Year", ""), ("", "Year")])
def test_a_heading_over_repeated_names_is_kept(upper, lower):
    text = f"{upper},North,,South,\n{lower},adults,young,adults,young\n2001,1,2,3,4\n2002,5,6,7,8\n"
    names = ["Year", "North adults", "North young", "South adults", "South young"]
    assert read(text).names == names
    rows = [[cell or None for cell in line.split(",")] for line in text.splitlines()]
    for down in [], ["A1:A2"] * bool(upper):
        save_book(rows, "B1:C1", "D1:E1", *down)
        assert (read().names, read().lines) == (names, [3, 4])


@pytest.mark.parametrize("text", ["t;n\n1;950\n2;980\n3;1,020\n4;990\n", "t\tn\n1\t950\n2\t1.020\n3\t1.100\n"])
def test_likely_thousands_are_not_read_as_decimals(text):
    with pytest.raises(InputError, match="thousands separator"):
        read(text).numbers("n")
    assert read("t;n\n1;2\n2;1,020\n3;12\n").numbers("n").tolist() == [2, 1.02, 12]


def test_plot_codes_that_are_one_number_stay_apart():
    read("plot,mass\n1.1,1\n1.1,2\n1.10,8\n1.10,9\n1.2,4\n1.2,5\n")
    for source in "t", pd.read_csv("t", dtype={"plot": str}):
        assert f_ratio(source, "plot") == ([2, 3], 49.3)
    assert metasweep.summarize("t", by="mass", where={"plot": "1.10"})["mass"].to_pylist() == [8, 9]
    read("dose,mass\n0.5,1\n0.50,2\n1,8\n1.0,9\n")
    assert f_ratio(factor="dose") == ([1, 2], 98)
