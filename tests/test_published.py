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


def steady(name, changes):
    (state,) = tcaart.pattern_stability(name, overrides=changes)["states"]
    return state["structure"], state["stability"], state["eigenvalues"][0][0]


def test_gray_scotts_fcc_is_unstable_as_printed_and_stable_in_a_smaller_box():
    printed = {"F": 0.022, "grid.length": 0.896, "grid.shape": 32}
    found = steady("gray-scott-fcc", printed | {"start.fill": 0.15, "run.time": 300})
    assert found == ("fcc", "unstable", pytest.approx(0.0058, rel=0.05))
    assert steady("gray-scott-fcc", {"F": 0.034, "grid.length": 0.675})[:2] == ("fcc", "stable")


def test_gray_scotts_double_gyroid_is_stable_only_in_a_shorter_box_than_table_nines():
    found = [
        steady("gray-scott-double-gyroid", {"grid.length": length, "run.solver": "euler"})[:2]
        for length in (1.02, 1.088)
    ]
    assert found == [("double-gyroid", "stable"), ("double-gyroid", "unstable")]


def test_figure_fourteens_cube_fills_the_box_with_no_crystal():
    printed = {"run.solver": "euler", "run.dt": 0.2, "run.noise": 1e-3}
    measures = tcaart.measure(tcaart.load_volume("gray-scott-cube", printed))
    assert measures["wraps"] >= 2
    assert measures["structure"] not in structure_names.CRYSTALS


@pytest.mark.parametrize(
    ("length", "side", "seed", "expected"),
    [
        (0.128, 16, 1, {"structure": "lamellar"}),
        (0.23, 24, 1, {"structure": "hexagonal", "components": 4}),
        (0.164, 20, 2, {"strong_peaks": 1, "components": 2, "wraps": 2, "euler": -4}),
    ],
    ids=["lamellae", "cylinders", "perforated-lamellae"],
)
def test_table_sixs_boxes_grow_their_structures_from_noise(length, side, seed, expected):
    run = {"seed": seed, "noise": 1e-3, "time": 1000}
    changes = {"B": 4, "grid.length": length, "grid.shape": side}
    changes |= {f"run.{key}": value for key, value in run.items()}
    measures = tcaart.measure(tcaart.load_volume("brusselator-perforated-from-noise", changes))
    assert {key: measures[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("brusselator-double-gyroid", {"grid.length": 0.208}),
        ("fhn-fcc", {"beta": 0.09, "grid.length": 0.128}),
    ],
)
def test_a_structure_is_stable_in_its_printed_box(name, changes):
    assert steady(name, changes | {"run.time": 100})[:2] == (NAMED[name], "stable")
