"""How series are laid out in a table, and how their times are written."""

import calendar
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metasweep import InputError
from metasweep.analysis.file_data import FileData
from metasweep.analysis.observed import observed_series
from metasweep.tables.reading import from_columns
from tests.tables.test_reading import read


def found(source, column=None, time=None, group=None, gaps="split", date_format=None):
    table = read(source) if isinstance(source, str) else from_columns(source, "here")
    return observed_series(FileData(table), column, time, group, gaps, date_format)


def stretches(times, name="date", **options):
    """The rows in each, where a row's value is its number."""
    return [own.values.tolist() for own in found({name: times, "n": range(len(times))}, **options)]


def unbroken(count):
    return [list(range(count))]


@given(st.dates(date(1900, 1, 1), date(2020, 1, 1)), st.integers(1, 800), st.sets(st.integers(1, 38), max_size=5))
def test_any_even_spacing_in_days_breaks_only_where_a_visit_is_missing(start, days, skipped):
    visits = [visit for visit in range(40) if visit not in skipped]
    series = found({"date": [start + timedelta(days * visit) for visit in visits], "n": visits})
    expected = np.split(visits, np.flatnonzero(np.diff(visits) > 1) + 1)
    assert [own.values.tolist() for own in series] == [own.tolist() for own in expected]
    assert series[-1].times[-1] == start + timedelta(days * 39)


@pytest.mark.parametrize(("days", "late"), [(28, 0), (30, 0), (28, 1)])
def test_a_missed_visit_is_a_gap_though_no_month_lacks_one(days, late):
    dates = [date(2001, 3, 1) + timedelta(days * visit + late * (visit == 7)) for visit in range(10) if visit != 1]
    assert (np.diff([own.month for own in dates]) == 1).all() and stretches(dates) == [[0], list(range(1, 9))]


def test_spacings_that_are_only_nearly_even():
    random = np.random.default_rng(0)
    every_45 = [date(2000, 1, 1) + timedelta(45 * visit + int(random.integers(3))) for visit in range(30)]
    any_day = [date(2000 + month // 12, month % 12 + 1, random.integers(1, 29)) for month in range(30)]
    any_summer_day = [date(1970 + year, random.integers(4, 10), 9) for year in range(30)]
    for times in every_45, any_day, any_summer_day, pd.date_range("2000-01-01", periods=30, freq="36h"):
        assert stretches(times) == unbroken(30)


@pytest.mark.parametrize("written", [int, lambda year: date(year, 6, 15)], ids=["numbers", "dates"])
def test_annual_series_with_gaps(written):
    years = [*range(1900, 1980, 5), 1976, 1977, 1978, 1990]
    assert stretches(list(map(written, years)), "year")[-2:] == [[15, 16, 17, 18], [19]]
    assert stretches(list(map(written, range(1900, 1980, 5))), "year") == unbroken(16)


DAYS = pd.date_range("1999-11-20", periods=120)
MONTHS = pd.date_range("1997-07-01", periods=40, freq="MS")


@pytest.mark.parametrize(
    ("headers", "forms", "time"),
    [
        ("year month", "%Y %m", "year,month"),
        ("year month", "%Y %B", ["month", "year"]),
        ("Year Month", "%y %b.", None),
        ("survey_year survey_month", "%Y %m", None),
        ("Jahr Monat", "%Y %m", None),
        ("a b", "%Y %m", "a, b"),
        ("day month year", "%d %m %Y", None),
        ("yr mo dy", "%y %m %d", None),
        ("year month day", "%Y %b %d", ("year", "month", "day")),
    ],
)
def test_dates_in_several_columns(headers, forms, time):
    dates = DAYS if "%d" in forms else MONTHS
    columns = {name: dates.strftime(form)[::-1] for name, form in zip(headers.split(), forms.split(), strict=True)}
    (series,) = found(columns | {"n": range(len(dates))}, time=time)
    assert series.times.tolist() == dates.date.tolist() and series.values[0] == len(dates) - 1


def test_columns_that_only_look_like_parts_of_a_date():
    assert [own.column for own in found({"year": range(2000, 2012), "Mo": [3] * 12, "mm": [5] * 12})] == ["Mo", "mm"]
    by_month = found({"year": MONTHS.year, "month": MONTHS.month, "n": range(40)}, group="month")
    assert [own.keys for own in by_month] == [{"month": month} for month in range(1, 13)]


@given(st.integers(1901, 2000), st.integers(2, 99), st.sampled_from(["forward", "backward", "shuffled"]))
def test_two_digit_years_keep_a_series_whole(first, count, order):
    years = np.arange(first, first + count)
    rows = {"forward": years, "backward": years[::-1], "shuffled": np.random.default_rng(0).permutation(years)}[order]
    try:
        (series,) = found({"date": [f"15/06/{year % 100:02}" for year in rows], "n": rows})
    except InputError as error:
        assert order == "shuffled" and count > 97 and "write them in full" in str(error)
    else:
        assert series.values.tolist() == years.tolist() and series.times[0].item().year % 100 == first % 100


def test_two_digit_years_across_the_turn_of_a_century(caplog):
    years = [year % 100 for year in range(1930, 2010)]
    for written in years, [f"{year:02}" for year in years]:
        (series,) = found({"year": written, "n": range(80)})
        assert series.times.tolist() == list(range(1930, 2010)) and "taken as 1930 to 2009" in caplog.text
    assert stretches(DAYS.strftime("%d.%m.%y")) == unbroken(120)  # 2000 has a 29 February
    assert stretches([f"{year:02}0615" for year in years], date_format="%y%m%d") == unbroken(80)
    assert found(junes(*range(1991, 2059)))[0].times[0] == date(1991, 6, 15)  # a projection
    # These are the years of a study.
    assert found({"year": range(100), "n": range(100)})[0].times.tolist() == list(range(100))
    assert len(stretches(sorted(years), "year")) == 2 and "if the series crosses a century" in caplog.text


def junes(*years):
    return {"date": [f"15/06/{year % 100:02}" for year in years], "n": years}


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (junes(*range(1900, 1931), *range(1975, 1995)), {}, "write them in full"),
        (junes(*range(1890, 2010)), {}, "repeated.*over a century"),
        (junes(*range(1890, 2010, 3)), {}, "write them in full"),
        ({"year": [98, 99, 2000], "n": [1, 2, 3]}, {}, "line 1: the year 98 in 'year' lacks the century"),
        ({"date": pd.date_range("2013", periods=90, freq="MS").strftime("%y/%m/%d"), "n": range(90)}, {}, "%y/%m/%d"),
        ({"year": [2000] * 2, "month": [1, 2], "n": [1, 2]}, {"time": "year"}, "give --time year,month"),
        ({"year": [2000] * 2, "week": [1, 2], "n": [1, 2]}, {"time": "year"}, "give --time year,week"),
        ({"year": [2000] * 2, "day": [1, 2], "n": [1, 2]}, {"time": "year,day"}, "not year,day"),
        ({"year": [2000] * 3, "month": [11, 12, 13], "n": [1] * 3}, {}, "line 3: year '2000', month '13' is not a"),
        ({"site": ["A", "", "", "B", "", ""], "t": range(6), "n": range(6)}, {"group": "site"}, "fill it down"),
        ("site,1990,1991,1991\nA,1,2,3\nB,4,5,6\n", {}, "more than one column is named '1991'"),
    ],
)
def test_refusals(table, options, cause):
    with pytest.raises(InputError, match=cause):
        found(table, **options)


