"""The closed cuts that make a panel, in their order, with the kerf allowed for."""

from typing import NamedTuple

import numpy as np
import shapely

from tcaart.geometry.arcs import arcs_of, length_of
from tcaart.geometry.rings import Rings, polygons_in
from tcaart.meshes.laser.blanks import EXACT
from tcaart.meshes.laser.panels import Panel
from tcaart.numerics.arrays import Array

_FITTING = 0.8  # of the deviation: rounding in a file takes the rest
_MITRE = 5.0  # half kerfs


class Cut(NamedTuple):
    arcs: Array
    """As `arcs_of` gives them, from the lower left corner of all the cuts."""
    tolerance: float
    """How far it may stray, in millimetres."""


class Cuts(NamedTuple):
    holes: list[Cut]
    """All that lies within another cut. The innermost come first, before they can fall out."""
    outline: list[Cut]
    size: Array

    @property
    def length(self) -> float:
        return sum(length_of(cut.arcs) for cut in (*self.holes, *self.outline))


def cuts_of(panel: Panel, kerf: float) -> Cuts:
    """Each runs half a kerf outside the material."""
    blank, holes = panel.blank, panel.holes
    if kerf:
        blank = blank.buffer(kerf / 2, join_style="mitre", mitre_limit=_MITRE)
        holes = polygons_in(shapely.buffer(holes, -kerf / 2))
    rings = Rings(np.r_[holes, polygons_in(blank)])
    is_smooth = rings.polygon_of < len(holes)
    tolerances = np.where(is_smooth, panel.deviation, min(EXACT, panel.deviation))
    low, high = np.reshape(blank.bounds, (2, 2))
    fitted = arcs_of(rings, _FITTING * tolerances, is_smooth)
    cuts = [Cut(arcs - (*low, 0), most) for arcs, most in zip(fitted, tolerances, strict=True)]
    depths = _depths(rings)
    order = np.lexsort((_along_rows(rings.points[rings.starts[:-1]] - low, high - low), -depths))
    inner, outer = ([cuts[n] for n in order if bool(depths[n]) == side] for side in (True, False))
    return Cuts(inner, outer, high - low)


def _depths(rings: Rings) -> Array:
    """How many others lie round each."""
    firsts, filled = shapely.points(rings.points[rings.starts[:-1]]), shapely.polygons(rings.lines)
    within = shapely.STRtree(firsts).query(filled, "contains_properly")[1]
    return np.bincount(within, minlength=len(firsts))


def _along_rows(places: Array, size: Array) -> Array:
    """A key that leads through them to and fro, so that the head has little way to go."""
    rows = np.floor(places[:, 1] / np.sqrt(3 * size.prod() / len(places)))
    return rows * size[0] + np.where(rows % 2, size[0] - places[:, 0], places[:, 0])
