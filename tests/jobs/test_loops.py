from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image, ImageSequence

import tcaart
from tcaart.jobs.animations import sequences

YOUNG = {"name": "young", "ri": 4, "ro": 7, "fill": 0.4}
PIECES = {
    "volume": {"model": YOUNG, "grid": {"shape": 24}, "form": {"refine": 1}},
    "plane": {"model": YOUNG, "grid": {"shape": [48, 48]}},
    "skin": {
        "model": YOUNG | {"fill": 0.75},
        "skin": {"shape": "ball", "size": 18, "wavelength": 7},
        "run": {"steps": 30},
        "form": {"refine": 1},
    },
}


def loop(source, kind, frames=12, **changes):
    volume = tcaart.load_volume(source, {"picture.size": 48, "picture.frames": frames} | changes)
    tcaart.render_to(volume, "a.webp", animate=kind)
    with Image.open("a.webp") as image:
        shown = [np.asarray(frame.convert("RGB"), float) for frame in ImageSequence.Iterator(image)]
    assert len(shown) == frames
    return shown, [np.abs(a - b).mean() for a, b in zip(shown, [*shown[1:], shown[0]], strict=True)]


@pytest.mark.parametrize("name", PIECES)
def test_a_morph_moves_and_its_join_is_like_any_other_step(name):
    shown, steps = loop(PIECES[name], "morph")
    assert steps[-1] <= max(steps[:-1])
    assert np.abs(shown[0] - shown[4]).mean() > 1.3 * np.mean(steps) > 2


def test_a_morph_keeps_the_fill_the_pins_and_the_domain():
    pinned = {"grid.pins": {"text": "I", "size": 0.6}, "grid.domain": "ball"}
    volume = tcaart.load_volume(PIECES["plane"], pinned)
    fields = np.array([each.field for each, _ in sequences.of(volume, "morph", 7).volumes]) > 0
    assert fields.mean(axis=(1, 2)) == pytest.approx((volume.field > 0).mean(), abs=0.02)
    assert fields[:, 24, 20:28].all() and not fields[:, :4, :4].any()


def test_a_pattern_that_no_seed_changes_still_moves():
    x, _, z = np.indices((16, 16, 16)) * np.pi / 8
    assert min(loop(np.sin(x) + np.sin(z), "morph", 4)[1]) > 2
    seeded = {"model": YOUNG | {"fill": None, "inhibition": 0.3}, "grid": {"shape": [96, 96]}}
    seeded |= {"start": {"kind": "cube", "size": 5}, "run": {"steps": 6}}
    volumes = sequences.of(tcaart.load_volume(seeded), "morph", 4).volumes
    fills = [(volume.field > 0).mean() for volume, _ in volumes]
    assert fills == sorted(fills, reverse=True) and fills[0] > 1.5 * fills[-1]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("plane", "fill=0.2:0.8"), ("volume", "picture.azimuth=0:40,form.fill=0.3:0.7")],
)
def test_a_number_goes_there_and_back(name, kind):
    shown, steps = loop(PIECES[name], kind, 8)
    assert np.array_equal(shown[1], shown[7]) and steps[-1] <= max(steps[:-1])
    assert np.abs(shown[0] - shown[3]).mean() > 10


@pytest.mark.parametrize(
    ("name", "kind", "measure", "ends"),
    [
        ("plane", "fill=0.2:0.8", "fill", (0.2, 0.8)),
        ("plane", "ri=3:6", "wavelength", (7.4, 14.7)),
        ("skin", "skin.wavelength=0.4:0.6cm", "wavelength", (4, 6)),
    ],
)
def test_the_pattern_follows_its_number(name, kind, measure, ends):
    volumes = sequences.of(tcaart.load_volume(PIECES[name]), kind, 3, stills=True).volumes
    found = [tcaart.measure(volume)[measure] for volume, _ in volumes]
    assert found == pytest.approx(np.linspace(*ends, 3), rel=0.15)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("morf", "Did you mean morph?"),
        ("fill=0.3", "two different numbers"),
        ("fill=nan:1", "two different numbers"),
        ("fil=0.3:0.4", "Did you mean model.fill?"),
        ("form.fill=0.3:4", "form.fill"),
        ("picture.size=9:99", "same for all frames"),
        ("form.size=50:90", "does not show"),
        ("picture.azimuth=0:90", "no effect on a flat picture"),
    ],
)
def test_what_cannot_be_animated_is_refused(refused, kind, words):
    assert words in refused(f"render young-spots -o a.gif --animate {kind}")


def test_an_animated_grid_keeps_its_axes():
    volume = tcaart.load_volume(PIECES["plane"], {"grid.shape": [48, 24]})
    *_, (last, _) = sequences.of(volume, "grid.shape=48:60", 2, stills=True).volumes
    assert last.field.shape == (60, 30)


def test_a_value_that_kills_the_pattern_is_named(refused):
    line = "render young-spots -o a.gif --animate inhibition=0.3:30 --set picture.size=32"
    assert "At model.inhibition = " in refused(line, 1) and not Path("a.gif").exists()


def test_the_growth_as_a_series_of_meshes(run, refused):
    line = "export labyrinth-small --grid 24 --set ri=4 --set ro=5 --set form.refine=1"
    run(f"{line} -o last.ply")
    run(f"{line} -o s/a.ply --animate growth --set picture.frames=4")
    paths = sorted(Path("s").iterdir())
    assert [path.name for path in paths] == [f"a-000{n}.ply" for n in (1, 2, 3, 4)]
    assert all(trimesh.load(path).is_watertight for path in paths)
    assert paths[0].read_bytes() != paths[-1].read_bytes() == Path("last.ply").read_bytes()
    assert "a-0003.ply" in run(f"{line} -o s/a.ply --animate growth --set picture.frames=2").err
    assert "meshes" in refused(f"{line} -o a.npy --animate growth")
    assert "turntable" in refused(f"{line} -o a.obj --animate turntable")