def test_times_that_start_again_are_pointed_out(caplog):
    stretches([*range(7, 13), *range(1, 7)], "month")
    assert "starts again" in caplog.text


def test_row_names_are_the_time_if_they_are_years_or_dates():
    assert (
        stretches([1990, 1991, 1995], "") == stretches(["2001-01-01", "2001-01-02", "2001-01-09"], "") == [[0, 1], [2]]
    )
    assert stretches([1, 2, 9], "") == unbroken(3)


COUNTS = np.random.default_rng(0).poisson(20, (3, 24))
YEARS = range(1990, 2014)


def across(headers, **labels):
    return (labels or {"site": [*"ABC"]}) | dict(zip(map(str, headers), COUNTS.T, strict=True))


@pytest.mark.parametrize(
    ("headers", "time"),
    [
        *(([form.format(year) for year in YEARS], None) for form in ("{}", "X{}", "pop_{}", "{0} [YR{0}]", "{}.0")),
        ([f"{year}-{(year + 1) % 100:02}" for year in YEARS], None),
        (MONTHS[:24].strftime("%Y-%m"), None),
        (DAYS[:24].strftime("X%Y.%m.%d"), None),
        ([f"week {week}" for week in range(24)], None),
        (range(1, 25), "columns"),
        ([f"{year % 100:02}" for year in YEARS], "columns"),
    ],
)
def test_times_across_the_columns(headers, time):
    series = found(pd.DataFrame(across(headers)).to_csv(index=False), time=time)
    assert [(own.keys, own.values.tolist()) for own in series] == [
        ({"site": site}, counts.tolist()) for site, counts in zip("ABC", COUNTS, strict=True)
    ]


def test_the_layout_of_the_living_planet_data(caplog):
    labels = {"ID": [7, 9999, 12_000], "Binomial": ["Alca_torda"] * 2 + ["Uria_aalge"], "Latitude": [54.1, 60.25, -3]}
    frame = pd.DataFrame(across([f"X{year}" for year in YEARS], **labels, **{"In LPR2020": [1, 0, 1]})).astype(object)
    frame.loc[0, "X1990":"X1993"] = frame.loc[1, "X1991"::2] = frame.loc[2, "X2000"] = None
    series = found(frame.assign(Native=1).to_csv(na_rep="NULL"))
    assert [(own.keys["ID"], own.times.tolist()) for own in series] == [
        (7, list(range(1994, 2014))),
        (9999, list(range(1990, 2014, 2))),
        (12_000, list(range(1990, 2000))),
        (12_000, list(range(2001, 2014))),
    ]
    assert series[0].keys == {"ID": 7, "Binomial": "Alca_torda"} and (series[1].values == COUNTS[1, ::2]).all()
    assert len(caplog.messages) == 1 and "1 gap(s), at 2000" in caplog.text
    assert found(frame.to_csv(), group="Binomial")[1].keys == {"Binomial": "Alca_torda", "line": 3}


