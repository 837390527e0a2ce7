"""Measures describe the inside of a domain, and not its wall or the empty grid round it."""

import dataclasses

import numpy as np
import pytest

import tcaart
from tcaart.numerics.spectrum import Spectrum


def measured(pattern, shape=(32, 32, 32), domain="ball"):
    """The measures of a known field, as if it had grown there."""
    model, grid = {"name": "young", "ri": 2, "ro": 2.6}, {"shape": shape, "domain": domain}
    volume = tcaart.grow(tcaart.load({"model": model, "grid": grid, "run": {"steps": 0}}))
    places = np.indices(shape) - (np.reshape(shape, (3, 1, 1, 1)) - 1) / 2
    field = volume.space.shaped(pattern(*places).astype(np.float32))
    return tcaart.measure(dataclasses.replace(volume, field=field))


def test_layers_in_a_ball():
    found = measured(lambda x, y, z: np.cos(2 * np.pi * x / 8))
    counts = [found[name] for name in ("components", "dead_components", "euler", "wraps")]
    assert (found["structure"], counts, found["dead_wraps"]) == ("sheets", [5, 4, 5, 2], 2)
    assert found["fill"] == pytest.approx(0.5, abs=0.02)
    assert found["wavelength"] == pytest.approx(8, rel=0.03)
    discs = sum(2 * np.pi * (15**2 - x**2) for x in (2, 6, 10, 14))
    assert found["area"] == pytest.approx(discs, rel=0.06)
    assert abs(found["mean_curvature"]) < 0.005 and abs(found["gaussian_curvature"]) < 0.001
    factor = found["structure_factor"]
    assert factor["k"][np.argmax(factor["s"])] == pytest.approx(2 * np.pi / 8, rel=0.07)


def test_a_flat_pattern_in_a_torus_does_not_change_through_it():
    found = measured(lambda x, y, z: np.cos(x / 1.5) + np.cos(y / 1.5), (40, 40, 14), "torus")
    assert found["three_dimensionality"] < 0.1


def test_a_drifting_fill_is_not_the_wavelength():
    x, z = np.indices((48, 120))
    cells = np.cos(2 * np.pi * x / 8) + (z - 60) / 20 > 0
    assert Spectrum.of(cells, periodic=False).wavelength() > 100
    assert Spectrum.of(cells, periodic=False).wavelength(True) == pytest.approx(8, rel=0.03)
    assert Spectrum.of(z < 60).wavelength(True) == 120


def test_a_map_of_radii_has_a_wavelength_between_those_of_its_ends():
    model = {
        "name": "young",
        "ri": {"gradient": "y", "range": [7, 3], "steps": 6},
        "ro": {"gradient": "y", "range": [9.9, 4.2], "steps": 6},
        "threshold": "60 * (y - 0.5)",
    }
    grid = {"shape": [64, 150], "boundary": "zero-flux"}
    assert (
        6
        < tcaart.measure(tcaart.grow(tcaart.load({"model": model, "grid": grid})))["wavelength"]
        < 20
    )
