"""Lace, emboss, engrave and inlay, as depths. Lengths are in millimetres until the very end.

Lace and open shells are made from the skin's points alone. The other finishes need the solid
model, and so read its surface again.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from tcaart.geometry import splatting, voxels
from tcaart.geometry.cloud import FAR, Cloud
from tcaart.geometry.splatting import Band
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.machine.errors import warn
from tcaart.numerics import smoothing
from tcaart.numerics.arrays import Array, Field, along
from tcaart.numerics.smoothing import REACH
from tcaart.simulation.ground import surfaces
from tcaart.simulation.volume import Volume
from tcaart.solids.finishes import outline
from tcaart.solids.finishes.outline import smooth_max
from tcaart.solids.layout import at_least, check_samples
from tcaart.solids.solid import Solid

_LACE, _RELIEF, _INLAY, _WALL = 2.0, 1.0, 1.2, 2.0  # mm, unless they are given
_FOOT = 0.2  # of a shell's thickness, which is cut off for it to stand on
_STOUT = 7  # depths of a relief through the model, for it to have its full height
_ENOUGH = 9e6  # samples: past this, the pitch grows as far as the pattern allows


@dataclass(frozen=True, eq=False)
class Frame:
    """Sample (i, j, k) lies at corner + pitch × (i, j, k)."""

    corner: Array
    pitch: float
    shape: tuple[int, int, int]

    def band(self, cloud: Cloud, values: list[Array], reach: float) -> Band:
        return splatting.splat(cloud, np.array(values), self.corner, self.pitch, self.shape, reach)

    def filled(self, band: Band, values: Array, elsewhere: float = -REACH) -> Field:
        """Depths in the band as a grid of depths in samples."""
        grid = np.full(self.shape, elsewhere, np.float32)
        grid.flat[band.samples] = np.clip(values / self.pitch, -REACH, REACH)
        return grid

    def heights(self) -> Array:
        return (self.corner[2] + self.pitch * np.arange(self.shape[2])).astype(np.float32)


def solid_of(volume: Volume) -> Solid:
    """Before its repairs."""
    form, finish, cloud = volume.recipe.form, volume.recipe.finish, outline.cloud_of(volume)
    depth = outline.depth_of(volume, cloud)
    if finish == "lace":
        frame, pattern, envelope = _lace(volume, cloud, depth)
    else:
        frame, pattern, envelope = _worked(volume, cloud, depth)
    if form.base:
        plate = _base(volume, frame, form.base)
        grown = smooth_max(pattern if envelope is None else envelope, plate, 2).clip(-REACH, REACH)
        pattern, envelope = (grown, None) if envelope is None else (pattern, grown)
    sides = frame.pitch * (np.array(frame.shape) - 1)
    return Solid(
        pattern,
        tuple(sides.tolist()),
        envelope,
        two_tone=finish == "inlay",
        spans=(frame.corner, sides),
    )


def _frame(volume: Volume, thinnest: float, beyond: float, foot: float) -> Frame:
    """Round the skin's box and so far `beyond` it, but only to `foot` beneath."""
    box, wave = np.array(volume.box()), float(volume.array("wavelength").min())
    spacing = float(volume.array("spacing").min())
    fine = min(wave / 13, spacing, thinnest / 4.2)
    coarse = min(wave / 7, 1.5 * spacing, thinnest / 2.5)
    pitch = float(np.clip((np.prod(box + 2 * beyond) / _ENOUGH) ** (1 / 3), fine, coarse))
    if refine := volume.recipe.form.refine:
        pitch = coarse / refine
    margin = beyond + 2.5 * pitch
    corner = np.array([-margin, -margin, -foot])
    x, y, z = (np.ceil((box + margin - corner) / pitch).astype(int) + 1).tolist()
    check_samples(x * y * z, "Use a longer skin.wavelength, a thicker finish or a smaller skin.")
    return Frame(corner, pitch, (x, y, z))


