from contextlib import suppress
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metasweep import InputError
from metasweep.tables import reading
from metasweep.tables.reading import TableOptions, read_table

CLEAN = "site,x,area\nÉtang,1.5,1200.25\nMill pond,-2,0.5\nFen,3e2,7\n"
EXPECTED = (["Étang", "Mill pond", "Fen"], [1.5, -2, 300], [1200.25, 0.5, 7])


def read(content=None, **options):
    if content is not None:
        Path("t").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(Path("t"), TableOptions(**options))


def content_of(table):
    return table.labels(table.find("site")), *(table.numbers(table.find(name)).tolist() for name in ("x", "area"))


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ",").replace("1200", "1.200"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("Mill pond", '"Mill pond"').replace(",", "   "),
        CLEAN.replace("1200.25", '"1,200.25"').replace("-2", '"−2"'),
        CLEAN.replace("site,x,area", " Site , X,AREA "),
        "Ponds of the valley\n" + CLEAN,
        "Ponds, 2019,\n,,\n" + CLEAN,
        "Ponds, north, spring\n\n" + CLEAN,
        '# a "comment, with, commas\n# 2019\n' + CLEAN + "# the end\n",
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
        '"","site","x","area"\n"1","Étang",1.5,1200.25\n"2","Mill pond",-2,0.5\n"3","Fen",300,7\n',
        '"site" "x" "area"\n"1" "Étang" 1.5 1200.25\n"2" "Mill pond" -2 0.5\n"3" "Fen" 300 7\n',
        "# " + CLEAN,
        CLEAN + "Total,299.5,1207.75\n",
        CLEAN.replace("É", "E\u0301"),
        CLEAN.replace("Mill pond", "Mill\u00a0pond"),
        CLEAN.replace("-2", "−2").encode() + b"# Andr\xe9\n",
    ],
    ids=lambda _: "",
)
def test_files_as_people_save_them(content):
    assert content_of(read(content)) == EXPECTED


def test_parquet_and_workbooks():
    pq.write_table(pa.table(dict(zip(("site", "x", "area"), EXPECTED, strict=True))), "t")
    assert content_of(read()) == EXPECTED
    book = openpyxl.Workbook()
    for row in [["Ponds"], [], [None, "site", "x", "area"], *([None, *row] for row in zip(*EXPECTED, strict=True))]:
        book.active.append(row)
    book.create_sheet("Empty")
    book.save("t")
    assert content_of(read()) == EXPECTED and read().lines == [4, 5, 6]
    book.create_sheet("Notes").append(["text"])
    book.save("t")
    with pytest.raises(InputError, match="--sheet"):
        read()
    assert content_of(read(sheet="sheet")) == EXPECTED


def test_missing_values_one_column_and_no_header():
    assert read("a,b\n1,NA\n2,\n3,#N/A\n4,n/a\n5,None\n").labels("b") == [None] * 4 + ["None"]
    assert read("count\n1,5\n2,25\n").numbers("count").tolist() == [1.5, 2.25]
    assert read("count\n1\n2\n\n4\n").labels("count") == ["1", "2", None, "4"]
    assert read("fed,y\n-,1\n+,2\nTotal,3\nTotal,4\n").labels("fed") == ["-", "+", "Total", "Total"]
    assert read("1 2\n3 4\n").numbers("column_2").tolist() == [2, 4]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows"),
        ("site,1990,1991\n", "no rows"),
        ("a,b\nsite,count\n1,2\n2,3\n", "line 2: 'count'.*--header-line 2"),
        ("a\tb\n1\t1,234\n", "line 2: '1,234'.*--decimal"),
        ("a;b\n1;1.234\n", "--decimal"),
        ("a;b\n1;1,5\n2;2.5\n", "line 3: '2.5'"),
        ("a,b\n1,2\n2,many\n", "line 3: 'many' in 'b' is not a number"),
        ("a,b\n1,2\n2,3,5\n3,4\n", "line 3: has 3 cells"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n9 1 2\n", "line 3: has 2 cells"),
        ("b,b\n1,2\n", "more than one column"),
        (b"\x89PNG\0\0\1\2" + bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 broken", "xlsx"),
    ],
)
def test_refusals(content, cause):
    with pytest.raises(InputError, match=cause):
        table = read(content)
        table.numbers(table.find("b"))


def test_flags_settle_what_is_ambiguous_and_size_is_limited(monkeypatch):
    assert [read("a\tb\n1\t1,234\n", decimal=mark).numbers("b")[0] for mark in ("point", "comma")] == [1234, 1.234]
    assert read("p,q\n2019,2020\n1,2\n", header_line=2).names == ["2019", "2020"]
    monkeypatch.setattr(reading, "MOST_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read(CLEAN)


@settings(max_examples=500)
@given(st.binary(max_size=30) | st.text('ab1.,;\t "#\n\r', max_size=40))
def test_any_file_is_a_table_or_a_refusal(content):
    with suppress(InputError):
        table = read(content)
        assert all(len(table.numbers(name)) == len(table) for name in table.names)
