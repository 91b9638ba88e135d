"""Each parameter's first-order and total Sobol index, side by side."""

import numpy as np
from matplotlib.patches import Patch

from metasweep.analysis.sensitivity import Sensitivity
from metasweep.errors import InputError
from metasweep.plots.canvas import PALETTE, Page
from metasweep.plots.view import View, floats, group_title

_KINDS = {"first": "first order: alone", "total": "total: with its interactions"}
_BAR = 0.36


def sensitivity_figure(page: Page, view: View) -> None:
    """A panel for each response and group."""
    if view.choices.x or view.choices.colour or view.choices.panel or view.choices.logarithmic():
        raise InputError(
            "--kind sensitivity takes no --x, --colour, --panel or --log; --where keeps some of its groups"
        )
    responses = view.responses()
    sensitivity = Sensitivity(view.data, responses)
    table, groups, size = sensitivity.table(), sensitivity.groups, len(sensitivity.parameters)
    titles = [
        ", ".join(filter(None, [page.name(name), group_title(groups, group, page)]))
        for name in responses
        for group in range(groups.count)
    ]
    places = np.arange(size)
    for index, axes in enumerate(page.add_panels(titles, size=(4.6, max(2.4, 1 + 0.4 * size)))):
        rows = table.slice(index * size, size)
        for (kind, text), colour, shift in zip(_KINDS.items(), PALETTE[::4], (-_BAR / 2, _BAR / 2), strict=True):
            axes.barh(places + shift, floats(rows, kind), _BAR, color=colour)
            ends = floats(rows, f"{kind}_low"), floats(rows, f"{kind}_high")
            axes.hlines(places + shift, *ends, color="black", lw=1.2)
            page.key[text] = Patch(color=colour)
        if np.isnan(floats(rows, "total")).all():
            axes.text(0.5, 0.5, "no indices", ha="center", va="center", transform=axes.transAxes)
        elif (chance := floats(rows, "chance")[0]) >= 0.0005:
            axes.set_title(f"{axes.get_title('left')} (chance: {100 * chance:.3g} %)", loc="left")
            page.note(
                "Chance is the share of the variance that lies between replicates. The indices share out the rest."
            )
        axes.set_yticks(places, [page.name(name) for name in sensitivity.parameters])
        axes.set(xlim=(0, 1), ylim=(size - 0.5, -0.5), xlabel=page.name("index", "Sobol index (share of the variance)"))
    page.note("Lines are 95 % intervals.", *sensitivity.caveats[:6])
    if len(sensitivity.caveats) > 6:
        page.note(f"`metasweep sensitivity` gives {len(sensitivity.caveats) - 6:,} more such warnings.")
