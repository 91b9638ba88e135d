"""The text of docs/gallery.md."""

import math
import re
import textwrap

from scripts.gallery.commands import as_typed, commands
from scripts.gallery.entries import Entry
from scripts.verify.checks import STANDARD_ERRORS, Estimate, Finding

# From this many standard errors on, a difference is in bold.
_NOTABLE = 2

_INTRODUCTION = f"""\
# A gallery of twenty models

`make gallery` generates this page and its figures, so do not edit it. The words and the figures' options are in
`scripts/gallery/entries.toml`, and the check values in `scripts/verify/maps.py` and `flows.py`.

Each model runs from a shipped spec, changed only as `--set` would change it. The commands under a figure are
those that made it.

**The tables check our engine, and reproduce no paper.** A check value comes from a closed form, or from a separate
implementation in NumPy, numba or SciPy. A citation names a model's origin only: the parameters were not taken from the
papers themselves, and the values are not theirs.

± is one standard error. The last column says "agrees" where the two match to the check's last digit, or to a tolerance
for what is not random. Otherwise it is ours minus the check, beyond that rounding, in standard errors of the
difference. It is bold from {_NOTABLE}, which chance gives about once in twenty. A check fails beyond {STANDARD_ERRORS}.
`make verify ONLY="maps flows"` makes the same checks, some with more replicates.

Exponents are natural logarithms per generation or unit of time, and d is the dispersal.
"""


def _places(error: float) -> int:
    """The decimal places that reach an error's second digit."""
    return max(1 - math.floor(math.log10(error)), 0)


def _ours(ours: Estimate | str) -> str:
    if isinstance(ours, str):
        return ours
    if not 0 < ours.error < math.inf:
        return f"{ours.value:,.7g}"
    places = _places(ours.error)
    return f"{ours.value:,.{places}f} ± {ours.error:,.{places}f}"


def _check(check: Estimate | str) -> str:
    """Without trailing zeros, which would claim digits that it was not given with."""
    if isinstance(check, str) or not check.error > 0:
        return _ours(check)
    return f"{check.value:,.7g} ± {round(check.error, _places(check.error)):,g}"


def _difference(finding: Finding) -> str:
    if not finding.holds:
        return "**fails**"
    if isinstance(finding.ours, str) or isinstance(finding.check, str):
        return "agrees"
    difference = finding.ours.value - finding.check.value
    if abs(difference) <= finding.rounding:
        return "agrees"
    errors = round(math.copysign(abs(difference) - finding.rounding, difference) / finding.error, 1)
    text = f"{errors:+.1f}" if errors else "0.0"
    return f"**{text}**" if abs(errors) >= _NOTABLE else text


def _row(finding: Finding) -> str:
    numbers = _ours(finding.ours), _check(finding.check), _difference(finding)
    cells = [finding.name.replace("*", r"\*"), *(re.sub(r"^(\**)-", r"\1−", cell) for cell in numbers)]
    return f"| {' | '.join(cells)} |"


def _heading(entry: Entry) -> str:
    return f"{entry.number}. {entry.title}"


def _names(entry: Entry) -> str:
    return ", ".join(f"`{name}`" for name in entry.examples)


def _contents(entries: list[Entry]) -> str:
    rows = ["| Model | `init` name |", "|---|---|"]
    for entry in entries:
        anchor = re.sub(r"[^\w -]", "", _heading(entry).lower()).replace(" ", "-")
        rows.append(f"| [{_heading(entry)}](#{anchor}) | {_names(entry)} |")
    return "\n".join(rows)


def _wrapped(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 120, break_on_hyphens=False)


def _section(entry: Entry, findings: list[Finding]) -> str:
    table = ["| Quantity | Ours | Check | Difference |", "|---|--:|--:|--:|", *map(_row, findings)]
    paragraphs = [
        f"## {_heading(entry)}",
        _wrapped(f"**{entry.question}**"),
        _wrapped(entry.model),
        f"`init` name: {_names(entry)}",
        f"![{entry.title}]({entry.image})",
        _wrapped(entry.caption),
        "\n".join(["```sh", *map(as_typed, commands(entry)), "```"]),
        _wrapped(f"Checked against {entry.against}"),
        "\n".join(table),
    ]
    return "\n\n".join(paragraphs)


def page(found: list[tuple[Entry, list[Finding]]]) -> str:
    contents = _contents([entry for entry, _ in found])
    sections = [_section(entry, findings) for entry, findings in found]
    return "\n\n".join([_INTRODUCTION.rstrip(), contents, *sections]) + "\n"
