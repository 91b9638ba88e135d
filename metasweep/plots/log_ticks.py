"""Labels for a logarithmic axis. Within a decade or two, Matplotlib's own are too few to read off, or they touch."""

from typing import Any

from matplotlib.ticker import LogFormatterSciNotation


class PlainWhenNarrow(LogFormatterSciNotation):
    def __call__(self, x: float, pos: int | None = None) -> Any:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        if not (low >= 1e-3 and high <= 1e6 and 3 * low < high < 150 * low):
            return super().__call__(x, pos)
        return f"{x:,g}" if f"{x:.0e}"[0] in ("125" if high >= 10 * low else "12346") else ""


def label_plainly(axis: Any) -> None:
    axis.set_major_formatter(PlainWhenNarrow())
    axis.set_minor_formatter(PlainWhenNarrow())
