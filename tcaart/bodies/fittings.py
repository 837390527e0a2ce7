"""Cutting a pattern to its shape, and the solid fittings that hold it together."""

from functools import reduce

import numpy as np
from scipy import ndimage

from tcaart.bodies import mapped_lengths
from tcaart.bodies.body import Solid
from tcaart.bodies.layout import Layout, at_least, least_depth
from tcaart.geometry import ball_unions
from tcaart.geometry.shapes import FOOT, distances
from tcaart.geometry.shapes.distances import ShapeBox
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics import smoothing
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import Form
from tcaart.runtime.errors import warn
from tcaart.spaces import inner_pieces

TOUCH = 0.02  # samples: a shape reaches this far past its box, so that it has the box's size
PLINTH = 0.45  # of a mesh's height, whose outline its base has: all its feet, and not its ears
_FILLET = 1.5  # samples
_APART = 0.05  # samples between a fitting's face and the envelope's, which would else be in doubt
_RELIEF_BASE = 0.4  # of the panel's least depth


def fitted(
    pattern: Floats,
    form: Form,
    layout: Layout,
    planar: bool,
    domain: Floats | None = None,
    outline: Array | None = None,
) -> tuple[Floats, Floats | None, Floats | None]:
    """The pattern with its fittings, the envelope, and for form.overhang the fittings alone.

    All is in samples. A `domain` bounds the pattern and not the fittings; an `outline`, the base.
    """
    base = base_of(form, layout, planar)
    is_uneven = planar and least_depth(form, layout.size[2]) < layout.size[2]
    if form.is_box and not (form.wall or base or form.rim or form.frame or is_uneven):
        return pattern, domain, None
    if planar and base >= layout.size[2]:
        warn(
            f"The base of {base:g} mm fills the panel's {layout.size[2]:.3g} mm, and leaves a "
            "blank plate. Raise form.depth, or lower form.base and form.min_wall."
        )
    pitch, foot = layout.pitch, form.foot or 0  # A base and a rim begin above the cut.
    wall, liner, rim, frame = (
        (at_least(length, form) or 0) / pitch
        for length in (form.wall, form.liner, form.rim, form.frame)
    )
    x, y, z = (place / pitch for place in layout.places())
    faces = [np.minimum(at, at.max() - at) for at in (x, y, z)]
    if is_uneven:
        faces[2] = np.minimum(z, top_of(form, layout) - z)
    if form.is_box:
        outer = reduce(np.minimum, faces[: 2 if planar else 3])
    else:
        outer = _outer(form, layout, wall + REACH) + np.float32(TOUCH)
    envelope = None if form.is_box else outer
    if wall:
        envelope = wall - outer if envelope is None else np.minimum(outer, wall - outer)
        if form.straight:
            pattern = _straight_through(pattern, np.broadcast_to(outer, pattern.shape), wall)
    additions = []
    if liner:
        additions.append(outer - (wall - liner))
    if rim:
        flat = _from_outline(outer) if planar and form.mesh else outer
        additions.append(rim - (flat if planar else np.minimum(z - foot / pitch, z.max() - z)))
    if frame and form.is_box:
        a, b, c = faces
        additions.append(frame - np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)))
    elif frame:  # Ribs, where the surface meets the three middle planes.
        middle = reduce(np.minimum, (np.abs(at - at.max() / 2) for at in (x, y, z)))
        additions.append(np.minimum(frame - outer, frame / 2 - middle))
    if base:
        plate = (base + foot) / pitch - z
        additions.append(plate := plate if outline is None else np.minimum(plate, outline))
        if envelope is not None:
            within = footprint(outer, PLINTH * z.size) if form.mesh and not planar else outer
            envelope = np.maximum(envelope, plate if form.is_box else np.minimum(within, plate))
    for fitting in additions:
        pattern = united(pattern, fitting)
        if domain is not None:
            domain = np.maximum(domain, fitting + (_APART if form.part == "surface" else -_APART))
    if domain is not None:
        envelope = domain if envelope is None else np.minimum(envelope, domain)
    if is_uneven:  # It does not cut into the base.
        below = np.maximum(top_of(form, layout), (base + foot) / pitch) + TOUCH - z
        envelope = below if envelope is None else np.minimum(envelope, below)
    if envelope is not None:
        envelope = np.broadcast_to(envelope, pattern.shape).astype(np.float32, order="C")
    if not (form.overhang and additions):
        return pattern, envelope, None
    return pattern, envelope, np.broadcast_to(reduce(np.maximum, additions), pattern.shape)


def footprint(distance: Array, height: float, filled: bool = False) -> Array:
    """The signed distance from the outline, seen from above, of a shape's part below a height.

    The hollow of a tube is `filled`.
    """
    first = int((distance > 0).any(axis=(0, 1)).argmax())
    flat = distance[..., : max(int(height), first) + 3].max(axis=2)
    if filled:
        whole = ndimage.binary_fill_holes(flat > 0)
        hollow = ndimage.binary_dilation(whole & (flat <= 0), iterations=2) & whole
        flat = np.where(hollow, REACH, flat)
    return flat[..., None]


