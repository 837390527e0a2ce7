"""form.supports, judged on the written files by manifold3d's exact sections."""

import itertools
import math
import shutil
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from manifold3d import CrossSection, Manifold
from plain import by_layers, on_skin, read_stl, shell_volumes, valid_solid, volume_of

import tcaart
from tcaart.geometry import manifolds
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.crossings import crossed
from tcaart.meshes.layers import layers_of
from tcaart.runtime import threads


def block(x0, x1, y0, y1, z0, z1):
    return Manifold.cube((x1 - x0, y1 - y0, z1 - z0)).translate((x0, y0, z0))


POST = block(0, 12, 0, 12, 0, 30)
GALLOWS = POST + block(0, 28, 0, 12, 22, 30) + Manifold.sphere(4, 24).translate((23, 6, 20))
CLAMP = block(0, 30, -12, 24, 0, 4) + block(0, 8, 0, 12, 0, 22) + block(0, 20, 0, 12, 16, 22)


def saved(solid, path="model.stl"):
    mesh = manifolds.to_mesh(solid)
    trimesh.Trimesh(mesh.vertices, mesh.faces).export(path)
    return path


def grown(solid, finish="plain", **skin):
    skin = {"shape": saved(solid), "wavelength": 7} | skin
    return tcaart.grow(on_skin(skin, form={"finish": finish, "supports": True}))


def solid_of(mesh):
    return manifolds.to_manifold(TriangleMesh(mesh.vertices, mesh.faces))


def supports_in(volume, changes=None):
    facts = tcaart.export(volume, "parts.3mf", changes)["mesh"]
    return solid_of(trimesh.load_scene("parts.3mf").geometry["supports"]), facts


def assert_prints(volume, changes=None):
    facts = tcaart.export(volume, "out.stl", changes)["mesh"]
    mesh = valid_solid("out.stl")
    assert len(shell_volumes(mesh)) == 1
    assert not crossed(TriangleMesh(mesh.vertices, mesh.faces)).any()
    mesh.apply_translation(-mesh.bounds[0]).export("on-bed.stl")
    islands, is_within_reach, neck = by_layers("on-bed.stl")
    assert islands == 0 and is_within_reach and neck < 5
    assert facts["valid"] and facts["islands"] == 0 and facts["reach"] <= 2.5
    return facts


@pytest.mark.parametrize("finish", ["lace", "emboss", "engrave", "inlay"])
def test_each_finish_prints_on_them_and_keeps_its_own_figures(finish):
    volume = grown(GALLOWS, finish)
    changes = {"form.overhang": 45} if finish == "lace" else {}
    bare = tcaart.export(volume, "bare.stl", changes | {"form.supports": False})["mesh"]
    assert bare["islands"] and bare["reach"] > 2.5 and "supports" not in bare
    facts = assert_prints(volume, changes)
    for name in ("volume", "weight", "size", "thin", "bodies", "triangles"):
        assert facts[name] == bare[name]
    assert facts.get("holes") == bare.get("holes")
    supports, _ = supports_in(volume, changes)
    assert facts["supports"]["volume"] == pytest.approx(supports.volume(), abs=0.1)
    # Only their tips may be within the model's shape, however open its pattern is.
    assert (supports ^ GALLOWS).volume() < 0.7 * facts["supports"]["contacts"]


def test_they_branch_print_themselves_and_end_in_small_contacts():
    supports, facts = supports_in(grown(POST + block(0, 30, 0, 12, 24, 30)))
    contacts, trunks = facts["supports"]["contacts"], facts["supports"]["trunks"]
    tips = [tip.area() for tip in supports.slice(23.99).decompose()]
    assert len(tips) == contacts > 3 * trunks
    assert math.pi * 0.3**2 < min(tips) and max(tips) < math.pi * 0.4**2
    stems = [stem.area() for stem in supports.slice(2).decompose()]
    assert len(stems) == trunks and max(stems) > 5 * max(tips)
    assert supports.bounding_box()[2] == 0 and supports.slice(0.1).area() > 3 * sum(stems)
    for below, above in itertools.pairwise(supports.slice(z) for z in np.arange(0.1, 23.5, 0.5)):
        assert (above - below.offset(0.5 * math.tan(math.radians(42)))).area() < 1e-3
    assert supports.trim_by_plane((0, 0, -1), -23).min_gap(POST, 1) > 0.25


