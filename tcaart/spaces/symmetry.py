"""Making a field symmetric about the middle of the box.

On a grid, mirrors, half and quarter turns and the cube's group map cells onto cells: each cell
copies one chosen member of its orbit, so they are exact. Any other turn falls between cells, and is
the mean of the interpolated turns. On a surface, each value is the mean of its images.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe.grid import GridSection
from tcaart.runtime.errors import InputError

if TYPE_CHECKING:
    from tcaart.geometry.point_cloud import PointCloud

_ALIKE = 0.7  # the least share of a surface whose images must lie on it


class Symmetriser:
    """Call it with a grid's field."""

    def __init__(self, grid: GridSection) -> None:
        names, shape = grid.symmetry or (), grid.shape
        self.order = order = math.lcm(*(int(n[7:]) for n in names if n.startswith("rotate")))
        """Of its turns about z."""
        self.turns = self.sources = None
        if not names:
            return
        mirrors = "".join("xyz" if name == "cube" else name[7:] for name in names)
        moves = [
            lambda a, axis=axis: np.flip(a, axis)
            for axis in range(len(shape))
            if "xyz"[axis] in mirrors
        ]
        if "cube" in names:
            moves += [lambda a, axis=axis: a.swapaxes(0, axis) for axis in range(1, len(shape))]
        if order % 2 == 0:
            moves.append(lambda a, axis=0: np.rot90(a, 1 if order % 4 == 0 else 2))
        if order not in (1, 2, 4):
            self.turns = _mean_of_turns(shape[0], order)
        # The least index in each orbit spreads through it.
        sources: Array = np.arange(grid.cells, dtype=np.int32).reshape(shape)
        before = sources[:0]
        while moves and not np.array_equal(sources, before):
            before = sources
            for move in moves:
                sources = np.minimum(sources, move(sources))
        self.sources = sources

    def __call__(self, field: Array) -> Floats:
        if self.turns is not None:
            field = (self.turns @ field.reshape(self.turns.shape[1], -1)).reshape(field.shape)
        return field if self.sources is None else field.take(self.sources)


def _mean_of_turns(side: int, order: int) -> Array:
    """A sparse matrix on a square's cells. Near the corners, turns that leave it are left out."""
    from scipy import sparse

    middle, rows = (side - 1) / 2, np.arange(side * side)
    places = (rows // side - middle) + 1j * (rows % side - middle)
    total = sparse.csr_array((len(rows),) * 2, dtype=np.float32)
    for turn in range(order):
        turned = places * np.exp(2j * np.pi * turn / order) + middle * (1 + 1j)
        at = np.array([turned.real, turned.imag]).round(9)
        within = ((at >= 0) & (at <= side - 1)).all(axis=0)
        low = np.clip(np.floor(at), 0, side - 2).astype(int)
        for corner in np.ndindex(2, 2):
            x, y = cell = low + np.array(corner)[:, None]
            weights = (1 - np.abs(at - cell)).prod(axis=0) * within
            total += sparse.csr_array(
                (weights.astype(np.float32), (rows, x * side + y)), total.shape
            )
    return (sparse.diags_array(1 / total.sum(axis=1)) @ total).astype(np.float32).tocsr()


def images_of(points: Array, names: tuple[str, ...], size: Array) -> Array:
    """In a box of this size. The shape is (images, points, 3), and the points come first."""
    middle = size / 2
    return (points - middle) @ np.transpose(group_of(names, bool(size[2])), (0, 2, 1)) + middle


def mean_of_images(cloud: "PointCloud", names: tuple[str, ...], size: Array) -> Any:
    """The sparse matrix that gives each point the mean of its images."""
    from scipy import sparse

    middle = size / 2
    total = sparse.eye_array(len(cloud), dtype=np.float32, format="csr")
    for move in group_of(names, bool(size[2]))[1:]:
        images = (cloud.points - middle) @ move.T + middle
        near = cloud.search.tree.query(images)[0] < 2 * cloud.spacing
        if near.mean() < _ALIKE:
            raise lacking(names)
        total += sparse.diags_array(near.astype(np.float32)) @ cloud.reading_at(
            images, cloud.normals @ move.T, 4
        )
    return sparse.diags_array(1 / total.sum(axis=1)) @ total


def lacking(names: tuple[str, ...]) -> InputError:
    return InputError(
        f"The surface, or its chosen area, lacks the symmetry {', '.join(names)} about the "
        "middle of its box. Remove skin.symmetry, or choose one that it has."
    )


def group_of(names: tuple[str, ...], has_height: bool) -> list[Array]:
    """All that these mirrors and turns give together, beginning with no move at all."""
    from scipy.spatial.transform import Rotation

    one, axes, makers = np.eye(3), 3 if has_height else 2, []
    for name in names:
        if name.startswith("rotate"):
            makers.append(Rotation.from_euler("z", 2 * np.pi / int(name[7:])).as_matrix())
            continue
        mirrored = [axis for axis in range(axes) if name == "cube" or "xyz"[axis] in name[7:]]
        makers += [one - 2 * np.outer(one[axis], one[axis]) for axis in mirrored]
        if name == "cube":
            makers += [one[order] for order in ([1, 0, 2], [2, 1, 0])[: axes - 1]]
    found = [one]
    for move in found:
        for new in (maker @ move for maker in makers):
            if np.abs(np.array(found) - new).max(axis=(1, 2)).min() > 1e-6:
                found.append(new)
        if len(found) > 256:
            raise InputError("Those symmetries give over 256 copies together. Use fewer.")
    return found
