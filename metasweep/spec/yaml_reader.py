"""YAML as people type it. PyYAML finds the structure; what a scalar means is decided here.

Its own constructor reads 1e-3 as text, no as false and 010 as 8, keeps the last of two equal keys, and expands
aliases without limit.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from metasweep.errors import InputError
from metasweep.spec.document import DEEPEST, MOST_BYTES, MOST_VALUES, Document, Where
from metasweep.tables.text import decode, read_bytes

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_WHOLE = re.compile(rf"[-+]?{_DIGITS}")
_DECIMAL = re.compile(rf"[-+]?(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


@dataclass
class _Node:
    event: Any
    children: list["_Node"] = field(default_factory=list)
    size: int = 1

    @property
    def line(self) -> int:
        return int(self.event.start_mark.line) + 1

    @property
    def plain(self) -> str:
        """The text of an unquoted scalar."""
        return self.event.value if isinstance(self.event, yaml.ScalarEvent) and not self.event.style else ""


def _scalar(event: Any) -> Any:
    text = event.value
    if event.style or event.tag == "tag:yaml.org,2002:str" or len(text) > 400:
        return text
    number = text.replace("−", "-")
    if _WHOLE.fullmatch(number):
        return int(number) if len(number) < 25 else float(number)
    return float(number) if _DECIMAL.fullmatch(number) else _WORDS.get(text.lower(), text)


class _Reader:
    def __init__(self, name: str, numbered: bool) -> None:
        self.name, self.numbered = name, numbered
        self.lines: dict[Where, int | str] = {}

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}" if self.numbered else f"{self.name}: {message}")

    def tree(self, text: str) -> _Node | None:
        open_nodes, anchors, count = [_Node(None)], {}, 0
        for event in yaml.parse(text, Loader=_LOADER):
            if isinstance(event, yaml.CollectionEndEvent):
                node = open_nodes.pop()
                node.size += sum(child.size for child in node.children)
                anchors[node.event.anchor] = node
            elif isinstance(event, yaml.NodeEvent):
                node, line = _Node(event), event.start_mark.line + 1  # type: ignore[union-attr]
                if isinstance(event, yaml.AliasEvent):
                    if event.anchor not in anchors:
                        raise self.error(line, f"*{event.anchor} needs a finished anchor &{event.anchor} above it")
                    node = anchors[event.anchor]
                elif (tag := getattr(event, "tag", None)) and not re.search(r":(str|int|float|bool|seq|map)$", tag):
                    raise self.error(line, f"the tag {tag} has no meaning in a spec; quote text that starts with !")
                if (count := count + node.size) > MOST_VALUES:
                    raise self.error(line, f"a spec may hold {MOST_VALUES:,} values, counting each use of an alias")
                open_nodes[-1].children.append(node)
                if isinstance(event, yaml.CollectionStartEvent):
                    open_nodes.append(node)
                    self.check_depth(len(open_nodes), node)
                elif isinstance(event, yaml.ScalarEvent):
                    anchors[event.anchor] = node
        documents = [node for node in open_nodes[0].children if getattr(node.event, "value", None) != ""]
        if len(documents) > 1:
            raise self.error(documents[1].line, "a second YAML document starts here; a file holds one spec")
        return documents[0] if documents else None

    def check_depth(self, depth: int, node: _Node) -> None:
        if depth > DEEPEST:
            raise self.error(node.line, f"a spec may nest {DEEPEST} levels deep")

    def value(self, node: _Node, where: Where, depth: int = 0) -> Any:
        self.check_depth(depth, node)
        if isinstance(node.event, yaml.ScalarEvent):
            return _scalar(node.event)
        self.check_commas(node)
        self.check_brackets(node)
        if isinstance(node.event, yaml.SequenceStartEvent):
            self.lines.update(((*where, index), child.line) for index, child in enumerate(node.children))
            return [self.value(child, (*where, index), depth + 1) for index, child in enumerate(node.children)]
        mapping = {}
        for name, (key, child) in self.pairs(node, depth).items():
            self.lines[(*where, name)] = key.line
            mapping[name] = self.value(child, (*where, name), depth + 1)
        return mapping

    def pairs(self, node: _Node, depth: int) -> dict[str, tuple[_Node, _Node]]:
        """Keys are always text, so a level may be named no, off or 1."""
        self.check_depth(depth, node)
        own: dict[str, tuple[_Node, _Node]] = {}
        for key, child in zip(node.children[::2], node.children[1::2], strict=True):
            if not isinstance(key.event, yaml.ScalarEvent):
                raise self.error(key.line, "a key must be a name, not a list or a mapping")
            if (name := key.event.value) in own:
                raise self.error(key.line, f"'{name}' is given twice; it is also on line {own[name][0].line}")
            own[name] = key, child
        if "<<" not in own:
            return own
        key, child = own.pop("<<")
        merged: dict[str, tuple[_Node, _Node]] = {}
        for source in child.children if isinstance(child.event, yaml.SequenceStartEvent) else [child]:
            if not isinstance(source.event, yaml.MappingStartEvent):
                raise self.error(key.line, "<< merges mappings only")
            merged |= {name: pair for name, pair in self.pairs(source, depth + 1).items() if name not in merged}
        return merged | own

    def check_brackets(self, node: _Node) -> None:
        """Between { } or [ ], YAML ends a plain value at its first comma, even inside a function's brackets."""
        for child in node.children if node.event.flow_style else ():
            if child.plain.count("(") > child.plain.count(")"):
                cut = f"YAML has cut the formula '{child.plain}' at a comma, or it lacks a bracket"
                raise self.error(child.line, f"{cut}; put it in quotes")

    def check_commas(self, node: _Node) -> None:
        """[0,5, 1,5] and {from: 0,5} are valid YAML, but not what was meant. [1,2,3] and [0,4] are."""
        neighbours = list(pairwise(node.children)) if node.event.flow_style else []
        gaps = [
            b.event.start_mark.index - a.event.end_mark.index if a.plain and b.plain and a.line == b.line else 0
            for a, b in neighbours
        ]
        spaced = isinstance(node.event, yaml.MappingStartEvent) or max(gaps, default=0) > 1
        for index, (a, b) in enumerate(neighbours):
            if gaps[index] == 1 and _WHOLE.fullmatch(a.plain) and re.fullmatch(r"[0-9]+([eE][-+]?[0-9]+)?", b.plain):
                alone = 1 not in gaps[max(index - 1, 0) : index] + gaps[index + 1 : index + 2]
                padded = re.fullmatch("0[0-9]+", b.plain) and not re.fullmatch("0[0-9]+", a.plain)
                if (spaced and alone) or padded:
                    raise self.error(
                        a.line,
                        f"'{a.plain},{b.plain}' looks like a decimal comma; write {a.plain}.{b.plain}, "
                        "or put a space after the comma if these are two values",
                    )


