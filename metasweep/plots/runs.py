"""Figures of single runs, replayed: series, variance ratios, return maps and spectra."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from metasweep.errors import InputError
from metasweep.measures.spectrum import Spectrum
from metasweep.measures.variance_ratio import VarianceRatio
from metasweep.plots.canvas import MOMENT, PALETTE, THEORY, THRESHOLD, Page, beyond_rounding, label
from metasweep.plots.observed import draw_landscapes
from metasweep.plots.pixels import Trace
from metasweep.plots.replays import Shown, chosen_runs
from metasweep.plots.space_time import can_picture, draw_space_time
from metasweep.plots.view import View, floats

# One that shows a quantity by colour returns what it coloured, labelled with that quantity.
Drawing = Callable[[Page, Axes, Shown], Any]


def draw_series(page: Page, axes: Axes, run: Shown) -> None:
    inside, row = run.within(run.times), run.replay.row
    times = run.times[inside]
    # Joined up, thousands of generations are a solid block that hides their structure.
    dots = 0 if len(times) <= 1000 else 1.6 if len(times) <= 3000 else 1
    Trace(axes, times, run.values[inside], dots, color=PALETTE[0], lw=0.9)
    if "reduced" in run.table.column_names:
        (line,) = axes.plot(times, floats(run.table, "reduced")[inside], **THEORY)
        page.key[page.name("reduced", "Levins reduction")] = line
    for index, name in enumerate(name for name in row if name.endswith("_time") or f"{name}_censored" in row):
        colour = page.colour_of(name.removesuffix("_time"))  # even if unmarked, so that every figure agrees
        if row[name] and not row.get(f"{name}_censored") and times[0] <= row[name] <= times[-1]:
            # Two measures often find the same moment, so each puts its dots in the other's gaps.
            style: Any = MOMENT | {"ls": (index % 3, MOMENT["ls"][1])}
            page.key[page.name(name)] = axes.axvline(row[name], color=colour, **style)
    label(axes, page.name(run.clock), page.name("total", run.name), run.choices.logarithmic())


def draw_ratio(page: Page, axes: Axes, run: Shown) -> None:
    if not (measures := run.measures(VarianceRatio)) or run.replay.row["status"] == "diverged":
        raise InputError("a variance ratio needs a measure of type variance-ratio, and a run that did not diverge")
    for index, (name, measure) in enumerate(measures.items()):
        ratios, colour = measure.curve(floats(run.table, "total")), page.colour_of(name)
        inside = run.within(splits := measure.half_window + np.arange(len(ratios)))
        Trace(axes, splits[inside], ratios[inside], color=colour, lw=0.9, zorder=3 - index)
        axes.axhline(measure.threshold, color=colour, **THRESHOLD)
        page.key[f"{page.name(name)} ratio"] = Line2D([], [], color=colour, lw=0.9)
    page.key[page.name("threshold")] = Line2D([], [], color="black", **THRESHOLD)
    label(axes, page.name("generation"), page.name("ratio", "variance ratio"), run.choices.logarithmic("y"))


def draw_return_map(page: Page, axes: Axes, run: Shown) -> Any:
    times, values = run.times[inside := run.within(run.times)], run.values[inside]
    name = page.name("total", run.name)
    dots = axes.scatter(values[:-1], values[1:], c=times[:-1], s=3, lw=0, cmap="viridis", rasterized=True)
    dots.set_label(page.name(run.clock))
    label(axes, f"{name} at t", f"{name} at t + 1", run.choices.logarithmic())
    return dots


def draw_spectrum(page: Page, axes: Axes, run: Shown) -> None:
    if run.clock != "generation" or len(run.times) < 16 or run.replay.row["status"] == "diverged":
        raise InputError("a spectrum needs a series of at least 16 generations that did not diverge")
    default = Spectrum(of=run.choices.of or "total", segment=min(1024, len(run.times) // 2))
    measures, slopes = run.measures(Spectrum), []
    for name, measure in (measures or {"total": default}).items():
        table = run.replay.series(places=measure.needs().places)
        frequencies, power = measure.power(floats(table, table.column_names[-1])[None, measure.burn_in :])
        text, colour = (page.name(name), page.colour_of(name)) if measures else (page.name(name, run.name), PALETTE[0])
        (page.key[text],) = axes.plot(frequencies, power[0], color=colour, lw=0.6, alpha=0.8)
        if (power > 0).all():
            line = np.polynomial.Polynomial.fit(np.log(frequencies), np.log(power[0]), 1).convert()
            axes.plot(frequencies, np.exp(line(np.log(frequencies))), **THEORY)
            slopes.append(f"{line.deriv()(0):.2f}".replace("-", "−") + f" ({text})" * (len(measures) > 1))
    if slopes:
        page.key["fitted slope"] = Line2D([], [], **THEORY)
        axes.set_title(f"{axes.get_title('left')}\nslope {', '.join(slopes)}", loc="left")
    across = page.name("frequency", "frequency (per generation)")
    label(axes, across, page.name("power"), run.choices.logarithmic("xy"))


def _share_colours(page: Page, coloured: list[Any]) -> None:
    """One scale and one bar for each quantity."""
    for name in dict.fromkeys(own.get_label() for own in coloured):
        alike = [own for own in coloured if own.get_label() == name]
        limits = [limit for own in alike for limit in own.get_clim() if limit is not None]
        for own in alike:
            own.set_clim(beyond_rounding(min(limits, default=0), max(limits, default=1)))
        page.colour_bar(alike[0], [own.axes for own in alike], name)


def _draw_all(page: Page, titles: list[str], jobs: list[tuple[Drawing, Shown]]) -> None:
    drawn = [draw(page, axes, run) for axes, (draw, run) in zip(page.add_panels(titles), jobs, strict=True)]
    _share_colours(page, [own for own in drawn if own is not None])


def each_run(draw: Drawing) -> Callable[[Page, View], None]:
    def figure_of(page: Page, view: View) -> None:
        runs = chosen_runs(view, page)
        _draw_all(page, [run.title for run in runs], [(draw, run) for run in runs])

    return figure_of


def portrait(page: Page, run: Shown) -> Page:
    """All the pictures that one run has."""
    drawings: list[Drawing] = [draw_series]
    if run.replay.row["status"] != "diverged" and run.clock == "generation":
        drawings += [draw_ratio] * bool(run.measures(VarianceRatio)) + [draw_return_map]
        drawings += [draw_space_time] * (run.subject.patches != 1 and can_picture(run))
    _draw_all(page, [run.title] + [""] * (len(drawings) - 1), [(draw, run) for draw in drawings])
    return page


def run_figure(page: Page, view: View) -> None:
    portrait(page, chosen_runs(view, page, most=1)[0])


def map_figure(page: Page, view: View) -> None:
    maps = [(run.title, run.replay.spec.model.patch_table(run.replay.batch)) for run in chosen_runs(view, page)]
    if any(patches is None for _, patches in maps):
        raise InputError("this model has no landscape to draw")
    draw_landscapes(page, maps)
