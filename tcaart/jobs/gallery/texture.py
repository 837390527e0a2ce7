"""A solid as the viewer takes it: a small 3D texture, in a script so that file:// can load it."""

import base64
import json
import zlib

import numpy as np
from scipy import ndimage

from tcaart.jobs.gallery.manifest import MARKER
from tcaart.numerics.arrays import Array, Field
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.schema import Recipe
from tcaart.recipe.styles import style_of
from tcaart.solids.solid import Solid

MOST_SAMPLES = 128
_FEWEST_SAMPLES = 24  # A thin side, such as a panel's, keeps this many if it has them.


def script(solid: Solid, recipe: Recipe) -> str:
    """Two bytes a sample, x fastest, deflated: the pattern's depth, and the envelope's."""
    style, own = style_of(recipe.picture), solid.pattern.shape
    scale = min(MOST_SAMPLES / max(own), 1.0)
    shape = tuple(max(round(n * scale), min(n, _FEWEST_SAMPLES)) for n in own)
    pattern = solid.pattern
    if solid.specks.size and not (solid.open or solid.two_tone):
        pattern = pattern.copy()
        pattern.flat[solid.specks] = solid.depth().flat[solid.specks]
    channels = np.full((*shape[::-1], 2), 255, np.uint8)
    channels[..., 0] = _bytes(pattern, shape).T
    if solid.envelope is not None:
        channels[..., 1] = _bytes(solid.envelope, shape).T
    data = {
        "shape": shape,
        "size": [float(mm) for mm in solid.size],
        "reach": REACH * solid.pitch,
        "open": solid.open,
        "twoTone": solid.two_tone,
        "surface": style.surface,
        "cut": style.cut[0],
        "background": style.background,
        "azimuth": recipe.picture.azimuth,
        "elevation": recipe.picture.elevation,
        "samples": base64.b64encode(zlib.compress(channels.tobytes())).decode(),
    }
    return f"// {MARKER}\nwindow.tcaartSolid = {json.dumps(data)};\n"


def _bytes(depth: Field, shape: tuple[int, ...]) -> Array:
    """Depths from −REACH to REACH as 0 to 255. The outer samples stay on the box."""
    if depth.shape != shape:
        zoom = [new / old for new, old in zip(shape, depth.shape, strict=True)]
        depth = ndimage.zoom(depth, zoom, order=1, mode="nearest")
    return np.rint(127.5 + 127.5 * np.clip(depth / REACH, -1, 1)).astype(np.uint8)
