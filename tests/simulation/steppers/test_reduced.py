import numpy as np
import pytest

import tcaart
from tcaart.measures.grids import lyapunov
from tcaart.runtime.errors import PatternError, TcaartWarning
from tcaart.simulation.volume import Volume

FHN, MELT, BRUSSELATOR = PRESETS = (
    "fhn-reduced-double-gyroid",
    "block-copolymer-double-gyroid",
    "brusselator-reduced-single-gyroid",
)
NOISE = {"start.kind": "random", "grid.shape": [24, 20]}


@pytest.mark.parametrize("boundary", ["periodic", "zero-flux"])
@pytest.mark.parametrize("amplitude", [0.05, 3])
@pytest.mark.parametrize("name", PRESETS)
def test_the_functional_never_rises(name, amplitude, boundary):
    run = tcaart.Simulation(name, NOISE | {"start.amplitude": amplitude, "grid.boundary": boundary})
    energies = []
    for step in (*range(40), *np.linspace(40, run.total // 3, 40, dtype=int)):
        run.step(step - run.steps)
        energies.append(lyapunov(run.snapshot())["lyapunov_excess"])
    assert np.diff(energies).max() < 1e-8
    assert energies[-1] < -5e-4


@pytest.mark.parametrize("name", PRESETS)
def test_a_noisy_run_continues_exactly_on_any_threads(name):
    changes = {"grid.shape": [56, 52, 48], "run.noise": 0.01, "run.steps": 6}
    recipe = tcaart.load(name, changes)
    whole = tcaart.grow(recipe, threads=1)
    tcaart.grow(tcaart.load(name, changes | {"run.steps": 2}), threads=2).save("part.npz")
    continued = tcaart.grow(recipe, resume=Volume.open("part.npz"), threads=3)
    assert set(whole.arrays) == {"solver_u", *("u" if name == MELT else "uv")}
    for key, array in whole.arrays.items():
        assert array.tobytes() == continued.arrays[key].tobytes()


@pytest.mark.parametrize("start", ["random", "cube", "plane", "structure"])
def test_the_melt_keeps_its_mean(start):
    changes = NOISE | {"start.kind": start, "beta": 0.12, "run.noise": 0.01, "run.steps": 200}
    assert tcaart.load_volume(MELT, changes).array("u").mean() == pytest.approx(0.12, abs=1e-6)


@pytest.mark.parametrize("name", PRESETS)
def test_a_small_wave_grows_as_stability_says(name):
    changes = {"grid.shape": [32], "grid.length": 0.088 if name == BRUSSELATOR else 0.07}
    recipe = tcaart.load(name, changes)
    np.save("u.npy", recipe.model.steady_states()[0][0] + 1e-3 * np.cos(np.arange(32) * np.pi / 16))
    changes |= {"start.kind": "file", "start.file": "u.npy", "run.steps": 50}
    volume = tcaart.load_volume(name, changes)
    rate = np.log(volume.array("u").std() * 2**0.5 / 1e-3) / volume.derived["time"]
    report = tcaart.stability(recipe)
    assert report["turing"] and report["modes"][0]["hkl"] == [1]
    assert rate == pytest.approx(report["modes"][0]["growth"], rel=0.005)


def test_the_reduced_and_the_full_model_settle_alike():
    changes = {"grid.shape": [32], "grid.length": 0.0723, "start.kind": "cube", "beta": 0.02}
    changes |= {"start.amplitude": 0, "run.until": "stable", "run.laplacian": "exact"}
    reduced, full = (tcaart.load_volume(name, changes) for name in (FHN, "fhn-lamellar"))
    assert reduced.stopped == "stable"
    for species in "uv":
        assert reduced.array(species) == pytest.approx(full.array(species), abs=1e-3)
    assert lyapunov(reduced) == pytest.approx(lyapunov(full), rel=1e-4)
    assert lyapunov(reduced)["lyapunov_excess"] == pytest.approx(-1912e-6, rel=0.002)

    # Equation 8 as it is written, with no expansion about the steady state.
    u, k2 = full.array("u").astype(float), (2 * np.pi * np.fft.fftfreq(32, 0.0723 / 32)) ** 2
    power = np.abs(np.fft.fft(u - 0.02) / 32) ** 2
    direct = np.mean(u**4 / 4 - u**2 / 2) + power @ (5e-5 * k2 + 5200 / (k2 + 2600)) / 2
    assert lyapunov(full)["lyapunov"] == pytest.approx(direct, rel=1e-6)


@pytest.mark.parametrize("a", [1.8, 2.7, 4])
def test_the_brusselator_is_followed_near_its_threshold(a):
    length = 2 * np.pi * (2e-4 * 1.6e-3) ** 0.25 / a**0.5
    changes = {"A": a, "B": 1.005 * (1 + a / 8**0.5) ** 2, "grid.shape": [16]}
    changes |= {"grid.length": length, "start.kind": "cube", "run.laplacian": "exact"}
    names = (BRUSSELATOR, "brusselator-lamellar")
    reduced, full = (tcaart.load_volume(name, changes | {"run.time": 800}) for name in names)
    assert reduced.array("u").std() == pytest.approx(full.array("u").std(), rel=0.01)
    rates = [tcaart.stability(volume.recipe)["modes"][0]["growth"] for volume in (reduced, full)]
    assert rates[0] == pytest.approx(rates[1], rel=0.005)
    assert lyapunov(full) == {}


def test_the_melt_stops_when_stable():
    changes = {"grid.shape": [32], "start.kind": "random", "run.until": "stable", "run.time": 1}
    assert tcaart.load_volume(MELT, changes | {"grid.length": 0.066}).stopped == "stable"


@pytest.mark.parametrize("name", PRESETS)
def test_too_long_a_step_is_reported(name):
    with pytest.raises(PatternError, match="blew up"):
        tcaart.load_volume(name, NOISE | {"run.dt": 500, "run.steps": 100})


def test_a_stable_state_ends_flat():
    with pytest.warns(TcaartWarning, match="no Turing instability"):
        volume = tcaart.grow(tcaart.load(FHN, NOISE | {"beta": 0.2}))
    assert "ended flat" in str(volume.failure())


def test_what_cannot_run_is_refused(refused):
    assert "spectral" in refused(f"measure {FHN} --set run.solver=euler")
    assert "Dv above Du" in refused(f"measure {BRUSSELATOR} --set Dv=1e-4")
