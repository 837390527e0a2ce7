import json
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image, ImageDraw
from plain import on_skin, shell_volumes, valid_solid

import tcaart

LACE = {"name": "young", "ri": 6, "ro": 10, "fill": 0.76}


def exported(volume, **form):
    tcaart.export(volume, "out.stl", {"form": form})
    return valid_solid("out.stl")


def mess():
    """A ball with a slim ear and an inner part, torn into triangles, a third of them flipped."""
    ear = trimesh.creation.capsule(16, 1.8).apply_translation([0, 0, 20])
    parts = [trimesh.creation.icosphere(3, 16), ear, trimesh.creation.icosphere(1, 8)]
    corners = trimesh.util.concatenate(parts).triangles.copy()
    corners[::3] = corners[::3, ::-1]
    return trimesh.Trimesh(**trimesh.triangles.to_kwargs(corners), process=False)


@pytest.fixture(scope="module")
def eared():
    return tcaart.grow(on_skin({"shape": mess(), "up": "z", "height": 46, "wavelength": 7}, LACE))


@pytest.fixture(scope="module")
def ball():
    return tcaart.grow(on_skin({"shape": "ball", "size": 30, "wavelength": 7}))


@pytest.mark.parametrize("finish", ["lace", "emboss", "engrave", "inlay"])
def test_a_messy_mesh_gives_a_valid_object_of_the_height_asked(eared, finish):
    mesh = exported(eared, finish=finish)
    assert mesh.bounds[:, 2] == pytest.approx([0, 46], abs=0.02)
    assert finish == "inlay" or len(shell_volumes(mesh)) == 1


def test_lace_leaves_out_inner_parts_and_keeps_a_slim_one_whole(eared):
    mesh = exported(eared, finish="lace")
    middle = np.array([*mesh.bounds.mean(axis=0)[:2], 16])
    assert np.linalg.norm(mesh.vertices - middle, axis=1).min() > 13
    for z in (37, 39, 41):
        outline = max(mesh.section([0, 0, 1], [0, 0, z]).discrete, key=len)
        assert np.linalg.norm(outline[:, :2] - middle[:2], axis=1).min() > 1.7


def test_a_model_with_walls_is_pierced_right_through():
    cup = trimesh.creation.revolve([(13, 0), (15, 0), (15, 30), (13, 30), (13, 0)], sections=64)
    mesh = exported(tcaart.grow(on_skin({"shape": cup, "up": "z", "wavelength": 6}, LACE)))
    assert mesh.euler_number < -60 and len(shell_volumes(mesh)) == 1
    assert mesh.extents == pytest.approx([30, 30, 30], abs=0.2)
    assert 0.6 < mesh.volume / cup.volume < 0.85


def test_a_plate_has_clean_corners_and_a_dead_pin_is_cut_out():
    skin = {"shape": "rectangle", "size": [30, 24], "wavelength": 5}
    skin["pins"] = {"text": "I", "state": "dead", "size": 0.6}
    mesh = exported(tcaart.grow(on_skin(skin, LACE)), finish="lace")
    x, y, _ = (mesh.vertices - mesh.bounds.mean(axis=0)).T
    assert np.count_nonzero(np.isclose(np.abs(x), 15) & np.isclose(np.abs(y), 12)) == 8
    assert not ((np.abs(x) < 0.8) & (np.abs(y) < 6)).any()


def test_an_open_model_is_a_shell_and_a_changed_file_is_refused(run, refused):
    tube = trimesh.creation.cylinder(12, 20)
    tube.submesh([np.flatnonzero(tube.face_normals[:, 2] < 0.5)], append=True).export("cup.stl")
    run("grow emboss --on cup.stl -o cup.npz")
    run("export cup.npz -o out.stl")
    assert valid_solid("out.stl").volume < 0.5 * tube.volume
    trimesh.creation.icosphere(2, 12).export("cup.stl")
    assert "as it is now" in refused("export cup.npz -o out.stl")


def test_lace_has_the_holes_that_were_measured_and_its_thickness():
    volume = tcaart.grow(on_skin({"shape": "ball", "size": 36, "wavelength": 8}, LACE))
    mesh = exported(volume, thickness=2.4)
    assert (2 - mesh.euler_number) / 2 + 1 == pytest.approx(tcaart.measure(volume)["holes"], abs=1)
    middle = mesh.vertices[np.abs(mesh.vertices[:, 2] - 17.6) < 5]
    radii = np.linalg.norm(middle - (18, 18, 17.6), axis=1)
    assert np.quantile(radii, [0.02, 0.98]) == pytest.approx([15.6, 18], abs=0.15)


def test_the_summary_counts_the_holes_of_the_finished_lace(run):
    skin = "--set skin.shape=torus --set skin.height= --set skin.size=30 --steps 30"
    summary = run(f"make lace {skin} --set picture.size=16 -o made").out
    report = json.loads(Path("made/report.json").read_text())
    holes = 1 - trimesh.load("made/model.stl").euler_number // 2
    assert report["mesh"]["holes"] == holes != report["holes"]
    assert f"about {holes} hole" in summary


