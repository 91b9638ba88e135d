from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metasweep.formulas.parsing import parse


def test_a_caret_is_a_power_with_its_precedence_and_lambda_is_a_name():
    assert parse("lambda + 2 * n^b").tree == ("+", "lambda", ("*", 2.0, ("pow", "n", "b")))
    assert parse("ln(n)").tree == ("log", "n")
    assert parse("λ × n − 1e-3").constants == ("λ",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('true')", "may use only"),
        ("n.real", "may use only"),
        ("[n][0]", "may use only"),
        ("sin(n)", "unknown function 'sin'"),
        ("r(1 - n)", r"write r \* "),
        ("2n", "cannot read"),
        ("n * 4,8", "decimal point"),
        ("exp(n, 2)", "takes 1 argument"),
        ("n * 1e999", "too large"),
        ("n * 2j", "may use only"),
        ("n # more", "'#'"),
        ("n" + " + n" * 300, "1,000 characters"),
        ("-" * 900 + "n", "deep"),
        ("(" * 400 + "n" + ")" * 400, "cannot read"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)


@settings(max_examples=600)
@given(
    st.text() | st.lists(st.sampled_from([*"n()+-*/^,._'0 ", "exp", "min", "1e3", "lambda", "_0", "if"])).map("".join)
)
def test_any_text_is_a_formula_or_a_refusal(text):
    with suppress(ValueError):
        formula = parse(text)
        assert all(name in text for name in formula.names)
