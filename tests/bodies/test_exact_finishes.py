"""A finish cuts into the user's own mesh, or adds to it, and all the rest comes through."""

import json
from pathlib import Path

import cad_parts
import numpy as np
import pytest
import trimesh
from manifold3d import Manifold, Mesh64
from plain import on_skin, shell_volumes, valid_solid

import tcaart
from tcaart import InputError, PatternError, TcaartWarning
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.bodies import body_of
from tcaart.meshes.exact import rounding, traced

NET = {"name": "young", "ri": 6, "ro": 10, "fill": 0.76}
FINISHES = ["lace", "emboss", "engrave", "inlay"]
AWAY = np.array([100.0, -50, 10])


def grown(shape, **skin):
    if isinstance(shape, trimesh.Trimesh):
        shape.export("model.stl")
        shape = "model.stl"
    return tcaart.grow(on_skin({"shape": shape, "wavelength": 7} | skin, NET, run={"steps": 25}))


def block(*sides, at=AWAY):
    return trimesh.creation.box(bounds=[at, np.add(at, sides)])


def solid_of(mesh):
    return Manifold(Mesh64(np.array(mesh.vertices, float), np.array(mesh.faces, np.uint64)))


def exported(volume, **form):
    """The file as manifold3d's solid, and the verdict on it."""
    facts = tcaart.export(volume, "out.stl", {"form": form})["mesh"]
    assert facts["valid"]
    return solid_of(valid_solid("out.stl")), facts


def holds(solid, places):
    return np.array(solid.winding_number(np.ascontiguousarray(places, float))) != 0


def moved_share(solid, model, faces):
    """Of these faces, the share that is not within 0.001 mm of the solid's surface."""
    weights = faces * model.area_faces
    places, owners = trimesh.sample.sample_surface(model, 600, face_weight=weights, seed=0)
    step = 1e-3 * model.face_normals[owners]
    return np.mean(~holds(solid, places - step) | holds(solid, places + step))


def triangles_of(mesh):
    return {frozenset(map(tuple, each)) for each in np.float32(mesh.triangles).tolist()}


@pytest.mark.parametrize("name", cad_parts.NAMES)
def test_a_cad_parts_kept_faces_have_not_moved_and_its_pins_pass(name):
    part = cad_parts.part(name)
    volume = grown(part.write(), wavelength=8)
    # Lace pierces a cup's wall, inside and all.
    finishes = ["emboss"] if name == "cup" else [FINISHES[cad_parts.NAMES.index(name) % 4]]
    for finish in FINISHES if name == "knob" else finishes:
        solid, facts = exported(volume, finish=finish)
        assert facts["exact"] and facts["bodies"] == part.bodies
        assert not [each for each in facts["warnings"] if "loose" in each]
        assert moved_share(solid, part.mesh, part.kept) == 0
        assert finish == "inlay" or moved_share(solid, part.mesh, ~part.kept) > 0.1
        for bore in part.bores:
            pin = cad_parts.rod(bore.start, bore.end, bore.diameter - 0.002, 96)
            assert (solid ^ pin).volume() == 0


@pytest.mark.parametrize("finish", FINISHES[:3])
def test_the_triangles_off_the_chosen_face_come_through_to_the_bit(finish):
    model = block(30, 24, 14).subdivide().subdivide()
    exported(grown(model, only="top"), finish=finish)
    result, is_top = valid_solid("out.stl"), model.face_normals[:, 2] > 0.5
    assert triangles_of(model.submesh([np.flatnonzero(~is_top)])[0]) <= triangles_of(result)
    assert result.bounds[:, :2].tolist() == model.bounds[:, :2].tolist()
    assert np.sign(result.volume - model.volume) == (1 if finish == "emboss" else -1)


