from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import trimesh
from plain import valid_solid
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

import tcaart
from benchmarks import plain_ruffle
from tcaart.dials import dials_of, pair_of, turned, value_of
from tcaart.geometry.remeshing import ValuedMesh
from tcaart.jobs.variations import variations
from tcaart.meshes.crossings import crossed
from tcaart.simulation import checkpoints
from tcaart.simulation.steppers.ruffle import relaxation

TUBE = {"shape": "cylinder", "size": [24, 24, 16], "keep": "z < 0.2"}
SMALL = {"model": {"name": "ruffle", "expansion": 12, "falloff": 5, "gap": 6}, "skin": TUBE}
BALL = {
    "model": {"name": "ruffle", "led_by": "pattern", "expansion": 2, "gap": 2, "lift": 0},
    "skin": {"shape": "ball", "size": 40, "wavelength": 20},
}


@cache
def grown(**changes):
    return tcaart.load_volume(SMALL, {k.replace("__", "."): v for k, v in changes.items()})


def sheet_of(volume):
    return trimesh.Trimesh(volume.arrays["vertices"], volume.arrays["faces"], process=False)


def least_gap(volume, gap):
    """Between places on the smooth sheet that are far apart along it."""
    mesh = trimesh.Trimesh(volume.space.fine.vertices, volume.space.fine.faces, process=False)
    one, two = cKDTree(mesh.vertices).query_pairs(1.5 * gap, output_type="ndarray").T
    graph = sparse.csr_array(
        (mesh.edges_unique_length, mesh.edges_unique.T), (len(mesh.vertices),) * 2
    )
    is_far = np.isinf(dijkstra(graph, directed=False, limit=2.5 * gap)[one, two])
    return np.linalg.norm(mesh.vertices[one] - mesh.vertices[two], axis=1)[is_far].min()


def same(one, other):
    return all(np.array_equal(one.arrays[name], other.arrays[name]) for name in one.arrays)


def test_settling_agrees_with_plain_numpy():
    volume, draws = grown(), np.random.default_rng(1)
    sheet = ValuedMesh.of(volume.space.vertices / np.float32(15 / 7), volume.space.faces)
    mesh = sheet.mesh
    count = len(mesh.vertices)
    floors = np.tile([0, 0, -1, 0], (count, 1, 1))
    arrays = 0.03 * volume.field, draws.normal(size=(count, 3)) / 1e3, volume.space.freedom, floors
    loads = relaxation.Loads(*(a.astype("f4") for a in (*arrays, np.full(count, 3.2))), 1.0)
    ours, nearest = relaxation.relaxed(sheet, loads)
    assert np.abs(ours - mesh.vertices).max() > 0.2 and nearest.min() < 3.2
    assert ours == pytest.approx(plain_ruffle.relaxed(mesh.vertices, mesh.faces, loads), abs=2e-3)


def test_it_grows_as_far_as_asked_and_its_folds_keep_apart():
    volume = grown()
    mesh, measures = sheet_of(volume), tcaart.measure(volume)
    assert mesh.area == pytest.approx(12 * np.pi * 24 * 16, rel=0.03)
    assert measures["area"] == pytest.approx(mesh.area, rel=0.02)
    assert mesh.euler_number == 0 and mesh.is_winding_consistent
    assert not crossed(volume.space.fine).any()
    assert 0.9 * 6 < (gap := least_gap(volume, 6)) < 8
    assert measures["least_gap"] == pytest.approx(gap, rel=0.1)
    assert mesh.vertices[:, 2].min() == pytest.approx(0, abs=1e-5) and measures["tips"] > 3


def test_what_is_kept_stays_exactly_where_it_was():
    volume = grown()
    first, last = (
        each.arrays["vertices"][each.space.freedom == 0] for each in (grown(expansion=1), volume)
    )
    assert len(first) > 50 and np.array_equal(np.unique(first, axis=0), np.unique(last, axis=0))
    collar = volume.space.fine.vertices[volume.space.fine.vertices[:, 2] < 1]
    assert np.hypot(*(collar[:, :2] - 12).T) == pytest.approx(12, abs=0.002)


