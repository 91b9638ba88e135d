"""The figures of attractors, where some settings never settle."""

import numpy as np
import pytest
from PIL import Image

import metasweep
from tests.helpers import lattice

RATES = [1.5, 1.6, 1.7, 1.8, 1.9, 2.1, 2.3, 2.5, 3.9]  # the last is chaotic


@pytest.fixture
def grids(run):
    shape = {"kernel": "neighbours", "dispersal": 0.01, "sigma": None, "patches": None, "rows": 3, "columns": 3}
    start = {"uniform": [0.1, 0.9]}
    return run(lattice({"r": RATES}, {"rest": "attractor"}, 4, growth="logistic", initial=start, **shape))


def footnote(figure):
    return " ".join(figure.get_supxlabel().split())


def test_a_count_is_unknown_where_nothing_settled(grids):
    figure = metasweep.plot(grids, kind="counts")
    counts, cross = figure.axes[0].lines
    np.testing.assert_array_equal(counts.get_ydata(), [1] * 8 + [np.nan])
    assert list(cross.get_xdata()) == [3.9] and 0 not in figure.axes[0].get_yticks()
    assert "no count of attractors to show: 4 of 36 runs are unsettled" in footnote(figure)


@pytest.mark.parametrize("as_frame", [False, True])
def test_discovery_has_a_curve_for_each_setting(grids, as_frame):
    figure = metasweep.plot(grids.to_pandas() if as_frame else grids, kind="discovery")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list(map(str, RATES[:-1]))
    assert [tuple(line.get_xydata()[-1]) for line in figure.axes[0].lines] == [(4, 1)] * 8
    assert "No curve for 1 of 9 groups" in footnote(figure)
    assert "Pooled over 9 values of r" in footnote(metasweep.plot(grids, kind="discovery", colour=[], panel=[]))


def test_patterns_share_one_colour_bar_and_its_scale(grids):
    from matplotlib import colormaps

    figure = metasweep.plot(grids, "figure.png", kind="patterns")
    assert len(figure.axes) == 8 + 1 and "Not shown: 1 of 9 groups" in footnote(figure)
    image = Image.open("figure.png").convert("RGB")
    for axes, r in zip(figure.panels, RATES, strict=False):
        x, y = axes.transData.transform((2, 2))
        expected = colormaps["viridis"]((1 - 1 / r) / (1 - 1 / 2.5), bytes=True)[:3]
        assert image.getpixel((x, image.height - y)) == pytest.approx(tuple(map(int, expected)), abs=3)