def _foot(volume: Volume, cloud: Cloud, half: float) -> float:
    """How far beneath the skin's box a shell of this half thickness is cut flat."""
    lowest = cloud.points[:, 2] < cloud.points[:, 2].min() + cloud.spacing
    stands_on_rim = (
        volume.box()[2] and np.median(cloud.edge[lowest]) < 2 * cloud.spacing[lowest].max()
    )
    return -1.2 * half * _FOOT * 2 if stands_on_rim else half * (1 - 2 * _FOOT)


def _lace(volume: Volume, cloud: Cloud, depth: Field) -> tuple[Frame, Field, None]:
    form, waves = volume.recipe.form, volume.array("wavelength")
    thickness = max(form.thickness or _LACE, form.min_wall or 0)
    half = thickness / 2 if volume.box()[2] else thickness / (2 - 2 * _FOOT)
    border = at_least(form.rim, form) or 1.4 * thickness
    depth, slim = outline.for_lace(cloud, depth, waves, border)
    if slim > 0.5:
        warn(
            f"{slim:.0%} of the model is too slim for holes, and stays whole. "
            "Try a shorter skin.wavelength, or a larger skin.height."
        )
    frame = _frame(volume, thickness, half, _foot(volume, cloud, half))
    # A strut is round until it is wider than it is thick, and then has round shoulders.
    widest = np.quantile((depth / waves)[depth > 0], 0.75) * waves
    rounding = np.clip(widest, 0.35 * half, half)
    band = frame.band(cloud, [depth, rounding], half + 2.5 * frame.pitch)
    within, radius = band.values
    section = _rounded(np.minimum(within, band.edge), half - np.abs(band.height), radius)
    return frame, frame.filled(band, section), None


def _rounded(a: Array, b: Array, radius: Array | float) -> Array:
    """The depth in the part where two depths are both above 0, with its corner rounded."""
    p, q = radius - a, radius - b
    return radius - np.hypot(np.maximum(p, 0), np.maximum(q, 0)) - np.minimum(np.maximum(p, q), 0)


def _worked(volume: Volume, cloud: Cloud, depth: Field) -> tuple[Frame, Field, Field | None]:
    """A relief or an inlay, on the solid model or on a shell."""
    form, finish, skin = volume.recipe.form, volume.recipe.finish, volume.recipe.skin
    assert skin
    surface, waves = surfaces.surface_for(skin), volume.array("wavelength")
    deep = form.depth or (_INLAY if finish == "inlay" else _RELIEF)
    is_shell = not surface.is_solid or (bool(form.wall) and cloud.edge.min() < FAR)
    wall = at_least(form.wall, form) or (_WALL if is_shell else 0)
    wall += deep if wall and finish != "emboss" else 0  # The wall is what is left beneath.
    raised = deep if finish == "emboss" else 0
    foot = _foot(volume, cloud, wall / 2) if is_shell and surface.is_solid else 0
    foot = foot if volume.box()[2] else wall
    thinnest = min(2.5 * deep, wall or math.inf)
    frame = _frame(volume, thinnest, max(raised, wall * is_shell), -0.02 * deep + foot)

    # The pattern keeps off the edges, and a relief off the floor that the model stands on.
    clear = cloud.edge - (at_least(form.rim, form) or 0.2 * waves)
    if finish != "inlay" and volume.box()[2]:
        on_floor = cloud.smoothed(
            (cloud.normals[:, 2] < -0.5) & (cloud.points[:, 2] < deep / 2 + 0.02 * volume.box()[2]),
            2,
        )
        clear = np.minimum(clear, (0.25 - on_floor) * waves * 2)
    depth = -smooth_max(-depth, -clear, 0.15 * waves)
    widest = np.quantile((depth / waves)[depth > 0], 0.9) * waves if depth.max() > 0 else waves
    # A relief dies down on a slim part, which it would fray or cut through.
    heights = deep * cloud.smoothed(np.minimum(cloud.thickness / (_STOUT * deep), 1), 10) ** 1.5
    heights *= {"emboss": 1, "engrave": -1, "inlay": 0}[str(finish)]
    reach = max(deep, wall * is_shell) + 3 * frame.pitch
    band = frame.band(cloud, [depth, widest, heights], reach)
    within, width, crest = band.values
    rise = crest * _swell(within / width)
    if is_shell:
        shell = np.minimum(rise - band.height, wall + band.height)
        body = frame.filled(band, _rounded(band.edge, shell, wall / 2.5))
        below = -band.height
    else:
        body = _model(surface.closed(), frame, max(deep, wall) / frame.pitch + REACH)
        below = body.flat[band.samples] * frame.pitch
        hollow = wall / frame.pitch - body if wall else None
        body.flat[band.samples] += rise / frame.pitch
        body = (
            body.clip(-REACH, REACH)
            if hollow is None
            else np.minimum(body, hollow).clip(-REACH, REACH)
        )
    if finish != "inlay":
        return frame, body, None
    return (
        frame,
        frame.filled(band, _rounded(within, deep - below, min(deep / 2, 0.1 * waves.min()))),
        body,
    )


