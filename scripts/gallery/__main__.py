"""Runs every entry and writes the page. A check that fails is shown there as failing, and fails the command."""

import argparse
import logging
import sys
from dataclasses import dataclass, field
from pathlib import Path

from scripts.gallery.entries import read_entries
from scripts.gallery.figures import draw
from scripts.gallery.page import page
from scripts.verify.checks import Checks, Finding

DOCS = Path(__file__).parents[2] / "docs"


@dataclass
class QuickChecks(Checks):
    """With the fewer replicates, and kept for the page."""

    findings: list[Finding] = field(default_factory=list)

    def replicates(self, full: int, fewer: int) -> int:
        return fewer

    def record(self, finding: Finding) -> None:
        super().record(finding)
        self.findings.append(finding)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=Path("results"))
    parser.add_argument("--jobs", type=int, help="cores for each sweep; by default all")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # runs are censored or diverge here on purpose

    found = []
    for entry in read_entries():
        print(f"{entry.number}. {entry.title}", flush=True)
        checks = QuickChecks(arguments.results / "gallery", arguments.jobs)
        entry.check(checks)
        draw(entry, checks, DOCS / entry.image)
        found.append((entry, checks.findings))
    (DOCS / "gallery.md").write_text(page(found), "utf-8")

    failed = sum(not finding.holds for _, findings in found for finding in findings)
    print(f"\nwrote {DOCS / 'gallery.md'}; {failed} checks failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
