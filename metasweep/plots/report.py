"""One HTML page about a result folder. It holds its own figures and style, and has no scripts."""

import base64
import logging
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from importlib.resources import files

import numpy as np
import pyarrow as pa

from metasweep.analysis.anova import anova_table, default_factors
from metasweep.analysis.data import Data
from metasweep.analysis.groups import Groups
from metasweep.analysis.scaling import Scaling, default_groups, scaled_columns
from metasweep.analysis.sensitivity import Sensitivity
from metasweep.analysis.summary import summary_table
from metasweep.errors import InputError
from metasweep.plots.canvas import MOST_PANELS, Page, render
from metasweep.plots.fitting import finished
from metasweep.plots.kinds import draw, suited_kinds
from metasweep.plots.look import Look
from metasweep.plots.replays import chosen_runs
from metasweep.plots.runs import portrait
from metasweep.plots.view import Choices, View
from metasweep.spec.overview import design_rows
from metasweep.spec.saltelli import written_design
from metasweep.store.results import Results
from metasweep.tables.display import shown_columns

_MOST_ROWS = 200
_EXAMPLES = 2
_PAGE_WIDTH = 1150  # pixels, as in the style sheet
_LEAST_DPI, _MOST_DPI = 75, 110
_LOOK = Look(dpi=_MOST_DPI)


def _table(table: pa.Table, wrapped: bool = False) -> str:
    columns = shown_columns(table.slice(0, _MOST_ROWS))
    marks = [' class="number"' * column.numeric for column in columns]
    head = "".join(f"<th{mark}>{escape(column.title)}</th>" for column, mark in zip(columns, marks, strict=True))
    rows = (
        "".join(f"<td{mark}>{escape(cell.strip())}</td>" for cell, mark in zip(row, marks, strict=True))
        for row in zip(*(column.cells for column in columns), strict=True)
    )
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    more = _note(f"The first {_MOST_ROWS} of {len(table):,} rows.") if len(table) > _MOST_ROWS else ""
    return f'<div class="{"wrapped" if wrapped else "scrolls"}"><table><tr>{head}</tr>\n{body}</table></div>{more}'


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _image(page: Page, description: str) -> str:
    """Drawn at the size at which it is shown. A browser that shrank it could add stripes."""
    dpi = min(max(_PAGE_WIDTH // page.get_figwidth(), _LEAST_DPI), _MOST_DPI)
    data = base64.b64encode(render(page, "png", dpi)).decode()
    return f'<div class="scrolls"><img alt="{escape(description)}" src="data:image/png;base64,{data}"></div>'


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
            content = _note(f"Not available: {error}")
    return content if quiet else "".join(map(_note, dict.fromkeys(notes))) + content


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


def report_page(results: Results, plugins: list[str]) -> str:
    manifest, folder = results.manifest, str(results.folder.path)
    responses = [name for name in results.responses if name not in results.factors]

    def data() -> Data:
        rows = Data(results, folder, results.factors, responses)
        rows.folders = {results.folder.path.name: results.folder.path}
        return rows.select()

    def view() -> View:
        return View(data(), look=_LOOK)

    def examples() -> str:
        parts = []
        for run in chosen_runs(view(), Page(_LOOK), _EXAMPLES):
            flags = [word for path in plugins for word in ("--plugin", path)]
            command = shlex.join(["metasweep", "replay", folder, run.replay.row["run_id"], *flags])
            image = _image(finished(portrait(Page(_LOOK), run)), run.title)
            parts.append(f"{image}<pre><code>{escape(command)}</code></pre>")
        return "".join(parts)

    def figure(kind: str) -> str:
        return _explained(lambda: _image(draw(kind, view()), f"{kind} figure"))

    def scaling() -> str:
        rows = data()
        times = [name for name in responses if rows.meaning(name).waiting]
        if not (x := next(iter(scaled_columns(rows) if times else []), None)):
            return ""
        groups = Groups(rows, default_groups(rows, x))
        values = np.bincount(groups.divided(rows.factor(x).codes)[1]).max()
        if values <= 3:  # these could be fitted, but would leave the critical law untested
            return ""
        if groups.count > MOST_PANELS or values > _MOST_ROWS:
            return _note("There are too many groups or values to fit here; `metasweep scaling` takes --by and --where.")
        table = _table(Scaling(rows, None, times[0], x).table())
        laws = _note(f"{times[0]} against x = {x}: critical is A |x − x_c|^−γ, power A x^γ and exponential A e^(γx).")
        chosen = View(data(), Choices(response=times[0], x=x), _LOOK)
        return laws + table + _explained(lambda: _image(draw("scaling", chosen), "scaling figure"), quiet=True)

    def anova() -> str:
        if is_saltelli and not default_factors(data()):
            return ""
        return _table(anova_table(data(), responses, default_factors(data()), 2, "gaussian"))

    is_saltelli = written_design(manifest["spec"]["sweep"]) is not None
    sections = {
        "Design": _table(pa.Table.from_pylist(design_rows(manifest["spec"], manifest["runs"])), wrapped=True),
        "Summary": _note("Brackets hold 95 % intervals.")
        + _explained(lambda: _table(summary_table(data(), results.factors, responses))),
        "Figures": _explained(lambda: "".join(map(figure, suited_kinds(view())))),
        "Sensitivity": _explained(lambda: _table(Sensitivity(data(), responses).table())) if is_saltelli else "",
        "Scaling": "" if is_saltelli else _explained(scaling),
        "ANOVA": _explained(anova),
        "Example runs": _explained(examples),
        "Provenance": _table(_provenance(results), wrapped=True),
    }
    name = escape(manifest["spec"]["name"])
    body = "\n".join(
        f"<section><h2>{title}</h2>\n{content}</section>" for title, content in sections.items() if content
    )
    warnings = "".join(f'<p class="warning">{escape(problem)}</p>' for problem in results.problems())
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>{name}</title>
<style>{files(__package__).joinpath("report.css").read_text()}</style>
</head>
<body>
<h1>{name}</h1>
<p>{results.num_rows:,} runs of the {escape(manifest["spec"]["model"])} model.</p>
{warnings}
{body}
</body>
</html>
"""
