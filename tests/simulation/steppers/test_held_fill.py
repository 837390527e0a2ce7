import numpy as np
import pytest
from scipy import ndimage

import tcaart


def grown(model, grid, **run):
    return tcaart.grow(tcaart.load({"model": {"name": "young", **model}, "grid": grid, "run": run}))


@pytest.mark.parametrize("fill", [0.15, 0.5, 0.85])
@pytest.mark.parametrize(("ri", "ro"), [(2, 4), (3.75, 5), (4.25, 5)])
def test_any_radii_keep_the_fill(fill, ri, ro):
    volume = grown({"ri": ri, "ro": ro, "fill": fill}, {"shape": 32}, steps=12)
    assert (volume.field > 0).mean() == pytest.approx(fill, abs=1e-4)
    assert np.array_equal(volume.field > 0, volume.arrays["state"])
    assert ro < tcaart.measure(volume)["wavelength"] < 2 * ro


@pytest.mark.parametrize("boundary", ["periodic", "zero-flux"])
def test_a_step_keeps_the_cells_whose_small_ball_leads_most(boundary):
    model, grid = {"ri": 3, "ro": 5, "fill": 0.3}, {"shape": [40, 36], "boundary": boundary}
    before, after = (grown(model, grid, steps=steps).arrays["state"] for steps in (3, 4))
    mode = "wrap" if boundary == "periodic" else "constant"

    def mean(radius):
        ball = 1.0 * (np.hypot(*np.mgrid[-5:6, -5:6]) <= radius)
        live, cells = (ndimage.convolve(1.0 * v, ball, mode=mode) for v in (before, before | True))
        return live / cells

    lead = mean(3) - mean(5)
    assert after.sum() == round(0.3 * after.size)
    assert lead[after].min() >= lead[~after].max() - 1e-5


def test_it_lives_in_a_thin_shell():
    grid = {"shape": 40, "domain": "ball", "wall": 3}
    volume = grown({"ri": 4, "ro": 5, "fill": 0.4}, grid)
    assert tcaart.measure(volume)["fill"] == pytest.approx(0.4, abs=0.01)


def test_it_lives_under_every_pair_of_radii():
    radii = {
        name: {"gradient": "x", "range": ends} for name, ends in [("ri", [2, 8]), ("ro", [3, 9])]
    }
    cells = grown(radii | {"fill": 0.35}, {"shape": [200, 100]}).arrays["state"]
    assert cells.reshape(4, -1).mean(axis=1) == pytest.approx([0.35] * 4, abs=0.03)


def test_a_map_of_it_is_met_locally():
    fill = {"gradient": "x", "range": [0.1, 0.9]}
    grid = {"shape": [200, 160], "boundary": "zero-flux"}
    cells = grown({"ri": 2.5, "ro": 4, "fill": fill}, grid, steps=20).arrays["state"]
    wanted = np.linspace(0.1, 0.9, 200).reshape(8, -1).mean(axis=1)
    assert cells.reshape(8, -1).mean(axis=1) == pytest.approx(wanted, abs=0.03)


def test_it_keeps_symmetry_and_pins_and_continues_exactly():
    grid = {"shape": [60, 60], "symmetry": "mirror-x", "pins": [{"text": "O", "size": 0.5}]}
    model = {"ri": 2.5, "ro": 4, "fill": 0.3}
    whole = grown(model, grid, steps=8)
    cells = whole.arrays["state"]
    assert (cells == cells[::-1]).mean() > 0.97
    grown(model, grid, steps=3).save("early.npz")
    assert np.array_equal(tcaart.load_volume("early.npz", {"run.steps": 8}).field, whole.field)


def test_stability_knows_it():
    model = {"name": "young", "ri": 5, "ro": 10, "fill": 0.5}
    recipe = tcaart.load({"model": model, "grid": {"shape": [160, 160]}})
    grown = tcaart.measure(tcaart.grow(recipe))["wavelength"]
    assert tcaart.stability(recipe)["wavelength"] == pytest.approx(grown, rel=0.08)


def test_under_the_rule_of_overhang_every_cell_rests_on_one_below():
    cells = grown({"ri": 3, "ro": 4, "fill": 0.3, "overhang": 45}, {"shape": 32}).arrays["state"]
    held = ndimage.maximum_filter(cells, (3, 3, 1), mode="constant")
    assert not (cells[..., 1:] & ~held[..., :-1]).any()
    assert cells.mean() == pytest.approx(0.3, abs=0.005)


def test_a_dead_pattern_offers_it_and_it_works(run):
    line = "make labyrinth --grid 32 --set ri=3 --set ro=6 --set picture.size=32"
    assert "fill = 0.5" in run(line, 1).err
    run(f"{line} --set fill=0.5")
