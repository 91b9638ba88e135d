"""How often `mechanism` is right, unsure and wrong, on families of systems whose mechanism is known."""

from typing import Any

import metasweep
from scripts.verify.checks import Checks
from scripts.verify.families import FAMILIES, Family


def judged(checks: Checks, family: Family) -> list[dict[str, Any]]:
    folder = checks.results / "verify" / f"mechanism-{FAMILIES.index(family)}"
    rows = metasweep.run(family.spec(), folder, jobs=checks.jobs, overwrite=True).to_pylist()
    if not family.lasting:
        return rows
    return [row for row in rows if not row["ends_censored"] and row["ends"] * row.get("pace", 1) >= family.lasting[1]]


def verify(checks: Checks) -> None:
    for family in FAMILIES:
        labels = [row["m"] for row in judged(checks, family)]
        right = labels.count(family.label)
        unexplained = labels.count("unexplained") * (family.label != "unexplained")
        wrong = len(labels) - right - unexplained
        found = f"{right} right, {unexplained} unexplained, {wrong} wrong"
        holds = not wrong and (right > unexplained or not family.in_reach)
        checks.holds(f"{family.name} ({family.label})", holds, found)
