"""Steady patterns, against theory, against runs, and against a dense Jacobian."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tcaart
from tcaart.simulation.steady import newton, spectra, states
from tcaart.simulation.steady.rates import rates_of
from tcaart.simulation.steady.systems import System
from tcaart.spaces.lattices import lattice_of

SWIFT_HOHENBERG = "(epsilon - 1) * u - 2 * laplacian(u) - bilaplacian(u) - u^3"
UNIFORM = {"start.kind": "random", "start.amplitude": 0, "run.time": 1}


def stripes(epsilon, waves=1, k=1.0, rows=(), equation=SWIFT_HOHENBERG, time=20):
    cells = 8 * waves
    phase = f"2 * pi * {waves} * x * {(cells - 1) / cells}"
    return {
        "model": {"name": "custom", "epsilon": epsilon, "equations": {"u": equation}},
        "grid": {"shape": [cells, *rows], "length": 2 * np.pi * waves / k},
        "start": {"values": {"u": f"{abs(4 * epsilon / 3) ** 0.5} * cos({phase})"}},
        "run": {"time": time, "laplacian": "exact", "solver": "spectral"},
    }


def judged(source, changes=None, **more):
    return tcaart.pattern_stability(source, None, changes, **more)["states"][0]


def rates_in(volume):
    recipe = volume.recipe
    return rates_of(recipe.model, volume.space, lattice_of(recipe, volume.derived))


def equations(**rates):
    return {"model": {"name": "custom", "equations": rates}, "grid": {"shape": [9, 8, 7]}}


CURRENT = equations(
    u="dx(v * dx(u)) + laplacian(u + 0.3 * v^2) - 0.2 * dy(u) + x - u", v="laplacian(v) + 1 - v"
)
EULER = {"run.solver": "euler", "run.dt": 0.002}


@pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")
@pytest.mark.parametrize(
    ("source", "changes"),
    [
        ("fhn-bcc", EULER | {"grid.shape": 10, "run.dt": 1e-3}),
        ("fhn-bcc", EULER | {"grid.shape": [9, 8, 7], "grid.walls": {"u": {"x0": 0.3, "z": "y"}}}),
        ("brusselator-bcc", EULER | {"grid.shape": 12, "grid.domain": "ball", "B": "4 + x"}),
        ("barrio-spots", EULER | {"grid.shape": [20, 20], "grid.pins": {"text": "I"}}),
        (CURRENT, EULER | {"grid.boundary": "zero-flux"}),
        (CURRENT, EULER | {"grid.domain": "ball", "grid.walls": {"u": 1.5}}),
        (equations(u="ball(u, 2) - u^2"), EULER),
        ("swift-hohenberg", {"grid.shape": 12, "run.dt": 1e-3}),
        ("fhn-reduced-double-gyroid", {"grid.shape": 12, "run.dt": 1e-4}),
    ],
)
def test_the_rates_are_those_of_a_run(source, changes):
    noise = {"start.kind": "random", "start.amplitude": 0.3, "run.time": None, "run.steps": 1}
    simulation = tcaart.Simulation(tcaart.load(source, changes | noise))
    before = simulation.snapshot()
    simulation.step(1)
    rates = rates_in(before)
    old, new = (rates.state_of(each.species()) for each in (before, simulation.snapshot()))
    found, wanted = rates(old), (new - old) / changes["run.dt"]
    assert np.abs(found - wanted).max() < 0.005 * np.abs(wanted).max()


@pytest.mark.parametrize(
    ("source", "changes"),
    [
        ("fhn-double-gyroid", {"grid.shape": 12}),
        ("brusselator-bcc", {"grid.shape": [24, 20], "grid.length": 0.2}),
        ("block-copolymer-double-gyroid", {"grid.shape": 12, "run.time": 1e-4}),
    ],
)
def test_the_uniform_state_has_the_dispersion_relations_eigenvalues(source, changes):
    changes = UNIFORM | changes
    entry, theory = judged(source, changes), tcaart.stability(tcaart.load(source, changes))
    wanted = sorted({round(mode["growth"], 7) for mode in theory["modes"]}, reverse=True)
    found = [growth for growth, _ in entry["eigenvalues"]]
    assert entry["stability"] == "unstable" and entry["amplitude"] < 1e-9
    assert len(found) == 5 and found[: len(wanted)] == pytest.approx(wanted[:5], rel=1e-4)


def test_a_hopf_mode_is_found():
    model = {"name": "brusselator", "A": 1, "B": 2.2, "Du": 1, "Dv": 1}
    entry = judged({"model": model, "grid": {"shape": [24, 24], "length": 20}}, UNIFORM)
    assert entry["eigenvalues"][0] == pytest.approx([0.1, 0.99**0.5], rel=1e-4)


@pytest.mark.parametrize(
    ("source", "changes"),
    [
        ("barrio-spots", {"grid.shape": [20, 17], "run.time": 1500}),
        ("barrio-stripes", {"grid.shape": [19, 19], "grid.domain": "cylinder", "run.time": 1500}),
        ("cahn-hilliard", {"grid.shape": [26, 25], "grid.length": 20, "run.time": 300}),
    ],
)
@pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")
def test_arnoldis_eigenvalues_are_those_of_the_whole_matrix(source, changes, monkeypatch):
    found = states.steady_state_near(tcaart.load_volume(source, changes))
    monkeypatch.setattr(spectra, "_DENSE", 1000)
    wanted = spectra.leading_modes(found.system, 3)
    assert found.residual < 1e-6
    assert [m.value for m in found.modes[:2]] == pytest.approx(
        [m.value for m in wanted[:2]], rel=2e-3, abs=2e-5
    )


def test_arnoldis_method_finds_a_hopf_mode_and_the_fastest_wave(monkeypatch):
    monkeypatch.setattr(System, "waves", lambda _: iter(()))
    test_a_hopf_mode_is_found()
    changes = UNIFORM | {"grid.shape": 12}
    wanted = tcaart.stability(tcaart.load("fhn-bcc", changes))["modes"][0]["growth"]
    assert judged("fhn-bcc", changes)["eigenvalues"][0] == pytest.approx([wanted, 0], rel=1e-4)


def test_stripes_have_theorys_amplitude_and_eckhaus_boundary():
    epsilon, waves = 0.03, 24
    entry = judged(stripes(epsilon))
    assert entry["amplitude"] == pytest.approx((4 * epsilon / 3) ** 0.5, rel=0.002)
    assert (entry["stability"], entry["set_aside"]) == ("stable", 1)
    whole = 2 * np.pi * waves
    vary = f"grid.length={0.93 * whole}:{1.07 * whole}:5"
    ((shortest, longest),) = judged(stripes(epsilon, waves), vary=vary)["stable"]
    # In a box of finite length, the longest sideband adds its own wave number.
    detuning = ((epsilon / 4 + 1 / waves**2 / 2) / 3) ** 0.5
    assert (whole / shortest - whole / longest) / 2 == pytest.approx(detuning, rel=0.02)


def test_an_unstable_state_breaks_up_in_a_run_at_its_rate():
    recipe = stripes(0.3, 2, k=0.88, rows=(32,))
    entry = tcaart.pattern_stability(recipe, "found")["states"][0]
    with np.load("found/custom-steady.npz") as saved:
        steady, mode = saved["u"], saved["mode_u"]
    np.savez(
        "pushed.npz", u=steady + 1e-3 * mode + 1e-5 * np.random.default_rng(0).random(mode.shape)
    )
    growth, run = entry["eigenvalues"][0][0], recipe | {"start": {"file": "pushed.npz"}}
    sizes = [
        np.std(tcaart.load_volume(run, {"run.time": times / growth}).arrays["u"] - steady)
        for times in (1, 3)
    ]
    assert entry["stability"] == "unstable" and np.log(sizes[1] / sizes[0]) == pytest.approx(
        2, 0.03
    )
    assert Image.open("found/modes.png").width > 1000


def test_a_branch_goes_round_its_fold_and_back_to_the_uniform_state():
    subcritical = SWIFT_HOHENBERG.replace("- u^3", "+ 0.4 * u^3 - u^5")
    entry = judged(stripes(0.05, equation=subcritical, time=200), vary="epsilon=-0.1:0.1:30")
    fold = -((3 / 4 * 0.4) ** 2) / (4 * 5 / 8)
    assert entry["ends"] == ["uniform", "range"]
    assert entry["stable"] == [pytest.approx([fold, 0.1], rel=0.01)]
    first = entry["points"][0]
    assert first["stability"] == "unstable" and fold / 20 < first["value"] < 0


def test_a_fast_oscillation_is_not_damped_away():
    recipe = stripes(0.3, 20)
    recipe["model"]["equations"] |= {
        "v": "0.05 * v - 3 * w + laplacian(v) - v^3",
        "w": "0.05 * w + 3 * v + laplacian(w)",
    }
    recipe["start"]["values"] |= {"v": "0", "w": "0"}
    entry = judged(recipe, {"start.amplitude": 0})
    assert entry["eigenvalues"][0] == pytest.approx([0.05, 3], rel=1e-3)


def test_an_oscillation_is_found_below_many_copies_of_real_modes():
    report = tcaart.pattern_stability("gray-scott-hexagonal", "found", {"grid.length": 1.12})
    assert [-0.00099, 0.0297] in [
        pytest.approx(each, 0.02) for each in report["states"][0]["eigenvalues"]
    ]


def test_sliding_counts_where_the_grid_pins_the_pattern():
    with pytest.warns(tcaart.TcaartWarning, match="pins the pattern"):
        entry = judged(stripes(0.9) | {"run": {"time": 20}}, {"start.amplitude": 0})
    assert entry["stability"] == "unstable" and entry["set_aside"] == 0
    dense = pytest.approx(0.005735, rel=0.02)  # the first eigenvalue of the whole Jacobian
    assert entry["eigenvalues"][0][0] == dense and entry["sliding"] == dense


def test_stripes_slide_across_a_map_that_runs_along_them():
    recipe = stripes(0.3, rows=(6,), time=60)
    entry = judged(recipe, {"epsilon": "0.3 + 0.05 * cos(2 * pi * y)"})
    assert (entry["stability"], entry["set_aside"]) == ("stable", 1)


def between_walls(equation, walls, **values):
    model = {"name": "custom", "equations": {"u": equation}, **values}
    grid = {"shape": [40], "length": 1, "walls": {"u": walls}}
    return {"model": model, "grid": grid, "start": {"values": {"u": "x / 9"}}, "run": {"time": 0.1}}


def test_bratus_problem_folds_where_theory_says():
    entry = judged(between_walls("laplacian(u) + a * exp(u)", 0, a=1), vary="a=1.5:4:6")
    assert entry["stable"] == [pytest.approx([1.5, 3.5138], rel=0.002)]
    assert entry["ends"] == ["range", "range"] and entry["points"][-1]["stability"] == "unstable"


def test_a_forced_state_is_followed_through_the_uniform_one():
    entry = judged(between_walls("laplacian(u) - u", {"x0": "a"}, a=1), vary="a=-1:2:4")
    assert entry["stable"] == [[-1, 2]]


def test_several_sources_share_a_plot_and_a_table(run):
    small = (
        "--pattern --grid 16x4 --set start.kind=random --set run.time=300 --vary beta=0.04:0.05:2"
    )
    said = run(f"stability fhn-lamellar fhn-hexagonal {small}").out
    root = Path("out/fhn-lamellar-stability-beta")
    rows = list(csv.DictReader((root / "branches.csv").read_text().splitlines()))
    report = json.loads((root / "report.json").read_text())
    assert {row["source"] for row in rows} == {"fhn-lamellar", "fhn-hexagonal"}
    assert float(rows[0]["growth"]) == report["states"][0]["points"][0]["growth"]
    assert said.count("Verdict") == 2 and Image.open(root / "branches.png")
    (root / "branches.csv").write_text("mine")
    run(f"stability fhn-lamellar {small}", status=2)
    assert (root / "branches.csv").read_text() == "mine"


def test_a_source_that_fails_costs_the_others_nothing(run):
    for name, epsilon in (("flat", -0.01), ("striped", 0.2)):
        tcaart.load_volume(stripes(epsilon)).save(f"{name}.npz")
    said = run("stability flat.npz striped.npz --pattern -o both.new/", status=1)
    report = json.loads(Path("both.new/report.json").read_text())
    assert [[each["name"] for each in report[key]] for key in ("states", "failed")] == [
        ["striped"],
        ["flat"],
    ]
    assert "Error: flat: " in said.err and Path("both.new/striped-steady.npz").exists()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("labyrinth --pattern", "automaton, young"),
        ("leopard --pattern", "skin"),
        ("fhn-bcc --vary beta=0:1:3", "--pattern"),
        ("fhn-bcc --pattern --vary run.time=1:9:3", "grid.length"),
        ("fhn-bcc --pattern --vary beta=0.1", "2 to"),
        ("fhn-bcc --pattern --vary gamma=-1:9:3", "gamma"),
        ("fhn-bcc --pattern --vary beta=0.01,0.02,0.08", "A:B:N"),
        ("fhn-bcc --pattern -o a.csv", "--vary"),
    ],
)
def test_what_cannot_be_followed_is_refused(refused, line, words):
    assert words in refused(f"stability {line}") and not list(Path().iterdir())


def test_what_is_not_steady_is_said_and_not_reported(monkeypatch):
    with pytest.raises(tcaart.PatternError, match="uniform state"):
        tcaart.pattern_stability(stripes(-0.01), "out")
    with pytest.raises(tcaart.PatternError, match="travels"):
        judged(stripes(0.2, equation=f"{SWIFT_HOHENBERG} - 0.1 * dx(u)"))
    with pytest.raises(tcaart.InputError, match="time t"):
        judged(stripes(0.2, equation=f"{SWIFT_HOHENBERG} + sin(t)"))
    monkeypatch.setattr(newton, "TOLERANCE", 0)
    monkeypatch.setattr(newton, "_MOST_IMPLICIT", 2)
    with pytest.raises(tcaart.PatternError, match="found no steady state"):
        tcaart.pattern_stability(stripes(0.2), "out")
    assert not list(Path().iterdir())


def test_a_species_may_not_take_the_name_of_anothers_mode():
    with pytest.raises(tcaart.InputError, match="mode_u"):
        judged(equations(u="laplacian(u) - u", mode_u="laplacian(mode_u) - mode_u"))
