"""Loop subdivision with creases (Hoppe et al. 1994), of a file's mesh or a grown sheet."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tcaart.geometry.readers.mesh_file import MeshFile
from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime.errors import InputError

MOST_TRIANGLES = 2_000_000

# Angles in degrees, by which the surface bends at an edge or a crease turns at a vertex.
_FLAT, _GENTLE, _SHARP, _CORNER = 0.05, 20, 32, 50
_TIP = 300  # A cone's tip has less than this round it.
_LARGE = 0.01  # of the area
_WELD = 2**20  # steps along the longest side
# Of a face's three corners and then the middles of its three sides.
_QUARTERS = np.array([(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)])


class _Edges(NamedTuple):
    ends: Array
    """Shape (e, 2)."""
    of_sides: Array
    """Shape (m, 3): the edge from each corner of each face to the next."""


def check_rounds(name: str, triangles: int, rounds: int) -> None:
    fits = [n for n in range(1, rounds + 1) if triangles * 4**n <= MOST_TRIANGLES]
    if rounds and rounds not in fits:
        raise InputError(
            f"skin.subdivide = {rounds} would give {name} {triangles * 4**rounds:,} triangles, and "
            f"the limit is {MOST_TRIANGLES:,}. "
            + (f"Set it to {fits[-1]} or less." if fits else "Remove it: the model is fine enough.")
        )


def subdivided(mesh: MeshFile, rounds: int) -> MeshFile:
    """Each round makes four faces of one. They follow each other, with its names and colours."""
    low, longest = mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0).max() or 1
    steps = np.rint((mesh.vertices - low) * (_WELD / longest))
    _, firsts, welded = np.unique(steps, axis=0, return_index=True, return_inverse=True)
    faces = welded.ravel()[mesh.faces]
    mesh = mesh.with_only(has_corners := (faces != np.roll(faces, 1, axis=1)).all(axis=1))
    points, faces = mesh.vertices[firsts], faces[has_corners]
    is_crease, is_flat, is_fixed = _features(points, faces)
    own, uvs, colours = mesh.faces, mesh.uvs, mesh.colours
    for _ in range(rounds):
        edges = _edges(faces)
        faces, points = (
            _quartered(faces, len(points) + edges.of_sides),
            _smoothed(points, faces, edges, is_crease, is_flat, is_fixed),
        )
        is_fixed = np.r_[is_fixed, np.zeros(len(edges.ends), bool)]
        is_crease, is_flat = _halves(is_crease), np.repeat(is_flat, 4)
        # The file's own vertices are split alike, so that its seams and parts stay apart.
        own = _quartered(own, own.max(initial=0) + 1 + _edges(own).of_sides)
        uvs, colours = _between_corners(uvs), _between_corners(colours)
    _, firsts, own = np.unique(own, return_index=True, return_inverse=True)
    count = 4**rounds
    groups, materials = (
        {name: (count * old[:, None] + np.arange(count)).ravel() for name, old in named.items()}
        for named in (mesh.groups, mesh.materials)
    )
    return replace(
        mesh,
        vertices=points[faces.ravel()[firsts]],
        faces=own.reshape(-1, 3).astype(np.int32),
        uvs=uvs,
        colours=colours,
        groups=groups,
        materials=materials,
    )


def smoothed(mesh: TriangleMesh, is_held: Mask) -> tuple[TriangleMesh, Array]:
    """One round, with no crease but the rim; and the two vertices that each new one lies between.

    What is held is only divided.
    """
    points, faces, edges = mesh.vertices.astype(float), mesh.faces, _edges(mesh.faces)
    is_rim = (np.bincount(edges.of_sides.ravel()) == 1)[edges.of_sides]
    moved = _smoothed(points, faces, edges, is_rim, np.zeros(len(faces), bool), is_held)
    straight = np.flatnonzero(is_held[edges.ends].all(axis=1))
    moved[len(points) + straight] = points[edges.ends[straight]].mean(axis=1)
    quarters = _quartered(faces, len(points) + edges.of_sides).astype(np.int32)
    return TriangleMesh(moved.astype(np.float32), quarters), edges.ends


def _edges(faces: Array) -> _Edges:
    ends = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=2), axis=2).reshape(-1, 2)
    keys = ends[:, 0].astype(np.int64) << 32 | ends[:, 1]
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return _Edges(ends[firsts], numbers.reshape(-1, 3))


def _features(points: Array, faces: Array) -> tuple[Mask, Mask, Mask]:
    """The sides that are creases, the faces in planes that creases bound, and the corners.

    A coarse figure bends as sharply at many edges as a box does. So a crease must also part two
    patches that are themselves flat or gently curved, or have a flat one beside it. Unless most
    of the model is such patches, those that are small may be so by chance, and do not count.
    """
    ends, of_sides = edges = _edges(faces)
    uses = np.bincount(of_sides.ravel())
    order, shared = np.argsort(of_sides, axis=None), uses == 2
    one, other = (order[(np.cumsum(uses) - uses)[shared] + n] for n in (0, 1))
    across = normals(points[faces])
    agree = np.where(faces.ravel()[one] == faces.ravel()[other], -1, 1)
    one, other = one // 3, other // 3
    bends = _angles(across[one], across[other] * agree[:, None])

    is_sharp = bends > _SHARP
    patches = topology.groups(one[~is_sharp], other[~is_sharp], len(faces))
    most = np.zeros(len(faces))
    np.maximum.at(most, patches[one[~is_sharp]], bends[~is_sharp])
    is_flat, is_gentle = most[patches] < _FLAT, most[patches] < _GENTLE
    is_facet = np.bincount(patches)[patches] == 1
    is_plane, is_faceted = is_flat & ~is_facet, is_facet[one] & is_facet[other] & (bends < _CORNER)
    is_clear = is_plane[one] | is_plane[other] | (is_gentle[one] & is_gentle[other] & ~is_faceted)
    is_crease = ~shared
    is_crease[shared] = is_sharp & is_clear
    while (loose := is_crease & shared & (_count(ends[is_crease], points)[ends] == 1).any(1)).any():
        is_crease &= ~loose  # A true crease ends only where it meets another.
    areas = np.bincount(patches, np.linalg.norm(across, axis=1))
    is_large = is_gentle & (areas[patches] > _LARGE * areas.sum())
    networks = topology.groups(ends[is_crease, 0], ends[is_crease, 1], len(points))[ends[shared, 0]]
    beside_large = networks[is_crease[shared] & (is_large[one] | is_large[other])]
    is_crease[shared] &= np.isin(networks, beside_large) | (is_gentle.mean() > 0.5)

    is_bound = np.ones(len(faces), bool)
    smooth = is_sharp & ~is_crease[shared]
    is_bound[patches[one[smooth]]] = is_bound[patches[other[smooth]]] = False
    is_tip = _angle_round(points, faces) < _TIP
    is_tip[ends[shared][is_sharp]] = is_tip[ends[is_crease]] = False
    is_fixed = is_tip | _corners(points, edges.ends[is_crease])
    return is_crease[of_sides], is_flat & is_bound[patches], is_fixed


def _corners(points: Array, creases: Array) -> Mask:
    """Where creases meet, or where one turns sharply."""
    ways = points[creases[:, ::-1]] - points[creases]
    ways /= np.linalg.norm(ways, axis=2, keepdims=True)
    turn = np.linalg.norm(_sums(creases.ravel(), ways.reshape(-1, 3), len(points)), axis=1)
    return (_count(creases, points) > 2) | (turn > 2 * np.sin(np.radians(_CORNER / 2)))


def _angle_round(points: Array, faces: Array) -> Array:
    sides = [(points[np.roll(faces, n, axis=1)] - points[faces]).reshape(-1, 3) for n in (1, 2)]
    return np.bincount(faces.ravel(), _angles(*sides), len(points))


def _angles(first: Array, second: Array) -> Array:
    sines = np.linalg.norm(np.cross(first, second), axis=1)
    return np.degrees(np.arctan2(sines, (first * second).sum(axis=1)))


def _smoothed(
    points: Array, faces: Array, edges: _Edges, is_crease: Mask, is_flat: Mask, is_fixed: Mask
) -> Array:
    """The old points, moved, and then a new one for each edge.

    A plane is only divided. Smoothing could fold the thin triangles round a hole in it.
    """
    ends, of_sides = edges
    middles = points[ends].mean(axis=1)
    opposite = _sums(of_sides.ravel(), points[np.roll(faces, 1, axis=1).ravel()], len(ends))
    opposite /= np.bincount(of_sides.ravel())[:, None]  # A doubled face counts as often.
    creases = np.unique(of_sides[is_crease])
    is_straight = np.zeros(len(ends), bool)
    is_straight[creases] = is_straight[of_sides[is_flat]] = True
    new = np.where(is_straight[:, None], middles, 0.75 * middles + opposite / 4)

    def towards_neighbours(some: Array) -> Array:
        sums = _sums(some.ravel(), points[some[:, ::-1].ravel()], len(points))
        return sums / np.maximum(_count(some, points), 1)[:, None] - points

    share = 5 / 8 - (3 / 8 + np.cos(2 * np.pi / np.maximum(_count(ends, points), 1)) / 4) ** 2
    moves = share[:, None] * towards_neighbours(ends)
    moves[faces[is_flat]] = 0
    on_crease = np.unique(ends[creases])
    moves[on_crease] = towards_neighbours(ends[creases])[on_crease] / 4
    moves[is_fixed] = 0
    return np.concatenate([points + moves, new])


def _count(ends: Array, points: Array) -> Array:
    return np.bincount(ends.ravel(), minlength=len(points))


def _sums(numbers: Array, vectors: Array, count: int) -> Array:
    return np.column_stack([np.bincount(numbers, column, count) for column in vectors.T])


def _quartered(at_corners: Array, at_middles: Array) -> Array:
    quarters = np.concatenate([at_corners, at_middles], axis=1)[:, _QUARTERS]
    return quarters.reshape(-1, *at_corners.shape[1:])


def _between_corners(values: Array | None) -> Array | None:
    return None if values is None else _quartered(values, (values + np.roll(values, -1, 1)) / 2)


def _halves(on_sides: Mask) -> Mask:
    """For the sides of the quarters: each has what the side that it is half of had."""
    halved = [(0, 3, 2), (0, 1, 3), (3, 1, 2), (3, 3, 3)]
    return np.pad(on_sides, [(0, 0), (0, 1)])[:, halved].reshape(-1, 3)
