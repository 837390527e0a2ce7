"""No finished mesh cuts itself, as judged by the plain search.

RANDOM_RECIPES=500 runs more of the random recipes.
"""

import contextlib
import functools
import itertools
import os
import random

import numpy as np
import pytest
import trimesh
from plain_crossings import crossing_faces
from scipy import ndimage

import tcaart
from tcaart.geometry import marching_cubes
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import meshing, rims
from tcaart.meshes.assembling import assemble
from tcaart.meshes.bodies import body_of
from tcaart.meshes.crossings import crossed
from tcaart.meshes.untangling import RefinedMesh, untangle
from tcaart.meshes.validity import soundness

pytestmark = pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")

YOUNG = {"name": "young", "ri": 6, "ro": 7.6}
MODELS = [
    {"name": "young", "ri": 3, "ro": 4, "inhibition": 0.9},
    {"name": "young", "ri": 4, "ro": 5, "inhibition": 1},
    {"name": "young", "ri": 2, "ro": 3, "inhibition": 0.4},
    {"name": "multiscale", "scales": [[3, 6, 0.05], [1, 2, 0.02]]},
]
ANY_FORM = {
    "smooth": ["field", "field", "none", "laplacian", "taubin"],
    "passes": [10, 3, 40],
    "pieces": ["auto", "all", "all", "largest", "join"],
    "cavities": ["keep", "keep", "fill"],
    "base": [None, None, None, 3],
    "max_triangles": [None, None, 300, 1500],
}
GRID_FORM = {
    "size": [60, 43, 7.7, [40, 30, 20]],
    "part": ["live", "live", "dead", "sheet", "both", "both", "surface"],
    "shape": ["box", "box", "ball", "ball", "cylinder", "torus"],
    "wall": [None, None, 6],
    "straight": [False, True],
    "frame": [None, None, None, 4],
    "fill": [None, None, 0.3, 0.7],
    "min_wall": [None, None, 4],
    "tileable": [False, True],
}
SKIN_FORM = {"finish": ["lace", "emboss", "engrave", "inlay", "inlay"], "wall": [None, 2]}


def mesh_of(recipe):
    volume = tcaart.grow(tcaart.load(recipe))
    assembly = assemble(body_of(volume), volume.recipe, str)
    return assembly.joined(), assembly.open


def random_recipe(draw):
    if draw.random() < 0.12:
        skin = {"shape": draw.choice(["ball", "cylinder", "torus"]), "size": 16, "wavelength": 7}
        recipe, choices = {"model": {**YOUNG, "ro": 10, "fill": 0.6}, "skin": skin}, SKIN_FORM
    else:
        grid = {"shape": draw.choice([[16, 16, 16], [20, 17, 14], [22, 22, 22], [30, 30]])}
        if len(grid["shape"]) == 3 and draw.random() < 0.25:
            grid["domain"] = draw.choice(["ball", "cylinder"])
        recipe, choices = {"model": draw.choice(MODELS), "grid": grid}, GRID_FORM
    recipe |= {"run": {"seed": draw.randrange(1000), "steps": 12}, "form": {"refine": 1}}
    for key, values in (choices | ANY_FORM).items():
        trial = recipe | {"form": recipe["form"] | {key: draw.choice(values)}}
        with contextlib.suppress(tcaart.InputError):
            tcaart.load(trial)
            recipe = trial
    return recipe


def random_mesh(seed):
    """A recipe that is refused, or that grows nothing, is drawn again."""
    draw = random.Random(seed)
    for _ in range(20):
        with contextlib.suppress(tcaart.TcaartError):
            return (recipe := random_recipe(draw)), *mesh_of(recipe)
    raise AssertionError("no recipe gave a mesh")


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_RECIPES", 8))))
def test_random_recipes(seed):
    recipe, mesh, is_open = random_mesh(seed)
    assert not crossing_faces(mesh.vertices, mesh.faces).any(), recipe
    assert is_open or (soundness(mesh).valid and mesh.vertices[:, 2].min() == 0), recipe


