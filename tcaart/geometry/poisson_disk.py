"""Points spread evenly over a surface, as densely as each place asks."""

from collections.abc import Callable

import numpy as np

from tcaart.geometry.oriented_mesh import OrientedMesh
from tcaart.geometry.triangle_mesh import normals, unit
from tcaart.numerics.arrays import Array, Mask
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
    for first in range(0, count, _BATCH):
        progress.report("scattering", first, count)
        numbers = np.arange(first, min(first + _BATCH, count))
        faces = np.searchsorted(running, (numbers + 0.5) * (running[-1] / count))
        corners = surface.mesh.vertices[surface.mesh.faces[faces]]
        u, v = draw.random((2, len(faces), 1), np.float32)
        u = np.sqrt(u)
        places = corners[:, 0] * (1 - u) + u * (corners[:, 1] * (1 - v) + corners[:, 2] * v)
        outwards = unit(normals(corners))
        wanted = spacing(places, outwards).astype(np.float32)
        tried = draw.random(len(faces)) < (finest / wanted) ** 2
        found.append((places[tried], outwards[tried], wanted[tried]))
    places, outwards, wanted = map(np.concatenate, zip(*found, strict=True))
    kept = thinned(places, outwards, wanted, draw.permutation(len(places)))
    return places[kept], outwards[kept], wanted[kept]


def thinned(places: Array, outwards: Array, spacing: Array, order: Array) -> Array:
    """The numbers in `order` of the points with no kept one too near, on their own side."""
    kept = np.zeros(len(order), bool)
    if len(order):
        radii = (_APART * spacing[order]).astype(np.float32)
        cell = 2 * float(np.median(radii))
        heads = np.full(1 << len(places).bit_length(), -1, np.int32)
        links = np.empty(len(places), np.int32)
        _thin(places[order], outwards[order], radii, cell, heads, links, kept)
    return order[kept]


@jit.inline
def _slot(i: int, j: int, k: int, slots: int) -> int:
    return (i * 73856093 + j * 19349663 + k * 83492791) & (slots - 1)


@jit.kernel
def _thin(
    places: Array, outwards: Array, radii: Array, cell: float, heads: Array, links: Array,
    kept: Mask,
) -> None:  # fmt: skip
    """Kept points are chained by their cell of space, in a hash table."""
    for n in range(len(places)):
        x, y, z, radius = places[n, 0], places[n, 1], places[n, 2], radii[n]
        clear = True
        for i in range(int((x - radius) // cell), int((x + radius) // cell) + 1):
            for j in range(int((y - radius) // cell), int((y + radius) // cell) + 1):
                for k in range(int((z - radius) // cell), int((z + radius) // cell) + 1):
                    other = heads[_slot(i, j, k, len(heads))] if clear else -1
                    while other >= 0:
                        square = facing = 0.0
                        for axis in range(3):
                            square += (places[other, axis] - places[n, axis]) ** 2
                            facing += outwards[other, axis] * outwards[n, axis]
                        if square < radius * radius and facing > -0.5:
                            clear = False
                        other = links[other]
        if clear:
            slot = _slot(int(x // cell), int(y // cell), int(z // cell), len(heads))
            kept[n], links[n], heads[slot] = True, heads[slot], n
