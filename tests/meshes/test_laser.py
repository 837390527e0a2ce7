"""Laser panels, judged on their files by Shapely, ezdxf, vpype and trimesh."""

import re
from pathlib import Path

import ezdxf
import numpy as np
import pytest
import shapely
import trimesh
from ezdxf import path as dxf_paths
from plain import valid_solid

import tcaart
from tcaart.geometry.arcs import arcs_of, length_of
from tcaart.geometry.rings import Rings
from tcaart.meshes.laser import verdict

SMALL = {"grid.shape": [240, 240], "run.steps": 30, "form.size": [130, 90], "picture.size": 32}


def made(changes=None, source="laser-panel", small=SMALL):
    return tcaart.make(source, "made", small | (changes or {}))["mesh"]


def loops_in_dxf(path="made/cuts.dxf"):
    drawing = ezdxf.readfile(path)
    assert not drawing.audit().has_errors and drawing.units == ezdxf.units.MM
    lines = list(drawing.modelspace())
    assert all(line.closed for line in lines)
    points = ([at.vec2 for at in dxf_paths.make_path(line).flattening(0.002)] for line in lines)
    return [line.dxf.layer for line in lines], [shapely.LinearRing(np.round(p, 9)) for p in points]


def loops_in_svg(path="made/cuts.svg"):
    vpype = pytest.importorskip("vpype")
    document, mm = vpype.read_multilayer_svg(path, 0.3, crop=False), vpype.convert_length("1mm")
    width, height = np.divide(document.page_size, mm)
    lines = [line / mm for layer in document.layers.values() for line in layer]
    loops = [shapely.LinearRing(np.c_[line.real, height - line.imag]) for line in lines]
    return (width, height), loops


def sheet_of(loops):
    return shapely.build_area(shapely.GeometryCollection(loops))


def assert_holds(sheet, bridge):
    """Shrunk by half a bridge, it would part or join two holes where one was narrower."""
    core = sheet.buffer(-bridge / 2)
    assert sheet.is_valid and sheet.geom_type == core.geom_type == "Polygon"
    assert len(core.interiors) == len(sheet.interiors)


@pytest.mark.parametrize(("seed", "fill"), [(1, 0.57), (2, 0.45), (3, 0.76), (4, 0.38)])
def test_a_panel_is_one_piece_with_wide_bridges_and_its_files_agree(seed, fill):
    facts = made({"run.seed": seed, "model.fill": fill, "form.min_wall": 3.5})
    layers, loops = loops_in_dxf()
    sheet, mesh = sheet_of(loops), valid_solid("made/model.stl")
    assert layers == ["holes"] * facts["holes"] + ["outline"] and facts["bodies"] == 1
    assert sheet.bounds == (0, 0, 130, 90) and mesh.extents.tolist() == [130, 90, 3]
    assert_holds(sheet, 3.5)
    assert sheet.area == pytest.approx(mesh.volume / 3, rel=0.01)
    assert facts["open"] == pytest.approx(1 - sheet.area / 130 / 90, abs=0.005)
    assert facts["cut_length"] == pytest.approx(sheet.length, rel=0.002)
    assert_holds(sheet, facts["bridge"] - 0.12)
    with pytest.raises(AssertionError):
        assert_holds(sheet, facts["bridge"] + 0.12)
    holes = shapely.polygons(loops[:-1])
    for change, is_gone in ((-0.12, False), (0.12, True)):
        cores = shapely.buffer(holes, -(facts["smallest_hole"] + change) / 2)
        assert shapely.is_empty(cores).any() == is_gone


def test_the_svg_has_the_same_cuts_and_they_have_no_kinks():
    made()
    size, loops = loops_in_svg()
    assert size == pytest.approx((130, 90))
    assert shapely.hausdorff_distance(loops, loops_in_dxf()[1]).max() < 0.02
    for line in ezdxf.readfile("made/cuts.dxf").modelspace().query("*[layer=='holes']"):
        x, y, bulge = np.transpose(line.get_points("xyb"))
        chords, half = np.roll(x + 1j * y, -1) - (x + 1j * y), np.exp(2j * np.arctan(bulge))
        kinks = np.abs(np.angle(np.roll(chords / half, -1) / (chords * half)))
        assert np.median(kinks) < 1e-4 and kinks.max() < 0.3


