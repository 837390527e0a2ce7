"""Shoji, Yamada, Ueyama and Ohta, Phys. Rev. E 75, 046212 (2007)."""

import pytest
from plain import SOONER, preset_volume, variations

import tcaart
from tcaart.measures import structure_names
from tcaart.measures.pattern import Pattern

DOUBLE_GYROID = {
    **{
        (a, s * b, t * c): 0.00952
        for a, b, c in [(2, 1, 1), (1, 2, 1), (1, 1, 2)]
        for s in (1, -1)
        for t in (1, -1)
    },
    **{hkl: 0.0017 for s in (2, -2) for hkl in [(2, s, 0), (2, 0, s), (0, 2, s)]},
}
TABLES = {
    "double-gyroid": DOUBLE_GYROID,
    "fddd": {
        **dict.fromkeys([(2, 1, 1), (1, 2, 1), (2, 1, -1), (1, 2, -1)], 0.026959),
        **dict.fromkeys([(1, -1, 2), (1, -1, -2)], 0.007059),
        **dict.fromkeys([(0, 3, 1), (3, 0, 1), (3, 0, -1), (0, 3, -1)], 0.000176),
        (2, -2, 0): 0.003251, (0, 0, 4): 0.000075,
    },
    "perforated-lamellar": {
        (2, -1, -1): 0.089158, (2, 1, -1): 0.007418, (2, -1, 1): 0.007369, (2, 1, 1): 0.006495,
        (0, 2, 2): 0.005162, (0, 2, 0): 0.002782, (0, 0, 2): 0.002761,
    },
    "bcc": {
        **{hkl: 0.013569 for s in (2, -2) for hkl in [(2, s, 0), (2, 0, s), (0, 2, s)]},
        **dict.fromkeys([(4, 0, 0), (0, 4, 0), (0, 0, 4)], 0.000212),
    },
    "fcc": {
        **{(1, s, t): 0.01128 for s in (1, -1) for t in (1, -1)},
        **dict.fromkeys([(2, 0, 0), (0, 2, 0), (0, 0, 2)], 0.0037),
    },
}  # fmt: skip

# For one unit cell: strong peaks, components and Euler number.
STRUCTURES = {
    "lamellar": (1, 1, 0),
    "hexagonal": (3, 3, 0),
    "perforated-lamellar": (1, 1, -8),
    "double-gyroid": (12, 2, -8),
    "fddd": (4, 1, -12),
    "single-gyroid": (6, 1, -4),
    "single-diamond": (4, 1, -8),
    "bcc": (6, 2, 2),
    "fcc": (4, 4, 4),
}
CELLS = {"fhn-bcc": 8, "fhn-bcc-from-noise": 8, "barrio-bcc": 1 if SOONER else 27}
NAMED = {
    preset["name"]: structure
    for preset in tcaart.presets()
    for structure in STRUCTURES
    if preset["name"].removesuffix("-from-noise").endswith(f"-{structure}")
}


@pytest.mark.parametrize("structure", TABLES)
def test_tables_one_to_five(structure):
    peaks = tcaart.measure(preset_volume(f"fhn-{structure}"))["bragg"]
    ours = {tuple(peak["hkl"]): peak["intensity"] for peak in peaks}
    assert {hkl: ours[hkl] for hkl in TABLES[structure]} == pytest.approx(
        TABLES[structure], rel=0.05
    )


@pytest.mark.parametrize("name", NAMED)
def test_a_preset_is_the_structure_that_it_is_named_for(name):
    strong, components, euler = STRUCTURES[NAMED[name]]
    measures, cells = tcaart.measure(preset_volume(name)), CELLS.get(name, 1)
    found = [measures[key] for key in ("strong_peaks", "components", "euler")]
    assert found == [strong, cells * components, cells * euler]
    names = {
        change: structure_names.name(Pattern(field))[0]
        for change, field in variations(preset_volume(name).field)
    }
    assert names == dict.fromkeys(names, NAMED[name])


def test_what_sweeps_found():
    names = ("brusselator-perforated-from-noise", "barrio-cylinders", "lengyel-epstein-flat-slab")
    perforated, cylinders, slab = (tcaart.measure(preset_volume(name)) for name in names)
    assert (perforated["structure"], cylinders["structure"]) == ("perforated-lamellar", "hexagonal")
    assert slab["three_dimensionality"] < 0.001


def test_barrios_planes_and_droplets():
    planes, droplets = (
        tcaart.measure(preset_volume(f"barrio-{n}")) for n in ("planes", "droplets")
    )
    assert (planes["components"], planes["euler"]) == (7, 0)
    expected = 28 * preset_volume("barrio-droplets").field.size / 50**3
    assert droplets["components"] == droplets["euler"] == pytest.approx(expected, rel=1 / 7)