def test_laces_outer_faces_lie_in_the_models_own_triangles():
    ball = trimesh.creation.icosphere(2, 15).apply_translation(AWAY)
    part = body_of(grown(ball)).outside
    ours, owners = part.mesh.vertices[part.mesh.faces], part.on_file
    under = np.repeat(ball.triangles[owners[owners >= 0]], 3, axis=0)
    corners = ours[owners >= 0].reshape(-1, 3)
    assert np.abs(trimesh.triangles.closest_point(under, corners) - corners).max() < 1e-4
    assert 0.25 < trimesh.triangles.area(ours[owners >= 0]).sum() / ball.area < 0.8
    heights = (part.mesh.vertices[:, None] - ball.triangles[:, 0]) * ball.face_normals
    assert heights.sum(axis=2).max() < 1e-4  # Nothing stands proud of it.


def test_lace_pierces_a_plate_unless_its_underside_is_kept():
    plate = block(36, 30, 3)
    through, facts = exported(grown(plate, only="top"))
    assert facts["holes"] > 6
    blind, facts = exported(grown(plate, only="top", keep="foot"))
    assert facts["holes"] == 0 and through.volume() < blind.volume() < 0.9 * plate.volume
    assert blind.slice(AWAY[2] + 0.6).area() == pytest.approx(36 * 30)


def test_the_model_stays_solid_behind_its_plain_faces():
    solid, _ = exported(grown(block(30, 30, 40), only="top"))
    assert holds(solid, AWAY + np.array([(15, 15, 8), (15, 15, 35)])).tolist() == [True, False]
    lantern, _ = exported(grown(block(30, 30, 30), only="sides"))
    assert not holds(lantern, [AWAY + np.array([15, 15, z]) for z in (4, 15, 26)]).any()


@pytest.mark.parametrize("shape", ["box", "cylinder"])
def test_holes_end_whole_at_a_border(shape):
    volume = grown(
        shape, size=36, **({"keep": "z > 0.7", "only": "sides"} if shape == "box" else {})
    )
    solid, _ = exported(volume, fill=0.52)
    low, high = np.reshape(solid.bounding_box(), (2, 3))[:, 2]
    heights = np.arange(low + 0.1, high, 0.2)
    outer = Manifold.cube((99, 0.3, 99))  # of the front wall
    areas = np.array(
        [(solid ^ outer if shape == "box" else solid).slice(z).area() for z in heights]
    )
    plain = areas[0]
    opened = heights[areas < plain - 1e-3]
    assert opened[0] > low + 1.5 and opened[-1] < (0.7 * high if shape == "box" else high) - 1.5
    # A row of holes that was cut off would open all at once.
    assert plain - areas[heights == opened[0]] < 0.35 * (plain - areas.min())


def test_a_model_stays_in_place_unless_it_is_resized_stood_up_or_asked_to():
    def corner(volume, **form):
        exported(volume, **form)
        return valid_solid("out.stl").bounds[0]

    model = block(24, 20, 16)
    volume = grown(model)
    assert corner(volume).tolist() == AWAY.tolist()
    assert corner(volume, origin="bed").tolist() == [0, 0, 0]
    assert corner(grown(model, up="y")).tolist() == [0, 0, 0]
    larger = grown(model, height=32, wavelength=12)
    assert corner(larger).tolist() == [0, 0, 0]
    assert corner(larger, origin="file") == pytest.approx(2 * AWAY, abs=1e-4)
    filled = {"model": {"name": "young", "ri": 3, "ro": 4, "fill": 0.7}, "grid": {"shape": 20}}
    volume = tcaart.load_volume(filled | {"form": {"mesh": "model.stl"}})
    assert corner(volume) == pytest.approx(AWAY, abs=0.01)
    assert corner(volume, foot=2) == pytest.approx(AWAY + np.array([0, 0, 2]), abs=0.01)
    assert corner(volume, height=20) == pytest.approx([0, 0, 0], abs=0.01)


