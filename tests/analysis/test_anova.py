from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import metasweep
from metasweep import InputError
from tests.helpers import RATIO, cli_rows, lattice, shared


def frame(balanced=False):
    random = np.random.default_rng(4)
    cells = pd.MultiIndex.from_product([["p", "q"], [0.5, 1, 2], ["u", "v"], range(9)], names=[*"abc", "i"]).to_frame(
        index=False
    )
    cells["y"] = random.normal(size=len(cells)) + cells["b"] * (cells["a"] == "p")
    cells["yes"] = cells["y"] > cells["b"] * 0.4
    return cells if balanced else cells.sample(frac=0.8, random_state=1)


@pytest.mark.parametrize("kind", [1, 2, 3])
@pytest.mark.parametrize("balanced", [True, False])
def test_agrees_with_statsmodels(kind, balanced):
    data = frame(balanced)
    formula = (
        "y ~ A + B + D + A:B + A:D + B:D + A:B:D".replace("A", "C(a, Sum)")
        .replace("B", "C(b, Sum)")
        .replace("D", "C(c, Sum)")
    )
    theirs = sm.stats.anova_lm(smf.ols(formula, data).fit(), typ=kind).drop("Intercept", errors="ignore")
    ours = metasweep.anova(data, "y", "a,b,c", type=kind).to_pandas()
    assert list(ours["term"]) == ["a", "b", "c", "a:b", "a:c", "b:c", "a:b:c", "Residual"]
    np.testing.assert_allclose(ours[["df", "sum_sq", "F", "p"]], theirs[["df", "sum_sq", "F", "PR(>F)"]], rtol=1e-8)
    np.testing.assert_allclose(ours["eta_sq"], theirs["sum_sq"] / (data["y"].var() * (len(data) - 1)), rtol=1e-8)


def test_deviances_agree_with_fits_to_the_single_observations():
    data = frame().assign(k=lambda own: own["yes"] * 1)
    data.assign(yes=data["yes"].map({True: "Yes", False: "no"})).to_csv("t.csv")
    fits = {
        terms: smf.glm(f"k ~ {terms}", data, family=sm.families.Binomial()).fit().deviance
        for terms in ("a", "C(b)", "a+C(b)", "a*C(b)")
    }
    rows = cli_rows("anova", "t.csv", "--response", "yes", "--factors", "a,b", "--family", "binomial")
    expected = [
        fits["C(b)"] - fits["a+C(b)"],
        fits["a"] - fits["a+C(b)"],
        fits["a+C(b)"] - fits["a*C(b)"],
        fits["a*C(b)"],
    ]
    assert [row["deviance"] for row in rows] == pytest.approx(expected, rel=1e-6)


def test_separation_is_explained(caplog):
    table = metasweep.anova({"g": [*"aaaabbbb"], "y": [1, 1, 1, 1, 0, 0, 0, 0]}, "y", "g", family="binomial")
    assert table["deviance"][0].as_py() == pytest.approx(16 * np.log(2)) and "separation" in caplog.text


def test_in_a_sweep_an_observation_is_a_cell_and_replicate(run):
    rows = run(lattice({"kernel": ["normal", "laplace"], "patches": [5, 9], "sigma": [0.5, 1, 2]}, RATIO, 4))
    means = rows.to_pandas().groupby(["kernel", "patches", "replicate"], as_index=False)["mean"].mean()
    theirs = sm.stats.anova_lm(smf.ols("mean ~ kernel * C(patches)", means).fit())
    ours = metasweep.anova(rows, "mean", ["kernel", "patches"])
    assert ours["df"].to_pylist() == [1, 1, 1, 12]
    np.testing.assert_allclose(ours["F"], theirs["F"], rtol=1e-8)
    with pytest.raises(InputError, match="no variance"):
        metasweep.anova(rows, "last_generation")
    with pytest.raises(InputError, match="one observation in each cell"):
        metasweep.anova(rows, "mean", where={"replicate": 0})


def test_gaps_empty_cells_and_confounding_are_named(caplog):
    data = (
        frame()
        .query("not (a == 'q' and b == 2)")
        .assign(copy=lambda own: own["a"] + "!")
        .rename(columns={"y": "dry mass (g)", "c": "site.id"})
    )
    data.iloc[:3, 4] = np.nan
    data.to_csv("t.csv", index=False)
    assert metasweep.anova("t.csv", "Dry Mass (g)", "a,b")["df"].to_pylist()[:3] == [1, 2, 1]
    assert "3 of" in caplog.text and "1 empty cell(s): a = q, b = 2" in caplog.text
    with pytest.raises(InputError, match="Type III is not defined"):
        metasweep.anova("t.csv", "dry mass (g)", "a,b", type=3)
    assert "a" not in metasweep.anova("t.csv", "dry mass (g)", "a,copy,site.id")["term"].to_pylist()
    assert "confounded with other terms, and so left out: a, copy" in caplog.text


def test_constant_leading_digits_cost_no_accuracy():
    lines = "".join(
        f"  {group}   1000000.{digit}\n" for group, digits in enumerate(["345", "123", "567"]) for digit in digits
    )
    Path("t.dat").write_text(
        f"A file with prose above, 9 values in all.\nCertified on 1 May\n\nData:  Lot  Mass\n{lines}"
    )
    assert metasweep.anova("t.dat", "Mass", "Lot")["F"][0].as_py() == pytest.approx(12, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "response", "factors", "expected"),
    [
        ("warpbreaks.csv", "breaks", "wool,tension", pytest.approx([3.765288, 8.498047, 4.189069], abs=5e-7)),
        ("ToothGrowth.csv", "len", "supp,dose", pytest.approx([15.571979, 91.999965, 4.106991], abs=5e-7)),
        (
            "Moore.csv",
            "conformity",
            "fcategory,partner.status",
            pytest.approx([0.276958, 10.120692, 4.184623], abs=5e-7),
        ),
        ("AtmWtAg.dat", "AgWt", "Instrument", pytest.approx([15.9467335677930], rel=1e-9)),
        ("SmLs04.dat", "Response", "Treatment", pytest.approx([21], rel=1e-9)),
    ],
)
def test_published_tables(name, response, factors, expected):
    assert metasweep.anova(shared(f"anova/{name}"), response, factors)["F"].to_pylist()[:-1] == expected


def test_labels_that_are_one_number_are_named_and_flags_can_be_repeated(caplog):
    Path("t.csv").write_text(
        "plot,fed,y\n"
        + "".join(
            f"{plot},{fed},{len(plot) + y * y}\n" for plot in ("1.1", "1.10", "2") for fed in "+-" for y in (1, 2)
        )
    )
    assert metasweep.anova("t.csv", "y", "plot")["df"][0].as_py() == 2 and "1.1 and 1.10 are different" in caplog.text
    rows = cli_rows("anova", "t.csv", "--response", "y", "--factors", "plot", "--factors", "fed")
    assert [row["term"] for row in rows] == ["plot", "fed", "plot:fed", "Residual"]
