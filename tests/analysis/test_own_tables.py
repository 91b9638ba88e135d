"""Tables as ecologists lay them out, through the functions and commands that read them."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import f_oneway

import metasweep
from metasweep import InputError
from tests.helpers import cli, cli_rows
from tests.measures.test_variance_ratio import direct
from tests.tables.test_workbooks import save_book

COUNTS = [101, 102, 101, 97, 102, 101, 99, 101, 101, 101, 100, 101, 99, 100, 99, 101, 100, 99, 98, 99]
COUNTS += [100, 99, 103, 102, 95, 96, 100, 99, 100, 100, 104, 98, 99, 104, 101, 101, 99, 97, 100, 100]
COUNTS += [83, 90, 99, 87, 99, 101, 100, 93, 108, 112, 104, 89, 110, 93, 112, 85, 113, 100, 83, 96]
COUNTS += [101, 104, 86, 84, 103, 93, 103, 111, 77, 104, 117, 96, 89, 111, 104, 113, 95, 79, 98, 94]
YEARS = range(1930, 2010)


def detected(source, **options):
    return metasweep.detect(source, surrogates=0, **options).to_pylist()


@pytest.mark.parametrize(
    ("times", "options", "split"),
    [
        ({"date": [f"15/06/{year % 100:02}" for year in YEARS]}, {}, "1969-06-15"),
        ({"date": [date(2005, 1, 10) + timedelta(45 * visit) for visit in range(80)]}, {}, "2009-10-31"),
        *(
            ({"year": 2005 + np.arange(80) // 12, "month": np.arange(80) % 12 + 1}, {"time": time}, "2008-04-01")
            for time in ("year,month", ["year", "month"], None)
        ),
    ],
)
def test_one_series_however_its_times_are_written(times, options, split):
    pd.DataFrame(times | {"count": COUNTS}).to_csv("counts.csv", index=False)
    (row,) = detected("counts.csv", **options)
    assert (row["points"], row["position"], row["time"]) == (80, 40, split)
    assert row["ratio"] == pytest.approx(direct(np.array(COUNTS), 16).max()) == pytest.approx(15.880, abs=5e-4)


def test_a_patchy_site_is_named_and_left_out():
    patchy = [1950, 1955, 1960, 1965, 1970, 1971, 1980]
    table = {"site": ["good"] * 80 + ["patchy"] * 7, "year": [*YEARS, *patchy], "count": COUNTS + COUNTS[:7]}
    pd.DataFrame(table).to_csv("sites.csv", index=False)
    done = cli("detect", "sites.csv", "--group", "site", "--surrogates", "0", "--format", "csv")
    assert "good" in done.stdout and "15.879" in done.stdout and "patchy" not in done.stdout
    assert "left out, with fewer than 10 unbroken values: count, site = patchy" in done.stderr


def test_years_across_the_columns():
    counts = np.random.default_rng(0).poisson(20, (12, 30))
    frame = pd.DataFrame(counts, pd.Index([f"S{site}" for site in range(12)], name="site"), range(1990, 2020))
    frame.to_csv("sites.csv")
    rows = detected("sites.csv", plot="sites.svg")
    assert rows == detected(frame) == detected(frame.melt(var_name="year", ignore_index=False), group="site")
    assert [row["ratio"] for row in rows] == pytest.approx([direct(own, 6).max() for own in counts])


def test_an_index_of_years_keeps_its_gap():
    frame = pd.DataFrame({"year": np.r_[1900:1940, 1970:2010], "count": COUNTS})
    for source in frame, frame.set_index("year"), frame.set_index("year").rename_axis(None):
        assert [(row["from"], row["to"]) for row in detected(source)] == [(1900, 1939), (1970, 2009)]


def test_series_with_whole_and_fractional_times_share_a_table():
    table = {"site": [*"a" * 40, *"b" * 40], "t": np.r_[0:40, 0.5:40], "n": COUNTS}
    assert [row["from"] for row in detected(table, group="site")] == [0, 0.5]


def test_sites_in_merged_cells_are_not_pooled():
    rows = [[{0: "A", 40: "B"}.get(row), year, COUNTS[row]] for row, year in enumerate(YEARS)]
    save_book([["site", "year", "count"], *rows], "A2:A41", "A42:A81", name="sites.xlsx")
    found = detected("sites.xlsx", column="count", group="site")
    assert [(row["site"], row["from"], row["to"]) for row in found] == [("A", 1930, 1969), ("B", 1970, 2009)]


def test_formulas_are_explained(caplog):
    rows = [[year, COUNTS[row], f"=B{row + 2}/2.5"] for row, year in enumerate(YEARS)]
    save_book([["year", "count", "density"], *rows], name="counts.xlsx")
    with pytest.raises(InputError, match=r"never calculated.*recalculate it and save it"):
        detected("counts.xlsx", column="density")
    assert [row["column"] for row in detected("counts.xlsx")] == ["count"] and "density is left out" in caplog.text


def test_a_code_for_a_missing_value():
    pd.DataFrame({"year": YEARS, "n": [*COUNTS[:30], -999, *COUNTS[31:]]}).to_csv("counts.csv", index=False)
    assert "line 32: -999 in 'n'" in cli("summarize", "counts.csv", "--response", "n").stderr
    rows = cli_rows("detect", "counts.csv", "--missing", "-999", "--surrogates", "0")
    assert [row["points"] for row in rows] == [30, 49]


def test_anova_of_a_column_named_by_its_year():
    Path("plots.csv").write_text("site,treatment,2019,2020\na,x,1,2\na,x,2,3\na,y,4,6\na,y,5,8\n")
    ratio = metasweep.anova("plots.csv", "2020", "treatment")["F"][0].as_py()
    assert ratio == pytest.approx(f_oneway([2, 3], [6, 8]).statistic) == pytest.approx(16.2)


def test_a_note_does_not_change_the_areas_of_a_landscape():
    rows = [["p0", 0, 0, 1.234, "1,5"], ["p1", 100, 50, 2.125], ["p2", 200, 100, 3.375]]
    save_book([["id", "x", "y", "area", "note"], *rows], name="ponds.xlsx")
    assert sorted(metasweep.landscape("ponds.xlsx", 0.01, patches=True)["area"].to_pylist()) == [1.234, 2.125, 3.375]