def test_the_kept_faces_of_a_model_keep_their_edges():
    trimesh.creation.box([30, 30, 12]).export("block.stl")
    volume = tcaart.load_volume(
        BALL, {"skin.shape": "block.stl", "skin.size": None, "skin.only": "top", "expansion": 1.2}
    )
    tcaart.export(volume, "block-grown.stl")
    mesh = valid_solid("block-grown.stl")
    low = mesh.vertices[mesh.vertices[:, 2] < 8]
    assert np.ptp(low[:, :2], axis=0) == pytest.approx([30, 30], abs=1e-4) and mesh.extents[2] > 15
    assert mesh.area_faces[mesh.face_normals[:, 2] < -0.99999].sum() == pytest.approx(900, rel=1e-3)


def test_folds_widen_with_fold():
    widths = [tcaart.measure(grown(fold=fold, gap=4))["fold_width"] for fold in (10, 22)]
    assert widths[0] < tcaart.measure(grown())["fold_width"] < widths[1]


def test_even_growth_of_a_flat_disc_stays_flat_and_growth_at_its_edge_does_not():
    disc = {"model": {"name": "ruffle", "expansion": 4}, "skin": {"shape": "disc", "size": 30}}
    even, led = (sheet_of(tcaart.load_volume(disc, {"led_by": by})) for by in (1, "edge"))
    assert even.extents == pytest.approx([60, 60, 0], rel=0.02, abs=1e-3)
    assert led.extents[2] > 5


def test_a_map_says_where_it_grows():
    volume = grown(led_by="x > 0.5", falloff=None, expansion=2)
    right = volume.arrays["origins"][:, 0] > 12
    assert volume.age()[right].mean() > 5 * volume.age()[~right].mean() and right.mean() > 0.65


def test_a_pattern_swells_where_it_is_live():
    volume = tcaart.load_volume(BALL)
    mesh, is_live = sheet_of(volume), volume.arrays["lead"] > 0
    radii = np.linalg.norm(mesh.vertices - 20, axis=1)
    assert mesh.is_watertight and mesh.area == pytest.approx(2 * np.pi * 40**2, rel=0.03)
    assert radii[is_live].mean() > radii[~is_live].mean() + 3


@pytest.mark.parametrize(("name", "move"), [
    ("rotate-5", trimesh.transformations.rotation_matrix(2 * np.pi / 5, [0, 0, 1], [12, 12, 0])),
    ("mirror-x", trimesh.transformations.reflection_matrix([12, 0, 0], [1, 0, 0])),
])  # fmt: skip
def test_it_keeps_a_symmetry(name, move):
    def misfit(volume):
        fine = volume.space.fine.vertices
        return cKDTree(fine).query(trimesh.transform_points(fine, move))[0].max()

    assert misfit(grown(skin__symmetry=name)) < 1.2 and misfit(grown()) > 3


def test_it_can_grow_so_as_to_support_itself_and_keep_a_shaft_clear():
    mesh = sheet_of(grown(overhang=45, lift=0.8, opening=24))
    assert np.abs(mesh.face_normals[:, 2]).max() < np.sin(np.radians(46))
    assert np.hypot(*(mesh.vertices[:, :2] - 12).T).min() > 11.9
    assert np.hypot(*(sheet_of(grown()).vertices[:, :2] - 12).T).min() < 10


@pytest.mark.parametrize("source", [SMALL, BALL])
def test_the_same_bytes_at_any_thread_count_and_when_continued(source, monkeypatch):
    short, long = (
        tcaart.load(source, {"expansion": each, "fold": 9, "gap": 3}) for each in (1.3, 1.6)
    )
    whole = tcaart.grow(long, threads=1)
    assert same(whole, tcaart.grow(long, threads=2))
    tcaart.grow(short).save("short.npz")
    assert same(whole, tcaart.load_volume("short.npz", {"expansion": 1.6}))

    def interrupt(_, done, __):
        if done == 9:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints, "SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        tcaart.grow(long, checkpoint="part.npz", progress=interrupt)
    with pytest.warns(tcaart.TcaartWarning, match="Continuing from step"):
        assert same(whole, tcaart.grow(long, checkpoint="part.npz"))


def test_steering_and_painting_are_recorded():
    run = tcaart.Simulation(SMALL)
    run.step(5)
    run.paint([[0, 0.5, 1]], 0.5, "dead")
    run.set({"model.lift": 0, "model.fold": 12})
    run.step(25)
    volume = run.snapshot()
    assert volume.field[volume.arrays["origins"][:, 0] < 2].max() < 0.2
    assert same(volume, tcaart.grow(volume.recipe))


