"""The operations that look beyond a cell: derivatives, and means over a neighbourhood.

All are linear and commute, so a chain of them multiplies each wave by a number.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from tcaart.numerics.expressions import tree as trees
from tcaart.numerics.expressions.tree import Tree

SLOPES = ("dx", "dy", "dz")
DERIVATIVES = ("laplacian", *SLOPES)
MEANS = ("ball", "ring")
OPERATORS = (*DERIVATIVES, *MEANS)
"""Those in trees. `bilaplacian` is read as two Laplacians."""


class Operator(NamedTuple):
    name: str
    radius: float = 0.0


Chain = tuple[Operator, ...]


class Term(NamedTuple):
    """A factor times a chain of operators on one species."""

    factor: float
    chain: Chain
    species: str


def is_operator(tree: Tree) -> bool:
    return isinstance(tree, tuple) and tree[0] in OPERATORS


def is_local(tree: Tree) -> bool:
    return not any(map(is_operator, trees.parts(tree)))


def operator_of(tree: Tree, values: Mapping[str, Any]) -> Operator:
    return Operator(tree[0], *(float(trees.evaluate(radius, values)) for radius in tree[2:]))


def nesting(tree: Tree) -> int:
    """The most operators that lie within one another."""
    if not isinstance(tree, tuple):
        return 0
    return is_operator(tree) + max(map(nesting, tree[1:]))


def uniform(tree: Tree) -> Tree:
    """What is left where all is the same everywhere."""

    def rule(part: Tree) -> Tree:
        return part if not is_operator(part) else part[1] if part[0] in MEANS else 0.0

    return trees.rewritten(tree, rule)


def has_factor(tree: Tree, name: str) -> bool:
    """Whether it is 0 wherever all operators of this name give 0."""
    match tree:
        case ("*", left, right):
            return has_factor(left, name) or has_factor(right, name)
        case ("+" | "-", left, right):
            return has_factor(left, name) and has_factor(right, name)
    return isinstance(tree, tuple) and tree[0] == name


def with_fluxes(
    tree: Tree, rule: Callable[[Tree], Tree], is_even_along: Callable[[Tree, str], bool]
) -> Tree:
    """With the rule applied to each term that is the slope of a flux.

    Such a term may have factors, if they are the same all along the slope's axis.
    """

    def walk(part: Tree, slopes: Collection[str]) -> Tree:
        def beside(factor: Tree) -> list[str]:
            return [slope for slope in slopes if is_even_along(factor, slope)]

        match part:
            case ("+" | "-" as name, left, right):
                return name, walk(left, slopes), walk(right, slopes)
            case ("*", left, right):
                return "*", walk(left, beside(right)), walk(right, beside(left))
            case ("/", left, right):
                return "/", walk(left, beside(right)), right
            case (name, _) if name in slopes:
                return rule(part)
        return part

    return walk(tree, SLOPES)


def linearised(tree: Tree, species: Collection[str], values: Mapping[str, Any]) -> list[Term]:
    """What the tree does to small waves about the uniform state in `values`."""
    inner: dict[Tree, str] = {}

    def hidden(part: Tree) -> Tree:
        if is_operator(part):
            return inner.setdefault(part, f"#{len(inner)}")
        return (part[0], *map(hidden, part[1:])) if isinstance(part, tuple) else part

    outer = hidden(tree)
    known = {**values, **{name: trees.evaluate(uniform(t), values) for t, name in inner.items()}}
    terms = [Term(trees.slope(outer, name, known), (), name) for name in species]
    for part, name in inner.items():
        slope, operator = trees.slope(outer, name, known), operator_of(part, values)
        terms += [
            Term(slope * term.factor, (operator, *term.chain), term.species)
            for term in linearised(part[1], species, values)
        ]
    return [term for term in terms if term.factor]


def separated(
    tree: Tree,
    rest_state: Mapping[str, Tree],
    constants: Mapping[str, float],
    wanted: Callable[[Chain], bool] | None = None,
) -> tuple[list[Term], Tree]:
    """The linear terms with operators and constant factors, and the tree that is left.

    The terms act on each species' offset from `rest_state`. They are those whose chain is
    `wanted`, however deep they lie; or else only the Laplacians of bare species.
    """
    terms: list[Term] = []

    def is_constant(part: Tree) -> bool:
        return trees.names(part) <= constants.keys() and is_local(part)

    def rest(part: Tree, factor: Any, chain: Chain) -> Tree:
        """None if nothing is left."""
        if isinstance(part, str) and part in rest_state and chain and (not wanted or wanted(chain)):
            terms.append(Term(float(factor), chain, part))
            return rest_state[part] if all(link.name in MEANS for link in chain) else None
        if not isinstance(part, tuple) or (not chain and is_local(part)):
            return part
        name, left, right = (*part, None)[:3]
        if is_operator(part) and (wanted or (name == "laplacian" and isinstance(left, str))):
            left = rest(left, factor, (*chain, operator_of(part, constants)))
            return None if left is None else (name, left, *part[2:])
        if name in ("+", "-"):
            left = rest(left, factor, chain)
            right = rest(right, -factor if name == "-" else factor, chain)
            if right is None or (left is None and name == "+"):
                return left if right is None else right
            return name, 0.0 if left is None else left, right
        if name == "*" and is_constant(left):
            left, right = right, left
        if name in ("*", "/") and is_constant(right):
            scaled = trees.evaluate((name, float(factor), right), constants)
            return None if (left := rest(left, scaled, chain)) is None else (name, left, right)
        return part

    left = rest(tree, 1.0, ())
    return terms, 0.0 if left is None else left
