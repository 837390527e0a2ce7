"""What the readers give, and what they share: checks, text, and polygons as triangles."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tcaart.geometry.readers.materials import Appearance
from tcaart.geometry.triangle_mesh import normals
from tcaart.numerics.arrays import Array, Mask
from tcaart.numerics.srgb import to_linear, to_srgb
from tcaart.runtime.text import decoded

MOST_TRIANGLES = 20_000_000
CUT_SHORT = "is cut short"
UNNAMED = "part"

# Turns that bring each axis to z. With y up, a model's front comes to face the camera.
UPRIGHT = {
    "z": [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "-z": [(-1, 0, 0), (0, 1, 0), (0, 0, -1)],
    "y": [(1, 0, 0), (0, 0, -1), (0, 1, 0)],
    "-y": [(-1, 0, 0), (0, 0, -1), (0, -1, 0)],
    "x": [(0, 0, -1), (0, 1, 0), (1, 0, 0)],
    "-x": [(0, 0, 1), (0, 1, 0), (-1, 0, 0)],
}

_MOST_PLACED = 100_000
_ROUNDING = 1e-5  # of a polygon's area: corners on a straight side are not written exactly


@dataclass(frozen=True, eq=False)
class MeshFile:
    """A user's mesh as its file has it. It need not be welded, closed, or the right way out."""

    vertices: Array
    """float64, shape (n, 3), in the file's own coordinates."""

    faces: Array
    """Shape (m, 3), in the file's order. A polygon's triangles follow each other."""

    uvs: Array | None = None
    """Shape (m, 3, 2), for each corner of each face, with v upwards. NaN where a face has none."""

    colours: Array | None = None
    """Shape (m, 3, 3), sRGB from 0 to 1, for each corner likewise. `colours_at` adds textures."""

    groups: Mapping[str, Array] = field(default_factory=dict)
    """The numbers of the faces of each object, part, group or node. They may overlap.

    Parts that share a name, such as "bolt", are also groups of their own: "bolt 1" and "bolt 2".
    """

    materials: Mapping[str, Array] = field(default_factory=dict)
    """The numbers of the faces of each named material."""

    unit: float = 1.0
    """Millimetres in one unit of the file."""

    up: str = "z"
    """The axis that the format itself says is up."""

    appearances: Mapping[str, Appearance] = field(default_factory=dict)
    """By the names of `materials`, for those that have more than a colour."""

    states_unit: bool = False
    """Whether its format says what its unit is. Otherwise it is only taken for the millimetre."""

    @property
    def has_colours(self) -> bool:
        textures = (each.texture for each in self.appearances.values())
        return self.colours is not None or (self.uvs is not None and any(textures))

    def colours_at(self, faces: Array, weights: Array) -> Array:
        """sRGB from 0 to 1, shape (n, 3), at places on faces. NaN where the model has no colour.

        `weights`, shape (n, 3), is the share that each corner of its face has in a place.
        """
        found = np.full((len(faces), 3), np.nan)
        if self.colours is not None:
            found[:] = np.einsum("nc,nck->nk", weights, self.colours[faces])
        for name, appearance in self.appearances.items():
            if appearance.texture and self.uvs is not None:
                own = np.flatnonzero(np.isin(faces, self.materials[name]))
                uvs = np.einsum("nc,nck->nk", weights[own], self.uvs[faces[own]])
                own, uvs = own[mapped := np.isfinite(uvs).all(axis=1)], uvs[mapped]
                tint = to_linear(np.nan_to_num(found[own], nan=1))
                found[own] = to_srgb(tint * to_linear(appearance.texture.at(uvs)))
        return found

    def with_only(self, kept: Mask) -> "MeshFile":
        """With these faces alone, and all its vertices."""
        numbers = np.cumsum(kept) - 1
        groups, materials = (
            {name: numbers[faces[kept[faces]]] for name, faces in named.items()}
            for named in (self.groups, self.materials)
        )
        groups = {name: faces for name, faces in groups.items() if len(faces)}
        uvs, colours = (None if each is None else each[kept] for each in (self.uvs, self.colours))
        return replace(
            self,
            faces=self.faces[kept],
            uvs=uvs,
            colours=colours,
            groups=groups,
            materials=materials,
        )

    def placement(self, up: str | None = None) -> Array:
        """The 4 × 4 matrix that takes columns (x, y, z, 1) of the file to millimetres.

        It turns the model as its format says, then brings `up` to z, and then moves the bounding
        box to start at the origin.
        """
        matrix = np.eye(4)
        matrix[:3, :3] = self.unit * np.dot(UPRIGHT[up or "z"], UPRIGHT[self.up])
        matrix[:3, 3] = -(self.vertices @ matrix[:3, :3].T).min(axis=0)
        return matrix

    def vertices_beside(self, model: "MeshFile") -> Array:
        """In the coordinates of another file of its scene, whose unit and up axis may differ."""
        turn = np.linalg.solve(model.placement()[:3, :3], self.placement()[:3, :3])
        return self.vertices @ turn.T


class MeshError(Exception):
    """What is wrong with a file, worded to follow its name."""

    def __init__(self, cause: str, fix: str = "Export or download it again.") -> None:
        super().__init__(cause)
        self.fix = fix


