from functools import cache
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy import ndimage

import tcaart
from benchmarks.plain_accretion import step as plain_step
from tcaart.measures import branches
from tcaart.simulation.steppers.accretion.stepper import AccretionStepper

SMALL = {"grid.shape": [60, 60, 46], "ri": 1.8, "ro": 8, "crowding": 0.17}
PLANE = {"grid.shape": [121, 90]}
STROKE = {"through": [[0.15, 0.5, 0.1]], "radius": 0.07}
pytestmark = pytest.mark.filterwarnings("error::tcaart.TcaartWarning")


def recipe_of(changes=None):
    return tcaart.load({"model": {"name": "accretion"}}, SMALL | (changes or {}))


def grown(changes=None):
    return tcaart.grow(recipe_of(changes))


usual = cache(grown)


def same(one, other):
    arrays = zip(one.arrays.values(), other.arrays.values(), strict=True)
    alike = one.field.tobytes() == other.field.tobytes() and one.steps == other.steps
    return alike and all(a.tobytes() == b.tobytes() for a, b in arrays)


@pytest.mark.parametrize(
    "changes",
    [
        {"grid.shape": [41, 38, 34], "overhang": 45, "taper": 0.1},
        {"grid.shape": 40, "grid.domain": "ball", "flatness": "z", "ri": 4.2, "ro": 12, "taper": 0},
        PLANE,
    ],
)
def test_a_step_is_that_of_its_plain_twin(changes):
    stepper = AccretionStepper(recipe_of(changes), None)
    front = stepper.front
    for _ in range(12):
        stepper.advance(99)
    before, start = front.live.copy(), (front.live >= 0.5) & (front.age == 0)
    plain = plain_step(before, start, stepper.free, stepper.conditions, stepper.model.overhang)
    stepper.advance(99)
    assert (front.live - before).sum() > 5
    assert np.abs(front.live - plain).sum() < 0.003 * (front.live - before).sum()


@pytest.mark.parametrize(
    "changes",
    [
        {"overhang": 50},
        PLANE | {"grid.symmetry": "mirror-x"},
        {"grid.symmetry": "rotate-3", "run.steps": 30},
        {"run.changes": [{"step": 8, "paint": STROKE}, {"step": 25, "set": {"ro": 10}}]},
    ],
)
def test_the_same_bytes_at_any_thread_count_and_when_continued(changes):
    recipe = recipe_of(changes)
    whole = tcaart.grow(recipe, threads=1)
    assert same(whole, tcaart.grow(recipe, threads=2))
    (run := tcaart.Simulation(recipe)).step(17)
    run.snapshot().save("part.npz")
    assert same(whole, tcaart.load_volume("part.npz", {"run.steps": recipe.run.steps}))


def test_a_finished_run_stays_so_and_another_seed_differs():
    assert usual().stopped == "finished"
    assert same(usual(), tcaart.load_volume(usual(), {"run.steps": 900}))
    assert not same(usual(), grown({"run.seed": 2}))


@pytest.mark.parametrize(("crowding", "tips"), [(0.17, 25), (0.3, 5)])
def test_branches_fork_keep_apart_and_stop_short_of_the_wall(crowding, tips):
    volume = grown({"grid.shape": 72, "grid.domain": "ball", "crowding": crowding})
    measures, made = tcaart.measure(volume), (volume.field > 0) & (volume.arrays["age"] > 0)
    assert measures["tips"] > tips and measures["components"] == 1
    assert measures["least_gap"] > 1 and measures["fill"] < 0.5
    assert volume.space.constraints.domain.distance[made].min() > 1.5
    assert np.count_nonzero(made[..., -12:])


def test_a_taper_thins_the_young_branches():
    def thickness(taper):
        volume = grown(PLANE | {"ro": 14, "taper": taper})
        depth = ndimage.distance_transform_edt(volume.field > 0)
        return depth[(depth > 0) & (volume.age() > 0.5)].mean()

    assert thickness(0.6) < 0.85 * thickness(0)


