"""A model's own colours and UVs, in maps and regions."""

from pathlib import Path

import gltf_models
import numpy as np
import pytest
import trimesh
from PIL import Image
from plain import chosen_at, on_skin

from tcaart.recipe.maps import Map
from tcaart.runtime.errors import InputError, collected_warnings
from tcaart.spaces.surface import Surface

BY_PAINT = {"gradient": "paint", "range": [4, 8]}


@pytest.fixture
def ball():
    """Black above and white below."""
    Path("paint.png").write_bytes(gltf_models.texture())
    return str(gltf_models.saved("ball.glb", "draco", with_colours=False))


def surface_of(shape, **keys):
    return Surface.on(on_skin({"shape": shape, **keys}).skin, 6)


def coloured(colours_of):
    ball = trimesh.creation.icosphere(4, 20)
    ball.visual.vertex_colors = np.asarray(colours_of(ball.vertices), "u1")
    ball.export("ball.ply")
    return "ball.ply"


@pytest.mark.parametrize(
    "spec", [BY_PAINT, "4 + 4 * paint", {"image": "paint.png", "axis": "uv", "range": [4, 8]}]
)
def test_a_texture_sets_the_wavelength_all_round(ball, spec):
    surface = surface_of(ball, wavelength=spec)
    z = surface.cloud.points[:, 2]
    assert surface.wavelengths[z > 23] == pytest.approx(4, abs=0.05)
    assert surface.wavelengths[z < 17] == pytest.approx(8, abs=0.05)


def test_uvs_follow_the_model_when_it_is_turned(ball):
    Image.linear_gradient("L").rotate(90).save("ramp.png")
    surface = surface_of(ball, up="x")
    found = surface.map_values("form.depth", Map(image="ramp.png", axis="uv", range=(0, 1)))
    assert found == pytest.approx(surface.variable("z"), abs=0.03)


def test_a_small_mark_in_vertex_colours_spans_the_range():
    shape = coloured(lambda at: np.where(at[:, :1] > 19, [0, 0, 255], [255, 0, 0]))
    surface = surface_of(shape, wavelength=5)
    found, x = surface.map_values("model.fill", Map(**BY_PAINT)), surface.cloud.points[:, 0]
    assert found[x > 39.9].max() < 4.1 and found[x < 37].min() > 7.9


def test_detail_finer_than_the_points_is_averaged(ball):
    Image.fromarray(np.random.default_rng(0).random((1024, 1024)) < 0.5).save("noise.png")
    spec = Map(image="noise.png", axis="uv", range=(0, 1))
    assert surface_of(ball).map_values("form.depth", spec).std() < 0.07


def test_one_plain_colour_brings_a_warning():
    surface = surface_of(coloured(lambda at: np.zeros_like(at)))
    with collected_warnings() as heard:
        assert set(surface.map_values("model.fill", Map(**BY_PAINT))) == {6}
    assert "about the same all over" in heard[0]


def test_a_region_may_compare_it(ball):
    skin = on_skin({"shape": ball, "only": "paint < 0.5"}).skin
    places = np.array([(20, 20, 40), (20, 1, 25), (20, 39, 25), (20, 1, 15), (20, 20, 0.0)])
    assert chosen_at(skin, places).tolist() == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"wavelength": BY_PAINT}, "A map asks for paint, and this skin has no colours. Give"),
        ({"only": "paint > 0.5"}, "A region asks for paint"),
        ({"wavelength": {"image": "paint.png", "axis": "uv", "range": [4, 8]}}, "has no UVs"),
        ({"wavelength": BY_PAINT | {"axis": "uv"}}, "Give it an image"),
    ],
)
@pytest.mark.parametrize("shape", ["ball", "disc"])
def test_a_skin_that_lacks_them_is_refused(ball, shape, keys, cause):
    with pytest.raises(InputError, match=cause):
        surface_of(shape, **keys)


def test_a_grid_has_neither(ball, refused):
    line = "render young-stripes -o a.png --set model.threshold="
    assert "Only a skin has paint" in refused(line + '{gradient="paint",range=[0,1]}')
    assert "Choose x, y or z" in refused(line + '{image="paint.png",axis="uv",range=[0,1]}')
