"""A model's UVs, kept or made afresh, and the place on the model that each pixel shows."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.numerics.arrays import Array, Mask
from tcaart.pictures.textures.models import Model
from tcaart.runtime import jit, progress
from tcaart.runtime.errors import warn

_GUTTER = 2.0  # pixels round a chart in which the pattern runs on, for bilinear filtering
_TRIED = 1024  # pixels of the image in which the file's UVs are tried
_MOST_SHARED = 5e-4  # of the pixels
_LEAST_USED = 0.01  # of the image
_MOST_COLLAPSED = 0.005  # of the area
_FACES_AT_ONCE = 2000  # xatlas takes far longer over one large mesh than over its pieces.
_PACKED, _PADDING = 1024, 3  # pixels


class Texels(NamedTuple):
    """The pixels of some rows that lie on a face or just beside one, in reading order."""

    used: Mask
    faces: Array
    weights: Array
    """Shape (n, 3), the corners' shares."""

    def of(self, at_corners: Array) -> Array:
        """Values of shape (faces, 3, k), interpolated. The result has shape (k, n)."""
        found = np.empty((at_corners.shape[2], len(self.faces)), np.float32)
        _interpolate(self.faces, self.weights, np.ascontiguousarray(at_corners, np.float32), found)
        return found


class Raster:
    """The faces in an image that repeats, so that UVs may lie beyond 0 and 1."""

    def __init__(self, uvs: Array, pixels: int) -> None:
        corners = (uvs * [1, -1] + [0, 1]).astype(float)
        corners = (corners - np.floor(corners.min(axis=1, keepdims=True))) * pixels - 0.5
        low, high = corners.min(axis=1) - _GUTTER, corners.max(axis=1) + _GUTTER
        shifts = pixels * np.array(list(product((0, -1, 1), repeat=2)))
        seen = [np.flatnonzero(((high + s > 0) & (low + s < pixels)).all(axis=1)) for s in shifts]
        self.pixels, self._faces = pixels, np.concatenate(seen).astype(np.int32)
        self._corners = np.concatenate([corners[f] + s for f, s in zip(seen, shifts, strict=True)])
        self._top, self._foot = self._corners[..., 1].min(axis=1), self._corners[..., 1].max(axis=1)

    def rows(self, start: int, stop: int) -> tuple[Texels, int]:
        """And how often a pixel lies within a second face."""
        some = np.flatnonzero((self._foot > start - _GUTTER - 1) & (self._top < stop + _GUTTER))
        shape = (stop - start, self.pixels)
        gaps, owners = np.full(shape, _GUTTER**2, np.float32), np.full(shape, -1, np.int32)
        weights = np.empty((*shape, 3), np.float32)
        shared = _rasterise(self._corners[some] - [0, start], gaps, owners, weights)
        used = owners >= 0
        return Texels(used, self._faces[some][owners[used]], weights[used]), shared


def uvs_of(model: Model, name: str) -> Array:
    """For each corner. `name` is the model's, for the note if it is unwrapped."""
    if not (fault := _fault_of(model)):
        assert model.file.uvs is not None
        return model.file.uvs
    if model.is_users:
        warn(f"{name} {fault}, so it was unwrapped afresh.")
    return _unwrapped(model.welded)


def fill_between_charts(images: list[Array], used: Mask) -> None:
    """With the nearest chart's pixels, so that a viewer's smaller copies show no seams either."""
    rows, columns = ndimage.distance_transform_edt(
        ~used, return_distances=False, return_indices=True
    )
    empty = np.flatnonzero(~used)
    nearest = rows.ravel()[empty] * len(used) + columns.ravel()[empty]
    for image in images:
        pixels = image.reshape(used.size, -1).view(f"V{image.shape[2]}").ravel()
        pixels[empty] = pixels[nearest]


def _fault_of(model: Model) -> str | None:
    if (uvs := model.file.uvs) is None:
        return "has no UVs"
    if not np.isfinite(uvs).all():
        return "has faces without UVs"
    p, q = np.moveaxis(uvs[:, 1:] - uvs[:, :1], 1, 0).astype(float)
    shares = np.abs(p[:, 0] * q[:, 1] - p[:, 1] * q[:, 0]) / 2
    areas = np.linalg.norm(normals(model.places[model.file.faces]), axis=1)
    areas /= areas.sum()
    if shares.sum() < _LEAST_USED or areas[shares < 1e-4 * areas].sum() > _MOST_COLLAPSED:
        return "has UVs that leave its faces almost no room"
    if shares.sum() > 1.001 or np.ptp(uvs, axis=1).max() > 1.001:
        return "has UVs that overlap"
    shared = Raster(uvs, _TRIED).rows(0, _TRIED)[1]
    return "has UVs that overlap" if shared > _MOST_SHARED * shares.sum() * _TRIED**2 else None


