"""Points spread evenly over a surface, as densely as each place asks."""

from collections.abc import Callable

import numpy as np

from tcaart.geometry.oriented_mesh import OrientedMesh
from tcaart.numerics.arrays import Array, Floats, Mask, Vector
from tcaart.runtime import jit, progress

_TRIES = 7  # for each point that is kept
_APART = 0.765  # spacings: so many tries then leave one point to each square spacing
_BATCH = 1 << 19

Spacing = Callable[[Array, Array], Array]
"""Given places and their normals, how far apart points should be there; infinite for none."""


def scatter(surface: OrientedMesh, spacing: Spacing, finest: float) -> tuple[Array, Array, Array]:
    """Places, normals and spacings. `finest` is the least spacing that any place asks for."""
    draw, running = np.random.default_rng(0), np.cumsum(surface.areas)
    count, found = int(_TRIES * running[-1] / finest**2) + 1, []
    vertices = np.ascontiguousarray(surface.mesh.vertices, np.float32)
    for first in range(0, count, _BATCH):
        progress.report("scattering", first, count)
        numbers = np.arange(first, min(first + _BATCH, count))
        faces = np.searchsorted(running, (numbers + 0.5) * (running[-1] / count))
        places, outwards = np.empty((2, len(faces), 3), np.float32)
        u, v = draw.random((2, len(faces)), np.float32)
        _place(vertices, surface.mesh.faces, faces, u, v, places, outwards)
        wanted = spacing(places, outwards).astype(np.float32)
        tried = draw.random(len(faces)) < (finest / wanted) ** 2
        found.append([each.compress(tried, axis=0) for each in (places, outwards, wanted)])
    places, outwards, wanted = map(np.concatenate, zip(*found, strict=True))
    kept = thinned(places, outwards, wanted, draw.permutation(len(places)))
    return places[kept], outwards[kept], wanted[kept]


def thinned(places: Array, outwards: Array, spacing: Array, order: Array) -> Array:
    """The numbers in `order` of the points with no kept one too near, on their own side."""
    kept = np.zeros(len(order), bool)
    if len(order):
        radii = (_APART * spacing[order]).astype(np.float32)
        tried = places.take(order, axis=0), outwards.take(order, axis=0)
        heads = np.full(1 << len(order).bit_length() - 1, -1, np.int32)
        found, links = np.empty((len(order), 6), places.dtype), np.empty(len(order), np.int32)
        _thin(*tried, radii, 0.5 / float(np.median(radii)), heads, links, found, kept)
    return order[kept]


@jit.inline_unfused
def _place_on(a: Floats, b: Floats, c: Floats, u: float, v: float, place: Floats) -> None:
    one, root = np.float32(1), np.sqrt(u)
    for axis in range(3):
        place[axis] = a[axis] * (one - root) + root * (b[axis] * (one - v) + c[axis] * v)


@jit.inline_unfused
def _unit_normal(a: Floats, b: Floats, c: Floats) -> Vector:
    px, py, pz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    qx, qy, qz = c[0] - a[0], c[1] - a[1], c[2] - a[2]
    x, y, z = py * qz - pz * qy, pz * qx - px * qz, px * qy - py * qx
    length = max(np.sqrt(x * x + y * y + z * z), np.float32(1e-20))
    return x / length, y / length, z / length


@jit.kernel
def _place(
    vertices: Floats, faces: Array, chosen: Array, u: Floats, v: Floats, places: Floats,
    outwards: Floats,
) -> None:  # fmt: skip
    """Nothing is fused, so that every processor finds the same points."""
    for n in range(len(chosen)):
        face = faces[chosen[n]]
        a, b, c = vertices[face[0]], vertices[face[1]], vertices[face[2]]
        _place_on(a, b, c, u[n], v[n], places[n])
        outwards[n, 0], outwards[n, 1], outwards[n, 2] = _unit_normal(a, b, c)


@jit.inline
def _cell(at: float, cells_a_mm: float) -> int:
    return int(np.floor(at * cells_a_mm))


@jit.inline
def _slot(i: int, j: int, k: int, slots: int) -> int:
    return (i * 73856093 + j * 19349663 + k * 83492791) & (slots - 1)


@jit.inline
def _is_clear(
    place: Array, outward: Array, radius: float, other: int, links: Array, found: Array
) -> bool:
    """Of the kept points in the chain that begins with `other`."""
    while other >= 0:
        square = facing = 0.0
        for axis in range(3):
            square += (found[other, axis] - place[axis]) ** 2
            facing += found[other, 3 + axis] * outward[axis]
        if square < radius * radius and facing > -0.5:
            return False
        other = links[other]
    return True


@jit.kernel
def _thin(
    places: Array, outwards: Array, radii: Array, scale: float, heads: Array, links: Array,
    found: Array, kept: Mask,
) -> None:  # fmt: skip
    """Kept points are chained by their cell of space, in a hash table.

    Most tries fail, and most of those in their own cell, so that is searched first.
    """
    count = 0
    for n in range(len(places)):
        place, outward, radius = places[n], outwards[n], radii[n]
        x, y, z = place[0], place[1], place[2]
        own = _slot(_cell(x, scale), _cell(y, scale), _cell(z, scale), len(heads))
        if not _is_clear(place, outward, radius, heads[own], links, found):
            continue
        clear = True
        for i in range(_cell(x - radius, scale), _cell(x + radius, scale) + 1):
            for j in range(_cell(y - radius, scale), _cell(y + radius, scale) + 1):
                for k in range(_cell(z - radius, scale), _cell(z + radius, scale) + 1):
                    first = heads[_slot(i, j, k, len(heads))]
                    clear = clear and _is_clear(place, outward, radius, first, links, found)
        if clear:
            for axis in range(3):
                found[count, axis], found[count, 3 + axis] = place[axis], outward[axis]
            kept[n], links[count], heads[own] = True, heads[own], count
            count += 1