def test_parts_that_nearly_touch_stay_apart_even_where_the_pattern_goes_everywhere():
    two = block(16, 24, 20) + block(16, 24, 20, at=AWAY + np.array([16.6, 0, 0]))
    for skin in ({}, {"only": "all"}):
        solid, facts = exported(grown(two, **skin), finish="emboss")
        left, right = solid.decompose()
        assert left.min_gap(right, 1) > 0.15 and not facts["warnings"]
    assert exported(grown(two), pieces="join")[1]["bodies"] == 1


def test_named_parts_that_touch_keep_their_names_and_their_own_space():
    scene = trimesh.Scene()
    scene.add_geometry(block(30, 24, 12), geom_name="low")
    scene.add_geometry(block(30, 24, 12, at=AWAY + np.array([0, 0, 12])), geom_name="high")
    scene.export("two.3mf")
    volume = grown("two.3mf", margin=0, only="sides")
    body = body_of(volume.restyled({"form.finish": "emboss"}))
    assert [part.name for part in body.parts] == ["low", "high"]
    low, high, whole = (solid_of(part.mesh) for part in (*body.parts, body.outside))
    assert low.bounding_box()[5] == pytest.approx(AWAY[2] + 12, abs=0.1)
    assert min(low.volume(), high.volume()) > 1.05 * 30 * 24 * 12
    assert low.volume() + high.volume() == pytest.approx(whole.volume(), rel=0.003)


@pytest.mark.parametrize("finish", ["emboss", "engrave"])
def test_a_relief_in_a_second_material(finish):
    volume = grown(block(30, 30, 10), only="top")
    one, _ = exported(volume, finish=finish, fill=0.5)
    keys = {"form": {"finish": finish, "fill": 0.5, "part": "both"}}
    assert tcaart.export(volume, "out.3mf", keys)["mesh"]["valid"]
    relief, core = sorted(map(solid_of, trimesh.load("out.3mf").dump()), key=Manifold.volume)
    assert relief.volume() + core.volume() == pytest.approx(one.volume(), rel=0.002)
    assert (relief ^ core).volume() == 0 and relief.min_gap(core, 1) < 0.01
    # From above, whatever is not at the model's own height is of the second material.
    places = AWAY + np.random.default_rng(0).uniform(2, 28, (200, 3)) * (1, 1, 0)
    tops = np.array([one.ray_cast(p + np.array([0, 0, 20]), p)[0].position for p in places])
    is_second = holds(relief, tops - (0, 0, 0.05))
    off = np.abs(tops[:, 2] - AWAY[2] - 10)
    assert is_second[off > 0.4].all() and not is_second[off < 1e-4].any() and (off > 0.4).any()


def test_lace_has_no_second_material():
    with pytest.raises(InputError, match="emboss or engrave"):
        on_skin({"shape": "ball"}, form={"part": "both"})


@pytest.mark.parametrize("finish", ["lace", "emboss"])
def test_a_height_is_that_of_the_finished_object(finish):
    volume = grown("egg", height=30)
    solid, facts = exported(volume, finish=finish, foot=6, base=2)
    assert facts["size"][2] == pytest.approx(30, abs=1e-3)
    if finish == "lace":
        assert holds(
            solid, [(facts["size"][0] / 2, facts["size"][1] / 2, z) for z in (1.9, 2.4)]
        ).tolist() == [True, False]


def test_a_relief_as_deep_as_a_map_says():
    volume = grown(block(60, 24, 10), only="top")
    solid, _ = exported(volume, finish="emboss", depth={"gradient": "x", "range": [0.5, 2]})
    points = np.array(solid.to_mesh64().vert_properties) - AWAY
    for end in (15, 45):
        highest = points[points[:, 0] < end, 2].max() - 10
        assert 0.5 + 1.5 * (end - 7) / 60 < highest < 0.55 + 1.5 * end / 60


