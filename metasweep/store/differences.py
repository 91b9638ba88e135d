"""How two manifests differ, in the user's words."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from metasweep.store.manifest import Manifest, essentials


def _edited(old: Manifest, new: Manifest, plugin: str) -> str:
    before, after = (own.get("plugin_parts", {}).get(plugin) for own in (old, new))
    names = [name for name in before | after if before.get(name) != after.get(name)] if before and after else []
    return f" (in {', '.join(names[:5])}{', …' * (len(names) > 5)})" if names else ""


def first_difference(old: Manifest, new: Manifest, among: Callable[[Manifest], dict[str, Any]]) -> str | None:
    before, after = among(old), among(new)
    for name in sorted(before | after, key=lambda name: name.startswith(("the column", "the order"))):
        if before.get(name) != after.get(name):
            if name.startswith("the plug-in"):
                return f"{name} has changed{_edited(old, new, name.removeprefix('the plug-in '))}"
            was, is_now = (
                json.dumps(own[name], ensure_ascii=False) if name in own else "not set" for own in (before, after)
            )
            return f"{name} was {was} and is now {is_now}"
    return None


def _changes(old: Manifest, new: Manifest) -> Iterator[str]:
    """Those that are better told as a whole."""
    for name in old["inputs"].keys() & new["inputs"].keys():
        if old["inputs"][name] != new["inputs"][name]:
            yield f"the content of {name} has changed"
    if old["spec"]["model"] == new["spec"]["model"]:
        yield from (f"{name} is now swept" for name in new["swept"] if name not in old["swept"])
        yield from (f"{name} is no longer swept" for name in old["swept"] if name not in new["swept"])
        had, wanted = old["spec"]["measures"], new["spec"]["measures"]
        yield from (f"the measure {name} is new" for name in wanted if name not in had)
        yield from (f"the measure {name} is gone" for name in had if name not in wanted)


def difference(old: Manifest, new: Manifest) -> str | None:
    """The first reason why the rows of the two cannot stand together."""
    return next(_changes(old, new), None) or first_difference(old, new, essentials)
