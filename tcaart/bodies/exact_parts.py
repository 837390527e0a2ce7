"""`form.add` and `form.subtract`: exact parts, placed and blended into the samples.

There they stop a little short of their true surfaces. The mesh gets those by a boolean operation.
"""

import dataclasses
from typing import Any

import numpy as np

from tcaart.bodies import boxes, fittings
from tcaart.bodies.body import PlacedPart, Solid
from tcaart.geometry import exact_shapes, manifolds, mesh_files, voxels
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import ExactPart, Form
from tcaart.runtime.errors import InputError, warn
from tcaart.spaces import inner_pieces

_SHORT = 0.2  # samples
_STAMP = 1.3  # mm high, with the half that lies outside

_WIRE, _LETTERS = 1.6, 2.0  # mm thick, unless it is given
_TURNS = {"x": (90, 0, 90), "y": (90, 0, 0), "z": (0, 0, 0)}
_TURNS |= {"-x": (90, 0, 270), "-y": (90, 0, 180), "-z": (0, 180, 0)}
_ANCHORS = {"left": 0, "right": 0, "front": 1, "back": 1, "foot": 2, "top": 2}


def with_parts(solid: Solid, form: Form, bounds: Array) -> Solid:
    """`bounds` are the corners of the object's box, which the anchors lie on."""
    parts = [placed(part, bounds, True) for part in form.add or ()]
    parts += [placed(part, bounds, False) for part in form.subtract or ()]
    return _with_placed(solid, form, parts)


def with_bore(solid: Solid, form: Form, axis: Array, fillet: float) -> Solid:
    """With a ring's bore, whose `axis` is at this x and y."""
    bore = ExactPart(shape="cylinder", size=form.bore, fillet=fillet)
    bounds = np.array([(*axis, 0), (*axis, solid.size[2])])
    return _with_placed(solid, form, [placed(bore, bounds, False)])


def _with_placed(solid: Solid, form: Form, parts: list[PlacedPart]) -> Solid:
    """A bore that it has already is cut last, so that no added part stands in it."""
    new, parts = len(parts), [*parts, *(bore._replace(fillet=0) for bore in solid.parts)]
    if added := [part.mesh.vertices for part in parts if part.is_added]:
        every = np.concatenate(added)
        solid, corner = boxes.widened(solid, every.min(axis=0), every.max(axis=0))
        parts = [
            p._replace(mesh=TriangleMesh(p.mesh.vertices - corner, p.mesh.faces)) for p in parts
        ]
    grids = {name: getattr(solid, name) for name in ("pattern", "envelope", "shape", "kept")}
    if form.overhang and added and solid.kept is None:
        grids["kept"] = np.full_like(solid.pattern, -REACH)
    if form.overhang and solid.shape is None and solid.envelope is None:
        grids["shape"] = np.full_like(solid.pattern, REACH)
    # Thickening keeps within the envelope, and so grows away from a hole and not into it.
    thickens = form.min_wall and (form.subtract or form.bore) and not form.tileable
    if (solid.two_tone or thickens) and solid.envelope is None:
        grids["envelope"] = np.full_like(solid.pattern, REACH)
    grids = {
        name: None if grid is None else np.array(grid, np.float32) for name, grid in grids.items()
    }
    solid = dataclasses.replace(solid, parts=tuple(parts), **grids)
    inside = np.zeros(solid.pattern.shape, bool)
    inside.flat[solid.no_crumbs] = True
    for number, part in enumerate(parts, 1):
        if not _blend(solid, part, inside) and number <= new:
            name, count = ("add", number) if part.is_added else ("subtract", number - len(added))
            warn(f"Part {count} of form.{name} does not touch the pattern. Move it, or enlarge it.")
    solid = dataclasses.replace(solid, no_crumbs=np.flatnonzero(inside))
    if not (solid.signed_distance() > 0).any():
        raise nothing_after_subtracting()
    return solid


def nothing_after_subtracting() -> InputError:
    return InputError("form.subtract leaves nothing of the object. Make its parts smaller.")


def check_faces(solid: Solid, wraps: list[bool]) -> None:
    """A tile's opposite faces must still match: a hole may cross both, or neither."""
    for part in solid.parts:
        for axis in np.flatnonzero(wraps):
            at = part.mesh.vertices[:, axis]
            if (at.min() < 0) != (at.max() > solid.size[axis]):
                raise InputError(
                    "form.subtract cuts one face of the tile. Move it, or remove form.tileable."
                )


def cleared(solid: Solid) -> Solid:
    """Without what the repairs have put into the holes."""
    holes = [part for part in solid.parts if not part.is_added]
    if holes and not solid.two_tone:
        envelope = None if solid.envelope is None else solid.envelope.copy()
        solid = dataclasses.replace(solid, pattern=solid.pattern.copy(), envelope=envelope)
        for part in holes:
            window, distance = _sampled(solid, part, 0)
            for near in (grid[window] for grid in (solid.pattern, envelope) if grid is not None):
                np.minimum(near, 2 * _SHORT - distance, out=near, where=distance > -2)
    return solid


