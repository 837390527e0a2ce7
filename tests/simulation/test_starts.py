"""The drawn starts: an expression, an image, text, a mesh and scattered seeds."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy import ndimage

import tcaart
from tcaart.recipe import applicability, inputs, overrides, writing
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.diffusion.starts import first_offsets
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.simulation.steppers.young.stepper import first_cells
from tcaart.spaces.grid import Grid
from tcaart.studio import controls
from tcaart.theory.linear import Linear

YOUNG = {"name": "young", "ri": 2, "ro": 3}
GRAY_SCOTT = {"name": "gray-scott"}
MULTISCALE = {"name": "multiscale", "scales": [[1, 2, 0.02]]}
FLAT_SKIN = {"shape": "rectangle", "size": [24, 16], "wavelength": 6}


def recipe_of(model, start, shape=(24, 16), **grid):
    return tcaart.load({"model": model, "grid": {"shape": list(shape), **grid}, "start": start})


def ink_of(start, shape=(24, 16), **grid):
    recipe = recipe_of(YOUNG, start, shape, **grid)
    return InitialCondition(recipe, Grid(recipe.grid)).ink


def cells_at_first(recipe):
    return first_cells(recipe, Grid(recipe.grid))


def species_at_first(start, model=GRAY_SCOTT):
    recipe = recipe_of(model, start)
    linear = Linear.of(recipe.model)
    offsets = first_offsets(recipe, Grid(recipe.grid), recipe.model, linear)
    return offsets + np.reshape(linear.state, (-1, 1, 1))


@pytest.fixture
def picture():
    """24 by 16 pixels: black at the top left, a quarter dark at the top right, and white below."""
    pixels = np.ones((16, 24))
    pixels[:8, :12], pixels[:8, 12:] = 0, 0.75
    return pixels


def test_an_expression_gives_each_species_exactly_and_leaves_the_rest_steady():
    u, v = species_at_first({"values": {"v": "F * cos(8 * pi * x) + y"}})
    x, y = np.ix_(np.linspace(0, 1, 24), np.linspace(0, 1, 16))
    assert (u == 1).all() and np.allclose(v, 0.03 * np.cos(8 * np.pi * x) + y, atol=1e-6)
    u, _ = species_at_first({"values": {"u": 0.5}, "amplitude": 0.1})
    assert 0.4 <= u.min() < 0.41 and 0.59 < u.max() <= 0.6


def test_random_is_uniform_and_drawn_anew_for_each_species():
    u, v = species_at_first({"values": {"u": "random", "v": "random"}})
    assert 0 < v.min() < 0.02 and 0.98 < v.max() < 1 and abs(v.mean() - 0.5) < 0.05
    assert abs(np.corrcoef(u.ravel(), v.ravel())[0, 1]) < 0.15


def test_a_parameter_hides_a_place_and_varies_with_its_map():
    model = {"name": "custom", "f": "r - u", "g": "u - v", "Du": 1, "Dv": 2, "r": "1 + y"}
    u, _ = species_at_first({"values": {"u": "r"}}, model)
    assert np.allclose(u, 1 + np.linspace(0, 1, 16), atol=1e-6)


def test_the_automaton_is_alive_above_zero_even_on_a_ring():
    assert (
        cells_at_first(recipe_of(YOUNG, {"values": "x - 0.5"}, [9])).tolist() == [0] * 5 + [1] * 4
    )


def test_an_image_fills_the_plane_upright_and_its_greys_count_partly(picture):
    u, v = species_at_first({"image": picture, "amplitude": 0})
    ink = 1 - picture[::-1].T
    assert np.allclose(u, 1 - 0.5 * ink) and np.allclose(v, 0.25 * ink)
    assert np.allclose(ink_of({"image": picture, "invert": True}), 1 - ink)
    _, v = species_at_first({"image": picture, "values": {"v": "ink^2"}, "amplitude": 0})
    assert np.allclose(v, ink**2)
    cells = cells_at_first(recipe_of(YOUNG, {"image": picture}, (96, 64)))
    assert cells[:44, 36:].all() and not cells[:, :28].any()
    assert cells[52:, 36:].mean() == pytest.approx(0.25, abs=0.04)


def test_an_image_is_placed_in_a_box_as_a_pin_is():
    start = {"image": np.zeros((4, 4)), "size": 0.5, "depth": 0.25, "at": [0.25, 0.5, 0.75]}
    expected = np.zeros((16, 16, 16))
    expected[:8, 6:10, 8:] = 1
    assert (ink_of(start, (16, 16, 16)) == expected).all()


def test_text_covers_what_its_pin_would_hold():

    pinned = recipe_of(YOUNG, {}, (48, 24), pins=[{"text": "HI"}])
    cells = cells_at_first(recipe_of(YOUNG, {"text": "HI"}, (48, 24)))
    assert ndimage.label(cells)[1] == 2 and (cells == Grid(pinned.grid).constraints.held_live).all()


def test_a_mesh_from_memory_stands_on_its_up_axis():
    start = {"mesh": trimesh.creation.box((1, 2, 1)), "up": "y", "size": 0.5}
    cells = cells_at_first(recipe_of(YOUNG, start, (16, 16, 16)))
    assert cells[6:10, 6:10, 4:12].all() and cells.sum() == 4 * 4 * 8


def test_scattered_seeds_are_round_and_wrap_only_on_a_torus():
    def areas(**grid):
        recipe = recipe_of(YOUNG, {"count": 1, "size": 10}, **grid)
        return [int(cells_at_first(recipe.with_run(seed=seed)).sum()) for seed in range(6)]

    assert areas() == [80] * 6 and min(areas(boundary="zero-flux")) < 80


def test_scattered_seeds_keep_to_the_domain_and_stay_whole_under_symmetry():
    ink = ink_of({"count": 60, "size": 1}, (32, 32), domain="shell")
    distances = np.hypot(*(np.argwhere(ink) - 15.5).T)
    assert len(distances) > 45 and distances.min() > 11 and distances.max() < 15
    plain = ink_of({"count": 2, "size": 4})
    assert (
        ink_of({"count": 2, "size": 4}, symmetry="mirror-x") == np.fmax(plain, plain[::-1])
    ).all()


@pytest.mark.parametrize(
    ("model", "array"), [(MULTISCALE, "u"), ({"name": "fhn-reduced"}, "u"), (YOUNG, "state")]
)
def test_every_family_begins_from_its_start(model, array):
    recipe = recipe_of(model, {"values": "2 * x - 1"})
    first = tcaart.Simulation(recipe).snapshot().array(array)
    ramp = np.linspace(-1, 1, 24)[:, None]
    assert np.allclose(first, ramp > 0 if array == "state" else ramp, atol=1e-5)


@pytest.mark.parametrize(
    ("model", "array", "level"), [(YOUNG, "lead", 0), (MULTISCALE, "u", 0), (GRAY_SCOTT, "v", 0.12)]
)
def test_an_image_is_cast_onto_a_skin(model, array, level, picture):
    start = {"image": picture > 0.5}
    volume = tcaart.Simulation(
        {"model": model, "skin": FLAT_SKIN | {"margin": 0}, "start": start}
    ).snapshot()
    x, y, _ = volume.arrays["points"].T
    seeded = volume.array(array) > level
    assert seeded[(x < 11) & (y > 9)].all() and not seeded[(x > 13) | (y < 7)].any()


def test_a_change_switches_the_kind_and_carries_over_nothing_that_it_would_misread():
    cube = tcaart.load("gray-scott-worms", {"start.size": 12})
    text = tcaart.load(cube, overrides.parse(["start.text=1.50"]))
    assert (text.start.kind, text.start.text, text.start.size) == ("text", "1.50", 0.8)
    image = tcaart.load(text, {"start.image": "a.png", "start.values.v": "ink"})
    assert (image.start.kind, image.start.size, image.start.depth) == ("image", 1, 1)
    assert tcaart.load(image, {"start.values.u": "ink"}).start.values == {"v": "ink", "u": "ink"}
    exact = tcaart.load(cube, {"start.values": {"v": 0}})
    assert (exact.start.kind, exact.start.amplitude) == ("expression", None)
    assert tcaart.load(exact, {"start.count": 3}).start.values is None
    usual = tcaart.load("gray-scott-worms").start
    assert tcaart.load(image, {"start.kind": "cube"}).start == usual
    assert tcaart.load(image, {"start.image": None}).start == usual
    assert tcaart.load(text, overrides.parse(["start.text="])).start == usual
    assert tcaart.load(text, {"model.name": "young"}).start.text == "1.50"


def test_its_file_is_an_input_and_is_what_on_gives():
    Image.new("L", (4, 4)).save("a.png")
    recipe = recipe_of(GRAY_SCOTT, {"image": "a.png", "values": {"v": "ink"}})
    assert inputs.files_of(recipe) == [Path("a.png").absolute()]
    assert tcaart.load(tomllib.loads(writing.text(recipe))) == recipe
    assert overrides.key_for_file("b.jpg", recipe, {}) == "start.image"
    assert overrides.key_for_file("b.stl", recipe, {"start.kind": "mesh"}) == "start.mesh"
    assert overrides.key_for_file("b.stl", recipe, {}) == "skin.shape"
    found = controls.of_keys(recipe, str)
    assert found["start.image"]["takesFile"] and "start.depth" not in found
    assert found["start.values"]["value"] == '{ v = "ink" }'


def test_keys_without_effect_are_named():
    def idle(start, seed=1):
        with pytest.warns(Warning, match="no effect"):
            recipe = tcaart.load(recipe_of(YOUNG, start), {"run.seed": seed})
        return set(applicability.find(recipe))

    assert idle({"text": "A", "values": "x", "depth": 1}) == {"start.text", "start.depth"}
    assert idle({"text": "A"}, seed=2) == {"run.seed"}
    assert idle({"text": "A", "values": "ink * random", "axis": "x"}, seed=2) == {"start.axis"}


@pytest.mark.parametrize(
    ("model", "start", "shape", "message"),
    [
        (GRAY_SCOTT, {"values": {"U": 1}}, [16], "start.values.U is no species of gray-scott"),
        (GRAY_SCOTT, {"values": "x"}, [16], "must say which species it is for, of u, v"),
        (GRAY_SCOTT, {"values": {"u": "1 + ink"}}, [16], "start.values.u, at character 5: ink"),
        (GRAY_SCOTT, {"values": {"u": [1]}}, [16], "must hold an expression or a number"),
        ({"name": "fhn-reduced"}, {"values": {"v": 0}}, [16], "v follows from u"),
        (YOUNG, {"kind": "image"}, [16, 16], "start.image is missing"),
        (YOUNG, {"text": "A"}, [16], "start.text needs a plane, a box or a skin"),
        (YOUNG, {"text": " "}, [16, 16], "must have a letter"),
        (YOUNG, {"mesh": "a.stl"}, [16, 16], "start.mesh needs a box or a curved skin"),
        (YOUNG, {"text": "A", "image": "a.png"}, [16, 16], "are different starts"),
        (YOUNG, {"values": "log(x - 2)"}, [16], "start.values is NaN or infinite"),
        (YOUNG, {"values": "1e30 * 1e30"}, [16], "start.values reaches 1e+60"),
        (YOUNG, {"image": np.ones((4, 4))}, [16, 16], "start.image covers none of the grid"),
    ],
)
def test_a_bad_start_is_refused_by_name(model, start, shape, message):
    with pytest.raises(InputError, match=re.escape(message)):
        cells_at_first(recipe_of(model, start, shape))
