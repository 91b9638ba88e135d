"""Figures of single runs, replayed: series, variance ratios, return maps, space–time pictures and spectra."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metasweep.analysis.groups import Groups
from metasweep.errors import InputError
from metasweep.measures.spectrum import Spectrum
from metasweep.measures.variance_ratio import VarianceRatio
from metasweep.plots.canvas import PALETTE, label, legend, literal, panels
from metasweep.plots.observed import landscape_figure
from metasweep.plots.view import Choices, View, floats
from metasweep.sweep.replaying import Replay, stored_spec

log = logging.getLogger(__name__)

_MOST_RUNS = 12
_MOST_VALUES = 50_000_000  # in a space–time picture, before it is thinned


@dataclass
class Shown:
    """One run, as far as the user wants to see it."""

    title: str
    replay: Replay
    choices: Choices

    @cached_property
    def table(self) -> Any:
        return self.replay.series(places=() if self.choices.of is None else (self.choices.of,))

    @property
    def clock(self) -> str:
        return str(self.table.column_names[0])

    @property
    def name(self) -> str:
        if self.choices.of is not None:
            return f"abundance at {self.choices.of:g}"
        return "total abundance" if self.clock == "generation" else "occupancy"

    @property
    def times(self) -> Any:
        return floats(self.table, self.clock)

    @property
    def values(self) -> Any:
        return floats(self.table, self.table.column_names[1 if self.choices.of is None else -1])

    def within(self, times: Any) -> Any:
        start, end = self.choices.start, self.choices.end
        inside = (times >= (-np.inf if start is None else start)) & (times <= (np.inf if end is None else end))
        if not inside.any():
            raise InputError(
                f"--start and --end leave nothing of a series that runs from {times[0]:g} to {times[-1]:g}"
            )
        return inside

    def measures(self, kind: type) -> dict[str, Any]:
        found = {name: own for name, own in self.replay.spec.measures.items() if isinstance(own, kind)}
        return {name: own for name, own in found.items() if name == self.choices.response} or found


def example_runs(view: View) -> list[tuple[str, str]]:
    """A title and a run for each group: one with a flag if there is one, and the same whatever the rows' order."""
    data = view.data
    groups = Groups(data, data.pick(view.choices.panel, view.independent([])))
    flags = [data.values(name) == 1 for name in data.responses if str(data.kind(name)) == "bool"]
    ids = np.array(data.column("run_id").to_pylist())
    order = np.lexsort([ids, data.values("replicate"), *(~flag for flag in flags[::-1]), data.status_is("diverged")])
    members = groups.members(order[~data.status_is("failed")[order]])
    return [(groups.label(index), str(ids[rows[0]])) for index, rows in enumerate(members) if len(rows)]


def chosen_runs(view: View, most: int = _MOST_RUNS) -> list[Shown]:
    if not (examples := [("", view.choices.run)] if view.choices.run else example_runs(view)):
        raise InputError(f"{view.data.place}: every run failed, so there is no series to draw")
    if len(examples) > most:
        log.info(f"drawing one run from {most} of {len(examples)} groups; --where or --run chooses others")
    spec = stored_spec(view.results)
    return [
        Shown(f"{title}{chr(10) * bool(title)}run {run}", Replay(view.results, run, spec), view.choices)
        for title, run in examples[:most]
    ]


def draw_series(axes: Axes, run: Shown) -> None:
    inside, row = run.within(run.times), run.replay.row
    times = run.times[inside]
    # Joined up, thousands of generations are a solid block that hides their structure.
    style: Any = (
        {"ls": "", "marker": ".", "ms": 1.6 if len(times) > 3000 else 3, "mew": 0, "rasterized": True}
        if len(times) > 1000
        else {"lw": 0.9}
    )
    axes.plot(times, run.values[inside], color=PALETTE[0], **style)
    if "reduced" in run.table.column_names:
        axes.plot(times, floats(run.table, "reduced")[inside], "--", color="black", lw=0.9, label="Levins reduction")
    marks = [name for name in row if name.endswith("_time") or f"{name}_censored" in row]
    for index, name in enumerate(marks):
        if row[name] and not row.get(f"{name}_censored") and times[0] <= row[name] <= times[-1]:
            colour = PALETTE[1 + index % (len(PALETTE) - 1)]
            axes.axvline(row[name], color=colour, ls=("--", ":", "-.")[index % 3], lw=1.3, label=literal(name))
    label(axes, run.clock, run.name, run.choices.log)


