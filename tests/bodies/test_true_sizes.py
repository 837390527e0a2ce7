"""The object has the size that was asked, whatever its file, and is the same in every output."""

import re
from pathlib import Path

import numpy as np
import pytest
import shapely
import trimesh
from plain import on_skin, shell_volumes, valid_solid

import tcaart
from tcaart import TcaartWarning
from tcaart.geometry import mesh_files, specks
from tcaart.runtime.errors import collected_warnings
from tcaart.spaces import skin_meshes

LACE = {"name": "young", "ri": 6, "ro": 10, "fill": 0.76}
QUICK = {"steps": 30}


def box(sides, at=(0, 0, 0)):
    return trimesh.creation.box(np.broadcast_to(sides, 3)).apply_translation(at)


def facts_of(volume, **form):
    return tcaart.export(volume, "out.stl", {"form": form})["mesh"]


def cut_file(volume, **form):
    tcaart.render_to(volume, "out.svg", {"form": form})
    shapes = []
    for path in re.findall(r' d="(.*?)Z"', Path("out.svg").read_text()):
        loops = [re.findall(r"([-\d.]+) ([-\d.]+)", loop) for loop in path.split("Z")]
        outline, *holes = (np.array(loop, float) for loop in loops)
        shapes.append(shapely.Polygon(outline, holes))
    return shapes


def sides(shape):
    return np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0)


def narrowest_web(shape):
    rings = shapely.get_rings(shape)
    return shapely.distance(rings[:, None], rings)[np.triu_indices(len(rings), 1)].min()


@pytest.fixture(scope="module")
def cube():
    model = {"name": "young", "ri": 4, "ro": 5.5, "fill": 0.65}
    return tcaart.load_volume({"model": model, "grid": {"shape": 20}, "form": {"refine": 2}})


@pytest.fixture(scope="module")
def panel():
    form = {"size": 60, "panel": "pierced", "depth": 2.5, "rim": 3, "pieces": "join"}
    return tcaart.load_volume("young-stripes", {"grid.shape": [64, 64], "form": form})


@pytest.mark.parametrize(
    ("others", "stray"),
    [
        ([box(0.2, (0, 0, 150))], 12),
        ([box(2, (-90, 0, 0)), box(0.5, (0, 70, 5)), box(0.5, (9, 0, 40))], 36),
        ([box(0.2, (5, 5, 5))], 0),
        ([box(2, (0, 0, 18))], 0),
        ([box(8, (0, 0, 60))], 0),
        ([box(30, (0, 0, 90)), box(0.2, (0, 0, 50))], 0),
        ([box(5, (0, 0, 200))], 12),
        ([box(0.3, (0, 0, 15.5))], 12),
        ([trimesh.Trimesh([(0, 0, 17), (6, 0, 17), (0, 6, 19)], [(0, 1, 2)])], 1),
    ],
    ids=["one", "several", "inside", "near", "large", "between", "far", "minute", "open"],
)
def test_only_a_tiny_far_part_is_a_speck(others, stray):
    corners = trimesh.util.concatenate([box(30), *others]).triangles.reshape(-1, 3)
    assert specks.stray_faces(corners, np.arange(len(corners)).reshape(-1, 3)).sum() == stray


@pytest.mark.parametrize(
    "use",
    [
        lambda file: {"skin": {"shape": file, "height": 20}, "run": {"steps": 10}},
        lambda file: {"form": {"mesh": file, "height": 20}},
        lambda file: {"grid": {"shape": 16, "domain": file}, "form": {"height": 20}},
        lambda file: {"grid": {"shape": 16, "pins": {"mesh": file}}},
        lambda file: {"form": {"subtract": {"mesh": file, "size": 30}}},
    ],
    ids=["skin", "form", "domain", "pin", "part"],
)
def test_a_speck_changes_nothing(use):
    box(10).export("clean.stl")
    trimesh.util.concatenate([box(10), box(0.1, (0, 0, 50))]).export("speck.stl")

    def made(file):
        tables = {"model": {"name": "young", "ri": 2, "ro": 3, "fill": 0.7}} | use(file)
        tables = tables if "skin" in tables else {"grid": {"shape": 16}} | tables
        return tcaart.mesh(tcaart.load_volume(tables)).vertices

    with pytest.warns(TcaartWarning, match="stray specks"):
        assert np.array_equal(made("speck.stl"), made("clean.stl"))


def test_a_speck_takes_its_names_with_it():
    text = "o speck\nv 0 0 99\nv .1 0 99\nv 0 .1 99\nf 1 2 3\n"
    Path("a.obj").write_text(text + "o model\nv 0 0 0\nv 9 0 0\nv 0 9 9\nf 4 5 6\n")
    whole = mesh_files.read_whole(Path("a.obj"))
    assert whole.vertices.max() == 9 and whole.groups["model"].tolist() == [0]


