import itertools
from typing import Literal

import numpy as np
import pytest

import tcaart
from tcaart.dials import Dial, ModelDials, dials_of, pair_of, turned, value_of
from tcaart.recipe import models, presets
from tcaart.recipe.keys import key
from tcaart.recipe.models.base import Model

EQUATIONS = {"f": "a - u + u^2 * v", "g": "b - u^2 * v", "Du": 1, "Dv": 20, "a": 0.1, "b": 0.9}
GROWING = [name for name in models.CLASSES if name not in ("array", "ruffle")]
PLANES = {
    "young": {"ri": 4, "ro": 5.6},
    "multiscale": {"scales": [[4, 8, 0.04], [1, 2, 0.02]], "run.steps": 20},
    "custom": {"run.time": 20},
    "brusselator": {"run.time": 100},
    "barrio": {"run.time": 500},
    "lengyel-epstein": {"run.time": 1500},
    "block-copolymer": {"run.time": 0.02},
}


def recipe_of(name, changes):
    return tcaart.load({"model": {"name": name} | (EQUATIONS if name == "custom" else {})}, changes)


def paths(dials):
    return [dial.path for dial in dials]


def check(recipe):
    dials = dials_of(recipe)
    assert 2 <= len(dials) == len(set(paths(dials))) <= 5
    for dial in dials:
        assert dial.label and dial.low <= value_of(recipe, dial.path) <= dial.high
        for end in (dial.low, dial.high):
            after = tcaart.load(recipe, turned(recipe, dial.path, end))
            assert value_of(after, dial.path) == pytest.approx(end, rel=1e-3)
    across, down = (turned(recipe, dial.path, dial.low) for dial in pair_of(recipe))
    both = tcaart.load(recipe, across | down)
    for dial in pair_of(recipe):
        assert value_of(both, dial.path) == pytest.approx(dial.low, rel=1e-3)


@pytest.mark.filterwarnings("error")
def test_presets_have_dials_that_hold_their_values_and_turn_to_both_ends():
    recipes = map(tcaart.load, presets.names())
    # Seeded crystals of one model differ in little that a dial depends on.
    crystals = {}
    for recipe in recipes:
        if (
            recipe.start.kind != "structure"
            or crystals.setdefault(recipe.model.name, recipe) is recipe
        ):
            check(recipe)


@pytest.mark.parametrize("name", [name for name in GROWING if models.find(name).grows_on_skins])
@pytest.mark.parametrize("wavelength", [6, {"gradient": "z", "range": [4, 8]}, "4 + 4 * z"])
def test_a_skin_begins_with_its_wavelength_unless_that_is_an_expression(name, wavelength):
    recipe = recipe_of(name, {"skin.shape": "ball", "skin.wavelength": wavelength})
    check(recipe)
    first = dials_of(recipe)[0]
    assert ((first.path, first.unit) == ("skin.wavelength", "mm")) == (wavelength != "4 + 4 * z")
    if isinstance(wavelength, dict):
        assert turned(recipe, first.path, 9) == {"skin.wavelength.range": [6, 12]}


@pytest.mark.parametrize("name", GROWING)
@pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")
def test_most_of_a_map_is_alive(name):
    recipe = recipe_of(name, {"grid.shape": [32, 32]} | PLANES.get(name, {}))
    axes = [
        [turned(recipe, dial.path, value) for value in np.linspace(dial.low, dial.high, 3)]
        for dial in pair_of(recipe)
    ]
    volumes = [tcaart.load_volume(recipe, x | y) for x, y in itertools.product(*axes)]
    assert len({(each.field > 0).tobytes() for each in volumes if not each.fate()}) >= 6


@pytest.mark.parametrize("ri", [3, 3.7, 4.5, 6.2, 7.5])
def test_the_automaton_stays_balanced_at_any_size(ri):
    recipe = tcaart.load("labyrinth-small")
    fill = (tcaart.load_volume(recipe, turned(recipe, "model.ri", ri)).field > 0).mean()
    assert 0.45 < fill < 0.65


def test_turning_moves_what_belongs_together():
    layered, spots = tcaart.load("sheets-layered", {"fill": 0.5}), tcaart.load("young-spots")
    assert turned(layered, "model.ri", 8) == {"model.ri": [8, 8, 4], "model.ro": 8}
    assert turned(spots, "model.ri", 2.3) == {"model.ri": 2.3, "model.ro": 6.01}
    held = {"model.fill": 0.4, "model.inhibition": None, "model.tie": None}
    assert turned(spots, "model.fill", 0.4) == held
    assert turned(spots, "picture.zoom", 1.5) == {"picture.zoom": 1.5}
    assert turned(spots, "run.steps", 7.4) == {"run.steps": 7}
    with pytest.raises(tcaart.InputError, match=r"model\.ri"):
        tcaart.load(spots, turned(spots, "model.ri", -1))


def test_values_in_force():
    barrio = tcaart.load("barrio-stripes")
    assert value_of(barrio, "grid.length") == 128 and value_of(barrio, "model.gamma") == -0.899
    for path in ("model.name", "skin.wavelength", "model.nothing", "title"):
        assert value_of(barrio, path) is None
    changed = tcaart.load(barrio, {"run.changes": [{"step": 0, "set": {"r2": 0.1}}]})
    assert value_of(changed, "model.r2") == 0.1
    assert value_of(tcaart.load("schnakenberg"), "model.b") is None


def test_a_pierced_piece_is_offered_holes_and_no_islands():
    assert dials_of(tcaart.load("pendant"))[0].high == 0
    assert dials_of(tcaart.load("lace"))[1].low > 0.5


def test_a_wavelength_stays_short_enough_for_its_skin():
    assert dials_of(tcaart.load("lace", {"skin.height": 24}))[0].high == 8


def test_maps_are_no_dials_and_others_take_their_place():
    maps = {"ri": "2 + x", "inhibition": "0.2 + 0.1 * y"}
    assert paths(dials_of(tcaart.load("young-spots", maps))) == ["run.steps", "start.density"]


def test_custom_equations_get_their_parameters_where_waves_grow():
    dials = dials_of(recipe_of("custom", {"Dv": 10}))
    assert paths(dials)[:3] == ["model.a", "grid.length", "model.b"]
    assert 0.9 < dials[2].high < 1.1


def test_a_new_model_gets_its_numbers_within_their_limits():
    class New(Model):
        name: Literal["new"] = key("new", "")
        share: float = key(0.9, "", le=1)
        rounds: int = key(2, "", ge=2)

    assert ModelDials(New(), tcaart.load("labyrinth")).of_character() == [
        Dial("model.share", "share", pytest.approx(0.54), 1),
        Dial("model.rounds", "rounds", 2, 3, whole=True),
    ]


def test_an_array_has_none():
    recipe = tcaart.load(np.zeros((4, 4, 4)))
    assert dials_of(recipe) == []
    with pytest.raises(tcaart.InputError, match="does not grow"):
        pair_of(recipe)
