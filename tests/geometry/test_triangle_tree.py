import numpy as np
import pytest
import trimesh

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.triangle_tree import TriangleTree


@pytest.mark.parametrize("count", [1, 5, 300])
def test_it_finds_what_a_look_at_every_triangle_finds(count):
    draw = np.random.default_rng(count)
    corners = (draw.random((count, 1, 3)) + 0.4 * draw.random((count, 3, 3))).astype(np.float32)
    tree = TriangleTree(TriangleMesh(corners.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3)))
    corners, places = corners.astype(float), 1.4 * draw.random((60, 3))
    ways = trimesh.unitize(corners.mean(axis=(0, 1)) - places)
    found = zip(places, ways, *tree.closest(places), *tree.cast(places, ways), strict=True)
    for place, way, closest, face, length, hit in found:
        each = trimesh.triangles.closest_point(corners, np.tile(place, (count, 1)))
        assert face == np.linalg.norm(each - place, axis=1).argmin()
        assert closest == pytest.approx(each[face])
        sides = corners[:, 1:] - corners[:, :1]
        matrices = np.concatenate([sides, np.tile(-way, (count, 1, 1))], axis=1).transpose(0, 2, 1)
        u, v, t = np.linalg.solve(matrices, (place - corners[:, 0])[..., None])[..., 0].T
        t[(u < 0) | (v < 0) | (u + v > 1) | (t < 0)] = np.inf
        assert length == pytest.approx(t.min()) and hit == (t.argmin() if length < np.inf else -1)