def with_true_surfaces(distance: Floats, solid: Solid) -> Floats:
    """A signed distance at the solid's samples, with each part at its exact size."""
    distance = distance.copy()
    for part in solid.parts:
        window, own = _sampled(solid, part, 0)
        near = distance[window]
        near[:] = np.maximum(near, own) if part.is_added else np.minimum(near, -own)
    return distance


def _sampled(solid: Solid, part: PlacedPart, radius: float) -> tuple[tuple[slice, ...], Floats]:
    """The samples near a part, and their distance in it."""
    vertices, reach = part.mesh.vertices / solid.spacing, radius + REACH
    low = np.clip(np.floor(vertices.min(axis=0) - reach), 0, np.subtract(solid.pattern.shape, 2))
    high = np.clip(np.ceil(vertices.max(axis=0) + reach) + 1, low + 2, solid.pattern.shape)
    x, y, z = (high - low).astype(int).tolist()
    mesh = TriangleMesh((vertices - low).astype(np.float32), part.mesh.faces)
    window = tuple(map(slice, low.astype(int), high.astype(int)))
    return window, voxels.signed_distance(mesh, (x, y, z), reach)


def _blend(solid: Solid, part: PlacedPart, inside: Mask) -> bool:
    """It changes the solid's own grids, and marks what it adds. Returns whether the two meet."""
    radius = part.fillet / solid.pitch
    window, distance = _sampled(solid, part, radius)
    pattern, envelope, shape, kept = (
        None if grid is None else grid[window]
        for grid in (solid.pattern, solid.envelope, solid.shape, solid.kept)
    )
    assert pattern is not None
    whole = (
        pattern if envelope is None else np.minimum(envelope, REACH if solid.two_tone else pattern)
    )
    touches = bool((np.minimum(whole, distance + 1 + radius * part.is_added / 2) > 0).any())
    if part.is_added:
        inside[window] |= distance > _SHORT
        # The envelope's surface lies within the pattern's, so that the two are never in doubt.
        for grid, short in ((pattern, _SHORT / 2), (envelope, _SHORT), (shape, _SHORT)):
            if grid is not None:
                grid[:] = fittings.filleted(grid, distance - np.float32(short), radius)
        if kept is not None:
            np.maximum(kept, distance - _SHORT, out=kept)
        return touches
    heights = part.mesh.vertices[:, 2]  # A stamp underneath is bridged, and is no overhang.
    is_stamp = np.ptp(heights) < _STAMP and heights.min() <= solid.bounds()[0, 2]
    for grid in (pattern if envelope is None else envelope, None if is_stamp else shape):
        if grid is not None:
            grid[:] = -fittings.filleted(-grid, distance - np.float32(_SHORT), radius)
    return touches


def placed(part: ExactPart, bounds: Array, is_added: bool) -> PlacedPart:
    """`bounds` are the corners of the object's box."""
    axis, sides = "xyz".index(part.axis[-1]), bounds[1] - bounds[0]
    centre = bounds.mean(axis=0)
    if part.anchor in _ANCHORS:
        along = _ANCHORS[part.anchor]
        centre[along] = bounds[int(part.anchor in ("right", "back", "top")), along]
    # With no thickness, a hole runs right through, and a pillar is as long as the object.
    length = sides[axis] if is_added else 2 * (sides[axis] + abs(part.at[axis])) + 20
    solid = _built(part, length, is_added).rotate(_TURNS[part.axis])
    mesh = manifolds.to_mesh(solid, float)
    low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
    stretch = np.divide(part.size, high - low) if isinstance(part.size, tuple) else 1
    vertices = (mesh.vertices - (low + high) / 2) * stretch + centre + part.at
    return PlacedPart(TriangleMesh(vertices, mesh.faces), is_added, part.fillet)


def _built(part: ExactPart, length: float, is_added: bool) -> Any:
    across = max(part.size) if isinstance(part.size, tuple) else part.size or 0
    if part.shape == "loop":
        return exact_shapes.loop(across, part.thickness or _WIRE)
    if part.shape:
        thickness = part.thickness or (length if part.shape == "cylinder" else across)
        return getattr(exact_shapes, part.shape)(across).scale((1, 1, thickness / across))
    source = inner_pieces.source_of(part.mesh) if part.mesh else None
    if source and not part.size:
        mesh_files.warn_of_unit(source, "the part's size", is_part=True)
        across = mesh_files.own_length(source, is_part=True)
    solid = exact_shapes.of_file(source) if source else exact_shapes.lettering(part.text or "")
    scale = across / np.ptp(np.reshape(solid.bounding_box(), (2, 3)), axis=0).max()
    letters = part.thickness or (length if part.anchor == "middle" and not is_added else _LETTERS)
    return solid.scale((scale, scale, letters if part.text else scale))
