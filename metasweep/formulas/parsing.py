"""A growth formula as a tree. The text is parsed against a short list of forms, and never evaluated as Python."""

import ast
import math
import re
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from metasweep.errors import unknown

LONGEST = 1000
DEEPEST = 40

VARIABLES = ("n", "crowding")
FUNCTIONS = {"exp": 1, "log": 1, "sqrt": 1, "abs": 1, "min": 2, "max": 2, "pow": 2}
_ALIASES = {"ln": "log"}
_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "pow"}
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_FORMS = f"numbers, names, + - * / ** and {', '.join(FUNCTIONS)}"

# A number, a name, or an operation followed by its operands.
Tree = float | str | tuple[Any, ...]


@dataclass(frozen=True)
class Formula:
    text: str
    tree: Tree
    names: tuple[str, ...]  # sorted

    @property
    def constants(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name not in VARIABLES)


@lru_cache(maxsize=256)
def parse(text: str) -> Formula:
    """Raises ValueError with the cause."""
    if len(text) > LONGEST:
        raise ValueError(f"a formula may have {LONGEST:,} characters, and this one has {len(text):,}")
    if "#" in text:
        raise ValueError(f"'#' cannot be used in a formula, which takes {_FORMS}")
    # Names become placeholders, so that `lambda` is a name like any other. People write powers with ^ as well.
    words = sorted(set(_NAME.findall(text)))
    python = _NAME.sub(lambda match: f"_{words.index(match[0])}", " ".join(text.split()))
    for sign, plain in ("^", "**"), ("−", "-"), ("×", "*"), ("·", "*"):
        python = python.replace(sign, plain)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            body = ast.parse(python, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"cannot read the formula '{text}'; it takes {_FORMS}, with every * written out") from None
    used: set[str] = set()

    def word(node: ast.Name) -> str:
        if not re.fullmatch(r"_[0-9]+", node.id) or int(node.id[1:]) >= len(words):
            raise ValueError(f"cannot read the formula '{text}'; it takes {_FORMS}")
        return words[int(node.id[1:])]

    def convert(node: ast.AST, depth: int) -> Tree:
        if depth > DEEPEST:
            raise ValueError(f"a formula may nest {DEEPEST} operations deep, and this one goes deeper")
        match node:
            case ast.Constant(value=int() | float() as number):
                if not math.isfinite(value := float(str(number))):
                    raise ValueError(f"a number in the formula '{text}' is too large")
                return value
            case ast.Name():
                if (name := word(node)) in FUNCTIONS:
                    raise ValueError(f"{name} is a function, so write {name}(…)")
                used.add(name)
                return name
            case ast.UnaryOp(op=ast.UAdd()):
                return convert(node.operand, depth + 1)
            case ast.UnaryOp(op=ast.USub()):
                operand = convert(node.operand, depth + 1)
                return -operand if isinstance(operand, float) else ("negate", operand)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)], convert(node.left, depth + 1), convert(node.right, depth + 1)
            case ast.Call(func=ast.Name() as function, keywords=[]):
                if (name := _ALIASES.get(word(function), word(function))) not in FUNCTIONS:
                    raise ValueError(f"{unknown('function', name, FUNCTIONS)} For a product, write {name} * (…).")
                if len(node.args) != FUNCTIONS[name]:
                    raise ValueError(f"{name} takes {FUNCTIONS[name]} argument(s), not {len(node.args)}")
                return name, *(convert(argument, depth + 1) for argument in node.args)
            case ast.Tuple():
                raise ValueError(f"the formula '{text}' has a comma; write numbers with a decimal point")
        raise ValueError(f"the formula '{text}' may use only {_FORMS}")

    tree = convert(body, 1)
    return Formula(text, tree, tuple(sorted(used)))