def test_they_stand_on_the_object_only_where_it_hides_the_bed():
    volume = grown(CLAMP)
    assert_prints(volume)
    supports, facts = supports_in(volume)
    assert 3.5 < supports.bounding_box()[2] < 4
    soles = [sole.area() for sole in supports.slice(4).decompose()]
    assert len(soles) == facts["supports"]["trunks"] and max(soles) < 2
    narrow = CLAMP ^ block(0, 30, 0, 12, 0, 22)
    assert supports_in(grown(narrow))[0].bounding_box()[2] == 0


def test_a_low_gap_and_a_slot_get_props():
    slotted = block(0, 24, 0, 14, 0, 14) - block(8, 24, 0, 14, 0, 1) - block(8, 24, 0, 14, 7, 8.5)
    facts = assert_prints(grown(slotted))["supports"]
    assert facts["contacts"] == facts["trunks"] >= 16


def test_a_model_keeps_its_files_coordinates():
    volume = grown(GALLOWS.translate((300, -200, 41.7)))
    assert_prints(volume)
    assert read_stl("out.stl").bounds[:, 2] == pytest.approx([41.7, 71.7], abs=1e-4)
    assert tcaart.mesh(volume).volume == pytest.approx(read_stl("out.stl").volume)
    assert_prints(volume, {"form.base": 2})


def test_none_is_added_if_none_is_needed():
    volume = grown(POST)
    facts = tcaart.export(volume, "with.stl")["mesh"]
    tcaart.export(volume, "without.stl", {"form.supports": False})
    assert Path("with.stl").read_bytes() == Path("without.stl").read_bytes()
    assert not {"supports", "way_up"} & set(facts)


def test_a_sealed_hollow_gets_none():
    facts = tcaart.export(grown(POST - block(2, 10, 2, 10, 5, 15)), "out.stl")["mesh"]
    assert facts["enclosed_ledges"] and "supports" not in facts


def branching_field():
    """A stem with a level arm, that stands free in its box as a coral does."""
    x, y, z = np.indices((48, 32, 48)) - np.reshape([16, 16, 0], (3, 1, 1, 1))
    stem = np.minimum(6 - np.hypot(x, y), np.minimum(40 - z, z - 0.5))
    arm = np.minimum(4 - np.hypot(y, z - 30), np.minimum(x, 24 - x))
    return np.maximum(stem, arm).astype(np.float32)


def test_a_sampled_solid_has_the_same_ones_on_any_number_of_threads():
    volume, written = volume_of(branching_field(), size=36, refine=1, supports=True), set()
    for count in (1, 3):
        with threads.using(count):
            assert assert_prints(volume)["supports"]["contacts"] > 1
        written.add(Path("out.stl").read_bytes())
    assert len(written) == 1


def test_only_the_check_picture_shows_them():
    def greens(volume, style):
        image = tcaart.render(volume, {"picture": {"style": style, "size": 160}})
        red, green, blue = np.array(image, int).reshape(-1, 3).T
        return np.count_nonzero((green > red + 40) & (green > blue + 10))

    sampled = volume_of(branching_field(), size=36, refine=1, supports=True)
    for volume in (sampled, grown(GALLOWS)):
        bare = volume.restyled({"form.supports": False})
        assert greens(volume, "check") > 50 and greens(bare, "check") == 0
        assert tcaart.render(volume, {"picture.size": 64}) == tcaart.render(
            bare, {"picture.size": 64}
        )


