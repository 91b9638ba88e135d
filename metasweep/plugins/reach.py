"""The user's own code and constants that a plug-in reaches, each with a digest."""

import dis
import hashlib
import importlib.util
import os
import random
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from metasweep.plugins.source import code_within, text_of

# Code that uses these can reach any name in a module.
_BY_NAME = {"globals", "getattr", "vars", "eval", "exec"}
# Where numba, np.vectorize, functools and properties keep the function that they wrap.
_WRAPPED = "py_func", "pyfunc", "__wrapped__", "__func__", "fget"
_PLAIN = type(None), bool, int, float, complex, str, bytes, range


@cache
def _libraries() -> list[Path]:
    places = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    places += [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parent.parent)]
    return [Path(place).resolve() for place in places]


@cache
def _is_own_file(path: str) -> bool:
    return os.path.isabs(path) and not any(Path(path).resolve().is_relative_to(own) for own in _libraries())


def _is_own(module: str | None) -> bool:
    """Not part of Python or of an installed package."""
    if module == "__main__" or module not in sys.modules:
        return True
    return _is_own_file(getattr(sys.modules[module], "__file__", None) or "")


def _shown(path: PurePath) -> str:
    """From the script's folder, so that a project can be moved."""
    with suppress(ValueError):  # another drive
        return Path(os.path.relpath(path, sys.path[0] or ".") if path.is_absolute() else path).as_posix()
    return path.as_posix()


def _digest(text: str | bytes) -> str:
    return hashlib.sha256(text if isinstance(text, bytes) else text.encode(errors="replace")).hexdigest()[:16]


def _pickled(value: Any) -> str:
    import joblib

    try:
        return str(joblib.hash(value))
    except Exception:  # an open file, a lock, a progress bar: nothing that results depend on
        return type(value).__qualname__


class Reach:
    """`whole` names a module whose text is digested apart, so that only what lies beyond it counts here."""

    def __init__(self, definition: Any, whole: str | None) -> None:
        self._whole, self._open = whole, set[int]()
        self._seen: set[tuple[str, str]] = set()
        self.parts: dict[str, str] = {}
        self._note(definition.__module__, definition.__name__, definition)

    def _note(self, module: str, name: str, value: Any) -> None:
        if (module, name) not in self._seen:
            self._seen.add((module, name))
            text = self._text(value)
            if module != self._whole:
                self.parts[name if module == "__main__" else f"{module}.{name}"] = _digest(text)

    def _text(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) in self._open:
            return "itself"
        self._open.add(id(value))
        try:
            return self._of_object(value)
        finally:
            self._open.remove(id(value))

    def _of_object(self, value: Any) -> str:
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, type):
            return self._of_class(value)
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, dict | list | tuple):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            return repr([(self._text(key), self._text(own)) for key, own in items]) + self._text(type(value))
        if isinstance(value, set | frozenset):
            return repr(sorted(map(self._text, value)))
        if isinstance(value, PurePath):
            return _shown(value)
        if isinstance(value, np.ndarray | np.generic):
            content = self._text(value.tolist()) if value.dtype.hasobject else _digest(value.tobytes())
            return f"{value.dtype} {value.shape} {content}"
        if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            return "a generator"  # whose state moves with every draw
        return self._of_instance(value)

    def _of_instance(self, value: Any) -> str:
        if isinstance(value, partial | cached_property):
            return self._text([value.func, getattr(value, "args", ()), getattr(value, "keywords", {})])
        if isinstance(value, MethodType):
            return self._text([value.__func__, value.__self__])
        for name in _WRAPPED:
            with suppress(Exception):
                if isinstance(inner := getattr(value, name), FunctionType):
                    return self._text(inner)
        kind = type(value)
        if _is_own(kind.__module__) or kind.__name__ in ("Namespace", "SimpleNamespace"):
            slots = {name: getattr(value, name, None) for name in getattr(kind, "__slots__", ())}
            return self._text([kind, getattr(value, "__dict__", {}), slots])
        return _pickled(value)

    def _of_class(self, kind: type) -> str:
        if not _is_own(kind.__module__):
            return kind.__qualname__
        for name, own in list(vars(kind).items()):
            written = isinstance(own, FunctionType) and own.__module__ == kind.__module__
            if written or not name.startswith(("__", "_abc_", "model_")):
                self._note(kind.__module__, f"{kind.__qualname__}.{name}", own)
        # pydantic takes its fields' defaults out of the class.
        fields = getattr(kind, "model_fields", {})
        defaults = {name: [own.is_required() or own.default, own.default_factory] for name, own in fields.items()}
        return self._text([kind.__qualname__, kind.__bases__, defaults])

    def _of_function(self, function: FunctionType) -> str:
        module = function.__globals__.get("__name__", "__main__")
        cells = self._of_closure(function)
        if module != self._whole and not _is_own(module):
            # A library's decorator may hold one of the user's functions.
            return function.__qualname__ + self._text(getattr(function, "__wrapped__", None))
        steps = [step for code in code_within(function.__code__) for step in dis.get_instructions(code)]
        names = {name for code in code_within(function.__code__) for name in code.co_names}
        names |= {"*"} if names & _BY_NAME else set()
        used = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        everything = names & (_BY_NAME - {"getattr", "vars"})
        self._visit(module, function.__globals__, used | ({"*"} if everything else set()), names)
        for step in (step for step in steps if step.opname == "IMPORT_NAME"):
            self._note_import(step.argval)
        for own in (own for own in cells.values() if isinstance(own, ModuleType) and _is_own(own.__name__)):
            self._visit(own.__name__, vars(own), names, names)
        if module == self._whole and cells:
            # No file's text shows what a closure was given.
            self.parts[function.__qualname__] = _digest(self.parts.get(function.__qualname__, "") + self._text(cells))
        return text_of(function.__code__) + self._text([function.__defaults__, function.__kwdefaults__, cells])

    def _of_closure(self, function: FunctionType) -> dict[str, Any]:
        cells = {}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                cells[name] = cell.cell_contents
        cells.pop("__class__", None)
        return cells

    def _visit(self, module: str, space: Mapping[str, Any], names: set[str], attributes: set[str]) -> None:
        """`attributes` are the names that may be looked up in a module found here."""
        for name in sorted({*names, *(_public(space) if "*" in names else ())} & space.keys()):
            self._note(module, name, value := space[name])
            if isinstance(value, ModuleType) and _is_own(value.__name__) and id(value) not in self._open:
                self._open.add(id(value))
                self._visit(value.__name__, vars(value), attributes, attributes)
                self._open.remove(id(value))

    def _note_import(self, name: str) -> None:
        """A module that a function imports may not be loaded yet, so its text stands for it."""
        with suppress(ImportError, ValueError, OSError):
            found = importlib.util.find_spec(name.partition(".")[0])
            if found and found.origin and _is_own_file(found.origin):
                packaged = [path for own in found.submodule_search_locations or () for path in Path(own).rglob("*.py")]
                files = sorted(packaged) or [Path(found.origin)]
                self.parts[found.name] = _digest(b"".join(path.read_bytes() for path in files))


def _public(space: Mapping[str, Any]) -> Iterator[str]:
    """The functions, and the names in capitals, as constants have them."""
    return (
        name for name, own in space.items() if name[:1] != "_" and (name.isupper() or isinstance(own, FunctionType))
    )
