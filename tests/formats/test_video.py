import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

from tcaart.formats import ffmpeg, video
from tcaart.runtime.errors import InputError

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffprobe"), reason="ffmpeg is not installed")


def film(name, count, seconds):
    frames = (Image.new("RGB", (16, 16), "#00aa00") for _ in range(count))
    with Path(name).open("wb") as file:
        video.WRITERS[Path(name).suffix](frames, seconds / count, file)


def durations(name):
    with Image.open(name) as image:
        return [frame.load() and frame.info["duration"] for frame in ImageSequence.Iterator(image)]


@pytest.mark.parametrize("name", ["a.gif", "a.webp"])
@pytest.mark.parametrize(("count", "seconds"), [(60, 4), (7, 1), (2, 3600)])
def test_rounding_does_not_change_the_length(name, count, seconds):
    film(name, count, seconds)
    assert sum(durations(name)) == 1000 * seconds


@pytest.mark.parametrize(("name", "most"), [("a.gif", 10), ("a.webp", 18)])
def test_frames_too_short_to_play_are_left_out(name, most, run):
    small = "labyrinth --grid 20 --set ri=3 --set ro=3.8 --set form.refine=1 --set picture.size=16"
    timing = "--set picture.frames=400 --set picture.seconds=0.2"
    assert (
        f"at most {most} frames" in run(f"render {small} {timing} --animate slices -o {name}").err
    )
    times = durations(name)
    assert (len(times), sum(times)) == (most, 200) and min(times) > 10


@needs_ffmpeg
@pytest.mark.parametrize("count", [1, 100])
def test_an_mp4_is_tagged_and_coded_as_bt709(count):
    film("a.mp4", count, 2)
    probe = ["ffprobe", "-v", "error", "-show_streams", "-of", "json", "a.mp4"]
    (stream,) = json.loads(subprocess.check_output(probe))["streams"]
    assert {stream[f"color_{key}"] for key in ("space", "transfer", "primaries")} == {"bt709"}
    assert float(stream["duration"]) == pytest.approx(2, abs=0.01)
    decode = "ffmpeg -v error -i a.mp4 -frames:v 1 -vf scale=in_color_matrix=bt709 -pix_fmt rgb24"
    pixels = subprocess.check_output([*decode.split(), "-f", "rawvideo", "-"])
    assert np.abs(np.frombuffer(pixels, "u1").reshape(-1, 3) - [0, 0xAA, 0]).max() <= 3


@needs_ffmpeg
def test_an_installed_ffmpeg_comes_before_the_extras(monkeypatch):
    monkeypatch.delenv("IMAGEIO_FFMPEG_EXE", raising=False)
    assert ffmpeg.find() == shutil.which("ffmpeg")
    monkeypatch.setenv("PATH", "")
    assert "imageio_ffmpeg" in ffmpeg.find()
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(InputError, match="needs an ffmpeg"):
        video.check(".mp4")
