"""The palettes, and `picture.colour_by`: a word, a species, or expressions in the species."""

from typing import TYPE_CHECKING

from tcaart.recipe.models.base import Model
from tcaart.runtime.errors import InputError, nearest, suggest

if TYPE_CHECKING:
    from tcaart.numerics.expressions.tree import Tree

PALETTES = {
    "lagoon": ("#22b3ae", "#12879a", "#125a86"),
    "cobalt": ("#5b8be0", "#2450b4", "#142a78"),
    "celadon": ("#b9dcc8", "#7db8a0", "#3f8573"),
    "terracotta": ("#d4835a", "#b85c38", "#82361f"),
    "patina": ("#3f8f80", "#7d6a3a", "#c58a45", "#e9b873"),
    "gold": ("#f6cf72", "#d9992f", "#8f5512"),
    "reef": ("#ffd9b0", "#ff8a6b", "#e8456b", "#8c1d5a"),
    "polyp": ("#5c1250", "#a82260", "#e84a68", "#ff8a6b", "#ffe6c2"),
    "ember": ("#ffd166", "#f77f2a", "#d62839", "#5a1030"),
    "moss": ("#d6e27a", "#7fb04a", "#2f7a45", "#16402f"),
    "orchid": ("#f7c6e0", "#c86bc4", "#7a3fb0", "#32206e"),
    "aurora": ("#7a2ff0", "#2a7bff", "#19e3d0", "#d8ff7a"),
    "sunset": ("#2e2a72", "#9a3a8c", "#f0605d", "#ffc46b"),
    "bone": ("#f4ecdc", "#d9c7a5", "#9c8260"),
    "dawn": (
        "#0b0d24", "#1c1f52", "#45307c", "#7f3c8c", "#bb4c80", "#e8706a", "#f8a468", "#fcd48e",
        "#fff6dc",
    ),
    "abyss": (
        "#060a1c", "#0d2145", "#11416b", "#146586", "#218b98", "#4ab0a4", "#8ed0b2", "#cfe9cb",
        "#fbfbec",
    ),
    "tide": (
        "#12294f", "#1c5a88", "#4c93b0", "#a3c8cf", "#f5efe2", "#eebf94", "#dc8058", "#ae4238",
        "#611a2b",
    ),
    "wheel": (
        "#1d1b45", "#1e3f73", "#1f6b92", "#3f9aa6", "#8cc4b8", "#dde3c6", "#f8e2ac", "#f3b674",
        "#e58256", "#c35056", "#8d325f", "#4e2358", "#1d1b45",
    ),
    "trio": ("#0c5577", "#e04a38", "#fcd98b"),
}  # fmt: skip
"""Runs of colour, in sRGB. They go from the outside in, from the foot up, or from the start on."""

DIVERGING = ("tide",)
"""Those whose middle stands for 0, in a species or an expression that has both signs."""

COLOUR_WORDS = ("depth", "height", "curvature", "concentration", "scale", "age")

OF_THE_RUN = ("concentration", "scale", "age")
"""The words for values that the model leaves at each place. The rest come from the body."""

ColourBy = str | tuple[str, ...]


def expressions_in(colour_by: ColourBy | None) -> tuple[str, ...]:
    """None for a word, even if a species has that name."""
    if isinstance(colour_by, tuple):
        return colour_by
    return () if colour_by is None or colour_by in COLOUR_WORDS else (colour_by,)


def words_for(has_age: bool) -> list[str]:
    return [word for word in COLOUR_WORDS if has_age or word != "age"]


def fills(colour_by: ColourBy | None) -> bool:
    """Whether it has a value in the void too, and so fills a flat picture."""
    return colour_by in ("concentration", "scale") or bool(expressions_in(colour_by))


def trees_of(texts: tuple[str, ...], model: Model) -> "list[Tree]":
    from tcaart.numerics.expressions.parsing import parse

    known = (*model.species, *model.parameters())
    return [parse(text, known, _where(texts, index)) for index, text in enumerate(texts)]


def is_angle(texts: tuple[str, ...], model: Model) -> bool:
    """Whether it is one value that runs from −π round to π."""
    tree = trees_of(texts, model)[0] if len(texts) == 1 else None
    return isinstance(tree, tuple) and tree[0] == "atan2"


def check(colour_by: ColourBy | None, model: Model, axes: int, has_age: bool) -> None:
    if colour_by == "age" and not has_age:
        raise InputError(
            f"picture.colour_by cannot be age: the model {model.name} grows no form, so no place "
            "is older than another. Use depth or height, or a grown piece as skin.shape."
        )
    if not (texts := expressions_in(colour_by)):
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
        if varying := names(tree) & _varying(model):
            raise InputError(
                f"picture.colour_by cannot use {min(varying)}, which varies in space. "
                "Write a number in its place."
            )
    if axes == 1:
        raise InputError(
            "A ring's picture shows its field through time, and cannot show a species. "
            "Remove picture.colour_by."
        )


def _varying(model: Model) -> set[str]:
    """The parameters that have a map, and those whose default follows one of them."""
    usual = model.parameters()
    moved = model.model_copy(update={name: usual[name] + 1 for name in model.maps.keys() & usual})
    return {name for name, value in moved.parameters().items() if value != usual[name]}


def _where(texts: tuple[str, ...], index: int) -> str:
    return f"item {index + 1} of " * (len(texts) > 1) + "picture.colour_by"
