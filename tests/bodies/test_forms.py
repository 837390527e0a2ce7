import shutil
import subprocess

import manifold3d
import numpy as np
import pytest
import trimesh
from plain import ball_field, preset_volume, shell_volumes, valid_solid, volume_of

import tcaart
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import thickness
from tcaart.meshes.validity import soundness
from tcaart.runtime import memory

needs_slicers = pytest.mark.skipif(
    not (shutil.which("admesh") and shutil.which("prusa-slicer")),
    reason="admesh or prusa-slicer is not installed",
)


def printed(volume=None, **form):
    """The verdict, and the mesh as read back."""
    volume = volume or preset_volume("labyrinth-small")
    verdict = tcaart.export(volume, "a.stl", {"form": form})["mesh"]
    mesh = valid_solid("a.stl")
    volumes = shell_volumes(mesh)
    assert verdict["valid"] and verdict["bodies"] == (volumes > 0).sum()
    assert verdict["volume"] == pytest.approx(volumes.sum(), rel=1e-4)
    return verdict, mesh


def whole(**form):
    """The shape itself, from a pattern that is solid but for one corner."""
    field = np.ones((48, 48, 48))
    field[0, 0, 0] = -1
    return printed(volume_of(field), **form)


def solid(mesh):
    return manifold3d.Manifold(manifold3d.Mesh(mesh.vertices.astype("f4"), mesh.faces.astype("u4")))


@pytest.mark.parametrize(
    ("form", "size", "volume"),
    [
        ({"shape": "ball"}, [60, 60, 57.6], 36000 * np.pi * (1 - 0.04**2 * 2.92)),
        ({"shape": "cylinder", "size": [40, 40, 70]}, [40, 40, 70], 28000 * np.pi),
        ({"shape": "cylinder", "wall": 3}, [60, 60, 60], 60 * np.pi * (30**2 - 27**2)),
        ({"shape": "cylinder", "wall": 3, "base": 5}, [60] * 3, np.pi * (54000 - 55 * 27**2)),
        ({"shape": "torus"}, [60, 60, 21.6], 2 * np.pi**2 * 19.2 * 10.8**2),
        ({"wall": 4}, [60, 60, 60], 60**3 - 52**3),
    ],
)
def test_shapes_have_their_size_and_volume(form, size, volume):
    verdict, _ = whole(**form)
    assert verdict["size"] == pytest.approx(size, abs=0.02)
    assert verdict["volume"] == pytest.approx(volume, rel=0.01)
    assert verdict["weight"] == pytest.approx(volume * 1.24e-3, rel=0.01)


def test_a_rim_is_sharp_and_lies_on_both_surfaces():
    x, _, z = np.indices((48, 48, 48))
    _, mesh = printed(volume_of(30 - z - 0.2 * x), shape="ball", size=[48, 48, 46.08], refine=1)
    sharp = mesh.vertices[mesh.face_adjacency_edges[mesh.face_adjacency_angles > 1]]
    rim = sharp[(sharp[..., 2] > 10).all(axis=1)].reshape(-1, 3)
    rim = rim[(rim[:, 0] > 6) & (rim[:, 0] < 42)]
    assert len(rim) > 200
    assert np.quantile(np.abs(np.linalg.norm(rim - [24, 24, 22.08], axis=1) - 24), 0.95) < 0.06
    assert np.quantile(np.abs(30 - rim[:, 2] - 0.2 * rim[:, 0]), 0.95) < 0.06


@pytest.mark.parametrize("seed", range(16))
def test_random_mixes_of_shape_part_and_repair_are_valid(seed):
    rng = np.random.default_rng(seed)
    options = {
        "shape": ["box", "ball", "cylinder", "torus"],
        "part": ["live", "dead", "sheet", "both"],
        "wall": [None, None, 4],
        "straight": [False, True],
        "smooth": ["field", "field", "none", "taubin"],
        "pieces": ["auto", "largest", "all", "join"],
        "cavities": ["keep", "fill"],
        "min_wall": [None, 2],
        "base": [None, None, 2],
        "frame": [None, None, 3],
    }
    form = {key: values[rng.integers(len(values))] for key, values in options.items()}
    verdict, _ = printed(**form, size=40, thickness=2, refine=1)
    if form["pieces"] in ("largest", "join") and form["part"] != "both":
        assert verdict["bodies"] == 1
    assert not (form["cavities"] == "fill" and verdict["cavities"])


