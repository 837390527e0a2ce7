"""Any triangles as a surface with an outside: welded, turned one way, and with its edges known."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array

_WELD_BITS = 20
_PINHOLE = 1e-3  # of the area: a smaller opening is a flaw in a scan, and is closed
_OPEN = 0.1  # of the area
_SOLE = 0.135  # of the footprint: a ball then stands without a weak neck
_MOST_CAPPED = 0.6  # of the area: with wider openings, the caps would be most of the solid


@dataclass(frozen=True, eq=False)
class OrientedMesh:
    mesh: TriangleMesh
    """Its faces look outwards, or on a flat one upwards."""

    caps: Array
    """Faces that would close its openings. Each begins with the two ends of an open edge."""
    sources: Array
    """The number that each of its faces had before; −1 for one that closes a flaw."""

    @cached_property
    def size(self) -> Array:
        return self.mesh.vertices.max(axis=0).astype(float)

    @cached_property
    def areas(self) -> Array:
        return _areas(self.mesh.vertices, self.mesh.faces)

    @property
    def is_solid(self) -> bool:
        """Whether, with its caps, it has an inside worth the name."""
        return bool(_areas(self.mesh.vertices, self.caps).sum() < _MOST_CAPPED * self.areas.sum())

    @property
    def is_vessel(self) -> bool:
        """Whether it is open by design, as a bowl or a mask is, and not just a scan with holes."""
        return bool(_areas(self.mesh.vertices, self.caps).sum() > _OPEN * self.areas.sum())

    @cached_property
    def parts(self) -> Array:
        """For each vertex, a number that those share which a chain of edges joins."""
        return topology.groups(*self.mesh.edges(), len(self.mesh.vertices))

    @property
    def has_parts(self) -> bool:
        return bool(np.ptp(self.parts[self.mesh.faces[:, 0]]))

    @cached_property
    def sole(self) -> float:
        """The height at which a round bottom is wide enough to stand on. A flat one gives 0."""
        corners, (x, y, height) = self.mesh.vertices[self.closed().faces], self.size
        tops = corners[..., 2].max(axis=1)
        order = np.argsort(tops, kind="stable")
        covered = np.cumsum(-normals(corners)[order, 2] / 2) > _SOLE * x * y
        return float(tops[order[covered.argmax()]] if covered.any() else height)

    def between(self, outer: Array, inner: Array, rims: Array | None = None) -> TriangleMesh:
        """The closed wall between two sets of places for its vertices. Outer faces come first.

        A part that is closed already stays solid. `rims` are rows of further places for the tail
        of each open edge, which lead from the outer face to the inner.
        """
        faces, count, (a, b) = self.mesh.faces, len(outer), self.caps[:, :2].T
        rims = np.empty((0, len(b), 3), outer.dtype) if rims is None else rims
        vertices, edge_from = np.concatenate([outer, inner, *rims]), np.zeros(count, np.intp)
        edge_from[b] = np.arange(len(b))
        behind = faces[np.isin(self.parts[faces[:, 0]], self.parts[a]), ::-1] + count
        firsts = 2 * count + len(b) * np.arange(len(rims))[:, None]
        a, b = (np.vstack([ends, firsts + edge_from[ends], ends + count]) for ends in (a, b))
        sides = np.stack([a[:-1], b[:-1], b[1:], a[:-1], b[1:], a[1:]], axis=-1).reshape(-1, 3)
        return TriangleMesh(vertices, np.concatenate([faces, behind, sides.astype(faces.dtype)]))

    def closed(self) -> TriangleMesh:
        return TriangleMesh(self.mesh.vertices, np.concatenate([self.mesh.faces, self.caps]))

    def scaled(self, factors: Array) -> "OrientedMesh":
        vertices = (self.mesh.vertices * factors).astype(np.float32)
        return OrientedMesh(TriangleMesh(vertices, self.mesh.faces), self.caps, self.sources)


def oriented(mesh: TriangleMesh, exact: bool = False) -> OrientedMesh:
    """Its box is moved to begin at the origin.

    Openings that touch share a cap, unless it must be `exact`, which takes longer.
    """
    vertices, faces, sources = welded(mesh.vertices - mesh.vertices.min(axis=0), mesh.faces)
    first, second, lone = sides_at_edges(faces, len(vertices))
    flipped, part = _agreeing(faces, first, second)
    tails, heads = faces.ravel()[lone], np.roll(faces, -1, axis=1).ravel()[lone]
    turned = flipped[lone // 3]
    tails, heads = np.where(turned, heads, tails), np.where(turned, tails, heads)
    faces = np.where(flipped[:, None], faces[:, ::-1], faces)

    vertices, caps, loops = _capped(vertices, tails, heads, exact)

    every, owner = np.concatenate([faces, caps]), np.r_[part, part[lone // 3]]
    corners = vertices[every].astype(float)
    across = normals(corners)
    volumes = np.bincount(owner, (across * corners[:, 0]).sum(axis=1))
    upwards = np.bincount(part, across[: len(faces), 2], len(volumes))
    inside_out = np.where(vertices[:, 2].any(), volumes, upwards) < 0
    every = np.where(inside_out[owner, None], every[:, [1, 0, 2]], every).astype(np.int32)

    areas = np.linalg.norm(across, axis=1)
    is_flaw = np.bincount(loops, areas[len(faces) :]) < _PINHOLE * areas[: len(faces)].sum()
    real = np.r_[np.ones(len(faces), bool), is_flaw[loops] & vertices[:, 2].any()]
    sources = np.r_[sources, np.full(len(caps), -1)][real]
    return OrientedMesh(TriangleMesh(vertices, every[real]), every[~real], sources)


def already_oriented(mesh: TriangleMesh, sources: Array | None = None) -> OrientedMesh:
    """One that is welded and faces outwards. Its vertices keep their numbers and places."""
    lone = sides_at_edges(mesh.faces, len(mesh.vertices))[2]
    tails, heads = mesh.edges()
    vertices, caps, _ = _capped(mesh.vertices, tails[lone], heads[lone], exact=False)
    sources = np.arange(len(mesh.faces)) if sources is None else sources
    return OrientedMesh(TriangleMesh(vertices, mesh.faces), caps.astype(np.int32), sources)


def _capped(vertices: Array, tails: Array, heads: Array, exact: bool) -> tuple[Array, Array, Array]:
    """The vertices and a hub for each loop of open edges; and each edge's cap and loop."""
    _, loops = np.unique(topology.groups(tails, heads, len(vertices))[tails], return_inverse=True)
    loops = _simple_loops(tails, heads) if exact else loops
    sums = np.column_stack([np.bincount(loops, at) for at in vertices[tails].T])
    hubs = sums / np.bincount(loops)[:, None]
    caps = np.column_stack([heads, tails, len(vertices) + loops])
    return np.concatenate([vertices, hubs], dtype=vertices.dtype), caps, loops


