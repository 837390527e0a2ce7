import numpy as np
import pytest
import trimesh
from plain import by_layers, on_skin, shell_volumes, valid_solid, volume_of

import tcaart
from tcaart import TcaartWarning


def labyrinth(seed=1, fill=0.5, side=32):
    model = {"name": "young", "ri": 5, "ro": 6.5, "fill": fill}
    return tcaart.grow(
        tcaart.load({"model": model, "grid": {"shape": side}, "run": {"seed": seed}})
    )


def printed(volume, **form):
    return tcaart.export(volume, "out.stl", {"form": form})["mesh"]


@pytest.mark.parametrize("seed", range(4))
def test_a_labyrinth_comes_to_support_itself(seed):
    volume, form = (
        labyrinth(seed),
        {"size": 36, "refine": 2, "shape": ["box", "cylinder"][seed % 2]},
    )
    before, after = printed(volume, **form), printed(volume, **form, overhang=45)
    islands, is_within_reach, neck = by_layers("out.stl")
    assert before["islands"] and not islands and is_within_reach and neck < 5
    assert after["valid"] and after["bodies"] == 1
    assert abs(after["volume"] / before["volume"] - 1) <= after["overhang_changed"] < 0.15


def test_the_rims_of_a_thin_wall_leave_no_island():
    form = {"size": [50, 50, 50], "shape": "cylinder", "profile": [0.8, 1, 0.7], "wall": 2.8}
    form |= {"wavelength": 11, "straight": True, "rim": 4, "pieces": "join", "min_wall": 1.6}
    assert printed(labyrinth(fill=0.62), **form, overhang=50)["islands"] == 0
    assert by_layers("out.stl")[:2] == (0, True)


def test_it_keeps_a_frame_and_the_least_wall():
    form = {"size": 36, "frame": 3, "min_wall": 1.6, "pieces": "join", "process": "filament"}
    facts = printed(labyrinth(fill=0.3), **form, overhang=45, refine=2)
    # So little of this sparse pattern stands by itself that its design is changed.
    assert facts["prints"] == {"filament": "as it is"} and facts["thin"] < 0.05
    assert [warning[:15] for warning in facts["warnings"]] == ["Repairs changed"]
    top = valid_solid("out.stl").section([0, 0, 1], [0, 0, 34.5])
    x, y, _ = np.abs(top.vertices - 18).T
    assert not ((np.maximum(x, y) > 16) & (np.maximum(x, y) < 17.9)).any()


@pytest.mark.parametrize(("radius", "is_changed"), [(2.2, False), (8, True)])
def test_a_wide_hole_gets_a_pointed_arch_and_a_small_one_stays(radius, is_changed):
    x, _, z = np.indices((60, 12, 70)) / 2 - 15
    volume = volume_of((np.hypot(x, z) - radius).astype(np.float32), size=35, refine=1)
    assert (printed(volume, overhang=45)["overhang_changed"] > 0.002) == is_changed
    mesh = valid_solid("out.stl")
    is_flat = (mesh.face_normals[:, 2] < -0.77) & (mesh.triangles_center[:, 2] > 1)
    assert np.ptp(mesh.triangles_center[is_flat, 0]) < 5


def test_a_shape_that_overhangs_is_named_and_not_eaten():
    x, y, z = np.indices((40, 40, 40)) - 19.5
    stem = trimesh.creation.cylinder(4, 20).apply_translation([0, 0, -8])
    trimesh.util.concatenate([stem, trimesh.creation.cylinder(15, 6)]).export("mushroom.stl")
    volume = volume_of((30 - np.sqrt(x**2 + y**2 + z**2)).astype(np.float32), mesh="mushroom.stl")
    with pytest.warns(TcaartWarning, match="The shape itself overhangs .*, 15 mm up"):
        assert printed(volume, overhang=45)["overhang_changed"] < 0.01


def test_a_ball_that_grew_in_its_domain_is_not_eaten():
    model = {"name": "young", "ri": 4, "ro": 5, "overhang": 45}
    volume = tcaart.load_volume({"model": model, "grid": {"shape": 36, "domain": "ball"}})
    with pytest.warns(TcaartWarning, match="The shape itself overhangs"):
        facts = printed(volume, overhang=45, size=30, refine=2)
    assert facts["overhang_changed"] < 0.2 and min(facts["size"]) > 25


def test_lace_with_wide_holes_stands():
    skin = {"shape": "cylinder", "size": [40, 40, 40], "wavelength": 13}
    volume = tcaart.grow(on_skin(skin, {"name": "young", "ri": 6, "ro": 10, "fill": 0.6}))
    assert printed(volume, process="filament")["warnings"]
    assert not printed(volume, process="filament", overhang=45)["warnings"]
    assert by_layers("out.stl")[:2] == (0, True)


def test_a_single_tile_is_one_piece_with_its_walls():
    form = {"size": 30, "fill": 0.3, "tileable": True, "pieces": "join", "min_wall": 2}
    model = {"name": "young", "ri": 6, "ro": 7.6}
    facts = printed(tcaart.load_volume({"model": model, "grid": {"shape": 32}}), **form)
    assert facts["bodies"] == 1 and facts["thin"] < 0.05
    points = valid_solid("out.stl").vertices
    near, far = (np.unique(points[points[:, 0] == x, 1:], axis=0) for x in (0, 30))
    assert np.array_equal(near, far)


def test_a_pierced_panel_is_as_deep_as_its_least_wall():
    plane = {"model": {"name": "young", "ri": 4, "ro": 5.7}, "grid": {"shape": [48, 48]}}
    facts = printed(
        tcaart.load_volume(plane), size=24, panel="pierced", min_wall=2.4, pieces="join"
    )
    assert facts["size"][2] >= 2.4 and facts["thin"] < 0.05 and facts["bodies"] == 1


def test_a_mesh_is_stood_up_sized_cut_and_given_a_base():
    cone = trimesh.creation.cone(10, 30).apply_scale([1, 1, -1])
    cone.apply_transform(trimesh.transformations.rotation_matrix(-np.pi / 2, [1, 0, 0]))
    cone.export("top.stl")
    volume, form = labyrinth(fill=0.8), {"mesh": "top.stl", "up": "y", "height": 45, "refine": 2}
    assert printed(volume, **form, foot=15)["size"] == pytest.approx([40, 40, 45], abs=2)
    facts = printed(volume, **form, base=3)
    assert facts["size"][2] == pytest.approx(45, abs=0.01)
    assert facts["bed_contact"] == pytest.approx(np.pi * (0.45 * 15 + 0.5) ** 2, rel=0.15)
    grid = {"shape": 32, "domain": "top.stl", "up": "y"}
    grown = tcaart.load_volume(
        {"model": {"name": "young", "ri": 3, "ro": 4, "fill": 0.8}, "grid": grid}
    )
    x, y, z = tcaart.export(grown, "out.stl", {"grid.height": 45})["mesh"]["size"]
    assert z == pytest.approx(45, abs=0.02) and max(x, y) < 36


def test_a_pendant_fills_a_flat_mesh():
    trimesh.creation.cylinder(15, 2.5).export("flat.stl")
    keys = {"form.mesh": "flat.stl", "grid.shape": [64, 64], "run.time": 300}
    tcaart.export(tcaart.load_volume("pendant", keys), "out.stl")
    mesh = valid_solid("out.stl")
    assert mesh.volume < 0.8 * np.pi * 15**2 * 2.5 and len(shell_volumes(mesh)) == 1
