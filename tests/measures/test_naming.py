import numpy as np
import pytest
from plain import ball_field, preset_volume, variations, volume_of
from scipy import ndimage

import tcaart
from tcaart.measures import structure_names
from tcaart.measures.pattern import Pattern
from tcaart.numerics import periodic_structures, topology


def names_of(field):
    return {
        change: structure_names.name(Pattern(varied))[0] for change, varied in variations(field)
    }


@pytest.mark.parametrize("structure", structure_names.CRYSTALS)
def test_a_seeded_shape_is_named_as_a_field_and_as_cells(structure):
    shape = periodic_structures.sampled(structure, (32, 32, 32), (1, 1, 1))
    assert set(names_of(shape).values()) == {structure}
    assert structure_names.name(Pattern((shape > 0.35).astype(float)))[0] == structure


@pytest.mark.parametrize(
    "name", ["labyrinth", "labyrinth-giant", "labyrinth-small", "barrio-labyrinth"]
)
def test_a_labyrinth_is_a_network(name):
    assert structure_names.name(Pattern(preset_volume(name).field))[0] == "network"


def test_noise_and_small_labyrinths_never_get_a_crystals_name():
    for seed in range(40):
        noise = np.random.default_rng(seed).standard_normal((24, 24, 24))
        small = tcaart.load_volume("labyrinth-fine", {"grid.shape": 25, "run.seed": seed}).field
        for field in (noise, ndimage.gaussian_filter(noise, 1 + seed % 3, mode="wrap"), small):
            assert structure_names.name(Pattern(field))[0] not in structure_names.CRYSTALS


def test_patterns_with_no_lattice():
    rng = np.random.default_rng(3)
    spots = ndimage.gaussian_filter(rng.standard_normal((64, 64)), 2, mode="wrap") - 0.15
    layers = ndimage.gaussian_filter(rng.standard_normal(200), 2, mode="wrap")
    fields = {
        "droplets": preset_volume("droplets").field,
        "tubes": np.repeat(spots[..., None], 40, axis=2),
        "sheets": np.broadcast_to(layers, (60, 60, 200)),
        "uniform": np.zeros((4, 4, 4)),
    }
    assert {name: structure_names.name(Pattern(field))[0] for name, field in fields.items()} == {
        n: n for n in fields
    }


def test_a_slanted_rod_wraps_along_itself():
    x, y, z = np.indices((12, 12, 12))
    winding = topology.winding(((x - y) % 12 < 3) & (z < 2))
    assert (winding.pieces, winding.directions) == (1, [[1, 1, 0]])


@pytest.mark.parametrize("cells", [False, True])
def test_area_and_curvatures_of_a_ball(cells):
    field = ball_field(48, 15.2)
    measures = tcaart.measure(volume_of(field > 0 if cells else field))
    found = [measures[key] for key in ("area", "mean_curvature", "gaussian_curvature")]
    assert found == pytest.approx(
        [4 * np.pi * 15.2**2, 1 / 15.2, 1 / 15.2**2], rel=0.04 if cells else 0.01
    )


def test_a_slabs_third_dimension_and_the_structure_factor(run):
    x, _, z = 2 * np.pi * np.indices((32, 32, 8)) / 8
    flat, mixed = (tcaart.measure(volume_of(np.cos(x) + a * np.cos(z))) for a in (0, 0.5))
    assert (flat["three_dimensionality"], mixed["three_dimensionality"]) == (0, 0.2)
    factor = flat["structure_factor"]
    assert factor["k"][np.argmax(factor["s"])] == pytest.approx(np.pi / 4, abs=1e-4)
    assert "Slab" in run("measure field.npy -o sheet.png").out