def test_headers_that_may_be_names_are_not_taken_for_times():
    for table in across(range(1, 25)), across(YEARS, doy=[1, 2, 3]):
        with pytest.raises(InputError, match="could be times or the names of series; give --time columns"):
            found(table)
    assert len(found(across(range(1, 25)), time="none")) == len(found(across(YEARS, day=[1, 2, 3]))) == 24
    assert [own.column for own in found({"n2019": [1, 2], "n2020": [3, 4]})] == ["n2019", "n2020"]


def stacked(**series):
    rows = [(site, time, count) for site, own in series.items() for time, count in own]
    return dict(zip(("site", "date", "n"), zip(*rows, strict=True), strict=True))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("2001-01-01", 1), ("2001-01-01", 2)], "lines 4, 5: the time 2001-01-01 is repeated"),
        ([("2001-01-01", 1), ("2001-01-11", 2), ("2001-01-26", 2)], "not evenly spaced"),
        ([("2001-01-01", 1), (None, 2)], "line 5: the time is missing"),
        ([("2001-01-01", 1), ("2001-02-30", 2)], "line 5: '2001-02-30' in 'date' is not"),
        ([("2001-01-01", "many")], "line 4: 'many' in 'n' is not a number"),
        ([("2001-01-01", None)], "has no values"),
        ([("2001-01-01", 1e200)], "too large"),
        ([("2001-01-01", 1), ("2001-01-02", 1), ("2001-03-01", 1)], "too much to interpolate"),
    ],
)
def test_one_unusable_series_is_named_and_left_out(rows, cause, caplog):
    table = stacked(good=[(f"2001-0{month}-01", month) for month in (1, 2, 3)], bad=rows)
    assert [own.keys for own in found(table, group="site", gaps="interpolate")] == [{"site": "good"}]
    (warning,) = caplog.messages
    assert warning.startswith("n, site = bad is left out") and cause in warning


def test_repeated_warnings_are_summed_up(caplog):
    gappy = {f"g{site}": [(1, 1), (2, 1), (4, 1)] for site in range(40)}
    found(stacked(**gappy, **{name: [(1, 1), (1, 2)] for name in calendar.day_name}), group="site")
    assert len(caplog.messages) == 4 and "39 more series have gaps: n, site = g1; " in caplog.text
    assert all(f"site = {name}" in caplog.text for name in calendar.day_name)


def test_a_code_is_seen_beside_the_larger_counts_of_another_series(caplog):
    found(stacked(small=[(1, 4), (2, 9999), (3, 6)], large=[(1, 9000), (2, 20_000)]), group="site")
    (warning,) = caplog.messages
    assert "site = small: 9999" in warning and "--missing 9999" in warning


@pytest.mark.parametrize(
    "name", ["Survey year", "SurveyYear", "Yr.", "Season", "winter", "Jahr", "Año", "Année", "sample_date", "x"]
)
def test_a_time_is_found_by_its_content(name):
    years = np.random.default_rng(0).permutation(12)
    for times in years + 1990, [date(1990 + year, 6, 1) for year in years]:
        (series,) = found({name: times, "n": years})
        assert series.values.tolist() == list(range(12))


def test_years_are_no_series_but_counts_of_their_size_are(caplog):
    counts = np.random.default_rng(0).poisson(2000, 40)
    assert [own.column for own in found({"Jahr": range(1980, 2020), "n": counts}, time="none")] == ["n"]
    assert [own.column for own in found({"winter": counts, "n": counts})] == ["winter", "n"] and not caplog.messages
    assert [own.column for own in found({"years_BP": range(40), "n": counts})] == ["n"]
    assert "if 'years_BP' is the time" in caplog.text


@pytest.mark.parametrize(("form", "first"), [("{}-{:02}", 1975), ("{}/{:02}", 1995), ("{}/{:02}", 2001)])
def test_a_season_is_its_first_year(form, first):
    years = list(range(first, first + 11))
    (series,) = found({"winter": [form.format(year, (year + 1) % 100) for year in years], "n": range(11)})
    assert series.times.tolist() == years


@pytest.mark.parametrize(
    ("unit", "counts", "last"),
    [
        ("week", [51, 52, 1], "2021.0"),
        ("week", [52, 53, 1], "2021-01-04"),
        ("doy", [365, 366, 1], "2021-01-01"),
        ("quarter", ["Q3", "Q4", "Q1"], "2021-01-01"),
    ],
)
def test_a_year_with_a_unit_within_it(unit, counts, last):
    (series,) = found({"year": [2020, 2020, 2021], unit: counts, "n": range(3)}, time=f"year,{unit}")
    assert str(series.times[-1]) == last


def test_a_gap_in_decimal_years_is_rounded(caplog):
    found({"time": [1997.88, 1997.96, 1998.04, 1998.22, 1998.3], "n": range(5)})
    assert "at 1998.13." in caplog.text