@pytest.mark.parametrize(
    ("side", "form"),
    [(40, {"shape": "ball"}), (32, {"part": "both", "shape": "torus", "pieces": "all"})],
)
def test_cut_shapes_are_sound_and_their_rims_stay_sharp(side, form, monkeypatch):
    sharpened, counts = rims.sharpened, []

    def counting(draft, *depths):
        counts.append(len(draft.fallbacks))
        return sharpened(draft, *depths)

    monkeypatch.setattr(rims, "sharpened", counting)
    volume = tcaart.grow(tcaart.load({"model": YOUNG, "grid": {"shape": side}, "form": form}))
    solid = body_of(volume)
    assembly = assemble(solid, volume.recipe, str)
    assert not crossed(assembly.joined()).any() and soundness(assembly.joined()).valid
    rim = assembly.parts[0].surface.vertices[counts[0] :] / solid.spacing
    off = np.abs(
        [ndimage.map_coordinates(d, rim.T, order=1) for d in (solid.pattern, solid.envelope)]
    )
    assert len(rim) > 2000 and np.quantile(off.max(axis=0), 0.9) < 0.05


def joined(one, two):
    faces = np.r_[one.faces, two.faces + len(one.vertices)]
    return TriangleMesh(np.r_[one.vertices, two.vertices], faces)


def test_two_materials_at_home_are_apart_in_every_kind_of_cube():
    cubes = np.array(list(itertools.product(range(3), repeat=8))).reshape(81, 81, 2, 2, 2)
    grid = np.pad(cubes.transpose(0, 2, 1, 3, 4).reshape(162, 162, 2), 1)
    one, two = (
        marching_cubes.march(grid == material, lambda own, _: np.full(len(own), meshing._CORE))
        for material in (1, 2)
    )
    assert not crossed(joined(one, two)).any()


def test_marching_cubes_of_wild_noise_cross_neither_themselves_nor_the_other_side():
    field = (np.random.default_rng(0).standard_normal((24, 24, 24)) ** 3).astype(np.float32)
    sides = (
        marching_cubes.march(f > 0, marching_cubes.linear(f, gap=0.004)) for f in (field, -field)
    )
    assert not crossed(joined(*sides)).any()


def cube(centre, side):
    box = trimesh.creation.box([abs(side)] * 3)
    return TriangleMesh(
        (np.sign(side) * box.vertices + centre).astype("f4"), box.faces.astype("i4")
    )


@pytest.mark.parametrize(
    ("others", "valid"),
    [
        ([(9, 1)], True),
        ([(0, -3)], True),
        ([(0, -3), (0, 1)], True),
        ([(9, -1)], False),
        ([([0, 0, -9], -1)], False),
        ([(0, 1)], False),
        ([(0, -3), (0, -1)], False),
    ],
)
def test_a_cavity_lies_in_a_body_and_a_body_does_not(others, valid):
    mesh = functools.reduce(joined, [cube(*other) for other in others], cube(0, 5))
    assert soundness(mesh).valid == valid


def test_a_crumb_that_is_inside_out_is_turned_back():
    mesh = joined(cube(0, 5), cube(9, -1))
    untangle(RefinedMesh(mesh, joined(cube(0, 5), cube(9, 1)).vertices), None, closed=True)
    assert soundness(mesh).valid and np.array_equal(mesh.vertices[:8], cube(0, 5).vertices)


@pytest.mark.parametrize("form", [{"part": "both"}, {"smooth": "laplacian", "passes": 60}])
def test_opposite_faces_of_a_tile_still_match(form):
    form = form | {"tileable": True, "refine": 1, "pieces": "all"}
    mesh, _ = mesh_of({"model": MODELS[2], "grid": {"shape": 16}, "form": form})
    for axis in range(3):
        near, far = (
            np.unique(np.delete(mesh.vertices[mesh.vertices[:, axis] == at], axis, 1), axis=0)
            for at in (0, 60)
        )
        assert len(near) and np.array_equal(near, far)
    assert not crossed(mesh).any()


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"shape": "ball"},
        {"smooth": "taubin"},
        {"part": "both"},
        {"overhang": 45},
        {"max_triangles": 300},
    ],
)
def test_only_untouched_marching_cubes_are_spared_the_search(form):
    mesh, _ = mesh_of({"model": MODELS[0], "grid": {"shape": 16}, "form": form | {"refine": 1}})
    assert mesh.cannot_cross == (not form)
    assert not (mesh.cannot_cross and crossing_faces(mesh.vertices, mesh.faces).any())
