"""The recipe: a frozen value that says everything about a piece."""

from typing import Any

from pydantic import SerializeAsAny, field_validator

from tcaart.recipe.form import USUAL_SIZE, Form
from tcaart.recipe.grid import GridSection
from tcaart.recipe.models.base import Model
from tcaart.recipe.picture import Picture
from tcaart.recipe.run import Run
from tcaart.recipe.section import Section, key
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import Start
from tcaart.runtime.errors import InputError

FORMAT = 1
MOST_PIXELS = 16384
INCH = 25.4  # mm


def longer_side(grid: GridSection, form: Form) -> float:
    """Of a planar pattern on paper, in millimetres."""
    if isinstance(form.size, tuple):
        return max(form.size[:2])
    width, height = (cells * tiles for cells, tiles in zip(grid.shape, form.repeats, strict=False))
    return form.height * max(width / height, 1) if form.height else form.size or USUAL_SIZE


def _check_halftone(model: Model, grid: GridSection) -> None:
    if model.family != "young" or not getattr(model, "fill", None) or len(grid.shape) != 2:
        raise InputError(
            "grid.halftone needs the model young, with a model.fill, on a plane. Start from the "
            "preset halftone, or remove it."
        )
    unfit = {f"grid.{name}": getattr(grid, name) for name in ("domain", "pins", "symmetry")}
    unfit["model.angle"] = any(getattr(model, "angles", ()))
    unfit |= {f"a map of model.{name}": name in model.maps for name in ("ri", "ro")}
    for name, found in unfit.items():
        if found:
            raise InputError(f"A halftone cannot take {name}. Remove it, or grid.halftone.")
    if grid.periodic:
        raise InputError("A halftone ends at its frame. Set grid.boundary = zero-flux.")


class Recipe(Section):
    """Made by `tcaart.load`. A key whose default is None is filled in by the model, or derived."""

    format: int = key(FORMAT, "the version of the recipe format", ge=1)
    title: str = key("", "the piece's name")
    about: str = key("", "what it shows, its source, and what to try changing")
    tags: tuple[str, ...] = key((), "words to find it by in a gallery", max_length=50)
    model: SerializeAsAny[Model]
    grid: GridSection
    """Under a skin it is one cell, and is not written."""

    skin: Skin | None = None
    start: SerializeAsAny[Start]
    run: Run
    form: Form
    picture: Picture

    @property
    def space(self) -> GridSection | Skin:
        """The section that says where the pattern grows."""
        return self.skin or self.grid

    @property
    def axes(self) -> int:
        """3 for a box or a curved skin, 2 for a plane or a flat skin, and 1 for a ring."""
        return len(self.grid.shape) if self.skin is None else 2 if self.skin.is_flat else 3

    @property
    def finish(self) -> str | None:
        """What a skin becomes. A flat one is a planar pattern, until it is given a finish."""
        return self.form.finish or ("lace" if self.skin and self.axes == 3 else None)

    @property
    def is_object(self) -> bool:
        """Whether the piece is an object, and not just a flat picture."""
        return self.axes == 3 or bool(self.form.panel or self.form.finish)

    @property
    def is_turnable(self) -> bool:
        """Whether its picture is a camera's view of an object, and not flat or a slice."""
        return self.is_object and not self.picture.is_sliced

    def with_run(self, **values: Any) -> "Recipe":
        """A copy with these keys of `[run]`, which are taken unchecked."""
        return self.model_copy(update={"run": self.run.model_copy(update=values)})

    def until(self, steps: int) -> "Recipe":
        """Without the changes that come after so many steps have been taken."""
        past = tuple(change for change in self.run.changes or () if change.step < steps)
        return self.with_run(changes=past or None)

    def checked(self) -> "Recipe":
        """Refuse sections that do not fit together. A plane's dpi is kept as its size in pixels."""
        grid, form, picture = self.grid, self.form, self.picture
        if grid.halftone:
            _check_halftone(self.model, grid)
        if not picture.dpi or len(grid.shape) != 2 or form.panel:
            return self
        if isinstance(picture.size, int) and picture.size != Picture.model_fields["size"].default:
            raise InputError("picture.size and picture.dpi both give the pixels. Remove one.")
        length = longer_side(grid, form)
        pixels = round(length / INCH * picture.dpi)
        if not 8 <= pixels <= MOST_PIXELS:
            raise InputError(
                f"{length:g} mm at picture.dpi = {picture.dpi:g} is {pixels:,} pixels, and a side "
                f"has 8 to {MOST_PIXELS:,}. Change picture.dpi or form.size."
            )
        sized = picture.model_copy(update={"size": picture.within(pixels), "dpi": None})
        return self.model_copy(update={"picture": sized})

    @field_validator("tags", mode="before")
    @classmethod
    def _listed(cls, tags: Any) -> Any:
        return [tag.strip() for tag in tags.split(",")] if isinstance(tags, str) else tags
