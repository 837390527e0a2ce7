"""Expressions as trees, their values, and their derivatives."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Tree = float | str | tuple[Any, ...]
"""A number, a name, or an operation's name followed by its operands."""

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs,
    "atan2": np.arctan2,
    "cos": np.cos,
    "exp": np.exp,
    "log": np.log,
    "max": np.maximum,
    "min": np.minimum,
    "pow": np.power,
    "sin": np.sin,
    "sqrt": np.sqrt,
    "tan": np.tan,
    "tanh": np.tanh,
}


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    """The value, for numbers or arrays. What has none comes out as NaN or infinity."""
    if isinstance(tree, tuple):
        operands = [evaluate(operand, values) for operand in tree[1:]]
        with np.errstate(all="ignore"):
            return (OPERATORS.get(tree[0]) or FUNCTIONS[tree[0]])(*operands)
    return values[tree] if isinstance(tree, str) else tree


def height(tree: Tree) -> int:
    """The most operations that lie between a number or a name and the result."""
    return 1 + max(map(height, tree[1:])) if isinstance(tree, tuple) else 0


def names(tree: Tree) -> set[str]:
    if isinstance(tree, tuple):
        return set().union(*map(names, tree[1:]))
    return {tree} if isinstance(tree, str) else set()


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
    """The derivative by one name, from central differences of the fourth order."""
    at = values[name]
    step = 1e-4 * max(abs(at), 1e-2)
    near = evaluate(tree, {**values, name: at + step * np.array([-2, -1, 1, 2])}) + np.zeros(4)
    with np.errstate(invalid="ignore"):
        if np.isnan(near[:2]).any():  # It is defined on one side only, as a root is at 0.
            return float((near[3] - near[2]) / step)
        return float((8 * (near[2] - near[1]) - (near[3] - near[0])) / (12 * step))
