"""Expressions as people type them, and at their limits."""

import math
import re

import pytest
from llvmlite import ir

from tcaart.machine.errors import InputError
from tcaart.numerics.expressions import compiling
from tcaart.numerics.expressions.parsing import parse
from tcaart.numerics.expressions.tree import evaluate, names, nonlinear_names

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
    vector = ir.VectorType(ir.FloatType(), 4)
    function = ir.Function(ir.Module(), ir.FunctionType(vector, [vector]), "f")
    builder = ir.IRBuilder(function.append_basic_block())
    assert compiling._emit(builder, tree, {"u": function.args[0]}).type == vector
    with pytest.raises(InputError, match="limit is 100 levels"):
        parse(before * (levels + 1) + "u" + after * (levels + 1), KNOWN)


@pytest.mark.parametrize(
    "text", ["(" * 999, "-" * 999, "u^" * 499, "-abs(" * 199, "(" * 9 + "u" + ("+u" * 50 + ")") * 9]
)
def test_no_depth_exhausts_the_stack(text):
    with pytest.raises(InputError, match="too deep"):
        parse(text, KNOWN)
