"""The growth of a form, whose earlier states take their scale, place and colours from its last."""

import dataclasses
from typing import TYPE_CHECKING, cast

import numpy as np

from tcaart.bodies.body import Body, BodyPart, MeshBody, Solid
from tcaart.bodies.shaping import as_drawn
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array
from tcaart.simulation.volume import LAST_AGE, Volume

if TYPE_CHECKING:
    from tcaart.spaces.sheet import Sheet

_TAIL = 0.2  # of a step: the time that each takes, once only a few twigs still grow
_YOUNGEST = 0.3  # of the run: until then, the growing edge has not reached the palette's end


def steps_shown(final: Volume, count: int, stills: bool) -> list[int]:
    """Evenly spaced, from the start itself, or in a strip from a little after it."""
    last = _busy_steps(final)
    length = last + _TAIL * (final.steps - last)
    times = np.linspace(length, 0, count, endpoint=not stills)
    steps = np.interp(times, (0, last, length), (0, last, final.steps))
    return sorted({final.steps, *np.rint(steps[1:]).astype(int).tolist()})


def _busy_steps(final: Volume) -> float:
    return final.steps if final.recipe.model.grows_sheet else min(final.last_age(), final.steps)


def like_final(volume: Volume, final: Volume) -> Volume:
    """Its growing edge has the last colour, and a size in `[form]` is the finished piece's."""
    share = np.clip(volume.steps / max(_busy_steps(final), 1), _YOUNGEST, 1)
    aged = {LAST_AGE: float(share * final.last_age())}
    volume = dataclasses.replace(volume, derived={**volume.derived, **aged})
    if not final.recipe.model.grows_sheet:
        return _as_high_as_grown(volume, final)
    if (drawn := as_drawn(final)) is final:
        return volume
    factors = drawn.surface.size / final.surface.size
    sheet = cast("Sheet", volume.space).scaled(factors, drawn.surface.skin)
    return dataclasses.replace(volume, space=sheet)


def _as_high_as_grown(volume: Volume, final: Volume) -> Volume:
    form = final.recipe.form
    if not form.height or final.field.ndim < 3:
        return volume
    own, last = (np.count_nonzero((v.field > form.level).any(axis=(0, 1))) for v in (volume, final))
    height = max((form.height + (form.foot or 0)) * own / last - (form.foot or 0), 1e-3)
    lower = form.model_copy(update={"height": height})
    return dataclasses.replace(volume, recipe=volume.recipe.model_copy(update={"form": lower}))


def box_of(solid: Solid, volume: Volume) -> tuple[Array, Array]:
    """The corner and the sides of its box, in coordinates that stay the same as it grows."""
    corner, sides = np.zeros(3), np.ones(3)
    if grid := solid.sample_grid:
        corner = grid.corner + cast("Sheet", as_drawn(volume).space).corner
        sides = grid.sides
    low, high = solid.window or (0, 1)
    return corner + low * sides, (high - low) * sides


def in_place(body: Body, volume: Volume, final: Volume) -> Body:
    """For a series of meshes. A sheet's would else begin at the corner of its own box."""
    if not (isinstance(body, MeshBody) and final.recipe.model.grows_sheet):
        return body
    own, last = (cast("Sheet", as_drawn(each).space).corner for each in (volume, final))
    shift = ((own - last) * (1, 1, 0)).astype(np.float32)

    def moved(part: BodyPart) -> BodyPart:
        mesh = TriangleMesh(part.mesh.vertices + shift, part.mesh.faces)
        return dataclasses.replace(part, mesh=mesh)

    parts, materials = tuple(map(moved, body.parts)), tuple(map(moved, body.materials))
    outside, origin = moved(body.outside), body.origin + shift
    return dataclasses.replace(
        body, parts=parts, outside=outside, origin=origin, materials=materials
    )
