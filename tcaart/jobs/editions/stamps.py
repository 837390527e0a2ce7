"""A piece's number, cut into the flat of its underside as a part in `form.subtract`."""

from typing import Any

import numpy as np
from scipy import ndimage

from tcaart.bodies.body import Solid
from tcaart.bodies.shaping import solid_of
from tcaart.geometry import images
from tcaart.numerics.arrays import Mask
from tcaart.recipe import writing
from tcaart.runtime import preview_quality
from tcaart.runtime.errors import PatternError, collected_warnings
from tcaart.simulation.volume import Volume

_DEPTH = 0.6  # mm
_HEIGHTS = 9, 7, 5.5, 4.5, 3.5, 2.8  # mm, of the text
_MARGIN = 0.8  # mm round it


def stamped(volume: Volume, text: str) -> Volume:
    """With the largest text that fits, as near the middle as it can be. It reads from below."""
    stamp = {"text": text, "thickness": 2 * _DEPTH, "axis": "-z", "anchor": "foot", "fillet": 0}
    # A speck of it shows where the anchor lies among the samples.
    with preview_quality.previewing(), collected_warnings():
        solid = solid_of(_with_part(volume, stamp | {"size": 0.01, "thickness": 0.01}))
    form = volume.recipe.form
    anchor = solid.parts[-2 if form.bore else -1].mesh.vertices.mean(axis=0)
    wall = form.thin_limit
    flat, spacing = _solid_up_to(solid, anchor[2], _DEPTH + wall), np.array(solid.spacing[:2])
    aspect = np.divide(*images.lettering(text).size)
    for height in _HEIGHTS:
        sides = np.array([height * aspect, height])
        window = 2 * np.ceil((sides / 2 + _MARGIN) / spacing).astype(int) + 1
        places = np.argwhere(ndimage.minimum_filter(flat, window, mode="constant"))
        if len(places):
            ways = places * spacing - anchor[:2]
            x, y = (ways[np.linalg.norm(ways, axis=1).argmin()].round(1) + 0.0).tolist()
            return _with_part(volume, stamp | {"size": round(sides.max(), 1), "at": [x, y, 0]})
    raise PatternError(
        "Its underside has no flat that is wide and thick enough for a stamp. Try form.base = 2, "
        "or leave out --stamp."
    )


def _with_part(volume: Volume, part: dict[str, Any]) -> Volume:
    others = [writing.tables(each) for each in volume.recipe.form.subtract or ()]
    return volume.restyled({"form.subtract": [*others, part]})


def _solid_up_to(solid: Solid, floor: float, thickness: float) -> Mask:
    """The columns of samples that are solid from just above the floor to this far above it."""
    distance, last = solid.signed_distance(), solid.pattern.shape[2] - 1
    flat = np.ones(distance.shape[:2], bool)
    for layer in (floor + np.linspace(_DEPTH / 3, thickness, 4)) / solid.spacing[2]:
        below = int(np.clip(layer, 0, last - 1))
        share = layer - below
        flat &= (1 - share) * distance[..., below] + share * distance[..., below + 1] > 0
        flat &= layer <= last
    return flat
