import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import metasweep
from metasweep import InputError
from metasweep.analysis.detection import surrogates
from tests.helpers import cli, shared
from tests.measures.test_variance_ratio import direct

CALM = np.random.default_rng(0).normal(size=60)
CHANGED = CALM * np.repeat([1, 12], 30)
YEARS = np.arange(1950, 2010)


def test_long_wide_and_unsorted_tables_agree():
    frame = pd.DataFrame({"Year": YEARS, "calm": CALM, "changed": CHANGED})
    frame.to_csv("wide.csv")
    frame.melt("Year", var_name="site").sample(frac=1, random_state=0).to_csv("long.csv", index=False)
    wide, long = metasweep.detect("wide.csv"), metasweep.detect("long.csv", group="site").sort_by("site")
    assert wide.drop_columns("column") == long.drop_columns(["site", "column"])
    calm, changed = wide.to_pylist()
    ratios = direct(CHANGED, 12)
    assert (changed["ratio"], changed["time"]) == (pytest.approx(ratios.max()), YEARS[ratios.argmax() + 11])
    assert changed["transient"] and changed["p"] < 0.05 < calm["p"] and not calm["transient"]
    done = cli("detect", "wide.csv", "--plot", "found.svg")
    assert "half-window 12" in done.stderr and "variance ratio" in Path("found.svg").read_text()


@pytest.mark.parametrize(
    ("step", "form"),
    [
        ("MS", "%Y-%m"),
        ("MS", "%Y%m"),
        ("7D", "%Y%m%d"),
        ("ME", "%Y-%m-%d"),
        ("YS", "%d %b %Y"),
        ("7D", "%d/%m/%Y"),
        ("28D", "%d.%m.%Y"),
        ("6h", "%Y-%m-%d %H:%M"),
    ],
)
def test_dates(step, form):
    dates = pd.date_range("1990-01-01", periods=60, freq=step)
    (row,) = metasweep.detect({"date": dates.strftime(form), "n": CHANGED}, surrogates=0).to_pylist()
    assert row["points"] == 60 and datetime.datetime.fromisoformat(row["time"]) == dates[row["position"] - 1]


def test_gaps_and_missing_values_are_named_and_never_closed_up(caplog):
    table = {"year": np.delete(YEARS, 20), "n": np.where(np.arange(59) == 39, np.nan, CALM[:59])}
    assert metasweep.detect(table)["points"].to_pylist() == [20, 19, 19]
    assert "missing at 1990" in caplog.text and "2 gap(s), at 1970, 1990" in caplog.text
    assert metasweep.detect(table, gaps="interpolate")["points"].to_pylist() == [60]
    with pytest.raises(InputError, match="gap"):
        metasweep.detect(table, gaps="refuse")


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ({"year": [1, 2, 2, 3], "n": [1, 2, 3, 4]}, {}, "lines 2, 3: the time 2 is repeated.*--group"),
        ({"year": [1, 2, 3, 4.5, 5.5], "n": [1] * 5}, {}, "not evenly spaced"),
        ({"year": [1, None], "n": [1, 2]}, {}, "line 2: the time is missing"),
        ({"year": [1, 2], "day": [1, 2], "n": [1, 2]}, {}, "--time"),
        ({"date": ["01/02/2020", "01/03/2020"], "n": [1, 2]}, {}, "--date-format"),
        ({"n": [1, 2, 3]}, {}, "needs 10 unbroken values"),
        ({"n": CALM}, {"half_window": 31}, "needs 62"),
        ({"n": CALM}, {"half_window": 2.5}, "--half-window: must be an integer"),
        ({"n": CALM}, {"after": 1990}, "counts values"),
        ({"n": CALM}, {"column": "m"}, "unknown column 'm'"),
    ],
)
def test_refusals(table, options, cause):
    with pytest.raises(InputError, match=cause):
        metasweep.detect(table, **options)


def test_surrogates_keep_the_values_and_the_autocorrelation():
    series = np.exp(0.2 * lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=1000)))
    made = surrogates(series, 20, np.random.default_rng(2))
    assert (np.sort(made) == np.sort(series)).all() and np.abs(np.corrcoef(series, made)[0, 1:]).max() < 0.4
    lagged = [np.corrcoef(own[1:], own[:-1])[0, 1] for own in [series, *made]]
    assert np.mean(lagged[1:]) == pytest.approx(lagged[0], abs=0.03)


def test_published_series(caplog):
    flies = metasweep.detect(shared("series/blowflies.csv"), group="set", surrogates=0)
    assert flies["set"].to_pylist() == [1, 1, 2, 3, 4] and "at 109" in caplog.text
    assert metasweep.detect(shared("series/Nile.csv")).select(["column", "transient"]).to_pylist() == [
        {"column": "value", "transient": False}
    ]
