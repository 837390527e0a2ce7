"""Keeping a sheet symmetric about the middle of its first shape, though its triangles are not."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry.half_edges import rim_of
from tcaart.geometry.remeshing import FREEDOM, ValuedMesh
from tcaart.geometry.triangle_mesh import unit, vertex_normals
from tcaart.numerics.arrays import Array
from tcaart.runtime import threads
from tcaart.simulation.steppers.ruffle.columns import LEAD
from tcaart.spaces import symmetry

_ON_SHAPE, _AS_FREE = 0.95, 0.85  # of the vertices' images
_FURTHEST = 0.25  # edges that a vertex is moved


class Symmetry:
    def __init__(self, names: tuple[str, ...], box: Array, edge: float) -> None:
        self.names, self.box, self.middle = names, box, box / 2 / edge
        self.moves = np.array(symmetry.group_of(names, has_height=True))

    def check(self, sheet: ValuedMesh) -> None:
        """Refuse a shape, or a free part of it, that does not lie on its own images."""
        places, is_free = sheet.values[:, :3] - self.middle, sheet.values[:, FREEDOM] > 0
        for move in self.moves[1:]:
            gaps, nearest = cKDTree(places).query(_moved(places, move))
            if (gaps < 1).mean() < _ON_SHAPE or (is_free[nearest] == is_free).mean() < _AS_FREE:
                raise symmetry.lacking(self.names)

    def restore(self, sheet: ValuedMesh, turn: int) -> None:
        """Move it halfway to one of its images, and its rim to that one's. Each has its turn."""
        if len(self.moves) == 1:
            return
        values, move = sheet.values, self.moves[1 + turn % (len(self.moves) - 1)]
        places, normals = values[:, :3] - self.middle, vertex_normals(sheet.mesh)
        images, tree = _moved(places, move), cKDTree(places, balanced_tree=False)
        nearest = tree.query(images, workers=threads.count())[1]
        across = unit(normals + _moved(normals[nearest], move.T))
        ways = _moved(places[nearest] - images, move.T)
        ways = across * (ways * across).sum(axis=1, keepdims=True)
        tails, heads = rim_of(sheet.sides)
        if len(tails):
            others = cKDTree(places[tails]).query(images[tails])[1]
            along = unit(places[heads] - places[tails])
            own = _moved(places[tails[others]] - images[tails], move.T)
            ways[tails] = own - along * (own * along).sum(axis=1, keepdims=True)
        values[:, :3] += (ways / 2).clip(-_FURTHEST, _FURTHEST) * (values[:, FREEDOM, None] > 0)
        values[:, LEAD] = (values[:, LEAD] + values[nearest, LEAD]) / 2


def _moved(vectors: Array, move: Array) -> Array:
    """Without BLAS, whose sums may change with its threads."""
    return np.einsum("ni,ji->nj", vectors, move)
