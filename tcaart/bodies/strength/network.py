"""A solid as a network: rigid chunks, and a strut with its section wherever two of them meet."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tcaart.bodies.body import Solid
from tcaart.bodies.strength import chunks
from tcaart.numerics.arrays import Array, Floats

_THINNEST = 0.1  # samples of radius of gyration: the samples tell nothing finer


@dataclass(frozen=True, eq=False)
class Network:
    """All is in millimetres from the solid's first sample."""

    radius: float
    """About that of a chunk."""
    centres: Array
    volumes: Array
    pieces: Array
    """The separate piece that each chunk is of."""

    ends: Array
    """Each strut's two chunks. The rest are the struts' too."""
    middles: Array
    """The centroid of the section."""
    axes: Array
    """Three rows: along the strut, across its thin way, and across its wide way."""
    areas: Array
    gyration: Array
    """The section's radii of gyration, the thin way and the wide way."""
    lengths: Array

    def graph(self, weights: Array) -> sparse.csr_array:
        return _graph(self.ends, weights, len(self.centres))


def network_of(solid: Solid) -> Network:
    distance, spacing = solid.signed_distance(), np.array(solid.spacing)
    labels, radius = chunks.chunks_of(chunks.padded(distance))
    sizes, centres = _sizes_and_centres(labels)
    count, centres = len(sizes), (centres - 1) * spacing
    pairs, normals, points, sides = _all_faces(labels, distance)
    del labels, distance
    keys, struts = np.unique(pairs[0].astype(np.int64) * count + pairs[1], return_inverse=True)
    ends = np.column_stack(np.divmod(keys, max(count, 1)))
    scale = spacing[:, None]
    normals *= spacing.prod()
    normals /= scale
    points -= 1
    points *= scale
    sides *= scale
    middles, axes, areas, gyration = _sections(struts, len(keys), normals, points, sides)
    lengths = np.linalg.norm(centres[ends] - middles[:, None], axis=2).sum(axis=1)
    pieces = csgraph.connected_components(_graph(ends, np.ones(len(ends)), count), False)[1]
    return Network(
        radius * solid.pitch,
        centres,
        sizes * spacing.prod(),
        pieces,
        ends,
        middles,
        axes,
        areas,
        np.maximum(gyration, _THINNEST * solid.pitch),
        np.maximum(lengths, solid.pitch),
    )


def _graph(ends: Array, weights: Array, count: int) -> sparse.csr_array:
    return sparse.csr_array((weights, tuple(ends.T.astype(np.int32))), (count, count))


def _sums(groups: Array, rows: Iterable[Array], count: int) -> Array:
    return np.column_stack([np.bincount(groups, row, count) for row in rows]).astype(float)


def _sizes_and_centres(labels: Array) -> tuple[Array, Array]:
    """Of each chunk, in samples. A layer at a time, these take next to no memory."""
    sums = np.zeros((4, max(int(labels.max()) + 1, 0)))
    # A sample on the box is half inside.
    xs, ys, zs = (np.where(np.isin(np.arange(n), (1, n - 2)), 0.5, 1) for n in labels.shape)
    for x, layer in enumerate(labels):
        y, z = at = np.nonzero(layer >= 0)
        owners, shares = layer[at], xs[x] * ys[y] * zs[z]
        sums += [np.bincount(owners, shares * each, sums.shape[1]) for each in (1, x, y, z)]
    return sums[0], np.ascontiguousarray((sums[1:] / sums[0]).T)


def _all_faces(labels: Array, distance: Floats) -> list[Array]:
    outside = np.pad(distance, 1, constant_values=-np.inf)
    faces = [_faces(labels, outside, axis) for axis in range(3)]
    return [np.concatenate(each, axis=-1) for each in zip(*faces, strict=True)]


def _faces(labels: Array, distance: Floats, axis: int) -> tuple[Array, Array, Array, Array]:
    """The rectangles between neighbours along an axis that are of two chunks, in samples.

    Each has its chunks, its area as a vector from the lower to the higher, its middle and its
    sides. At the surface it ends where the distance is 0, so a section is finer than the samples.
    """
    steps, flat = [stride // labels.itemsize for stride in labels.strides], distance.ravel()
    a, b = labels.ravel()[: -steps[axis]], labels.ravel()[steps[axis] :]
    places = np.flatnonzero((a != b) & (a >= 0) & (b >= 0))
    a, b = a[places], b[places]
    points = np.array(np.unravel_index(places, labels.shape), float)
    points[axis] += 0.5
    sides, normals = np.zeros_like(points), np.zeros_like(points)
    normals[axis] = np.where(a < b, 1, -1)
    here = flat[places] + flat[places + steps[axis]]
    for across in sorted({0, 1, 2} - {axis}):
        for sign in (-1, 1):
            near, far = (flat[places + sign * steps[across] + step] for step in (0, steps[axis]))
            to_surface = here / np.maximum(here - near - far, here)
            reach = np.where(np.minimum(near, far) > 0, 0.5, to_surface)
            sides[across] += reach
            points[across] += sign * reach / 2
        sides[across] = np.maximum(sides[across], _THINNEST)
        normals[axis] *= sides[across]
    return np.array([np.minimum(a, b), np.maximum(a, b)]), normals, points, sides


def _sections(
    struts: Array, count: int, normals: Array, points: Array, sides: Array
) -> tuple[Array, Array, Array, Array]:
    """Each border's middle, axes, area and radii of gyration, as seen along its mean normal.

    Seen so, a ragged border through a strut has the strut's own section.
    """
    along = _sums(struts, normals, count)
    whole = np.bincount(struts, np.abs(normals).sum(axis=0), count)
    areas = np.linalg.norm(along, axis=1)
    along[areas < 1e-6 * whole] = 1  # A chunk that another surrounds has no direction.
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    areas = np.maximum(areas, whole / 4)
    weights = np.abs((normals * along[struts].T).sum(axis=0)) + 1e-12
    weights /= np.bincount(struts, weights, count)[struts]
    middles = _sums(struts, weights * points, count)
    off = points - middles[struts].T
    products = (off[i] * off[j] + (i == j) * sides[i] ** 2 / 12 for i in range(3) for j in range(3))
    spread = _sums(struts, (weights * product for product in products), count).reshape(-1, 3, 3)
    lengthwise = along[:, :, None] * along[:, None]
    onto = np.eye(3) - lengthwise
    spread = np.einsum("sij,sjk->sik", onto, np.einsum("sij,sjk->sik", spread, onto))
    squares, directions = np.linalg.eigh(spread - lengthwise)
    thin = directions[:, :, 1]
    axes = np.stack([along, thin, np.cross(along, thin)], axis=1)
    return middles, axes, areas, np.sqrt(np.maximum(squares[:, 1:], 0))
