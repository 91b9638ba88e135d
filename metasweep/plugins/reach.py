"""The user's own code and constants that a plug-in reaches, each with a digest."""

import dis
import hashlib
import importlib
import importlib.util
import io
import os
import pickle
import random
import re
import site
import sys
import sysconfig
from collections.abc import Callable, ItemsView, Iterable, KeysView, Mapping, ValuesView
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path, PurePath
from types import FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from metasweep.errors import InputError
from metasweep.plugins.source import code_within, text_of

# Code that uses these can reach any attribute, or any global name.
_ANY_ATTRIBUTE, _ANY_GLOBAL = {"getattr", "vars"}, {"globals", "eval", "exec"}
# Where numba, np.vectorize and functools keep the function that they wrap.
_WRAPPED = "py_func", "pyfunc", "__wrapped__", "__func__"
# From Python 3.14 on, a class keeps its annotations in a function, which closes over the whole class.
_ANNOTATING = "__annotate__", "__annotate_func__"
_PLAIN = type(None), bool, int, float, complex, str, bytes, range
# What belongs to these packages is no input, and may differ from one moment to the next.
_PLUMBING = "_io", "_thread", "threading", "multiprocessing", "logging", "tqdm", "rich", "tempfile"

# The values that each numba function was compiled with, by its id, beside the function itself.
_frozen: dict[int, tuple[Any, dict[str, str]]] = {}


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
    loaded = vars(sys.modules[module])
    # A folder without __init__.py has only a path.
    return any(map(_is_own_file, [loaded.get("__file__") or "", *loaded.get("__path__", ())]))


def _shown(path: PurePath) -> str:
    """From the script's folder, so that a project can be moved."""
    with suppress(ValueError):  # another drive
        return Path(os.path.relpath(path, sys.path[0] or ".") if path.is_absolute() else path).as_posix()
    return path.as_posix()


def _digest(text: str | bytes) -> str:
    return hashlib.sha256(text if isinstance(text, bytes) else text.encode(errors="replace")).hexdigest()[:16]


class _Pickler(pickle.Pickler):
    """Leaves functions, classes and whatever else pickle would give only by name, or in any order, to `describe`."""

    def __init__(self, file: io.BytesIO, describe: Callable[[Any], str]) -> None:
        super().__init__(file, 4)
        self._describe = describe

    def persistent_id(self, own: Any) -> str | None:
        if type(own) is str:
            return repr(own)  # or two equal strings would differ from one that is used twice
        described = FunctionType | ModuleType | type | set | frozenset | np.ndarray | PurePath
        return self._describe(own) if isinstance(own, described) else None


def _seed_of(generator: Any) -> str:
    """Its state moves with every draw. A seed that nobody chose has 128 bits."""
    entropy = getattr(getattr(getattr(generator, "bit_generator", None), "seed_seq", None), "entropy", None)
    return f"a generator from {entropy if isinstance(entropy, int) and entropy < 2**64 else 'anywhere'}"


