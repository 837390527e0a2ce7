"""Expressions as people type them, and at their limits."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcaart.numerics.expressions import compiling
from tcaart.numerics.expressions.operators import uniform
from tcaart.numerics.expressions.parsing import Spatial, parse
from tcaart.numerics.expressions.tree import (
    FUNCTIONS,
    evaluate,
    names,
    nonlinear_names,
    substituted,
)
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError

KNOWN = ("u", "v", "a", "b", "Du", "D", "gamma")


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("a + u²/v", "a + u^2/v"),
        ("-u³*v¹⁰", "-u^3*v^10"),
        ("(u+v)⁻¹ + 10⁻³", "(u+v)^-1 + 10^-3"),
        ("sin(u)² + 2^u²", "sin(u)^2 + 2^(u^2)"),
        ("u ÷ v ⋅ a – b", "u / v * a - b"),
        ("2×π×u", "2*pi*u"),
        ("√u + √(u²+v²) * √2/2", "sqrt(u) + sqrt(u^2+v^2) * sqrt(2)/2"),
        ("½*u", "0.5*u"),
    ],
)
def test_typed_maths(typed, plain):
    assert parse(typed, KNOWN) == parse(plain, KNOWN)


def test_a_parameter_may_be_named_pi():
    assert parse("π", ("π",)) == "π"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a + u²/v - bu", "character 12: bu is unknown. Did you mean b*u?"),
        ("uvv", "Did you mean u*v*v?"),
        ("gammaDu", "Did you mean gamma*Du?"),
        ("πu", "Did you mean π*u?"),
        ("a/bu", "Did you mean (b*u)?"),
        ("gama", "Did you mean gamma?"),
        ("du", "Did you mean Du?"),
        ("√u²", "inside the √ or outside"),
        ("√u^2", "inside the √ or outside"),
        ("sin²(u)", "sin(...)^2"),
        ("u²^3", "expected an operator"),
        ("1/2π", "expected an operator"),
        ("1½", "expected an operator"),
        ("u²v", "expected an operator"),
        ("²", "expected a number"),
        ("u" + "⁹" * 400, "too large"),
    ],
)
def test_what_is_unclear_is_refused(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        parse(text, KNOWN)


@pytest.mark.parametrize(
    ("before", "after", "value"),
    [
        ("(", ")", 1),
        ("abs(", ")", 1),
        ("max(0,", ")", 1),
        ("√(", ")", 1),
        ("u+", "", 101),
        ("u*", "", 1),
        ("u^", "", 1),
        ("-", "", 1),
        ("-(", ")", 1),
        ("-abs(", ")", None),
        ("(u+", ")", 101),
        ("(", "+u)", 101),
        ("(", ")²", 1),
    ],
)
def test_a_hundred_levels_and_no_more(before, after, value):
    levels = 100 if value else 50
    tree = parse(before * levels + "u" + after * levels, KNOWN)
    assert math.isclose(evaluate(tree, {"u": 1.0}), value or -1)
    assert nonlinear_names(tree, {"u"}) <= names(tree) == {"u"}
    scope, cells = compiling.Scope(), memory.aligned_zeros((1,), np.float32)
    row, cells[:] = scope.row(cells), 1
    compiling.Pointwise(scope, {row: substituted(tree, {"u": row})})(0, 1)
    assert cells[0] == (value or -1)
    with pytest.raises(InputError, match="limit is 100 levels"):
        parse(before * (levels + 1) + "u" + after * (levels + 1), KNOWN)


@pytest.mark.parametrize(
    "text", ["(" * 999, "-" * 999, "u^" * 499, "-abs(" * 199, "(" * 9 + "u" + ("+u" * 50 + ")") * 9]
)
def test_no_depth_exhausts_the_stack(text):
    with pytest.raises(InputError, match="too deep"):
        parse(text, KNOWN)


SIGNS = "u v a x 0 1 2.5 1e30 + - * / ^ ( ( ) ) , < <= == != = ² √ ' [ __import__ lambda"
CALLS = [f"{name}(" for name in (*FUNCTIONS, "laplacian", "bilaplacian", "dx", "ball", "ring")]
WORDS = SIGNS.split() + CALLS
FORMS = """({}+{}) ({}-{}) {}*{} -{} ({})^2 ({}<{}) ({}>={}>{}) ({}!={}) abs({}) atan({}) cos({})
    tanh({}) max({},{}) min({},{}) where({},{},{}) clamp({},-1,abs({}))
    sinh(atan({})) cosh(atan({})) sign({}) floor({}) mod({},2)"""
FORMULAS = st.recursive(
    st.sampled_from(["u", "v", "0.3", "2"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS.split()), inner, inner, inner),
    max_leaves=12,
)


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(WORDS), max_size=14).map("".join) | st.text(max_size=12))
def test_any_text_is_a_tree_or_is_refused_with_its_place(text):
    try:
        tree = parse(text, KNOWN, "it", Spatial(("a",)))
    except InputError as error:
        assert 1 <= int(re.match(r"In it, at character (\d+): ", str(error))[1]) <= len(text) + 1
    else:
        assert np.shape(evaluate(uniform(tree), dict.fromkeys(KNOWN, 0.5))) == ()


@settings(max_examples=40)
@given(FORMULAS)
def test_compiled_code_equals_numpy(text):
    scope, cells = compiling.Scope(), memory.aligned_zeros((3, 16), np.float32)
    cells[:2] = np.random.default_rng(0).uniform(-2, 2, (2, 16))
    (u, v, result), tree = map(scope.row, cells), parse(text, KNOWN)
    compiling.Pointwise(scope, {result: substituted(tree, {"u": u, "v": v})})(0, 16)
    plain = evaluate(tree, {"u": cells[0], "v": cells[1]})
    np.testing.assert_allclose(cells[2], plain, rtol=1e-4, atol=1e-5)