@pytest.mark.parametrize(
    ("name", "side", "made", "words"),
    [
        ("a.stl", 0.09, 80, "is only 0.09 across, so it is in metres or inches"),
        ("a.glb", 40, 40, "is 40 m across, so it is in millimetres"),
        ("a.glb", 0.04, 40, None),
    ],
)
def test_a_model_in_another_unit_is_as_large_filled_as_under_a_skin(cube, name, side, made, words):
    box(side).export(name)
    with collected_warnings() as said:
        assert facts_of(cube, mesh=name)["size"] == pytest.approx([made] * 3, abs=0.1)
        skin = on_skin({"shape": name}).skin
        skin_meshes.warn_of_unit_and_up(skin)
    assert skin_meshes.mesh_of(skin).size == pytest.approx([made] * 3)
    assert [words in each for each in said] == [True] * 2 * bool(words)


@pytest.mark.parametrize(("radius", "missing"), [(6, 1), (6, 30), (0.006, 0)])
def test_a_part_that_is_open_or_in_metres_is_cut_out_whole(cube, radius, missing):
    ball = trimesh.creation.icosphere(2, radius)
    trimesh.Trimesh(ball.vertices, np.delete(ball.faces, 7 * np.arange(missing), 0)).export("a.stl")
    facts_of(cube, size=24, wall=20, liner=20, subtract={"mesh": "a.stl", "fillet": 0})
    hollow = -shell_volumes(valid_solid("out.stl")).min()
    assert hollow == pytest.approx(ball.volume * (6 / radius) ** 3, rel=0.005)


def test_lace_has_the_size_of_its_model():
    volume = tcaart.grow(on_skin({"shape": box((30, 24, 18)), "wavelength": 6}, LACE, run=QUICK))
    for form in ({}, {"smooth": "laplacian"}, {"min_wall": 2}):
        assert facts_of(volume, **form)["size"] == pytest.approx([30, 24, 18], abs=0.02)


def test_the_summary_gives_the_wavelength_of_the_finished_object(run):
    small = "--set skin.shape=ball --set skin.size=16 --set form.depth=2 --set picture.size=32"
    said = run(f"make emboss {small} --set skin.wavelength=5 --steps 30 -o made").out
    grown = tcaart.measure(tcaart.load_volume("made"))["wavelength"]
    assert float(re.search(r"every (\S+) mm", said)[1]) == pytest.approx(0.8 * grown, rel=0.06)


def test_no_hollow_is_left_in_a_tile():
    cells = np.ones((16, 16, 16))
    cells[5:11, 5:11, 5:11] = cells[:, 1:3, 1:3] = -1
    facts = facts_of(cells, tileable=True, cavities="fill", refine=1)
    assert (facts["cavities"], facts["cavities_filled"]) == (0, 1)


def test_a_drawing_keeps_its_millimetres_and_its_cut_file_is_its_mesh():
    Path("a.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="7cm" height="4cm" viewBox="0 0 70 40">'
        '<path fill-rule="evenodd" d="M10 5H60V35H10Z M20 20a5 5 0 1 0 10 0a5 5 0 1 0 -10 0Z"/>'
        "</svg>"
    )
    volume = tcaart.load_volume("lace", {"skin.shape": "a.svg", "run": QUICK})
    (shape,), facts = cut_file(volume), facts_of(volume)
    assert [*sides(shape), *facts["size"]] == pytest.approx([50, 30, 50, 30, 2], abs=0.06)
    assert sides(max(shape.interiors, key=lambda r: r.length)) == pytest.approx([10, 10], abs=0.1)
    mesh = valid_solid("out.stl")
    assert len(shape.interiors) == 1 - mesh.euler_number // 2
    above = mesh.triangles[mesh.face_normals[:, 2] > 0, :, :2]
    assert shape.area == pytest.approx(shapely.area(shapely.polygons(above)).sum(), rel=0.005)
    asked = tcaart.load("lace", {"skin.shape": "a.svg", "skin.size": 25}).skin
    assert skin_meshes.mesh_of(asked).size == pytest.approx([25, 15, 0], abs=0.05)


@pytest.mark.parametrize("fill", [0.2, 0.45])
def test_joining_keeps_every_island_in_the_mesh_and_in_the_cut_file(panel, fill):
    (shape,), facts = cut_file(panel, fill=fill), facts_of(panel, fill=fill)
    assert facts["bodies"] == 1 and facts["volume"] == pytest.approx(2.5 * shape.area, rel=0.002)
    islands = cut_file(panel, fill=fill, pieces="all")
    assert len(islands) > 5
    assert sum(island.buffer(0).difference(shape).area for island in islands) < 0.002 * shape.area
    assert len(cut_file(panel, fill=fill, panel="relief")) == 1


def test_a_cut_file_says_what_crumbs_it_lacks(panel):
    with pytest.warns(TcaartWarning, match="loose crumbs were removed"):
        cut_file(panel, fill=0.2, pieces="auto")


@pytest.mark.parametrize("fill", [0.5, 0.6, 0.7])
def test_a_panel_has_no_web_under_its_least_wall_and_an_exact_hole(panel, fill):
    hole = {"shape": "cylinder", "size": 10, "fillet": 0}
    (shape,) = cut_file(panel, fill=fill, min_wall=2, subtract=hole)
    assert narrowest_web(shape) > 1.98 and shape.buffer(-0.98).geom_type == "Polygon"
    assert shape.distance(shapely.Point(30, 30)) == pytest.approx(5, abs=0.02)


