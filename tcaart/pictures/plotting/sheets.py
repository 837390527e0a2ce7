"""What there is to plot: a plane, a flat skin or a slice, as regions of ink on a sheet."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tcaart.bodies.shaping import as_drawn, solid_of
from tcaart.geometry.outlines import shapes_above
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats
from tcaart.pictures import colours, flat
from tcaart.pictures.slices import Slicer
from tcaart.pictures.species_colours import SpeciesColours
from tcaart.recipe.form import Form
from tcaart.recipe.recipe import Recipe, longer_side
from tcaart.recipe.styles import style_of
from tcaart.runtime.errors import warn
from tcaart.simulation.volume import Volume

_LEAVE_IT_FLAT = {
    "size", "height", "part", "finish", "thickness", "level", "fill", "smooth", "depth", "tiles",
    "base", "process", "material",
}  # fmt: skip
"""The keys of `[form]` that need no solid."""


class Ink(NamedTuple):
    distance: Floats
    """Above 0 where there is ink. The axes are x and y, and the outer samples lie on the edges."""

    colours: tuple[str, ...]
    tint: Floats | SpeciesColours | None = None
    """With several colours, where along them each sample lies, from 0 to 1."""


@dataclass(frozen=True, eq=False)
class Sheet:
    size: tuple[float, float]
    """In millimetres."""

    inks: list[Ink]
    paper: str | None

    page: Array
    """The top left and bottom right corners of what is written, in millimetres from its own."""


def needs_solid(recipe: Recipe) -> bool:
    """A plane that is plotted just as it grew needs none, which spares a fine one's memory."""
    form = recipe.form
    shaped = any(form.is_set(name) for name in Form.declared() if name not in _LEAVE_IT_FLAT)
    is_plain = recipe.axes == 2 and form.part in ("live", "dead", "both") and not shaped
    is_plain &= not isinstance(form.size, tuple) and recipe.finish not in ("lace", "plain")
    return not (is_plain and (recipe.picture.plot or recipe.space.halftone))


def sheet_of(volume: Volume) -> Sheet:
    recipe, style = volume.recipe, style_of(volume.recipe)
    paper, second = None if style.transparent else flat.background_of(volume), None
    if recipe.axes == 2 and recipe.finish not in (None, "lace", "plain"):
        volume = volume.restyled({"form.finish": None})
        if recipe.finish and recipe.form.two_materials and recipe.picture.plot:
            second = as_drawn(_other_side(volume), framed=False)
    elif recipe.form.part == "both" and not needs_solid(recipe):
        second = as_drawn(_other_side(volume), framed=False)
    volume = as_drawn(volume, framed=False)
    size, distance, tint, rest, page = _parts_of(volume)
    if second:
        rest = _parts_of(second)[1]
    # As in the picture, a pattern that nothing runs along has the palette's middle colour.
    pens = tint.colour_map.pens if isinstance(tint, SpeciesColours) else style.surface
    inks = [Ink(distance, (_middle(pens),) if tint is None else pens, tint)]
    if rest is not None:
        inks.append(Ink(rest, (_middle(style.cut),)))
    return Sheet(size, inks, paper, page)


_Parts = tuple[tuple[float, float], Floats, Floats | SpeciesColours | None, Floats | None, Array]
"""The size, the signed distance, the tint, that distance for a second material, and the page."""


def _parts_of(volume: Volume) -> _Parts:
    if needs_solid(volume.recipe):
        return _of_solid(volume)
    grid, form = volume.recipe.grid, volume.recipe.form
    cells = np.multiply(grid.shape, form.repeats[:2])
    width, height = cells * longer_side(grid, form) / cells.max()
    at = [np.arange(2 * count + 1) / 2 - 0.5 for count in cells]
    distance = filters.resampled(flat.distance_in(volume), at, grid.periodic)
    tint = flat.tint_of(volume)
    if isinstance(tint, SpeciesColours):
        tint = tint.carried(lambda values: filters.resampled(values, at, grid.periodic))
    elif tint is not None:
        # At the sheet's edge, the palette's last colour must not run on into its first.
        inside = [places.clip(0, count - 1) for places, count in zip(at, cells, strict=True)]
        tint = filters.resampled(tint, inside, grid.periodic, order=1)
    return (width, height), distance, tint, None, np.array([(0, 0), (width, height)])


def _of_solid(volume: Volume) -> _Parts:
    """A slice; or, of a plate, the outline that is seen from above."""
    recipe, form = volume.recipe, volume.recipe.form
    if volume.field.ndim == 2:  # Its outlines are those of a pierced panel.
        # What stands on a base is no crumb.
        has_base = form.panel != "pierced" or form.base
        pieces = "all" if has_base and form.pieces == "auto" else form.pieces
        panel = {"panel": "pierced", "base": None, "pieces": pieces}
        volume = volume.restyled({"form": panel, "picture.axis": "z"})
    elif recipe.axes == 2:
        volume = volume.restyled({"form.base": None})
    solid = solid_of(volume)
    if crumbs := solid.repairs.get("crumbs_dropped"):
        warn(
            f"{crumbs:,} loose {'crumb was' if crumbs == 1 else 'crumbs were'} removed. "
            "form.pieces = all keeps every piece."
        )
    slicer, share = Slicer(solid, volume), recipe.picture.slice
    is_plate = recipe.axes == 2 and share is None and slicer.axis == 2
    share = 0.5 if share is None else share

    def section(distance: Floats) -> Floats:
        return distance.max(axis=2) if is_plate else slicer.across(distance, share)

    first, whole = slicer.distance, solid.signed_distance()
    if solid.parts:
        from tcaart.bodies.exact_parts import with_true_surfaces

        first, whole = (with_true_surfaces(each, solid) for each in (first, whole))
    rest = section(np.minimum(whole, -solid.pattern)) if solid.two_tone else None
    page = np.array([(0, 0), slicer.size])
    if solid.sample_grid or any(part.is_added for part in solid.parts):
        page = _round_object(whole.max(axis=slicer.axis), slicer.size)
    return (slicer.size[0], slicer.size[1]), section(first), slicer.tint_at(share), rest, page


def _round_object(outline: Floats, size: Array) -> Array:
    """The page of an object whose samples reach past it."""
    points = np.concatenate([shape[0] for shape in shapes_above(0, z=outline.T[::-1])])
    return np.array([points.min(axis=0), points.max(axis=0)]) * size / np.subtract(outline.shape, 1)


def _other_side(volume: Volume) -> Volume:
    form = volume.recipe.form
    swapped = {"part": "live" if form.part == "dead" else "dead", "rim": None}
    form = form.model_copy(update=swapped | {"fill": form.fill and 1 - form.fill})
    return dataclasses.replace(volume, recipe=volume.recipe.model_copy(update={"form": form}))


def _middle(palette: tuple[str, ...]) -> str:
    ramp: Array = colours.ramp(palette)
    return colours.written(ramp[len(ramp) // 2])
