"""`picture.colour_by` as species, or expressions in them."""

from typing import TYPE_CHECKING

from tcaart.recipe.picture import COLOUR_WORDS
from tcaart.runtime.errors import InputError, nearest, suggest

if TYPE_CHECKING:
    from tcaart.numerics.expressions.tree import Tree
    from tcaart.recipe.models.base import Model
    from tcaart.recipe.recipe import Recipe

ColourBy = str | tuple[str, ...]


def expressions_in(colour_by: ColourBy | None) -> tuple[str, ...]:
    """None for a word, even if a species has that name."""
    if isinstance(colour_by, tuple):
        return colour_by
    return () if colour_by is None or colour_by in COLOUR_WORDS else (colour_by,)


def fills(colour_by: ColourBy | None) -> bool:
    """Whether it has a value in the void too, and so fills a flat picture."""
    return colour_by in ("concentration", "scale") or bool(expressions_in(colour_by))


def trees_of(texts: tuple[str, ...], model: "Model") -> "list[Tree]":
    from tcaart.numerics.expressions.parsing import parse

    known = (*model.species, *model.parameters())
    return [parse(text, known, _where(texts, index)) for index, text in enumerate(texts)]


def is_angle(texts: tuple[str, ...], model: "Model") -> bool:
    """Whether it is one value that runs from −π round to π."""
    tree = trees_of(texts, model)[0] if len(texts) == 1 else None
    return isinstance(tree, tuple) and tree[0] == "atan2"


def check(recipe: "Recipe") -> None:
    model, texts = recipe.model, expressions_in(recipe.picture.colour_by)
    if not texts:
        return
    from tcaart.numerics.expressions.tree import names

    if not model.species:
        fix = suggest(texts[0], COLOUR_WORDS)
        raise InputError(
            f"picture.colour_by cannot be {', '.join(texts)!r}: the model {model.name} has no "
            f"species. {fix}"
        )
    word, choices = texts[0], [*COLOUR_WORDS, *model.species]
    is_misspelt = len(texts) == 1 and word.isidentifier() and nearest(word, COLOUR_WORDS)
    if is_misspelt and word not in (*model.species, *model.parameters()):
        raise InputError(f"picture.colour_by cannot be {word!r}. {suggest(word, choices)}")
    for index, tree in enumerate(trees_of(texts, model)):
        if not names(tree) & set(model.species):
            raise InputError(
                f"There is no species in {_where(texts, index)}, so it would be one colour. "
                f"Use {' or '.join(model.species)}."
            )
        if varying := names(tree) & model.maps.keys():
            raise InputError(
                f"picture.colour_by cannot use {min(varying)}, which varies in space. "
                "Write a number in its place."
            )
    if recipe.axes == 1:
        raise InputError(
            "A ring's picture shows its field through time, and cannot show a species. "
            "Remove picture.colour_by."
        )


def _where(texts: tuple[str, ...], index: int) -> str:
    return f"item {index + 1} of " * (len(texts) > 1) + "picture.colour_by"
