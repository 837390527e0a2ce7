"""`skin.subdivide`: what becomes smooth, and what stays."""

from pathlib import Path

import numpy as np
import pytest
import trimesh
from trimesh import creation

import tcaart
from tcaart.geometry.readers.mesh_file import MeshFile
from tcaart.geometry.subdivision import subdivided
from tcaart.spaces import skin_meshes


def finer(mesh, rounds=3):
    found = subdivided(MeshFile(np.array(mesh.vertices), np.array(mesh.faces)), rounds)
    return trimesh.Trimesh(found.vertices, found.faces, process=False)


def test_without_creases_it_is_loops_rule():
    ball = creation.icosahedron()
    ours, theirs = finer(ball), ball.subdivide_loop(3)
    assert ours.is_volume and (ours.volume, ours.area) == pytest.approx(
        (theirs.volume, theirs.area)
    )


def test_a_box_stays_a_box():
    box = finer(creation.box((1, 2, 3)))
    assert box.is_volume and (box.volume, box.area) == pytest.approx((6, 22))


def test_a_tube_becomes_round_and_keeps_its_rims():
    tube = finer(creation.annulus(1, 2, 1, sections=12))
    ends, bends = np.abs(tube.face_normals[:, 2]) > 0.5, np.degrees(tube.face_adjacency_angles)
    assert np.abs(tube.triangles[ends, :, 2]) == pytest.approx(0.5)
    assert (tube.face_normals[ends, 2] * tube.triangles_center[ends, 2] > 0).all()
    assert ((bends < 6) | (np.abs(bends - 90) < 3)).all()


def test_a_cone_keeps_its_tip_and_a_sheet_its_corners():
    assert finer(creation.cone(1, 2, sections=16)).bounds[:, 2] == pytest.approx([0, 2])
    square = trimesh.Trimesh([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [(0, 1, 2), (0, 2, 3)])
    assert finer(square).area == pytest.approx(1)


def test_a_doubled_face_stays_on_the_model():
    ball = creation.icosphere(1)
    doubled = trimesh.Trimesh(ball.vertices + 9, [*ball.faces, ball.faces[0]], process=False)
    assert np.linalg.norm(finer(doubled).vertices - 9, axis=1).max() < 1.001


def test_uvs_colours_and_groups_follow_their_faces():
    box = creation.box(bounds=[(0, 0, 0), (1, 1, 1)])
    corners, top = np.array(box.triangles), np.flatnonzero(box.face_normals[:, 2] > 0.5)
    loose = np.arange(36).reshape(-1, 3)
    mesh = MeshFile(corners.reshape(-1, 3), loose, corners[..., :2], corners, {"top": top})
    mesh = subdivided(mesh, 2)
    places = mesh.vertices[mesh.faces]
    assert mesh.colours == pytest.approx(places) and mesh.uvs == pytest.approx(places[..., :2])
    assert mesh.groups["top"].tolist() == np.flatnonzero((places[..., 2] == 1).all(axis=1)).tolist()


@pytest.mark.parametrize("size", [{}, {"skin.height": 50}])
def test_a_skin_keeps_its_files_scale_or_meets_its_height(size):
    creation.icosahedron().apply_scale(20).apply_translation([100, 0, 0]).export("a.stl")
    skin = tcaart.load("lace", {"skin.shape": "a.stl", "skin.subdivide": 2} | size).skin
    mesh, (file, matrix) = skin_meshes.mesh_of(skin), skin_meshes.file_of(skin)
    assert len(mesh.mesh.faces) == len(file.faces) == 320
    assert file.vertices.mean(axis=0) == pytest.approx([100, 0, 0], abs=1e-4)
    placed = trimesh.transform_points(file.vertices, matrix)
    assert placed.max(axis=0) == pytest.approx(mesh.size)
    assert (mesh.size[2] == pytest.approx(50)) if size else (matrix[0, 0] == pytest.approx(1))


def test_too_many_triangles_are_refused_with_what_fits(refused):
    creation.icosphere(3, 20).export("a.stl")
    line = refused("grow lace --on a.stl --set skin.subdivide=9 -o a.npz")
    assert "2,000,000" in line and "Set it to 5 or less" in line and not Path("a.npz").exists()
