"""Pictures that are coloured by species, and species of any names in what reads a volume."""

import dataclasses
import io
import re

import numpy as np
import pytest
from PIL import ImageColor

import tcaart
from tcaart.bodies.shaping import as_drawn
from tcaart.formats import npy_tiff_vti
from tcaart.jobs.animations import blending, sequences
from tcaart.jobs.gallery import texture
from tcaart.measures.grids import measured_values
from tcaart.measures.pattern import Pattern
from tcaart.meshes.bodies import body_of
from tcaart.pictures import colours, species_colours
from tcaart.pictures.plotting.layers import layers_of
from tcaart.pictures.plotting.sheets import sheet_of
from tcaart.pictures.vertex_colours import VertexColours
from tcaart.recipe import applicability, overrides
from tcaart.recipe.colouring import PALETTES
from tcaart.runtime.errors import InputError
from tcaart.simulation.numpy_files import start_shape
from tcaart.simulation.volume import Volume
from tcaart.spaces.grid import Grid
from tcaart.studio import control_groups

NAMES = ("a", "β", "height")
GREYS = ["black", "white"]
TRIO = [ImageColor.getrgb(colour) for colour in PALETTES["trio"]]
X, Y = np.mgrid[:24, :24].astype(np.float32)
MODEL = {"name": "barrio"}
THIRDS = [third == X // 8 for third in range(3)]


@pytest.fixture
def three(monkeypatch):
    equations = {name: f"laplacian({name}) - alpha * {name}" for name in NAMES}
    for key, value in {"name": "custom", "equations": equations, "alpha": 0.899}.items():
        monkeypatch.setitem(MODEL, key, value)


def recipe_of(shape=(24, 24), **picture):
    grid = {"shape": shape, "boundary": "zero-flux"}
    return tcaart.load({"model": MODEL, "grid": grid, "picture": picture})


def volume_of(species, **picture):
    arrays = [np.array(values, np.float32) for values in species]
    field = np.ones_like(arrays[0])
    field[:, 18:] = -1
    recipe = recipe_of(field.shape, **{"size": 96} | picture)
    species = dict(zip(recipe.model.species, arrays, strict=True))
    return Volume(Grid(recipe.grid), field, species, recipe, 1, "steps")


def drawn(species, **picture):
    return np.asarray(tcaart.render(volume_of(species, **picture))).astype(int)


def test_an_expression_fills_the_picture_through_the_palette():
    pixels = drawn([X, Y], colour_by="u + alpha * v", palette=GREYS)
    x, y = np.meshgrid((np.arange(96) + 0.5) / 4 - 0.5, (np.arange(96)[::-1] + 0.5) / 4 - 0.5)
    wanted = colours.coded(((x + 0.899 * y) / (23 * 1.899)) ** 2)
    assert np.abs(pixels[..., 0] - wanted)[8:-8, 8:-8].max() < 5


def test_an_angle_has_no_seam_in_any_palette():
    for palette in (None, GREYS):
        left = drawn([X - 11.5, Y - 11.5], colour_by="atan2(v, u)", palette=palette)[:, :20]
        first = ImageColor.getrgb((palette or PALETTES["wheel"])[0])
        assert np.abs(left[47:49] - first).max() <= 3
        assert np.abs(np.diff(left, axis=0)).max() < 12


def test_a_jump_has_a_smooth_edge():
    pixels = drawn([X + 0.3 * Y - 15, Y], colour_by="tanh(1e6 * u)", palette=GREYS)[..., 0]
    assert ((pixels > 20) & (pixels < 250)).sum() > 70


def test_a_diverging_palette_has_0_in_its_middle():
    pixels = drawn([X - 5.875, Y], colour_by="u", palette="tide")
    assert np.abs(pixels[40, 25] - ImageColor.getrgb(PALETTES["tide"][4])).max() <= 2


def test_each_of_three_species_has_its_colour(three):
    pixels = drawn(THIRDS, colour_by=list(NAMES))
    assert np.abs(pixels[40, [8, 48, 88]] - TRIO).max() <= 3
    pixels = drawn([X > 11, X > 11, X > 11], colour_by=list(NAMES))
    assert pixels[40, 8].max() < 50 and pixels[40, 88].min() > 220


def test_a_word_wins_over_a_species_unless_that_is_in_brackets(three):
    by_word = drawn([X, X, X], colour_by="height", palette=GREYS)
    by_species = drawn([X, X, X], colour_by="(height)", palette=GREYS)
    assert np.ptp(by_word[60]) == 0 and np.ptp(by_species[60]) > 240


def test_what_has_no_value_takes_the_first_colour():
    pixels = drawn([X - 12, Y], colour_by="sqrt(u)", palette=["red", "blue"])
    assert (pixels[:, :44] == (255, 0, 0)).all() and (pixels[:, -1] == (0, 0, 255)).all()
    assert np.ptp(drawn([0 * X, Y], colour_by="u"), axis=(0, 1)).max() <= 1
    with pytest.raises(InputError, match="NaN or infinite everywhere"):
        drawn([X, Y], colour_by="log(-1 - u)")


@pytest.mark.parametrize(
    ("colour_by", "more", "message"),
    [
        ("u + w", {}, "In picture.colour_by, at character 5: w is unknown"),
        (["u", "2 * q"], {}, "In item 2 of picture.colour_by, at character 5: q is unknown"),
        ("hieght", {}, "Did you mean height?"),
        ("2 * alpha", {}, "no species in picture.colour_by"),
        (["u"] * 4, {}, "a list of two or three"),
        (3, {}, "a list of two or three"),
        ("u", {"grid.shape": [64]}, "A ring's picture"),
        ("alpha * u", {"model.alpha": "0.8 + x / 10"}, "alpha, which varies in space"),
        ("gamma * u", {"model.alpha": "0.8 + x / 10"}, "gamma, which varies in space"),
        ("r2 * u", {"run.changes": [{"step": 2, "set": {"model.r2": "x"}}]}, "r2, which varies"),
        ("u", {"model.name": "young"}, "young has no species"),
    ],
)
def test_bad_colourings_are_refused_at_load(colour_by, more, message):
    with pytest.raises(InputError, match=re.escape(message)):
        tcaart.load({"model": {"name": "barrio"}}, {"picture.colour_by": colour_by} | more)


def test_a_list_may_be_typed_without_quotes():
    for text in ("u, atan2(v, u)", "[u,atan2(v, u)]"):
        assert recipe_of(colour_by=text).picture.colour_by == ("u", "atan2(v, u)")


def test_what_it_fills_has_no_background():
    with pytest.warns(match="picture.background has no effect"):
        recipe_of(colour_by="u", background="red")
    assert not applicability.find(recipe_of((8, 8, 8), colour_by="u", slice=0.5))


def test_an_object_its_slices_its_mesh_and_its_viewer_agree(three):
    boxes = [np.dstack([third] * 8) for third in THIRDS]
    volume = volume_of(boxes, colour_by=list(NAMES), azimuth=0, elevation=0, size=48)
    sliced = np.asarray(
        tcaart.render(
            volume, {"picture.slice": 0.5, "picture.azimuth": 32, "picture.elevation": 24}
        )
    )
    assert np.abs(sliced[24, [4, 24, 44]].astype(int) - TRIO).max() <= 3

    solid = body_of(volume)
    places, ways = np.outer([0.1, 0.5, 0.9], [solid.size[0], 0, 0]), np.eye(3)
    for is_cut in (np.zeros(3, bool), np.ones(3, bool)):
        light = (coat := VertexColours(solid, volume)).colours(places, is_cut, ways)
        assert np.abs(colours.coded(light) - TRIO).max() <= 3
    shown = texture.data(solid, coat.scene)
    assert shown["dyed"] == (True, True)
    assert np.abs(np.subtract(list(shown["tint"]["bytes"][:3]), TRIO[0])).max() <= 3
    cut = VertexColours(solid, volume.restyled({"picture.cut_colour": "lime"}))
    assert np.allclose(cut.colours(places, np.ones(3, bool), ways), (0, 1, 0))

    blue, red, gold = np.asarray(tcaart.render(volume)).astype(int)[24, [12, 24, 36]]
    assert blue[2] > blue[0] + 50 and gold[1] > gold[2] + 40 and red[0] > red[1] + 80


def test_each_species_has_a_pen(three):
    layers = layers_of(
        sheet_of(volume_of(THIRDS, colour_by=list(NAMES), plot="outlines")), "outlines", 0.3
    )
    middles = {colour: np.concatenate(lines)[:, 0].mean() for colour, lines in layers.items()}
    assert tuple(sorted(middles, key=middles.get)) == PALETTES["trio"]


def test_frames_keep_one_range():
    keys = {"grid.shape": [24, 24], "run.steps": 40, "picture.colour_by": "v"}
    final = tcaart.load_volume({"model": {"name": "barrio"}}, keys)
    wanted = [(final.array("v").min(), final.array("v").max())]
    frames = [volume for volume, _ in sequences.of(final, "growth", 3).volumes]
    assert [species_colours.species_colours_of(frame).colour_map.ranges for frame in frames] == [
        wanted
    ] * 3
    assert (
        species_colours.species_colours_of(
            dataclasses.replace(frames[0], derived={})
        ).colour_map.ranges
        != wanted
    )


def test_a_flat_skin_carries_its_species(three):
    skin = {"shape": "rectangle", "size": 20, "wavelength": 8}
    bare = tcaart.load_volume(
        {"model": {"name": "young", "fill": 0.5}, "skin": skin}, {"run.steps": 1}
    )
    picture = {"colour_by": "β", "palette": GREYS, "size": 32}
    recipe = tcaart.load({"model": MODEL, "skin": skin, "picture": picture})
    arrays = {**bare.model_arrays, "β": bare.arrays["points"][:, 0]}
    volume = dataclasses.replace(bare, model_arrays=arrays, recipe=recipe)
    assert list(as_drawn(volume).arrays) == ["β"]
    row = np.asarray(tcaart.render(volume))[8, :, 0]
    assert row[0] < 20 and 110 < row[16] < 150 and row[-1] > 235


def test_a_flat_skin_ends_at_its_outline():
    tables = {"model": {"name": "barrio"}, "skin": {"text": "O", "size": 20, "wavelength": 5}}
    picture = {"colour_by": "u", "palette": GREYS, "background": "red", "size": 32}
    volume = tcaart.load_volume(tables | {"picture": picture}, {"run.steps": 1})
    pixels = np.asarray(tcaart.render(volume))
    middle = pixels.shape[1] // 2
    assert pixels[0, 0].tolist() == pixels[16, middle].tolist() == [255, 0, 0]
    assert np.ptp(pixels[3, middle]) == 0


def test_the_studio_offers_the_species_and_keeps_a_list(three):
    recipe = recipe_of(colour_by=["a", "β / 2"])
    controls = [each for group in control_groups.groups(recipe, str) for each in group["controls"]]
    offer, typed = (each for each in controls if each["path"] == "picture.colour_by")
    assert offer["choices"][5:] == ["a", "β", "(height)", '["a", "β", "height"]']
    assert typed["kind"] == "text" and offer["value"] == typed["value"]
    assert tcaart.load(recipe, overrides.parse([f"picture.colour_by={typed['value']}"])) == recipe


def test_species_of_any_names_are_exported_measured_moved_and_started_from(three, tmp_path):
    volume = volume_of([X, Y, X + Y])
    npy_tiff_vti.write_vti(volume, file := io.BytesIO())
    assert re.findall(b'Name="(.*?)"', file.getvalue()) == [n.encode() for n in ("field", *NAMES)]
    assert measured_values(volume, Pattern.of(volume)) is volume.arrays["a"]
    assert np.array_equal(blending.shifted(volume, 0.25).arrays["β"], np.roll(Y, 6, axis=1))
    np.savez(tmp_path / "start.npz", meta="{}", prey=np.zeros((5, 7)))
    assert start_shape(tmp_path / "start.npz") == (5, 7)
