"""How near a lamp's shade comes to the glass of its bulb."""

from typing import Any

import numpy as np

from tcaart.bodies.body import Body
from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.numerics.arrays import Array
from tcaart.recipe.bulbs import BULBS, BulbSize
from tcaart.recipe.form import Form

LEAST_GAP = 25  # mm

_HOLES = 26, 45  # mm across: from the least that takes an E14 holder to the most for an E27
_HOLDER = 20  # mm that a holder's mouth stands into the shade, from the face that its ring grips
_HEIGHTS, _ALONG_GLASS = 33, 9  # places tried


def bulb_clearance(mesh: TriangleMesh, body: Body, form: Form) -> dict[str, Any]:
    """The facts `bulb`, `bulb_gap` in mm, and `bulb_gap_at` on the shade; none if it is no lamp.

    The bulb stands in the holder's hole, if `form.subtract` has one at the foot or the top. Else
    it hangs on the shade's axis, at the height where it has the most room.
    """
    if not form.bulb:
        return {}
    bulb, bounds = BULBS[form.bulb], np.array([mesh.vertices.min(0), mesh.vertices.max(0)], float)
    middles = _in_holder(bulb, bounds, body, form)
    if middles is None:
        middles = _on_axis(bulb, bounds)
    half = (bulb.glass - bulb.width) / 2
    centres = middles[:, None] + np.linspace(-half, half, _ALONG_GLASS)[:, None] * (0, 0, 1)
    tree, places = TriangleTree(mesh), centres.reshape(-1, 3)
    nearest = tree.closest(places)[0]
    gaps = np.linalg.norm(nearest - places, axis=1) - bulb.width / 2
    # From within the material, a ray upwards first meets a face that looks up.
    faces = tree.cast(places, np.array([0.0, 0, 1]))[1]
    is_buried = (faces >= 0) & (normals(mesh.vertices[mesh.faces[faces]])[:, 2] > 0)
    gaps[is_buried], nearest[is_buried] = -np.inf, places[is_buried]
    gaps, nearest = gaps.reshape(centres.shape[:2]), nearest.reshape(centres.shape)
    best = gaps.min(axis=1).argmax()
    tightest = gaps[best].argmin()
    return {
        "bulb": form.bulb,
        "bulb_gap": round(max(float(gaps[best, tightest]), 0.0), 1),
        "bulb_gap_at": (nearest[best, tightest].round(1) + 0.0).tolist(),
    }


def _in_holder(bulb: BulbSize, bounds: Array, body: Body, form: Form) -> Array | None:
    """The middle of its glass, as one row."""
    holes = [part for part in body.solid.parts if not part.is_added]
    for part, hole in zip(form.subtract or (), holes, strict=False):
        low, high = hole.mesh.vertices.min(axis=0), hole.mesh.vertices.max(axis=0)
        is_upright = part.shape == "cylinder" and "z" in part.axis
        fits = _HOLES[0] <= round(high[0] - low[0], 1) <= _HOLES[1]
        if is_upright and fits and part.anchor in ("foot", "top"):
            x, y, _ = (low + high) / 2 + body.origin
            way = _HOLDER + bulb.length - bulb.cap - bulb.glass / 2
            z = bounds[0, 2] + way if part.anchor == "foot" else bounds[1, 2] - way
            return np.array([(x, y, z)])
    return None


def _on_axis(bulb: BulbSize, bounds: Array) -> Array:
    """The middles that keep its glass between the shade's foot and its top."""
    spare = max(np.ptp(bounds[:, 2]) - bulb.glass, 0) / 2
    return bounds.mean(axis=0) + np.linspace(-spare, spare, _HEIGHTS)[:, None] * (0, 0, 1)
