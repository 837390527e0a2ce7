import os
from pathlib import Path

import numpy as np
import pytest
import skimage.measure
import trimesh
from plain import ball_field, shell_volumes, valid_solid, volume_of
from scipy import ndimage

import tcaart
from tcaart.formats import stl_ply
from tcaart.geometry import cube_cases, marching_cubes
from tcaart.meshes.assembling import assemble
from tcaart.meshes.bodies import body_of
from tcaart.meshes.crossings import crossed
from tcaart.meshes.validity import soundness


def hard_field(seed):
    """Noise, plateaus on the level, values a hair from it, checkerboards and huge ranges."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(1 if seed % 10 == 0 else 3, 11, 3)
    noise = rng.standard_normal(shape)
    field = [
        noise,
        np.rint(noise),
        noise > rng.uniform(-1, 1),
        noise * 10.0 ** rng.integers(-30, 30, shape),
        np.indices(shape).sum(axis=0) % 2 ^ (noise > 1.5),
        np.where(np.abs(noise) < 1, noise * 1e-9, noise),
        ndimage.gaussian_filter(noise, 1, mode="wrap"),
    ][seed % 7].astype(np.float32)
    field = np.pad(field, [(0, 1), (0, 0), (0, 0)], constant_values=field.max())
    field.flat[0], field.flat[-1] = min(field.min(), 0), field.max() if field.max() > 0 else 1
    return field


@pytest.mark.parametrize(
    ("smooth", "first"), [("field", 0), ("none", 60), ("laplacian", 120), ("taubin", 180)]
)
def test_hard_fields_give_valid_solids(smooth, first):
    """RANDOM_RECIPES=500 tries more of them."""
    for seed in range(first, first + int(os.environ.get("RANDOM_RECIPES", 60))):
        part = "dead" if seed % 3 == 0 else "live"
        volume = volume_of(hard_field(seed), smooth=smooth, part=part, pieces="all")
        assembly = assemble(body_of(volume), volume.recipe, str)
        with Path("hard.stl").open("wb") as file:
            stl_ply.write_stl(assembly, file)
        assert valid_solid("hard.stl").bounds[0, 2] == 0
        if seed % 20 == 0:  # The verdict takes as long as all the rest.
            assert tcaart.export(volume, "hard.stl")["mesh"]["valid"]
            assert not crossed(assembly.joined()).any()


@pytest.mark.parametrize(("seed", "shape"), [(241, "box"), (217, "ball")])
def test_hard_fields_in_two_materials(seed, shape):
    """One has values all but 0, and in the other two vertices would meet."""
    volume = volume_of(hard_field(seed), smooth="none", part="both", shape=shape, pieces="all")
    mesh = assemble(body_of(volume), volume.recipe, str).joined()
    assert soundness(mesh).valid and not crossed(mesh).any()


def test_marching_equals_scikit_image_across_slabs(monkeypatch):
    monkeypatch.setattr(marching_cubes, "_CHUNK", 3000)
    noise = np.random.default_rng(0).standard_normal((30, 25, 20))
    field = np.pad(ndimage.gaussian_filter(noise, 1.5), 1, constant_values=-0.1).astype(np.float32)
    ours = marching_cubes.march(field > 0, marching_cubes.linear(field))
    ours = trimesh.Trimesh(ours.vertices, ours.faces, process=False)
    theirs = skimage.measure.marching_cubes(
        field, 0, method="lorensen", gradient_direction="ascent"
    )[:2]
    theirs = trimesh.Trimesh(*theirs, process=False)
    assert ours.is_watertight and len(ours.vertices) == len(theirs.vertices)
    assert ours.volume == pytest.approx(theirs.volume, rel=0.01)
    assert ours.area == pytest.approx(theirs.area, rel=0.01)


@pytest.mark.parametrize("two_valued", [False, True])
def test_a_ball_keeps_its_volume_and_stands_on_the_ground(two_valued):
    field = ball_field(40, 12.3)
    mesh = tcaart.mesh(volume_of(field > 0 if two_valued else field, size=40))
    assert mesh.volume == pytest.approx(4 / 3 * np.pi * 12.3**3, rel=0.01)
    assert mesh.area == pytest.approx(4 * np.pi * 12.3**2, rel=0.01)
    assert mesh.bounds[0, 2] == 0


@pytest.mark.parametrize("smooth", ["field", "none", "laplacian", "taubin"])
def test_caps_are_flat_and_the_size_exact(smooth):
    changes = {"grid.shape": [40, 30, 20], "form.size": 77.7, "form.smooth": smooth}
    volume = tcaart.load_volume("labyrinth-fine", changes | {"form.pieces": "all"})
    tcaart.export(volume, "a.stl")
    mesh = valid_solid("a.stl")
    assert np.array_equal(mesh.bounds, np.float32([[0, 0, 0], [77.7, 58.275, 38.85]]))
    floor, roof = (np.all(mesh.triangles[..., 2] == z, axis=1) for z in mesh.bounds[:, 2])
    assert mesh.area_faces[floor].sum() == pytest.approx(mesh.area_faces[roof].sum(), rel=1e-5)
    assert mesh.area_faces[floor].sum() > 0.3 * 77.7 * 58.275
    assert mesh.volume / mesh.extents.prod() == pytest.approx((volume.field > 0).mean(), rel=0.02)


def test_relaxing_smooths_the_jagged_surface():
    volume = tcaart.load_volume("labyrinth-small")
    bend = {
        smooth: tcaart.mesh(volume, {"form.smooth": smooth}).face_adjacency_angles.mean()
        for smooth in ("none", "laplacian", "taubin")
    }
    assert bend["laplacian"] < bend["taubin"] < 0.75 * bend["none"]


def test_droplets_keep_their_number_and_volume():
    volume = tcaart.load_volume("droplets")
    mesh = tcaart.mesh(volume, {"form.size": 100})
    assert mesh.volume == pytest.approx(volume.arrays["state"].sum(), rel=0.05)
    assert len(shell_volumes(mesh)) >= tcaart.measure(volume)["components"]


def test_live_and_dead_parts_fill_the_box_and_tiles_repeat():
    volume = tcaart.load_volume("labyrinth-small", {"form.refine": 1})
    live, dead = (tcaart.mesh(volume, {"form.part": part}) for part in ("live", "dead"))
    assert live.volume + dead.volume == pytest.approx(60**3, rel=0.002)
    tiled = tcaart.mesh(volume, {"form.tiles": [2, 1, 1], "form.size": 120})
    assert tiled.volume == pytest.approx(2 * live.volume, rel=1e-4)


def test_the_open_surface_ends_only_on_the_box():
    volume = tcaart.load_volume("labyrinth-small", {"form.part": "surface", "form.smooth": "none"})
    tcaart.export(volume, "open.obj")
    mesh = trimesh.load_mesh("open.obj", process=False)
    rim = mesh.vertices[mesh.edges[trimesh.grouping.group_rows(mesh.edges_sorted, 1)].ravel()]
    assert len(rim) and np.isin(rim, [0, 60]).any(axis=1).all() and mesh.is_winding_consistent
    with pytest.raises(tcaart.InputError, match=r"\.obj"):
        tcaart.export(volume, "open.stl")


def plain_triangles(field):
    """A cube at a time, each with the corners of its triangles."""
    table, counts = cube_cases.table()
    corners = np.arange(8)[:, None] >> np.arange(3) & 1
    for cube in np.ndindex(*np.subtract(field.shape, 1)):
        case = (field[*(cube + corners).T] > 0) @ (1 << np.arange(8))
        for corner, axis in table[case, : counts[case]].reshape(-1, 2):
            place, step = cube + corners[corner], np.eye(3, dtype=int)[axis]
            near, far = field[*place], field[*(place + step)]
            yield place + step * np.clip(near / (near - far), 0.02, 0.98)


def test_marching_equals_a_plain_loop_over_the_cubes(monkeypatch):
    monkeypatch.setattr(marching_cubes, "_CHUNK", 150)
    field = np.random.default_rng(0).standard_normal((9, 8, 7), np.float32)
    mesh = marching_cubes.march(field > 0, marching_cubes.linear(field), capped=False)
    assert np.allclose(mesh.vertices[mesh.faces.ravel()], list(plain_triangles(field)), atol=1e-5)
    assert len(np.unique(mesh.vertices, axis=0)) == len(mesh.vertices)