def test_an_open_edge_has_a_solid_border():
    skin = {"shape": "cylinder", "size": [30, 30, 30], "wavelength": 7}
    mesh = exported(tcaart.grow(on_skin(skin, LACE)))
    loops = [len(mesh.section([0, 0, 1], [0, 0, z]).discrete) for z in (1, 15, 29)]
    assert loops[0] == loops[2] == 2 and loops[1] > 4


@pytest.mark.parametrize(("finish", "depth"), [("emboss", 1.5), ("engrave", 0.8)])
def test_a_relief_is_as_deep_as_asked(ball, finish, depth):
    mesh = exported(ball, finish=finish, depth=depth)
    upper = mesh.vertices[mesh.vertices[:, 2] > 6]
    radii = np.linalg.norm(upper - trimesh.nsphere.fit_nsphere(upper)[0], axis=1)
    assert np.ptp(np.quantile(radii, [0.03, 0.97])) == pytest.approx(depth, rel=0.15)
    assert mesh.euler_number == 2
    assert len(shell_volumes(exported(ball, finish=finish, depth=depth, wall=2))) == 2


def test_an_inlay_is_flush_over_a_core_with_a_colour_for_each_part(ball):
    keys = {"form.finish": "inlay", "form.depth": 1.5, "picture.palette": ["#ff0000", "#0000ff"]}
    tcaart.export(ball, "out.3mf", keys)
    inlay, core = sorted(trimesh.load("out.3mf").dump(), key=lambda part: part.volume)
    assert inlay.volume + core.volume == pytest.approx(np.pi / 6 * 30**3, rel=0.02)
    assert inlay.volume == pytest.approx(0.5 * np.pi / 6 * (30**3 - 27**3), rel=0.15)
    pixels = np.asarray(tcaart.render(ball, keys | {"picture.size": 64}), int)[20:44, 20:44]
    assert (pixels[..., 0] > pixels[..., 2] + 50).mean() > 0.2
    assert (pixels[..., 2] > pixels[..., 0] + 50).mean() > 0.2


@pytest.mark.parametrize("kind", ["png", "svg"])
def test_a_flat_outline_is_drawn_plotted_and_printed(kind, run):
    image = Image.new("L", (200, 200), 255)
    ImageDraw.Draw(image).ellipse((10, 10, 190, 190), outline=0, width=55)
    image.save("ring.png")
    Path("ring.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 200 200">'
        '<circle cx="100" cy="100" r="62.5" stroke="black" stroke-width="55" fill="none"/></svg>'
    )
    run(f"grow lace --on ring.{kind} --set skin.size=60 -o ring.npz")
    run("export ring.npz -o out.stl")
    mesh = valid_solid("out.stl")
    assert mesh.extents == pytest.approx([60, 60, 2], abs=0.3) and len(shell_volumes(mesh)) == 1
    hole = np.linalg.norm(mesh.vertices[:, :2] - mesh.bounds.mean(axis=0)[:2], axis=1).min()
    assert hole == pytest.approx(60 * 35 / 180, abs=0.4)
    run("render ring.npz -o out.svg")
    assert Path("out.svg").read_text().count("Z") == 2 - mesh.euler_number // 2
    run("render ring.npz -o out.png --set form.finish= --set picture.palette=['#000']")
    grey = np.asarray(Image.open("out.png").convert("L"))
    radii = np.hypot(*np.indices(grey.shape) - 512)
    assert not (grey < 10)[(radii < 175) | (radii > 480)].any()
    assert (grey < 10)[(radii > 225) & (radii < 440)].mean() == pytest.approx(0.52, abs=0.05)


def test_every_command_takes_a_skin(run):
    small = "--set skin.height=24 --set picture.size=48"
    report = json.loads(run(f"make lace {small} -o made --json").out)
    assert report["mesh"]["bodies"] == 1 and report["holes"] > 15
    assert json.loads(run("measure made -o plot.png --json").out)["holes"] == report["holes"]
    for kind in ("growth", "turntable", "slices"):
        run(f"render made -o a.gif --animate {kind} --set picture.frames=3")
        assert Image.open("a.gif").n_frames > 1
    run("grow made/picture.png -o again.npz")
    assert np.array_equal(np.load("again.npz")["field"], np.load("made/volume.npz")["field"])
    run(f"sweep lace {small} --vary skin.wavelength=5:8:2 -o swept")
    assert len(Path("swept/results.csv").read_text().splitlines()) == 3
    run("gallery made -o site")
    assert list(Path("site").rglob("model.3mf"))


def test_lace_keeps_the_lip_of_a_wall_that_is_thinner_than_its_usual_samples():
    outline = [(0, 0), (12, 0), (14, 20), (13.5, 20), (11.55, 0.5), (0, 0.5)]
    trimesh.creation.revolve(outline, sections=48).export("cup.stl")
    changes = {"skin.shape": "cup.stl", "skin.up": "z", "form.min_wall": 1.2}
    facts = tcaart.export(tcaart.load_volume("lace", changes), "a.stl")["mesh"]
    lip = trimesh.load("a.stl").section((0, 0, 1), (0, 0, 19.8))
    assert len(lip.discrete) == 2 and lip.length == pytest.approx(2 * np.pi * 27.5, rel=0.01)
    assert set(facts["prints"].values()) == {"no"}
