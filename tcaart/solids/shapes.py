"""The shapes that a pattern is cut to, and the solid fittings that hold it together."""

from functools import reduce
from pathlib import Path

import numpy as np
from scipy import ndimage

from tcaart.arrays import Array, Field
from tcaart.errors import warn
from tcaart.meshes.surface import Surface
from tcaart.recipe.form import Form
from tcaart.solids import smoothing
from tcaart.solids.layout import FOOT, Layout, at_least
from tcaart.solids.solid import REACH

_TOUCH = 0.02  # samples: a shape reaches this far past its box, so that it has the box's size
_FILLET = 1.5  # samples
_RELIEF_BASE = 0.4  # of the panel's depth


def fitted(pattern: Field, form: Form, layout: Layout, planar: bool) -> tuple[Field, Field | None]:
    """The pattern with its fittings, and the envelope. Both are in samples."""
    base = base_of(form, layout, planar)
    if form.is_box and not (form.wall or base or form.rim or form.frame):
        return pattern, None
    pitch = layout.pitch
    wall, liner, rim, frame = (
        (at_least(length, form) or 0) / pitch
        for length in (form.wall, form.liner, form.rim, form.frame)
    )
    x, y, z = (place / pitch for place in layout.places())
    faces = [np.minimum(at, at.max() - at) for at in (x, y, z)]
    if form.is_box:
        skin = reduce(np.minimum, faces[: 2 if planar else 3])
    else:
        skin = outer(form, layout, wall + REACH) + np.float32(_TOUCH)
    envelope = None if form.is_box else skin
    if wall:
        envelope = wall - skin if envelope is None else np.minimum(skin, wall - skin)
        if form.straight:
            pattern = _straight_through(pattern, np.broadcast_to(skin, pattern.shape), wall)
    fittings = []
    if liner:
        fittings.append(skin - (wall - liner))
    if rim:
        fittings.append(rim - (skin if planar else faces[2]))
    if frame and form.is_box:
        a, b, c = faces
        fittings.append(frame - np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)))
    elif frame:  # Ribs, where the skin meets the three middle planes.
        middle = reduce(np.minimum, (np.abs(at - at.max() / 2) for at in (x, y, z)))
        fittings.append(np.minimum(frame - skin, frame / 2 - middle))
    if base:
        fittings.append(plate := base / pitch - z)
        if envelope is not None:
            envelope = np.maximum(envelope, plate if form.is_box else np.minimum(skin, plate))
    for fitting in fittings:
        pattern = united(pattern, fitting)
    if envelope is not None:
        envelope = np.broadcast_to(envelope, pattern.shape).astype(np.float32, order="C")
    return pattern, envelope


def _straight_through(pattern: Field, skin: Array, wall: float) -> Field:
    """The pattern at the middle of the wall, carried out to both of its faces."""
    at = np.array(np.nonzero(np.abs(skin - wall / 2) < wall / 2 + REACH))
    last = np.array(skin.shape)[:, None] - 1
    steps = np.eye(3, dtype=int)[..., None]
    inwards = np.array(
        [skin[*np.minimum(at + e, last)] - skin[*np.maximum(at - e, 0)] for e in steps]
    )
    inwards /= np.linalg.norm(inwards, axis=0) + 1e-9
    middles = at + inwards * (wall / 2 - skin[*at])
    straight = pattern.copy()
    straight[*at] = ndimage.map_coordinates(pattern, middles, order=1, mode="nearest")
    return smoothing.polished(straight)


def base_of(form: Form, layout: Layout, planar: bool) -> float:
    """The plate's thickness in millimetres. A relief always has one."""
    is_relief = planar and form.panel != "pierced"
    return at_least(form.base or (_RELIEF_BASE * layout.size[2] if is_relief else None), form) or 0


def united(a: Array, b: Array) -> Field:
    """The union of two depths, with a small fillet where they meet."""
    near = np.maximum(_FILLET - np.abs(a - b), 0)
    return np.minimum(np.maximum(a, b) + near * near / (4 * _FILLET), REACH).astype(np.float32)


def outer(form: Form, layout: Layout, reach: float, foot: float = FOOT) -> Array:
    """The depth below the shape's skin. A cylinder's ends have none: hollow, it is a tube."""
    if form.mesh:
        return _of_mesh(form, layout, reach)
    x, y, z = (place / layout.pitch for place in layout.places())
    a, b, height = (np.float32(side / layout.pitch) for side in layout.size)
    x, y = x - a / 2, y - b / 2
    if form.shape == "ball":
        c = height / (1 - foot)
        return _ellipse([x, y, z - height + c / 2], [a / 2, b / 2, c / 2])
    if form.shape == "torus":
        tube = min(height, 0.45 * a, 0.45 * b) / 2
        return _ellipse(
            [_ellipse([x, y], [a / 2, b / 2]) - tube, z - height / 2], [tube, height / 2]
        )
    if not form.profile:
        return _ellipse([x, y], [a / 2, b / 2])
    from scipy.interpolate import CubicSpline

    widths = CubicSpline(np.linspace(0, height, len(form.profile)), form.profile, bc_type="natural")
    share = (widths(z) / widths(z).max()).clip(0.02).astype(np.float32)
    slope = np.gradient(share * a / 2, axis=2)
    return _ellipse([x, y], [share * a / 2, share * b / 2]) / np.hypot(1, slope)


def _ellipse(offsets: list[Array], radii: list[Array | np.float32]) -> Array:
    """The depth in an ellipse or ellipsoid: exact for a round one, and else near its skin."""
    scaled = [(offset + np.float32(1e-4)) / r for offset, r in zip(offsets, radii, strict=True)]
    out = np.sqrt(sum(s * s for s in scaled))
    steep = np.sqrt(sum((s / r) ** 2 for s, r in zip(scaled, radii, strict=True)))
    return (1 - out) * out / np.maximum(steep, 1e-20)


def _of_mesh(form: Form, layout: Layout, reach: float) -> Field:
    from tcaart.solids import user_mesh, voxels

    surface = user_mesh.read(Path(form.mesh or ""))
    if form.size is None and (message := user_mesh.scale_warning(surface)):
        warn(message)
    vertices = surface.vertices * (np.array(layout.intervals) / surface.vertices.max(axis=0))
    nx, ny, nz = layout.shape
    return voxels.depth(Surface(vertices.astype(np.float32), surface.faces), (nx, ny, nz), reach)
