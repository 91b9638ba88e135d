"""No text may overlap other text or leave the page. The boxes are those that the renderer is asked to draw."""

from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.transforms import Bbox

import metasweep
from metasweep.plots.kinds import KINDS
from metasweep.spec.examples import FOLDER
from tests.helpers import RATIO, lattice

HABITAT = "habitat_of_the_northern_population"
LEVELS = [f"{name} meadow, grazed by cattle since $1950 <b>" for name in ("wet", "dry", "high", "low", "salt")]
LABELS = {
    "r": "Intrinsic rate of increase of the resident population (per generation)",
    "mean": "Mean abundance over all patches and generations (individuals per hectare)",
    "removal": "The order in which patches are taken from the landscape",
}
TITLE = "Costs of $5 and $10 for the_survey of metapopulations in fragmented landscapes, " * 2
OPTIONS = {
    "response": {"x": HABITAT, "response": "mean", "colour": "r", "panel": "boundary,dispersal"},
    "heatmap": {"x": "r", "y": HABITAT, "response": "mean"},
    "bifurcation": {"panel": HABITAT},
    "survival": {"response": "rest_time", "colour": HABITAT, "panel": "boundary,dispersal"},
    "counts": {"x": "r", "colour": HABITAT},
    "discovery": {"colour": HABITAT, "panel": "boundary,dispersal", "log": "xy"},
    "patterns": {"where": ["r=2.5", "boundary=periodic", "dispersal=0.1"]},
    "basins": {"x": "r", "y": "dispersal", "panel": HABITAT},
    "scaling": {"x": "rows", "response": "rest_time", "where": "r=2.5", "panel": "boundary,dispersal"},
    "sensitivity": {"response": "mean,variance"},
    "run": {"where": "r=3.9"},
    "snapshot": {"where": "r=3.9"},
}
ONE_RUN_EACH = {"panel": HABITAT, "where": "r=3.9"}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")
    levels = {name: {"rows": 2 + index} for index, name in enumerate(LEVELS)}
    sweep = {HABITAT: {"levels": levels}, "boundary": ["periodic", "absorbing"], "dispersal": [0.01, 0.1]}
    measures = {"a_sudden_change_in_the_variance": RATIO["shift"], "rest": "attractor", "last": "samples"}
    grid = {"growth": "logistic", "kernel": "neighbours", "sigma": None, "patches": None, "columns": 3}
    spec = lattice(sweep | {"r": [2.2, 2.5, 3.9]}, measures, 3, initial={"uniform": [0.1, 0.9]}, **grid)
    metasweep.run(spec, folder / "grid", jobs=1)
    metasweep.run(FOLDER / "habitat-loss.yaml", folder / "maps", set={"replicates": 1, "patch_loss": [0, 0.5]}, jobs=1)
    design = {"saltelli": {"count": 8, "parameters": {"r": [2, 3], "sigma": [0.1, 2]}}}
    metasweep.run(
        lattice(design | {"boundary": ["periodic", "absorbing"]}, growth="ricker", sigma=None),
        folder / "design",
        jobs=1,
    )
    return folder


def faults(figure, monkeypatch):
    drawn = {}

    def record(renderer, gc, x, y, line, prop, angle, ismath=False, mtext=None):
        width, height, descent = renderer.get_text_width_height_descent(line, prop, ismath)
        y = renderer.height - y
        if angle:
            box = Bbox.from_bounds(x - height + descent, y, height, width)
        else:
            box = Bbox.from_bounds(x, y - descent, width, height)
        drawn[len(drawn)] = line, box.padded(-1)

    monkeypatch.setattr(RendererAgg, "draw_text", record)
    FigureCanvasAgg(figure).draw()
    assert drawn
    page = figure.bbox
    outside = [line for line, box in drawn.values() if not (page.contains(*box.min) and page.contains(*box.max))]
    return outside + [(a, b) for (a, first), (b, second) in combinations(drawn.values(), 2) if first.overlaps(second)]


def test_the_check_finds_both_faults(monkeypatch):
    from matplotlib.figure import Figure

    figure = Figure()
    figure.text(0.5, 0.5, "across")
    figure.text(0.52, 0.45, "upwards", rotation=90)
    figure.text(0.97, 0.1, "beyond")
    assert faults(figure, monkeypatch) == ["beyond", ("across", "upwards")]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_with_long_labels_and_many_panels(folders, kind, monkeypatch, caplog):
    maps = kind == "landscape"
    labels = {name: text for name, text in LABELS.items() if (name == "removal") == maps}
    folder = {"landscape": "maps", "sensitivity": "design"}.get(kind, "grid")
    options = {} if maps else OPTIONS.get(kind, ONE_RUN_EACH)
    figure = metasweep.plot(folders / folder, kind=kind, title=TITLE, labels=labels, **options)
    assert len(figure.panels) >= 4 and "too long" not in caplog.text
    assert faults(figure, monkeypatch) == []


@pytest.mark.parametrize("kind", ["response", "patterns", "space-time", "snapshot"])
def test_at_the_width_of_a_journals_page(folders, kind, monkeypatch):
    figure = metasweep.plot(folders / "grid", kind=kind, size="180x170mm", **OPTIONS.get(kind, ONE_RUN_EACH))
    assert figure.get_size_inches() == pytest.approx([180 / 25.4, 170 / 25.4])
    assert faults(figure, monkeypatch) == []


def test_a_size_that_cannot_hold_the_text_is_refused(folders):
    with pytest.raises(metasweep.InputError, match="1 × 1 inches cannot hold 4 panel"):
        metasweep.plot(folders / "grid", size="1x1", **OPTIONS["response"])


def test_a_label_on_a_small_panel_keeps_its_words_whole(monkeypatch):
    table = {"x": [1, 2] * 4, "side": [*"aaaabbbb"], "supertransient_time": range(8)}
    figure = metasweep.plot(table, x="x", response="supertransient_time", panel="side", size="50x50mm")
    assert figure.panels[0].get_ylabel().replace("_\n", "_") == "supertransient_time"
    assert faults(figure, monkeypatch) == []
