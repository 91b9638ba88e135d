"""How a column or a response goes on an axis: its bins, its scale and its label."""

import math

import numpy as np
import pyarrow as pa

from metasweep.plots.canvas import Page
from metasweep.plots.view import View


def axis_title(page: Page, view: View, name: str) -> str:
    width = view.data.widths.get(name)
    return f"{page.name(name)} (bins of {width:g})" if width else page.name(name)


def coarsen(view: View, name: str, bins: int) -> None:
    """Round bins, unless the user chose some.

    Evenly spaced values get a whole number to each bin. Otherwise a short cycle in the response would beat against
    the bins, and show as a long one.
    """
    values = np.unique(view.data.values(name))
    values = values[np.isfinite(values)]
    rough = np.ptp(values) / bins
    power = 10.0 ** math.floor(math.log10(rough))
    width = min(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= rough * 0.99)
    steps = np.diff(values)
    if np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        width = float(f"{math.ceil(width / steps.mean() - 1e-6) * steps.mean():.12g}")
    view.data.widths.setdefault(name, width)


def is_share(view: View, name: str) -> bool:
    return any(own in view.data.names for own in (name, name.partition("=")[0])) and view.data.kind(name) == pa.bool_()


def response_scale(view: View, name: str) -> float:
    return 100 if is_share(view, name) else 1


def response_title(page: Page, view: View, name: str) -> str:
    return f"{page.name(name)} (% of {view.rows})" if is_share(view, name) else page.name(name)
