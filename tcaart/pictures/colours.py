"""Colours: written in sRGB, and mixed in linear light or, where steps must look equal, in Oklab."""

from collections.abc import Sequence

import numpy as np
from PIL import ImageColor

from tcaart.numerics.arrays import Array
from tcaart.numerics.srgb import to_linear, to_srgb

SUPPORTS = "#3fae8c"

# Björn Ottosson's matrices: from linear sRGB to the cones, and from their cube roots to Oklab.
_CONES = np.array(
    [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
    ]
)
_LAB = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
)
_NIGHT = np.array([0.19, 0.005, -0.045], np.float32)  # where there is none of any
_IVORY = np.array([0.97, 0.0, 0.025], np.float32)  # where there is most of all


def linear(colour: str) -> Array:
    return to_linear(np.array(ImageColor.getrgb(colour)[:3]) / 255)


def coded(light: Array) -> Array:
    """Linear light from 0 to 1, as sRGB from 0 to 255."""
    return 255 * to_srgb(np.clip(light, 0, 1))


def dithered(light: Array, rows: slice, columns: slice) -> Array:
    """A picture's part as bytes, against banding. A colour that has exact bytes keeps them."""
    y, x = np.ogrid[rows, columns]
    noise = 52.9829189 * ((0.06711056 * x + 0.00583715 * y) % 1) % 1
    return (coded(light) + 0.02 + 0.96 * noise[..., None]).astype(np.uint8)


def written(light: Array) -> str:
    """One colour in linear light, as #rrggbb."""
    return "#" + bytes(np.rint(coded(light)).astype(np.uint8)).hex()


def ramp(colours: Sequence[str], steps: int = 256) -> Array:
    """A smooth run through the colours, in linear light, of shape (steps, 3)."""
    # Square roots are spaced about as the eye sees them.
    roots = np.sqrt([linear(colour) for colour in colours])
    at = np.linspace(0, len(colours) - 1, steps)
    return np.stack([np.interp(at, np.arange(len(colours)), c) for c in roots.T], axis=1) ** 2


def mixed(amounts: Sequence[Array], inks: Array) -> Array:
    """Amounts run from 0 to 1. The inks and the result are in linear light.

    One alone has its own ink. Less of everything is darker, and an overlap is lighter.
    """
    shares = np.stack(amounts, axis=-1)
    # The strongest leads, or most places would be the grey between all three.
    weights = np.square(shares * shares) + np.float32(1e-12)
    weights /= weights.sum(axis=-1, keepdims=True)
    lab = _through(weights, np.cbrt(inks @ _CONES.T) @ _LAB.T)
    absence = np.prod(1 - shares, axis=-1, keepdims=True)
    overlap = 1 - absence - (weights * shares).sum(axis=-1, keepdims=True)
    overlap += np.prod(shares, axis=-1, keepdims=True)
    lab += (_IVORY - lab) * np.clip(overlap, 0, 1) ** 1.5
    lab += (_NIGHT - lab) * absence**1.5
    roots = _through(lab, np.linalg.inv(_LAB).T)
    return _through(roots * roots * roots, np.linalg.inv(_CONES).T).clip(0, 1)


def _through(rows: Array, matrix: Array) -> Array:
    """A product that is summed in one order, however the rows are shared among threads."""
    terms = (rows[..., index, None] * row for index, row in enumerate(matrix.astype(np.float32)))
    return sum(terms, np.zeros((), np.float32))
