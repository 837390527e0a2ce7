"""A skin's model in triangles small enough that its regions can be shown as vertex colours."""

from functools import lru_cache

import numpy as np

from tcaart.geometry.smooth_faces import Sites, SmoothFaces
from tcaart.geometry.triangle_mesh import unit
from tcaart.jobs.gallery import texture
from tcaart.numerics.arrays import Array, Mask
from tcaart.recipe.selections import Selection, SkinRegion
from tcaart.runtime.errors import InputError
from tcaart.spaces.chosen_area import passed_over
from tcaart.spaces.selecting import Test, predicate_of
from tcaart.spaces.skin_geometry import SkinGeometry

_SQUARES = 25_000  # of the longest edge, in the model's area
_MOST_TRIANGLES = 300_000
_COARSE = 0.2  # of both, for a small viewport
_SMOOTH = 0.8  # the least cosine between a face and the normal that one of its corners is shaded by
_STEPS = 65535  # along each side of the box


class FineModel:
    """Each smooth face has vertices of its own, so that a region can end at a sharp edge."""

    def __init__(self, geometry: SkinGeometry, is_coarse: bool) -> None:
        self.geometry, faces = geometry, geometry.faces
        self.box = np.maximum(geometry.mesh.size, 0.01 * faces.longest)
        """In millimetres. That of a flat model has a little depth."""
        corners = np.dstack([faces.mesh.vertices[faces.mesh.faces], _corner_normals(faces)])
        longest = _longest_edge(faces, _COARSE if is_coarse else 1)
        corners, owners = _bisected(corners.astype(np.float32), longest)
        corners, owners = corners.reshape(-1, 6), np.repeat(owners, 3)
        packed = np.column_stack([corners[:, :3] * (_STEPS / self.box), faces.patches[owners]])
        packed = np.rint(packed).astype(np.int64).astype("<u2", order="C")
        _, first, number = np.unique(packed.view("<u8"), return_index=True, return_inverse=True)
        self.sites = Sites(corners[first, :3], owners[first], faces.normals[owners[first]])
        self.triangles = number.reshape(-1, 3).astype("<u4")
        self.vertices = np.zeros(len(first), texture.VERTEX)
        """The fourth number of a place is that of its smooth face."""
        self.vertices["place"] = packed[first]
        self.vertices["normal"][:, :3] = np.rint(127 * unit(corners[first, 3:]))
        self._known: dict[Test, Array] = {}

    def under(self, *regions: SkinRegion) -> Mask:
        """The vertices in any of these."""
        found = np.zeros(len(self.vertices), bool)
        for region in regions:
            own = self._selected(region.whole)
            for taken_out in region.without or ():
                own &= ~self._selected(taken_out)
            found |= own
        return found

    def chosen_by(self, *regions: SkinRegion) -> Mask:
        """As `under`, for those of `skin.only`."""
        found = np.zeros(len(self.vertices), bool)
        for region in regions:
            spared = passed_over(self.geometry.functional, region)
            found |= self.under(region) & ~self.where(spared) if spared else self.under(region)
        return found

    def _selected(self, selection: Selection) -> Mask:
        """One that is refused has no vertices: the growth says why."""
        try:
            return self.where(predicate_of(self.geometry, selection, "skin"))
        except InputError:
            return np.zeros(len(self.vertices), bool)

    def where(self, test: Test) -> Mask:
        if test not in self._known:
            self._known[test] = np.packbits(test(self.sites))
        return np.unpackbits(self._known[test], count=len(self.vertices)).view(bool)


fine_model_of = lru_cache(maxsize=1)(FineModel)


def _corner_normals(faces: SmoothFaces) -> Array:
    """Smooth within each smooth face, of shape (triangles, 3, 3)."""
    keys = faces.mesh.faces.astype(np.int64) << 32 | faces.patches[:, None]
    _, group = np.unique(keys.ravel(), return_inverse=True)
    weighted = np.repeat(faces.normals * np.sqrt(faces.areas)[:, None], 3, axis=0)
    means = unit(np.column_stack([np.bincount(group, part) for part in weighted.T]))
    smooth, flat = means[group].reshape(-1, 3, 3), faces.normals[:, None]
    return np.where((smooth * flat).sum(axis=2, keepdims=True) > _SMOOTH, smooth, flat)


def _longest_edge(faces: SmoothFaces, detail: float) -> float:
    """It is longer where there are many slivers, since halving one makes three."""
    longest, lengths = float(np.sqrt(faces.areas.sum() / (detail * _SQUARES))), faces.lengths
    while (np.maximum(lengths / longest, 1) ** np.log2(3) - 1).sum() > detail * _MOST_TRIANGLES:
        longest *= 1.2
    return longest


def _bisected(corners: Array, longest: float) -> tuple[Array, Array]:
    """Triangles with no longer edge, and the one that each came from. Neighbours split alike."""
    owners, done = np.arange(len(corners)), []
    while len(corners):
        squares = ((corners[:, [1, 2, 0], :3] - corners[..., :3]) ** 2).sum(axis=2)
        is_small = squares.max(axis=1) <= longest**2
        done.append((corners[is_small], owners[is_small]))
        large = np.flatnonzero(~is_small)
        a, b, c = (corners[large, (squares[large].argmax(axis=1) + n) % 3] for n in range(3))
        halves = [np.stack(half, axis=1) for half in ((a, (a + b) / 2, c), ((a + b) / 2, b, c))]
        corners, owners = np.concatenate(halves), np.tile(owners[large], 2)
    return np.concatenate([each for each, _ in done]), np.concatenate([each for _, each in done])
