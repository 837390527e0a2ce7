import numpy as np
import pytest
from PIL import Image

import tcaart


def heights(volume, changes=None):
    tcaart.export(volume, "a.png", changes)
    with Image.open("a.png") as image:
        assert image.mode == "I;16"
        return np.asarray(image) / 65535


def test_it_has_16_bits_lies_as_the_picture_does_and_tiles():
    volume = tcaart.load_volume("young-stripes", {"grid.shape": [64, 48], "picture.size": 320})
    found, ink = heights(volume), np.asarray(tcaart.render(volume).convert("L")) < 175
    assert len(np.unique(found)) > 20_000 and np.ptp(found) > 0.99
    assert ((found > 0.5) == ink).mean() > 0.93
    for lines in (found, found.T):
        assert np.abs(lines[0] - lines[-1]).max() <= np.abs(np.diff(lines, axis=0)).max()
    assert np.allclose(heights(volume, {"form.part": "dead"}), 1 - found, atol=0.02)


def test_a_flat_skin_is_raised_or_sunk():
    skin = {"shape": "rectangle", "size": [30, 20], "wavelength": 5}
    volume = tcaart.load_volume("emboss", {"skin": skin, "run.steps": 20, "picture.size": 90})
    raised = heights(volume)
    assert raised.shape == (60, 90)
    assert np.allclose(heights(volume, {"form.finish": "engrave"}), 1 - raised, atol=1e-4)


@pytest.mark.parametrize(
    ("source", "piece"), [("labyrinth", "box"), ("lace", "curved skin"), ("turing-ring", "ring")]
)
def test_other_pieces_are_refused_by_name(run, source, piece):
    assert f"this is a {piece}" in run(f"export {source} -o a.png", status=2).err
