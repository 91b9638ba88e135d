"""Labra, Lagos and Marquet (2003). Published figures are the paper's; None is where it gives none."""

from itertools import product
from pathlib import Path

import numpy as np

import metasweep
from scripts.studies.common import Rows, main, percent, pick

SCENARIOS = list(product(("normal", "laplace"), ("periodic", "dissipative")))
RESPONSES = "supertransient", "mesotransient"
# In the order of SCENARIOS, as per cent.
IN_TEXT = {
    ("supertransient", 50): ("10.9", "2.6", "3.7", "4.9"),
    ("supertransient", 10): ("3", "13", "0.8", "13"),
    ("mesotransient", 50): ("< 2.5",) * 4,
    ("mesotransient", 10): ("4.8", "13", "2", "13.3"),
}
IN_FIGURE_5 = {"supertransient": (16, 2, 5, 1), "mesotransient": (9, 5, 9, 12)}
OTHER_SETTINGS = {30: (0, 0, 0, 0), 15: (8.2, 19.5, 19.5, 6.6)}
F_RATIOS = {
    "supertransient": {"kernel": 8.7, "sigma_range": 19, "boundary:patches": 25.4, "boundary:sigma_range:patches": 7.3},
    "mesotransient": {
        "kernel": 5.3,
        "sigma_range": 10.4,
        "boundary": 14.6,
        "sigma_range:patches": 33.5,
        "boundary:patches": 16.9,
        "boundary:sigma_range:patches": 37.4,
        "kernel:sigma_range:patches": 10.2,
    },
}


def scenario(row: dict[str, object]) -> int:
    return SCENARIOS.index((str(row["kernel"]), str(row["boundary"])))


def _beside_text(folder: Path, by: list[str]) -> Rows:
    rows = []
    for row in metasweep.summarize(folder, by).to_pylist():
        rows.append(pick(row, *by, "runs"))
        for name in RESPONSES:
            published = IN_TEXT[name, row["patches"]][scenario(row)]
            rows[-1] |= {f"{name} %": percent(row, name), f"{name[:-9]}, published": published}
    return rows


def shares(results: Path) -> Rows:
    """The 16 scenarios, then both ranges of sigma together, which is all that the paper's text gives."""
    by = ["patches", "kernel", "boundary"]
    apart = _beside_text(results / "labra2003", [*by, "sigma_range"])
    unpublished = dict.fromkeys(["super, published", "meso, published"])
    together = [row | {"sigma_range": "both"} for row in _beside_text(results / "labra2003", by)]
    return [row | unpublished for row in apart] + together


def _anova(folder: Path) -> Rows:
    rows = metasweep.anova(folder).to_pylist()
    return [
        pick(row, "response", "term", "df", "F", "p") | {"F, published": F_RATIOS[row["response"]].get(row["term"])}
        for row in rows
    ]


def anova(results: Path) -> Rows:
    """The full design: one observation is the share of a scenario's 500 runs in one replicate."""
    return _anova(results / "labra2003")


def anova320(results: Path) -> Rows:
    """The 320-run design: one observation is one run, yes or no."""
    return _anova(results / "labra2003-anova320")


def sigma(results: Path) -> Rows:
    """Figs. 3 and 4: flagged runs of the 2,000 in each unit of sigma, up to each heading. The paper has only curves."""
    by = ["patches", "kernel", "boundary"]
    binned = metasweep.summarize(results / "labra2003", [*by, "sigma"], bins={"sigma": 1}).to_pylist()
    shapes = {(50, "normal", "periodic"): "bimodal", (50, "normal", "dissipative"): "small sigma only"}
    shapes[50, "laplace", "dissipative"] = "more at large sigma"
    rows = []
    for name, start in product(RESPONSES, range(0, len(binned), 10)):
        line = binned[start : start + 10]
        keys = pick(line[0], *by)
        shape = shapes.get(tuple(keys.values())) if name == "supertransient" else "rare, in a narrow range"
        counts = {f"{row['sigma']:g}": round(row[name] * row["runs"]) for row in line}
        rows.append(
            {"response": name, **keys, **counts, "published": shape if keys["patches"] == 50 else "small sigma only"}
        )
    return rows


