"""Keeping a sheet symmetric, though its triangles are not."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry.half_edges import rim_of, sides_of
from tcaart.geometry.triangle_mesh import TriangleMesh, unit, vertex_normals
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime import threads

_ALIKE = 0.95  # of the vertices


def has_images(images: Array, is_free: Mask, edge: float) -> bool:
    """Whether a shape, and what is free of it, lie on each of their images."""
    gaps, nearest = cKDTree(images[0]).query(images[1:])
    return bool(min((gaps < edge).mean(), (is_free[nearest] == is_free).mean() + 0.1) > _ALIKE)


def towards_image(mesh: TriangleMesh, move: Array, middle: Array) -> tuple[Array, Array]:
    """Half of each vertex's way to the sheet's image, or to its rim; and its own image's vertex."""
    places, normals = mesh.vertices - middle, vertex_normals(mesh)
    images, tree = np.einsum("ni,ji->nj", places, move), cKDTree(places, balanced_tree=False)
    nearest = tree.query(images, workers=threads.count())[1]
    across = unit(normals + np.einsum("ni,ij->nj", normals[nearest], move))
    ways = np.einsum("ni,ij->nj", places[nearest] - images, move)
    ways = across * (ways * across).sum(axis=1, keepdims=True)
    tails, heads = rim_of(sides_of(mesh))
    if len(tails):
        others = cKDTree(places[tails]).query(images[tails])[1]
        along = unit(places[heads] - places[tails])
        own = np.einsum("ni,ij->nj", places[tails[others]] - images[tails], move)
        ways[tails] = own - along * (own * along).sum(axis=1, keepdims=True)
    return ways / 2, nearest
