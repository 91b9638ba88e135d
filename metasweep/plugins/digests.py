"""What tells one version of a plug-in from another."""

import hashlib
import inspect
import json
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from metasweep.measures import MEASURES
from metasweep.models import MODELS
from metasweep.plugins.source import outside_functions

log = logging.getLogger(__name__)

Parts = dict[str, str]
WHOLE_FILE = "its file"

# A plug-in that counts its calls, or keeps a cache, changes what it uses. This leads from after a run to before it.
_before_running: dict[str, Parts] = {}


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _text_digest(definition: Any) -> str:
    """Of the whole file where there is one; in a notebook or a script, of the definition alone."""
    if (module := definition.__module__).startswith("metasweep_plugin_"):
        return str(module.rsplit("_", 1)[1])
    try:
        source = inspect.getsource(definition if module == "__main__" else sys.modules[module])
    except (OSError, TypeError, KeyError):
        code = getattr(definition, "__code__", None)
        source = repr(
            (code.co_code, code.co_names, [c for c in code.co_consts if not inspect.iscode(c)]) if code else ""
        )
    return _sha256(source)


class Code:
    """The code behind a model or a measure. What it uses is looked at when asked, as that may be defined later."""

    def __init__(self, definition: Any, declared: Any = None) -> None:
        self._definition, self._declared = definition, declared
        # All that format 1 recorded.
        self.text_digest = _text_digest(definition)
        file = getattr(sys.modules.get(definition.__module__), "__file__", None)
        self._statements = None
        if file and definition.__module__ != "__main__":
            statements = outside_functions(file)
            self._statements = self.text_digest if statements is None else _sha256(statements)[:16]
        self._warned: set[str] = set()
        self._held: Parts | None = None

    def _reached(self) -> Parts:
        from metasweep.plugins.reach import Reach

        reach = Reach(self._definition)
        for name in sorted(reach.opaque - self._warned):
            log.warning(f"{self._definition.__name__} uses {name}, in which a change cannot be noticed")
            self._warned.add(name)
        parts = reach.parts | {"its decorator": _sha256(repr(self._declared))[:16]}
        if self._statements is None:
            return parts
        # A file counts whole, though an update can tell when no more than another function in it has changed.
        beyond = "".join(parts[name] for name in sorted(reach.beyond))
        whole = _sha256(self.text_digest + beyond) if beyond else self.text_digest
        return parts | {"its file's statements": self._statements, WHOLE_FILE: whole}

    def parts(self) -> Parts:
        """A digest for each function and constant, by name."""
        if self._held:
            return self._held
        return _before_running.get(json.dumps(parts := self._reached(), sort_keys=True), parts)

    def digest(self) -> str:
        parts = self.parts()
        return parts.get(WHOLE_FILE) or _sha256(json.dumps(parts, sort_keys=True))

    @contextmanager
    def held(self) -> Iterator[None]:
        outer, self._held = self._held, self.parts()
        try:
            yield
        finally:
            _before_running[json.dumps(self._reached(), sort_keys=True)] = self._held
            self._held = outer


def code_of(resolved: Mapping[str, Any]) -> dict[str, list[Code]]:
    """By name, for a spec's plug-ins that are loaded. A model and a measure may share a name."""
    used = [(MODELS, resolved["model"]), *((MEASURES, own["type"]) for own in resolved["measures"].values())]
    found: dict[str, list[Code]] = {}
    for registry, name in dict.fromkeys(used):
        if name in registry.code:
            found.setdefault(name, []).append(registry.code[name])
    return found


def plugin_digests(resolved: Mapping[str, Any], format_version: int | None = None) -> dict[str, str]:
    """As a manifest of that format records them, and by default today's."""
    if format_version == 1:
        return {name: own[-1].text_digest for name, own in code_of(resolved).items()}
    digests = {name: [code.digest() for code in own] for name, own in code_of(resolved).items()}
    return {name: own[0] if len(set(own)) == 1 else _sha256("".join(own)) for name, own in digests.items()}


def uses_the_same(before: Parts | None, after: Parts | None) -> bool:
    """Though other functions in its file may have changed."""
    return before is not None and after is not None and before | {WHOLE_FILE: ""} == after | {WHOLE_FILE: ""}


def plugin_parts(resolved: Mapping[str, Any]) -> dict[str, Parts]:
    return {
        name: dict(item for code in own for item in code.parts().items()) for name, own in code_of(resolved).items()
    }


@contextmanager
def running(resolved: Mapping[str, Any]) -> Iterator[None]:
    """What plug-ins do to their own variables in here is no change to them."""
    with ExitStack() as stack:
        for code in (code for own in code_of(resolved).values() for code in own):
            stack.enter_context(code.held())
        yield
