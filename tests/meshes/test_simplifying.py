import numpy as np
import pytest
import trimesh
from plain_crossings import crossing_faces

import tcaart
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.bodies import body_of
from tcaart.meshes.meshing import surfaces_of
from tcaart.meshes.simplifying import simplified
from tcaart.meshes.validity import soundness

FRAMED_BALL = {
    "model": {"name": "young", "ri": 4, "ro": 5, "inhibition": 1},
    "grid": {"shape": [22, 17, 24]},
    "run": {"seed": 84, "engine": "sparse", "steps": 25},
    "form": {"size": [30, 24, 30], "refine": 2, "shape": "ball", "frame": 1.99, "fill": 0.5},
}
BOX = {"model": {"name": "young", "ri": 6, "ro": 7.6}, "grid": {"shape": 32}}


def as_trimesh(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)


@pytest.mark.parametrize(("recipe", "budget"), [(FRAMED_BALL, 500), (BOX, 2000)])
def test_the_size_the_foot_and_the_volume_are_kept(recipe, budget):
    volume = tcaart.grow(tcaart.load(recipe))
    solid = body_of(volume)
    (whole,) = surfaces_of(solid, volume.recipe.form)
    mesh = simplified(whole, budget, solid.pitch)
    assert len(mesh.faces) == budget and soundness(mesh).valid
    assert not crossing_faces(mesh.vertices, mesh.faces).any()
    before, after = as_trimesh(whole), as_trimesh(mesh)
    assert np.array_equal(after.bounds, before.bounds) and after.euler_number == before.euler_number
    assert after.volume == pytest.approx(before.volume, rel=0.02)
    feet = [m.area_faces[(m.triangles[..., 2] == 0).all(axis=1)].sum() for m in (before, after)]
    assert feet[1] == pytest.approx(feet[0], rel=0.15)


@pytest.mark.parametrize("inner", [9.9, 0.02])
def test_a_cavity_just_beneath_the_surface_stays_there(inner):
    """A large one would be cut through, and a tiny one left outside."""
    ball, hollow = trimesh.creation.icosphere(3, 10), trimesh.creation.icosphere(1, inner)
    hollow.invert()
    places = [[0, 0, 0]] if inner > 1 else 9.9 * trimesh.creation.icosphere(1).face_normals
    both = trimesh.util.concatenate(
        [ball, *(hollow.copy().apply_translation(p) for p in places[:6])]
    )
    whole = TriangleMesh(both.vertices.astype("f4"), both.faces.astype("i4"))
    mesh = simplified(whole, 200, 1)
    sound = soundness(mesh)
    assert sound.valid and sound.cavities == len(places[:6]) and len(mesh.faces) <= 200
    assert not crossing_faces(mesh.vertices, mesh.faces).any()