@pytest.mark.parametrize("shape", ["rectangle", "cylinder", "ball"])
def test_lace_as_thick_as_a_map_says(shape):
    axis, volume = "x" if shape == "rectangle" else "z", grown(shape, size=36)
    solid, facts = exported(
        volume, finish="lace", thickness={"gradient": axis, "range": [1.5, 3.5]}
    )
    points, size = np.array(solid.to_mesh64().vert_properties), np.array(facts["size"])
    middle = np.array([*size[:2] / 2, size[2] - 18])
    depths = {
        "rectangle": points[:, 2],
        "cylinder": 13.5 - np.linalg.norm((points - middle)[:, :2], axis=1),
        "ball": 18 - np.linalg.norm(points - middle, axis=1),
    }[shape]
    shares = points[:, "xyz".index(axis)] / 36
    for share in (0.3, 0.7):
        assert depths[np.abs(shares - share) < 0.04].max() == pytest.approx(
            1.55 + 2 * share, abs=0.2
        )


def test_a_relief_with_no_depth_is_an_error():
    wire = trimesh.creation.torus(30, 0.6, 128, 12)
    with pytest.raises(PatternError, match="no depth"):
        exported(grown(wire, only="all"), finish="emboss")


@pytest.mark.parametrize("finish", ["lace", "emboss"])
def test_a_base_leaves_a_bore_open(finish):
    part = cad_parts.part("knob")
    solid, _ = exported(grown(part.write(), wavelength=8), finish=finish, base=2)
    assert moved_share(solid, part.mesh, part.kept) == 0
    (bore,) = part.bores
    assert (solid ^ cad_parts.rod(bore.start, bore.end, bore.diameter - 0.002, 96)).volume() == 0
    assert solid.slice(AWAY[2] + 1).area() == pytest.approx(
        solid_of(part.mesh).slice(AWAY[2] + 1).area()
    )


def test_a_relief_leaves_a_bust_solid_and_a_closed_part_beside_an_open_one():
    bust = trimesh.creation.icosphere(2, 14)
    bust = bust.slice_plane([0, 0, -13], [0, 0, 1])
    assert exported(grown(bust, up="z"), finish="emboss")[0].volume() > bust.volume
    tube = trimesh.creation.revolve([(12, 0), (12, 14)], sections=24).apply_translation((-20, 0, 0))
    solid, facts = exported(
        grown(block(20, 20, 14, at=(0, -10, 0)) + tube, up="z"), finish="emboss"
    )
    assert facts["exact"] and holds(solid, [(10, 0, 7), (-20, 0, 7)]).tolist() == [True, False]


def test_parts_that_touch_along_an_edge_are_parted_by_a_hair():
    two = block(16, 16, 14) + block(16, 16, 14, at=AWAY + np.array([16, 16, 0]))
    solid, facts = exported(grown(two, only="top"), finish="engrave")
    assert facts["bodies"] == 2 and moved_share(solid, two, two.face_normals[:, 2] < 0.5) == 0


def jar_with_lid():
    def tube(height, radius, foot):
        return Manifold.cylinder(height, radius, radius, 32).translate((0, 0, foot))

    scene, solids = (
        trimesh.Scene(),
        [tube(20, 14, 0) - tube(20, 12, 2), tube(6, 14, 20) + tube(4, 11.8, 17)],
    )
    for name, solid in zip(("jar", "lid"), solids, strict=True):
        mesh = solid.to_mesh64()
        scene.add_geometry(trimesh.Trimesh(mesh.vert_properties, mesh.tri_verts), geom_name=name)
    scene.export("jar.3mf")
    return solids


def test_lace_on_one_part_leaves_the_part_that_it_touches_whole():
    jar, lid = jar_with_lid()
    parts = body_of(grown("jar.3mf", keep={"group": "lid"})).parts
    ours = [solid_of(part.mesh).volume() for part in parts]
    assert ours[0] < 0.9 * jar.volume() and ours[1] == pytest.approx(lid.volume(), rel=1e-5)