def on_model(parts, section, **keys):
    trimesh.util.concatenate([box((40, 30, 20)), *parts]).export("model.stl")
    if section == "skin":
        skin = {"shape": "model.stl", "wavelength": 14} | keys
        return tcaart.load_volume({"model": {"name": "young"}, "skin": skin, "run": QUICK})
    model, form = {"name": "young", "ri": 3, "ro": 4, "fill": 0.5}, {"mesh": "model.stl"} | keys
    return tcaart.load_volume({"model": model, "grid": {"shape": 20}, "form": form})


@pytest.mark.parametrize("section", ["form", "skin"])
def test_a_far_piece_is_named_and_does_not_count_in_the_size(section):
    with pytest.warns(TcaartWarning, match="stray specks"):
        facts = facts_of(on_model([box(4, (200, 0, 0))], section, size=50))
    assert facts["size"] == pytest.approx([50, 37.5, 25], abs=0.3)


@pytest.mark.parametrize("section", ["form", "skin"])
def test_a_near_piece_counts_in_the_size_and_is_in_the_object(section):
    volume = on_model([box(1, (0, 0, -12))], section, height=30)
    facts = facts_of(volume)
    assert facts["size"][2] == pytest.approx(30, abs=0.15) and facts["bodies"] == 2
    loop = {"shape": "loop", "size": 4, "anchor": "left"}
    assert facts_of(volume, add=loop, foot=0.2)["size"][2] == pytest.approx(30, abs=0.15)


@pytest.mark.parametrize("radius", [1.2, 3])
def test_the_dot_of_an_i_is_joined_to_its_lace_and_kept_in_a_panel(radius):
    Path("i.svg").write_text(
        '<svg width="70mm" height="70mm" viewBox="0 0 70 70"><rect x="9" y="20" width="50" '
        f'height="40"/><circle cx="30" cy="{14 + radius}" r="{radius}"/></svg>'
    )
    volume = tcaart.load_volume("lace", {"skin.shape": "i.svg", "run": QUICK})
    (shape,), facts = cut_file(volume), facts_of(volume)
    assert [*sides(shape), *facts["size"]] == pytest.approx([50, 46, 50, 46, 2], abs=0.25)
    assert facts_of(volume, panel="pierced")["size"][1] > 43


@pytest.mark.parametrize(
    ("keys", "size"),
    [
        ({"wavelength": 10}, [40, 30, 20]),
        ({"size": 50}, [50, 37.5, 25]),
        ({"wavelength": 8, "height": 20}, None),
    ],
)
def test_struts_stay_within_the_box(keys, size):
    volume = on_model([], "skin", margin=0, **keys)
    facts, loose = facts_of(volume, fill=0.22), facts_of(volume, fill=0.22, pieces="all")
    assert facts["struts"] and facts["bodies"] == 1
    assert facts["size"] == pytest.approx(loose["size"], abs=0.02)
    assert facts["size"] == pytest.approx(size or [40, 30, 20], abs=0.06)


@pytest.mark.parametrize("suffix", [".3mf", ".glb"])
def test_a_bead_in_a_file_with_a_unit_keeps_its_size(cube, suffix):
    tcaart.export(cube, "bead" + suffix, {"form.size": 6})
    with collected_warnings() as said:
        skin = on_skin({"shape": "bead" + suffix}).skin
        skin_meshes.warn_of_unit_and_up(skin)
    assert skin_meshes.mesh_of(skin).size == pytest.approx([6] * 3)
    assert not [each for each in said if "across" in each]


@pytest.mark.parametrize(
    ("page", "size"),
    [
        ('style="width:60mm;height:40mm" viewBox="0 0 600 400"', [30, 20]),
        ('width="9cm" style="fill:#000; WIDTH: 6cm !important" viewBox="0 0 600 400"', [30, 20]),
        ('width="6cm" height="4cm" style="width:100%" viewBox="0 0 600 400"', [30, 20]),
        ('style="width:4in;height:4in"', [300 / 96 * 25.4, 200 / 96 * 25.4]),
    ],
)
def test_a_drawing_may_give_its_size_as_a_style(page, size):
    Path("a.svg").write_text(f'<svg {page}><rect x="9" y="9" width="300" height="200"/></svg>')
    skin = on_skin({"shape": "a.svg"}).skin
    assert skin_meshes.mesh_of(skin).size == pytest.approx([*size, 0], abs=0.15)


@pytest.mark.parametrize("anchor", ["left", "back"])
def test_the_page_of_a_cut_file_ends_at_an_added_loop(panel, anchor):
    loop = {"shape": "loop", "size": 8, "anchor": anchor}
    (shape,), size = cut_file(panel, add=loop), facts_of(panel, add=loop)["size"][:2]
    page = re.search(r'width="(.*?)mm" height="(.*?)mm"', Path("out.svg").read_text()).groups()
    assert [*map(float, page)] == pytest.approx(size, abs=0.06)
    assert shape.bounds == pytest.approx([0, 0, *size], abs=0.06)