def test_growth_that_jams_stops_and_says_why():
    inner = trimesh.creation.icosphere(2, 9)
    inner.invert()
    (trimesh.creation.icosphere(2, 20) + inner).export("hollow.stl")
    skin = {"shape": "hollow.stl", "only": "all", "keep": "r > 0.7"}
    with pytest.warns(tcaart.TcaartWarning, match="jammed at"):
        volume = tcaart.load_volume(
            {"model": {"name": "ruffle", "led_by": 1, "fold": 12}, "skin": skin}
        )
    assert tcaart.measure(volume)["least_gap"] > 0.9 * 4
    assert volume.stopped == "jammed" and not crossed(volume.space.fine).any()
    with pytest.warns(tcaart.TcaartWarning, match="jammed at"):
        assert same(volume, tcaart.load_volume(volume, {"expansion": 13}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gap": 1, "form.thickness": 2}, "less than the wall's 2 mm"),
        ({"gap": 1, "form.thickness": 2, "led_by": "pattern"}, "less than the wall's 2 mm"),
        ({"run.steps": 50_000}, r"run.steps up to 3\d\d"),
        ({"gap": 9}, "gap to 7.5 or less"),
        ({"expansion": 2000}, r"expansion from 1 to 8\d\d, or a model.fold of 2\d"),
        ({"skin.shape": "ball"}, "no open edge"),
        ({"led_by": "pattern", "skin.wavelength": 8}, "from 18 to 120 mm"),
        ({"led_by": 0}, "is 0 wherever"),
        ({"led_by": "x - 0.5"}, "cannot shrink"),
        ({"skin.keep": "all"}, "leaves nothing"),
        ({"skin.size": 4}, "too small for model.fold"),
        ({"skin.size": [40, 24, 16], "skin.symmetry": "rotate-4"}, "lacks the symmetry"),
        ({"skin.symmetry": "mirror-z"}, "cannot take the symmetry"),
        (
            {"skin.shape": "disc", "skin.size": 40, "skin.keep": None, "overhang": 45},
            "upright shape",
        ),
        ({"skin.flow": "z"}, "cannot take skin.flow"),
        ({"form.finish": "lace"}, "make lace --on ruffle"),
    ],
)
@pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")
def test_what_cannot_grow_is_refused_at_once(changes, message):
    with pytest.raises(tcaart.InputError, match=message):
        tcaart.Simulation(SMALL, changes)


def test_a_volume_with_a_damaged_mesh_is_refused():
    grown(expansion=1).save("whole.npz")
    arrays = dict(np.load("whole.npz"))
    np.savez("damaged.npz", **arrays | {"faces": arrays["faces"] + 1})
    with pytest.raises(tcaart.InputError, match="damaged"):
        tcaart.load_volume("damaged.npz")


@pytest.mark.parametrize("name", ["ruffle", "ruffle-vase", "ruffle-lamp", "flower-ring", "brain"])
def test_every_dial_can_go_to_its_ends(name):
    recipe = tcaart.load(name)
    for dial in dials_of(recipe):
        for value in (dial.low, dial.high):
            changed = tcaart.load(recipe, turned(recipe, dial.path, value))
            assert value_of(changed, dial.path) == value
    assert len({dial.path for dial in pair_of(recipe)}) == 2


def test_every_command_takes_a_ruffle(run):
    grown(expansion=1.5).save("small.npz")
    assert "times its first area" in run("measure small.npz -o charts.png").out
    Path("small.toml").write_text(tomli_w.dumps(SMALL))
    line = "sweep small.toml --vary lift=0,1 --set expansion=1.3 --set picture.size=32 --threads 1"
    assert "2 of 2" in run(line).out
    found = list(variations(tcaart.load(SMALL, {"expansion": 2}), 2))
    assert len({len(each.volume.field) for each in found}) == 2


def test_a_models_sole_stays_on_the_bed_and_a_kept_rim_ends_at_its_edge():
    profile = [(0, 0), (12, 0), (20, 20)]
    trimesh.creation.revolve(profile, sections=48).export("bowl.stl")
    changes = {"skin.shape": "bowl.stl", "expansion": 1.5, "falloff": 30}
    mesh = tcaart.mesh(tcaart.load_volume("ruffle", changes))
    assert mesh.area_faces[mesh.face_normals[:, 2] < -0.9999].sum() > 0.7 * np.pi * 12**2
    lip = tcaart.load_volume(SMALL, {"skin.keep": "x < 0.5", "expansion": 1.1})
    vertices = tcaart.mesh(lip).vertices
    assert vertices[vertices[:, 0] < 4, 2].max() == pytest.approx(16, abs=0.05)
