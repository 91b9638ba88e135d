"""What the report says about a result folder."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape

import numpy as np
import pyarrow as pa

from metasweep.analysis.anova import anova_table, default_factors
from metasweep.analysis.data import Data
from metasweep.analysis.groups import Groups
from metasweep.analysis.scaling import Scaling, default_groups, scaled_columns
from metasweep.analysis.sensitivity import Sensitivity
from metasweep.analysis.summary import summary_table
from metasweep.errors import InputError
from metasweep.plots import markup
from metasweep.plots.canvas import MOST_PANELS, Page
from metasweep.plots.fitting import finished
from metasweep.plots.kinds import draw, suited_kinds
from metasweep.plots.look import Look
from metasweep.plots.replays import chosen_runs
from metasweep.plots.runs import portrait
from metasweep.plots.view import Choices, View
from metasweep.spec.overview import design_rows
from metasweep.spec.saltelli import written_design
from metasweep.store.results import Results
from metasweep.text import command_line

_EXAMPLES = 2
_LOOK = Look(dpi=markup.MOST_DPI)


@contextmanager
def _collected_notes() -> Iterator[list[str]]:
    notes: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            notes.append(record.getMessage())

    logger = logging.getLogger("metasweep")
    before = logger.handlers, logger.level, logger.propagate
    logger.handlers, logger.propagate = [Collector()], False
    logger.setLevel(logging.INFO)
    try:
        yield notes
    finally:
        logger.handlers, level, logger.propagate = before
        logger.setLevel(level)


def _explained(make: Callable[[], str], quiet: bool = False) -> str:
    """What the command would have said goes into the page, and so does the reason for a part that cannot be made."""
    with _collected_notes() as notes:
        try:
            content = make()
        except InputError as error:
            content = markup.note(f"Not available: {error}")
    return content if quiet else "".join(map(markup.note, dict.fromkeys(notes))) + content


def _provenance(results: Results) -> pa.Table:
    manifest = results.manifest
    facts = {
        key.replace("_", " "): manifest[key] for key in ("format_version", "numerics_version", "started", "finished")
    }
    facts |= manifest["packages"] | manifest["machine"]
    facts |= {f"SHA-256 of {name}": digest for name, digest in (manifest["inputs"] | manifest["plugins"]).items()}
    return pa.table(
        {"item": list(facts), "value": ["not yet" if fact is None else str(fact) for fact in facts.values()]}
    )


class _Sections:
    """Each public method gives a section's HTML, or nothing where it does not apply."""

    def __init__(self, results: Results) -> None:
        self._results, self._folder = results, str(results.folder.path)
        self._responses = [name for name in results.responses if name not in results.factors]
        self._is_saltelli = written_design(results.manifest["spec"]["sweep"]) is not None

    def _data(self) -> Data:
        """Afresh, since a figure may put a column in bins."""
        rows = Data(self._results, self._folder, self._results.factors, self._responses)
        rows.folders = {self._results.folder.path.name: self._results.folder.path}
        return rows.select()

    def _view(self) -> View:
        return View(self._data(), look=_LOOK)

    def summary(self) -> str:
        return markup.table(summary_table(self._data(), self._results.factors, self._responses))

    def examples(self, plugins: list[str]) -> str:
        parts = []
        for run in chosen_runs(self._view(), Page(_LOOK), _EXAMPLES):
            flags = [word for path in plugins for word in ("--plugin", path)]
            command = command_line(["metasweep", "replay", self._folder, run.replay.row["run_id"], *flags])
            image = markup.image(finished(portrait(Page(_LOOK), run)), run.title)
            parts.append(f"{image}<pre><code>{escape(command)}</code></pre>")
        return "".join(parts)

    def _figure(self, kind: str) -> str:
        return _explained(lambda: markup.image(draw(kind, self._view()), f"{kind} figure"))

    def figures(self) -> str:
        return "".join(map(self._figure, suited_kinds(self._view())))

    def sensitivity(self) -> str:
        return markup.table(Sensitivity(self._data(), self._responses).table()) if self._is_saltelli else ""

    def scaling(self) -> str:
        if self._is_saltelli:
            return ""
        rows = self._data()
        times = [name for name in self._responses if rows.meaning(name).waiting]
        if not (x := next(iter(scaled_columns(rows) if times else []), None)):
            return ""
        groups = Groups(rows, default_groups(rows, x))
        values = np.bincount(groups.divided(rows.factor(x).codes)[1]).max()
        if values <= 3:  # these could be fitted, but would leave the critical law untested
            return ""
        if groups.count > MOST_PANELS or values > markup.MOST_ROWS:
            return markup.note(
                "There are too many groups or values to fit here; `metasweep scaling` takes --by and --where."
            )
        table = markup.table(Scaling(rows, None, times[0], x).table())
        laws = markup.note(
            f"{times[0]} against x = {x}: critical is A |x − x_c|^−γ, power A x^γ and exponential A e^(γx)."
        )
        chosen = View(self._data(), Choices(response=times[0], x=x), _LOOK)
        return laws + table + _explained(lambda: markup.image(draw("scaling", chosen), "scaling figure"), quiet=True)

    def anova(self) -> str:
        if self._is_saltelli and not default_factors(self._data()):
            return ""
        return markup.table(anova_table(self._data(), self._responses, default_factors(self._data()), 2, "gaussian"))


def report_page(results: Results, plugins: list[str]) -> str:
    spec, parts = results.manifest["spec"], _Sections(results)
    sections = {
        "Design": markup.table(pa.Table.from_pylist(design_rows(spec, results.manifest["runs"])), wrapped=True),
        "Summary": markup.note("Brackets hold 95 % intervals.") + _explained(parts.summary),
        "Figures": _explained(parts.figures),
        "Sensitivity": _explained(parts.sensitivity),
        "Scaling": _explained(parts.scaling),
        "ANOVA": _explained(parts.anova),
        "Example runs": _explained(lambda: parts.examples(plugins)),
        "Provenance": markup.table(_provenance(results), wrapped=True),
    }
    lead = f"{results.num_rows:,} runs of the {spec['model']} model."
    return markup.document(spec["name"], lead, list(results.problems()), sections)