@pytest.mark.parametrize(("finish", "extruders"), [("emboss", "11"), ("inlay", "122")])
def test_they_are_a_part_of_their_own_or_else_fused(finish, extruders):
    volume = grown(GALLOWS, finish)
    for name in ("a.obj", "a.glb"):
        tcaart.export(volume, name)
        parts = trimesh.load_scene(name, split_objects=True, group_material=False).geometry
        assert len(parts) == len(extruders) and parts["supports"].is_volume
    tcaart.export(volume, "a.ply")
    (fused := trimesh.load_mesh("a.ply", process=False)).export("ply.stl")
    assert not crossed(TriangleMesh(fused.vertices, fused.faces)).any()
    assert valid_solid("ply.stl").volume == pytest.approx(tcaart.mesh(volume).volume, rel=0.002)
    assert len(np.unique(fused.visual.vertex_colors, axis=0)) > 1
    for name in ("a.3mf", "a.prusa.3mf"):
        tcaart.export(volume, name)
        with zipfile.ZipFile(name) as archive:
            config = ElementTree.fromstring(archive.read("Metadata/Slic3r_PE_model.config"))
        parts = [{n.get("key"): n.get("value") for n in each} for each in config.iter("volume")]
        assert "".join(part["extruder"] for part in parts) == extruders
        assert parts[-1]["name"] == "supports"
        model = pytest.importorskip("lib3mf").get_wrapper().CreateModel()
        (reader := model.QueryReader("3mf")).SetStrictModeActive(True)
        reader.ReadFromFile(name)
        meshes = model.GetMeshObjects()
        while meshes.MoveNext():
            assert meshes.GetCurrentMeshObject().IsManifoldAndOriented()


@pytest.mark.skipif(not shutil.which("prusa-slicer"), reason="PrusaSlicer is not installed")
def test_prusaslicer_prints_them_as_a_part_of_the_object():
    supports, _ = supports_in(volume := grown(GALLOWS))
    tcaart.export(volume, "a.prusa.3mf")
    options = ["--datadir", "data", "-g", "--dont-arrange", "--skirts", "0", "-o", "a.gcode"]
    subprocess.run(["prusa-slicer", *options, "a.prusa.3mf"], capture_output=True, check=True)
    first_layer = Path("a.gcode").read_text().split(";LAYER_CHANGE")[1].splitlines()
    xs = [float(line.split()[1][1:]) for line in first_layer if line.startswith("G1 X")]
    assert max(xs) == pytest.approx(supports.slice(0.2).bounds()[2], abs=0.5)


LEGS = sum((block(x, x + 5, y, y + 5, 0, 13) for x in (0, 21) for y in (0, 15)), Manifold())
STOOL = block(0, 26, 0, 20, 12, 16) + LEGS


@pytest.mark.parametrize(
    ("solid", "up", "better"),
    [
        (STOOL, "z", "-z"),
        (STOOL.rotate((-90, 0, 0)), "y", "-y"),
        (STOOL.rotate((0, 90, 0)), "z", "-x"),
        (STOOL, "-z", None),
        (STOOL + Manifold.sphere(5, 16).translate((13, 10, 16)), "z", None),
    ],
)
def test_another_way_up_is_named_if_it_needs_none(solid, up, better):
    bare = {"form.supports": False}
    assert tcaart.export(grown(solid, up=up), "a.stl", bare)["mesh"].get("way_up") == better
    if better:
        assert "supports" not in assert_prints(grown(solid, up=better))


def test_a_filled_model_has_a_way_up_too():
    volume = volume_of(branching_field(), mesh=saved(STOOL), part="both", refine=1, supports=True)
    assert assert_prints(volume)["way_up"] == "-z"


def test_layers_give_an_islands_middle_and_all_that_sags():
    disc = Manifold.cylinder(2, 5, 5, 64).translate((24, 6, 10))
    solid = POST + block(0, 30, 0, 12, 24, 30) + disc + block(23, 25, 5, 7, 11, 25)
    layers = layers_of(manifolds.to_mesh(solid), solid.surface_area())
    assert layers.islands == pytest.approx(np.array([[24, 6, 10.05]]), abs=0.1)
    stretches = layers.stretches[np.abs(layers.stretches[:, 3] - 24.15) < 0.1, :3]
    rows = [block(a, b + 1e-3, at - 0.05, at + 0.05, 0, 1).project() for a, b, at in stretches]
    listed, exact = sum(rows, CrossSection()), solid.slice(24.15) - solid.slice(23.85).offset(2.58)
    assert (exact - listed).area() + (listed - exact).area() < 0.03 * exact.area()
