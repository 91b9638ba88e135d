import csv
import io
import json

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from metasweep.tables.arrays import to_arrow, to_numpy
from metasweep.tables.writing import FORMATS, write_table

LEVELS = ["<b>x</b>", "=1+1", "50%_a", "$x$", "a|b", "*c*", "[bold]d", "-5"]
TABLE = pa.table({"level": LEVELS, "value": [1 / 3, -1e-300, None, *[2.0] * 5]})


def test_csv_and_json_carry_full_precision_and_no_formula():
    rows = list(csv.DictReader(io.StringIO(FORMATS["csv"](TABLE))))
    assert [row["level"] for row in rows] == [level.replace("=", "'=") for level in LEVELS]
    assert [float(row["value"]) for row in rows[:2]] == [1 / 3, -1e-300] and rows[2]["value"] == ""
    assert json.loads(FORMATS["json"](TABLE)) == TABLE.to_pylist()


def test_markdown_renders_as_the_same_text():
    tokens = MarkdownIt().enable("table").parse(FORMATS["markdown"](TABLE))
    cells = [token.children for token in tokens if token.type == "inline"][2::2]
    assert [[(own.type, own.content) for own in cell] for cell in cells] == [[("text", level)] for level in LEVELS]


def test_latex_escapes():
    text = FORMATS["latex"](TABLE)
    for escaped in r"\textless{}b\textgreater{}x", r"50\%\_a", r"\$x\$", "{[}bold]d", "{*}c":
        assert escaped in text


def test_a_narrow_terminal_gets_panels_and_no_control_characters(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    write_table(pa.table({"name": ["a\x1b[2Jb"], **{f"column_{index}": [123456789] for index in range(5)}}))
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 30 and text.count("123456789") == 5 and "\x1b" not in text


@given(
    st.lists(st.none() | st.floats(allow_nan=False)),
    st.lists(st.none() | st.text()),
    st.lists(st.booleans()),
    st.integers(0, 9),
)
def test_conversions_agree_with_pyarrows(numbers, texts, truths, skip):
    for values, kind in (numbers, pa.float64()), (texts, pa.string()), (truths, pa.bool_()):
        assert to_arrow(values, kind) == pa.array(values, kind)
        if kind != pa.string():
            array = pa.array(values, kind)[skip:]
            np.testing.assert_array_equal(to_numpy(array), array.to_numpy(zero_copy_only=False))


def test_a_file_named_tsv_has_tabs(tmp_path):
    write_table(TABLE, out=tmp_path / "table.tsv")
    rows = csv.reader(io.StringIO((tmp_path / "table.tsv").read_text()), delimiter="\t")
    assert list(rows) == list(csv.reader(io.StringIO(FORMATS["csv"](TABLE))))
