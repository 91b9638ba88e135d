"""Names that a spec may use, each imported only when a spec uses it."""

from importlib import import_module
from typing import Any

from metasweep.errors import InputError, unknown
from metasweep.settings import plain_name


class Registry:
    def __init__(self, kind: str, built_in: dict[str, str]) -> None:
        self.kind = kind
        self._built_in = built_in
        self._added: dict[str, Any] = {}
        # The `Code` behind each added name.
        self.code: dict[str, Any] = {}

    def names(self) -> list[str]:
        return [*self._built_in, *self._added]

    def add(self, name: str, entry: Any, code: Any) -> None:
        name = plain_name(name)
        if name in self._built_in:
            raise InputError(f"there is a built-in {self.kind} named '{name}'; choose another name")
        self._added[name], self.code[name] = entry, code

    def get(self, name: str) -> Any:
        """What was registered: a class, or a function that makes the same thing."""
        if (plain := plain_name(name)) in self._added:
            return self._added[plain]
        if plain not in self._built_in:
            raise InputError(f"{unknown(self.kind, name, self.names())} For a plug-in's, give --plugin FILE.")
        module, attribute = self._built_in[plain].split(":")
        return getattr(import_module(module), attribute)
