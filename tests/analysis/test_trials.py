"""The analysis of deviance of successes out of so many trials."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

from metasweep import InputError
from metasweep.analysis.anova import anova_table
from metasweep.analysis.file_data import FileData
from metasweep.tables.reading import TableOptions, read_table


def trays(each=4, spread=0.0):
    random = np.random.default_rng(3)
    rows = pd.MultiIndex.from_product([[*"pq"], [*"uvw"], range(each)], names=["a", "b", "bench"]).to_frame(index=False)
    odds = 0.6 * (rows["a"] == "p") - 0.4 * (rows["b"] == "u") + spread * random.normal(size=len(rows))
    rows["sown"] = random.integers(15, 60, len(rows))
    rows["up"] = random.binomial(rows["sown"], 1 / (1 + np.exp(-odds)))
    return rows


def ours(rows, family="binomial", trials="sown", kind=2, **options):
    rows.to_csv("trays.csv", index=False)
    data = FileData(read_table(Path("trays.csv"), TableOptions()))
    return anova_table(data, ["up"], ["a", "b"], kind, family, trials=trials, **options).to_pandas().set_index("term")


def glm(rows, terms):
    return smf.glm(f"up + I(sown - up) ~ {terms}", rows, family=sm.families.Binomial()).fit(tol=1e-12)


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"kind": 1}, {"a": ("1", "a"), "b": ("a", "a + b"), "a:b": ("a + b", "a * b")}),
        ({"kind": 2}, {"a": ("b", "a + b"), "b": ("a", "a + b"), "a:b": ("a + b", "a * b")}),
        ({"blocks": ["bench"], "order": 1}, {"b": ("C(bench) + a", "C(bench) + a + b")}),
    ],
)
def test_deviances_agree_with_statsmodels(caplog, options, steps):
    rows = trays()
    table = ours(rows, **options)
    for term, models in steps.items():
        small, large = (glm(rows, terms) for terms in models)
        drop, df = small.deviance - large.deviance, small.df_resid - large.df_resid
        assert list(table.loc[term, ["df", "deviance", "p"]]) == pytest.approx([df, drop, stats.chi2.sf(drop, df)])
    assert list(table.loc["Residual", ["df", "deviance"]]) == pytest.approx([large.df_resid, large.deviance])
    assert "overdispersion" not in caplog.text


def test_counts_are_their_single_trials():
    rows = trays()
    seeds = rows.loc[rows.index.repeat(rows["sown"])]
    seeds = seeds.assign(up=seeds.groupby(level=0).cumcount() < seeds["up"])
    np.testing.assert_allclose(ours(rows)["p"], ours(seeds, trials=None)["p"], rtol=1e-7)


def test_overdispersion_is_named_and_allowed_for(caplog):
    rows = trays(spread=0.8)
    whole = glm(rows, "a * b")
    dispersion = whole.pearson_chi2 / whole.df_resid
    ours(rows)
    assert f"vary {dispersion:.3g} times" in caplog.text and "quasibinomial" in caplog.text
    ratio = (glm(rows, "a").deviance - glm(rows, "a + b").deviance) / 2 / dispersion
    assert list(ours(rows, "quasibinomial").loc["b", ["F", "p"]]) == pytest.approx([ratio, stats.f.sf(ratio, 2, 18)])


def test_one_row_per_cell_is_tested_but_has_no_dispersion(caplog):
    rows = trays(each=1)
    table = ours(rows)
    assert table.loc["a:b", "deviance"] == pytest.approx(glm(rows, "a + b").deviance)
    assert list(table.loc["Residual", ["df", "deviance"]]) == [0, 0] and "cannot be checked" in caplog.text
    with pytest.raises(InputError, match="nothing is left to estimate the error"):
        ours(rows, "quasibinomial")


def test_a_cell_without_successes_keeps_the_tests(caplog):
    rows = trays()
    rows.loc[:3, "up"] = 0
    assert ours(rows, "quasibinomial")["p"].iloc[:3].between(0, 1).all() and "separation" in caplog.text


def test_rows_without_trials_are_left_out(caplog):
    rows = trays()
    empty = rows.head(2).assign(up=0, sown=[0, np.nan])
    pd.testing.assert_frame_equal(ours(pd.concat([empty, rows])), ours(rows))
    assert "2 of 26 rows have no trials" in caplog.text


@pytest.mark.parametrize(
    ("up", "sown", "message"),
    [
        (0.4, 20, "a count, not a share"),
        (21, 20, "more successes than trials"),
        (1, 0, "more successes than trials"),
        (-1, 20, "cannot be negative"),
        (1, 20.5, "trials must be a whole number"),
        (0, -3, "trials must be a whole number"),
    ],
)
def test_impossible_counts_are_refused_with_their_line(up, sown, message):
    rows = trays().astype({"up": float, "sown": float})
    rows.loc[5, ["up", "sown"]] = up, sown
    with pytest.raises(InputError, match=f"trays.csv, line 7: 'up' is {up} and 'sown' is {sown}, but .*{message}"):
        ours(rows)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"family": "gaussian"}, "--trials goes with --family binomial"),
        ({}, {"trials": None}, "with --trials"),
        ({}, {"trials": None, "family": "quasibinomial"}, "needs --trials"),
        ({}, {"trials": "up"}, "both the trials and a response"),
        ({"up": ["yes", "no"] * 12}, {}, "holds yes/no"),
        ({"up": 0}, {}, "every share of successes is 0"),
        ({"up": [5] * 12 + [9] * 12, "sown": 20}, {"family": "quasibinomial"}, "no variation within cells"),
    ],
)
def test_what_does_not_go_together_is_refused(changes, options, message):
    with pytest.raises(InputError, match=message):
        ours(trays().assign(**changes), **options)
