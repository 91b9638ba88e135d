"""The specs that ship with the package."""

import tomllib
from fnmatch import fnmatchcase
from pathlib import Path

from metasweep.errors import InputError, unknown
from metasweep.tables.saving import save

_PACKAGE = Path(__file__).parent.parent
# A wheel holds them inside the package; a clone, beside it.
FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def examples() -> dict[str, str]:
    """Each name, with the first line of its comment."""
    paths = sorted(FOLDER.glob("*.yaml"), key=lambda path: path.stem)
    return {path.stem: path.read_text("utf-8").splitlines()[0].lstrip("# ") for path in paths}


def by_theme() -> list[dict[str, str]]:
    """A row for each example, with those of one theme together."""
    themes = tomllib.loads((FOLDER / "themes.toml").read_text("utf-8"))
    left, rows = examples(), []
    for theme, patterns in (themes | {"others": ("*",)}).items():
        names = [name for pattern in patterns for name in left if fnmatchcase(name, pattern)]
        rows += [{"theme": theme, "example": name, "about": left.pop(name)} for name in names]
    return rows


def copy_example(name: str, folder: Path) -> list[Path]:
    """The spec, and any file that goes with it. Nothing is overwritten."""
    if (stem := name.removesuffix(".yaml")) not in examples():
        raise InputError(unknown("example", name, examples()))
    copies = {folder / path.name: path.read_bytes() for path in sorted(FOLDER.glob(f"{stem}.*"))}
    for path, content in copies.items():
        if path.is_dir() or (path.exists() and path.read_bytes() != content):
            raise InputError(f"{path} exists already, and differs from the example; move it away first")
    for path, content in copies.items():
        save(path, content)
    return list(copies)
