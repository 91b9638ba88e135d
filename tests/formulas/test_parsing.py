import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metasweep.formulas.parsing import parse
from metasweep.formulas.scope import Scope
from metasweep.formulas.trees import Label


def test_a_caret_is_a_power_with_its_precedence_and_lambda_is_a_name():
    assert parse("lambda + 2 * n^b").tree == ("+", "lambda", ("*", 2.0, ("pow", "n", "b")))
    assert parse("r * [1 - n]").tree == parse("r * (1 - n)").tree
    assert parse("ln(n)").tree == ("log", "n")
    assert parse("λ × n − 1e-3").constants == ("λ",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('true')", "may use only"),
        ("n.real", "may use only"),
        ("[n][0]", "pick one patch"),
        ("sinh(n)", "unknown function 'sinh'. Did you mean 'sin'"),
        ("if(n > 1", "put it in quotes"),
        ("n = 1", "== to compare"),
        ("n[k]", "pick one patch"),
        ("n is 1", "cannot read"),
        ("n" + " or n" * 200, "deep"),
        ("r(1 - n)", r"write r \* "),
        ("2n", "cannot read"),
        ("n * 4,8", "decimal point"),
        ("exp(n, 2)", "takes 1 argument"),
        ("n * 1e999", "too large"),
        ("n * 2j", "may use only"),
        ("n # more", "'#'"),
        ("n" + " + n" * 1000, "4,000 characters"),
        ("-" * 900 + "n", "deep"),
        ("(" * 400 + "n" + ")" * 400, "cannot read"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)


WORDS = [*"n()[]+-*/^,._'\"0<>=! ", "exp", "min", "1e3", "lambda", "_0", "if", " and ", " not ", "lag", "sum", "normal"]
SCOPE = Scope(("n",), frozenset({"lambda"}), patches=3, has_neighbours=True)


@settings(max_examples=600)
@given(st.text() | st.lists(st.sampled_from(WORDS)).map("".join))
def test_any_text_is_a_formula_or_a_refusal(text):
    with suppress(ValueError):
        assert all(name in text for name in parse(text).names)
        SCOPE.observed(text)


def written(inner):
    operators = st.sampled_from(["+", "-", "*", "/", "<", ">=", "==", "!="])
    return st.one_of(
        st.builds("({} {} {})".format, inner, operators, inner),
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{}({})".format, st.sampled_from(["-", "abs", "floor", "round"]), inner),
        st.builds("(not {})".format, inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds("if({}, {}, {})".format, inner, inner, inner),
    )


def by_hand(tree, values):
    if not isinstance(tree, tuple):
        return values.get(tree, tree)
    operands = [by_hand(own, values) for own in tree[1:]]
    forms = {"if": "pick(*own)", "not": "not own[0]", "negate": "-own[0]"}
    form = forms.get(tree[0]) or (f"{tree[0]}(*own)" if tree[0].isalpha() else f"own[0] {tree[0]} own[1]")
    return eval(form, NAMES, {"own": operands})


NAMES = {"floor": math.floor, "pick": lambda condition, a, b: a if condition else b}


@settings(max_examples=300)
@given(st.recursive(st.sampled_from(["x", "y", "0", "1", "2.5"]), written, max_leaves=12))
def test_precedence_is_pythons(text):
    values = {"x": 1.5, "y": -2.0}
    with suppress(ZeroDivisionError):
        assert by_hand(parse(text).tree, values) == eval(text.replace("if(", "pick("), NAMES, values)


def test_conditions_chain_and_words_may_still_be_constants():
    assert parse("not 0 < x <= 1 or y and 2").tree == (
        ("or", ("not", ("and", ("<", 0.0, "x"), ("<=", "x", 1.0))), ("and", "y", 2.0))
    )
    assert parse("or * sin + sin(mean)").names == ("mean", "or", "sin")
    assert parse("H['pond #1, (old']").tree == ("at", "H", Label("pond #1, (old"))
