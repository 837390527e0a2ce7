"""The recipe: a frozen value that says everything about a piece."""

from typing import Annotated, Any

from pydantic import Field, SerializeAsAny

from tcaart.recipe.form import USUAL_SIZE, Form
from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import key
from tcaart.recipe.kinds import TEXT, InnerPiece, Prose, Shorthand
from tcaart.recipe.models.base import Model
from tcaart.recipe.picture import Picture
from tcaart.recipe.run import Run
from tcaart.recipe.section import Section
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import Start

FORMAT = 2
INCH = 25.4  # mm

MAIN_SHAPES = ("skin.shape", "grid.domain", "start.mesh", "form.mesh")
"""The keys of what a pattern grows on, in or from, or fills."""


def longer_side(grid: GridSection, form: Form) -> float:
    """Of a planar pattern on paper, in millimetres."""
    if isinstance(form.size, tuple):
        return max(form.size[:2])
    width, height = (cells * tiles for cells, tiles in zip(grid.shape, form.repeats, strict=False))
    return form.height * max(width / height, 1) if form.height else form.size or USUAL_SIZE


def _tags(tags: Any) -> Any:
    return [tag.strip() for tag in tags.split(",")] if isinstance(tags, str) else tags


class Header(Section):
    """The keys above the first section."""

    format: int = key(FORMAT, "the version of the recipe format", ge=1, le=FORMAT)
    title: Prose = key("", "the piece's name")
    about: Prose = key("", "what it shows, its source, and what to try changing")
    tags: Annotated[tuple[Prose, ...], Field(max_length=50), Shorthand(_tags, TEXT)] = key(
        (), "words to find it by in a gallery"
    )


class Recipe(Header):
    """Made by `tcaart.load`. A key whose default is None is filled in by the model, or derived."""

    model: SerializeAsAny[Model]
    space: GridSection | Skin
    """Where the pattern grows. It is written as `[grid]` or as `[skin]`."""

    start: SerializeAsAny[Start]
    run: Run
    form: Form
    picture: Picture

    @property
    def grid(self) -> GridSection:
        """The space, for code that runs only on grids."""
        if not isinstance(self.space, GridSection):
            raise AttributeError("A recipe with a skin has no grid.")
        return self.space

    @property
    def skin(self) -> Skin | None:
        return self.space if isinstance(self.space, Skin) else None

    @property
    def sections(self) -> dict[str, Section]:
        """By the names that they are written under."""
        names = {"space": "skin" if self.skin else "grid"}
        return {names.get(name, name): value for name, value in self if isinstance(value, Section)}

    @property
    def axes(self) -> int:
        """3 for a box or a curved skin, 2 for a plane or a flat skin, and 1 for a ring."""
        return 3 if self.model.grows_sheet else self.space.axes

    @property
    def finish(self) -> str | None:
        """What a skin becomes. A flat one is a planar pattern, until it is given a finish."""
        if self.form.is_cut:  # It is a plane with holes.
            return None
        usual = "plain" if self.model.grows_sheet else "lace"
        return self.form.finish or (usual if self.skin and self.axes == 3 else None)

    @property
    def is_object(self) -> bool:
        """Whether the piece is an object, and not just a flat picture."""
        return self.axes == 3 or bool(self.form.panel or self.form.finish or self.form.is_cut)

    @property
    def has_age(self) -> bool:
        """Whether it grows a form, or is the skin of one."""
        return self.model.grows_form or bool(self.skin and self.skin.has_age)

    @property
    def main_pieces(self) -> dict[str, InnerPiece]:
        """The pieces among its `MAIN_SHAPES`, by their keys."""
        places = (path.split(".") for path in MAIN_SHAPES)
        values = (getattr(self.sections.get(section), name, None) for section, name in places)
        return {value.path: value for value in values if isinstance(value, InnerPiece)}

    @property
    def seeds_of_pieces(self) -> dict[str, int]:
        """The changes that keep its main pieces as they are, under another `run.seed`."""
        pieces = self.main_pieces.items()
        return {f"{path}.run.seed": piece.recipe.run.seed for path, piece in pieces}

    @property
    def is_turnable(self) -> bool:
        """Whether its picture is a camera's view of an object, and not flat or a slice."""
        return self.is_object and not self.picture.is_sliced

    @property
    def is_faceted(self) -> bool:
        """Whether it keeps the corners of its cells. A skin's finish has none."""
        return self.form.smooth == "none" and not (self.finish or self.form.is_cut)

    def advice(self, filled: bool) -> str:
        """What to change after the pattern died, or filled the box."""
        return self.model.advice(self.space, self.start, filled)

    def with_run(self, **values: Any) -> "Recipe":
        """A copy with these keys of `[run]`, which are taken unchecked."""
        return self.model_copy(update={"run": self.run.model_copy(update=values)})

    def until(self, steps: int) -> "Recipe":
        """Without the changes that come after so many steps have been taken."""
        past = tuple(change for change in self.run.changes or () if change.step < steps)
        return self.with_run(changes=past or None)
