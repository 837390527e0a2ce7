"""An exact part's triangles, where the recipe puts them."""

from pathlib import Path
from typing import Any

import numpy as np

from tcaart.geometry import exact_parts
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array
from tcaart.recipe.parts import ExactPart
from tcaart.solids.solid import Placed

_WIRE, _LETTERS = 1.6, 2.0  # mm thick, unless it is given
_TURNS = {"x": (90, 0, 90), "y": (90, 0, 0), "z": (0, 0, 0)}
_ANCHORS = {"left": 0, "right": 0, "front": 1, "back": 1, "foot": 2, "top": 2}


def placed(part: ExactPart, bounds: Array, is_added: bool) -> Placed:
    """`bounds` are the corners of the object's box."""
    axis, sides = "xyz".index(part.axis), bounds[1] - bounds[0]
    centre = bounds.mean(axis=0)
    if part.anchor in _ANCHORS:
        along = _ANCHORS[part.anchor]
        centre[along] = bounds[int(part.anchor in ("right", "back", "top")), along]
    # With no thickness, a hole runs right through, and a pillar is as long as the object.
    length = sides[axis] if is_added else 2 * (sides[axis] + abs(part.at[axis])) + 20
    solid = _built(part, length, is_added).rotate(_TURNS[part.axis])
    mesh = exact_parts.mesh_of(solid, float)
    low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
    stretch = np.divide(part.size, high - low) if isinstance(part.size, tuple) else 1
    vertices = (mesh.vertices - (low + high) / 2) * stretch + centre + part.at
    return Placed(TriangleMesh(vertices, mesh.faces), is_added, part.fillet)


def _built(part: ExactPart, length: float, is_added: bool) -> Any:
    across = max(part.size) if isinstance(part.size, tuple) else part.size or 0
    if part.shape == "loop":
        return exact_parts.loop(across, part.thickness or _WIRE)
    if part.shape:
        thickness = part.thickness or (length if part.shape == "cylinder" else across)
        return getattr(exact_parts, part.shape)(across).scale((1, 1, thickness / across))
    solid = (
        exact_parts.of_file(Path(part.mesh))
        if part.mesh
        else exact_parts.lettering(part.text or "")
    )
    scale = across / np.ptp(np.reshape(solid.bounding_box(), (2, 3)), axis=0).max() or 1
    letters = part.thickness or (length if part.anchor == "middle" and not is_added else _LETTERS)
    return solid.scale((scale, scale, letters if part.text else scale))
