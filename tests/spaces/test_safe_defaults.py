"""What stays plain when no region is given, and which edges get a margin."""

import cad_parts
import numpy as np
import pytest
import trimesh
from cad_parts import block, rod, rounded
from manifold3d import CrossSection, Manifold
from plain import chosen_at, on_skin

import tcaart
from tcaart.spaces.chosen_area import ChosenArea

ASKEW = trimesh.transformations.random_rotation_matrix(np.array([0.51, 0.95, 0.14]))


def mesh_of(*solids):
    made = [solid.to_mesh64() for solid in solids]
    meshes = [trimesh.Trimesh(m.vert_properties[:, :3], m.tri_verts, process=False) for m in made]
    return trimesh.util.concatenate(meshes)


def turned(*outline):
    return CrossSection([outline]).revolve(48)


def chosen_triangles(mesh, **keys):
    mesh.export("part.stl")
    skin = on_skin({"shape": "part.stl"} | keys).skin
    return chosen_at(skin, mesh.triangles_center - mesh.bounds[0]), ChosenArea(skin).left_alone()


@pytest.mark.parametrize(
    ("name", "matrix"),
    [(name, np.eye(4)) for name in cad_parts.NAMES] + [("pulley", ASKEW), ("thumbscrew", ASKEW)],
)
def test_a_part_keeps_its_bores_threads_inside_and_mating_faces_and_no_more(name, matrix):
    part = cad_parts.part(name)
    chosen, left_alone = chosen_triangles(part.mesh.copy().apply_transform(matrix))
    assert part.mesh.area_faces[chosen == part.kept].sum() < 1
    assert left_alone == part.left_alone


def enclosure():
    solid = block((0, 0, 0), (60, 40, 25)) - block((2, 2, 2), (58, 38, 26))
    return solid + rod((7, 7, 1), (7, 7, 20), 7) - rod((7, 7, 5), (7, 7, 21), 2.5)


def filleted():
    outline = CrossSection([[(-9, 0), (16, 0), (16, 20), (4, 20), (4, 8), (-9, 8)]])
    return (rounded(outline, 1) ^ CrossSection.square((30, 30))).revolve(32)


def fins():
    gaps = [block((x, -1, 4), (x + 5, 41, 21)) for x in range(3, 56, 8)]
    return block((0, 0, 0), (59, 40, 20)) - sum(gaps[1:], gaps[0])


def figure():
    """Its arms hang close by its sides, and its ears are hollow."""
    solid = Manifold.sphere(12, 32).scale((1, 0.8, 2))
    for side in (1, -1):
        solid += Manifold.sphere(4, 24).scale((1, 1, 4.5)).translate((side * 15.5, 0, 2))
        ear = Manifold.sphere(6, 24) - Manifold.sphere(5, 24).translate((0, -2, 0))
        solid += ear.translate((side * 7, 0, 25))
    return solid


@pytest.mark.parametrize(
    ("solid", "left_alone"),
    [
        (lambda: rod((0, 0, 0), (0, 0, 20), 12) - rod((0, 0, -1), (0, 0, 21), 8), {"bores": 1}),
        (lambda: rod((0, 0, 0), (0, 0, 50), 40) - rod((0, 0, -1), (0, 0, 51), 36), {"insides": 1}),
        (enclosure, {"bores": 1, "insides": 1}),
        (filleted, {"bores": 1}),
        (lambda: rod((0, 0, 0), (0, 0, 5), 90) - rod((0, 0, 3.5), (0, 0, 6), 84), {}),  # a coaster
        (lambda: turned((0, 0), *[(20 + n % 2, n) for n in range(20)], (0, 19)), {}),  # ribs
        (lambda: CrossSection.circle(10, 24).translate((14, 0)).revolve(48), {}),
        (lambda: CrossSection.circle(4, 12).translate((30, 0)).revolve(48), {}),
        (fins, {}),
        (figure, {}),
    ],
)
def test_what_only_looks_like_one_is_patterned(solid, left_alone):
    assert chosen_triangles(mesh_of(solid()))[1] == left_alone


def test_a_plate_stays_plain_only_beneath_the_part_above_it():
    mesh_of(block((0, 0, 0), (60, 60, 5)), block((10, 10, 5.2), (20, 20, 20))).export("two.stl")
    places = np.array([(15, 15, 5), (19.9, 15, 5), (20.1, 15, 5), (15, 15, 5.2), (15, 15, 20)])
    assert chosen_at(on_skin({"shape": "two.stl"}).skin, places).tolist() == [0, 0, 1, 0, 1]


def test_keep_adds_to_the_defaults_and_a_side_takes_no_bore():
    part = cad_parts.part("plate")
    up = part.mesh.face_normals[:, 2]
    for keys, wanted in [
        ({"keep": "foot"}, ~part.kept & (up > -0.5)),
        ({"only": "top"}, ~part.kept & (up > 0.5)),
        ({"only": "sides"}, ~part.kept & (np.abs(up) < 0.5)),
        ({"only": "outside"}, ~part.kept),
    ]:
        chosen, left_alone = chosen_triangles(part.mesh, **keys)
        assert np.array_equal(chosen, wanted) and left_alone == {"bores": 3}, keys
    chosen, left_alone = chosen_triangles(part.mesh, only="all")
    assert chosen.all() and not left_alone


def test_the_summary_says_what_was_kept_and_a_saved_volume_knows_it(run):
    knob = cad_parts.part("knob").write()
    said = run(f"grow emboss --on {knob} -o knob.npz --steps 2").out
    assert "a bore, with no pattern" in said and 'skin.only = "all"' in said
    surface = tcaart.load_volume("knob.npz").surface
    assert surface.derived()["left_alone"] == {"bores": 1}
    protected = surface.protected(0.5) - (16, 16, 0)
    assert len(protected) == pytest.approx(334 / 0.5**2, rel=0.2)
    assert np.hypot(*protected[:, :2].T).max() < 4.01 and protected[:, 2].max() < 12.01
    assert "Kept" not in run(f"grow emboss --on {knob} -o all.npz --set skin.only=all").out


def test_a_vessels_inside_is_protected_only_when_it_is_kept_by_name():
    skin, run = {"shape": cad_parts.part("cup").write()}, {"steps": 0}
    assert not len(tcaart.grow(on_skin(skin, run=run)).surface.protected(1))
    protected = tcaart.grow(on_skin(skin | {"keep": "inside"}, run=run)).surface.protected(1)
    assert len(protected) == pytest.approx(5065, rel=0.2)


@pytest.mark.parametrize(("subdivisions", "noise"), [(2, 0.1), (5, 0.006)])
def test_a_low_poly_figure_and_a_noisy_scan_have_no_sharp_edges(subdivisions, noise):
    mesh = trimesh.creation.icosphere(subdivisions, 20)
    mesh.vertices *= np.random.default_rng(0).normal(1, noise, (len(mesh.vertices), 1))
    assert (mesh.face_adjacency_angles > np.radians(35)).mean() > 0.02
    surface = tcaart.grow(on_skin({"shape": mesh, "up": "z"}, run={"steps": 0})).surface
    assert surface.patterned.mean() > 0.97


@pytest.mark.parametrize("only", ["z > 0.3", {"near": [104, -50, 10], "within": 14}])
def test_a_comparison_or_a_brush_passes_over_a_bore(only):
    skin = on_skin({"shape": cad_parts.part("knob").write(), "only": only}).skin
    assert ChosenArea(skin).left_alone() == {"bores": 1}
