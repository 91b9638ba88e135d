"""Figures of single runs, replayed: series, variance ratios, spectra, and all of a run's pictures together."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from metasweep.errors import InputError
from metasweep.measures.spectrum import Spectrum
from metasweep.measures.times import in_generations
from metasweep.measures.variance_ratio import VarianceRatio
from metasweep.plots.canvas import PALETTE, THEORY, THRESHOLD, Page, label, share_colours, whole_ticks
from metasweep.plots.moments import mark_levels, mark_times
from metasweep.plots.observed import draw_landscapes
from metasweep.plots.patches import arrangement
from metasweep.plots.phase import draw_phase, draw_return_map
from metasweep.plots.pixels import Trace
from metasweep.plots.replays import Shown, chosen_runs
from metasweep.plots.snapshot import draw_last
from metasweep.plots.space_time import can_picture, draw_space_time
from metasweep.plots.view import View, floats

log = logging.getLogger(__name__)

_MOST_COLUMNS = 4

# One that shows a quantity by colour returns what it coloured, labelled with that quantity.
Drawing = Callable[[Page, Axes, Shown], Any]


def _dot_size(points: int, continuous: bool) -> float:
    """0 draws a line. Joined up, thousands of generations are a solid block that hides their structure."""
    if points == 1:  # a passage at the start ends its run at once
        return 5
    if continuous or points <= 1000:
        return 0
    return 1.6 if points <= 3000 else 1


def draw_series(page: Page, axes: Axes, run: Shown) -> None:
    run = run.smooth
    inside = run.within(run.times)
    times = run.times[inside]
    dots = _dot_size(len(times), run.subject.clock.continuous)
    Trace(axes, times, run.values[inside], dots, color=PALETTE[0], lw=0.9)
    if "reduced" in run.table.column_names:
        (line,) = axes.plot(times, floats(run.table, "reduced")[inside], **THEORY)
        page.key[page.name("reduced", "Levins reduction")] = line
    mark_times(page, axes, run, times)
    mark_levels(page, axes, run, times)
    run.note_escape(page)
    label(axes, page.name(run.clock), run.name(page), run.choices.logarithmic())
    if run.clock == "generation" and len(times) < 30:
        whole_ticks(axes.xaxis)


def draw_ratio(page: Page, axes: Axes, run: Shown) -> None:
    if not (measures := run.measures(VarianceRatio)) or run.replay.row["status"] == "diverged":
        raise InputError("a variance ratio needs a measure of type variance-ratio, and a run that did not diverge")
    for index, (name, measure) in enumerate(measures.items()):
        measure = in_generations(measure, run.subject.clock)
        ratios, colour = measure.curve(floats(run.table, "total")), page.colour_of(name)
        inside = run.within(splits := run.subject.clock.times(measure.half_window + np.arange(len(ratios))))
        Trace(axes, splits[inside], ratios[inside], color=colour, lw=0.9, zorder=3 - index)
        axes.axhline(measure.threshold, color=colour, **THRESHOLD)
        page.key[f"{page.name(name)} ratio"] = Line2D([], [], color=colour, lw=0.9)
    page.key[page.name("threshold")] = Line2D([], [], color="black", **THRESHOLD)
    label(axes, page.name(run.clock), page.name("ratio", "variance ratio"), run.choices.logarithmic("y"))


def draw_spectrum(page: Page, axes: Axes, run: Shown) -> None:
    if not run.is_series or len(run.times) < 16 or run.replay.row["status"] == "diverged":
        raise InputError("a spectrum needs a series of at least 16 generations that did not diverge")
    clock, measures = run.subject.clock, run.measures(Spectrum).items()
    lines = [(page.name(name), page.colour_of(name), in_generations(own, clock)) for name, own in measures]
    segment, slopes = min(1024, len(run.times) // 2), []
    for own, colour in zip([] if lines else run.each_variable(page), PALETTE, strict=False):
        lines.append((own.name(page), colour, Spectrum(of=own.place, segment=segment)))
    for text, colour, measure in lines:
        frequencies, power = measure.power(run.showing(measure.of).values[None, measure.burn_in :])
        frequencies, power = frequencies / clock.interval, power * clock.interval
        (page.key[text],) = axes.plot(frequencies, power[0], color=colour, lw=0.6, alpha=0.8)
        if (power > 0).all():
            line = np.polynomial.Polynomial.fit(np.log(frequencies), np.log(power[0]), 1).convert()
            axes.plot(frequencies, np.exp(line(np.log(frequencies))), **THEORY)
            slope = f"{line.deriv()(0):.2f}".replace("-", "−")
            slopes.append(f"{slope} ({text})" if len(lines) > 1 else slope)
    if slopes:
        page.key["fitted slope"] = Line2D([], [], **THEORY)
        axes.set_title(f"{axes.get_title('left')}\nslope {', '.join(slopes)}", loc="left")
    across = page.name("frequency", f"frequency (per {'unit of time' if clock.continuous else 'generation'})")
    label(axes, across, page.name("power"), run.choices.logarithmic("xy"))


def _draw_all(page: Page, titles: list[str], jobs: list[tuple[Drawing, Shown]], **layout: Any) -> None:
    panels = page.add_panels(titles, **layout)
    share_colours(page, [draw(page, axes, run) for axes, (draw, run) in zip(panels, jobs, strict=True)])


def _draw_by_variable(page: Page, draw: Drawing, views: list[list[Shown]]) -> None:
    """A column for each run, and a row for each of its variables."""
    if len(views) > _MOST_COLUMNS:
        log.info(f"drawing {_MOST_COLUMNS} of {len(views)} runs; --where, --run or --of chooses others")
    rows = list(zip(*views[:_MOST_COLUMNS], strict=True))
    titles = [own.title * (row is rows[0]) for row in rows for own in row]
    size = (6.4, 2.5) if len(views) == 1 else (4.6, 2.7)
    _draw_all(page, titles, [(draw, own) for row in rows for own in row], columns=len(rows[0]), size=size)


def each_run(draw: Drawing, by_variable: bool = False) -> Callable[[Page, View], None]:
    def figure_of(page: Page, view: View) -> None:
        views = [run.each_variable(page) if by_variable else [run] for run in chosen_runs(view, page)]
        if len({len(own) for own in views}) == 1 and len(views[0]) > 1:
            _draw_by_variable(page, draw, views)
        else:
            runs = [run for own in views for run in own]
            _draw_all(page, [run.title for run in runs], [(draw, run) for run in runs])

    return figure_of


def _pictures(page: Page, run: Shown) -> list[tuple[Drawing, Shown]]:
    """A chain through time. Patches that are not in a line are shown in their places, at the end."""
    if run.subject.patches == 1:
        return []
    own = [run] if run.place in run.replay.variables else [*map(run.showing, run.variables(page))] or [run]
    if not arrangement(run.replay).is_chain:
        return [(draw_last, variable) for variable in own]
    return [(draw_space_time, variable) for variable in own if can_picture(run)]


def portrait(page: Page, run: Shown) -> Page:
    """All the pictures that one run has."""
    variables = run.each_variable(page)
    jobs: list[tuple[Drawing, Shown]] = [(draw_series, own) for own in variables]
    sound = run.replay.row["status"] != "diverged"
    if (sound or run.escape) and run.is_series:
        if sound and run.measures(VarianceRatio):
            jobs.append((draw_ratio, run))
        if len(variables) > 1 or not run.subject.clock.continuous:
            jobs += [(draw_phase, run) if len(variables) > 1 else (draw_return_map, variables[0])]
        jobs += _pictures(page, run)
    _draw_all(page, [run.title] + [""] * (len(jobs) - 1), jobs)
    return page


def run_figure(page: Page, view: View) -> None:
    portrait(page, chosen_runs(view, page, most=1)[0])


def map_figure(page: Page, view: View) -> None:
    maps = [(run.title, run.replay.spec.model.patch_table(run.replay.batch)) for run in chosen_runs(view, page)]
    if any(patches is None for _, patches in maps):
        raise InputError("this model has no landscape to draw")
    draw_landscapes(page, maps)
