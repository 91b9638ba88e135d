"""The kinds of figure, and which suits a design."""

import numpy as np
from matplotlib.figure import Figure

from metasweep.errors import InputError, unknown
from metasweep.plots import curves, patterns, responses, runs
from metasweep.plots.view import FEW, View

KINDS = {
    "response": responses.response_figure,
    "heatmap": responses.heatmap_figure,
    "bifurcation": responses.bifurcation_figure,
    "survival": curves.survival_figure,
    "discovery": curves.discovery_figure,
    "counts": responses.counts_figure,
    "patterns": patterns.patterns_figure,
    "run": runs.run_figure,
    "series": runs.each_run(runs.draw_series),
    "ratio": runs.each_run(runs.draw_ratio),
    "return-map": runs.each_run(runs.draw_return_map),
    "space-time": runs.each_run(runs.draw_space_time),
    "spectrum": runs.each_run(runs.draw_spectrum),
    "landscape": runs.map_figure,
}


def _in_step(view: View, first: str, second: str) -> bool:
    """Whether two columns lie along one line or exclude each other, and so would leave a heat map empty."""
    both = np.array([view.data.values(first), view.data.values(second)])
    return bool(np.isnan(both).any() or abs(np.corrcoef(both)[0, 1]) > 0.4)


def suited_kinds(view: View) -> list[str]:
    """Of the whole sweep, the most telling first."""
    data, numeric = view.data, view.numeric()
    measures = view.results.manifest["spec"]["measures"]
    many = [name for name in numeric if view.sizes[name] > FEW]
    settles = any(f"{name}_state" in data.names for name in measures)
    offers = {
        "bifurcation": responses.sample_columns(view) and numeric,
        "survival": any(f"{name}_censored" in data.names for name in measures),
        "patterns": settles and not many,
        "counts": settles and numeric,
        "heatmap": len(many) > 1 and data.responses and not _in_step(view, *many[:2]),
        "response": data.responses and (view.sizes or len(data) > 1),
        "discovery": settles and not many,
    }
    return [kind for kind, offered in offers.items() if offered]


def draw(kind: str | None, view: View) -> Figure:
    choices = view.choices
    if kind is None and (choices.run or choices.y):
        kind = "run" if choices.run else "heatmap"
    elif kind is None and (choices.x or choices.response):
        sampled = set(view.data.pick(choices.response, responses.sample_columns(view))) & set(
            responses.sample_columns(view)
        )
        kind = "bifurcation" if sampled else "response"
    elif kind is None:
        kind = [*suited_kinds(view), "run"][0]
    if kind.lower() not in KINDS:
        raise InputError(f"--kind: {unknown('kind', kind, KINDS)}")
    return KINDS[kind.lower()](view)