def _simple_loops(tails: Array, heads: Array) -> Array:
    """A number for each open edge, which those of a loop share. None passes a vertex twice."""
    leaving = defaultdict(list)
    for edge, tail in enumerate(tails.tolist()):
        leaving[tail].append(edge)
    loops = np.arange(len(tails))
    for vertex in tails.tolist():
        walked: list[int] = []
        passed: dict[int, int] = {}
        while leaving[vertex]:
            passed[vertex] = len(walked)
            walked.append(leaving[vertex].pop())
            if (first := passed.get(vertex := int(heads[walked[-1]]))) is not None:
                loop, walked = walked[first:], walked[:first]
                loops[loop] = loop[0]
                for edge in loop:
                    del passed[int(tails[edge])]
    return np.unique(loops, return_inverse=True)[1]


def _areas(vertices: Array, faces: Array) -> Array:
    return np.linalg.norm(normals(vertices[faces]), axis=1).astype(float) / 2


def welded(vertices: Array, faces: Array) -> tuple[Array, Array, Array]:
    """Without doubled vertices, and without faces that are doubled or have no three corners.

    The third array has the numbers of the faces that are left.
    """
    places = vertices - vertices.min(axis=0)
    steps = np.rint(places * ((2**_WELD_BITS - 1) / (places.max() or 1))).astype(np.int64)
    keys = (steps[:, 0] << _WELD_BITS | steps[:, 1]) << _WELD_BITS | steps[:, 2]
    _, kept, number = np.unique(keys, return_index=True, return_inverse=True)
    faces = number.astype(np.int32)[faces]
    a, b, c = np.sort(faces, axis=1).astype(np.uint64).T
    once = np.zeros(len(faces), bool)
    once[np.unique((a << 32 | b) + c * np.uint64(0x9E3779B97F4A7C15), return_index=True)[1]] = True
    left = np.flatnonzero(once & (a != b) & (b != c))
    return vertices[kept], faces[left], left


def sides_at_edges(faces: Array, count: int) -> tuple[Array, Array, Array]:
    """Sides of faces, as 3 × face + side: the two at each shared edge, and those that are alone."""
    tails, heads = faces.ravel().astype(np.int64), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(tails, heads) * count + np.maximum(tails, heads)
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    uses = np.diff(starts, append=len(keys))
    return order[starts[uses == 2]], order[starts[uses == 2] + 1], order[starts[uses == 1]]


def _agreeing(faces: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """Which faces to flip so that neighbours agree, and the connected part of each.

    Each face and its flipped twin are nodes of a graph, in which a part is thus two groups.
    """
    count, one, other = len(faces), first // 3, second // 3
    clash = count * (faces.ravel()[first] == faces.ravel()[second])
    tails, heads = np.r_[one, one + count], np.r_[other + clash, other + count - clash]
    own, twin = topology.groups(tails, heads, 2 * count).reshape(2, count)
    return twin < own, np.minimum(own, twin)
