import os
import signal
import sys
import threading
import time

import numpy as np
import pytest
from plain import ball_field, volume_of
from scipy import ndimage

import tcaart
from tcaart import pictures
from tcaart.meshes.bodies import body_of
from tcaart.pictures import environments
from tcaart.pictures.scene import Scene
from tcaart.recipe import applicability
from tcaart.runtime import progress, threads
from tcaart.runtime.errors import InputError

pytest.importorskip("mitsuba")
pytest.importorskip("pyoidn")

from tcaart.pictures.photo import film, renderer
from tcaart.pictures.photo.scene import PhotoScene

BALL = ball_field(24, 9)
X, Y, Z = np.indices((24, 24, 24)) * 0.4
GYROID = (np.sin(X) * np.cos(Y) + np.sin(Y) * np.cos(Z) + np.sin(Z) * np.cos(X)).astype("f")
PHOTO = {"size": 48, "quality": "photo", "samples": 4}


def styled(field=BALL, form=None, **picture):
    form = {"refine": 1} | (form or {})
    return volume_of(field).restyled({"picture": PHOTO | picture, "form": form})


def pixels(field=BALL, form=None, **picture):
    return np.asarray(pictures.draw(styled(field, form, **picture))).astype(int)


def overlap(one, other):
    one, other = (np.asarray(image)[..., 3] > 200 for image in (one, other))
    return (one & other).sum() / (one | other).sum()


def test_a_white_diffuse_ball_under_even_light_is_as_bright_as_its_surroundings(monkeypatch):
    grey = (0.3, 0.3, 0.3)
    monkeypatch.setitem(
        environments.ENVIRONMENTS, "studio", environments.Environment(grey, grey, grey, ())
    )
    volume = styled(style="clay", palette=["white"], elevation=-40)  # From below, with no floor.
    shoot = PhotoScene(body_of(volume), volume)
    camera, setting = shoot.arranged()
    view = renderer.sensor_of(camera, 48, 48)
    ((*_, tile),) = film.tiles(film.Shot(view, setting.scene, 16, 8), lambda _: None)
    light = tile[..., film.LIGHT]
    assert light[:3, :3].mean() == pytest.approx(1, abs=0.03)
    assert light[14:34, 14:34].mean() == pytest.approx(light[:3, :3].mean(), rel=0.04)


@pytest.mark.parametrize(
    "picture",
    [
        {"size": [150, 110], "cutaway": "corner"},
        {"size": [90, 130], "projection": "orthographic", "zoom": 1.3, "azimuth": 200},
        {"size": 130, "style": "paper", "cutaway": "quarter", "elevation": -20},
    ],
)
def test_the_two_renderers_silhouettes_overlap(picture):
    volume = styled(GYROID, background="transparent", samples=9, **picture)
    quick = pictures.draw(volume.with_picture(quality=None, samples=None))
    assert overlap(pictures.draw(volume), quick) > 0.98


def test_a_turn_and_a_subject_mean_what_they_do_to_a_quick_picture():
    volume = styled(GYROID, background="transparent", size=96, zoom=6.0)
    scene = Scene(solid := body_of(volume), volume)
    subject = scene.outline * 7 - 3 * np.array(scene.box) + (4, 0, 2)
    assert overlap(PhotoScene(solid, volume).draw(70, subject), scene.draw(70, subject)) > 0.97


@pytest.mark.parametrize("elevation", [3, 40])
def test_the_background_has_the_recipes_colour_with_no_horizon(elevation):
    image = pixels(background="#c08040", elevation=elevation, zoom=0.2, size=96)
    assert (image[:, :8] == (0xC0, 0x80, 0x40)).all()


def test_there_is_a_shadow_on_a_transparent_background_too():
    image = pixels(background="transparent", zoom=0.6)
    assert image[0, 0, 3] == 0
    assert image[24, 24, 3] == 255
    assert ((image[..., 3] > 20) & (image[..., :3].max(axis=2) == 0)).sum() > 30


@pytest.mark.parametrize("picture", [{"style": "glass"}, {"light": "inside"}])
def test_the_bytes_are_the_same_at_any_thread_count(picture):
    images = []
    for count in (1, 3):
        with threads.using(count):
            images.append(pixels(GYROID, size=70, **picture))
    assert (images[0] == images[1]).all()


def test_two_materials_and_the_two_sides_of_a_surface_have_the_quick_pictures_colours():
    colours = {"palette": ["#e02010"], "cut_colour": "#1020e0", "background": "#808080"}
    for part in ("both", "surface", "live"):
        shot = pixels(GYROID, {"part": part}, **colours)
        quick = pixels(GYROID, {"part": part}, **colours, quality="quick", samples=None)
        redness = [ndimage.gaussian_filter(i[..., 0] - i[..., 2], 0.7) for i in (shot, quick)]
        assert np.corrcoef(*map(np.ravel, redness))[0, 1] > 0.9


def test_a_bulb_throws_a_pattern_on_the_wall():
    shell = np.minimum(GYROID + 0.3, 1.5 - np.abs(ball_field(24, 9)))
    wall = pixels(shell, light="inside", zoom=0.5, size=64)[:12, :, 0]
    assert np.quantile(wall, 0.95) > np.quantile(wall, 0.05) + 50


def test_tiles_leave_no_seam(monkeypatch):
    whole = pixels(size=[200, 70], zoom=3.0)
    monkeypatch.setattr(film, "_TILE", film.CELL)
    assert np.abs(pixels(size=[200, 70], zoom=3.0) - whole).max() <= 4


def test_without_the_extra_one_line_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "mitsuba", None)
    with pytest.raises(InputError, match=r"^[^\n]*pip install '.\[photo\]'[^\n]*$"):
        pictures.check(styled().recipe)
    pictures.check(styled(slice=0.5).recipe)


def test_keys_that_do_nothing_are_named():
    sliced = applicability.find(styled(slice=0.5, light="window").recipe)
    assert {"picture.quality", "picture.light", "picture.samples"} <= set(sliced)
    assert "picture.samples" in applicability.find(styled(quality="quick").recipe)
    assert not applicability.find(styled(light="window").recipe)


def test_progress_runs_to_its_end():
    seen = []
    with progress.watching(lambda *report: seen.append(report)):
        tcaart.render(styled(size=100))
    done, totals = zip(*(rest for stage, *rest in seen if stage == "photographing"), strict=True)
    assert list(done) == sorted(done)
    assert done[-1] == totals[-1]


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
def test_ctrl_c_is_answered_at_once():
    sent = []

    def interrupt():
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    timer = threading.Timer(0.2, interrupt)

    def watch(stage, done, total):
        if stage == "photographing" and not timer.ident:
            timer.start()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with progress.watching(watch), pytest.raises(KeyboardInterrupt):
            pixels(GYROID, size=512, samples=4096)
    finally:
        signal.signal(signal.SIGINT, before)
    assert time.perf_counter() - sent[0] < 1.5
