"""A surface that itself grows. Its points are its mesh's vertices. Lengths are in millimetres."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from tcaart.geometry import subdivision
from tcaart.geometry.half_edges import Sides, rim_of, sides_of
from tcaart.geometry.oriented_mesh import OrientedMesh, already_oriented
from tcaart.geometry.point_cloud import FAR, PointCloud
from tcaart.geometry.triangle_mesh import TriangleMesh, unit, vertex_normals
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.geometry.vertex_areas import vertex_areas
from tcaart.numerics.arrays import Array, Floats, Shape
from tcaart.numerics.sparse_product import Rows
from tcaart.recipe.skin import Skin
from tcaart.runtime.errors import InputError
from tcaart.spaces import skin_meshes, symmetry
from tcaart.spaces.skin_geometry import geometry_of
from tcaart.spaces.surface import Surface

_ARRAYS = ("vertices", "faces", "origins", "freedom")
_EDGES_A_WAVE = 24  # It stands for a wavelength, where the samples are chosen.
_FAN = np.radians([-60, -30, 0, 30, 60])  # of rays over the rim


class Sheet(Surface):
    """Its vertices are in the frame of the shape that it grew from, and its points in its box's."""

    def __init__(
        self, first: Skin, arrays: Mapping[str, Array], derived: Mapping[str, Any]
    ) -> None:
        """`first` is the shape that it grew from."""
        self.first, self.skin = first, Skin(symmetry=first.symmetry)
        self.vertices, self.faces, self.origins, self.freedom = _checked(arrays, derived)
        self.first_box, self.first_area = np.array(derived["first_box"]), derived["first_area"]
        self.edge_length: float = derived["edge_length"]
        self.shape, self._ages = (len(self.vertices),), arrays.get("age")
        self._border = self._left_alone = None
        self.keeps_scale = self.is_smoothed = True

    def __reduce__(self) -> tuple[Any, ...]:
        return Sheet, (self.first, self._with_ages(), self.derived())

    def described_by(self, skin: Skin) -> "Sheet":
        return self if skin == self.first else Sheet(skin, self._with_ages(), self.derived())

    def arrays(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in _ARRAYS}

    def _with_ages(self) -> dict[str, Array]:
        return self.arrays() | ({} if self._ages is None else {"age": self._ages})

    def shape_of(self, name: str) -> Shape:
        return np.shape(self.arrays()[name]) if name in _ARRAYS else self.shape

    def derived(self) -> dict[str, Any]:
        return {
            "points": len(self.vertices),
            "box": np.ptp(self.vertices, axis=0).astype(float).tolist(),
            "first_box": self.first_box.tolist(),
            "first_area": self.first_area,
            "edge_length": self.edge_length,
        }

    def scaled(self, factors: Array, skin: Skin) -> "Sheet":
        """For its finish, which `skin` gives the size."""
        vertices = (self.vertices * factors).astype(np.float32)
        derived = self.derived() | {"edge_length": self.edge_length * float(factors.min())}
        sheet = Sheet(self.first, self._with_ages() | {"vertices": vertices}, derived)
        fine = TriangleMesh((self.fine.vertices * factors).astype(np.float32), self.fine.faces)
        sheet.skin, sheet.keeps_scale, sheet.fine = skin, False, fine
        sheet.is_smoothed = self.is_smoothed
        return sheet

    def unsmoothed(self) -> "Sheet":
        """A copy whose `fine` is its coarse mesh, which is had sooner."""
        sheet = Sheet(self.first, self._with_ages(), self.derived())
        sheet.is_smoothed = False
        return sheet

    def as_it_began(self) -> "Sheet":
        """Each vertex where it lay on the first shape."""
        arrays = self._with_ages() | {"vertices": self.origins}
        return Sheet(self.first, arrays, self.derived()).unsmoothed()

    @property
    def coarse(self) -> TriangleMesh:
        return TriangleMesh(self.vertices, self.faces)

    @cached_property
    def sides(self) -> Sides:
        return sides_of(self.coarse)

    @cached_property
    def fine(self) -> TriangleMesh:
        """Smoothed once, but for what is held. The coarse mesh's vertices come first."""
        is_held, (fine, ends) = self.freedom <= 0, self._smoothed
        between = len(is_held) + np.flatnonzero(is_held[ends].all(axis=1))
        if len(between) and skin_meshes.is_round(self.first):
            shape = geometry_of(self.first).faces.tree
            fine.vertices[between] = shape.closest(fine.vertices[between])[0]
        return fine

    @cached_property
    def corner(self) -> Array:
        """That of its box, among its vertices."""
        return self.fine.vertices.min(axis=0)

    @cached_property
    def size(self) -> Array:  # type: ignore[override]
        return np.ptp(self.fine.vertices, axis=0).astype(float).clip(1e-3)

    @cached_property
    def mesh(self) -> OrientedMesh:
        return already_oriented(TriangleMesh(self.fine.vertices - self.corner, self.fine.faces))

    @property
    def is_wall(self) -> bool:
        return len(self.mesh.caps) > 0

    @cached_property
    def reading_on_fine(self) -> Any:
        """The sparse matrix that takes values at the points to the vertices of `mesh`."""
        count, hubs = len(self.vertices), len(self.mesh.mesh.vertices) - len(self.fine.vertices)
        ends = np.r_[np.arange(count).repeat(2), self._smoothed[1].ravel(), np.zeros(2 * hubs, int)]
        return sparse.csr_array((np.full(len(ends), 0.5), ends, np.arange(0, len(ends) + 1, 2)))

    @cached_property
    def _smoothed(self) -> tuple[TriangleMesh, Array]:
        if not self.is_smoothed:
            return self.coarse, np.empty((0, 2), np.intp)
        return subdivision.smoothed(self.coarse, self.freedom <= 0)

    @cached_property
    def cloud(self) -> PointCloud:  # type: ignore[override]
        points = self.fine.vertices[: len(self.vertices)] - self.corner
        edge, inward = np.full(self.shape, FAR), np.zeros_like(points)
        if len(rim := rim_of(self.sides)[0]):
            edge, nearest = cKDTree(points[rim]).query(points)
            inward = unit(points - points[rim[nearest]])
        spacing, through = np.full(self.shape, self.edge_length), np.full(self.shape, FAR)
        columns = vertex_normals(self.coarse), spacing, vertex_areas(self.coarse), edge, inward
        return PointCloud(*(each.astype(np.float32) for each in (points, *columns, through)))

    @cached_property
    def wavelengths(self) -> Floats:  # type: ignore[override]
        return np.full(self.shape, _EDGES_A_WAVE * self.edge_length, np.float32)

    @cached_property
    def age(self) -> Array:
        ages = np.zeros(self.shape, np.float32) if self._ages is None else self._ages
        return ages / (ages.max() or 1)

    @cached_property
    def gaps(self) -> Array:
        """From each free vertex to the nearest fold above it, below it or beyond the rim."""
        fine, slack = self.fine, 0.05 * self.edge_length
        free, ways = np.flatnonzero(self.freedom > 0), vertex_normals(fine)
        tails, heads = rim_of(sides_of(fine))
        tails, heads = (each[np.isin(tails, free)] for each in (tails, heads))
        out = unit(np.cross(fine.vertices[heads] - fine.vertices[tails], ways[tails]))
        starts = np.concatenate([free, free, *[tails] * len(_FAN)])
        fans = [np.cos(angle) * out + np.sin(angle) * ways[tails] for angle in _FAN]
        rays = np.concatenate([ways[free], -ways[free], *fans])
        lengths = TriangleTree(fine).cast(fine.vertices[starts] + slack * rays, rays)[0]
        gaps = np.full(self.shape, np.inf)
        np.minimum.at(gaps, starts, lengths + slack)
        return gaps

    def protected(self, spacing: float, with_keep: bool = True) -> Array:
        return np.empty((0, 3), np.float32)

    @cached_property
    def means(self) -> list[Rows]:
        """Its stepper keeps the symmetry, by moving the vertices."""
        return []

    def images_of(self, points: Array) -> Array:
        names = self.first.symmetry or ()
        return symmetry.images_of(points + self.corner, names, self.first_box) - self.corner


def _checked(arrays: Mapping[str, Array], derived: Mapping[str, Any]) -> list[Array]:
    """Kernels trust the faces, and a file may be damaged."""
    missing = {*_ARRAYS} - arrays.keys() or {"first_box", "first_area", "edge_length"} - {*derived}
    if missing:
        raise InputError(f"The volume lacks its {min(missing)}. Grow it again from its recipe.")
    if not all(
        isinstance(derived[n], float) and derived[n] > 0 for n in ("first_area", "edge_length")
    ) or np.shape(derived["first_box"]) != (3,):
        raise InputError("The volume's sizes are damaged. Grow it again from its recipe.")
    kinds = np.float32, np.int32, np.float32, np.float32
    found = [np.ascontiguousarray(arrays[n], kind) for n, kind in zip(_ARRAYS, kinds, strict=True)]
    (vertices, faces, origins, freedom), count = found, len(found[0])
    fits = vertices.shape == origins.shape == (count, 3) and freedom.shape == (count,)
    if not (
        fits and faces.shape[1:] == (3,) and faces.size and 0 <= faces.min() <= faces.max() < count
    ):
        raise InputError("The volume's mesh is damaged. Grow it again from its recipe.")
    return found
