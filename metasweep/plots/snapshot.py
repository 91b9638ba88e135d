"""A run's patches in their places, at chosen generations."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from metasweep.errors import InputError
from metasweep.plots.canvas import MOST_PANELS, Page
from metasweep.plots.patches import PatchPanel, arrangement, draw_panels, draw_patches
from metasweep.plots.replays import Shown, chosen_runs
from metasweep.plots.view import View

_USUAL_TIMES = 4
_MOST_COLUMNS = 6


def _generations(run: Shown) -> list[int]:
    """Without replaying the series, which a snapshot does not need."""
    clock, choices, final = run.subject.clock, run.choices, run.replay.row["last_generation"]
    last = clock.nearest(final)
    for time in choices.at or ():
        if time > final:
            ended = f"at time {final:g}" if clock.continuous else f"in generation {last:,}"
            raise InputError(f"--at {time:g}: run {run.replay.row['run_id']} ended {ended}")
        if not math.isclose(clock.times(clock.nearest(time)), time):
            what = f"multiples of the interval, {clock.interval:g}" if clock.continuous else "whole generations from 1"
            raise InputError(f"--at takes {what}, not {time:g}")
    if choices.at:
        return sorted(set(map(clock.nearest, choices.at)))
    start = None if choices.start is None else max(np.ceil(choices.start / clock.interval), 1)
    end = clock.within(min(final, run.escape or (final if choices.end is None else choices.end)))
    if end < (start or 1):
        raise InputError(f"--start and --end leave nothing of a series that runs from {clock.interval:g} to {final}")
    spaced = np.linspace(start or end / _USUAL_TIMES, end, _USUAL_TIMES)
    return sorted(set(np.ceil(spaced).astype(int).tolist()))


def _panels(page: Page, run: Shown, variables: list[Shown], generations: list[int]) -> list[PatchPanel]:
    """Each variable's, one after another."""
    names, clock = [own.variable for own in variables], run.subject.clock
    states, arranged = run.replay.states(generations), arrangement(run.replay)
    if states.shape[2] == 1:
        raise InputError("a snapshot needs several patches, and this run has one; use --kind series or phase")
    return [
        PatchPanel(
            f"{page.name('time' if clock.continuous else 'generation')} {clock.times(generation):,.12g}",
            name or "abundance",
            state[run.replay.variables.index(name) if name else 0],
            arranged,
        )
        for name in names
        for generation, state in zip(generations, states, strict=True)
    ]


def draw_last(page: Page, axes: Axes, run: Shown) -> Any:
    (panel,) = _panels(page, run, [run], _generations(run)[-1:])
    axes.set_title(f"{axes.get_title('left')} {panel.title}", loc="left")
    return draw_patches(page, axes, panel)


def snapshot_figure(page: Page, view: View) -> None:
    run = chosen_runs(view, page, most=1)[0]
    if "series" not in run.subject.signals or run.subject.continuous_space:
        raise InputError("a snapshot needs a model with generations and patches; try --kind space-time or landscape")
    variables, generations = run.each_variable(page), _generations(run)
    if len(variables) * len(generations) > MOST_PANELS:
        raise InputError(
            f"--at: a figure has room for {MOST_PANELS // len(variables)} generations of {len(variables)} "
            "variable(s); give fewer, or one variable with --of"
        )
    in_rows = len(variables) > 1 or (len(generations) <= _MOST_COLUMNS and not page.look.size)
    page.note(f"Shown: {', '.join(run.title.splitlines())}.")
    draw_panels(page, _panels(page, run, variables, generations), len(generations) if in_rows else None)
