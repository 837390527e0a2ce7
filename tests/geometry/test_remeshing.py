import numpy as np
import pytest
import trimesh

from tcaart.geometry import remeshing
from tcaart.geometry.triangle_mesh import TriangleMesh


def evened(shape, length, is_free):
    mesh = remeshing.divided(remeshing.held(TriangleMesh(shape.vertices, shape.faces)), length)
    mesh.values[:, remeshing.FREEDOM] = is_free(mesh.values[:, :3])
    for _ in range(30):
        mesh = remeshing.remeshed(mesh, length)
    return trimesh.Trimesh(mesh.values[:, :3], mesh.faces, process=False)


@pytest.mark.parametrize("length", [0.08, 0.3])
def test_a_ball_gets_even_triangles_and_stays_a_ball(length):
    mesh = evened(trimesh.creation.uv_sphere(count=[40, 40]), length, lambda _: 1)
    assert mesh.is_watertight and mesh.is_winding_consistent and mesh.euler_number == 2
    assert (
        0.6 * length
        < mesh.edges_unique_length.min()
        < mesh.edges_unique_length.max()
        < 1.5 * length
    )
    assert np.degrees(mesh.face_angles.min()) > 25
    assert np.linalg.norm(mesh.vertices, axis=1) == pytest.approx(1, abs=0.03)


def test_what_is_not_free_keeps_its_corners():
    mesh = evened(trimesh.creation.box(), 0.1, lambda at: np.abs(at[:, :2]).max(axis=1) < 0.4)
    assert mesh.volume == pytest.approx(1) and mesh.area == pytest.approx(6, rel=1e-5)


def test_a_shape_smaller_than_one_edge_stays_closed():
    mesh = evened(trimesh.creation.icosphere(2), 50, lambda _: 1)
    assert mesh.is_watertight and len(mesh.faces) >= 4
