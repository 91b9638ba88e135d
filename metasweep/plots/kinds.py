"""The kinds of figure, and which suits a design."""

import logging

import numpy as np

from metasweep.analysis.attractors import state_columns
from metasweep.analysis.sensitivity import has_design
from metasweep.errors import InputError, unknown
from metasweep.plots import basins, bifurcation, curves, heatmap, patterns, phase, responses, runs, snapshot, space_time
from metasweep.plots.canvas import Page
from metasweep.plots.fitting import finished
from metasweep.plots.scaling import scaling_figure
from metasweep.plots.sensitivity import sensitivity_figure
from metasweep.plots.view import FEW, View

log = logging.getLogger(__name__)

KINDS = {
    "response": responses.response_figure,
    "heatmap": heatmap.heatmap_figure,
    "bifurcation": bifurcation.bifurcation_figure,
    "survival": curves.survival_figure,
    "scaling": scaling_figure,
    "sensitivity": sensitivity_figure,
    "discovery": curves.discovery_figure,
    "counts": responses.counts_figure,
    "patterns": patterns.patterns_figure,
    "basins": basins.basins_figure,
    "run": runs.run_figure,
    "series": runs.each_run(runs.draw_series, by_variable=True),
    "ratio": runs.each_run(runs.draw_ratio),
    "return-map": runs.each_run(phase.draw_return_map, by_variable=True),
    "phase": runs.each_run(phase.draw_phase),
    "space-time": runs.each_run(space_time.draw_space_time, by_variable=True),
    "snapshot": snapshot.snapshot_figure,
    "spectrum": runs.each_run(runs.draw_spectrum),
    "landscape": runs.map_figure,
}


def _in_step(view: View, first: str, second: str) -> bool:
    """Whether two columns lie along one line or exclude each other, and so would leave a heat map empty."""
    both = np.array([view.data.values(first), view.data.values(second)])
    return bool(np.isnan(both).any() or abs(np.corrcoef(both)[0, 1]) > 0.4)


def suited_kinds(view: View) -> list[str]:
    """Of the whole sweep, the most telling first."""
    if view.data.responses and has_design(view.data):
        return ["sensitivity"]  # its points form no grid, and the other kinds would pool nearly all of them
    data, numeric = view.data, view.numeric()
    measures = view.measures
    many = [name for name in numeric if view.sizes[name] > FEW]
    settles = bool(set(state_columns(data)) & set(measures))
    is_plane = settles and len(many) > 1 and any(basins.is_start(view, name) for name in many[:2])
    offers = {
        "bifurcation": bifurcation.sample_columns(view) and numeric,
        "survival": any(map(data.marks, measures)),
        "basins": is_plane,
        "patterns": settles and not many,
        "counts": settles and numeric and not is_plane,
        "heatmap": len(many) > 1 and data.responses and not _in_step(view, *many[:2]),
        "response": data.responses and (view.sizes or len(data) > 1),
        "discovery": settles and not many,
    }
    return [kind for kind, offered in offers.items() if offered]


def _default_kind(view: View) -> str:
    choices = view.choices
    if choices.at:
        return "snapshot"
    if choices.critical is not None:
        return "scaling"
    if choices.run or choices.y:
        return "run" if choices.run else "heatmap"
    if not view.data.folders and not (choices.x and choices.response):
        raise InputError(
            f"{view.data.place}: a table has no design to choose a figure from; name --x and --response. "
            f"Its columns: {', '.join(view.data.names)}"
        )
    if choices.response and not choices.x and has_design(view.data):
        return "sensitivity"
    if choices.x or choices.response:
        samples = bifurcation.sample_columns(view)
        return "bifurcation" if set(view.data.pick(choices.response, samples)) & set(samples) else "response"
    return [*suited_kinds(view), "run"][0]


def _check_labels(view: View, page: Page) -> None:
    """One set of labels may serve several figures, so a column that this one lacks is no mistake."""
    columns = {name.casefold() for name in view.data.names}
    for name in view.look.labels:
        if name.casefold() in map(str.casefold, page.named):
            continue
        if name.casefold() not in columns:
            raise InputError(f"--label: {unknown('name', name, page.named)}")
        log.info(f"--label {name}: this figure does not name that column")


def draw(kind: str | None, view: View) -> Page:
    kind = _default_kind(view) if kind is None else str(kind)
    if kind.lower() not in KINDS:
        raise InputError(f"--kind: {unknown('kind', kind, KINDS)}")
    if view.choices.at and kind.lower() != "snapshot":
        raise InputError("--at goes with --kind snapshot; --start and --end choose a stretch of a series")
    if view.choices.critical is not None and kind.lower() != "scaling":
        raise InputError("--critical goes with --kind scaling")
    page = Page(view.look)
    KINDS[kind.lower()](page, view)
    _check_labels(view, page)
    return finished(page)