def joined(parts: Sequence[MeshFile], unit: float = 1.0, up: str = "z") -> MeshFile:
    """The parts as one mesh, in their order."""
    vertices, faces = [np.empty((0, 3))], [np.empty((0, 3), np.int64)]
    groups: dict[str, list[Array]] = defaultdict(list)
    materials: dict[str, list[Array]] = defaultdict(list)
    first_vertex = first_face = 0
    for part in parts:
        vertices.append(part.vertices)
        faces.append(first_vertex + part.faces)
        for found, own in (groups, part.groups), (materials, part.materials):
            for name, numbers in own.items():
                found[name].append(first_face + numbers)
        first_vertex, first_face = first_vertex + len(part.vertices), first_face + len(part.faces)

    def at_corners(values: list[Array | None], width: int) -> Array | None:
        if all(own is None for own in values):
            return None
        blanks = (np.full((len(part.faces), 3, width), np.nan, np.float32) for part in parts)
        return np.concatenate([b if v is None else v for v, b in zip(values, blanks, strict=True)])

    return MeshFile(
        np.concatenate(vertices),
        np.concatenate(faces),
        at_corners([part.uvs for part in parts], 2),
        at_corners([part.colours for part in parts], 3),
        {name: np.concatenate(numbers) for name, numbers in groups.items()},
        {name: np.concatenate(numbers) for name, numbers in materials.items()},
        unit,
        up,
        {name: each for part in parts for name, each in part.appearances.items()},
    )


def told_apart(parts: Sequence[MeshFile], names: Sequence[Sequence[str]]) -> list[MeshFile]:
    """`names` are the groups that stand for each part. A shared one gains a numbered twin."""
    shared = Counter(name for part in parts for name in part.groups)
    taken, counts, found = set(shared), Counter[str](), []
    for part, own in zip(parts, names, strict=True):
        twins = {numbered(n, taken, counts): part.groups[n] for n in own if shared[n] > 1}
        found.append(replace(part, groups={**part.groups, **twins}))
    return found


def numbered(name: str, taken: set[str], counts: Counter[str]) -> str:
    """The name with its next free number, which is then taken."""
    counts[name] += 1
    while (free := f"{name} {counts[name]}") in taken:
        counts[name] += 1
    taken.add(free)
    return free


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with a number after each that occurs more than once."""
    shared, taken, counts = Counter(names), set(names), Counter[str]()
    return [numbered(name, taken, counts) if shared[name] > 1 else name for name in names]


def check_count(triangles: int, objects: int = 0) -> None:
    if triangles > MOST_TRIANGLES:
        raise MeshError(
            f"has {triangles:,} triangles or more, and the limit is {MOST_TRIANGLES:,}",
            "Simplify it in a mesh editor.",
        )
    if objects > _MOST_PLACED:
        raise MeshError(f"places over {_MOST_PLACED:,} objects", "Export it as one mesh.")


def check_faces(faces: Array, vertices: int) -> None:
    if len(faces) and not 0 <= faces.min() <= faces.max() < vertices:
        raise MeshError("has a face with a vertex that does not exist")


def text_of(data: bytes) -> str:
    """With lines that end in line feeds, and without the byte order marks of joined files."""
    text = decoded(data, lenient=True) or ""
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def triangulated(vertices: Array, corners: Array, sizes: Array) -> Array:
    """For polygons given end to end, each triangle's three places in `corners`.

    A polygon becomes a fan from its first corner, unless the fan would spill over its rim.
    Either way it gives `size - 2` triangles.
    """
    if (sizes < 3).any():
        raise MeshError("has a face with fewer than three corners")
    check_faces(corners, len(vertices))
    counts = sizes - 2
    check_count(int(counts.sum()))
    if len(corners) == 3 * len(sizes):
        return np.arange(len(corners)).reshape(-1, 3)
    starts, firsts = np.cumsum(sizes) - sizes, np.cumsum(counts) - counts
    owners = np.repeat(np.arange(len(sizes)), counts)
    seconds = np.arange(len(owners)) + 2 * owners + 1
    triangles = np.stack([starts[owners], seconds, seconds + 1], axis=1)
    own = normals(vertices[corners[triangles]])
    whole = np.add.reduceat(own, firsts)
    is_reversed = (own * whole[owners]).sum(axis=1) < -_ROUNDING * (whole**2).sum(axis=1)[owners]
    for n in np.unique(owners[is_reversed]):
        ears = _ears(vertices[corners[starts[n] : starts[n] + sizes[n]]], whole[n])
        if len(ears) == counts[n]:
            triangles[firsts[n] : firsts[n] + counts[n]] = starts[n] + ears
    return triangles


def _ears(points: Array, normal: Array) -> Array:
    """A concave polygon's triangles, as seen along the axis that is nearest to its normal."""
    from manifold3d import triangulate

    axis = int(np.abs(normal).argmax())
    plane = [axis - 2, axis - 1] if normal[axis] > 0 else [axis - 1, axis - 2]
    return np.asarray(triangulate([np.ascontiguousarray((points - points[0])[:, plane])]), int)
