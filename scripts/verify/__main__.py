"""Runs the checks, and fails if any does."""

import argparse
import logging
import sys
from importlib import import_module
from pathlib import Path

from scripts.verify.checks import Checks

PARTS = (
    *("labra2003", "hastings-higgins", "doebeli2003", "ovaskainen2002"),
    *("maps", "flows", "mechanism", "detect", "intervals", "scaling", "sensitivity"),
)

parser = argparse.ArgumentParser()
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
parser.add_argument("--results", type=Path, default=Path("results"))
parser.add_argument("--jobs", type=int, help="cores for each sweep; by default all")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"unknown part {unknown.pop()}")
logging.disable(logging.WARNING)  # the studies go where the warnings point, on purpose
checks = Checks(arguments.results, arguments.jobs)
for part in arguments.parts or PARTS:
    print(f"\n{part}", flush=True)
    import_module(f"scripts.verify.{part.replace('-', '_')}").verify(checks)
print(f"\n{checks.passed} passed, {checks.failed} failed")
sys.exit(checks.failed > 0)
