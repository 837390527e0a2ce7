import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain import ball_field, volume_of
from skimage.measure import euler_number

import tcaart
from tcaart.numerics import topology
from tcaart.numerics.spectrum import Spectrum

cells = st.builds(
    lambda seed, shape, fill: np.random.default_rng(seed).random(shape) < fill,
    st.integers(0, 999),
    st.lists(st.integers(1, 7), min_size=2, max_size=3),
    st.floats(0.1, 0.9),
)


def flood_count(solid):
    left, count = set(map(tuple, np.argwhere(solid))), 0
    while left:
        count, front = count + 1, [left.pop()]
        while front:
            cell = front.pop()
            for step, sign in itertools.product(np.eye(solid.ndim, dtype=int), (1, -1)):
                if (other := tuple((cell + sign * step) % solid.shape)) in left:
                    left.remove(other)
                    front.append(other)
    return count


@given(cells)
def test_components_equal_a_flood_fill_on_the_torus(solid):
    assert topology.winding(solid).pieces == flood_count(solid)


@given(cells)
def test_euler_equals_scikit_images_wherever_the_torus_is_cut(solid):
    solid = np.pad(solid, 1)
    moved = np.roll(solid, 3, range(solid.ndim))
    assert topology.euler(moved) == euler_number(solid, connectivity=1)


def test_known_shapes():
    x, y, _ = np.indices((12, 12, 12))
    ball, rod, slab = ball_field(12, 4) > 0, (x < 3) & (y < 3), x < 3
    jack = rod | rod.transpose(0, 2, 1) | rod.transpose(2, 0, 1)
    assert [topology.euler(s) for s in (ball, rod, slab, jack, ~ball)] == [1, 0, 0, -2, 1]


@pytest.mark.parametrize("hkl", [(4, 0, 0), (0, 0, 3), (2, 1, 3)])
def test_wavelength_of_a_plane_wave(hkl):
    shape = (48, 36, 60)
    frequency = np.divide(hkl, shape)
    wave = np.cos(2 * np.pi * np.tensordot(frequency, np.indices(shape), 1) + 0.1)
    assert Spectrum.of(wave > 0).wavelength() == pytest.approx(
        1 / np.linalg.norm(frequency), rel=0.01
    )


def test_a_dead_pattern_can_be_measured():
    measures = tcaart.measure(volume_of(np.zeros((5, 5, 5))))
    assert [measures[k] for k in ("fill", "components", "euler", "wavelength")] == [0, 0, 0, None]