def parse_yaml(text: str, name: str, numbered: bool = True) -> Document:
    reader = _Reader(name, numbered)
    # Text copied from a web page or a word processor is often indented with no-break spaces.
    text = text.replace("\u00a0", " ")
    try:
        root = reader.tree(text)
    except yaml.MarkedYAMLError as error:
        marks = [mark.line for mark in (error.problem_mark, error.context_mark) if mark] or [0]
        lines = [*text.split("\n"), "", ""]
        for line in marks:
            if re.match(r" *\t", lines[min(line, len(lines) - 1)]):
                raise reader.error(line + 1, "is indented with a tab; YAML needs spaces") from None
        if re.search(r"[{\[,:] *[^\"'#]*(\w\[|\(.*[\[{])", lines[min(marks[0], len(lines) - 1)]):
            raise reader.error(marks[0] + 1, "YAML has cut a formula at a bracket; put it in quotes") from None
        context = f" {error.context} that starts on line {marks[-1] + 1}" if error.context and len(marks) > 1 else ""
        raise reader.error(marks[0] + 1, f"not valid YAML: {error.problem}{context}") from None
    except (yaml.YAMLError, UnicodeError):
        found = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]", text)
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise reader.error(line, "holds a control character, which YAML does not allow") from None
    return Document(reader.value(root, ()) if root else None, name, lines=reader.lines)


def read_yaml(path: Path) -> Document:
    document = parse_yaml(decode(read_bytes(path, MOST_BYTES), str(path)), str(path))
    document.folder = path.absolute().parent
    return document
