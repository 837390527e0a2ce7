import pytest
from PIL import Image

from tcaart.formats import video


def test_a_failure_while_frames_are_made_is_not_taken_for_their_end(tmp_path):
    pytest.importorskip("imageio_ffmpeg")

    def frames():
        yield Image.new("RGB", (16, 16))
        raise OSError("the disk is gone")

    with (tmp_path / "a.mp4").open("wb") as file, pytest.raises(OSError, match="disk is gone"):
        video.write_mp4(frames(), 0.1, file)