def _unwrapped(mesh: TriangleMesh) -> Array:
    import xatlas

    progress.report("unwrapping")
    vertices = mesh.vertices * np.float32(1000 / np.ptp(mesh.vertices, axis=0).max())
    atlas, charting, packing = xatlas.Atlas(), xatlas.ChartOptions(), xatlas.PackOptions()
    # Some renderers misread the normal map of a mirrored chart, and xatlas turns one by mirroring.
    charting.fix_winding, packing.rotate_charts = True, False
    pieces = _pieces(np.arange(len(mesh.faces)), vertices[mesh.faces].mean(axis=1))
    for piece in pieces:
        used, faces = np.unique(mesh.faces[piece], return_inverse=True)
        atlas.add_mesh(vertices[used], faces.reshape(-1, 3).astype(np.uint32))
    packing.resolution, packing.padding, packing.blockAlign = _PACKED, _PADDING, True
    atlas.generate(charting, packing)
    uvs = np.empty((len(mesh.faces), 3, 2), np.float32)
    for number, piece in enumerate(pieces):
        _, faces, places = atlas[number]
        uvs[piece] = places[faces]
    return uvs


def _pieces(faces: Array, middles: Array) -> list[Array]:
    """Halved across their longest side, until each is small."""
    if len(faces) <= _FACES_AT_ONCE:
        return [faces]
    own = middles[faces]
    order = np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")
    return [piece for half in np.array_split(faces[order], 2) for piece in _pieces(half, middles)]


@jit.kernel
def _rasterise(corners: Array, gaps: Array, owners: Array, weights: Array) -> int:
    """Each pixel goes to the nearest face. `gaps` are squared, and −1 well within one."""
    shared = 0
    for face in range(len(corners)):
        ax, ay = corners[face, 0, 0], corners[face, 0, 1]
        bx, by = corners[face, 1, 0], corners[face, 1, 1]
        cx, cy = corners[face, 2, 0], corners[face, 2, 1]
        area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        if abs(area) < 1e-9:
            continue
        left = max(math.ceil(min(ax, bx, cx) - _GUTTER), 0)
        right = min(math.ceil(max(ax, bx, cx) + _GUTTER), gaps.shape[1])
        top = max(math.ceil(min(ay, by, cy) - _GUTTER), 0)
        for y in range(top, min(math.ceil(max(ay, by, cy) + _GUTTER), gaps.shape[0])):
            for x in range(left, right):
                b = ((x - ax) * (cy - ay) - (y - ay) * (cx - ax)) / area
                c = ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / area
                least = min(1 - b - c, b, c)
                gap = -1.0 if least > 1e-4 else 0.0
                if gap < 0 and gaps[y, x] < 0:
                    shared += 1
                if least < 0 and gaps[y, x] > 0:
                    gap = min(
                        _from_side(x - ax, y - ay, bx - ax, by - ay),
                        _from_side(x - bx, y - by, cx - bx, cy - by),
                        _from_side(x - cx, y - cy, ax - cx, ay - cy),
                    )
                if gap < gaps[y, x]:
                    gaps[y, x], owners[y, x] = gap, face
                    weights[y, x, 0], weights[y, x, 1], weights[y, x, 2] = 1 - b - c, b, c
    return shared


@jit.inline
def _from_side(x: float, y: float, along_x: float, along_y: float) -> float:
    share = min(max((x * along_x + y * along_y) / (along_x**2 + along_y**2), 0.0), 1.0)
    return (x - share * along_x) ** 2 + (y - share * along_y) ** 2


@jit.kernel
def _interpolate(faces: Array, weights: Array, at_corners: Array, found: Array) -> None:
    for n in range(len(faces)):
        face, a, b, c = faces[n], weights[n, 0], weights[n, 1], weights[n, 2]
        for k in range(len(found)):
            own = at_corners[face, 0, k]
            found[k, n] = a * own + b * at_corners[face, 1, k] + c * at_corners[face, 2, k]
