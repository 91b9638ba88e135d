import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import metasweep
from metasweep import InputError
from metasweep.analysis.detection import p_value, surrogates
from metasweep.analysis.surrogates import null_models
from metasweep.measures.variance_ratio import VarianceRatio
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


def autoregressions(phi, count, length, random):
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], random.normal(size=(count, 200 + length)))[:, 200:]


def significant(series, count, random):
    return np.mean([p_value(VarianceRatio(half_window=20), own, count, random) <= 0.05 for own in series])


def test_p_holds_its_level_on_skewed_autocorrelated_series():
    """`make verify` has many more kinds and lengths, for this test and the next."""
    random = np.random.default_rng(0)
    assert 0.025 < significant(np.exp(autoregressions(0.9, 1000, 100, random)), 19, random) < 0.08


@pytest.mark.parametrize(("share", "factor"), [(0.05, 0), (0.1, 0.05)])
def test_p_holds_its_level_when_surveys_fail(share, factor):
    random = np.random.default_rng(0)
    series = np.exp(autoregressions(0.9, 300, 100, random)) * np.where(random.random((300, 100)) < share, factor, 1)
    assert significant(series, 39, random) < 0.1


@pytest.mark.parametrize("stray", [0, 1e3], ids=["low", "high"])
def test_strays_are_scattered_and_the_rest_stays_persistent(stray):
    random = np.random.default_rng(0)
    series = np.where(random.random(500) < 0.2, stray, np.exp(autoregressions(0.9, 1, 500, random)[0]))
    models = [model.surrogates(20, random) for model in null_models(series, random)]
    assert len(models) == 3 and all((np.sort(made) == np.sort(series)).all() for made in models)
    assert (models[0] == stray).any(axis=0).mean() > 0.9
    rest = np.log(models[0][models[0] != stray])
    assert np.corrcoef(rest[1:], rest[:-1])[0, 1] > 0.8


def test_p_finds_a_fourfold_sd():
    random = np.random.default_rng(0)
    assert significant(random.normal(size=(200, 100)) * np.repeat([1, 4], 50), 199, random) > 0.83


@pytest.mark.parametrize(
    "values",
    [np.exp(CALM), np.floor(np.exp(CALM)), np.exp(CALM.cumsum() / 3) * (YEARS % 7 > 0)],
    ids=["lognormal", "counts", "failed surveys"],
)
def test_p_follows_the_seed_and_not_the_units(values):
    def p(scale, seed):
        return metasweep.detect({"n": values * scale}, surrogates=999, seed=seed)["p"][0].as_py()

    assert p(1, 0) == p(2.0**-40, 0) == p(2.0**30, 0)
    assert len({p(1, seed) for seed in range(4)}) > 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values",
    [np.zeros(40), np.full(40, 0.1), np.arange(400.0), np.tile([1.0, 5], 200), np.eye(1, 40, 20)[0], CALM[:4]],
    ids=["zeros", "constant", "line", "two-cycle", "one sighting", "four values"],
)
def test_degenerate_series_are_no_evidence(values):
    assert (np.sort(surrogates(values, 9, np.random.default_rng(0))) == np.sort(values)).all()
    assert metasweep.detect({"n": values}, half_window=max(len(values) // 5, 2))["p"][0].as_py() > 0.05


def test_p_counts_only_peaks_later_than_after(caplog):
    (whole,), (early,) = (metasweep.detect({"n": CHANGED}, after=after).to_pylist() for after in (0, 40))
    assert early == whole | {"transient": False, "p": 1} and "so p is 1" in caplog.text
    (free,) = metasweep.detect({"n": CALM}).to_pylist()
    (late,) = metasweep.detect({"n": CALM}, after=free["position"] - 1).to_pylist()
    assert late["ratio"] == free["ratio"] and late["p"] < free["p"]


def test_a_flag_with_a_large_p_is_called_out(caplog):
    metasweep.detect({"n": CHANGED})
    assert "Trust p" not in caplog.text
    (row,) = metasweep.detect({"n": np.exp(2 * CALM)}).to_pylist()
    assert row["transient"] and row["p"] > 0.05 and "Trust p" in caplog.text


@pytest.mark.parametrize(
    ("values", "options", "warning"),
    [
        (CALM[:50] * np.repeat([1, 50], 25), {}, "cycles or is chaotic"),
        (CHANGED, {}, "surveys both fail and overcount"),
        (np.round(np.sin(np.arange(200) / 2) * np.repeat([1, 20], 100)), {}, "many ties"),
        (CHANGED, {"surrogates": 9}, "cannot fall to 0.05"),
    ],
)
def test_a_doubtful_p_is_called_out(values, options, warning, caplog):
    metasweep.detect({"n": np.tile(CALM, 4) * np.repeat([1, 12], 120)})
    assert warning not in caplog.text
    metasweep.detect({"n": values}, **options)
    assert warning in caplog.text


def test_published_series(caplog):
    flies = metasweep.detect(shared("series/blowflies.csv"), group="set", surrogates=0)
    assert flies["set"].to_pylist() == [1, 1, 2, 3, 4] and "at 109" in caplog.text
    assert metasweep.detect(shared("series/Nile.csv")).select(["column", "transient"]).to_pylist() == [
        {"column": "value", "transient": False}
    ]
