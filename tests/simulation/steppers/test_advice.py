"""A run that gave nothing says so, and its advice is tested by following it."""

import warnings

import numpy as np
import pytest

import tcaart
from tcaart.recipe import overrides

pytestmark = pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")


def plane(name, side=32, **model):
    return {"model": {"name": name, **model}, "grid": {"shape": [side, side]}}


GRAY_SCOTT = plane("gray-scott", 48)
RING_OF_STATES = plane(
    "custom",
    48,
    f="(u - v) * (s - u^2 - v^2)",
    g="(u + v) * (s - u^2 - v^2)",
    Du=0.2,
    Dv=0.2,
    s=1 / 16,
)
MARGINAL = plane("custom", f="1 - u * v / 16", g="(v * (u - 1) - 12) / 16", Du=0.25, Dv=0.0625)
OREGONATOR = plane(
    "custom",
    128,  # Among so many cells, one meets the pole at once.
    f="(u * (1 - u) + 1.4 * v * (q - u) / (q + u)) / 0.01",
    g="u - v",
    Du=1,
    Dv=0.6,
    q=0.002,
)
SHELL = {"grid.shape": 48, "grid.domain": "ball", "grid.wall": 4}

CASES = {
    "a thin shell": (
        plane("young", ri=4, ro=5.1),
        SHELL | {"run.steps": 25},
        "died.*Inside the domain",
    ),
    "a cube in a shell": (
        plane("young", ri=3, ro=3.2),
        SHELL | {"start.kind": "cube"},
        "outside the domain",
    ),
    "a seed in a shell": (
        GRAY_SCOTT,
        SHELL | {"F": 0.035, "K": 0.06, "run.time": 500},
        "outside the domain",
    ),
    "faded": (RING_OF_STATES, {"run.time": 1000}, "only faded.*another is unstable"),
    "marginal": (MARGINAL, {"run.time": 2000}, "only faded.*marginal"),
    "a pole": (OREGONATOR, {"grid.length": 25.6, "run.time": 0.2}, "diverge from this start"),
    "a long step": (plane("barrio"), {"run.solver": "spectral", "run.dt": 100}, "too long"),
    "starved": (GRAY_SCOTT, {"F": 0.2}, "No pattern lasts"),
    "no seed": (GRAY_SCOTT, {"start.kind": "random"}, "only from a large enough seed"),
    "a small seed": (GRAY_SCOTT, {"start.size": 1}, "too small"),
    "a small box": (GRAY_SCOTT, {"grid.length": 0.1}, "too small"),
    "stable": (plane("brusselator", B=3), {"run.time": 60}, "No wave grows"),
    "no noise": (plane("brusselator"), {"start.amplitude": 0}, "nothing starts them"),
    "no room": (plane("brusselator"), {"grid.length": 0.03}, "too small for one wavelength"),
}


def advised(message):
    return overrides.parse(str(message).rpartition("Try ")[2].removesuffix(".").split(" with "))


@pytest.mark.parametrize("case", CASES)
def test_nothing_grew_and_the_advice_works(case):
    source, changes, words = CASES[case]
    with pytest.raises(tcaart.PatternError, match=words) as failure:
        tcaart.load_volume(source, changes).require_pattern()
    volume = tcaart.load_volume(source, changes | advised(failure.value))
    volume.require_pattern()
    assert 0.02 < (volume.field > 0).mean() < 0.98 and np.ptp(volume.field) > 0.05


def test_a_faded_run_exits_1_also_from_its_file(refused, run):
    tcaart.load_volume(MARGINAL).save("a.npz")
    assert "marginal" in refused("render a.npz -o a.png", status=1)
    assert "marginal" in run("stability a.npz").out


def test_a_pattern_that_has_yet_to_grow_has_not_faded():
    assert (
        tcaart.load_volume("barrio-spots", {"run.time": 2, "grid.shape": [32, 32]}).fate() is None
    )


def test_radii_that_do_not_balance_are_named():
    source = {
        "model": {
            "name": "young",
            "ri": {"gradient": "z", "range": [7, 3], "steps": 6},
            "ro": {"gradient": "z", "range": [8.82, 3.78], "steps": 6},
        },
        "grid": {"shape": [40, 40, 150], "boundary": "zero-flux"},
    }
    with pytest.warns(tcaart.TcaartWarning, match=r"ri = 4.6 and ro = 5.8 \(solid\)") as said:
        tcaart.load_volume(source)
    with warnings.catch_warnings(action="error"):
        cells = tcaart.load_volume(source, advised(said[0].message)).field > 0
    fills = cells.reshape(40, 40, 6, 25).mean(axis=(0, 1, 3))
    assert fills.min() > 0.1 and fills.max() < 0.7


def test_a_frozen_seed_is_named():
    changes = {"Du": 5e-5, "Dv": 2.5e-5, "F": 0.055, "run.time": 4000}
    with pytest.warns(tcaart.TcaartWarning, match="hardly spread") as said:
        tcaart.load_volume(GRAY_SCOTT, changes)
    assert (
        tcaart.load_volume(GRAY_SCOTT, changes | advised(said[0].message)).field > 0
    ).mean() > 0.4


def test_enough_noise_ends_the_warning_of_a_marginal_state():
    with warnings.catch_warnings(action="error"):
        assert tcaart.load_volume(MARGINAL, {"run.noise": 0.008}).fate() is None
