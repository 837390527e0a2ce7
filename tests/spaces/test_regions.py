"""`skin.only`, `skin.keep` and `skin.margin`, and pins that take the same regions."""

from pathlib import Path

import cad_parts
import numpy as np
import pytest
import trimesh
from PIL import Image
from plain import chosen_at, on_skin

import tcaart
from tcaart.geometry import cloud_fields
from tcaart.recipe import inputs, writing

STORED = Path(__file__).parents[1] / "stored/release-0.2.0/runs"
LOW, SIDES = np.array([100.0, -50, 10]), np.array([40.0, 30, 20])
BOX = {"shape": "box.obj", "up": "z", "wavelength": 5}
NET = {"name": "young", "ri": 6, "ro": 10, "fill": 0.76}
DISC = {"shape": "disc", "size": 34, "wavelength": 6}


def box_between(low, high):
    return trimesh.creation.box(bounds=[low, high])


@pytest.fixture(autouse=True)
def _box(_in_an_empty_folder):
    """Twelve triangles, off the origin. Its top is the group lid, and is red."""
    box, lines = box_between(LOW, LOW + SIDES), []
    for corners, normal in zip(box.triangles.tolist(), box.face_normals, strict=True):
        name, colour = ("lid", "1 0 0") if normal[2] > 0.5 else ("body", "0.9 0 0")
        lines += [f"g {name}", *(f"v {x} {y} {z} {colour}" for x, y, z in corners), "f -3 -2 -1"]
    Path("box.obj").write_text("\n".join(lines))
    box_between(LOW + np.array([0, 0, 12]), LOW + SIDES + 5).export("mask.stl")


def surface_of(skin):
    return tcaart.grow(on_skin(skin, run={"steps": 0})).surface


@pytest.mark.parametrize(
    ("region", "holds"),
    [
        ("top", lambda x, y, z: z == 20),
        ("bottom", lambda x, y, z: z == 0),
        (["front", "Left"], lambda x, y, z: (y == 0) | (x == 0)),
        (["back", "right", "foot"], lambda x, y, z: (y == 30) | (x == 40) | (z == 0)),
        ("sides", lambda x, y, z: (z > 0) & (z < 20)),
        ("0.25 < z < 0.5", lambda x, y, z: (z > 5) & (z < 10)),
        ("(nx > 0.7) * (y < 0.5)", lambda x, y, z: (x == 40) & (y < 15)),
        ({"face": [120, -51, 20]}, lambda x, y, z: y == 0),
        ({"group": "lid"}, lambda x, y, z: z == 20),
        ({"colour": "red"}, lambda x, y, z: z == 20),
        ({"mesh": "mask.stl"}, lambda x, y, z: z > 12),
        (
            {"along": [[110, -35, 30], [130, -35, 30]], "within": 3},
            lambda x, y, z: (z == 20) & (np.hypot(x - x.clip(10, 30), y - 15) < 3),
        ),
    ],
)
def test_each_kind_of_region(region, holds):
    places = trimesh.sample.sample_surface(box_between((0, 0, 0), SIDES), 2000, seed=0)[0].round(6)
    wanted = holds(*places.T)
    assert (chosen_at(on_skin(BOX | {"only": region}).skin, places) != wanted).sum() <= 1
    assert (chosen_at(on_skin(BOX | {"keep": region}).skin, places) == wanted).sum() <= 1


def test_near_is_a_true_circle_over_a_sharp_edge_in_millimetres_of_the_object():
    near = {"near": [120, -47.5, 30], "within": 16}
    surface = surface_of(BOX | {"height": 40, "only": near, "margin": 0})
    x, y, z = surface.cloud.points.T
    unfolded = np.hypot(x - 40, np.where(z > 39.999, y - 5, 45 - z))
    beside = np.abs(unfolded - 16) < 2
    assert np.abs(surface.border - (16 - unfolded))[beside].max() < 0.35
    assert surface.cloud.areas[surface.patterned].sum() == pytest.approx(np.pi * 16**2, rel=0.03)
    assert surface.cloud.areas.sum() < 0.09 * 4 * 5200  # The region is 4% of the box.


def test_distances_go_round_a_thin_plate_and_not_through_it():
    boss = cad_parts.block((0, 0, 0), (40, 40, 1)) + cad_parts.rod((20, 20, -9), (20, 20, 1), 12)
    made = boss.to_mesh()
    trimesh.Trimesh(made.vert_properties, made.tri_verts).export("plate.stl")
    skin = {"shape": "plate.stl", "up": "z", "wavelength": 5, "margin": 2}
    places = np.array([(10, 3, 10), (10, 3, 9), (10, 0.5, 9)])
    near = {"near": [10, 3, 1], "within": 5}
    assert chosen_at(on_skin(skin | {"only": near}).skin, places).tolist() == [1, 0, 1]
    near = {"near": [15, 20, 1], "within": 8}
    assert not chosen_at(on_skin(skin | {"only": near}).skin, np.array([(14, 20, 8)]))
    surface = surface_of(skin)
    x, y, z = surface.cloud.points.T
    over_boss = (z > 9.99) & (np.hypot(x - 20, y - 20) < 8)
    assert surface.border[over_boss].min() > 5