def test_two_materials_on_parts_that_touch_are_valid_in_one_mesh():
    jar_with_lid()
    exported(grown("jar.3mf"), finish="emboss", part="both")


def test_two_materials_far_from_the_origin_keep_apart():
    exported(
        grown(block(24, 24, 10, at=(5000, -12000, 800)), only="top"), finish="engrave", part="both"
    )


def test_parts_with_a_slit_between_them_are_joined_if_that_is_asked():
    two = block(16, 24, 20) + block(16, 24, 20, at=AWAY + np.array([16.05, 0, 0]))
    assert exported(grown(two), finish="engrave", pieces="join")[1]["bodies"] == 1


def test_a_least_wall_leaves_the_kept_faces_and_lace_pierces_a_shallow_case():
    solid = cad_parts.block((0, 0, 0), (32, 58, 7)) - cad_parts.block(
        (1.5, 1.5, 1.5), (30.5, 56.5, 8)
    )
    case = trimesh.Trimesh((mesh := solid.to_mesh64()).vert_properties, mesh.tri_verts)
    volume = grown(case, only="foot")
    solid, facts = exported(volume, min_wall=2)
    assert facts["holes"] > 12 and moved_share(solid, case, case.face_normals[:, 2] == 0) == 0


def test_lace_pierces_a_wall_whose_plain_face_has_points_too():
    plate = block(40, 40, 2)
    rim = {"along": [[100 + x, -30, 12] for x in (0, 40)], "within": 3}
    volume = grown(plate, only=["foot", rim])
    assert exported(volume)[1]["holes"] >= 0.7 * tcaart.measure(volume)["holes"]


def test_lace_leaves_a_bolts_shank_solid():
    part = cad_parts.part("thumbscrew")
    solid, _ = exported(grown(part.write(), wavelength=5))
    assert holds(solid, [AWAY + np.array([0, 0, 21])]).all()


def test_a_sheet_too_curved_for_its_wall_keeps_its_faces():
    x, y = np.mgrid[-18:18:37j, -14:14:29j]
    vertices = np.column_stack(
        [x.ravel(), y.ravel(), (3 * np.exp(-(x**2) / 4) + y**2 / 40).ravel()]
    )
    a = np.arange(x.size).reshape(x.shape)[:-1, :-1].ravel()
    faces = np.vstack([np.column_stack([a, a + 29, a + 30]), np.column_stack([a, a + 30, a + 1])])
    assert exported(grown(trimesh.Trimesh(vertices, faces), up="z"), thickness=1.6)[1]["exact"]


def test_a_picture_has_the_models_own_colours():
    model = block(24, 24, 24)
    model.visual.vertex_colors = (20, 200, 20, 255)
    model.export("green.ply")
    red, green, blue = np.asarray(tcaart.render(grown("green.ply"), {"picture.size": 48}), int)[
        16:32, 16:32
    ].T
    assert np.mean((green > red + 30) & (green > blue + 30)) > 0.6


def test_a_relief_that_shrinks_a_bore_says_so():
    with pytest.warns(TcaartWarning, match="smaller than that"):
        exported(grown(cad_parts.part("knob").write(), height=20), finish="emboss")


