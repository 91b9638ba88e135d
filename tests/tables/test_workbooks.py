"""Merged cells, cells that are numbers, and formulas."""

import zipfile

import openpyxl
import pytest

from metasweep import InputError
from tests.tables.test_reading import read


def save_book(rows, *merges, name="t"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(name)


def rewrite(*changes):
    """As another program would have saved it."""
    with zipfile.ZipFile("t") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile("t", "w") as archive:
        for name, content in parts.items():
            for old, new in changes:
                content = content.replace(b"<v/>", b"<v />").replace(b"<v></v>", b"<v />").replace(old, new)
            archive.writestr(name, content)


SITES = {"site": ["A", "A", "B", "B"], "year": ["1", "2", "1", "2"], "n": ["5", "5", "7", "7"]}
ROWS = [["site", "year", "n"], ["A", 1, 5], [None, 2], ["B", 1, 7], [None, 2, 7]]


def test_merged_cells_hold_their_value_throughout():
    save_book(ROWS, "A2:A3", "A4:A5", "C2:C3")
    assert read().columns == SITES
    save_book([["Counts"], *ROWS], "A1:C1", "A3:A4", "A5:A6", "C3:C4")
    assert read().columns == SITES
    save_book([["site", "a", "b"], ["A", 0], ["B", 1, 2], ["From the archive"]], "B2:C2", "A4:C4")
    assert read().labels("b") == ["0", "2", None]


def test_cells_merged_only_to_look_larger_repeat_nothing():
    rows = [["site", None, "n"], [], ["A", None, 1], [], ["B", None, 2], []]
    save_book(rows, *(cells for top in (1, 3, 5) for cells in (f"A{top}:B{top + 1}", f"C{top}:C{top + 1}")))
    assert read().columns == {"site": ["A", "B"], "n": ["1", "2"]}


@pytest.mark.parametrize("lower", [["adults", "young"], [2019, 2020], list(range(2000, 2012))])
def test_a_header_of_two_lines(lower):
    rows = [["site", "plot", "Counts"], [None, None, *lower], ["A", 1, *[3] * len(lower)], ["B", 2, *[4] * len(lower)]]
    save_book(rows, "A1:A2", "B1:B2", "C1:D1")
    assert (read().names, read().lines) == (["site", "plot", *map(str, lower)], [3, 4])


@pytest.mark.parametrize("options", [{}, {"decimal": "comma"}])
def test_a_number_stays_that_number(options):
    save_book([["id", "area", "note", "mixed"], ["p", 1.234, "1,5", 1.234], ["q", 2.125, None, "2,5"]])
    assert read(**options).numbers("area").tolist() == [1.234, 2.125]
    assert read(**options).numbers("mixed").tolist() == [1.234, 2.5]


def test_nor_does_a_note_in_a_text_file_turn_decimals_into_thousands():
    with pytest.raises(InputError, match=r"'1\.234' in 'area' could have.*--decimal"):
        read("id\tarea\tnote\np\t1.234\t1,5\nq\t2.125\t\nr\t3.375\t\n").numbers("area")
    assert read("id\tarea\tx\np\t1.234\t1,5\nq\t2.125\t3\n").numbers("area").tolist() == [1234, 2125]


FORMULAS = [["year", "n", "density"], [1990, 4, "=B2/2"], [1991, 6, "=B3/2"]]


@pytest.mark.parametrize("stored", [b"<v />", b"", b"<v>0</v>"], ids=["openpyxl", "no result", "XlsxWriter"])
def test_formulas_that_were_never_calculated(stored):
    save_book(FORMULAS)
    rewrite((b"<v />", stored))
    assert read().numbers("n").tolist() == [4, 6]
    for use in read().numbers, read().labels:
        with pytest.raises(InputError, match=r"line 2: 'density' holds formulas that were never calculated.*save it"):
            use("density")


def test_calculated_formulas_are_values_even_if_zero_or_empty():
    save_book(FORMULAS)
    rewrite((b"<v />", b"<v>0</v>"), (b'fullCalcOnLoad="1"', b""))
    assert read().numbers("density").tolist() == [0, 0]
    save_book(FORMULAS)
    rewrite((b'"><f>', b'" t="str"><f>'))
    assert read().labels("density") == [None, None]


@pytest.mark.parametrize(
    ("rows", "line"),
    [([["=A9"]], 1), ([["site", 1990, "=B1+1"], ["A", 1, 2]], 1), ([["a", "b"], [1, 2], ["=A2", "=B2"], [3, 4]], 3)],
)
def test_formulas_that_hide_the_shape_of_the_table(rows, line):
    save_book(rows)
    with pytest.raises(InputError, match=f"line {line}: has formulas that were never calculated"):
        read()


def test_closing_formulas_are_left_out(caplog):
    save_book([["site", "n"], ["A", 1], ["B", 2], ["Total", "=SUM(B2:B3)"], [None, "=B4/2"]])
    assert read().numbers("n").tolist() == [1, 2] and "from line 5: left out" in caplog.text
