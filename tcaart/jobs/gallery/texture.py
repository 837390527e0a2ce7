"""A solid as the viewer takes it: small 3D textures, in a script so that file:// can load them."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from scipy import ndimage

from tcaart.jobs.gallery.manifest import MARKER
from tcaart.numerics.arrays import Array, Field
from tcaart.numerics.smoothing import REACH
from tcaart.pictures import colours
from tcaart.pictures.scene import Scene
from tcaart.simulation.volume import Volume
from tcaart.solids.forming import as_drawn
from tcaart.solids.solid import Solid

MOST_SAMPLES = 128
_FEWEST_SAMPLES = 24  # A thin side, such as a panel's, keeps this many if it has them.
_RAMP_STEPS = 128


def script(solid: Solid, volume: Volume) -> str:
    return f"// {MARKER}\nwindow.tcaartSolid = {json.dumps(data(solid, volume))};\n"


def data(solid: Solid, volume: Volume) -> dict[str, Any]:
    """What assets/viewer.js draws. The look is read from the picture's scene, so the two agree."""
    scene = Scene(solid, as_drawn(volume))
    body, shader = scene.body, scene.shader
    shape = _reduced(solid.pattern.shape)
    pattern = solid.pattern
    if solid.specks.size and not (solid.open or solid.two_tone):
        pattern = pattern.copy()
        pattern.flat[solid.specks] = solid.depth().flat[solid.specks]
    depths = np.ones((*shape, 2), np.float32)
    for channel, depth in enumerate((pattern, solid.envelope)):
        if depth is not None:
            depths[..., channel] = 0.5 + 0.5 * _resampled(depth, shape) / REACH
    tint = _resampled(shader.tint, tuple(map(min, shader.tint.shape, shape)))
    steps = np.linspace(0, shader.ramps.shape[1] - 1, _RAMP_STEPS).round().astype(int)
    ramps = colours.coded(shader.ramps[:, steps]).swapaxes(0, 1) / 255
    return {
        "depths": _texture(depths),
        "tint": _texture(tint[..., None]),
        "ramps": _texture(ramps[:, :, None]),
        "size": [float(mm) for mm in solid.size],
        "reach": REACH * solid.pitch,
        "soft": _softness(pattern) * solid.pitch,
        "open": body.open,
        "twoTone": body.two_tone,
        "notch": body.notch,
        "overhang": shader.overhang,
        "material": shader.material._asdict(),
        "background": shader.background,
        "azimuth": scene.picture.azimuth,
        "elevation": scene.picture.elevation,
    }


def _softness(pattern: Field) -> float:
    """The depth over which shadows fade. The shallow void round droplets must cast none."""
    void = pattern[::2, ::2, ::2][pattern[::2, ::2, ::2] < 0]
    return float(np.clip(-np.quantile(void, 0.25), 0.1, REACH)) if void.size else REACH


def _reduced(shape: tuple[int, ...]) -> tuple[int, ...]:
    scale = min(MOST_SAMPLES / max(shape), 1.0)
    return tuple(max(round(n * scale), min(n, _FEWEST_SAMPLES)) for n in shape)


def _resampled(values: Field, shape: tuple[int, ...]) -> Field:
    """The outer samples stay on the box."""
    if values.shape != shape:
        zoom = [new / old for new, old in zip(shape, values.shape, strict=True)]
        values = ndimage.zoom(values, zoom, order=1, mode="nearest")
    return values


def _texture(values: Array) -> dict[str, Any]:
    """Shares by x, y, z and channel, as a byte each: channels fastest, then x. It is deflated."""
    levels = np.rint(255 * np.clip(values, 0, 1)).astype(np.uint8).transpose(2, 1, 0, 3)
    return {
        "shape": values.shape[:3],
        "channels": values.shape[3],
        "bytes": base64.b64encode(zlib.compress(levels.tobytes())).decode(),
    }
