import numpy as np
import pytest
from plain import ball_field, preset_volume, volume_of
from scipy import ndimage

import tcaart
from tcaart.jobs.gallery import texture
from tcaart.meshes.bodies import body_of
from tcaart.numerics.srgb import to_linear
from tcaart.pictures import antialiasing, colours, environments, tracing
from tcaart.pictures.camera import direction
from tcaart.pictures.scene import Scene
from tcaart.recipe.styles import style_of

NEW_STYLES = ("gold", "silver", "glass", "wax")
LEVEL = {"azimuth": 0, "elevation": 0, "projection": "orthographic"}


def pixels(volume, **picture):
    changes = {"picture": {"size": 96} | picture, "form": {"refine": 1}}
    return np.asarray(tcaart.render(volume, changes), int)


def covered(volume, **picture):
    return pixels(volume, background="transparent", **picture)[..., 3] == 255


def shell(is_pierced):
    """A hollow ball. Its hole faces away from the camera, and to the right."""
    x, y, z = np.indices((40,) * 3) - 20.0
    wall = 2 - np.abs(np.sqrt(x**2 + y**2 + z**2) - 15)
    hole = np.sqrt((x - 11) ** 2 + (y - 10) ** 2 + z**2) - 6
    return volume_of(np.minimum(wall, hole if is_pierced else 9).astype(np.float32))


def test_a_map_gives_back_the_way_that_it_is_read_along():
    table = environments.map_directions(128).astype(np.float32)
    for way in (direction(a, e) for a in (0, 70, 200) for e in (-50, 0, 40, 90)):
        assert environments.look_up(table, tuple(way)) == pytest.approx(way, abs=0.01)


@pytest.mark.parametrize("azimuth", [0, 130])
def test_a_silver_ball_shows_the_window_where_a_mirror_would(azimuth):
    view = LEVEL | {"azimuth": azimuth, "style": "silver", "light": "window", "palette": ["#555"]}
    grey = pixels(volume_of(ball_field(32, 13)), **view, background="black")[..., 1]
    lamp = environments.ENVIRONMENTS["window"].lamps[0]
    normal = direction(lamp.azimuth, lamp.elevation) + direction(0, 0)
    x, _, z = normal / np.linalg.norm(normal) * 0.42 * 96
    assert ndimage.center_of_mass(grey > 0.9 * grey.max()) == pytest.approx((48 - z, 48 + x), abs=4)


def test_metal_mirrors_its_neighbour():
    x, y, z = np.indices((48, 32, 48)) - 16.0
    balls = np.maximum(*(10 - np.sqrt(x**2 + y**2 + (z - up) ** 2) for up in (-4, 19)))
    volume, view = volume_of(balls.astype(np.float32)), LEVEL | {"colour_by": "height"}
    red, white = (
        pixels(volume, **view, style="silver", palette=["white"] * 4 + [upper] * 4)[53:]
        for upper in ("red", "white")
    )
    assert ((white - red)[..., 1] > 25).sum() > 10
    assert np.abs(white - red)[20:].max() <= 1


def test_a_white_keeps_its_shading():
    ball = volume_of(ball_field(32, 13))
    grey = pixels(ball, style="porcelain", palette=["white"])[covered(ball)][:, 1]
    dark, middle, light = np.quantile(grey, [0.1, 0.5, 0.9])
    assert light > 225 and light - middle > 15 and middle - dark > 30


def test_glass_shows_the_background_and_deepens_with_thickness():
    ball = volume_of(ball_field(32, 13))
    red, blue = (
        pixels(ball, style="glass", palette=["white"], background=c) for c in ("red", "blue")
    )
    assert red[48, 48, 0] - blue[48, 48, 0] > 80
    thick, thin = (pixels(v, style="glass", **LEVEL)[48, 48] for v in (ball, shell(False)))
    assert thick[1] - thick[0] > thin[1] - thin[0] > 0


def test_a_bulb_throws_light_only_through_a_hole():
    view = LEVEL | {"light": "inside", "zoom": 0.4}
    pierced, whole = (pixels(shell(each), **view)[..., 0] for each in (True, False))
    assert pierced[44:52, 68:74].mean() > whole[44:52, 68:74].mean() + 60
    assert np.abs(pierced - whole)[:, :25].max() < 10


def test_wax_lets_the_bulb_through():
    wax, clay = (
        pixels(shell(False), style=style, light="inside", palette=["white"])[48, 48, 0]
        for style in ("wax", "clay")
    )
    assert wax > clay + 50


@pytest.mark.parametrize(
    "look", [*({"style": s} for s in NEW_STYLES), {"light": "window"}, {"light": "inside"}]
)
def test_the_palette_colours_the_whole_object_and_the_camera_stays(look):
    volume = volume_of(ball_field(24, 14))  # The box cuts it.
    look, solid = {"style": "studio"} | look, covered(volume, style="studio")
    red, _, blue = pixels(volume, **look, palette=["#1030ff"])[ndimage.binary_erosion(solid)].T
    assert np.mean(blue > red + 10) > 0.85
    assert np.mean(covered(volume, **look) == solid) > 0.99


@pytest.mark.parametrize("style", NEW_STYLES)
def test_a_flat_picture_is_legible(style):
    volume = volume_of(preset_volume("young-stripes").field)
    light = to_linear(pixels(volume, style=style, size=200) / 255) @ [
        0.2126,
        0.7152,
        0.0722,
    ]
    dark, bright = np.quantile(light, [0.15, 0.85])
    assert (bright + 0.05) / (dark + 0.05) > 2


def test_no_leap_reaches_the_solid():
    depth = np.full((61, 50, 43), -4, np.float32)
    depth[tuple(np.random.default_rng(0).integers(0, 43, (3, 5)))] = 1
    skips = tracing.skips_round(depth)
    each = skips[np.ix_(*(np.arange(side) // 4 for side in depth.shape))]
    assert skips.max() > 10 and (each <= ndimage.distance_transform_edt(depth < 0)).all()


def test_leaps_and_spared_rays_change_little(monkeypatch):
    quick = pixels(shell(True), style="gold", size=200)
    monkeypatch.setattr(tracing, "skips_round", lambda _: tracing.NONE)
    monkeypatch.setattr(antialiasing, "_FINE", 0)
    assert np.abs(quick - pixels(shell(True), style="gold", size=200)).mean() < 1


def test_the_viewer_gets_the_bulb_and_the_dusk():
    volume = shell(True).with_picture(light="inside")
    solid = body_of(volume)
    shown = texture.data(solid, Scene(solid, volume))
    assert shown["bulb"]["place"] == pytest.approx([0.5] * 3, abs=0.06)
    assert max(shown["background"]) < 0.1 * colours.linear(style_of(volume.recipe).background).max()