def test_a_sheet_has_its_thickness():
    verdict, _ = printed(volume_of(ball_field(40, 14)), part="sheet", thickness=2, size=40)
    assert verdict["volume"] == pytest.approx(4 / 3 * np.pi * (15**3 - 13**3), rel=0.04)
    assert (verdict["cavities"], verdict["thin"]) == (1, 0)


@pytest.mark.parametrize("part", ["live", "dead"])
def test_fill_and_wavelength(part):
    verdict, _ = printed(fill=0.3, part=part, refine=1)
    assert verdict["volume"] / 60**3 == pytest.approx(0.3, abs=0.015)
    stripes = volume_of(np.cos(np.indices((32, 32, 32))[0] * np.pi / 8 + 1))
    assert printed(stripes, wavelength=10, part=part, pieces="all")[0]["bodies"] == 6 + (
        part == "live"
    )


def test_crumbs_droplets_and_cavities():
    field = ball_field(40, 12)
    field[18:23, 18:23, 18:23], field[2:5, 2:5, 18:21] = -1, 1
    volume = volume_of(field, smooth="none")
    facts = [
        [
            printed(volume, **form)[0].get(key, 0)
            for key in ("bodies", "cavities", "crumbs_dropped", "struts")
        ]
        for form in ({}, {"pieces": "all"}, {"cavities": "fill"})
    ]
    assert facts == [[1, 1, 1, 0], [2, 1, 0, 0], [1, 0, 1, 0]]
    loose, _ = printed(preset_volume("droplets"), refine=1)
    assert loose["bodies"] > 90 and "loose" in loose["warnings"][0] and not loose["crumbs_dropped"]
    joined, _ = printed(preset_volume("droplets"), refine=1, pieces="join")
    assert joined["bodies"] == 1 and joined["struts"] > loose["bodies"] and joined["hanging"] < 5


@pytest.mark.parametrize("shape", ["box", "ball"])
def test_min_wall_thickens_and_never_shatters(shape):
    form = {"shape": shape, "size": 16, "fill": 0.15, "pieces": "largest", "refine": 1}
    (before, _), (after, _) = printed(**form), printed(**form, min_wall=1.6)
    assert after["bodies"] == 1 and after["volume"] > before["volume"]
    assert after["thin"] < 0.02


def test_rays_equal_a_test_of_every_triangle():
    mesh = tcaart.mesh(preset_volume("labyrinth-small"), {"form.refine": 1})
    rng = np.random.default_rng(0)
    chosen = rng.choice(len(mesh.faces), 60)
    origins = mesh.triangles_center[chosen] - 1e-3 * mesh.face_normals[chosen]
    rays = -6 * mesh.face_normals[chosen]
    a, b, c = mesh.triangles.transpose(1, 0, 2)
    expected = []
    for origin, ray in zip(origins, rays, strict=True):
        near = np.linalg.norm(a - origin, axis=1) < 9
        system = np.stack([(b - a)[near], (c - a)[near], np.broadcast_to(-ray, a[near].shape)], -1)
        good = np.abs(np.linalg.det(system)) > 1e-9
        u, v, t = np.linalg.solve(system[good], (origin - a[near][good])[..., None])[..., 0].T
        expected.append(((u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0) & (t < 1)).any())
    surface = TriangleMesh(mesh.vertices.astype("f4"), mesh.faces.astype("i4"))
    assert thickness.hits(surface, origins, rays).tolist() == expected and 0 < sum(expected) < 60


def test_the_verdict_sees_each_kind_of_fault():
    box = trimesh.creation.box()
    v, f = box.vertices.astype("f4"), box.faces.astype("i4")
    pinched = np.where(f == 0, 7, f + 8).astype("i4")
    broken = [
        (v, f[1:]),
        (v, f[:, ::-1].copy()),
        (v, np.r_[f[:1, ::-1], f[1:]]),
        (v, np.r_[f, f[:1]]),
        (np.r_[v, v + 1], np.r_[f, f + 8]),
        (np.r_[v, v + 1.5], np.r_[f, pinched]),
    ]
    assert soundness(TriangleMesh(v, f)).valid
    assert not any(soundness(TriangleMesh(*mesh)).valid for mesh in broken)