def test_points_on_a_built_in_shape_are_shares_of_its_box():
    skin = {"shape": "ball", "size": 40, "wavelength": 5, "margin": 0}
    surface = surface_of(skin | {"keep": {"near": [0.5, 0.5, 1], "within": 20}})
    arc = 20 * np.arccos((surface.cloud.points[:, 2] / 20 - 1).clip(-1, 1))
    assert np.abs(surface.border - (arc - 20))[np.abs(arc - 20) < 2].max() < 0.35


@pytest.mark.parametrize(("margin", "width"), [(None, 1.75), ("3 mm", 3)])
def test_sharp_and_open_edges_get_the_margin(margin, width):
    surface = surface_of(BOX | {"margin": margin})
    from_edges = np.sort(np.minimum(surface.cloud.points, SIDES - surface.cloud.points))[:, 1]
    assert np.abs(surface.border + width - from_edges)[from_edges > 0.5].max() < 0.05
    tube = surface_of({"shape": "cylinder", "size": 30, "wavelength": 5, "margin": margin})
    z = tube.cloud.points[:, 2]
    assert tube.border + width == pytest.approx(np.minimum(z, 30 - z), abs=0.15)


@pytest.mark.parametrize("name", ["emboss", "pinned"])
def test_with_no_margin_on_everything_a_skin_grows_as_in_release_0_2(name):
    volume = tcaart.load_volume(
        STORED / name / "recipe.toml", {"skin.only": "all", "skin.margin": 0}
    )
    with np.load(STORED / name / "volume.npz") as old:
        assert {*volume.arrays, "field", "meta"} == {*old}
        assert np.array_equal(volume.arrays["points"], old["points"])
        assert volume.field == pytest.approx(old["field"], abs=1e-5)


@pytest.mark.parametrize("seed", [1, 2])
def test_holes_end_whole_at_any_fill_which_is_that_of_the_region(seed):
    volume = tcaart.grow(on_skin(BOX | {"only": ["top", "front"]}, NET, run={"seed": seed}))
    surface, measures = volume.surface, tcaart.measure(volume)
    assert measures["fill"] == pytest.approx(0.76, abs=0.02)
    assert measures["skin_area"] == pytest.approx(36.5 * (26.5 + 16.5), rel=0.03)
    assert measures["wavelength"] == pytest.approx(5, rel=0.1) and measures["hole_spread"] < 0.3
    widened = np.quantile(volume.field[surface.patterned], 0.48)
    assert surface.border[volume.field < widened].min() > 0


@pytest.mark.parametrize(
    ("model", "run", "is_live"),
    [
        (NET | {"fill": 0.25}, {}, False),
        ({"name": "multiscale", "scales": [[6, 12, 0.04]]}, {"steps": 30}, False),
        ({"name": "gray-scott", "F": 0.035, "K": 0.065}, {"time": 2500}, False),
        ({"name": "gray-scott", "F": 0.039, "K": 0.058}, {"time": 2500}, True),
        (
            {"name": "custom", "f": "0.1-u+u^2*v", "g": "0.9-u^2*v", "Dv": 20, "Du": 1},
            {"time": 40},
            False,
        ),
    ],
)
def test_every_model_ends_short_of_the_border_without_a_stripe_along_it(model, run, is_live):
    volume = tcaart.grow(on_skin(DISC, model, run=run | {"coarsening": 1}))
    surface, lesser = volume.surface, (volume.field > 0) != is_live
    assert lesser.any() and surface.border[lesser].min() > 0
    if model["name"] != "multiscale":
        patches, count = cloud_fields.patches(surface.cloud, lesser)
        assert count >= 8 and np.bincount(patches[lesser]).max() < 0.3 * lesser.sum()


@pytest.mark.parametrize(
    "model", [NET | {"fill": None, "inhibition": 0.56}, {"name": "gray-scott"}]
)
def test_a_run_with_a_border_continues_to_the_same_bytes(model):
    skin, run = BOX | {"only": "top", "wavelength": 8}, {"coarsening": 1}
    whole = tcaart.grow(on_skin(skin, model, run=run | {"steps": 110}), threads=3)
    tcaart.grow(on_skin(skin, model, run=run | {"steps": 55})).save("early.npz")
    later = tcaart.load_volume("early.npz", {"run.steps": 110})
    assert np.array_equal(later.field, whole.field)
    assert np.array_equal(later.surface.border, whole.surface.border)


def test_narrow_lettering_has_its_holes():
    volume = tcaart.grow(on_skin({"text": "Grow", "size": 80, "wavelength": 4}, NET))
    assert tcaart.measure(volume)["holes"] > 35


