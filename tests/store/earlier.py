"""Folders of release 1.0.0, and ways to look at them."""

import json
import shutil
from pathlib import Path

import metasweep
from tests.helpers import ROOT, by_id


def copy_old_folders():
    shutil.copytree(ROOT / "tests" / "release-1.0.0", ".", dirs_exist_ok=True)


def manifest(folder):
    return json.loads(Path(folder, "manifest.json").read_text())


def rows_of(folder):
    """As metasweep reads them."""
    return by_id(metasweep.load(folder))


def clean_rows(spec, **options):
    return by_id(metasweep.run(spec, "clean", jobs=1, overwrite=True, **options))