class Reach:
    """`home` is the module whose names need no prefix. `beyond` are the parts that its text does not show."""

    def __init__(self, definition: Any) -> None:
        self._home, self._open = definition.__module__, set[int]()
        self._seen: set[tuple[str, str]] = set()
        # Modules and classes that were met, and every name that the code may look up in one.
        self._holders: dict[int, Any] = {}
        self._attributes: set[str] = set()
        self._noting: list[str] = []
        self.parts: dict[str, str] = {}
        self.beyond: set[str] = set()
        self.opaque: set[str] = set()  # the names of values that cannot be looked into
        self._note(self._home, definition.__name__, definition)
        while (before := len(self._seen) + len(self._holders)) and self._look_into_holders() > before:
            pass

    def _look_into_holders(self) -> int:
        for holder in list(self._holders.values()):
            if isinstance(holder, ModuleType):
                wanted = self._attributes | (_public(vars(holder)) if self._attributes & _ANY_ATTRIBUTE else set())
                self._visit(holder.__name__, vars(holder), wanted)
            else:
                for name in self._members(holder):
                    self._note(holder.__module__, f"{holder.__qualname__}.{name}", vars(holder)[name])
        return len(self._seen) + len(self._holders)

    def _members(self, kind: type) -> list[str]:
        """A library may call any method of a class that extends one of its own."""
        every = self._attributes & _ANY_ATTRIBUTE or not all(_is_own(own.__module__) for own in kind.__mro__[:-1])
        hidden = ("__", "_abc_", *["model_"] * hasattr(kind, "model_fields"))
        return [
            name
            for name, own in vars(kind).items()
            if name not in _ANNOTATING
            if (name.startswith(hidden) and isinstance(own, FunctionType) and own.__module__ == kind.__module__)
            or (not name.startswith(hidden) and (every or name in self._attributes))
        ]

    def _visit(self, module: str, space: Mapping[str, Any], names: Iterable[str]) -> None:
        for name in sorted(space.keys() & names):
            self._note(module, name, space[name])

    def _note(self, module: str, name: str, value: Any) -> None:
        if (module, name) not in self._seen:
            self._seen.add((module, name))
            self._noting.append(name := name if module == self._home else f"{module}.{name}")
            self.parts[name] = _digest(self._text(value))
            self._noting.pop()
            if module != self._home:
                self.beyond.add(name)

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
            self._holders |= {id(value): value} if _is_own(value.__name__) else {}
            return value.__name__
        if isinstance(value, dict | MappingProxyType | list | tuple | KeysView | ValuesView | ItemsView):
            items = value.items() if isinstance(value, Mapping) else enumerate(value)
            kind = [self._text(type(value)), self._text(getattr(value, "default_factory", None))]
            return repr([(self._text(key), self._text(own)) for key, own in items] + kind)
        if isinstance(value, set | frozenset):
            return repr(sorted(map(self._text, value)))
        if isinstance(value, PurePath):
            return _shown(value)
        if isinstance(value, np.ndarray | np.generic):
            content = self._text(value.tolist()) if value.dtype.hasobject else _digest(value.tobytes())
            return f"{value.dtype} {value.shape} {content}"
        if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            return _seed_of(value)
        return self._of_wrapper(value) or self._of_instance(value)

    def _of_wrapper(self, value: Any) -> str | None:
        if isinstance(value, partial | cached_property):
            return self._text([value.func, getattr(value, "args", ()), getattr(value, "keywords", {})])
        if isinstance(value, MethodType):
            return self._text([value.__func__, value.__self__])
        if isinstance(value, property):
            return self._text([value.fget, value.fset])
        for name in _WRAPPED:
            if isinstance(inner := _attribute(value, name), FunctionType):
                if name == "py_func":
                    self._check_frozen(value, inner)
                return self._text(inner)
        return None

    def _check_frozen(self, compiled: Any, function: FunctionType) -> None:
        used = function.__globals__.keys() & set(function.__code__.co_names)
        now = {name: self._text(function.__globals__[name]) for name in sorted(used)}
        if id(compiled) not in _frozen or not _attribute(compiled, "signatures"):
            _frozen[id(compiled)] = compiled, now
        for name in (name for name, then in _frozen[id(compiled)][1].items() if now.get(name) != then):
            raise InputError(
                f"{name} has changed since numba compiled {function.__name__}, which still has the old one. "
                f"Define {function.__name__} again, or pass {name} to it as an argument."
            )

    def _of_instance(self, value: Any) -> str:
        kind = type(value)
        if _is_own(kind.__module__):
            slots = {name: getattr(value, name, None) for name in getattr(kind, "__slots__", ())}
            return self._text([kind, getattr(value, "__dict__", {}), slots])
        if kind.__module__.partition(".")[0] in _PLUMBING:
            return kind.__qualname__
        try:
            _Pickler(file := io.BytesIO(), self._text).dump(value)
        except InputError:
            raise
        except Exception:
            self.opaque.add(self._noting[-1])
            return kind.__qualname__
        return _digest(file.getvalue())

    def _of_class(self, kind: type) -> str:
        if not _is_own(kind.__module__):
            return kind.__qualname__
        self._holders[id(kind)] = kind
        # pydantic takes its fields' defaults out of the class.
        fields = getattr(kind, "model_fields", {})
        defaults = {name: [own.is_required() or own.default, own.default_factory] for name, own in fields.items()}
        return self._text([kind.__qualname__, kind.__bases__, defaults])

    def _of_function(self, function: FunctionType) -> str:
        module, space = function.__globals__.get("__name__", "__main__"), function.__globals__
        # A decorator keeps the functions that it was given here. Ours adds the settings.
        kept = {name: own for name, own in vars(function).items() if name in ("__wrapped__", "registry")}
        if module != self._home and not _is_own(module):
            return function.__qualname__ + self._text(kept)
        kept = {name: own for name, own in vars(function).items() if name != "settings"}
        code = list(code_within(function.__code__))
        steps = [step for own in code for step in dis.get_instructions(own)]
        names = {name for own in code for name in own.co_names}
        used = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        texts = [text for own in code for text in own.co_consts if isinstance(text, str)]
        quoted = set(re.findall(r"\w+", " ".join(texts)))
        self._attributes |= names | (quoted if names & _ANY_ATTRIBUTE else set())
        self._visit(module, space, used | (_public(space) | quoted if names & _ANY_GLOBAL else set()))
        for step in (step for step in steps if step.opname == "IMPORT_NAME"):
            self._import(step.argval, space.get("__package__"))
        if cells := _closure(function):
            self.beyond.update(self._noting)  # no file's text shows what a closure was given
        return text_of(function.__code__) + self._text([function.__defaults__, function.__kwdefaults__, cells, kept])

    def _import(self, name: str, package: str | None) -> None:
        """A module of the user's that a function imports. Running the function would load it anyway."""
        for whole in [name, *([f"{package}.{name}".rstrip(".")] if package else [])]:
            with suppress(Exception):
                found = importlib.util.find_spec(whole.partition(".")[0])
                if found and any(map(_is_own_file, [found.origin or "", *(found.submodule_search_locations or ())])):
                    self._text([importlib.import_module(whole), importlib.import_module(found.name)])


def _attribute(value: Any, name: str) -> Any:
    with suppress(Exception):
        return getattr(value, name)
    return None


def _closure(function: FunctionType) -> dict[str, Any]:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            cells[name] = cell.cell_contents
    cells.pop("__class__", None)
    return cells


def _public(space: Mapping[str, Any]) -> set[str]:
    """The functions, and the names in capitals, as constants have them."""
    return {name for name, own in space.items() if name[:1] != "_" and (name.isupper() or callable(own))}