def test_regions_are_typed_saved_and_read_again_with_their_files(run):
    keep = 'skin.keep=["z < 0.12", {near=[120, -50, 20], within=4}, {mesh="mask.stl"}]'
    line = ["grow", "emboss", "--on", "box.obj", "-o", "a.npz", "--steps", "1"]
    run([*line, "--set", "skin.only=sides", "--set", keep])
    recipe = tcaart.load("a.npz")
    tables = writing.tables(recipe, lambda path: path.name)["skin"]
    assert tables["only"] == ["sides"]
    assert tables["keep"] == [
        "z < 0.12",
        {"near": [120, -50, 20], "within": 4},
        {"mesh": "mask.stl"},
    ]
    assert Path("mask.stl").absolute() in inputs.files_of(recipe)
    box_between(LOW - 1, LOW + SIDES + 1).export("mask.stl")
    with pytest.raises(tcaart.InputError, match="leaves nothing"):
        tcaart.grow(recipe)


def test_pins_take_regions_and_use_up_no_fill():
    pins = ["top", {"mesh": "mask.stl"}, {"face": [100, -35, 15], "state": "dead"}]
    volume = tcaart.grow(on_skin(BOX | {"pins": pins, "margin": 0}, NET))
    (x, _, z), live = volume.surface.cloud.points.T, volume.field > 0
    assert live[(z > 12.1) & (x > 0.1)].all() and not live[(x == 0) & (z > 0.1) & (z < 19.9)].any()
    assert live[(z < 12) & (x > 0)].mean() == pytest.approx(0.76, abs=0.01)
    fitted = surface_of(BOX | {"pins": {"mesh": "mask.stl", "size": 1}, "margin": 0})
    assert not fitted.held_live[fitted.cloud.points[:, 2] > 19.9].any()


def test_a_grid_places_a_mesh_pin_as_its_domain_and_takes_a_comparison():
    pins = [{"mesh": "mask.stl"}, {"region": "x < 0.25", "state": "dead"}]
    grid = {"shape": [40, 30, 20], "domain": "box.obj", "pins": pins}
    recipe = {"model": {"name": "young", "ri": 2, "ro": 4}, "grid": grid, "run": {"steps": 1}}
    pinned = tcaart.load_volume(recipe).space.constraints
    x, _, z = np.indices((40, 30, 20))
    assert np.array_equal(pinned.live.mask, z >= 12) and np.array_equal(pinned.dead.mask, x < 10)


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("skin.only=tpo", "Did you mean top?"),
        ("skin.only=top,front", "in a list"),
        ("skin.only=z", "compare"),
        ("skin.only=height>3", "height is unknown"),
        ("skin.only=z>10", "from 0 to 1"),
        ("skin.only=edge>1", "no open edge"),
        ("skin.keep=inside", "This model has top, foot, front"),
        ("skin.keep=all", "leaves nothing"),
        ("skin.only={group='led'}", "It has body, lid"),
        ("skin.only={colour='blue'}", "#ff0000"),
        ("skin.only={colour='rde'}", "must be a colour"),
        ("skin.only={near=[0,0,0],within=5}", "from [100, -50, 10] to [140, -20, 30]"),
        ("skin.only={near=[120,-35,30]}", "within"),
        ("skin.only={face=[120,-35,30],within=3}", "only with near or along"),
        ("skin.only={face=[120,-35,30],group='lid'}", "exactly one"),
        ("skin.only={nera=[120,-35,30]}", "Did you mean near?"),
        ("skin.only={near=[1],within=2}", "skin.only.near"),
        ("skin.only={near=[120,-35,30],within=0.01}", "larger region"),
        ("skin.only={mesh='far.stl'}", "from one scene"),
        ("skin.only={mesh='missing.stl'}", "missing.stl"),
        ("skin.only=3", "skin.only"),
        ("skin.margin=-1", "skin.margin"),
    ],
)
def test_a_bad_region_is_refused_with_what_would_work(setting, said, refused):
    box_between((0, 0, 0), (5, 5, 5)).export("far.stl")
    assert said in refused(f"grow emboss --on box.obj -o a.npz --set skin.up=z --set {setting}")


@pytest.mark.parametrize(
    ("setting", "key"),
    [
        ("skin.only={near=[120,-35,30],within=2}", "skin.wavelength"),
        ("skin.margin=15", "skin.margin"),
    ],
)
def test_too_little_room_is_refused_with_a_value_that_works(setting, key, refused, run):
    line = f"grow emboss --on box.obj -o a.npz --steps 3 --set {setting}"
    value = refused(line).split(" or less")[0].split()[-1]
    run(f"{line} --set {key}={value}")


def test_what_a_grid_cannot_pin_and_what_has_no_effect_are_named(refused, run):
    assert "cannot take top" in refused("grow labyrinth -o a.npz --set grid.pins=top")
    line = "grow emboss -o a.npz --steps 1 --set skin.height=20 --set"
    assert "skin.margin has no effect" in run(f"{line} skin.margin=1").err
    assert "skin.pins has no effect" in run(f"{line} skin.only=z>0.5 --set skin.pins=z<0.1").err


def test_a_flat_skin_with_no_finish_shows_its_outline():
    recipe = on_skin(DISC | {"only": "x > 0.5"}, picture={"size": 200})
    tcaart.render(tcaart.grow(recipe)).save("disc.png")
    row = np.asarray(Image.open("disc.png").convert("L"), float)[100]
    assert np.abs(row[5:14] - row[0]).max() > 20 and np.ptp(row[20:90]) < 2
