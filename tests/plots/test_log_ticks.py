import pytest
from matplotlib.figure import Figure

from metasweep.plots.canvas import label


def labels(low, high):
    axes = Figure().subplots()
    axes.plot([low, high], [0, 1])
    label(axes, "time", "share", "x")
    axes.set_xlim(low, high)
    ticks = sorted((*own.get_position(), own.get_text()) for own in axes.get_xticklabels(which="both"))
    return [text for x, _, text in ticks if text and low <= x <= high]


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(270, 5100, ["500", "1,000", "2,000", "5,000"]), (0.021, 0.07, ["0.03", "0.04", "0.06"])],
)
def test_a_narrow_axis_has_several_plain_labels(low, high, expected):
    assert labels(low, high) == expected


def test_a_wide_axis_keeps_its_powers():
    assert ["10^" in text for text in labels(0.5, 2e4)] == [True] * 5
