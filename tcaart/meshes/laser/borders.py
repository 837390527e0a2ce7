"""Fitting a plane's pattern to a panel's rim, which it knew nothing of as it grew.

Near the rim it takes some more steps of Turing's rule, in which the rim counts as a stripe. Its
holes then end whole, and leave no gaps.
"""

from typing import Any

import numpy as np
import shapely
from scipy import fft, ndimage

from tcaart.numerics.arrays import Array, Floats

SAMPLES_A_WAVE = 10

_STEPS = 24
_NEAR = 0.153  # wavelengths: with a blur twice as wide taken from it, it favours that wavelength
_FREE, _UNCHANGED = 0.9, 1.9  # wavelengths from the rim
_SOFT = 2.0  # samples across an outline, so that it can glide between them


def fitted(distance: Floats, places: list[Array], room: Any) -> Floats:
    """`distance` is in samples, which reach a wavelength beyond the `room` that holes may take."""
    shapely.prepare(room)
    is_inside = shapely.contains_xy(room, places[0][:, None], places[1])
    inwards, outwards = (ndimage.distance_transform_edt(side) for side in (is_inside, ~is_inside))
    depth = ndimage.gaussian_filter(inwards - outwards, 1).astype(np.float32)
    freedom = np.clip((_UNCHANGED - depth / SAMPLES_A_WAVE) / (_UNCHANGED - _FREE), 0, 1)
    if not (is_free := is_inside & (freedom == 1)).any():
        return distance
    fill = float((distance[is_inside] > 0).mean())
    beyond = np.clip(-depth - fill * SAMPLES_A_WAVE, 0, 1)
    shape = [fft.next_fast_len(side, real=True) for side in distance.shape]
    waves = np.add.outer(fft.fftfreq(shape[0]) ** 2, fft.rfftfreq(shape[1]) ** 2)
    blur = np.exp(-2 * (np.pi * _NEAR * SAMPLES_A_WAVE) ** 2 * waves).astype(np.float32)
    rule, field, whole = blur - blur**4, distance, tuple(map(slice, distance.shape))
    for _ in range(_STEPS):
        cover = np.clip(0.5 + np.maximum(field, 0.5 - depth) / _SOFT, 0, 1) - np.float32(fill)
        pull = fft.irfft2(fft.rfft2(cover * (1 - beyond), shape) * rule, shape)[whole]
        own = pull[is_free]
        slope = own.std() * 2 * np.pi / SAMPLES_A_WAVE * 2**0.5
        field = distance + freedom * ((pull - np.quantile(own, 1 - fill)) / slope - distance)
    return np.maximum(field, -depth - 1).astype(np.float32)
