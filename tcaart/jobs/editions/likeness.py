"""Whether two pieces differ at a glance: in their pictures, and a grown form in its silhouette."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from tcaart.geometry import mesh_files
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.jobs.file_names import PICTURE
from tcaart.numerics.arrays import Array, Mask

LEAST_DIFFERENCE = 0.045
"""Lace vases differ by 0.03 to 0.04 in seed alone, and by 0.06 with holes a fifth larger."""

LEAST_IN_SILHOUETTE = 0.08

_PIXELS, _COARSE = 256, 16  # along a picture's side
_FREQUENCIES = 6 * np.sqrt(2) ** np.arange(9)  # waves across the picture
_DIRECTIONS = 4
_RAYS = 64  # along a silhouette's side


class Appearance(NamedTuple):
    masses: Array
    """The picture's colours, blurred until only its large forms are left, less their mean."""

    grain: Array
    """Its contrast at each size and direction of detail, wherever that lies."""

    silhouettes: Mask | None
    """Along x, y and z, if the form itself grows."""


def appearance_of(run: Path, grows_form: bool) -> Appearance:
    with Image.open(run / PICTURE) as picture:
        ground = Image.new("RGBA", picture.size, "grey")
        small = Image.alpha_composite(ground, picture.convert("RGBA")).convert("RGB")
    colours = np.asarray(small.resize((_PIXELS, _PIXELS), Image.Resampling.BOX), float)
    step = _PIXELS // _COARSE
    masses = ndimage.gaussian_filter(colours, (step / 2, step / 2, 0))[::step, ::step]
    silhouettes = _silhouettes(run / "model.stl") if grows_form else None
    return Appearance(masses - masses.mean(axis=(0, 1)), _grain(colours), silhouettes)


def difference(first: Appearance, second: Appearance) -> float:
    """From 0 to 1. Another seed alone hardly changes a fine pattern, and does a coarse one."""
    return max(_apart(first.masses, second.masses) / 2, _apart(first.grain, second.grain))


def in_silhouette(first: Appearance, second: Appearance) -> float | None:
    """The share of their silhouettes that only one of them covers."""
    if first.silhouettes is None or second.silhouettes is None:
        return None
    either = np.count_nonzero(first.silhouettes | second.silhouettes)
    return np.count_nonzero(first.silhouettes ^ second.silhouettes) / max(int(either), 1)


def are_alike(first: Appearance, second: Appearance) -> bool:
    outline = in_silhouette(first, second)
    is_same_outline = outline is not None and outline < LEAST_IN_SILHOUETTE
    return is_same_outline or difference(first, second) < LEAST_DIFFERENCE


def _apart(first: Array, second: Array) -> float:
    sizes = np.linalg.norm(first) + np.linalg.norm(second)
    return float(np.linalg.norm(first - second) / (sizes or 1))


def _grain(colours: Array) -> Array:
    down, across = np.meshgrid(*[np.fft.fftfreq(_PIXELS, 1 / _PIXELS)] * 2, indexing="ij")
    frequency = np.hypot(across, down)
    # Weighted as a slope is, or the outline's long waves would drown the pattern.
    power = (np.abs(np.fft.fft2(colours, axes=(0, 1))) ** 2).sum(axis=2) * frequency
    band = np.digitize(frequency, _FREQUENCIES)
    direction = np.rint(np.arctan2(down, across) / np.pi * _DIRECTIONS).astype(int) % _DIRECTIONS
    sums = np.bincount((band * _DIRECTIONS + direction).ravel(), power.ravel())
    return np.sqrt(sums.reshape(-1, _DIRECTIONS)[1:-1])


def _silhouettes(model: Path) -> Mask:
    """Each fills a square as wide as the longest side, so that size alone makes no difference."""
    mesh = mesh_files.read(model)
    low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
    tree, steps = TriangleTree(mesh), (np.arange(_RAYS) + 0.5) / _RAYS - 0.5
    square = np.stack(np.meshgrid([-1], steps, steps, indexing="ij"), axis=-1).reshape(-1, 3)
    origins = [np.roll(square, axis, axis=1) * (high - low).max() for axis in range(3)]
    ways = np.repeat(np.eye(3), len(square), axis=0)
    return tree.cast(np.concatenate(origins) + (low + high) / 2, ways)[1] >= 0
