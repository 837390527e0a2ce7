"""Default steps against SciPy's solvers, and runs that blow up while still finite."""

from itertools import cycle

import numpy as np
import pytest
from scipy import integrate

import tcaart

SPACES = {
    "euler": {"grid": {"shape": [8, 8], "length": 8}},
    "spectral": {"grid": {"shape": [8, 8], "length": 8}, "run": {"solver": "spectral"}},
    "skin": {"skin": {"shape": "ball", "size": 8, "wavelength": 6}},
}
LOTKA_VOLTERRA = "u - u*v", "u*v - v"

# f and g, the start, and the time.
OWN = {
    "lotka-volterra": (*LOTKA_VOLTERRA, (1.5, 1), 100),
    "wide lotka-volterra": ("1.5*u - u*v", "u*v - 3*v", (10, 5), 15),
    "harmonic": ("v", "-u", (1, 0), 25),
    "damped": ("v", "-u - 0.1*v", (1, 0), 40),
    "pendulum": ("v", "-sin(u)", (2, 0), 30),
    "duffing": ("v", "u - u**3", (1.6, 0), 20),
    "van der pol": ("v", "(1 - u*u)*v - u", (0.5, 0), 25),
    "stiff van der pol": ("v", "30*(1 - u*u)*v - u", (2, 0), 35),
    "stuart-landau": ("u - 3*v - u*(u*u + v*v)", "v + 3*u - v*(u*u + v*v)", (0.1, 0), 10),
    "selkov": ("-u + 0.08*v + u*u*v", "0.6 - 0.08*v - u*u*v", (1, 1), 60),
    "rosenzweig": ("u*(1 - u/4) - u*v/(1 + u)", "u*v/(1 + u) - 0.5*v", (1, 1), 80),
    "oregonator": ("25*(u - u*u - v*(u - 0.01)/(u + 0.01))", "u - v", (0.5, 0.1), 6),
    "excitable": ("20*(u*(1 - u)*(u - 0.1) - v)", "0.5*(u - v)", (0.3, 0), 1),
    "two rates": ("998*u + 1998*v", "-999*u - 1999*v", (1, 0), 0.2),
    "enzyme": ("-u + (u + 0.5)*v", "100*(u - (u + 1)*v)", (1, 0), 4),
    "logistic": ("u*(1 - u)", "u - v", (0.001, 0), 7),
    "radical": ("-u + 1e4*v*(1 - u - v)", "u - 1e4*v*(1 - u - v) - 3e7*v*v", (1, 0), 0.02),
    "trace": ("-0.01*u", "1e-7*u - v*(1 + 1e7*v)", (1, 0), 1.5),
}
# f and g, u and v at the start on a ring, and the time.
FRONTS = {
    "pulse": ("u*(1 - u)*(u - 0.1) - v", "0.005*(u - 3*v)", ("x < 0.1", "0.15*(x > 0.9)"), 600),
    "bistable": ("u*(1 - u)*(u - 0.1)", "0.1*(u - v)", ("x < 0.1", "0"), 90),
    "invasion": ("0.2*u*(1 - u)", "0.1*(u - v)", ("x < 0.1", "0"), 30),
}
# The parameters, and the same in the terms of OWN.
BUILT_IN = {
    "damped brusselator": (
        {"name": "brusselator", "A": 1, "B": 1.9, "Du": 1e-3, "Dv": 1e-3},
        ("1 - 2.9*u + u*u*v", "1.9*u - u*u*v", (1.1, 1.9), 100),
    ),
    "brusselator": (
        {"name": "brusselator", "A": 1, "B": 3, "Du": 1e-3, "Dv": 1e-3},
        ("1 - 4*u + u*u*v", "3*u - u*u*v", (1.1, 3), 40),
    ),
    "fitzhugh-nagumo": (
        {"name": "fitzhugh-nagumo", "gamma": 0.1, "Du": 1e-3, "Dv": 1e-3},
        ("u - u**3 - v", "0.1*(u - 0.5*v - 0.04)", (0.5, 0), 100),
    ),
    "gray-scott": (
        {"name": "gray-scott", "F": 0.02, "K": 0.047},
        ("-u*v*v + 0.02*(1 - u)", "u*v*v - 0.067*v", (0.35, 0.22), 800),
    ),
    "barrio": (
        {"name": "barrio", "D": 1, "delta": 0.01},
        ("0.899*u*(1 - 3.5*v*v) + v", "v*(-0.91 + 3.1465*u*v) - 0.899*u", (0.1, 0), 150),
    ),
    "lengyel-epstein": (
        {"name": "lengyel-epstein", "sigma": 1, "a": 10, "b": 2, "d": 1},
        ("10 - u - 4*u*v/(1 + u*u)", "2*(u - u*v/(1 + u*u))", (1, 4), 15),
    ),
}


