"""Marching cubes, a slab at a time.

The mesh is valid by construction. Each vertex belongs to one edge of the grid, so none needs
welding, and it keeps clear of the edge's ends, so that no two meet even in single precision.
"""

from collections.abc import Callable

import numpy as np

from tcaart.geometry import cube_cases
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Floats, Mask, along
from tcaart.runtime import jit, progress, threads

CLEARANCE = 0.02
"""The least share of an edge between a vertex and a sample."""

LONGEST_PROVED = 4096
"""Samples along a side, up to which rounding cannot use up the clearance.

With vertices so placed no faces cross, as tests/geometry/test_cube_cases.py proves for each cube.
"""

_CHUNK = 1 << 18  # cells

Crossing = Callable[[Array, Array], Array]
"""Given flat indices of a solid sample and a void one, how far from the first the surface lies."""


def linear(*distances: Floats, gap: float = 0) -> Crossing:
    """Where the first of the distances runs out, less a gap."""

    def crossing(solid: Array, void: Array) -> Array:
        share = np.full(len(solid), 1 - CLEARANCE)
        for distance in distances:
            inner, outer = distance.take(solid), np.minimum(distance.take(void), 0)
            share = np.minimum(share, inner / (inner - outer))
        return np.maximum(share, CLEARANCE) - gap

    return crossing


def parabolic(distance: Floats) -> Crossing:
    """Where a distance runs out, by the gentler of its bends at the two samples."""

    def crossing(solid: Array, void: Array) -> Array:
        inner, outer = distance.take(solid), np.minimum(distance.take(void), 0)
        before = distance.take(2 * solid - void, mode="clip") - 2 * inner + outer
        after = distance.take(2 * void - solid, mode="clip") - 2 * outer + inner
        bend = np.where(before * after > 0, np.where(abs(before) < abs(after), before, after), 0)
        share = inner / (inner - outer)
        share -= (bend / (inner - outer)).clip(-1, 1) * share * (1 - share) / 2
        return share.clip(CLEARANCE, 1 - CLEARANCE)

    return crossing


def crossings(distance: Floats) -> Array:
    """The points where the surface crosses the grid's edges."""
    points = []
    for axis in range(3):
        near, far = distance[along(axis, slice(-1))], distance[along(axis, slice(1, None))]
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
    corners, counts = cube_cases.table()
    strides = np.array([padded[0].size, padded.shape[2], 1])
    lower = (np.arange(8)[:, None] >> np.arange(3) & 1) @ strides
    offsets = 3 * lower[corners[..., 0]] + corners[..., 1]

    def slab(span: tuple[int, int]) -> tuple[Array, Array]:
        progress.report("meshing", span[0], len(padded))
        edges, faces = _connect(padded[span[0] : span[1] + 1], offsets, counts)
        if span[1] < len(padded) - 1:  # The last plane is the next slab's first.
            edges = edges[edges < 3 * (span[1] - span[0]) * strides[0]]
        return _place(edges, span[0], padded, border, crossing), faces

    parts = threads.each(slab, slabs)
    first = 0
    for vertices, faces in parts:
        faces += first
        first += len(vertices)
    vertices, faces = (np.concatenate(part) for part in zip(*parts, strict=True))
    parts.clear()
    return (
        _joined_along_box(vertices, faces, solid.shape) if capped else TriangleMesh(vertices, faces)
    )