def test_a_map_passes_from_plates_to_branches():
    volume = grown({"grid.shape": [88, 88, 50], "flatness": "x < 0.5"})
    solid, start = volume.field > 0, volume.arrays["age"] == 0
    plates, fingers = (branches.tips(solid[h], start[h]) for h in (np.s_[:44], np.s_[44:]))
    assert fingers > 1.5 * plates and solid[:30].any()


def test_no_branch_stays_half_alive_under_an_overhang():
    volume = grown({"overhang": 62, "ri": 1.5, "ro": 7, "grid.shape": 60, "run.seed": 3})
    near_live = ndimage.binary_dilation(volume.arrays["share"] >= 0.5, iterations=4)
    faint = (volume.field > 0) & ~near_live
    assert faint.sum() < 200 and volume.arrays["age"][faint].all()


def test_with_an_overhang_every_layer_stands_on_the_one_below():
    def reach(changes):
        solid = grown({"lift": -0.2} | changes).field > 0
        apart = ndimage.distance_transform_edt(~solid, sampling=(1, 1, 99))
        return apart[..., :-1][solid[..., 1:]].max()

    assert reach({"overhang": 45}) <= 2 and reach({}) > 4


def test_it_finds_its_way_round_a_bend():
    ring = {"grid.shape": [120, 120], "grid.domain": "torus", "lift": 0, "taper": 0}
    assert (grown(ring).field[45:75, 90:] > 0).any()


def test_on_a_model_it_grows_from_the_top_and_leaves_the_rest_bare(run):
    trimesh.creation.box((30, 30, 40)).export("box.stl")
    run("grow coral --on box.stl --grid 64 --set ro=8 --set ri=1.8 -o a.npz")
    volume = tcaart.load_volume("a.npz")
    solid, model = volume.field > 0, tcaart.grow(volume.recipe.with_run(steps=0)).field > 0
    assert model[32, 32, 0] and (solid[..., :18] == model[..., :18]).all()
    assert solid[..., 50:].any() and not model[..., 50:].any()


@pytest.mark.parametrize(
    "changes",
    [
        {"start.text": "A"},
        {"start.image": "dot.png"},
        {"start.file": "dot.npy"},
        {"start.values": "0.1 - r"},
        {"start.count": 3},
        {"start.kind": "cube"},
        {"grid.pins": [{"region": "y > 0.6", "state": "dead"}]},
    ],
)
def test_it_grows_from_every_start(changes):
    dot = np.pad(np.ones((21, 20)), [(50, 50), (35, 35)])
    np.save("dot.npy", dot)
    Image.fromarray(dot < 1).save("dot.png")
    volume = grown(PLANE | changes)
    solid = volume.field > 0
    assert np.count_nonzero(solid & (volume.arrays["age"] > 20)) > 50
    assert not ("grid.pins" in changes and solid[:, 54:].any())


def test_a_stroke_and_a_pin_are_grown_from():
    stroke = {"through": [[0.12, 0.5]], "radius": 0.04}
    pin = {"region": "abs(x - 0.12) + abs(y - 0.5) < 0.05"}
    for changes in ({"run.changes": [{"step": 1, "paint": stroke}]}, {"grid.pins": [pin]}):
        volume = grown(PLANE | changes | {"run.steps": 15})
        assert np.count_nonzero(((volume.field > 0) & (volume.arrays["age"] > 0))[:30, 30:]) > 30


def test_a_symmetry_is_exact():
    field = grown({"grid.symmetry": "mirror-xy", "run.steps": 30}).field
    assert np.allclose(field, field[::-1, ::-1], atol=1e-6)


