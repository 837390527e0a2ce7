import itertools
import json
from pathlib import Path
from xml.etree import ElementTree

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageSequence
from plain import ball_field, preset_volume, volume_of
from scipy import ndimage

import tcaart
from tcaart.formats import video
from tcaart.recipe.styles import STYLES

SMALL = "labyrinth-fine --grid 24 --set form.refine=1 --set picture.size=64"


def pixels(volume=None, form=None, **picture):
    changes = {
        "picture": {"size": 64, "style": "studio"} | picture,
        "form": {"refine": 1} | (form or {}),
    }
    return np.asarray(tcaart.render(volume or preset_volume("labyrinth-small"), changes), int)


def frames_of(path):
    with Image.open(path) as film:
        return [np.asarray(frame.convert("RGBA"), int) for frame in ImageSequence.Iterator(film)]


@pytest.mark.parametrize(
    "form", [{"shape": "ball"}, {"shape": "torus", "fill": 0.3}, {"fill": 0.2}]
)
def test_the_silhouette_is_the_meshes(form):
    volume = preset_volume("labyrinth-small")
    view = {"azimuth": 30, "elevation": -20, "projection": "orthographic"}
    drawn = (
        pixels(volume, form | {"refine": 2}, size=400, background="transparent", **view)[..., 3]
        > 127
    )
    mesh = tcaart.mesh(volume, {"form": form | {"refine": 2}})
    a, e = np.radians([30, -20])
    right, up = (
        [np.cos(a), np.sin(a), 0],
        [-np.sin(a) * np.sin(e), np.cos(a) * np.sin(e), np.cos(e)],
    )
    flat = mesh.vertices @ np.transpose([right, np.negative(up)])
    rows, columns = np.nonzero(drawn)
    box = np.array([[columns.min(), rows.min()], [columns.max() + 1, rows.max() + 1]])
    scale = np.ptp(box, axis=0) / np.ptp(flat, axis=0)
    assert scale[0] == pytest.approx(scale[1], rel=0.02)
    canvas = Image.new("1", (1600, 1600))
    pen = ImageDraw.Draw(canvas)
    for triangle in (
        (4 * (box[0] + (flat - flat.min(axis=0)) * scale))[mesh.faces].reshape(-1, 6).tolist()
    ):
        pen.polygon(triangle, 1)
    meshed = np.asarray(canvas)[2::4, 2::4]
    assert (drawn & meshed).sum() / (drawn | meshed).sum() > 0.97


def test_every_style_and_option_changes_the_picture():
    options = [
        *({"style": style} for style in STYLES),
        *({"colour_by": by} for by in ("height", "curvature", "concentration")),
        *({"cutaway": cut} for cut in ("half", "quarter", "corner")),
        *({"palette": "ember"}, {"palette": ["red", "#00f"]}, {"cut_colour": "black"}),
        *({"zoom": 2}, {"projection": "orthographic"}, {"azimuth": 0, "elevation": 90}),
        *({"slice": 0.3}, {"slice": 0.3, "axis": "x"}),
    ]
    for a, b in itertools.combinations([pixels(**option) for option in options], 2):
        assert np.abs(a - b).mean() > 0.5


@pytest.mark.parametrize(
    ("picture", "shape"), [({"aspect": "16:9"}, (36, 64)), ({"size": [30, 90]}, (90, 30))]
)
def test_any_frame_holds_the_whole_object(picture, shape):
    solid = pixels(**picture, background="transparent")[..., 3] == 255
    assert solid.shape == shape and not solid[[0, -1]].any() and not solid[:, [0, -1]].any()
    assert max(solid.any(axis=0).mean(), solid.any(axis=1).mean()) > 0.75
    assert pixels(**picture, background="#123456")[0, 0].tolist() == [0x12, 0x34, 0x56]


def test_a_close_up_has_no_steps_or_speckle():
    green = pixels(volume_of(ball_field(24, 9)), size=512, zoom=8, style="clay")[..., 1].astype(
        float
    )
    assert np.abs(green - ndimage.gaussian_filter(green, 3))[12:-12, 12:-12].max() < 1.5


def test_svg_outlines_enclose_the_solid_in_millimetres():
    volume = preset_volume("young-stripes")
    tcaart.render_to(volume, "a.svg", {"form.size": 200, "title": "<b>&\x01"})
    root = ElementTree.parse("a.svg").getroot()
    assert (root.get("width"), root.get("viewBox"), root[0].text) == (
        "200mm",
        "0 0 200 200",
        "<b>&",
    )
    area = 0
    for loop in "".join(path.get("d") for path in root[1]).split("Z")[:-1]:
        x, y = np.array(loop[1:].replace("L", "").split(), float).reshape(-1, 2).T
        area += (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    assert abs(area) / 200**2 == pytest.approx((volume.field > 0).mean(), abs=0.02)


@pytest.mark.parametrize(
    ("suffix", "mode"), [*itertools.product([".gif", ".webp"], ["RGB", "RGBA"])]
)
def test_a_film_holds_its_frames(suffix, mode):
    ramp = np.linspace(0, 200, 33)[:, None] * np.ones(21)
    frames = [np.dstack([ramp, 0 * ramp + 50 * n, ramp, 255 * (ramp >= 40 * n)]) for n in range(4)]
    with Path(f"a{suffix}").open("wb") as file:
        video.WRITERS[suffix](
            (Image.fromarray(f.astype("u1")).convert(mode) for f in frames), 0.1, file
        )
    for ours, read in zip(frames, frames_of(f"a{suffix}"), strict=True):
        shown = (ours[..., 3] > 0) | (mode == "RGB")
        assert np.array_equal(read[..., 3] > 0, shown)
        assert np.abs(read - ours)[shown][:, :3].mean() < 4


def test_a_turntable_loops_without_a_seam(run):
    run(f"render {SMALL} -o a.webp --animate turntable --set picture.frames=24")
    frames = frames_of("a.webp")
    jumps = [np.abs(a - b).mean() for a, b in zip(frames, frames[1:] + frames[:1], strict=True)]
    assert len(frames) == 24 and 0.7 < jumps[-1] / np.mean(jumps[:-1]) < 1.3


def test_growth_and_slices(run, refused):
    run(f"render {SMALL} -o a.gif --animate growth")
    assert len(frames_of("a.gif")) == 10
    run(f"render {SMALL} -o a.mp4 --animate slices --set picture.frames=30 --set picture.seconds=1")
    assert imageio_ffmpeg.count_frames_and_secs("a.mp4")[0] == 30
    run(f"render {SMALL} -o strip.png --animate growth")
    width, height = Image.open("strip.png").size
    assert width > 2.5 * height and json.loads(run("measure strip.png --json").out)["steps"] == 10
    assert "--animate" in refused(f"render {SMALL} -o a.gif")
    assert "Did you mean turntable?" in refused(f"render {SMALL} -o a.gif --animate turn-table")
