"""A time against a parameter with the fitted laws, on the axes that make the best of them straight."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from metasweep.analysis.intervals import Z
from metasweep.analysis.scaling import Fitted, Scaling
from metasweep.analysis.scaling_laws import LAWS, Fit
from metasweep.plots.canvas import PALETTE, THEORY, Page, label, suit_ticks
from metasweep.plots.view import View, group_title
from metasweep.tables.rounding import supported

_COLOURS = dict(zip(LAWS, PALETTE, strict=False))
_MARKS: dict[str, dict[str, Any]] = {
    "measured": {"marker": "o"},
    "estimated, with censored runs": {"marker": "o", "mfc": "white"},
    "censored: lasted at least this long": {"marker": "^", "mfc": "white"},
}
_MANY = 200  # points, beyond which they are drawn small and pale


def _rounded(value: float, interval: tuple[float, float], digits: int) -> tuple[str, str]:
    """The value, and its interval in brackets if it has one."""
    if np.isnan(interval[0]) or not (texts := supported(value, *interval)):
        return f"{value:.{digits}g}", ""
    return texts[0], f" [{texts[1]}, {texts[2]}]".replace("inf", "∞")


def _axis(page: Page, name: str, best: Fit) -> tuple[Any, str]:
    """The places of values of x, and the axis's label."""
    if best.law.name != "critical":
        return lambda x: x, page.name(name)
    critical = float(best.law.critical(best.gap))
    text = _rounded(critical, best.critical, 10 if best.law.given is not None else 7)[0]
    if best.law.side > 0:
        return lambda x: critical - x, f"{text} − {page.name(name)}".replace("-", "−", text.startswith("-"))
    return lambda x: x - critical, f"{page.name(name)} {'+' if critical < 0 else '−'} {text.lstrip('-')}"


def _draw_points(page: Page, axes: Axes, fitted: Fitted, at: Any, shown: Any) -> None:
    points = fitted.points
    kinds = [points.censored == 0, (points.censored > 0) & ~points.bound, points.bound]
    heights = np.where(points.bound, points.lasted, points.time)
    size: dict[str, Any] = {"ms": 2, "alpha": 0.4, "rasterized": True} if len(at) > _MANY else {"ms": 4.5}
    for (text, mark), rows in zip(_MARKS.items(), (kind & shown for kind in kinds), strict=True):
        if rows.any():
            style = {"color": "black", "ls": "", "mew": 0.9, **mark}
            axes.plot(at[rows], heights[rows], zorder=3, **style, **size)
            page.key[text] = Line2D([], [], ms=4.5, **style)
    if points.replicated:
        rows = shown & ~points.bound
        factor = np.exp(Z * np.sqrt(points.variance[rows]))
        axes.vlines(at[rows], heights[rows] / factor, heights[rows] * factor, color="black", lw=1)
        page.note("Bars are 95 % intervals of the means.")


def _draw_panel(page: Page, axes: Axes, view: View, scaling: Scaling, fitted: Fitted) -> None:
    points, best = fitted.points, fitted.fits[0]
    place, x_label = _axis(page, scaling.x, best)
    scales = view.choices.logarithmic("y" if best.law.name == "exponential" else "xy")
    at = place(points.x)
    shown = at > 0 if best.law.name == "critical" or "x" in scales else np.ones(len(at), dtype=bool)
    if not shown.all():
        page.note(
            f"Not shown: {len(np.unique(points.x[~shown])):,} value(s) of {page.name(scaling.x)} beyond the axis."
        )
    _draw_points(page, axes, fitted, at, shown)
    label(axes, x_label, page.name(scaling.name), scales)
    suit_ticks(axes.xaxis, at)
    if not shown.any():
        return
    axes.set_ylim(axes.get_ylim())  # a law that fits badly may leave the panel
    spaced = (np.geomspace if "x" in scales else np.linspace)(at[shown].min(), at[shown].max(), 300)
    x = best.law.critical(best.gap) - best.law.side * spaced if best.law.name == "critical" else spaced
    for fit in fitted.fits:
        if fit.diverges:
            style: Any = THEORY | {"color": _COLOURS[fit.law.name]}
            axes.plot(spaced, fit.times(x), **style | ({"lw": 1.8} if fit is best else {"lw": 0.8}))
            page.key[f"{fit.law.name} law"] = Line2D([], [], **style)


def scaling_figure(page: Page, view: View) -> None:
    """A panel for each group, since each has its own best law and critical value."""
    choices, data = view.choices, view.data
    by = None
    if choices.panel is not None or choices.colour is not None:
        by = list(dict.fromkeys(data.pick(choices.panel, []) + data.pick(choices.colour, [])))
    scaling = Scaling(data, by, view.response(), choices.x, choices.critical, choices.censored, choices.event)
    titles = []
    for fitted in scaling.fitted:
        best = fitted.fits[0]
        exponent = "".join(_rounded(best.coefficients[1], best.exponent, 3)).replace("-", "−").replace("e−", "e-")
        parts = group_title(scaling.groups, fitted.group, page), f"{best.law.name} law, γ = {exponent}"
        titles.append(": ".join(filter(None, parts)))
    for axes, fitted in zip(page.add_panels(titles), scaling.fitted, strict=True):
        _draw_panel(page, axes, view, scaling, fitted)
    page.key = dict(sorted(page.key.items(), key=lambda item: item[0] not in _MARKS))
    page.note("The thick line is the law with the least AIC.", *scaling.caveats)
    view.note_pooled(page, [*scaling.groups.keys, scaling.x])
