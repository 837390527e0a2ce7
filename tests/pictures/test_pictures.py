import numpy as np
import pytest
from plain import ball_field, volume_of
from scipy import ndimage

import tcaart
from tcaart.numerics import interpolation
from tcaart.pictures import lighting


def pixels(volume, **picture):
    return np.asarray(tcaart.render(volume, {"picture": {"size": 200} | picture})).astype(int)


def test_a_ball_is_round_smooth_edged_and_casts_a_shadow():
    image = pixels(volume_of(ball_field(40, 15)))
    background = image[0, 0]
    ball = image[..., 1] - image[..., 0] > 30
    rows, columns = np.nonzero(ndimage.binary_fill_holes(ball))
    assert np.ptp(rows) == pytest.approx(np.ptp(columns), rel=0.03)
    assert len(rows) == pytest.approx(np.pi * (np.ptp(rows) / 2) ** 2, rel=0.03)
    assert image[rows.max() + 3, 100].sum() < 0.95 * background.sum()
    reds = [image[row, columns[rows == row].min() - 1 :][:3, 0] for row in range(30, 90)]
    assert (
        np.mean([np.any((red > red[-1] + 15) & (red < background[0] - 15)) for red in reds]) > 0.4
    )


def test_paper_shows_teal_from_the_live_side_and_grey_from_the_dead():
    for sign, teal in ((1, False), (-1, True)):
        red, green, _ = pixels(volume_of(sign * ball_field(30, 12)), style="paper")[100, 100]
        assert (green > red + 40) == teal


def test_a_planar_picture_tiles_and_shows_the_cells():
    volume = tcaart.load_volume("young-stripes", {"grid.shape": [100, 50]})
    one = pixels(volume, size=400)
    four = pixels(volume.restyled({"form.tiles": 2}), size=800)
    assert one.shape == (200, 400, 3)
    assert np.abs(four - np.tile(one, (2, 2, 1))).max() <= 1
    assert np.mean((one[::-1][2::4, 2::4, 0].T < 128) == volume.arrays["state"]) > 0.95


def test_the_sweep_equals_light_carried_by_scipy():
    clear = np.pad(np.random.default_rng(0).random((6, 7, 8), np.float32), 4, constant_values=1)
    light, expected = np.ones(clear.shape[1:]), np.empty(clear.shape)
    for x in reversed(range(len(clear))):
        expected[x] = ndimage.shift(light, (-0.25, 0.125), order=1, mode="grid-constant", cval=1)
        light = expected[x] * clear[x]
    swept = lighting._gather(clear, np.array([[0.8, 0.2, -0.1]]), np.ones((1, 1)))[0]
    np.testing.assert_allclose(swept[:, :, 1:-1], expected[:, :, 1:-1], atol=1e-5)


def test_interpolation_equals_scipys_splines():
    grid, p = np.random.default_rng(0).random((8, 9, 7)), (3.3, 4.6, 2.9)

    def at(point, order):
        return ndimage.map_coordinates(grid, np.c_[list(point)], order=order, prefilter=False)[0]

    slopes = [(at(p + step, 3) - at(p - step, 3)) / 2e-5 for step in 1e-5 * np.eye(3)]
    assert interpolation.trilinear(grid, p) == pytest.approx(at(p, 1))
    assert interpolation.spline(grid, p) == pytest.approx([*slopes, at(p, 3)], abs=1e-6)


@pytest.mark.filterwarnings("ignore:picture.light")
def test_a_light_leaves_a_flat_picture_as_it_is():
    look = {"picture.palette": ["red"], "picture.size": 16}
    plain, lit = (tcaart.render(np.eye(8), look | {"picture.light": on}) for on in (None, "inside"))
    assert plain == lit and len(plain.getcolors()) > 1


def test_a_finish_has_no_cells_to_draw_faceted():
    changes = {"skin.height": 20, "skin.wavelength": 8, "run.steps": 20, "picture.size": 48}
    volume = tcaart.load_volume("lace", changes)
    with pytest.warns(tcaart.TcaartWarning, match="no effect"):
        picture = tcaart.render(volume, {"form.smooth": "none"})
    assert picture.tobytes() == tcaart.render(volume).tobytes()
