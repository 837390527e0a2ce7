"""A panel as a body: its polygons, extruded through the sheet's thickness."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from manifold3d import triangulate
from PIL import Image, ImageDraw
from scipy import ndimage

from tcaart.bodies.body import BodyPart, MeshBody, Solid
from tcaart.geometry.rings import Rings, polygons_in
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.laser.cuts import Cuts, cuts_of
from tcaart.meshes.laser.panels import Panel
from tcaart.numerics.arrays import Array
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import Form

_SAMPLES, _MOST_SAMPLES = 200, 500  # along the longer side: they only cast shadows
_FLAT = 1e-6  # mm high
_FINER = 2  # pixels to a sample


@dataclass(frozen=True, eq=False)
class PanelBody(MeshBody):
    panel: Panel = field(kw_only=True)
    pieces: Array = field(kw_only=True)
    """The mesh's section, as polygons."""
    kerf: float = field(kw_only=True)

    @cached_property
    def cuts(self) -> Cuts:
        return cuts_of(self.panel, self.kerf)


def extruded(panel: Panel, form: Form) -> PanelBody:
    holes = shapely.simplify(panel.holes, panel.deviation / 2, preserve_topology=False)
    pieces = polygons_in(panel.blank.difference(shapely.multipolygons(polygons_in(holes))))
    rings, thickness = Rings(pieces), form.sheet_thickness
    mesh, low = _prism(rings, thickness), rings.points.min(axis=0)
    part = BodyPart(mesh, is_exact=np.ones(len(mesh.faces), bool))
    solid, origin = _sampled(rings, thickness, panel.repairs), np.array([*low, 0])
    return PanelBody((part,), part, solid, origin, panel=panel, pieces=pieces, kerf=form.kerf or 0)


def _prism(rings: Rings, thickness: float) -> TriangleMesh:
    points = rings.points.astype(np.float32)
    is_new = (points != np.roll(points, -1, axis=0)).any(axis=1)
    is_new[rings.starts[1:] - 1] = False
    points, starts = points[is_new], np.r_[0, np.cumsum(is_new)][rings.starts]
    top = np.asarray(triangulate(np.split(points.astype(float), starts[1:-1])))
    top = _without_flat_faces(points.astype(float), top)
    count, tails = len(points), np.arange(len(points))
    heads = tails + 1
    heads[starts[1:] - 1] = starts[:-1]
    walls = np.c_[tails, heads, heads + count], np.c_[tails, heads + count, tails + count]
    vertices = np.vstack([np.c_[points, np.full(count, z)] for z in (0, thickness)])
    faces = np.vstack([top[:, ::-1], top + count, *walls])
    return TriangleMesh(vertices.astype(np.float32), faces.astype(np.int32))


def _without_flat_faces(points: Array, faces: Array) -> Array:
    """Holes in a row give faces with no height. Each swaps its long side with its neighbour's."""
    places, faces = points @ (1, 1j), faces.copy()

    def is_flat(corners: Array) -> Array:
        a, b, c = places[corners].T
        return ((b - a).conj() * (c - a)).imag <= _FLAT * (abs(b - a) + abs(c - a))

    flat = set(np.flatnonzero(is_flat(faces)).tolist())
    near = np.flatnonzero(np.isin(faces, faces[list(flat)]).sum(axis=1) > 1).tolist()
    owners = {(faces[n, k - 1], faces[n, k]): n for n in near for k in range(3)}
    while count := len(flat):
        for face in sorted(flat):
            longest = np.abs(places[faces[face]] - places[np.roll(faces[face], -1)]).argmax()
            a, b, c = np.roll(faces[face], -longest)
            if (other := owners.get((b, a))) is None or other in flat:
                continue
            d = faces[other].sum() - a - b
            faces[face], faces[other] = (c, a, d), (d, b, c)
            owners |= {(faces[n, k - 1], faces[n, k]): n for n in (face, other) for k in range(3)}
            flat.remove(face)
        if len(flat) == count:
            break
    return faces


def _sampled(rings: Rings, thickness: float, repairs: dict[str, float]) -> Solid:
    low, size = rings.points.min(axis=0), np.ptp(rings.points, axis=0)
    pitch = max(min(size.max() / _SAMPLES, thickness / 2), size.max() / _MOST_SAMPLES)
    layers = max(math.floor(thickness / pitch), 1)
    pitch = min(thickness / layers, 1.5 * pitch)
    intervals = np.maximum(np.rint(size / pitch), 1).astype(int)
    image = Image.new("1", tuple(_FINER * intervals + 3))
    draw = ImageDraw.Draw(image)
    loops = np.split((rings.points - low) * _FINER * intervals / size + 1.5, rings.starts[1:-1])
    for number in np.argsort(-shapely.area(shapely.polygons(rings.lines)), kind="stable"):
        draw.polygon(loops[number].ravel().tolist(), int(rings.is_exterior[number]))
    is_solid = np.asarray(image).T
    inside, outside = (ndimage.distance_transform_edt(side) for side in (is_solid, ~is_solid))
    plan = np.where(is_solid, inside - 0.5, 0.5 - outside)[1:-1:_FINER, 1:-1:_FINER] / _FINER
    heights = np.arange(max(round(thickness / pitch), 1) + 1)
    pattern = np.repeat(plan.clip(-REACH, REACH)[..., None], len(heights), axis=2)
    return Solid(
        pattern.astype(np.float32), (*size, heights[-1] * pitch), pierced=True, repairs=repairs
    )