def draw_ratio(axes: Axes, run: Shown) -> None:
    if not (measures := run.measures(VarianceRatio)) or run.replay.row["status"] == "diverged":
        raise InputError("a variance ratio needs a measure of type variance-ratio, and a run that did not diverge")
    for index, (name, measure) in enumerate(measures.items()):
        ratios, colour = measure.curve(floats(run.table, "total")), PALETTE[1 + index % (len(PALETTE) - 1)]
        inside = run.within(splits := measure.half_window + np.arange(len(ratios)))
        axes.plot(
            splits[inside], ratios[inside], color=colour, lw=0.9, label=literal(f"{name} ratio"), zorder=3 - index
        )
        axes.axhline(measure.threshold, color=colour, lw=0.7, ls="--")
    label(axes, "generation", "variance ratio (dashed: threshold)", "y")


def draw_return_map(axes: Axes, run: Shown) -> None:
    times, values = run.times[inside := run.within(run.times)], run.values[inside]
    dots = axes.scatter(values[:-1], values[1:], c=times[:-1], s=3, lw=0, cmap="viridis", rasterized=True)
    axes.figure.colorbar(dots, ax=axes, label=run.clock)
    label(axes, f"{run.name} at t", f"{run.name} at t + 1", run.choices.log)


def draw_space_time(axes: Axes, run: Shown) -> None:
    subject = run.replay.spec.model.subject(run.replay.batch.parameters)
    if len(run.times) * (subject.patches or 1) > _MOST_VALUES:
        raise InputError(f"a space–time picture may hold {_MOST_VALUES:,} values; run fewer generations or patches")
    table = run.replay.series(patches=True)
    if not (names := [name for name in table.column_names if name.startswith("patch_")]):
        raise InputError("this model has no patches to draw")
    times = run.times[inside := run.within(run.times)]
    # An odd step, so that a cycle of two or four is not frozen in one phase.
    step = len(times) // 2000 | 1
    field = np.array([floats(table, name)[inside][::step] for name in names])
    extent = times[0] - 1e-9, times[-1], 0.5, len(names) + 0.5
    image = axes.imshow(field, aspect="auto", origin="lower", extent=extent, cmap="viridis", interpolation="nearest")
    axes.figure.colorbar(image, ax=axes, label=run.name.removeprefix("total ").split(" at ")[0])
    label(axes, run.clock, "node" if subject.continuous_space else "patch")


def draw_spectrum(axes: Axes, run: Shown) -> None:
    if run.clock != "generation" or len(run.times) < 16 or run.replay.row["status"] == "diverged":
        raise InputError("a spectrum needs a series of at least 16 generations that did not diverge")
    default = Spectrum(of=run.choices.of or "total", segment=min(1024, len(run.times) // 2))
    for index, (name, measure) in enumerate((run.measures(Spectrum) or {run.name: default}).items()):
        table = run.replay.series(places=measure.needs().places)
        frequencies, power = measure.power(floats(table, table.column_names[-1])[None, measure.burn_in :])
        colour = PALETTE[index % len(PALETTE)]
        axes.plot(frequencies, power[0], color=colour, lw=0.6, alpha=0.8, label=literal(name))
        if (power > 0).all():
            line = np.polynomial.Polynomial.fit(np.log(frequencies), np.log(power[0]), 1).convert()
            axes.plot(frequencies, np.exp(line(np.log(frequencies))), "--", color="black", lw=0.9)
            axes.text(0.03, 0.04 + 0.08 * index, f"slope {line.deriv()(0):.2f}", color=colour, transform=axes.transAxes)
    label(axes, "frequency (per generation)", "power", "xy")


def each_run(draw: Callable[[Axes, Shown], None]) -> Callable[[View], Figure]:
    def figure_of(view: View) -> Figure:
        runs = chosen_runs(view)
        figure, axes = panels([run.title for run in runs])
        for own, run in zip(axes, runs, strict=True):
            draw(own, run)
        legend(figure)
        return figure

    return figure_of


def portrait(run: Shown) -> Figure:
    """All the pictures that one run has."""
    drawings = [draw_series]
    if run.replay.row["status"] != "diverged" and run.clock == "generation":
        drawings += [draw_ratio] * bool(run.measures(VarianceRatio)) + [draw_return_map]
        patches = run.replay.spec.model.subject(run.replay.batch.parameters).patches
        drawings += [draw_space_time] * (patches != 1 and len(run.times) * (patches or 1) <= _MOST_VALUES)
    figure, axes = panels([run.title] + [""] * (len(drawings) - 1))
    for own, draw in zip(axes, drawings, strict=True):
        draw(own, run)
    legend(figure)
    return figure


def run_figure(view: View) -> Figure:
    return portrait(chosen_runs(view, most=1)[0])


def map_figure(view: View) -> Figure:
    maps = [(run.title, run.replay.spec.model.patch_table(run.replay.batch)) for run in chosen_runs(view)]
    if any(patches is None for _, patches in maps):
        raise InputError("this model has no landscape to draw")
    return landscape_figure(maps)
