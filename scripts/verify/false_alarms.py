"""How often the ANOVA gives p ≤ 0.05 for a term that has no effect."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

import metasweep
from scripts.verify.checks import STANDARD_ERRORS, Checks
from scripts.verify.simulated import grid, messages, rows

STUDIES = 600


def _alarms(
    checks: Checks, title: str, design: dict[str, Any], values: Any, shared: bool = False, **options: Any
) -> None:
    """Each row of `values` is a study. The figures are those of the term with the most alarms."""
    factors = [name for name in design if name != "replicate"]
    alarms: dict[str, list[tuple[bool, bool]]] = {}
    for own in values:
        # A study in which every outcome is the same is refused, and raises no alarm.
        with messages() as said, suppress(metasweep.InputError):
            table = metasweep.anova(rows(design | {"y": own}, shared=shared), "y", factors, **options).to_pydict()
            warned = any("too small" in text for text in said)
            for term, p in zip(table["term"], table["p"], strict=True):
                if term not in ("replicate", "Residual"):
                    alarm = p is not None and p <= 0.05
                    alarms.setdefault(term, []).append((alarm, alarm and not warned))
    rate, silent = np.max([np.sum(own, axis=0) for own in alarms.values()], axis=0) / len(values)
    limit = 0.05 + STANDARD_ERRORS * math.sqrt(0.05 * 0.95 / len(values))
    checks.holds(f"false alarms, {title}", silent <= limit, f"{rate:.1%}; {silent:.1%} without a warning")


def _independent(checks: Checks, random: np.random.Generator) -> None:
    small = grid(replicate=3, a=2, b=3)
    _alarms(checks, "2 × 3 cells of 3 normal values", small, random.normal(size=(STUDIES, 18)))
    _alarms(checks, "2 × 3 cells of 3 lognormal values", small, random.lognormal(size=(STUDIES, 18)))
    values = random.normal(size=(STUDIES, 10, 6)) * [1, 1, 1, 1, 1, 4]
    _alarms(checks, "6 cells of 10, one with four times the SD", grid(replicate=10, a=6), values)
    lopsided = {"a": np.repeat([0, 1], [5, 20])}
    values = random.normal(size=(STUDIES, 25)) * np.where(lopsided["a"], 1, 3)
    _alarms(checks, "cells of 5 and 20, the first with three times the SD", lopsided, values)
    for size, share in (5, 0.5), (30, 0.1), (30, 0.5):
        outcomes = random.random((STUDIES, 4 * size)) < share
        title = f"binomial, 2 × 2 cells of {size} with a share of {share}"
        _alarms(checks, title, grid(replicate=size, a=2, b=2), outcomes, family="binomial")


def _blocked(checks: Checks, random: np.random.Generator) -> None:
    values = random.normal(size=(STUDIES, 4, 1)) + random.lognormal(size=(STUDIES, 4, 3))
    _alarms(checks, "--block, 4 blocks of 3 lognormal plots", grid(replicate=4, a=3), values, block="replicate")
    values = random.normal(size=(STUDIES, 27))
    _alarms(checks, "--order 1, 3 × 3 × 3 single plots", grid(a=3, b=3, c=3), values, order=1)
    pairs = random.normal(size=(STUDIES, 40, 1)) + random.normal(size=(STUDIES, 40, 2)) > 0
    for family in "binomial", "gaussian":
        title = f"--block, {family}, 40 pairs of yes/no"
        _alarms(checks, title, grid(replicate=40, a=2), pairs, block="replicate", family=family)


def _landscapes(checks: Checks, random: np.random.Generator) -> None:
    """Each landscape has its own level, and its own slope along either factor. On average the slopes are 0."""
    for size in 5, 20:
        design = grid(replicate=size, a=2, b=5)
        level, along_a, along_b = random.normal(size=(3, STUDIES, size))[:, :, design["replicate"]]
        values = level + along_a * (design["a"] - 0.5) + along_b * (design["b"] - 2) / 4
        values += random.normal(0, 0.3, values.shape)
        title = f"{size} landscapes of 2 × 5 cells"
        _alarms(checks, title, design, values, shared=True)
        _alarms(checks, f"{title}, lognormal", design, np.exp(values - _half_variance(design)), shared=True)
        gaps = np.where(random.random(values.shape) < 0.2, np.nan, values)
        _alarms(checks, f"{title}, a fifth missing", design, gaps, shared=True)
        _alarms(checks, f"{title}, binomial", design, values > 0, shared=True, family="binomial")
        _alarms(checks, f"{title}, as a table with --block", design, values, block="replicate")


def _half_variance(design: dict[str, Any]) -> Any:
    """What the slope along b adds to a lognormal's log mean, and must not, or b would have an effect."""
    return ((design["b"] - 2) / 4) ** 2 / 2


def verify(checks: Checks, random: np.random.Generator) -> None:
    for part in _independent, _blocked, _landscapes:
        part(checks, random)