def test_overhang_and_contact_of_a_ball():
    verdict, _ = whole(shape="ball")
    foot = np.pi * (30**2 - 27.6**2)
    hanging, area = 60 * np.pi * (27.6 - 30 * 0.5**0.5), 60 * np.pi * 57.6 + foot
    assert verdict["bed_contact"] == pytest.approx(foot, rel=0.1)
    assert verdict["overhang"] == pytest.approx(hanging / area, abs=0.005)


@pytest.mark.parametrize("name", ["wall-tile", "labyrinth-small"])
def test_two_tiles_unite_into_one_body_of_twice_the_volume(name):
    verdict, mesh = printed(preset_volume(name), tileable=True, min_wall=3, refine=1)
    side = verdict["size"][0]
    left, right = (
        np.unique(mesh.vertices[mesh.vertices[:, 0] == x, 1:], axis=0) for x in (0, side)
    )
    assert np.array_equal(left, right)
    pair = solid(mesh) + solid(mesh).translate((side, 0, 0))
    assert len(pair.decompose()) == 1
    assert pair.volume() == pytest.approx(2 * verdict["volume"], rel=1e-4)


def test_a_budget_of_triangles_is_met_or_said_to_be_missed(run):
    before, (after, _) = printed(refine=1)[0], printed(refine=1, max_triangles=20000)
    assert 10000 < after["triangles"] <= 20000 and after["bodies"] == before["bodies"]
    assert after["volume"] == pytest.approx(before["volume"], rel=0.03)
    line = "export labyrinth-small -o a.stl --set form.refine=1 --strict"
    assert "Raise form.max_triangles" in run(f"{line} --set form.max_triangles=20", status=1).out
    valid_solid("a.stl")
    run("export pendant -o a.stl --strict")


def test_a_users_mesh_keeps_its_size_or_is_warned_of():
    block = trimesh.creation.box([40, 30, 20]).apply_translation([900, 0, -50])
    block.export("block.STL", "stl")
    assert whole(mesh="block.STL")[0]["size"] == [40, 30, 20]
    assert printed(mesh="block.STL", size=80)[0]["size"] == [80, 60, 40]
    block.apply_scale(1e-3).export("metres.obj")
    with pytest.warns(tcaart.TcaartWarning, match="metres"):
        tcaart.mesh(preset_volume("labyrinth-small"), {"form.mesh": "metres.obj"})


def test_too_thin_a_wall_is_refused_with_one_that_works(run, refused, monkeypatch):
    monkeypatch.setattr(memory, "free", lambda: 10**8)
    line = "export labyrinth-small -o a.stl --set form.shape=cylinder --set form.wall="
    run(line + refused(f"{line}0.2").split()[-2])


@needs_slicers
def test_slicers_repair_nothing_and_one_slices():
    def output(line):
        return subprocess.run(line.split(), capture_output=True, text=True, check=True).stdout

    printed(shape="ball", size=14, min_wall=1.2, refine=1, base=1)
    counts = dict(
        map(str.strip, row.split(":")[:2])
        for row in output("admesh a.stl").splitlines()
        if ":" in row
    )
    repairs = [
        "Degenerate facets",
        "Edges fixed",
        "Facets removed",
        "Facets added",
        "Facets reversed",
    ]
    assert [counts[name] for name in repairs] == ["0"] * 5
    info = output("prusa-slicer --datadir settings --info a.stl")
    assert "manifold = yes" in info and "facets_re" not in info and "edges_fixed" not in info
    output("prusa-slicer --datadir settings --export-gcode --center 100,100 -o a.gcode a.stl")
    with open("a.gcode") as code:  # noqa: PTH123
        assert code.read().count(";LAYER_CHANGE") > 30


def test_the_check_style_paints_thin_places_and_overhangs():
    def shares(size):
        look = {"style": "check", "size": 96, "elevation": -30}
        changes = {"form": {"size": size, "refine": 1}, "picture": look}
        r, g, b = np.asarray(tcaart.render(preset_volume("labyrinth-small"), changes), int).T
        return np.mean((r > g + 60) & (g < b + 10)), np.mean((r > b + 60) & (g > b + 30))

    assert shares(600)[0] < 0.002 < shares(600)[1] and shares(6)[0] > 0.1