def initial(results: Path) -> Rows:
    """Fig. 5: shares over 50 starts at 40 values of sigma, and at how many of these the starts disagree."""
    folder, rows = results / "labra2003-initial", []
    each = metasweep.summarize(folder, ["kernel", "boundary", "sigma"]).to_pylist()
    for name, row in product(RESPONSES, metasweep.summarize(folder).to_pylist()):
        mixed = sum(0 < own[name] < 1 for own in each if scenario(own) == scenario(row))
        found = {
            "%": percent(row, name),
            "published": IN_FIGURE_5[name][scenario(row)],
            "sigmas with both outcomes": mixed,
        }
        rows.append({"response": name, **pick(row, "kernel", "boundary"), **found})
    return rows


def settings(results: Path) -> Rows:
    """Supertransients with a = 0.5, on 50 patches."""
    return [
        pick(row, "b", "lambda", "kernel", "boundary", "runs")
        | {"supertransient %": percent(row, "supertransient"), "published": OTHER_SETTINGS[row["b"]][scenario(row)]}
        for row in metasweep.summarize(results / "labra2003-settings").to_pylist()
    ]


def _shares(folder: Path, *by: str) -> Rows:
    rows = metasweep.summarize(folder, by).to_pylist()
    return [pick(row, *by, "runs") | {f"{name} %": percent(row, name) for name in RESPONSES} for row in rows]


def empty(results: Path) -> Rows:
    """A share of the 50 patches empty at the start. The paper gives no figures, only a direction."""
    rows = _shares(results / "labra2003-empty", "kernel", "boundary", "initial.empty")
    claims = {"dissipative": "more supertransients", "periodic": "no change"}
    return [row | {"published": claims[row["boundary"]] if row["initial.empty"] else None} for row in rows]


def literal(results: Path) -> Rows:
    """The window read literally: two halves of W / 2."""
    return _beside_text(results / "labra2003-literal", ["patches", "kernel", "boundary"])


def series(results: Path) -> Rows:
    """Fig. 2: twenty starts at each of the two examples' settings."""
    rows = metasweep.summarize(
        results / "labra2003-series", response=[*RESPONSES, "mesotransient_switches"]
    ).to_pylist()
    published = "chaos collapses to a constant total", "intermittent"
    return [
        pick(row, "kernel", "boundary", "sigma")
        | {f"{name} %": percent(row, name) for name in RESPONSES}
        | {"mean switches": row["mesotransient_switches"], "published": claim}
        for row, claim in zip(rows, published, strict=True)
    ]


def grid(results: Path) -> Rows:
    """Square grids, which the paper leaves as open work."""
    return _shares(results / "labra2003-grid", "rows", "columns", "kernel", "boundary")


def agreement(results: Path) -> Rows:
    """Two verdicts: a supertransient by the variance ratio, and chaos that ended in generations 1,001 to 9,000."""
    runs = metasweep.load(results / "labra2003-agreement").to_pydict()
    flagged, lifetime = np.array(runs["supertransient"]), np.array(runs["lifetime"])
    ended = ~np.array(runs["lifetime_censored"]) & (lifetime > 1000)
    rows = []
    for kernel, boundary in [*SCENARIOS, ("all", "all")]:
        here = (np.array(runs["kernel"]) == kernel) & (np.array(runs["boundary"]) == boundary) | (kernel == "all")
        verdicts = {"both": flagged & ended, "ratio only": flagged & ~ended, "lifetime only": ~flagged & ended}
        counts = {name: int((own & here).sum()) for name, own in (verdicts | {"neither": ~flagged & ~ended}).items()}
        rows.append(
            {
                "kernel": kernel,
                "boundary": boundary,
                **counts,
                "agree %": round(100 * (flagged == ended)[here].mean(), 1),
            }
        )
    return rows


def lifetimes(results: Path) -> Rows:
    """The lifetime of chaos on rings of growing size (normal kernel, sigma = 1)."""
    rows = metasweep.survival(results / "lifetime-by-size", summary=True).to_pylist()
    return [pick(row, "patches", "runs", "censored", "median", "mean_lifetime") for row in rows]


def scaling(results: Path) -> Rows:
    """The laws by which that lifetime may grow, over all rings and without the smallest."""
    return [
        {"from patches": least} | pick(row, "law", "exponent", "exponent_low", "exponent_high", "aic", "scatter")
        for least in (20, 40)
        for row in metasweep.scaling(results / "labra2003-scaling", where=f"patches>={least}").to_pylist()
    ]


if __name__ == "__main__":
    main(
        "labra2003",
        shares,
        anova,
        anova320,
        sigma,
        initial,
        settings,
        empty,
        literal,
        series,
        grid,
        agreement,
        lifetimes,
        scaling,
    )
