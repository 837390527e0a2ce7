import numpy as np
import pytest
import trimesh
from plain import preset_volume, valid_solid, volume_of
from plain_crossings import crossing_faces
from scipy.spatial import cKDTree

import tcaart
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import merges
from tcaart.meshes.bodies import body_of
from tcaart.meshes.crossings import crossed
from tcaart.meshes.deviation import within_deviation
from tcaart.meshes.meshing import surfaces_of
from tcaart.meshes.validity import soundness
from tcaart.runtime import threads


def as_trimesh(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)


def meshed(field, **form):
    volume = volume_of(field).restyled({"form": {"size": 12, "refine": 1, "pieces": "all"} | form})
    return surfaces_of(body_of(volume), volume.recipe.form)[0]


def waves(seed, side=24):
    """Smooth noise, in several shells, with caps on the box."""
    random, places = np.random.default_rng(seed), np.indices((side,) * 3).T
    return sum(np.cos(places @ random.normal(0, 0.25, 3) + random.uniform(0, 7)) for _ in range(9))


def farthest(one, other, limit):
    """From one mesh's corners and points along its edges and within its faces, to the other."""
    weights = np.array(
        [(6, 0, 0), (3, 3, 0), (0, 3, 3), (3, 0, 3), (2, 2, 2), (5, 1, 0), (1, 1, 4)]
    )
    points = np.unique((weights / 6 @ one.triangles).reshape(-1, 3).round(7), axis=0)
    centres = other.triangles_center
    radii = np.linalg.norm(other.triangles - centres[:, None], axis=2).max(axis=1)
    near = cKDTree(points).query_ball_point(centres, radii + limit)
    at, faces = np.concatenate(near).astype(int), np.repeat(range(len(near)), list(map(len, near)))
    # Scaled up, since trimesh's tolerances are absolute.
    feet = trimesh.triangles.closest_point(1e3 * other.triangles[faces], 1e3 * points[at]) / 1e3
    gaps = np.full(len(points), np.inf)
    np.minimum.at(gaps, at, np.linalg.norm(feet - points[at], axis=1))
    return gaps.max()


@pytest.mark.parametrize(
    ("seed", "deviation", "form", "share"),
    [(1, 0.02, {}, 0.45), (2, 0.1, {"shape": "ball"}, 0.25), (3, 0.05, {"smooth": "none"}, 0.3)],
)
def test_neither_mesh_strays_from_the_other(seed, deviation, form, share):
    whole = meshed(waves(seed), **form)
    mesh = within_deviation(whole, deviation)
    assert len(mesh.faces) < share * len(whole.faces) and soundness(mesh).valid
    assert not crossing_faces(mesh.vertices, mesh.faces).any()
    before, after = as_trimesh(whole), as_trimesh(mesh)
    assert np.array_equal(after.bounds, before.bounds) and after.euler_number == before.euler_number
    assert deviation / 2 < farthest(before, after, deviation) <= deviation
    assert farthest(after, before, deviation) <= deviation


def test_flat_faces_fall_to_few_triangles():
    slab = meshed(np.broadcast_to(11.3 - np.arange(24.0), (24, 24, 24)))
    assert len(within_deviation(slab, 0.02).faces) < len(slab.faces) / 100


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(merges, "_CHUNK", 300)
    whole, results = meshed(waves(4)), []
    for count in (1, 2, 5):
        with threads.using(count):
            mesh = within_deviation(whole, 0.05)
        results.append(mesh.vertices.tobytes() + mesh.faces.tobytes())
    assert len(set(results)) == 1 and soundness(mesh).valid


@pytest.mark.parametrize("inner", [9.9, 0.02])
def test_a_cavity_nearer_than_the_deviation_stays_inside(inner):
    """A large one would be cut through, and a tiny one left outside."""
    ball, hollow = trimesh.creation.icosphere(4, 10), trimesh.creation.icosphere(2, inner)
    hollow.invert()
    places = [[0, 0, 0]] if inner > 1 else 9.93 * trimesh.creation.icosphere(1).face_normals[:6]
    both = trimesh.util.concatenate([ball, *(hollow.copy().apply_translation(p) for p in places)])
    whole = TriangleMesh(both.vertices.astype("f4"), both.faces.astype("i4"))
    mesh = within_deviation(whole, 0.5)
    sound = soundness(mesh)
    assert sound.valid and sound.cavities == len(places) and not crossed(mesh).any()
    assert len(mesh.faces) < 0.6 * len(whole.faces)


def test_a_grid_is_simplified_only_when_asked():
    volume = preset_volume("labyrinth-small")
    whole = tcaart.export(volume, "whole.stl")["mesh"]
    light = tcaart.export(volume, "light.stl", {"form.deviation": 0.1})["mesh"]
    assert light["valid"] and light["triangles"] < whole["triangles"] / 2
    assert np.array_equal(valid_solid("light.stl").bounds, valid_solid("whole.stl").bounds)


@pytest.mark.parametrize("form", [{"part": "both"}, {"part": "surface"}, {"tileable": True}])
def test_it_is_refused_where_it_cannot_work(form):
    with pytest.raises(tcaart.InputError, match=r"(?i)simplify"):
        tcaart.load("labyrinth-small", {"form": form | {"deviation": 0.1}})
