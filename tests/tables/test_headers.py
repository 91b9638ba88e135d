"""Headers that are partly numbers, and first rows that only look like them."""

import pytest

from tests.tables.test_reading import read


@pytest.mark.parametrize(
    "content",
    [
        "site,treatment,2019,2020\na,x,1,2\na,x,2,3\na,y,4,6\na,y,5,8\n",
        "Art;1990;1995\nKiebitz;3;4\nStar;5;6\n",
        "Art,1971,1974,1975,1980,1988,1990\nKiebitz,2001,1900,1950,2100,1800,1990\nStar,1,2,3,4,5,6\nMeise,1,1,1,1,1,1\n",
        "1990,1991,1992\n3,4,5\n6,2,1\n",
        "Plot ID,0,0.5,10\np1,3,4,5\np2,6,2,1\n",
        "Fläche\t0\t7\t14\t21\t28\t35\nA\t1\t2\t2\t5\t6\t9\nB\t3\t3\t3\t3\t3\t3\n",
    ],
    ids=lambda _: "",
)
@pytest.mark.parametrize("title", ["", "Counts\n"])
def test_a_header_that_is_partly_numbers(content, title, caplog):
    first = content.split("\n")[0].replace(";", ",").replace("\t", ",")
    assert read(title + content).names == first.split(",") and not caplog.messages


@pytest.mark.parametrize(
    "content",
    [
        "a,x,1,2\na,y,2,3\nb,x,4,6\nb,y,5,8\n",
        "site1,1990,1991\nsite2,1995,1996\nsite3,1992,1993\n",
        "1990,1991\n1991,1500\n1992,300\n",
        "site,1,5\nsite,2,6\nsite,3,4\n",
        "1,2,3,4\n2,0,1,1\n3,5,2,2\n",
    ],
    ids=lambda _: "",
)
def test_a_first_row_of_data_stays_data(content, caplog):
    assert len(read(content)) == content.count("\n") and not caplog.messages


@pytest.mark.parametrize("content", ["Art,5,20\nKiebitz,3,4\nStar,5,6\n", "treatment,5,20\ncontrol,3,4\nfed,5,6\n"])
def test_a_first_row_that_could_be_either_is_pointed_out(content, caplog):
    assert len(read(content)) == 3 and "give --header-line 1" in caplog.text
    assert read(content, header_line=1).names[1:] == ["5", "20"]


def test_one_column_of_whole_numbers_beside_an_unnamed_index():
    assert read(",area\n3,1\n1,10\n2,7\n").numbers("area").tolist() == [1, 10, 7]
