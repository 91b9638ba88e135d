"""A sheet of an xlsx workbook, with its merged cells and the formulas that have no value."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import iterparse

from metasweep.errors import InputError, unknown
from metasweep.tables import cells
from metasweep.tables.layout import Row
from metasweep.tables.user_table import plain_header

_XML = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"

# A cell's line and column, from 1.
Cell = tuple[int, int]


@dataclass(frozen=True)
class Merge:
    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # those that hold anything; a merged range has its value in its first cell alone
    merges: list[Merge]
    uncalculated: list[Cell]

    def header_end(self, line: int) -> int:
        """A header of several lines has cells merged down through them, and its last line names the columns."""
        bottom = min((merge.bottom for merge in self.merges if merge.top <= line < merge.bottom), default=line)
        return max(own for own, _ in self.rows if own <= bottom)

    def filled_from(self, line: int) -> list[Row]:
        """The rows from this line on, with the value of a merged range in each of its cells.

        A line or column with nothing of its own only makes its neighbour look larger, and filling it would repeat data.
        """
        rows = [(own, list(row)) for own, row in self.rows if own >= line]
        lines, given = [own for own, _ in rows], dict(self.rows)
        used = {column for _, row in rows for column, text in enumerate(row, 1) if text} if self.merges else set()
        for merge in self.merges:
            if merge.top in given and merge.left <= len(given[merge.top]):
                first = given[merge.top]
                is_note = sum(map(bool, first)) == 1 and merge.top == merge.bottom
                columns = [] if is_note else [own for own in used if merge.left <= own <= merge.right]
                for _, row in rows[bisect_left(lines, merge.top) : bisect_right(lines, merge.bottom)]:
                    for column in columns:
                        row[column - 1] = first[merge.left - 1]
        return rows


def _markup(xml: bytes, awaits_calculation: bool) -> tuple[list[Merge], list[Cell]]:
    """What openpyxl tells only if it holds every cell in memory, and twice over for formulas and their values."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    if not re.search(rb"<(\w+:)?(mergeCell|f)[\s/>]", xml):
        return [], []
    merges, results, line = [], dict[Cell, str | None](), 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag == f"{_XML}mergeCell":
            merges.append(Merge(*range_boundaries(element.attrib["ref"])))
        elif element.tag == f"{_XML}row":
            line, column = int(float(element.get("r", line + 1))), 0
            for cell in element:
                column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                if cell.find(f"{_XML}f") is not None:
                    result = cell.findtext(f"{_XML}v")
                    # Only a formula that gives text can have an empty result.
                    results[line, column] = result if cell.get("t") == "str" else result or None
            element.clear()
    # XlsxWriter stores 0 for every formula, and asks whichever program opens the file to calculate them.
    are_stand_ins = awaits_calculation and set(results.values()) <= {"0", None}
    return merges, [cell for cell, result in results.items() if result is None or are_stand_ins]


def _chosen(book: Any, sheet: str | None, place: str) -> Any:
    for page in book.worksheets:
        page.reset_dimensions()  # some programs record them wrongly
    pages = {page.title: page for page in book.worksheets if any(map(any, page.values))}
    if sheet is None:
        if len(pages) > 1:
            raise InputError(f"{place} has the sheets {', '.join(pages)}; choose one with --sheet")
        return next(iter(pages.values()), book.worksheets[0])
    for page in book.worksheets:
        if plain_header(page.title) == plain_header(sheet):
            return page
    raise InputError(f"{place}: {unknown('sheet', sheet, pages)}")


def _sheet(data: bytes, place: str, sheet: str | None, most_bytes: int) -> Sheet:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > most_bytes:
        raise InputError(f"{place} unpacks to more than the limit of {most_bytes // 2**20} MB")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    page = _chosen(book, sheet, place)
    # openpyxl reports this flag as set wherever it is absent.
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    merges, uncalculated = _markup(archive.read(page._worksheet_path), awaits_calculation)
    rows = {line: [cells.cell(value) for value in values] for line, values in enumerate(page.values, 1)}
    for line, column in uncalculated:
        rows[line][column - 1] = cells.UNCALCULATED
    return Sheet([(line, row) for line, row in rows.items() if any(row)], merges, uncalculated)


def read_sheet(data: bytes, place: str, sheet: str | None, most_bytes: int) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            return _sheet(data, place, sheet, most_bytes)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(f"{place} is not a readable xlsx workbook ({error}); save it as xlsx or CSV") from None
