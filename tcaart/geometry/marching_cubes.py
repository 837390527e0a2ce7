"""Marching cubes, on whole arrays and a slab at a time.

The mesh is valid by construction. Each vertex belongs to one edge of the grid, so none needs
welding, and it keeps clear of the edge's ends, so that no two meet even in single precision.
"""

from collections.abc import Callable

import numpy as np

from tcaart.geometry import cube_cases
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.machine import progress, threads
from tcaart.numerics.arrays import Array, Field, Mask, along

CLEARANCE = 0.02
"""The least share of an edge between a vertex and a sample."""

_CHUNK = 1 << 18  # cells

Crossing = Callable[[Array, Array], Array]
"""Given flat indices of a solid sample and a void one, how far from the first the surface lies."""


def linear(*depths: Field, gap: float = 0) -> Crossing:
    """Where the first of the depths runs out, less a gap."""

    def crossing(solid: Array, void: Array) -> Array:
        share = np.full(len(solid), 1 - CLEARANCE)
        for depth in depths:
            inner, outer = depth.take(solid), np.minimum(depth.take(void), 0)
            share = np.minimum(share, inner / (inner - outer))
        return np.maximum(share, CLEARANCE) - gap

    return crossing


def crossings(depth: Field) -> Array:
    """The points where the surface crosses the grid's edges."""
    points = []
    for axis in range(3):
        near, far = depth[along(axis, slice(-1))], depth[along(axis, slice(1, None))]
        at = np.nonzero((near > 0) != (far > 0))
        points.append(np.column_stack(at).astype(np.float32))
        points[-1][:, axis] += near[at] / (near[at] - far[at])
    return np.concatenate(points)


def march(solid: Mask, crossing: Crossing, capped: bool = True) -> TriangleMesh:
    """The boundary of the solid samples, in units of samples.

    For the caps, the grid gets a border of void that lies at no distance from its faces.
    """
    border = int(capped)
    padded = np.pad(solid, border).view(np.uint8)
    slabs = threads.spans(len(padded) - 1, _CHUNK // padded[0].size)
    cube_cases.table()

    def slab(span: tuple[int, int]) -> tuple[Array, Array]:
        progress.report("meshing", span[0], len(padded))
        keys, faces = _connect(padded[span[0] : span[1] + 1], last=span[1] == len(padded) - 1)
        *lower, axis = np.unravel_index(keys + 3 * span[0] * padded[0].size, (*padded.shape, 3))
        return _place(np.stack(lower) - border, axis, padded[*lower], solid, crossing), faces

    parts = threads.each(slab, slabs)
    first = 0
    for vertices, faces in parts:
        faces += first
        first += len(vertices)
    vertices, faces = (np.concatenate(part) for part in zip(*parts, strict=True))
    return (
        _joined_along_box(vertices, faces, solid.shape) if capped else TriangleMesh(vertices, faces)
    )


def _connect(solid: Array, last: bool) -> tuple[Array, Array]:
    """The slab's crossed edges, as 3 × sample + axis, and its triangles, as indices into them.

    The slab's last plane is the next one's first, and its edges are listed there. Both slabs
    number them alike, so an index past this slab's edges is right for the next one's.
    """
    crossed = np.zeros((*solid.shape, 3), bool)
    case = solid
    for axis in range(3):
        near, far = along(axis, slice(-1)), along(axis, slice(1, None))
        crossed[..., axis][near] = solid[near] != solid[far]
        case = case[near] | case[far] * np.uint8(1 << (1 << axis))
    # Within a plane the edges along x come last, as the last plane does not know its own.
    keys = np.flatnonzero(crossed)
    plane = 3 * solid[0].size
    keys = keys[np.argsort((keys // plane * 2 + (keys % 3 == 0)).astype(np.uint16), kind="stable")]
    number = np.empty(crossed.size, np.int32)
    number[keys] = np.arange(len(keys))

    edges, counts = cube_cases.table()
    strides = np.array([solid[0].size, solid.shape[2], 1])
    corners = (np.arange(8)[:, None] >> np.arange(3) & 1) @ strides
    offsets = (3 * corners[edges[..., 0]] + edges[..., 1]).reshape(-1, 3)
    case = np.pad(case, [(0, 0), (0, 1), (0, 1)]).ravel()
    cubes = np.flatnonzero((case != 0) & (case != 255))
    kinds = case[cubes].astype(np.intp)
    each = counts[kinds]
    rows = np.repeat(5 * kinds - (np.cumsum(each) - each), each) + np.arange(each.sum())
    faces = number.take(offsets.take(rows, axis=0) + np.repeat(3 * cubes, each)[:, None])
    return keys if last else keys[keys < plane * (len(solid) - 1)], faces


def _place(lower: Array, axis: Array, rising: Array, solid: Mask, crossing: Crossing) -> Array:
    """The vertex on each edge. `rising` says that the edge's solid end is its lower one."""
    step = (axis == np.arange(3)[:, None]) * np.where(rising, 1, -1)
    inner = lower + (step < 0)
    outer = inner + step
    within = ((outer >= 0) & (outer < np.array(solid.shape)[:, None])).all(axis=0)
    ends = (np.ravel_multi_index(tuple(end[:, within]), solid.shape) for end in (inner, outer))
    share = np.zeros(len(axis))
    share[within] = crossing(*ends)
    return np.ascontiguousarray((inner + step * share).T, np.float32)


def _joined_along_box(vertices: Array, faces: Array, shape: tuple[int, ...]) -> TriangleMesh:
    """Merge the vertices that two caps put on one sample, and drop the triangles between them."""
    x, y, z = (
        ((at == 0) | (at == side - 1)).view(np.uint8)
        for at, side in zip(vertices.T, shape, strict=True)
    )
    shared = np.flatnonzero(x + y + z > 1)
    _, first, group = np.unique(vertices[shared], axis=0, return_index=True, return_inverse=True)
    kept = np.ones(len(vertices), bool)
    kept[shared] = False
    kept[shared[first]] = True
    number = np.cumsum(kept, dtype=np.int32) - 1
    number[shared] = number[shared[first]][group.ravel()]
    a, b, c = (faces := number[faces]).T
    return TriangleMesh(vertices[kept], faces.compress((a != b) & (b != c) & (c != a), axis=0))