def test_a_deviation_sets_the_triangles_and_a_budget_widens_it():
    volume = grown(block(24, 24, 24))
    counts = [exported(volume, deviation=each)[1]["triangles"] for each in (0.02, 0.1)]
    assert counts[1] < 0.6 * counts[0]
    assert exported(volume, max_triangles=counts[0] // 2)[1]["triangles"] <= counts[0] // 2


def test_a_scan_is_mended_and_a_sealed_hollow_stays():
    ball = trimesh.creation.icosphere(3, 15)
    vertices, faces = ball.vertices.copy(), ball.faces[4:].copy()
    a, b = ball.edges_unique[900]
    vertices[a] += 2.5 * (vertices[b] - vertices[a]) - 0.02 * vertices[a]  # It folds over.
    faces[::5] = faces[::5, ::-1]
    hollow = trimesh.creation.icosphere(1, 4)
    hollow.invert()
    model = trimesh.util.concatenate([trimesh.Trimesh(vertices, faces, process=False), hollow])
    _, facts = exported(grown(model, up="z"), finish="engrave")
    assert facts["exact"] and min(shell_volumes(valid_solid("out.stl"))) == pytest.approx(
        hollow.volume
    )


def test_an_open_vase_keeps_its_faces_and_a_level_rim():
    outline = [(9, 0), (14, 10), (8, 24), (12, 32)]
    vase = trimesh.creation.revolve(outline, sections=24).apply_translation(AWAY)
    solid, facts = exported(grown(vase, up="z", keep="z < 0.4"), thickness=2)
    assert facts["exact"] and facts["size"] == pytest.approx(vase.extents, abs=1e-4)
    assert moved_share(solid, vase, vase.triangles_center[:, 2] < AWAY[2] + 10) == 0
    assert facts["bed_contact"] == pytest.approx(np.pi * (81 - (9 - 5**0.5) ** 2), rel=0.03)


def test_a_mesh_that_cannot_be_made_solid_goes_through_samples_and_says_so(run):
    turns, around = np.linspace(0, 2 * np.pi, 48, endpoint=False), np.linspace(0, 2 * np.pi, 17)
    spindle = trimesh.creation.revolve(
        np.column_stack([9 + 8 * np.cos(around), 8 * np.sin(around)]), sections=len(turns)
    )
    spindle.vertices[:, 0] *= np.where(np.abs(spindle.vertices[:, 1]) < 9, 0.6, 1)
    spindle.vertices[:, 0] -= (
        7 * np.sign(spindle.vertices[:, 0]) * (np.abs(spindle.vertices[:, 1]) < 9)
    )
    spindle.export("crossed.stl")
    with pytest.warns(TcaartWarning, match="not exact"):
        assert not exported(grown("crossed.stl", up="z"), finish="emboss")[1]["exact"]
    said = run("make emboss --on crossed.stl --steps 10 --set picture.size=16 -o made").out
    assert "not exact" in said
    assert json.loads(Path("made/report.json").read_text())["mesh"]["exact"] is False


def test_holes_go_through_a_fold_that_lies_close_over_the_next():
    """A scroll, whose back is 1.3 mm from its next turn's face, and 2 mm from its own."""
    turns, heights = np.meshgrid(np.linspace(0, 3.2 * np.pi, 120), [0, 22], indexing="ij")
    radii = 14 - 3.3 * turns / (2 * np.pi)
    vertices = np.stack([radii * np.cos(turns), radii * np.sin(turns), heights], -1).reshape(-1, 3)
    faces = (2 * np.arange(119)[:, None, None] + [[0, 2, 3], [0, 3, 1]]).reshape(-1, 3)
    changes = {"skin.shape": trimesh.Trimesh(vertices, faces), "skin.up": "z", "picture.size": 32}
    mesh = tcaart.make("lace", "run", changes)["mesh"]
    assert mesh["valid"] and mesh["thin"] < 0.01 and mesh["holes"] > 28


def test_a_sliver_that_has_folded_over_is_widened():
    ball = trimesh.creation.icosphere(1, 10)
    (a, b, c), middle = ball.faces[0], ball.vertices[ball.faces[0, :2]].mean(axis=0)
    tip = middle * (1 - 1e-5) + 2e-4 * (middle - ball.vertices[c])
    faces = np.vstack([ball.faces[1:], [[a, b, 42], [b, c, 42], [c, a, 42]]]).astype(np.int32)
    own = traced.untraced(TriangleMesh(np.vstack([ball.vertices, tip]), faces))
    assert not rounding._rounded(own)[0].mesh.cannot_cross
    assert rounding.in_single_precision(own).mesh.cannot_cross
