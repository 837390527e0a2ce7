"""From a volume to a solid, as its recipe's `[form]` asks."""

import dataclasses

import numpy as np

from tcaart.machine import progress
from tcaart.machine.errors import PatternError
from tcaart.measures.pattern import Pattern
from tcaart.numerics.arrays import Field, along
from tcaart.recipe.form import Form
from tcaart.simulation.constraints.interior import has_walls
from tcaart.simulation.volume import Volume
from tcaart.solids import fittings, repairs, sampling
from tcaart.solids.layout import Layout, layout_of
from tcaart.solids.solid import Solid, nothing_left

_STRUT = 1.6  # mm wide, unless the walls are thicker
_THINNEST_STRUT = 1.3  # samples of radius


def layout_for(volume: Volume) -> Layout:
    recipe = volume.recipe
    return layout_of(recipe, Pattern.of(volume).wavelength() if recipe.form.wavelength else None)


def as_drawn(volume: Volume) -> Volume:
    """A flat skin with no finish as a planar pattern, and any other volume as it is."""
    if not volume.recipe.skin or volume.recipe.finish:
        return volume
    from tcaart.solids.finishes.planar import as_planar

    return as_planar(volume)


def solid_of(volume: Volume, layout: Layout | None = None) -> Solid:
    if (volume := as_drawn(volume)).recipe.skin:
        return _finished(volume)
    form, layout, planar = volume.recipe.form, layout or layout_for(volume), volume.field.ndim == 2
    progress.report("shaping")
    depths, domain = sampling.sampled(volume, layout)
    depths, envelope = fittings.fitted(depths, form, layout, planar, domain)
    solid = Solid(depths, layout.size, envelope, form.part == "surface", form.part == "both")
    if not (solid.depth() > 0).any():
        raise PatternError("None of the pattern lies within the shape. Try more form.tiles.")
    if solid.open:
        return solid
    stacks = not (planar or form.base)
    return _repaired(solid, form, [form.tileable, form.tileable, form.tileable and stacks])


def _finished(volume: Volume) -> Solid:
    from tcaart.solids.finishes import forming

    progress.report("shaping")
    solid, form, wraps = forming.solid_of(volume), volume.recipe.form, [False] * 3
    if not (solid.depth() > 0).any():
        raise nothing_left(form)
    if not solid.two_tone:  # An inlay's smallest spots are no crumbs.
        pieces = "join" if form.pieces == "auto" else form.pieces
        solid = _repaired(solid, form.model_copy(update={"pieces": pieces}), wraps)
    if volume.recipe.finish == "lace":  # A slim part that stays whole may enclose a pocket.
        solid = repairs.without_cavities(solid, wraps, 0.1 * np.count_nonzero(solid.pattern > 0))
    return forming.fitted(solid, volume)


def domain_in(solid: Solid, volume: Volume) -> Field | None:
    """The depth in the volume's domain at the solid's samples, in cells."""
    if not has_walls(volume.recipe.grid):
        return None
    intervals = tuple(side - 1 for side in solid.pattern.shape)
    layout = dataclasses.replace(layout_for(volume), intervals=intervals)
    if (domain := sampling.domain_of(volume, layout)) is None:
        return None
    domain *= np.float32(layout.cells[0] / intervals[0])
    return np.broadcast_to(np.atleast_3d(domain), solid.pattern.shape)


def _repaired(solid: Solid, form: Form, wraps: list[bool]) -> Solid:
    progress.report("repairing")
    if form.pieces != "all":
        solid = repairs.without_crumbs(solid, wraps, only_largest=form.pieces == "largest")
    if form.pieces == "join" and not solid.two_tone:
        radius = max(_STRUT, 1.2 * (form.min_wall or 0)) / 2 / solid.pitch
        solid = repairs.joined(solid, wraps, max(radius, _THINNEST_STRUT))
    if form.min_wall and not solid.two_tone:
        from tcaart.solids import walls

        solid = walls.thickened(solid, wraps, form.min_wall / solid.pitch)
    if form.pieces != "all" and (form.min_wall or form.pieces == "join"):
        solid = repairs.without_crumbs(solid, wraps, only_largest=False)
    if form.cavities == "fill":
        solid = repairs.without_cavities(solid, wraps)
    elif form.min_wall:  # Thickening can close a crack over a tiny pocket.
        solid = repairs.without_cavities(solid, wraps, (form.min_wall / solid.pitch) ** 3)
    if any(wraps):  # The faces already agree, but for rounding.
        matched = solid.pattern.copy()
        for axis in (axis for axis, wrap in enumerate(wraps) if wrap):
            matched[along(axis, -1)] = matched[along(axis, 0)]
        solid = dataclasses.replace(solid, pattern=matched)
    return solid
