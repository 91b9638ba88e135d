"""The HTML of the report. It holds its own figures and style, and has no scripts."""

import base64
from html import escape
from importlib.resources import files

import pyarrow as pa

from metasweep.plots.canvas import Page, render
from metasweep.tables.display import shown_columns

MOST_ROWS = 200
MOST_DPI = 110
_LEAST_DPI = 75
_PAGE_WIDTH = 1150  # pixels, as in the style sheet


def table(data: pa.Table, wrapped: bool = False) -> str:
    columns = shown_columns(data.slice(0, MOST_ROWS))
    marks = [' class="number"' * column.numeric for column in columns]
    head = "".join(f"<th{mark}>{escape(column.title)}</th>" for column, mark in zip(columns, marks, strict=True))
    rows = (
        "".join(f"<td{mark}>{escape(cell.strip())}</td>" for cell, mark in zip(row, marks, strict=True))
        for row in zip(*(column.cells for column in columns), strict=True)
    )
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    more = note(f"The first {MOST_ROWS} of {len(data):,} rows.") if len(data) > MOST_ROWS else ""
    return f'<div class="{"wrapped" if wrapped else "scrolls"}"><table><tr>{head}</tr>\n{body}</table></div>{more}'


def note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def image(page: Page, description: str) -> str:
    """Drawn at the size at which it is shown. A browser that shrank it could add stripes."""
    dpi = min(max(_PAGE_WIDTH // page.get_figwidth(), _LEAST_DPI), MOST_DPI)
    data = base64.b64encode(render(page, "png", dpi)).decode()
    return f'<div class="scrolls"><img alt="{escape(description)}" src="data:image/png;base64,{data}"></div>'


def document(name: str, lead: str, warnings: list[str], sections: dict[str, str]) -> str:
    """`sections` holds the HTML under each title. An empty one is left out."""
    warned = "".join(f'<p class="warning">{escape(warning)}</p>' for warning in warnings)
    body = "\n".join(
        f"<section><h2>{title}</h2>\n{content}</section>" for title, content in sections.items() if content
    )
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>{escape(name)}</title>
<style>{files(__package__).joinpath("report.css").read_text("utf-8")}</style>
</head>
<body>
<h1>{escape(name)}</h1>
<p>{escape(lead)}</p>
{warned}
{body}
</body>
</html>
"""
