"""On the pixels that a reader sees, a short cycle must never become a long one."""

import base64
import io
import re
import zlib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from PIL import Image

import metasweep
from metasweep.plots.low_pass import weights
from tests.helpers import lattice

# In grey levels, so 2 % of black against white. Picking one generation for each pixel gives 30 and more.
INVISIBLE = 5
ESCAPES = {b"n": b"\n", b"r": b"\r", b"\n": b""}  # in a PDF's strings


def four_cycle(generations, patches=3):
    """The logistic map at r = 3.5, started on its cycle."""
    start = 0.5
    for _ in range(1000):
        start = 3.5 * start * (1 - start)
    alone = {"kernel": "neighbours", "dispersal": 0, "sigma": None}
    return lattice(growth="logistic", r=3.5, initial=start, patches=patches, generations=generations, **alone)


def grey(image):
    return np.asarray(Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA")).convert("L"))


def panel(figure, path):
    """The first panel of a PNG, without its frame and margins."""
    pixels = grey(Image.open(path))[::-1]
    height, width = pixels.shape
    box = figure.axes[0].get_position().shrunk(0.84, 0.96)
    box = box.translated(0.095 * box.width, 0.025 * box.height)
    return pixels[int(box.y0 * height) + 1 : int(box.y1 * height), int(box.x0 * width) : int(box.x1 * width)]


def false_period(pixels, cycles):
    """The largest amplitude, in any row, of a wave slower than the true one, of which the rows span `cycles`."""
    rows = pixels - pixels.mean(axis=1, keepdims=True)
    window = np.hanning(rows.shape[1])
    amplitudes = 2 * np.abs(np.fft.rfft(rows * window)) / window.sum()
    return amplitudes[:, 2 : int(0.7 * cycles)].max()


def svg_pictures(path):
    found = re.findall(r"data:image/png;base64,([^\"]*)", Path(path).read_text().replace("&#10;", ""))
    return [Image.open(io.BytesIO(base64.b64decode(data))) for data in found]


def pdf_pictures(path):
    """Each stream of an image is a PNG's data, so it only lacks the chunks around it."""
    pictures = []
    for entry in Path(path).read_bytes().split(b"endobj"):
        if b"/Subtype /Image" in entry:
            head, data = entry.split(b"stream\n", 1)
            width, height = (int(re.search(rb"/%s\s+(\d+)" % side, head)[1]) for side in (b"Width", b"Height"))
            depth = int(re.search(rb"/BitsPerComponent\s+(\d+)", head)[1])
            style = 2 if re.search(rb"/Colors\s+3", head) else 0
            header = b"IHDR" + width.to_bytes(4, "big") + height.to_bytes(4, "big") + bytes([depth, style, 0, 0, 0])
            chunks = header, b"IDAT" + data.removesuffix(b"\nendstream\n"), b"IEND"
            body = (
                (len(chunk) - 4).to_bytes(4, "big") + chunk + zlib.crc32(chunk).to_bytes(4, "big") for chunk in chunks
            )
            picture = Image.open(io.BytesIO(b"\x89PNG\r\n\x1a\n" + b"".join(body)))
            if palette := re.search(rb"/Indexed\s+/DeviceRGB\s+\d+\s+\((.*)\)\s*\]", head, re.DOTALL):
                colours = re.sub(rb"\\(.)", lambda match: ESCAPES.get(match[1], match[1]), palette[1], flags=re.DOTALL)
                places = np.asarray(picture.convert("L")) // (255 // (2**depth - 1))
                picture = Image.fromarray(places).convert("P")
                picture.putpalette(colours)
            pictures.append(picture)
    return pictures


def on_a_screen(picture, scale):
    """As the crudest viewer would show it, by picking pixels."""
    pixels = grey(picture.resize((round(picture.width * scale), picture.height), Image.Resampling.NEAREST))
    return pixels[:, pixels.shape[1] // 12 : -pixels.shape[1] // 12]


def test_the_measure_sees_a_false_period():
    cycle = np.tile([0.0, 255, 60, 200], 2500)
    assert false_period(cycle[None, np.linspace(0, 9999, 841).astype(int)], 2500) > 30


def test_the_filter_is_scipys_gaussian():
    from scipy.ndimage import gaussian_filter1d

    values = np.random.default_rng(0).random(41 * 50)
    expected = gaussian_filter1d(values, 41)[20::41]
    np.testing.assert_allclose(
        (weights(np.linspace(0, 50, 41 * 50 + 1), 50, 1) @ values)[5:-5], expected[5:-5], atol=1e-4
    )


@pytest.mark.parametrize("kind", ["space-time", "series"])
@pytest.mark.parametrize(
    ("generations", "size", "dpi"),
    [(10_000, None, None), (2000, "5x3", 97), (990, "85x60mm", 300), (990, "4x3", 72), (400, "3x3", 50)],
)
def test_in_a_png(run, kind, generations, size, dpi):
    figure = metasweep.plot(run(four_cycle(generations)), "figure.png", kind=kind, size=size, dpi=dpi)
    assert false_period(panel(figure, "figure.png"), 0.84 * generations / 4) < INVISIBLE


@pytest.mark.parametrize(
    ("kind", "generations"), [("space-time", 10_000), ("space-time", 900), ("series", 900), ("series", 1700)]
)
@pytest.mark.parametrize(("name", "pictures"), [("figure.svg", svg_pictures), ("figure.pdf", pdf_pictures)])
def test_in_a_vector_file_at_any_zoom(run, kind, generations, name, pictures):
    metasweep.plot(run(four_cycle(generations)), name, kind=kind, size="5x3", dpi=300)
    widest = max(pictures(name), key=lambda picture: (picture.width, picture.mode == "L"))
    for screen_dpi in 96, 141, 300:
        assert false_period(on_a_screen(widest, screen_dpi / 300), 0.83 * generations / 4) < INVISIBLE


def test_in_the_report(run):
    page = metasweep.report(run(four_cycle(4000)))
    (picture,) = svg_pictures(page)
    # The space–time picture is the only wide block of colour.
    colours = np.asarray(picture.convert("RGB")).astype(int)
    coloured = np.ptp(colours, axis=2) > 30
    rows = np.flatnonzero(coloured.sum(axis=1) > 0.12 * picture.width)
    block = coloured[rows].mean(axis=0) > 0.95
    columns = max(np.split(np.arange(len(block)), np.flatnonzero(~block)), key=len)[5:-5]
    assert len(columns) > 120 and false_period(grey(picture)[rows[5:-5]][:, columns], 1000) < INVISIBLE
    assert "max-width" not in re.search(r"\nimg {.*", page.read_text())[0]


def test_a_true_period_is_kept(run):
    figure = metasweep.plot(run(four_cycle(80)), "figure.png", kind="space-time")
    row = panel(figure, "figure.png")[10].astype(float)
    slow = np.abs(np.fft.rfft(row - row.mean()))
    assert slow.argmax() == pytest.approx(0.84 * 80 / 2, abs=1) and slow[17] > 3 * slow[:14].max()
    assert "averaged" not in figure.get_supxlabel()


def test_an_averaged_picture_says_so_and_shows_the_cycle_beside_it(run):
    rows = run(four_cycle(2000))
    figure = metasweep.plot(rows, kind="space-time")
    (strip,) = figure.axes[0].child_axes
    last = metasweep.replay(rows, rows["run_id"][0].as_py(), patches=True)["patch_1"][-16:]
    np.testing.assert_array_equal(strip.collections[0].get_array()[0], last)
    assert "generations are averaged" in " ".join(figure.get_supxlabel().split())


@pytest.mark.parametrize("layout", ["dots", "band", "names", "heatmap"])
def test_in_a_table_of_ones_own(layout):
    copies = 1 if layout == "dots" else 3
    year = np.repeat(np.arange(1000), copies)
    plot = np.tile(np.arange(copies), 1000)
    table = {"year": [f"y{own}" for own in year] if layout == "names" else year, "plot": plot}
    table["count"] = np.array([1, 9, 3, 7])[year % 4] * (1 + 0.1 * plot)
    options = {"x": "year", "y": "plot" if layout == "heatmap" else None, "response": "count", "size": "4x3", "dpi": 90}
    figure = metasweep.plot(pa.table(table), "figure.png", **options)
    assert false_period(panel(figure, "figure.png"), 0.84 * 1000 / 4) < INVISIBLE


@pytest.mark.parametrize("kind", ["space-time", "series"])
def test_rounding_errors_are_not_drawn_as_a_cycle(run, kind):
    alone = {"kernel": "neighbours", "dispersal": 0, "sigma": None, "patches": 2}
    rows = run(lattice(growth="logistic", r=2.9, initial=0.3, generations=400, **alone))
    assert np.ptp(metasweep.replay(rows, rows["run_id"][0].as_py())["total"][300:340]) > 0
    figure = metasweep.plot(rows, "figure.png", kind=kind, start=300, end=340)
    assert np.ptp(panel(figure, "figure.png"), axis=1).max() <= 1


def test_a_long_crowded_line_has_no_gap():
    from matplotlib.figure import Figure

    from metasweep.plots.canvas import render
    from metasweep.plots.pixels import Trace

    for rise in 9_000, 10_000:
        # It zigzags at the bottom, rises in a single segment, and zigzags at the top.
        steps, axes = np.arange(20_000), (figure := Figure()).add_axes((0, 0, 1, 1))
        Trace(axes, steps, 10 * (steps >= rise) + steps % 2, color="black")
        axes.set_axis_off()
        grey = np.asarray(Image.open(io.BytesIO(render(figure, "png"))).convert("L"))
        assert grey[len(grey) // 2].min() < 128