def test_arcs_keep_within_their_tolerance_and_find_lines_and_circles():
    turns = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    flower = (10 + 2 * np.cos(5 * turns))[:, None] * np.c_[np.cos(turns), np.sin(turns)]
    shapes = [shapely.Polygon(flower), shapely.Point(0, 0).buffer(5, 32), shapely.box(0, 0, 4, 3)]
    rings = Rings(np.array([shapes[0], shapes[1], shapes[2].segmentize(0.5)]))
    smooth, circle, box = arcs_of(rings, np.array([0.03, 0.005, 0.005]), np.arange(3) == 0)
    line = ezdxf.new().modelspace().add_lwpolyline(smooth.tolist(), "xyb", close=True)
    drawn = shapely.LinearRing([at.vec2 for at in dxf_paths.make_path(line).flattening(1e-4)])
    assert 0.01 < drawn.hausdorff_distance(shapes[0].exterior) < 0.032 and len(smooth) < 60
    assert len(circle) <= 4 and length_of(circle) == pytest.approx(10 * np.pi, abs=0.002)
    assert sorted(box.tolist()) == [[0, 0, 0], [0, 3, 0], [4, 0, 0], [4, 3, 0]]


def test_a_kerf_moves_the_cuts_and_not_the_part():
    made()
    plain, mesh = sheet_of(loops_in_dxf()[1]), Path("made/model.stl").read_bytes()
    made({"form.kerf": 0.4})
    burnt = shapely.affinity.translate(sheet_of(loops_in_dxf()[1]), -0.2, -0.2).buffer(-0.2)
    assert burnt.boundary.hausdorff_distance(plain.boundary) < 0.1
    assert loops_in_svg()[0] == pytest.approx((130.4, 90.4))
    assert Path("made/model.stl").read_bytes() == mesh


def test_an_outline_and_its_own_holes_stay_exact():
    drawing = ezdxf.new(units=4)
    corners = [(0, 0, 0), (120, 0, 0), (120, 50, 0.5), (0, 50, 0)]
    drawing.modelspace().add_lwpolyline(corners, "xyb", close=True)
    for x in (15, 60, 105):
        drawing.modelspace().add_circle((x, 12), 1.5)
    drawing.saveas("door.dxf")
    own = {"skin.shape": "door.dxf", "run.steps": 30, "picture.size": 32}
    assert not made(own, small={})["warnings"] and tcaart.load("made").skin.wavelength == 12
    paths = map(dxf_paths.make_path, drawing.modelspace())
    edge, *screws = (shapely.LinearRing([p.vec2 for p in each.flattening(1e-4)]) for each in paths)
    loops = loops_in_dxf()[1]
    assert loops[-1].hausdorff_distance(edge) < 0.008 and len(loops) > 6
    assert all(shapely.hausdorff_distance(loops, screw).min() < 0.008 for screw in screws)
    assert len(ezdxf.readfile("made/cuts.dxf").modelspace()[-1]) <= 5
    assert_holds(sheet_of(loops), 2)
    with pytest.raises(tcaart.InputError, match=r"only 10.50 mm.*min_wall to 10 or less"):
        made(own | {"form.min_wall": 11}, small={})


def test_a_disc_takes_exact_parts():
    parts = {"form.subtract": {"shape": "cylinder", "size": 30}, "form.shape": "cylinder"}
    made(parts | {"form.size": 110})
    middle, loops = shapely.Point(55, 55), loops_in_dxf()[1]
    hole = min(loops, key=middle.distance)
    for loop, radius in ((hole, 15), (loops[-1], 55)):
        radii = np.linalg.norm(np.array(loop.coords) - 55, axis=1)
        assert radii == pytest.approx(radius, abs=0.02)


def test_a_ragged_pattern_is_mended_too():
    ragged = {"grid.shape": [200, 200], "form.size": 200, "form.process": "laser"}
    facts = made(ragged, "multiscale-plane", {"picture.size": 32, "run.steps": 60})
    assert facts["valid"] and facts["bridge"] >= 1
    assert_holds(sheet_of(loops_in_dxf()[1]), 1)


def test_loose_pieces_are_kept_if_asked_and_cut_before_their_holes():
    facts = made({"model.fill": 0.3, "form.pieces": "all"})
    assert facts["bodies"] > 1 and "falls into" in facts["verdict"]
    filled = shapely.polygons(loops_in_dxf()[1])
    outer, inner = shapely.STRtree(filled).query(filled, "contains_properly")
    assert (inner < outer).all() and len(trimesh.load("made/model.stl").split()) == facts["bodies"]


