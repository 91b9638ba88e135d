"""What a function does, as text that comments, layout and docstrings do not change."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType
from typing import Any


def code_within(code: CodeType) -> Iterator[CodeType]:
    """Itself, and the functions, classes and comprehensions that it defines."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_within(constant)


def _constant(value: Any) -> Any:
    if isinstance(value, CodeType):
        return _compiled(value)
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value


def _compiled(code: CodeType) -> str:
    return repr((code.co_code, code.co_names, code.co_varnames, [_constant(own) for own in code.co_consts]))


@lru_cache(maxsize=16)
def _parsed(text: str) -> tuple[ast.Module, list[CodeType]]:
    with warnings.catch_warnings(action="ignore"):  # Python has given them already
        tree = ast.parse(text)
        compiled = list(code_within(compile(tree, "", "exec", dont_inherit=True)))
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node) is not None:
            node.body = node.body[1:] or [ast.Pass()]
    return tree, compiled


def _first_line(node: ast.FunctionDef | ast.Lambda) -> int:
    return min(own.lineno for own in [node, *getattr(node, "decorator_list", [])])


def _written(code: CodeType) -> str | None:
    """None if there is no source, or it has been edited since Python read it."""
    tree, compiled = _parsed("".join(linecache.getlines(code.co_filename)))
    there = (own for own in compiled if (own.co_name, own.co_firstlineno) == (code.co_name, code.co_firstlineno))
    if [_compiled(own) for own in there] != [_compiled(code)]:
        return None
    nodes = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.Lambda))
    return "\n".join(ast.unparse(node) for node in nodes if _first_line(node) == code.co_firstlineno) or None


def text_of(code: CodeType) -> str:
    """Its source where that is what runs, since compiled code differs between versions of Python."""
    with suppress(SyntaxError, ValueError):
        return _written(code) or _compiled(code)
    return _compiled(code)


def outside_functions(path: str) -> str | None:
    """What a file does apart from importing, and defining functions and classes."""
    with suppress(SyntaxError, ValueError):
        body = _parsed("".join(linecache.getlines(path)))[0].body
        definitions = ast.FunctionDef | ast.ClassDef | ast.Import | ast.ImportFrom
        return "\n".join(ast.unparse(node) for node in body if not isinstance(node, definitions)) if body else None
    return None