def _connect(solid: Array, offsets: Array, counts: Array) -> tuple[Array, Array]:
    """The slab's crossed edges, as 3 × sample + axis, and its triangles, as indices into them.

    The slab's last plane is the next one's first. Both slabs number its edges alike, so an index
    past this slab's own edges is right for the next one's.
    """
    crossed, case = np.zeros(solid.shape, np.uint8), solid
    for axis in range(3):
        near, far = along(axis, slice(-1)), along(axis, slice(1, None))
        crossed[near] |= (solid[near] ^ solid[far]) * np.uint8(1 << axis)
        case = case[near] | case[far] * np.uint8(1 << (1 << axis))
    samples = np.flatnonzero(crossed != 0)
    planes = np.searchsorted(samples, np.arange(len(solid) + 1) * solid[0].size)
    edges, number = np.empty(3 * len(samples) + 1, np.intp), np.empty(3 * solid.size, np.int32)
    edges = edges[: _number_edges(crossed.ravel(), samples, planes, edges, number)]

    case = np.pad(case, [(0, 0), (0, 1), (0, 1)]).ravel()
    cubes = np.flatnonzero((case != 0) & (case != 255))
    kinds = case.take(cubes)
    faces = np.empty((counts.take(kinds).sum(), 3), np.int32)
    _list_faces(cubes, kinds, offsets, counts, number, faces)
    return edges, faces


@jit.kernel
def _number_edges(
    crossed: Array, samples: Array, planes: Array, edges: Array, number: Array
) -> int:
    """Within a plane the edges along x come last, as the last plane does not know its own."""
    count = 0
    for plane in range(len(planes) - 1):
        for first, last in ((1, 3), (0, 1)):
            for n in range(planes[plane], planes[plane + 1]):
                for axis in range(first, last):
                    # An edge that is not crossed is overwritten by the next.
                    edges[count] = edge = 3 * samples[n] + axis
                    number[edge] = count
                    count += crossed[samples[n]] >> axis & 1
    return count


@jit.kernel
def _list_faces(
    cubes: Array, kinds: Array, offsets: Array, counts: Array, number: Array, faces: Array
) -> None:
    face = 0
    for n in range(len(cubes)):
        for triangle in range(counts[kinds[n]]):
            for corner in range(3):
                faces[face, corner] = number[3 * cubes[n] + offsets[kinds[n], triangle, corner]]
            face += 1


def _place(edges: Array, first: int, padded: Array, border: int, crossing: Crossing) -> Array:
    """The vertex on each edge of the slab that begins at plane `first`."""
    vertices, ends = np.empty((len(edges), 3), np.float32), np.empty((3, len(edges)), np.intp)
    _start_at_solid_ends(edges, first, padded, border, vertices, ends)
    inner, outer, moving = ends.compress(ends[1] >= 0, axis=1)
    flat = vertices.ravel()
    flat[moving] += np.sign(outer - inner) * crossing(inner, outer).astype(float, copy=False)
    return vertices


@jit.kernel
def _start_at_solid_ends(
    edges: Array, first: int, padded: Array, border: int, vertices: Array, ends: Array
) -> None:
    """`ends` gets the flat indices of each edge's solid sample and its void one, which is −1 in
    the border, and of the vertex's coordinate that runs along the edge."""
    _, rows, columns = padded.shape
    sides = (len(padded) - 2 * border, rows - 2 * border, columns - 2 * border)
    strides = (sides[1] * sides[2], sides[2], 1)
    for n in range(len(edges)):
        sample, axis = edges[n] // 3, edges[n] % 3
        x, y, z = first + sample // (rows * columns), sample // columns % rows, sample % columns
        falls, inner = 1 - np.intp(padded[x, y, z]), 0
        at = (x + falls * (axis == 0), y + falls * (axis == 1), z + falls * (axis == 2))
        for each in range(3):
            vertices[n, each] = at[each] - border
            inner += (at[each] - border) * strides[each]
        way = 1 - 2 * falls
        is_within = 0 <= at[axis] - border + way < sides[axis]
        ends[0, n], ends[2, n] = inner, 3 * n + axis
        ends[1, n] = inner + way * strides[axis] if is_within else -1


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
    return TriangleMesh(vertices.compress(kept, axis=0), faces[: _renumber(faces, number)])


@jit.kernel
def _renumber(faces: Array, number: Array) -> int:
    """In place. The faces that still have three corners move to the front, and are counted."""
    count = 0
    for face in range(len(faces)):
        a, b, c = number[faces[face, 0]], number[faces[face, 1]], number[faces[face, 2]]
        faces[count, 0], faces[count, 1], faces[count, 2] = a, b, c
        count += (a != b) & (b != c) & (c != a)
    return count
