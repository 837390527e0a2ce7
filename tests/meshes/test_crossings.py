import numpy as np
import pytest
from plain_crossings import crossing_faces

from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import crossings
from tcaart.meshes.crossings import crossed
from tcaart.runtime import threads


def scattered(count):
    """Small triangles that share corners in threes, and a few that span the whole cloud."""
    rng = np.random.default_rng(count)
    vertices = rng.uniform(0, 30, (count // 3, 1, 3)) + rng.normal(0, 0.5, (count // 3, 6, 3))
    fans = 6 * np.arange(count // 3)[:, None, None] + [[0, 1, 2], [0, 3, 4], [4, 3, 5]]
    faces = np.r_[fans.reshape(-1, 3), rng.choice(2 * count, (3, 3), replace=False)]
    return TriangleMesh(vertices.reshape(-1, 3).astype("f4"), faces.astype("i4"))


@pytest.mark.parametrize("count", [6, 600, 9000])
def test_it_agrees_with_the_plain_search_on_any_number_of_threads(count, monkeypatch):
    monkeypatch.setattr(crossings, "_CHUNK", 1000)
    mesh = scattered(count)
    expected = crossing_faces(mesh.vertices, mesh.faces)
    assert count < 10 or 0.05 < expected.mean() < 0.9
    for number in (1, 3):
        with threads.using(number):
            assert np.array_equal(crossed(mesh), expected)


def test_some_faces_are_tried_against_all():
    mesh = scattered(6000)
    among = np.arange(len(mesh.faces)) % 50 == 0
    everywhere, found = crossed(mesh), crossed(mesh, among)
    assert np.array_equal(found[among], everywhere[among]) and not found[~everywhere].any()
    assert found[among].sum() < found.sum() < everywhere.sum() / 2


@pytest.mark.parametrize(
    ("other", "cuts"),
    [
        ([[1, 1, -1], [1, 1, 1], [9, 9, 0]], True),
        ([[0, 0, 0], [1, 1, 1], [1, 1, -1]], True),
        ([[0, 0, 0], [2, 2, 1], [2, 2, -1]], True),
        ([[0, 0, 0], [-1, -1, 1], [-1, -1, -1]], False),
        ([[0, 0, 0], [4, 0, 0], [1, 1, 1]], False),
        ([[1, 1, 0], [1, 1, 1], [2, 1, 1]], False),
        ([[1, 1, 0], [5, 1, 0], [1, 5, 0]], False),
    ],
)
def test_touching_is_not_crossing(other, cuts):
    vertices = np.float32([[0, 0, 0], [4, 0, 0], [0, 4, 0], *other])
    slanted = vertices @ np.float32([[1, 2, 3], [-2, 1, 5], [3, -1, 1]])
    for corners in (vertices, slanted):
        mesh = TriangleMesh(corners, np.int32([[0, 1, 2], [3, 4, 5]]))
        assert crossed(mesh).tolist() == [cuts, cuts]