def _from_outline(distance: Array) -> Array:
    """The distance within a plate's outline, which its own distance tells only beside the edge."""
    flat = np.pad(distance.max(axis=2), 1, constant_values=-1)
    within = ndimage.distance_transform_edt(flat > 0) - 0.5
    return ndimage.gaussian_filter(within, 1.2)[1:-1, 1:-1, None]


def _straight_through(pattern: Floats, outer: Array, wall: float) -> Floats:
    """The pattern at the middle of the wall, carried out to both of its faces."""
    at = np.array(np.nonzero(np.abs(outer - wall / 2) < wall / 2 + REACH))
    last = np.array(outer.shape)[:, None] - 1
    steps = np.eye(3, dtype=int)[..., None]
    inwards = np.array(
        [outer[*np.minimum(at + e, last)] - outer[*np.maximum(at - e, 0)] for e in steps]
    )
    inwards /= np.linalg.norm(inwards, axis=0) + 1e-9
    middles = at + inwards * (wall / 2 - outer[*at])
    straight = pattern.copy()
    straight[*at] = ndimage.map_coordinates(pattern, middles, order=1, mode="nearest")
    return smoothing.polished(straight)


def base_of(form: Form, layout: Layout, planar: bool) -> float:
    """The plate's thickness in millimetres. A relief always has one."""
    is_relief = planar and form.panel != "pierced"
    usual = _RELIEF_BASE * least_depth(form, layout.size[2]) if is_relief else None
    return at_least(form.base or usual, form) or 0


def top_of(form: Form, layout: Layout) -> Array:
    """A panel's depth in samples, shaped to broadcast over its box."""
    depths = mapped_lengths.over(form, "depth", layout.shape[:2])
    return np.atleast_3d(np.float32(layout.size[2]) if depths is None else depths) / layout.pitch


def united(a: Array, b: Array) -> Floats:
    """The union of two distances, with a small fillet where they meet."""
    return np.minimum(smooth_max(a, b, _FILLET), REACH).astype(np.float32)


def filleted(own: Floats, part: Floats, radius: float) -> Array:
    """The union, with a round fillet. There is none where the two faces are flush."""
    plain, far = np.maximum(own, part), own
    if not (radius and (own > 0).any()):
        return np.minimum(plain, np.maximum(own, REACH))
    if radius > REACH - 1.5:  # A distance is clipped nearer than that.
        distance = 0.5 - ndimage.distance_transform_edt(own <= 0).astype(np.float32)
        deeper = np.minimum(smoothing.polished(distance) - own, 0)
        far = own + np.clip(-own / 2 - 0.75, 0, 1) * deeper
    slopes = zip(np.gradient(far), np.gradient(part), strict=True)
    flush = ndimage.uniform_filter(sum(p * q for p, q in slopes), 3).clip(0, 1)
    radii = radius * (1 - flush**4)
    blend = np.hypot(np.maximum(radii + far, 0), np.maximum(radii + part, 0)) - radii
    blended = np.where(np.minimum(far, part) > -radii, np.maximum(plain, blend), plain)
    return np.minimum(blended, np.maximum(own, REACH))


def balls(solid: Solid, centres: Array, radius: float) -> Floats:
    """The signed distance from a ball at each centre, or in a pierced plate from an upright rod."""
    x, y, z = solid.pattern.shape
    if solid.pierced:
        return ball_unions.signed_distance(
            centres * np.array([1, 1, 0], centres.dtype), radius, (x, y, 1)
        )
    return ball_unions.signed_distance(centres, radius, (x, y, z))


def smooth_max(a: Array, b: Array | float, width: Array | float) -> Array:
    near = np.maximum(width - np.abs(a - b), 0)
    return np.maximum(a, b) + near * near / (4 * width)


def _outer(form: Form, layout: Layout, reach: float) -> Array:
    """The signed distance from the surface of the shape, or of the user's mesh."""
    if form.mesh:
        return _of_mesh(form, layout, reach)
    places = tuple(place / layout.pitch for place in layout.places())
    sides = tuple(np.float32(side / layout.pitch) for side in layout.size)
    return getattr(distances, form.shape)(ShapeBox(places, sides, form.profile, FOOT))


def _of_mesh(form: Form, layout: Layout, reach: float) -> Floats:
    from tcaart.geometry import mesh_files, voxels

    surface = mesh_files.read(source := inner_pieces.source_of(form.mesh or ""), form.up)
    if not (form.size or form.height):
        mesh_files.warn_of_unit(source, "form.height or form.size")
    vertices = surface.vertices * (np.array(layout.intervals) / surface.vertices.max(axis=0))
    placed = TriangleMesh(vertices.astype(np.float32), surface.faces)
    return voxels.signed_distance(placed, layout.shape, reach)
