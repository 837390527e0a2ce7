"""The direction that a skin's stripes run along."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from tcaart.geometry import cloud_fields, images
from tcaart.geometry.point_cloud import FAR
from tcaart.geometry.triangle_mesh import unit
from tcaart.numerics.arrays import Array
from tcaart.recipe import map_values
from tcaart.recipe.skin import FLOWS
from tcaart.runtime.errors import InputError
from tcaart.spaces.surface import Surface

_SURE = 0.35  # A direction that keeps this much of its length on the surface counts in full.
_PIXELS, _BLUR = 512, 7


def along(surface: Surface) -> Array:
    """A vector on the surface at each point. It is 1 long, or less where the way is unclear."""
    flow, normals = surface.skin.flow, surface.cloud.normals
    if isinstance(flow, tuple):
        parts = (
            map_values.expressed("skin.flow", part, surface.variable, surface.variables)
            for part in flow
        )
        vectors = unit(np.stack(np.broadcast_arrays(*parts, normals[:, 0])[:3], axis=1))
    elif flow in FLOWS:
        vectors = _named(str(flow), surface)
    else:
        vectors = _of_image(Path(str(flow)), surface)
    vectors = vectors - normals * (vectors * normals).sum(axis=1, keepdims=True)
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    if lengths.max() < 0.01:
        raise InputError("skin.flow points nowhere along this surface. Choose another direction.")
    return (vectors / np.maximum(lengths, _SURE)).astype(np.float32)


def _named(flow: str, surface: Surface) -> Array:
    cloud = surface.cloud
    if flow in ("edges", "curvature"):
        is_bent = flow == "curvature" and not surface.is_flat  # Only a flat skin's edges curve.
        return _principal_direction(surface) if is_bent else _along_edges(surface)
    axis = np.eye(3)["xyz".index(flow[-1]) if flow[-1] in "xyz" else 2]
    if flow in ("x", "y", "z"):
        return np.broadcast_to(axis, cloud.points.shape)
    around = unit(np.cross(axis, cloud.points - surface.size / 2))
    if flow.startswith("around"):
        return around
    outwards = np.cross(cloud.normals, around)
    return outwards if flow == "radial" else unit(around + outwards)


def _along_edges(surface: Surface) -> Array:
    distance = np.minimum(surface.edge, surface.pin)
    distance = np.minimum(distance, surface.border)
    if distance.min() >= FAR:
        raise InputError(
            "skin.flow = edges needs an open edge, a border or skin.pins. Choose another flow."
        )
    across = cloud_fields.gradient(surface.cloud, distance.astype(np.float32))
    lines = np.cross(surface.cloud.normals, across)
    # As outer products, a vector and its opposite are one.
    return _main_axis(surface.cloud.smoothed(lines[:, :, None] * lines[:, None], 4))


def _principal_direction(surface: Surface) -> Array:
    """The way in which the surface bends most, as a zebra's stripes go round its legs."""
    bending = surface.cloud.smoothed(surface.cloud.bending(), 12)
    return _main_axis(surface.cloud.smoothed(bending @ bending.transpose(0, 2, 1), 24))


def _main_axis(tensors: Array) -> Array:
    sizes, axes = np.linalg.eigh(tensors)
    return (
        axes[..., 2] * ((sizes[:, 2] - sizes[:, 1]) / (sizes[:, 2] + sizes[:, 1] + 1e-20))[:, None]
    )


def _of_image(path: Path, surface: Surface) -> Array:
    """Along the image's own edges. It is seen from above, or on a curved skin from the front."""
    image = images.brightness(path)
    grey = np.asarray(image.resize((_PIXELS, _PIXELS)))
    across, up = surface.axes_seen("y")
    down, right = (ndimage.gaussian_filter(grey, 1.5, order) for order in ((1, 0), (0, 1)))
    # With its angle doubled, a line's direction can be blurred. Far from edges the wide blur wins.
    doubled = (right / surface.size[across] - 1j * down / surface.size[up]) ** 2
    blurred = ndimage.gaussian_filter(doubled, _BLUR) + 0.05 * ndimage.gaussian_filter(
        doubled, 6 * _BLUR
    )
    seen = surface.seen(blurred, "y")
    line = 1j * np.exp(0.5j * np.angle(seen)) * (np.abs(seen) > 0)
    vectors = np.zeros((len(line), 3))
    vectors[:, across], vectors[:, up] = line.real, line.imag
    return vectors