def short_form(f, g):
    return {"name": "custom", "f": f, "g": g, "Du": 0.01, "Dv": 0.01}


def long_form(f, g):
    equations = {"u": f"0.01*laplacian(u) + {f}", "v": f"0.01*laplacian(v) + {g}"}
    return {"name": "custom", "equations": equations}


def exact(f, g, first, time):
    code = compile(f"{f}, {g}", "rates", "eval")
    return path_of(lambda u, v: eval(code, {"u": u, "v": v, "sin": np.sin}), first, time)


def path_of(rates, first, time, method="LSODA"):
    """Of shape (species, cells, times)."""
    return integrate.solve_ivp(
        lambda _, y: np.ravel(rates(*y.reshape(2, -1))),
        (0, time),
        np.ravel(first),
        method,
        rtol=1e-8,
        atol=1e-12,
    ).y.reshape(2, np.size(first) // 2, -1)


def recipe_of(model, first, space, **run):
    start = {"values": dict(zip("uv", map(str, first), strict=True)), "amplitude": 0}
    return tcaart.load({"model": model, "start": start, **SPACES[space]}, {"run": run})


def assert_close(volume, path):
    """Each species is within 2% of its own range."""
    for name, values in zip("uv", path, strict=True):
        assert np.abs(volume.arrays[name].ravel() - values[:, -1]).max() < 0.02 * np.ptp(values)


@pytest.mark.parametrize(
    ("name", "form", "space"),
    list(zip(OWN, cycle([short_form, long_form]), cycle(SPACES), strict=False)),
)
def test_own_equations_are_within_two_percent(name, form, space):
    f, g, first, time = OWN[name]
    assert_close(tcaart.grow(recipe_of(form(f, g), first, space, time=time)), exact(*OWN[name]))


@pytest.mark.parametrize(("name", "space"), list(zip(BUILT_IN, cycle(SPACES), strict=False)))
def test_built_in_models_are_within_two_percent(name, space):
    model, (f, g, first, time) = BUILT_IN[name]
    volume = tcaart.grow(recipe_of(model, first, space, time=time))
    assert_close(volume, exact(f, g, first, time))


@pytest.mark.parametrize("form", [short_form, long_form])
def test_cells_that_swing_apart_are_each_followed(form):
    model = form(*LOTKA_VOLTERRA)
    changes = {"grid": {"shape": [5], "length": 1e4}, "run.time": 100}
    volume = tcaart.load_volume(
        {"model": model, "start": {"values": {"u": "1.1 + x", "v": 1}}}, changes
    )
    assert_close(volume, exact(*LOTKA_VOLTERRA, [np.linspace(1.1, 2.1, 5), np.ones(5)], 100))


def assert_close_on_a_ring(model, f, g, first, **run):
    tables = {
        "model": model,
        "grid": {"shape": [128], "length": 128},
        "start": {"values": dict(zip("uv", first, strict=True))},
        "run": run,
    }
    code, diffusion = compile(f"{f}, {g}", "rates", "eval"), np.c_[[model["Du"], model["Dv"]]]

    def rates(u, v):
        state = np.array([u, v])
        bends = np.roll(state, 1, axis=1) + np.roll(state, -1, axis=1) - 2 * state
        return diffusion * bends + eval(code, {"u": u, "v": v})

    start = tcaart.load_volume(tables | {"run": {"steps": 0}}).arrays
    path = path_of(rates, [start["u"], start["v"]], run["time"], "RK45")
    assert_close(tcaart.load_volume(tables), path)


@pytest.mark.parametrize("solver", ["euler", "spectral"])
@pytest.mark.parametrize("name", FRONTS)
def test_fronts_and_pulses_keep_their_speed(name, solver):
    f, g, first, time = FRONTS[name]
    assert_close_on_a_ring(short_form(f, g) | {"Du": 1}, f, g, first, solver=solver, time=time)


@pytest.mark.parametrize(("feed", "kill"), [(0.01, 0.041), (0.04, 0.055)])
def test_so_do_those_of_gray_scott(feed, kill):
    model = {"name": "gray-scott", "F": feed, "K": kill, "Du": 0.2, "Dv": 0.1}
    f, g = f"-u*v*v + {feed}*(1 - u)", f"u*v*v - {feed + kill}*v"
    assert_close_on_a_ring(model, f, g, ("1 - 0.5*(x < 0.1)", "0.25*(x < 0.1)"), time=500)


@pytest.mark.parametrize("name", ["barrio-cylinders", "barrio-planes", "barrio-crossed-planes"])
def test_a_preset_of_whole_steps_takes_shorter_ones_on_a_finer_grid(name):
    usual = tcaart.load_volume(name, {"run.steps": 1}).derived
    changes = {"grid": {"shape": 20, "length": 7.5}, "run": {"solver": "euler", "steps": 1}}
    finer = tcaart.load_volume(name, changes).derived
    assert finer["dt"] < usual["dt"] == 0.05
    assert "accuracy" not in usual | finer


@pytest.mark.parametrize("space", SPACES)
def test_a_change_into_an_oscillation_is_followed_and_replayed(space):
    model = {"name": "brusselator", "A": 1, "B": 0.5, "Du": 1e-3, "Dv": 1e-3}
    simulation = tcaart.Simulation(recipe_of(model, (1, 0.5), space))
    simulation.step(10)
    before = simulation.snapshot()
    assert "accuracy" not in before.derived
    simulation.set({"B": 1.9})
    simulation.step(steps := round(40 / before.derived["dt"]))
    volume, time = simulation.snapshot(), steps * before.derived["dt"]
    assert_close(volume, exact("1 - 2.9*u + u*u*v", "1.9*u - u*u*v", (1, 0.5), time))
    changes = [{"step": 10, "set": {"B": 1.9}}]
    written = recipe_of(model, (1, 0.5), space, steps=volume.steps, changes=changes)
    tcaart.grow(tcaart.load(written, {"run.steps": 30})).save("part.npz")
    continued = tcaart.load_volume("part.npz", {"run.steps": volume.steps})
    for other in (tcaart.grow(volume.recipe), tcaart.grow(written), continued):
        assert other.arrays["v"].tobytes() == volume.arrays["v"].tobytes()


@pytest.mark.parametrize(
    "name", ["gray-scott-coral", "barrio-stripes", "fhn-fddd", "brusselator-fcc", "schnakenberg"]
)
def test_a_steady_pattern_keeps_whole_steps(name):
    assert "accuracy" not in tcaart.load_volume(name, {"run.steps": 1}).derived


def test_a_volume_of_whole_steps_goes_on_in_them():
    recipe = recipe_of(short_form(*LOTKA_VOLTERRA), (1.5, 1), "euler", steps=40)
    named = tcaart.load(recipe, {"run": {"dt": 0.125, "solver": "euler"}})
    tcaart.load_volume(named, {"run.steps": 20}).with_recipe(
        tcaart.load(recipe, {"run.steps": 20})
    ).save("old.npz")
    u, v = 1.5, 1
    for _ in range(40):
        u, v = u + 0.125 * (u - u * v), v + 0.125 * (u * v - v)
    for volume in (tcaart.grow(named), tcaart.load_volume("old.npz", {"run.steps": 40})):
        assert volume.arrays["u"] == pytest.approx(u, rel=1e-4)


@pytest.mark.parametrize(
    ("f", "g", "run"),
    [
        (*LOTKA_VOLTERRA, {"dt": 0.125, "time": 100}),
        ("v", "-u", {"dt": 0.125, "time": 200}),
        ("u", "-v", {"time": 50}),
    ],
)
def test_a_run_that_has_blown_up_is_an_error_though_it_is_finite(f, g, run):
    recipe = recipe_of(short_form(f, g), (1.5, 1), "euler", solver="euler", **run)
    with pytest.raises(tcaart.PatternError, match="blew up"):
        tcaart.grow(recipe)


def test_true_growth_is_no_blow_up():
    volume = tcaart.grow(recipe_of(short_form("u", "-v"), (1, 1), "euler", time=15))
    assert volume.arrays["u"] == pytest.approx(np.exp(15), rel=0.02)
