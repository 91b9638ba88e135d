"""Compiling with numba: once per machine, shared between processes, and never stale.

numba's own cache notices only changes to a function's own file, and races when processes fill it together.
So each function gets a folder named for the source that it can use and for the CPU, and a lock.
"""

import atexit
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import Timeout

from metasweep import locks
from metasweep.kernels import activity
from metasweep.kernels.target import CPU, FEATURES

# Nothing here allocates, so reference counts are left out. Division by zero gives infinity, as in NumPy.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_COMPILING = threading.RLock()
_LONGEST_WAIT = 120  # seconds, for another process that is compiling the same function
# The folders that hold compiled functions. Each imports only from those before it.
_COMPILED = "kernels", "formulas", "measures", "space", "engine", "models", "analysis"


def _for_compiled_callers(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options, **_OPTIONS)(function)
        template = dispatcher.get_call_template
        # numba would compile it anew for each constant that it is called with. LLVM folds those anyway.
        dispatcher.get_call_template = lambda kinds, named: template(tuple(map(numba.types.unliteral, kinds)), named)
        return dispatcher

    return decorate


# A function that only other compiled functions call.
helper = _for_compiled_callers(forceinline=True)
# The same, but not forced inline: a long function is then optimised once, however often it is called.
subroutine = _for_compiled_callers()


def _digest(*parts: str | bytes) -> str:
    joined = b"\0".join(part if isinstance(part, bytes) else part.encode() for part in parts)
    return hashlib.sha256(joined).hexdigest()[:20]


def _users_caches() -> Path:
    """Where the system expects them: outside what Windows copies between machines, and what a Mac backs up."""
    if chosen := os.environ.get("XDG_CACHE_HOME"):
        return Path(chosen)
    if sys.platform == "win32" and (local := os.environ.get("LOCALAPPDATA")):
        return Path(local)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("METASWEEP_CACHE"):
        yield Path(chosen)
    with suppress(RuntimeError):  # no home folder
        yield _users_caches() / "metasweep"
    if hasattr(os, "getuid"):
        # Cached code is executed, so in a shared temporary folder it must be this user's alone.
        shared = Path(tempfile.gettempdir()) / f"metasweep-{os.getuid()}"
        with suppress(OSError):
            shared.mkdir(mode=0o700, exist_ok=True)
            if (status := shared.lstat()).st_uid == os.getuid() and not status.st_mode & 0o022:
                yield shared


@cache
def _source_digest(count: int) -> str:
    """Of the first `count` folders."""
    sources = sorted((Path(__file__).parent.parent / _COMPILED[count - 1]).rglob("*.py"))
    return _digest(_source_digest(count - 1) if count > 1 else "", *(path.read_bytes() for path in sources))


def _folder_of(module: str, name: str) -> Path:
    """Named for all the source that the module's functions can be made from."""
    package, room, *_ = *module.split("."), ""
    count = _COMPILED.index(room) + 1 if package == "metasweep" and room in _COMPILED else len(_COMPILED)
    # Short, since numba adds up to 140 characters, and Windows allows 259 in all.
    return cache_folder() / _digest(name, _source_digest(count))


@cache
def cache_folder() -> Path:
    name = _digest(numba.__version__, CPU, FEATURES)
    for root in _candidates():
        with suppress(OSError):
            (root / name).mkdir(parents=True, exist_ok=True)
            locks.trial_file(root / name).close()
            return root / name
    private = tempfile.mkdtemp(prefix="metasweep-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        with locks.lock_at(Path(f"{folder}.lock")).acquire(timeout=_LONGEST_WAIT):
            yield
    finally:
        numba.config.CACHE_DIR = before


def _is_cached(folder: Path) -> bool:
    with suppress(OSError):
        return any(folder.rglob("*.nbc"))
    return False


def _compile(
    folder: Path, enable_caching: Callable[[], None], build: Callable[[], Any], plain: Callable[[], Any]
) -> Any:
    with _COMPILING, nullcontext() if _is_cached(folder) else activity.announced(folder.name):
        try:
            with _caching_in(folder):
                enable_caching()
                return build()
        except Timeout:  # its holder hangs, or is suspended
            return plain()
        except (OSError, EOFError, pickle.UnpicklingError):
            # A full disk or a damaged cache costs time, not the sweep.
            shutil.rmtree(folder, ignore_errors=True)
            return plain()


@activity.timed()
def _interruptibly(work: Callable[[], Any]) -> Any:
    """LLVM holds back Ctrl-C for seconds, so the main thread only waits for it."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)
    return outcome.result()


class Kernel:
    """A compiled function that Python calls, without the GIL. It is compiled or loaded at its first call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._dispatcher: Any = None
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Any) -> Any:
        if self._dispatcher is None:
            _interruptibly(lambda: self._build(tuple(map(numba.typeof, arguments))))
        return self._dispatcher(*arguments)

    def _build(self, signature: tuple[Any, ...]) -> None:
        def finish(dispatcher: Any) -> Any:
            dispatcher.compile(signature)
            # A second signature would be compiled outside the lock.
            dispatcher.disable_compile()
            return dispatcher

        jit = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
        with _COMPILING:
            if self._dispatcher is None:
                cached = jit(self._function)
                module = self._function.__module__
                folder = _folder_of(module, f"{module}.{self._function.__name__}")
                self._dispatcher = _compile(
                    folder, cached.enable_caching, lambda: finish(cached), lambda: finish(jit(self._function))
                )


kernel = Kernel

_routines: dict[str, Any] = {}


def routine(function: Callable[..., None], arguments: tuple[Any, ...], variant: object = "") -> int:
    """The address of `function`, compiled for `vector.call`. `variant` stands for whatever it closes over."""
    from numba.core.ccallback import CFunc

    name = f"{function.__name__}_{_digest(function.__module__, repr(variant))}"

    def build() -> None:
        # Symbols are named for the function, and two variants loaded from the cache must not share one.
        function.__qualname__ = name
        cached, plain = (CFunc(function, (arguments, numba.void), {}, dict(_OPTIONS)) for _ in range(2))
        with _COMPILING:
            if name not in _routines:
                _routines[name] = _compile(
                    _folder_of(function.__module__, name),
                    cached.enable_caching,
                    lambda: cached.compile() or cached,
                    lambda: plain.compile() or plain,
                )

    if name not in _routines:
        _interruptibly(build)
    return int(_routines[name].address)
