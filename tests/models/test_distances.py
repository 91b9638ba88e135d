"""Distances from a user's matrix or list of pairs reach the right patches, or are refused."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metasweep import InputError
from metasweep.analysis.habitat import habitat_tables
from metasweep.models.patch_network.network import Scaling
from metasweep.space.landscapes.files import LandscapeFile, read_landscape

# Four ponds along a line, at 0, 1, 2 and 9, listed as the third, first, fourth and second.
APART = np.abs(np.subtract.outer([0, 1, 2, 9], [0, 1, 2, 9]))
ORDER = [2, 0, 3, 1]
JOINED = APART[np.ix_(ORDER, ORDER)]
PONDS = "pond_id,area\n3,1\n1,10\n4,1\n2,8\n"
NAMED = "name,area\nc,1\na,10\nd,1\nb,8\n"
PAIRS = "from,to,distance\n1,2,1\n1,3,2\n1,4,9\n2,3,1\n2,4,8\n3,4,7\n"


def matrix(rows, columns=None):
    return pd.DataFrame(APART, list(rows), list(columns or rows)).to_csv()


def settings(patches, distances, **options):
    Path("ponds.csv").write_text(patches, encoding="utf-8")
    Path("apart.csv").write_text(distances, encoding="utf-8")
    return LandscapeFile(file="ponds.csv", distances="apart.csv", **options)


def survey(patches, distances, **options):
    return read_landscape(settings(patches, distances, **options), Path())


@pytest.mark.parametrize("header", ["pond_id", "id", "Teich"])
@pytest.mark.parametrize("first", [0, 1, 101])
def test_a_matrix_is_matched_by_numbers(header, first):
    ponds = pd.DataFrame({header: np.add(ORDER, first), "area": [1, 10, 1, 8]}).to_csv(index=False)
    whole, each = habitat_tables(settings(ponds, matrix(range(first, first + 4))), Scaling(alpha=1))
    assert whole["capacity"][0].as_py() == pytest.approx(29.740908, abs=1e-6)
    assert each["patch"].to_pylist()[-1] == str(first + 3)


@pytest.mark.parametrize(
    ("patches", "distances"),
    [
        (PONDS, matrix("1234", ["X1", "X2", "X3", "X4"])),
        (PONDS, matrix(["1.0", "2.0", "3.0", "4.0"], ["01", "02", "03", "04"])),
        (PONDS, "1,2,3,4\n0,,,\n1,0,,\n2,1,0,\n9,8,7,0\n"),
        (PONDS, "1,0,1,2,9\n2,1,0,1,8\n3,2,1,0,7\n4,9,8,7,0\n"),
        (PONDS, "distance,4,3,2,1\n1,9,2,1,0\n2,8,1,0,1\n3,7,0,1,2\n4,0,7,8,9\n"),
        (NAMED, matrix("abcd", ["V1", "V2", "V3", "V4"])),
        (NAMED, matrix("1234", "abcd")),
        (NAMED.replace("a,10", "a a,10"), matrix(["A\xa0a", "B", "C", "D"])),
        ("name,area\nb,1\na,10\nB,1\nA,8\n", matrix("aAbB")),
        ("name,area\nc c,1\na a,10\nd d,1\nb b,8\n", matrix("1234", ["a.a", "b.b", "c.c", "d.d"])),
        ("id,area\n1.100,1\n1.1,10\n2,1\n1.10,8\n", matrix(["1.1", "1.10", "1.100", "2"])),
        (PONDS, PAIRS),
        (PONDS, PAIRS.partition("\n")[2]),
        (PONDS, PAIRS + "2,1,1.0\n1,2,1\n3,1,NA\n4,4,0\n"),
        (PONDS, "dist,p,q\n1,1,2\n2,1,3\n9,1,4\n1,2,3\n8,2,4\n7,3,4\n"),
    ],
)
def test_layouts_and_spellings(patches, distances):
    np.testing.assert_array_equal(survey(patches, distances).landscape.distances, JOINED)


@given(st.data(), st.integers(2, 6), st.sampled_from(["{}", "10{}", "pond {}", "P{}"]), st.booleans())
def test_no_order_of_rows_columns_or_pairs_matters(data, count, spelling, as_pairs):
    places = np.array(data.draw(st.lists(st.integers(0, 30), min_size=count, max_size=count, unique=True)))
    apart = np.abs(np.subtract.outer(places, places))
    ids = [spelling.format(number) for number in data.draw(st.permutations(range(1, count + 1)))]
    frame = pd.DataFrame(apart, ids, ids)
    if as_pairs:
        pairs = data.draw(st.permutations(list(combinations(data.draw(st.permutations(ids)), 2))))
        text = "from,to,distance\n" + "".join(f"{one},{other},{frame.loc[one, other]}\n" for one, other in pairs)
    else:
        text = frame.loc[data.draw(st.permutations(ids)), data.draw(st.permutations(ids))].to_csv()
    ponds = pd.DataFrame({"area": 1, "pond_id": ids}).to_csv(index=False)
    np.testing.assert_array_equal(survey(ponds, text).landscape.distances, apart)


@pytest.mark.parametrize("distances", [matrix("1234"), PAIRS], ids=["matrix", "pairs"])
def test_two_columns_that_match_differently_need_an_id(distances):
    ponds = "old,new,area\n1,3,1\n2,1,10\n3,4,1\n4,2,8\n"
    with pytest.raises(InputError, match=r"match both 'old' and 'new'.*--id"):
        survey(ponds, distances)
    for column, expected in ("new", JOINED), ("old", APART), ("none", APART):
        chosen = survey(ponds, distances, id=column)
        np.testing.assert_array_equal(chosen.landscape.distances, expected)
        assert not chosen.warnings


def test_two_columns_that_agree_need_none():
    np.testing.assert_array_equal(
        survey("p,q,area\n3,3,1\n1,1,1\n4,4,1\n2,2,1\n", matrix("1234")).landscape.distances, JOINED
    )


@pytest.mark.parametrize(
    ("patches", "distances", "message"),
    [
        (PONDS, matrix("abcd"), r"labels \(a, b, c, …\) match no column"),
        (PONDS, matrix([101, 102, 103, 104]), "match no column"),
        (NAMED, matrix("3142"), "match no column"),
        (NAMED, matrix("abce"), "'e' is not the name of a patch in 'name'"),
        (NAMED, matrix("abcd", ["a", "", "c", "d"]), "column 2 of the distances has no label"),
        (NAMED, matrix("abcc", "abcd"), "label 'c' is repeated"),
        (PONDS.replace("4,1", "5,1"), matrix("1234"), "'4' is not the name of a patch.*say none"),
        (PONDS.replace("4,1", "3,1"), matrix("1234"), "'3' names several patches.*lines 2, 4"),
        (PONDS, matrix("1234", ["V1", "V2", "V3", "V4"]), "could also be row numbers"),
        (",area,ph\n3,1,7\n1,10,7\n4,1,6\n2,8,7\n", matrix("1234"), "could also be row numbers"),
        ("name,rank,area\na,3,1\nb,1,10\nc,4,1\nd,2,8\n", matrix("1234"), "'rank', but could also be row numbers"),
        (NAMED, matrix("abcd").replace("a,0,1", "a,0,3"), "patches a and b is not symmetric"),
        (PONDS, "0,1\n1,0\n", "the matrix is 2 × 2, but ponds.csv has 4 patches"),
        (NAMED, PAIRS, "match no column"),
        (PONDS, PAIRS + "4,5,3\n", "'5' is not the name of a patch"),
        (PONDS, PAIRS + "2,1,1.5\n", "lines 2, 8: patches 1 and 2 have different distances"),
        (PONDS, PAIRS.replace("2,4,8", "2,4,"), "line 6: patches 2 and 4 have no distance"),
        (PONDS, PAIRS.replace("2,4,8", "2,4,-8"), "line 6: patches 2 and 4 have a negative distance"),
        (PONDS, PAIRS.replace("2,4,8", "2,,8"), "line 6: 'to' names no patch"),
        (PONDS, "from,to,distance\n1,1,0\n", "lists no pair"),
    ],
)
def test_what_cannot_be_joined_is_refused(patches, distances, message):
    with pytest.raises(InputError, match=message):
        survey(patches, distances)


def test_a_named_column_must_hold_the_labels():
    with pytest.raises(InputError, match="are not in 'name'"):
        survey(NAMED, matrix("1234"), id="name")
    with pytest.raises(InputError, match="pond_id"):
        survey(PONDS, matrix("1234"), id="pondid")


@pytest.mark.parametrize("distances", [matrix("1234"), matrix("0123"), "0,1,2,9\n1,0,1,8\n2,1,0,7\n9,8,7,0\n"])
def test_a_matrix_without_names_is_in_the_order_of_the_rows(distances):
    # Areas that happen to be 1 to 4 are no labels.
    plain, named = survey("area\n3\n1\n4\n2\n", distances), survey(NAMED, distances)
    for own in plain, named:
        np.testing.assert_array_equal(own.landscape.distances, APART)
        assert "in the order of the rows" in own.notes[0]
    assert not plain.warnings and "not labelled by 'name'" in named.warnings[0]


def test_a_code_for_missing_holds_in_the_distances_too():
    np.testing.assert_array_equal(survey(PONDS, PAIRS + "2,1,9999\n", missing=9999).landscape.distances, JOINED)


def test_similarities_are_noticed():
    assert "diagonal is not 0" in survey("area\n1\n2\n", "1,0.3\n0.3,1\n").warnings[0]


@pytest.mark.parametrize("alpha", [0, 1])
def test_pairs_that_are_not_listed_are_unconnected(caplog, alpha):
    whole, each = habitat_tables(settings(PONDS, "from,to,distance\n1,2,1\n"), Scaling(alpha=alpha))
    assert whole["capacity"][0].as_py() == pytest.approx(80 * np.exp(-alpha))
    assert each["value"].to_pylist() == pytest.approx([0.5, 0.5, 0, 0])
    assert "5 of the 6 pairs" in caplog.text and "lines 2, 4: in no pair" in caplog.text


def test_a_skipped_patch_takes_its_distances_along():
    kept = survey(PONDS.replace("1,10", "1,NA"), matrix("1234"), skip_invalid=True)
    np.testing.assert_array_equal(kept.landscape.distances, APART[np.ix_([2, 3, 1], [2, 3, 1])])
    assert kept.names == ["3", "4", "2"]


@pytest.mark.parametrize("patches", ["pond_id\n3\n1\n4\n2\n", PONDS.replace("1,10", "1,NA")])
def test_areas_are_needed_only_by_a_zeta(patches):
    files = settings(patches, matrix("1234"))
    whole, each = habitat_tables(files, Scaling(alpha=1, zeta_ex=0, zeta_em=0))
    assert whole["capacity"][0].as_py() == pytest.approx(np.linalg.eigvalsh(np.exp(-APART) - np.eye(4))[-1])
    assert each["area"].null_count == 4
    with pytest.raises(InputError, match=r"area.*unless every zeta is 0"):
        habitat_tables(files, Scaling(alpha=1, zeta_ex=0, zeta_em=0, zeta_im=0.5))


def test_patches_and_distances_may_be_two_sheets_of_one_workbook():
    with pd.ExcelWriter("both.xlsx") as book:
        pd.DataFrame({"name": ["a", "b"], "area": [1, 2]}).to_excel(book, sheet_name="Ponds", index=False)
        pd.DataFrame([[0, 3], [3, 0]], ["a", "b"], ["a", "b"]).to_excel(book, sheet_name="Apart")
    both = {"file": "both.xlsx", "sheet": "Ponds", "distances": "both.xlsx"}
    with pytest.raises(InputError, match="--distances-sheet"):
        read_landscape(LandscapeFile(**both), Path())
    assert read_landscape(LandscapeFile(**both, distances_sheet="Apart"), Path()).landscape.distances[0, 1] == 3


@pytest.mark.parametrize(
    "distances",
    [
        ",a,b,c\nb,1,,\nc,2,1,\nd,9,8,7\n",
        "  a b c\nb 1\nc 2 1\nd 9 8 7\n",
        *(pd.DataFrame(half(APART), list("abcd"), list("abcd")).to_csv() for half in (np.tril, np.triu)),
    ],
)
def test_triangles_as_programs_write_them(distances):
    whole, _ = habitat_tables(settings(NAMED, distances), Scaling(alpha=1))
    assert whole["capacity"][0].as_py() == pytest.approx(29.740908, abs=1e-6)


def test_a_matrix_of_more_patches_is_given_its_own_size():
    with pytest.raises(InputError, match=r"is 6 × 6, but ponds\.csv has 4 patches"):
        survey(NAMED, pd.DataFrame(1 - np.eye(6), list("abcdef"), list("abcdef")).to_csv())
