"""How two manifests differ, in the user's words."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from metasweep.plugins.digests import WHOLE_FILE
from metasweep.store.manifest import Manifest, essentials
from metasweep.text import first_few


def _edited(old: Manifest, new: Manifest, plugin: str) -> str:
    before, after = (own.get("plugin_parts", {}).get(plugin) for own in (old, new))
    names = [name for name in before | after if before.get(name) != after.get(name)] if before and after else []
    names = [name for name in names if name != WHOLE_FILE] or names
    return f" (in {first_few(names, 5)})" if names else ""


def differences_among(old: Manifest, new: Manifest, among: Callable[[Manifest], dict[str, Any]]) -> Iterator[str]:
    before, after = among(old), among(new)
    for name in sorted(before | after, key=lambda name: name.startswith(("the column", "the order"))):
        if before.get(name) == after.get(name):
            continue
        if name.startswith("the plug-in"):
            yield f"{name} has changed{_edited(old, new, name.removeprefix('the plug-in '))}"
        else:
            shown = [json.dumps(own[name], ensure_ascii=False) if name in own else "not set" for own in (before, after)]
            yield f"{name} was {shown[0]} and is now {shown[1]}"


def differences(old: Manifest, new: Manifest) -> Iterator[str]:
    """Those that a user has made, without what follows from them."""
    for name in old["inputs"].keys() & new["inputs"].keys():
        if old["inputs"][name] != new["inputs"][name]:
            yield f"the content of {name} has changed"
    told = ["the column", "the order", "the swept names"]
    if old["spec"]["model"] == new["spec"]["model"]:
        for name in sorted({*old["swept"]} ^ {*new["swept"]}):
            yield f"{name} is {'now' if name in new['swept'] else 'no longer'} swept"
            told.append(f"the parameter {name} ")
        for name in sorted(old["spec"]["measures"].keys() ^ new["spec"]["measures"].keys()):
            yield f"the measure {name} is {'new' if name in new['spec']['measures'] else 'gone'}"
            told.append(f"the measure {name}'s")
    yield from (own for own in differences_among(old, new, essentials) if not own.startswith(tuple(told)))


def difference(old: Manifest, new: Manifest) -> str | None:
    """The first reason why the rows of the two cannot stand together."""
    return next(differences(old, new), None) or next(differences_among(old, new, essentials), None)