def _swell(share: Array) -> Array:
    """A ridge's height across it, from its foot a little outside the outline to its crest at 1."""
    t = np.clip((share + 0.45) / 1.5, 0, 1)
    return np.sin(np.pi / 2 * t * t * (3 - 2 * t)) ** 1.2


def _model(mesh: TriangleMesh, frame: Frame, reach: float) -> Field:
    """The depth in the solid model, in samples, with its facets a little softened."""
    vertices = ((mesh.vertices - frame.corner) / frame.pitch).astype(np.float32)
    depth = voxels.depth(TriangleMesh(vertices, mesh.faces), frame.shape, reach)
    return smoothing.polished(depth)


def _base(volume: Volume, frame: Frame, thickness: float) -> Field:
    """A floor within the outline of the model's foot."""
    assert volume.recipe.skin
    mesh, heights = (
        surfaces.surface_for(volume.recipe.skin).closed(),
        frame.heights() - frame.corner[2],
    )
    layers = min(int(thickness / frame.pitch + REACH) + 3, frame.shape[2])
    vertices = ((mesh.vertices - frame.corner) / frame.pitch).astype(np.float32)
    inside = voxels.depth(TriangleMesh(vertices, mesh.faces), (*frame.shape[:2], layers), REACH)
    above_cap = min(max(int(-frame.corner[2] / frame.pitch) + 2, 0), layers - 1)
    inside[..., :above_cap] = inside[..., above_cap, None]
    plate = np.full(frame.shape, -REACH, np.float32)
    plate[..., :layers] = np.minimum(inside, (thickness - heights[:layers]) / frame.pitch)
    return plate


def fitted(solid: Solid, volume: Volume) -> Solid:
    """Scaled by the little that makes the whole object, not just its skin, the size asked."""
    skin, box = volume.recipe.skin, np.array(volume.box())
    assert skin
    if skin.is_mesh and not (skin.height or skin.size):
        return solid
    extents = np.array([_extent(solid.depth(), axis) for axis in range(3)]) * solid.spacing
    if isinstance(skin.size, tuple):
        factors = box / extents
    else:
        axis = (2 if box[2] else 1) if skin.height else int(box.argmax())
        factors = np.full(3, box[axis] / extents[axis])
    factors[2] = factors[2] if box[2] else 1  # A flat one keeps its thickness.
    return dataclasses.replace(solid, size=tuple((factors * solid.size).tolist()))


def _extent(depth: Field, axis: int) -> float:
    """In samples, from the surface's first crossing along the axis to its last."""
    used = np.flatnonzero((depth > 0).any(axis=tuple({0, 1, 2} - {axis})))
    extent = float(used[-1] - used[0])
    for inner, outer in ((used[0], used[0] - 1), (used[-1], used[-1] + 1)):
        if 0 <= outer < depth.shape[axis]:
            a, b = depth[along(axis, inner)], depth[along(axis, outer)]
            extent += float((a[a > 0] / (a - b)[a > 0]).max())
    return extent