def test_a_jam_keeps_its_result_and_says_why():
    with pytest.warns(tcaart.TcaartWarning, match="jammed.*smaller than the small ball"):
        volume = grown({"start.kind": "cube", "start.size": 4, "ri": 6, "ro": 15})
    assert volume.stopped == "jammed" and volume.arrays["share"].sum() >= 64


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("grow --set grid.domain=torus --set start.kind=cube --set start.size=4", "spans x 0.0"),
        ("grow --set grid.domain=torus --set start.text=i --set start.size=0.1", "start.at = ["),
        ("grow --set start.kind=random", "mound"),
        ("grow --set grid.boundary=periodic", "zero-flux"),
        ("grow --set ri=6", "at least 2.5 times"),
        ("grow --set skin.shape=egg", "skin"),
        ("grow --set grid.symmetry=mirror-z", "up from down"),
        ("stability", "accretion has no linear theory"),
        ("render -o a.gif --animate morph", "cannot be mixed"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(refused, line, words):
    command, _, rest = line.partition(" ")
    more = " -o a.npz" * (command == "grow") + " --grid 48" * ("skin" not in rest)
    assert words in refused(f"{command} coral {rest}{more}")


def test_the_measures_of_a_comb():
    x, y, z = np.indices((60, 20, 40))
    teeth = np.max([3 - np.hypot(x - at, y - 10) for at in (10, 21, 36, 50)], axis=0)
    field = np.maximum(np.minimum(teeth, 32.5 - z), 4.5 - z).astype(np.float32)
    assert branches.tips(field > 0, z < 5) == 4
    assert branches.least_gap(field) == pytest.approx(5, abs=0.1)
    assert branches.least_gap(field[:15]) is None


def test_the_summary_the_charts_and_a_sweep_tell_of_tips(run):
    usual().save("a.npz")
    said = run("measure a.npz -o chart.png").out
    assert f"{tcaart.measure(usual())['tips']} tips" in said and "filled its room" in said
    assert "repeating" not in said and "Structure" not in said
    tcaart.sweep(recipe_of(PLANE), {"crowding": [0.15, 0.2]}, folder="s")
    assert "least_gap" in next(Path("s").glob("*.csv")).read_text().splitlines()[0]


@pytest.mark.parametrize("changes", [{}, {"picture.slice": 0.5, "picture.axis": "y"}, PLANE])
def test_pictures_run_from_the_start_to_the_tips(changes):
    look = {"picture.palette": ["#ff0000", "#0000ff"], "picture.background": "#00ff00"}
    volume = grown(PLANE) if changes is PLANE else usual().restyled(changes)
    red, green, blue = np.moveaxis(
        np.array(tcaart.render(volume, look | {"picture.size": 96})), 2, 0
    )
    rows = [np.nonzero((a > 2.0 * b) & (a > green))[0] for a, b in ((red, blue), (blue, red))]
    assert min(map(len, rows)) > 20 and rows[0].mean() > rows[1].mean() + 10


def test_a_pattern_has_no_age(refused):
    assert "young" in refused("render labyrinth -o a.png --set picture.colour_by=age")


def test_a_height_is_that_of_the_piece_and_of_its_last_frame_alone(run):
    usual().save("a.npz")
    run("export a.npz -o s/a.stl --animate growth --set picture.frames=2 --set form.height=50")
    first, last = (trimesh.load(f"s/a-000{number}.stl") for number in (1, 2))
    feet = [np.ptp(mesh.vertices[mesh.vertices[:, 2] == 0, 0]) for mesh in (first, last)]
    assert last.extents[2] == pytest.approx(50, abs=0.1) and feet[0] == pytest.approx(feet[1], 0.06)


@pytest.mark.parametrize(("preset", "model"), [("labyrinth", "accretion"), ("coral", "young")])
def test_a_whole_recipe_can_change_its_model(preset, model):
    with pytest.warns(tcaart.TcaartWarning, match="Removed"):
        assert tcaart.load(tcaart.load(preset), {"model.name": model}).model.name == model


def test_a_model_that_it_grows_from_keeps_its_size():
    trimesh.creation.box([40, 30, 10]).export("slab.stl")
    changes = {"start.mesh": "slab.stl", "grid.shape": 60, "run.steps": 1, "form.min_wall": None}
    assert tcaart.mesh(tcaart.load_volume("coral", changes)).extents[:2] == pytest.approx(
        [40, 30], abs=1
    )
