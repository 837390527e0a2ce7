"""Expressions as trees, their values, and their derivatives."""

from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np

Tree = Any
"""A number, a name or another leaf; or a tuple of an operation's name and its operands."""

COMPARISONS: dict[str, np.ufunc] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
"""Each gives 1 where it holds, and 0 elsewhere."""

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "clamp": lambda value, low, high: np.minimum(np.maximum(value, low), high),
    "cos": np.cos,
    "cosh": np.cosh,
    "exp": np.exp,
    "floor": np.floor,
    "log": np.log,
    "max": np.maximum,
    "min": np.minimum,
    "mod": lambda value, period: value - period * np.floor(np.divide(value, period)),
    "pow": np.power,
    "sign": np.sign,
    "sin": np.sin,
    "sinh": np.sinh,
    "sqrt": np.sqrt,
    "tan": np.tan,
    "tanh": np.tanh,
    "where": lambda test, then, other: np.add(np.where(test != 0, then, other), 0.0),
}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
JUMPS = (*COMPARISONS, "floor", "mod", "sign")
_POINTWISE = FUNCTIONS | COMPARISONS | _ARITHMETIC


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    """The value, for numbers or arrays. What has none comes out as NaN or infinity."""
    with np.errstate(all="ignore"):
        return _value(tree, values)


def _value(tree: Tree, values: Mapping[str, Any]) -> Any:
    if isinstance(tree, tuple):
        return applied(tree[0], [_value(operand, values) for operand in tree[1:]])
    return values[tree] if isinstance(tree, str) else tree


def applied(operation: str, operands: list[Any]) -> Any:
    value = _POINTWISE[operation](*operands)
    return value * 1.0 if operation in COMPARISONS else value


def parts(tree: Tree) -> Iterator[Tree]:
    """The tree, and every tree within it."""
    waiting = [tree]
    while waiting:
        yield (part := waiting.pop())
        waiting += part[:0:-1] if isinstance(part, tuple) else ()


def rewritten(tree: Tree, rule: Callable[[Tree], Tree]) -> Tree:
    """With the rule applied to every part, from the leaves up."""
    if isinstance(tree, tuple):
        tree = (tree[0], *[rewritten(operand, rule) for operand in tree[1:]])
    return rule(tree)


def substituted(tree: Tree, leaves: Mapping[Any, Tree]) -> Tree:
    return rewritten(tree, lambda part: part if isinstance(part, tuple) else leaves.get(part, part))


def summed(terms: list[Tree]) -> Tree:
    return reduce(lambda total, term: ("+", total, term), terms) if terms else 0.0


def operations(tree: Tree) -> set[str]:
    return {part[0] for part in parts(tree) if isinstance(part, tuple)}


def height(tree: Tree) -> int:
    """The most operations that lie between a number or a name and the result."""
    return 1 + max(map(height, tree[1:])) if isinstance(tree, tuple) else 0


def names(tree: Tree) -> set[str]:
    return {part for part in parts(tree) if isinstance(part, str)}


def is_linear(tree: Tree, variables: set[str]) -> bool:
    if not isinstance(tree, tuple) or not names(tree) & variables:
        return True
    varying = [bool(names(operand) & variables) for operand in tree[1:]]
    scaled = (tree[0] == "*" and not all(varying)) or (tree[0] == "/" and not varying[1])
    return (scaled or tree[0] in "+-") and all(is_linear(t, variables) for t in tree[1:])


def nonlinear_names(tree: Tree, variables: set[str]) -> set[str]:
    """The variables that stand in a term which is not linear."""
    if is_linear(tree, variables):
        return set()
    assert isinstance(tree, tuple)
    if tree[0] in "+-":
        return set().union(*(nonlinear_names(term, variables) for term in tree[1:]))
    return names(tree) & variables


def slope(tree: Tree, name: str, values: Mapping[str, Any]) -> float:
    """The derivative by one name, from central differences of the fourth order. A jump has none."""
    if name not in names(tree):
        return 0.0
    if not operations(tree).isdisjoint(JUMPS):
        tree = rewritten(tree, lambda part: _frozen(part, values))
    at = values[name]
    step = 1e-4 * max(abs(at), 1e-2)
    near = evaluate(tree, {**values, name: at + step * np.array([-2, -1, 1, 2])}) + np.zeros(4)
    with np.errstate(invalid="ignore"):
        if np.isnan(near[:2]).any():  # It is defined on one side only, as a root is at 0.
            return float((near[3] - near[2]) / step)
        return float((8 * (near[2] - near[1]) - (near[3] - near[0])) / (12 * step))


def _frozen(tree: Tree, values: Mapping[str, Any]) -> Tree:
    """As if it stayed on this side of its jump."""
    if not (isinstance(tree, tuple) and tree[0] in JUMPS):
        return tree
    if tree[0] == "mod":
        return "-", tree[1], ("*", tree[2], evaluate(("floor", ("/", *tree[1:])), values))
    return evaluate(tree, values)
