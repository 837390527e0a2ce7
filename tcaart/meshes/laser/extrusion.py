"""A panel as a body: its polygons, extruded through the sheet's thickness."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from PIL import Image, ImageDraw
from scipy import ndimage

from tcaart.bodies.body import BodyPart, MeshBody, Solid
from tcaart.geometry.prisms import prism
from tcaart.geometry.rings import Rings, polygons_in
from tcaart.meshes.laser.cuts import Cuts, cuts_of
from tcaart.meshes.laser.panels import Panel
from tcaart.numerics.arrays import Array
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import Form

_SAMPLES, _MOST_SAMPLES = 200, 500  # along the longer side: they only cast shadows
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
    mesh = prism(np.split(rings.points, rings.starts[1:-1]), 0, thickness)
    low = rings.points.min(axis=0)
    part = BodyPart(mesh, is_exact=np.ones(len(mesh.faces), bool))
    solid, origin = _sampled(rings, thickness, panel.repairs), np.array([*low, 0])
    return PanelBody((part,), part, solid, origin, panel=panel, pieces=pieces, kerf=form.kerf or 0)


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