@pytest.mark.parametrize(("key", "value"), [("form.kerf", 6), ("form.min_wall", 12)])
def test_what_cannot_be_cut_is_refused_with_a_value_that_works(key, value):
    with pytest.raises(tcaart.InputError, match="or less") as refusal:
        made({key: value})
    assert not Path("made/cuts.svg").exists()
    assert made({key: float(re.search(r"to ([\d.]+) or less", str(refusal.value))[1])})["holes"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("make labyrinth --set form.process=laser", "not flat"),
        ("make laser-panel --set form.base=2", "form.base"),
        ("make laser-panel --set form.panel=relief", "form.panel = relief"),
        ("make laser-panel --set picture.plot=filled", "picture.plot"),
        ("make laser-panel --set picture.texture=64", "picture.texture"),
        ("make laser-panel --printable", "--printable"),
        ("make labyrinth --set form.size=60x40", "one number or three"),
        ("export labyrinth -o a.dxf", "form.process"),
    ],
)
def test_what_does_not_go_with_a_laser_is_refused(refused, line, words):
    assert words in refused(line)


def test_every_command_writes_the_same_cuts(run):
    made()
    run("export made -o a.dxf --strict")
    run("render made -o a.svg")
    assert "the narrowest is" in run("export made -o b.svg").out
    for name, own in (("a.dxf", "cuts.dxf"), ("a.svg", "cuts.svg"), ("b.svg", "cuts.svg")):
        assert Path(name).read_bytes() == Path("made", own).read_bytes()
    run("render made -o check.png --set picture.style=check")
    made(
        {
            "form.process": None,
        }
    )
    assert not Path("made/cuts.dxf").exists()


def test_a_gallery_and_an_edition_have_the_cuts():
    tcaart.build_gallery(["laser-panel"], "site", SMALL)
    assert 'laser-panel.dxf"' in Path("site/pieces/laser-panel/index.html").read_text()
    assert loops_in_svg("site/pieces/laser-panel/cuts.svg")[0] == pytest.approx((130, 90))
    assert tcaart.edition("laser-panel", 1, "one", SMALL)["made"]
    assert_holds(sheet_of(loops_in_dxf("one/01/cuts.dxf")[1]), 2)
    with pytest.raises(tcaart.InputError, match="--stamp"):
        tcaart.edition("laser-panel", 1, "one", SMALL, stamp=True)


def drawn(path, stroke=0.1):
    page = 'xmlns="http://www.w3.org/2000/svg" width="90mm" height="60mm" viewBox="0 0 90 60"'
    line = f'<path d="{path}" fill="none" stroke="black" stroke-width="{stroke}"/>'
    Path("door.svg").write_text(f"<svg {page}>{line}</svg>")
    return {"skin.shape": "door.svg", "run.steps": 20, "picture.size": 32}


def test_a_kerf_does_not_take_the_users_slit_away():
    slit = drawn("M0 0H40V20h.15V0H90V60H0Z")
    with pytest.raises(tcaart.InputError, match=r"narrower slot, 40 mm right.* to 0.1[25] or less"):
        made(slit | {"form.kerf": 0.3}, small={})


def test_a_pattern_is_not_cut_into_a_drawing_that_has_changed():
    tcaart.load_volume("laser-panel", drawn("M0 0H90V60H0Z")).save("a.npz")
    drawn("M0 0H90V30L0 60Z")
    with pytest.raises(tcaart.InputError, match="as it is now"):
        tcaart.export(tcaart.load_volume("a.npz"), "a.svg")


def test_lace_on_holes_in_a_row_is_exact_and_an_open_stroke_is_traced():
    row = "".join(f"M{x} 10h6v3h-6Z" for x in range(10, 80, 15))
    lace = tcaart.load_volume("lace", drawn(f"M0 0H90V30H0Z{row}"))
    assert tcaart.export(lace, "a.stl")["mesh"]["exact"]
    with pytest.warns(tcaart.TcaartWarning, match="strokes were traced"):
        stroke = tcaart.load_volume("lace", drawn("M5 5L85 30L5 55", 1) | {"skin.wavelength": 1})
    assert stroke.box()[0] == pytest.approx(81, abs=1)


def test_a_check_picture_shares_the_reports_verdict(monkeypatch):
    judged, usual = [], verdict._verdict_on
    monkeypatch.setattr(verdict, "_verdict_on", lambda *given: judged.append(1) or usual(*given))
    assert made({"picture.style": "check"})["valid"] and len(judged) == 1


def test_a_dxf_holds_no_time_and_leaves_ezdxfs_options_alone(monkeypatch):
    monkeypatch.setattr(type(ezdxf.options), "set", None)
    made()
    assert ezdxf.readfile("made/cuts.dxf").header["$TDUPDATE"] == 2451545
