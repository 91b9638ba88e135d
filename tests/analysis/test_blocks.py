"""Blocks, limited interactions, and sums of squares that are only rounding."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import metasweep
from metasweep import InputError
from scripts.verify.simulated import grid
from tests.helpers import cli, cli_rows

TERMS = ["year", "field", "a", "b", "c", "a:b", "a:c", "b:c"]


def frame(balanced):
    random = np.random.default_rng(5)
    data = pd.DataFrame(grid(year=2, field=5, a=2, b=3, c=2, plot=2))
    data["y"] = random.normal(size=len(data)) + data["field"] / 3 + data["a"] * data["b"] / 2 - 1
    data["yes"] = (data["y"] > 0) * 1
    return data if balanced else data.sample(frac=0.7, random_state=2)


def formula(response, terms):
    return f"{response} ~ 1 + " + " + ".join(":".join(f"C({own}, Sum)" for own in term.split(":")) for term in terms)


def test_one_plot_per_cell_is_pointed_to_blocks():
    yields = [10, 12, 15, 20, 23, 24, 30, 31, 36]
    lines = "".join(f"{index // 3},{'abc'[index % 3]},{value}\n" for index, value in enumerate(yields))
    Path("t.csv").write_text("block,treatment,yield\n" + lines)
    words = "anova", "t.csv", "--response", "yield", "--factors"
    refusal = cli(*words, "block,treatment", status=2).stderr
    assert "--block" in refusal and "--order 1" in refusal
    for flags in ("treatment", "--block", "block"), ("block,treatment", "--order", "1"):
        _, treatment, residual = cli_rows(*words, *flags)
        assert (treatment["df"], residual["df"], treatment["F"]) == (2, 4, pytest.approx(19))
        assert treatment["p"] == pytest.approx(0.00907, abs=5e-6)


@pytest.mark.parametrize("kind", [1, 2, 3])
@pytest.mark.parametrize("balanced", [True, False])
def test_sums_of_squares_agree_with_statsmodels(kind, balanced):
    data = frame(balanced)
    theirs = sm.stats.anova_lm(smf.ols(formula("y", TERMS), data).fit(), typ=kind).drop("Intercept", errors="ignore")
    ours = metasweep.anova(data, "y", "a,b,c", type=kind, block="year,field", order=2).to_pandas()
    assert list(ours["term"]) == [*TERMS, "Residual"]
    np.testing.assert_allclose(ours[["df", "sum_sq", "F", "p"]], theirs[["df", "sum_sq", "F", "PR(>F)"]], rtol=1e-7)


@pytest.mark.parametrize("kind", [1, 2, 3])
def test_deviances_agree_with_statsmodels(kind):
    data = frame(balanced=False)
    whole = smf.glm(formula("yes", TERMS), data, family=sm.families.Binomial())
    columns = np.array([name.replace("C(", "").split(":") for name in whole.exog_names], dtype=object)
    terms = [":".join(part.split(",")[0] for part in parts) for parts in columns]

    def deviance(kept):
        matrix = whole.exog[:, [term in ("Intercept", *kept) for term in terms]]
        return sm.GLM(whole.endog, matrix, family=sm.families.Binomial()).fit().deviance

    expected = []
    for index, term in enumerate(TERMS):
        above = [own for own in TERMS if set(term.split(":")) <= set(own.split(":"))]
        others = set(TERMS) - set({1: TERMS[index:], 2: above, 3: [term]}[kind])
        expected.append(deviance(others) - deviance({*others, term}))
    ours = metasweep.anova(data, "yes", "a,b,c", type=kind, family="binomial", block="year,field", order=2)
    assert ours["deviance"].to_pylist() == pytest.approx([*expected, deviance(TERMS)], abs=1e-6)
    assert ours["df"][-1].as_py() == whole.df_resid


def test_thousands_of_blocks_with_gaps(caplog):
    values = np.random.default_rng(0).normal(size=(5000, 2)) + np.arange(5000)[:, None] % 3 - 1
    values[:50, 0] = np.nan
    design = grid(pair=5000, a=2)
    table = metasweep.anova(pa.table(design | {"y": values.ravel()}), "y", "a", block="pair")
    assert table["p"][1].as_py() == pytest.approx(stats.ttest_rel(*values[50:].T).pvalue)
    yes = values > 0
    table = metasweep.anova(pa.table(design | {"y": yes.ravel()}), "y", "a", block="pair", family="binomial")
    # With an intercept for each pair, only the discordant count, and each counts twice.
    discordant = np.array([(yes[:, 0] & ~yes[:, 1]).sum(), (~yes[:, 0] & yes[:, 1]).sum()])
    assert table["deviance"][1].as_py() == pytest.approx(
        4 * discordant @ np.log(discordant / discordant.mean()), abs=1e-5
    )
    assert "far too small" in caplog.text


def test_a_latin_square_has_no_empty_cells_to_speak_of(caplog):
    data = pd.DataFrame(grid(row=4, column=4))
    data = data.assign(dose=(data["row"] + data["column"]) % 4, y=np.random.default_rng(1).normal(size=16))
    theirs = sm.stats.anova_lm(smf.ols(formula("y", ["row", "column", "dose"]), data).fit())
    np.testing.assert_allclose(metasweep.anova(data, "y", "row,column,dose", order=1, type=3)["F"], theirs["F"])
    assert "empty" not in caplog.text


def test_an_effect_that_differs_between_blocks_is_named(caplog):
    data = pd.DataFrame(grid(field=8, a=2, b=4))
    noise = np.random.default_rng(0).normal(size=64)
    metasweep.anova(data.assign(y=noise), "y", "a,b", block="field")
    assert not caplog.text
    metasweep.anova(data.assign(y=noise + 3 * data["a"] * data["field"]), "y", "a,b", block="field")
    assert "the effect of a differs between the levels of field" in caplog.text


def test_unequal_variances_are_named(caplog):
    values = np.random.default_rng(0).normal(size=(6, 10)) * np.array([1, 1, 1, 1, 1, 5])[:, None]
    metasweep.anova(grid(a=6, plot=10) | {"y": values.ravel()}, "y", "a")
    assert "variances are unequal" in caplog.text


@pytest.mark.parametrize("unit", [1, 2.0**-40, 2.0**30, 1e-170])
@pytest.mark.parametrize("plots", [(2, 2), (2, 4)])
def test_rounding_is_zero_in_any_unit(unit, plots):
    cells = [(a, b, plot) for a in range(3) for b in range(2) for plot in range(plots[b])]
    a, b, plot = np.array(cells).T
    exact = 7.1 + 0.1 * a + 0.7 * b
    table = metasweep.anova(pa.table({"a": a, "b": b, "y": unit * (exact + 0.3 * (plot % 2))}), "y", "a,b").to_pylist()
    assert [table[2][name] for name in ("sum_sq", "mean_sq", "F", "eta_sq", "p")] == [0, 0, 0, 0, 1]
    assert table[0]["F"] == pytest.approx(0.01 * len(a) / 3 / (0.0225 * len(a) / (len(a) - 6)))
    for values, options, cause in (
        (exact, {"order": 1}, "F is undefined"),
        (1e6 + exact + 2e-10 * plot, {}, "F is undefined"),
        (1 + 2.3e-16 * (plot + a), {}, "no variance"),
    ):
        with pytest.raises(InputError, match=cause):
            metasweep.anova(pa.table({"a": a, "b": b, "y": unit * values}), "y", "a,b", **options)


def test_a_deviance_of_rounding_is_zero():
    data = pd.DataFrame(grid(a=3, b=3, plot=7))
    rows = metasweep.anova(data.assign(y=data["plot"] <= data["a"]), "y", "a,b", family="binomial").to_pylist()
    assert [(row["deviance"], row["p"]) for row in rows[1:3]] == [(0, 1), (0, 1)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"order": 0}, "--order"),
        ({"order": 1.5}, "--order"),
        ({"block": "feild"}, "Did you mean"),
        ({"block": "y"}, "both a response and a block"),
        ({"block": "a"}, "beside its blocks"),
        ({"block": "year", "where": "year=0"}, "leave that out of --block"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        metasweep.anova(frame(balanced=True), "y", "a", **options)
