"""A formula as a tree. The text is parsed against a short list of forms, and never evaluated as Python."""

import ast
import math
import re
import warnings
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import pairwise

from metasweep.errors import unknown
from metasweep.formulas.trees import Label, Tree, leaves

LONGEST = 4000
DEEPEST = 100

# What a growth law is a formula in.
VARIABLES = ("n", "crowding")

# Each function's number of arguments.
ARITHMETIC = dict.fromkeys(["exp", "log", "sqrt", "abs", "sin", "cos", "tanh", "expm1", "log1p", "floor", "round"], 1)
ARITHMETIC |= {"min": 2, "max": 2, "pow": 2, "mod": 2, "if": 3}
DRAWS = {"normal": 2, "uniform": 2, "gamma": 2, "poisson": 1, "binomial": 2, "negative_binomial": 2}
FUNCTIONS = ARITHMETIC | DRAWS | {"lag": 2, "neighbours": 1, "sum": 1, "mean": 1, "sd": 1}
# With one argument, min and max are over the patches.
EXTREMES = {"min": "least", "max": "most"}

_ALIASES = {"ln": "log", "neighbors": "neighbours", "ifelse": "if"}
_LOGARITHMS = {"log10": 2.302585092994046, "log2": 0.6931471805599453}
_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "pow"}
_RELATIONS: dict[type, str] = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_SIGNS = {"^": "**", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="}
_LOGIC = "and", "or", "not"
_WORD = re.compile(r"""(?<![\w.])[^\W\d]\w*|"[^"]*"|'[^']*'""")
_FORMS = "numbers, names, + - * / ^, comparisons, and, or, not, and functions such as exp(…) and if(…, …, …)"


@dataclass(frozen=True)
class Formula:
    text: str
    tree: Tree
    names: tuple[str, ...]  # sorted

    @property
    def constants(self) -> tuple[str, ...]:
        """Of a growth law."""
        return tuple(name for name in self.names if name not in VARIABLES)


def _unreadable(text: str) -> ValueError:
    bare = _WORD.sub("x", text)
    if bare.count("(") != bare.count(")") or bare.count("[") != bare.count("]"):
        return ValueError(f"the brackets of '{text}' do not match. If YAML has cut it at a comma, put it in quotes")
    if re.search(r"(?<![<>=!])=(?!=)", bare):
        return ValueError(f"cannot read the formula '{text}'; write only its right-hand side, and == to compare")
    return ValueError(f"cannot read the formula '{text}'; it takes {_FORMS}, with every * written out")


class _Reader:
    """Words become placeholders, so that `lambda` is a name like any other."""

    def __init__(self, text: str) -> None:
        self._text, self._words = text, sorted(set(_WORD.findall(text)))

    def read(self) -> Tree:
        # The second try is for a constant that is itself called and, or or not.
        for kept in _LOGIC, ():
            try:
                with warnings.catch_warnings(action="ignore"):
                    body = ast.parse(self._python(kept), mode="eval").body
            except (SyntaxError, ValueError, RecursionError, MemoryError):
                continue
            return self._convert(body, 1)
        raise _unreadable(self._text)

    def _python(self, kept: tuple[str, ...]) -> str:
        python = _WORD.sub(lambda own: own[0] if own[0] in kept else f"_{self._words.index(own[0])}", self._text)
        return reduce(lambda own, sign: own.replace(sign, _SIGNS[sign]), _SIGNS, " ".join(python.split()))

    def _word(self, node: ast.Name) -> str:
        if not re.fullmatch(r"_[0-9]+", node.id) or int(node.id[1:]) >= len(self._words):
            raise _unreadable(self._text)
        return str(self._words[int(node.id[1:])])

    def _convert(self, node: ast.AST, depth: int) -> Tree:
        if depth > DEEPEST:
            raise ValueError(f"a formula may nest {DEEPEST} operations deep, and this one goes deeper")

        def inner(own: ast.AST) -> Tree:
            return self._convert(own, depth + 1)

        match node:
            case ast.Constant(value=int() | float() as number):
                if not math.isfinite(value := float(str(number))):
                    raise ValueError(f"a number in the formula '{self._text}' is too large")
                return value
            case ast.Name() if self._word(node)[0] not in "\"'":
                return self._word(node)
            case ast.UnaryOp(op=ast.UAdd()):
                return inner(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                return -operand if isinstance(operand := inner(node.operand), float) else ("negate", operand)
            case ast.UnaryOp(op=ast.Not()):
                return "not", inner(node.operand)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)], inner(node.left), inner(node.right)
            case ast.BoolOp():
                return self._folded("and" if isinstance(node.op, ast.And) else "or", [*map(inner, node.values)], depth)
            case ast.Compare() if all(type(own) in _RELATIONS for own in node.ops):
                sides = zip(node.ops, pairwise(map(inner, [node.left, *node.comparators])), strict=True)
                return self._folded("and", [(_RELATIONS[type(own)], *pair) for own, pair in sides], depth)
            case ast.Call(func=ast.Name() as function, keywords=[]):
                return self._call(self._word(function), [*map(inner, node.args)], depth)
            case ast.Subscript(value=ast.Name() as name, slice=ast.Constant(value=int() | float() as number)):
                return "at", inner(name), Label(number)
            case ast.Subscript(value=ast.Name() as name, slice=ast.Name() as place) if self._word(place)[0] in "\"'":
                return "at", inner(name), Label(self._word(place)[1:-1])
            case ast.Subscript():
                raise ValueError(
                    f"in '{self._text}', square brackets pick one patch by its plain number or name, as in x[3] or "
                    'x["mill pond"]. For the past, write lag(x, 1); for the patches around, neighbours(x)'
                )
            case ast.List(elts=[only]):  # papers group with square brackets too
                return inner(only)
            case ast.Tuple():
                raise ValueError(f"the formula '{self._text}' has a comma; write numbers with a decimal point")
        raise ValueError(f"the formula '{self._text}' may use only {_FORMS}")

    def _folded(self, operation: str, operands: list[Tree], depth: int) -> Tree:
        if depth + len(operands) > DEEPEST + 1:
            raise ValueError(f"a formula may nest {DEEPEST} operations deep, and this one goes deeper")
        return reduce(lambda left, right: (operation, left, right), operands)

    def _call(self, word: str, arguments: list[Tree], depth: int) -> Tree:
        if word in _LOGARITHMS and len(arguments) == 1:
            return "/", ("log", *arguments), _LOGARITHMS[word]
        if (name := _ALIASES.get(word, word)) not in FUNCTIONS:
            raise ValueError(f"{unknown('function', name, FUNCTIONS)} For a product, write {name} * (…).")
        if name in EXTREMES and arguments:
            return (EXTREMES[name], *arguments) if len(arguments) == 1 else self._folded(name, arguments, depth)
        if len(arguments) != FUNCTIONS[name]:
            advice = "For the past, write lag(x, 1)" if name == "lag" else f"For a product, write {name} * (…)"
            advice = f". {advice}" * (len(arguments) == 1)
            raise ValueError(f"{name} takes {FUNCTIONS[name]} argument(s), not {len(arguments)}{advice}")
        return name, *arguments


@lru_cache(maxsize=1024)
def parse(text: str) -> Formula:
    """Raises ValueError with the cause."""
    if len(text) > LONGEST:
        raise ValueError(f"a formula may have {LONGEST:,} characters, and this one has {len(text):,}")
    if "#" in _WORD.sub("", text):
        raise ValueError(f"'#' cannot be used in a formula, which takes {_FORMS}")
    tree = _Reader(text).read()
    return Formula(text, tree, tuple(sorted(leaves(tree))))
