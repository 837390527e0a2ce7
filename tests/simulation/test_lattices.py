import json

import numpy as np
import pytest

import tcaart
from tcaart.spaces.lattices import lattice_of


def grown(model, changes=None):
    return tcaart.load_volume({"model": model, "grid": {"shape": [64, 64]}}, changes)


@pytest.mark.parametrize(("du", "cell"), [(1, 1.5), (0.16, 0.61), (2e-5, 0.0068)])
def test_gray_scott_grows_coral_at_any_published_rates(du, cell):
    volume = grown(
        {"name": "gray-scott", "Du": du, "Dv": du / 2, "F": 0.055, "K": 0.062}, {"run.time": 4000}
    )
    assert volume.derived["cell"] == pytest.approx(cell, rel=0.03) and volume.derived[
        "seed_size"
    ] in (15, 16)
    assert (volume.arrays["v"] > 0.2).mean() == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("factor", [1e-4, 1e4])
@pytest.mark.parametrize(
    "model",
    [
        {"name": "fitzhugh-nagumo", "Du": 5e-5, "Dv": 5e-3},
        {"name": "brusselator", "Du": 2e-4, "Dv": 1.6e-3},
        {"name": "fhn-reduced", "Du": 5e-5, "Dv": 5e-3},
        {"name": "barrio", "delta": 2},
        {
            "name": "custom",
            "f": "a - u + u^2*v",
            "g": "b - u^2*v",
            "a": 0.1,
            "b": 0.9,
            "Du": 1,
            "Dv": 20,
        },
    ],
    ids=lambda model: model["name"],
)
def test_every_model_takes_its_cell_from_its_diffusion(model, factor):
    scaled = {key: factor * model[key] for key in ("Du", "Dv", "delta") if key in model}
    assert tcaart.measure(grown(model | scaled))["wavelength"] == pytest.approx(12, rel=0.25)
    assert "cell" not in grown(model, {"run.steps": 0}).derived


@pytest.mark.parametrize(
    "changes",
    [{"Du": 1e-4, "Dv": 5e-5}, {"Du": 1e-3, "Dv": 5e-4}, {"Du": 1, "grid.length": 64 * 0.034}],
)
def test_a_cell_that_works_or_is_given_stays(changes):
    volume = grown({"name": "gray-scott"}, changes | {"run.steps": 0})
    assert volume.derived["length"] == pytest.approx(64 * 0.034) and "cell" not in volume.derived


def test_a_run_keeps_its_derived_cell_and_reports_it(run):
    line = "gray-scott-coral --grid 40x40 --set Du=1 --set Dv=0.5"
    assert "a cell is 1.6 wide" in run(f"grow {line} --steps 8 -o a.npz").out
    assert json.loads(run("grow a.npz --steps 16 -o b.npz --json").out)["seed_size"] == 15
    run(f"grow {line} --steps 16 -o c.npz")
    assert np.array_equal(tcaart.load_volume("b.npz").field, tcaart.load_volume("c.npz").field)
    simulation = tcaart.Simulation("a.npz")
    simulation.set({"Du": 2e-4, "Dv": 1e-4})
    simulation.step()
    assert simulation.snapshot().derived["cell"] == 1.6


@pytest.mark.parametrize(
    "model",
    [
        {"f": "u - u^3 - v", "g": "0.05 * (u - v / 2)", "Du": 1, "Dv": 1e-4},
        {"f": "u - u^3 - v", "g": "0.05 * (u - v / 2)", "Du": 0.1, "Dv": 0.01},
        {"f": "u * (1 - u) * (u - (v + 0.02) / 0.75) / 0.05", "g": "u - v", "Du": 1, "Dv": 0},
    ],
)
def test_waves_keep_their_coarse_cell(model):
    assert lattice_of(tcaart.load({"model": {"name": "custom"} | model})).dx == 1
