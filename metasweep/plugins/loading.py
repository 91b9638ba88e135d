"""Running a plug-in's code: a file that the user names, or an installed entry point. A spec can cause neither."""

import hashlib
import importlib.util
import linecache
import os
import sys
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from metasweep.errors import InputError
from metasweep.tables.text import read_bytes

Files = Iterable[str | os.PathLike[str]] | str | os.PathLike[str]


@dataclass(frozen=True)
class Plugin:
    """A file's source. Unpickling it runs it, so a worker needs no copy of the file."""

    path: str
    source: bytes

    @property
    def module_name(self) -> str:
        return f"metasweep_plugin_{hashlib.sha256(self.source).hexdigest()}"

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.path, self.source)

    def execute(self) -> None:
        module = ModuleType(self.module_name)
        module.__file__ = self.path
        sys.modules[self.module_name] = module
        # As for a script, the modules beside it can be imported.
        if (folder := str(Path(self.path).parent)) not in sys.path:
            sys.path.append(folder)
        try:
            text = importlib.util.decode_source(self.source)
            linecache.cache[self.path] = len(text), None, text.splitlines(keepends=True), self.path
            exec(compile(text, self.path, "exec"), module.__dict__)
        except (Exception, SystemExit) as error:
            del sys.modules[self.module_name]
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == self.path]
            line = lines[-1] if lines else getattr(error, "lineno", 1)
            raise InputError(f"{self.path}, line {line}: {type(error).__name__}: {error}") from None


def _received(path: str, source: bytes) -> Plugin:
    plugin = Plugin(path, source)
    if plugin.module_name not in sys.modules:
        plugin.execute()
    return plugin


@cache
def _load_entry_points() -> None:
    for entry in entry_points(group="metasweep.plugins"):
        try:
            entry.load()
        except Exception as error:
            raise InputError(f"the installed plug-in '{entry.name}' ({entry.value}) failed to load: {error}") from None


def load_plugins(files: Files) -> tuple[Plugin, ...]:
    _load_entry_points()
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    plugins = tuple(Plugin(str(path.absolute()), read_bytes(path, 2**20)) for path in paths)
    for plugin in plugins:
        plugin.execute()
    return plugins
