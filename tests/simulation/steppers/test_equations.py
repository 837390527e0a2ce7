"""Any equations, against a plain NumPy twin and against exact solutions."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, ndimage

import tcaart
from tcaart.numerics.stencils import streaming
from tcaart.runtime import llvm_functions
from tcaart.runtime.errors import InputError, PatternError

SOLVERS, BOUNDARIES = ["euler", "spectral"], ["periodic", "zero-flux"]
SWIFT_HOHENBERG = {"u": "r*u - u - 2*laplacian(u) - bilaplacian(u) - u^3"}


def recipe_of(equations, changes=None, **model):
    return tcaart.load({"model": {"name": "custom", "equations": equations, **model}}, changes)


def grown_from(first, equations, changes, **model):
    np.savez("start.npz", **dict(zip(equations, first, strict=True)))
    volume = tcaart.grow(recipe_of(equations, {"start.file": "start.npz"} | changes, **model))
    return np.array([volume.arrays[name] for name in equations], float)


class Twin:
    """The operators by padding and slicing, in double precision."""

    def __init__(self, shape, h, boundary):
        self.h, self.mode = h, "wrap" if boundary == "periodic" else "reflect"
        self.x, self.y, self.z = (*np.ix_(*(np.linspace(0, 1, n) for n in shape)), 0.5, 0.5)[:3]

    def along(self, w, axis, weights):
        return ndimage.correlate1d(w, weights, axis, mode=self.mode) if axis < w.ndim else 0 * w

    def d(self, w, axis):
        return self.along(w, axis, [-0.5, 0, 0.5]) / self.h

    def flowing(self, w, axis):
        """d(w) for a flux w, none of which passes a wall."""
        if self.mode == "wrap" or axis >= w.ndim:
            return self.d(w, axis)
        cells = np.moveaxis(w, axis, 0)
        faces = np.concatenate([0 * cells[:1], (cells[1:] + cells[:-1]) / 2, 0 * cells[:1]])
        return np.moveaxis(np.diff(faces, axis=0), 0, axis) / self.h

    def laplacian(self, w):
        return ndimage.laplace(w, mode=self.mode) / self.h**2

    def spread(self, a, w, axis):
        """d(a d(w)), as what flows in through the two faces."""
        ahead = self.along(a, axis, [0, 0.5, 0.5]) * self.along(w, axis, [0, -1, 1])
        behind = self.along(a, axis, [0.5, 0.5, 0]) * self.along(w, axis, [-1, 1, 0])
        return (ahead - behind) / self.h**2

    def mean(self, w, radius, is_ring=False):
        cells = int(radius / self.h + 1e-9)
        q = np.linalg.norm(np.indices((2 * cells + 1,) * w.ndim) - cells, axis=0) * self.h / radius
        with np.errstate(all="ignore"):
            kernel = np.where(q < 1, np.exp(4 - 1 / (q * (1 - q))), 0) if is_ring else q < 1.001
        return ndimage.correlate(w, kernel / kernel.sum(), mode=self.mode)


# The equations, their twin, and a step that Euler's method can take.
SYSTEMS = {
    "three competing": (
        {
            "A": "0.2*laplacian(A) + A*(1 - A - 0.5*B - 2*C)",
            "B": "0.1*laplacian(B) + B*(1 - B - 0.5*C - 2*A)",
            "C": "0.3*laplacian(C) + C*(1 - C - 0.5*A - 2*B) + 0.05*laplacian(A)",
        },
        lambda o, t, a, b, c: [
            0.2 * o.laplacian(a) + a * (1 - a - b / 2 - 2 * c),
            0.1 * o.laplacian(b) + b * (1 - b - c / 2 - 2 * a),
            0.3 * o.laplacian(c) + c * (1 - c - a / 2 - 2 * b) + 0.05 * o.laplacian(a),
        ],
        0.05,
    ),
    "swift-hohenberg": (
        {"u": "-0.7*u - 2*laplacian(u) - bilaplacian(u) - u^3"},
        lambda o, t, u: [-0.7 * u - 2 * o.laplacian(u) - o.laplacian(o.laplacian(u)) - u**3],
        0.002,
    ),
    "cahn-hilliard": (
        {"c": "laplacian(c^3 - c - 0.5*laplacian(c))"},
        lambda o, t, c: [o.laplacian(c**3 - c - o.laplacian(c) / 2)],
        0.004,
    ),
    "keller-segel": (
        {
            "n": "laplacian(n) - dx(n*dx(c)) - dy(n*dy(c)) - dz(n*dz(c)) + n*(1 - n)",
            "c": "laplacian(c) + n - c",
        },
        lambda o, t, n, c: [
            o.laplacian(n) - sum(o.spread(n, c, axis) for axis in range(3)) + n * (1 - n),
            o.laplacian(c) + n - c,
        ],
        0.02,
    ),
    "driven and carried": (
        {
            "u": "dx((0.2 + x*y)*dx(u)) + 0.1*dy(dy(u)) - dz(u) - u*dx(u) + atan(v)*cos(3*t)",
            "v": "0.2*laplacian(v) + 0.1*dx(dy(v)) + dy(u^2) + clamp(u, 0.2, 0.7) - z*v",
        },
        lambda o, t, u, v: [
            o.spread(0.2 + o.x * o.y + 0 * u, u, 0)
            + 0.1 * o.spread(1 + 0 * u, u, 1)
            - o.flowing(u, 2)
            - u * o.d(u, 0)
            + np.arctan(v) * np.cos(3 * t),
            0.2 * o.laplacian(v)
            + 0.1 * o.flowing(o.d(v, 1), 0)
            + o.d(u**2, 1)
            + u.clip(0.2, 0.7)
            - o.z * v,
        ],
        0.02,
    ),
    "means": (
        {
            "u": "exp(-(ring(u, 2.4) - 0.5)^2/0.1) - ball(u*v, 1.6) + 0.1*laplacian(ball(v, 1.2))",
            "v": "ball(u, 2.4) - v + where(0.2 < x <= 0.6, 1, ring(dx(u), 2))",
        },
        lambda o, t, u, v: [
            np.exp(-((o.mean(u, 2.4, True) - 0.5) ** 2) / 0.1)
            - o.mean(u * v, 1.6)
            + 0.1 * o.laplacian(o.mean(v, 1.2)),
            o.mean(u, 2.4)
            - v
            + np.where((o.x > 0.2) & (o.x <= 0.6), 1, o.mean(o.d(u, 0), 2, True)),
        ],
        0.05,
    ),
}


@pytest.mark.filterwarnings("ignore:The grid has no")
@pytest.mark.parametrize(("name", "boundary"), [*itertools.product(SYSTEMS, BOUNDARIES)])
def test_whole_steps_equal_a_plain_loop(name, boundary, monkeypatch):
    monkeypatch.setattr(streaming, "_CACHE", 0)
    equations, twin, dt = SYSTEMS[name]
    for shape in [(9, 53, 19), (12, 7), (23,)]:
        state = np.random.default_rng(1).uniform(0, 1, (len(equations), *shape))
        grid = {"boundary": boundary, "length": 0.8 * shape[0]}
        run = {"solver": "euler", "dt": dt, "steps": 7}
        ours = grown_from(state, equations, {"grid": grid, "run": run})
        for step in range(7):
            state = state + dt * np.array(twin(Twin(shape, 0.8, boundary), step * dt, *state))
        np.testing.assert_allclose(ours, state, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "solver", "boundary"), [*itertools.product(SYSTEMS, SOLVERS, BOUNDARIES)]
)
def test_default_steps_follow_scipys_solver(name, solver, boundary):
    equations, twin, _ = SYSTEMS[name]
    shape, operators = (9, 8, 7), Twin((9, 8, 7), 0.8, boundary)
    first = np.random.default_rng(1).uniform(0, 1, (len(equations), *shape))
    exact = integrate.solve_ivp(
        lambda t, y: np.ravel(twin(operators, t, *y.reshape(first.shape))),
        (0, 1),
        first.ravel(),
        rtol=1e-6,
    ).y[:, -1]
    grid, run = {"boundary": boundary, "length": 7.2}, {"solver": solver, "time": 1}
    ours = grown_from(first, equations, {"grid": grid, "run": run})
    assert np.abs(ours.ravel() - exact).max() < 0.004 * np.abs(exact).max()


def wave_on(side):
    x, y, z = 2 * np.pi * (np.indices((side,) * 3) + 0.5) / side
    return x, y, z, np.sin(x) * np.sin(y) * np.sin(z)


OPERATORS = {
    "dx(u)": lambda x, y, z, u: np.cos(x) * np.sin(y) * np.sin(z),
    "dy(u^2)": lambda x, y, z, u: 2 * u * np.sin(x) * np.cos(y) * np.sin(z),
    "dz(u)": lambda x, y, z, u: np.sin(x) * np.sin(y) * np.cos(z),
    "laplacian(u)": lambda x, y, z, u: -3 * u,
    "bilaplacian(u)": lambda x, y, z, u: 9 * u,
    "dx(dz(u))": lambda x, y, z, u: np.cos(x) * np.sin(y) * np.cos(z),
    "dx(dx(dx(u)))": lambda x, y, z, u: -np.cos(x) * np.sin(y) * np.sin(z),
    "dz(u*dz(u))": lambda x, y, z, u: (np.sin(x) * np.sin(y) * np.cos(z)) ** 2 - u**2,
}


def applied(operator, u, length, **changes):
    """One step of length 1 leaves the operator's result in a second species."""
    run = {"dt": 1, "steps": 1, "solver": "euler"} | changes.pop("run", {})
    grid = {"length": length} | changes.pop("grid", {})
    return grown_from([u, 0 * u], {"u": "0", "w": operator}, {"grid": grid, "run": run})[1]


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_derivative_is_of_the_second_order_or_exact(operator):
    def error(side, **run):
        *_, u = wave = wave_on(side)
        return np.abs(applied(operator, u, 2 * np.pi, run=run) - OPERATORS[operator](*wave)).max()

    for points in (7, 27):
        ratio = error(20, laplacian=points) / error(40, laplacian=points)
        assert np.log2(ratio) == pytest.approx(2, abs=0.15)
    assert error(12, laplacian="exact", solver="spectral") < 1e-3


@pytest.mark.parametrize("name", ["ball", "ring"])
def test_a_mean_converges_to_its_integral(name):
    q = (np.arange(2000) + 0.5) / 2000
    weights = q**2 * (1 if name == "ball" else np.exp(4 - 1 / (q * (1 - q))))
    gain = np.average(np.sinc(q * 1.3 * 3**0.5 / np.pi), weights=weights)
    errors = [
        np.abs(applied(f"{name}(u, 1.3)", u := wave_on(side)[3], 2 * np.pi) - gain * u).max()
        for side in (12, 48)
    ]
    assert errors[1] < min(errors[0] / 4, 0.005)


# The equations, the start, the time, and the first species then.
LINEAR = {
    "decay": ({"u": "-u"}, lambda x: [2 + np.sin(x)], 5, lambda x: (2 + np.sin(x)) * np.exp(-5)),
    "heat": ({"u": "laplacian(u)"}, lambda x: [np.sin(x)], 3, lambda x: np.sin(x) * np.exp(-3)),
    "carried": ({"u": "-dx(u)"}, lambda x: [np.sin(x)], 9, lambda x: np.sin(x - 9)),
    "wave": (
        {"u": "v", "v": "laplacian(u)"},
        lambda x: [np.sin(x), 0 * x],
        19,
        lambda x: np.sin(x) * np.cos(19),
    ),
    "swing": ({"u": "v", "v": "-u"}, lambda x: [x, 0 * x], 50, lambda x: x * np.cos(50)),
    "forced": ({"u": "cos(7*t)"}, lambda x: [x / 99], 40, lambda x: x / 99 + np.sin(280) / 7),
    "in step": ({"u": "sin(2*pi*t)^2"}, lambda x: [x], 100, lambda x: x + 50),
    "pulse": ({"u": "10.2 < t < 11.2"}, lambda x: [x / 9], 400, lambda x: x / 9 + 1),
    "far from rest": ({"u": "0.01 - 1e-6*u"}, lambda x: [x / 99], 5, lambda x: x / 99 + 0.05),
    "sawtooth": (
        {"u": "-mod(u, 1)"},
        lambda x: [1.5 + x / 14],
        3,
        lambda x: 1 + (0.5 + x / 14) / np.e**3,
    ),
    "uneven": ({"u": "x*u"}, lambda x: [1 + 0 * x], 8, lambda x: np.exp(np.linspace(0, 8, 128))),
    "source": ({"u": "1 + laplacian(u)"}, lambda x: [np.sin(x)], 1, lambda x: 1 + np.sin(x) / np.e),
}


@pytest.mark.parametrize(("name", "solver"), [*itertools.product(LINEAR, SOLVERS)])
def test_the_default_step_is_within_two_percent(name, solver):
    equations, first, time, last = LINEAR[name]
    x = 2 * np.pi * np.arange(128) / 128
    changes = {"grid.length": 2 * np.pi, "run": {"solver": solver, "time": time}}
    ours = grown_from(first(x), equations, changes)[0]
    assert np.abs(ours - last(x)).max() < 0.02 * np.abs(last(x)).max()


@pytest.mark.parametrize(("solver", "boundary"), [*itertools.product(SOLVERS, BOUNDARIES)])
def test_cahn_hilliard_separates_and_keeps_its_mass(solver, boundary):
    first = 0.2 + np.random.default_rng(1).uniform(-0.1, 0.1, (1, 48, 40))
    changes = {"grid.boundary": boundary, "run": {"solver": solver, "time": 200}}
    last = grown_from(first, {"c": "laplacian(c^3 - c - laplacian(c))"}, changes)
    assert last.mean() == pytest.approx(first.mean(), abs=1e-5)
    assert (last.min(), last.max()) == pytest.approx((-1, 1), abs=0.15)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_bump_is_carried_at_its_speed(solver):
    places = np.indices((48, 48, 48)) / 2
    first = np.exp(-((places - 11) ** 2).sum(axis=0) / 6)
    changes = {"grid.length": 24, "run": {"solver": solver, "time": 4}}
    last = grown_from([first], {"u": "-0.5*dx(u) + 0.25*dy(u) - dz(0.75*u)"}, changes)[0]
    centre = [np.average(place, weights=last) for place in places]
    assert centre == pytest.approx([13, 10, 14], abs=0.01)


def test_swift_hohenberg_is_stiff_and_has_its_wavelength():
    recipe = recipe_of(SWIFT_HOHENBERG, {"grid.shape": [160, 160], "run.time": 100}, r=0.3)
    volume, theory = tcaart.grow(recipe), tcaart.stability(recipe)
    cell = volume.derived["length"] / 160
    assert tcaart.measure(volume)["wavelength"] * cell == pytest.approx(2 * np.pi, rel=0.05)
    assert volume.derived["solver"] == "spectral"
    assert (theory["k"], theory["growth"]) == pytest.approx((1, 0.3), rel=1e-3)


def test_larger_than_life_counts_exactly():
    cells = np.random.default_rng(3).random((40, 36)) < 0.4
    rule = "where(u, 34/81 <= ball(u, 5) <= 47/81, 28/81 <= ball(u, 5) <= 34/81) - u"
    ours = grown_from([cells * 1.0], {"u": rule}, {"run": {"dt": 1, "steps": 12}})[0]
    disc = np.linalg.norm(np.indices((11, 11)) - 5, axis=0) <= 5
    for _ in range(12):
        n = ndimage.correlate(cells * 1, disc * 1, mode="wrap")
        cells = np.where(cells, (n >= 34) & (n <= 47), (n >= 28) & (n <= 34))
    assert cells.any() and np.array_equal(ours, cells)


@pytest.mark.parametrize("solver", SOLVERS)
def test_bounds_hold(solver):
    first, run = np.linspace(-1, 2, 30)[None], {"solver": solver, "dt": 0.1, "steps": 5}
    last = grown_from(first, {"u": "2*x - 1"}, {"run": run}, bounds={"u": [0, 1]})
    np.testing.assert_allclose(
        last, (first.clip(0, 1) + np.linspace(-0.5, 0.5, 30)).clip(0, 1), atol=1e-6
    )


@pytest.mark.parametrize("shape", [(9, 4, 3), (3, 30, 4), (2, 1, 11), (5, 9), (13,)])
def test_walls_hold_their_values(shape, monkeypatch):
    monkeypatch.setattr(streaming, "_CACHE", 0)
    axis = int(np.argmax(shape))
    letter, line = "xyz"[axis], (np.indices(shape)[axis] + 0.5) / shape[axis]
    walls = {"A": {f"{letter}0": 1, f"{letter.upper()}1": 3}, "b": 2}
    changes = {"grid": {"walls": walls, "length": shape[0]}, "run.time": 2 * max(shape) ** 2}
    equations = {"A": "laplacian(A)", "b": "laplacian(b^3)/12", "c": "laplacian(c)"}
    a, b, c = grown_from([0 * line, 1 + line, line], equations, changes)
    np.testing.assert_allclose([a, b, c], [1 + 2 * line, 2 + 0 * b, 0.5 + 0 * c], atol=2e-3)


@pytest.mark.parametrize("equation", ["laplacian(u^2)", "2*dx(u*dx(u))"])
def test_a_wall_drains_what_spreads_the_faster_the_more_there_is(equation):
    changes = {"grid": {"walls": {"u": {"x0": 0, "x1": 1}}, "length": 1}, "run.time": 2}
    last = grown_from([np.ones(16)], {"u": equation}, changes)[0]
    np.testing.assert_allclose(last**2, (np.arange(16) + 0.5) / 16, atol=1e-3)


def test_what_could_go_wrong_unseen_does_not():
    x = np.arange(32) * np.pi / 4
    carried = grown_from(
        [100 + np.sin(x)],
        {"u": "-dx(u)"},
        {"grid.length": 32, "run": {"time": 60, "solver": "euler"}},
    )
    np.testing.assert_allclose(carried[0], 100 + np.sin(x - 60 * 0.5**0.5), atol=0.02)
    tail = grown_from([x / 250], {"u": "0.01/(1 + u^2)"}, {"run.time": 5})[0]
    np.testing.assert_allclose(tail + tail**3 / 3, x / 250 + (x / 250) ** 3 / 3 + 0.05, atol=1e-4)
    noisy = grown_from(
        [x / 25], {"u": "sqrt(u) - u"}, {"run": {"noise": 0.01, "time": 30}}, bounds={"u": [0, 1]}
    )
    assert noisy == pytest.approx(1, abs=0.15)
    busy = recipe_of({"k": "0", "v": "k"}, {"start.values.k": "c*x", "run.until": "stable"}, c=2)
    assert tcaart.load_volume(busy, {"grid.shape": [9]}).stopped == "steps"
    with pytest.warns(UserWarning, match="travelling waves grow"):
        grown_from(
            [np.sin(x)], {"u": "-dx(u)"}, {"run": {"dt": 0.15, "time": 99, "solver": "euler"}}
        )


def test_a_population_never_falls_below_zero():
    fisher = recipe_of({"u": "laplacian(u) + u*(1 - u)"}, {"grid.shape": [300], "start.count": 1})
    front = tcaart.load_volume(fisher, {"run": {"time": 30, "solver": "euler"}}).arrays["u"]
    assert front.min() == 0 and (front > 0.5).sum() == pytest.approx(2 * 2 * 30, rel=0.15)
    chase = {
        a: f"laplacian({a}) + {a}*(1 - {a} - 0.3*{b} - 2.4*{c})"
        for a, b, c in ("abc", "bca", "cab")
    }
    volume = tcaart.grow(recipe_of(chase, {"grid.shape": [12, 12], "run.time": 300}))
    assert 0 <= min(volume.arrays[name].min() for name in chase) < 1e-8


@pytest.mark.parametrize(
    ("equations", "words"),
    [({"u": "k*u", "k": 1}, "meant as a parameter"), ({"u": "r*u - u^3"}, "set model.r")],
)
def test_a_likely_slip_is_pointed_out(equations, words):
    with pytest.warns(UserWarning, match=words):
        tcaart.Simulation(recipe_of(equations, {"start.values.u": "x", "grid.shape": 4}))


def test_a_comparison_that_never_holds_is_named():
    recipe = recipe_of({"u": "0*u"}, {"start.values": "x", "grid.shape": 4}, show="u > 5")
    assert "holds nowhere, as u runs from 0 to 1" in str(tcaart.grow(recipe).failure())


LEAKY = {
    "a": "laplacian(a) + 1.6*dx(dy(a))",
    "b": "laplacian(b) - 0.5*dx(b) + dy(tanh(b))/4 - cos(t)*dz(b)",
    "c": "laplacian(c) + (y - 0.5)*dx(c) - (x - 0.5)*dy(c)",
    "d": "dx(dx(d) - x*d + 0.3*dz(a)) + dy(dy(d)) + dz(dz(d)) - 0.2*dy(b)",
}


@pytest.mark.parametrize(
    "changes",
    [
        {"grid.boundary": "zero-flux", "run.solver": "euler"},
        {"grid.boundary": "zero-flux", "run.solver": "spectral"},
        {"grid.domain": "ball"},
        {"grid.domain": "cylinder", "run.laplacian": 27},
        {"grid.walls": {"e": 1}},
    ],
)
def test_zero_flux_walls_hold_the_total_under_mixed_derivatives_and_currents(changes):
    first = np.random.default_rng(1).uniform(1, 2, (5, 12, 11, 10))
    equations, changes = LEAKY | {"e": "laplacian(e) - dx(e)"}, changes | {"grid.length": 12}
    before, after = (grown_from(first, equations, changes | {"run.time": t})[:4] for t in (0, 10))
    inside = np.isclose(before[0], first[0])
    assert after[:, inside].sum(axis=1) == pytest.approx(before[:, inside].sum(axis=1), rel=1e-5)


def test_a_current_piles_up_at_a_closed_wall_and_passes_one_that_holds_a_value():
    changes = {"grid": {"walls": {"v": 1}, "length": 2}, "run.time": 20}
    equations = {"u": "laplacian(u) - dx(u)", "v": "laplacian(v) - dx(v)", "w": "dx(v) - w"}
    u, v, w = grown_from(np.ones((3, 20)), equations, changes)
    heap = np.exp(np.arange(20) / 10)
    np.testing.assert_allclose([u, v, w], [heap / heap.mean(), 1 + 0 * v, 0 * w], atol=3e-3)


def test_a_domain_keeps_what_is_in_it_unless_its_wall_holds_a_value():
    first = np.random.default_rng(1).uniform(0, 1, (3, 18, 16, 15))
    equations = {
        "c": "laplacian(c^3 - c - laplacian(c))",
        "n": "dx((1 + c^2)*dx(n)) + dy(dy(n)) + dz(dz(n))",
        "h": "4*laplacian(h)",
    }
    grid = {"domain": "ball", "walls": {"h": 2}, "length": 18}
    before, after = (grown_from(first, equations, {"grid": grid, "run.time": t}) for t in (0, 20))
    inside = np.isclose(before[2], first[2])
    assert after[:2, inside].mean(axis=1) == pytest.approx(first[:2, inside].mean(axis=1), abs=1e-5)
    assert after[1, inside].std() < 0.01 and after[2, inside] == pytest.approx(2, abs=1e-3)
    means = applied("ball(u + 1, 3)", 1 + 0 * first[0], 18, grid={"domain": "ball"})
    assert means[inside] == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", ["cahn-hilliard", "driven and carried", "means"])
def test_threads_and_breaks_change_no_byte(name, solver):
    values = dict.fromkeys(SYSTEMS[name][0], "random")
    run = {"solver": solver, "accuracy": 3e-3, "dt": 0.1, "noise": 0.01}
    recipe = recipe_of(
        SYSTEMS[name][0], {"grid.shape": [44, 40, 38], "start.values": values, "run": run}
    )
    tcaart.grow(tcaart.load(recipe, {"run.steps": 3}), threads=1).save("unbroken.npz")
    tcaart.grow(tcaart.load(recipe, {"run.steps": 1}), threads=3).save("part.npz")
    tcaart.load_volume("part.npz", {"run.steps": 3}).save("continued.npz")
    assert Path("continued.npz").read_bytes() == Path("unbroken.npz").read_bytes()


@pytest.mark.parametrize("ground", ["euler", "spectral", "skin"])
def test_a_live_run_takes_new_values_without_compiling_and_replays(ground):
    changes = {"grid.shape": [40, 40], "run.solver": ground}
    changes = (
        {"skin": {"shape": "ball", "size": 12, "wavelength": 6}} if ground == "skin" else changes
    )
    simulation = tcaart.Simulation(recipe_of(SWIFT_HOHENBERG, changes, r=0.3))
    simulation.step(5)
    compiled = llvm_functions.Function.compiled
    simulation.set({"model.r": 1.0})
    simulation.paint([[0.5] * (3 if ground == "skin" else 2)], 0.2)
    simulation.step(5)
    assert llvm_functions.Function.compiled == compiled
    simulation.set({"model.equations.u": "r*u - u^3 + laplacian(u)"})
    simulation.step(5)
    volume = simulation.snapshot()
    assert volume.field.tobytes() == tcaart.grow(volume.recipe).field.tobytes()
    with pytest.raises(InputError, match="species cannot change"):
        simulation.set({"model.equations.v": "u"})
    with pytest.raises(InputError, match="ill-posed"):
        simulation.set({"model.equations.u": "r*u - laplacian(u)"})


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_built_in_model_is_one_case(solver):
    equations = {
        "u": "Du*laplacian(u) - u*v^2 + f*(1 - u)",
        "v": "1e-4*laplacian(v) + u*v^2 - (f + g)*v",
    }
    changes = {
        "grid": {"shape": [24, 20], "length": 0.5},
        "start": {"kind": "cube", "amplitude": 0.01},
    }
    changes["run"] = {"dt": 0.5, "steps": 200, "solver": solver}
    feed = {"gradient": "x", "range": [0.02, 0.04]}
    ours = recipe_of(
        equations, changes, Du=2e-4, f=feed, g=0.062, steady=[1, 0], seed_state=[0.5, 0.25]
    )
    built_in = tcaart.load({"model": {"name": "gray-scott", "F": feed}}, changes)
    np.testing.assert_allclose(
        *(tcaart.grow(each).arrays["v"] for each in (ours, built_in)), atol=1e-5
    )


def test_on_a_skin_a_wave_decays_at_its_rate_and_a_pattern_has_its_size():
    skin = {"shape": "ball", "size": 20, "wavelength": 6}
    start = {"values": {"u": "z - 0.5", "w": 0}}
    equations = {
        "u": "laplacian(u) - 30*bilaplacian(u)",
        "w": "ball(1 + 0*u, 3) + ring(t + 0*u, 4)",
    }
    volume = tcaart.grow(recipe_of(equations, {"skin": skin, "start": start, "run.time": 40}))
    k2 = 2 / (10 / volume.arrays["spacing"].mean() * volume.derived["spacing"]) ** 2
    assert -np.log(np.ptp(volume.arrays["u"])) / 40 == pytest.approx(k2 + 30 * k2**2, rel=0.1)
    assert volume.arrays["w"] == pytest.approx(40 + 800, rel=1e-3)
    maze = tcaart.grow(recipe_of(SWIFT_HOHENBERG, {"skin": skin, "run.time": 60}, r=0.3))
    assert tcaart.measure(maze)["wavelength"] == pytest.approx(6, rel=0.1)


@pytest.mark.parametrize(
    ("show", "field"),
    [
        ("-v", lambda u, v: v.mean() - v),
        ("u*v", lambda u, v: u * v - (u * v).mean()),
        ("u > 2*v", lambda u, v: u - 2 * v),
        ("0.2 < u <= 0.5", lambda u, v: np.minimum(u - 0.2, 0.5 - u)),
    ],
)
def test_the_solid_is_any_formula(show, field):
    changes = {"start.values": {"u": "x", "v": "y^2"}, "grid.shape": [9, 9], "run.time": 0}
    for model in ({"name": "barrio"}, {"name": "custom", "equations": {"u": "v", "v": "u"}}):
        volume = tcaart.load_volume({"model": model | {"show": show}}, changes)
        np.testing.assert_allclose(volume.field, field(*map(volume.arrays.get, "uv")), atol=1e-6)


def test_a_parameter_may_serve_the_start_alone():
    recipe = recipe_of({"u": "-u"}, {"start.values": "x +\namp", "grid.shape": [2]}, amp=3)
    assert list(tcaart.load_volume(recipe, {"run.time": 0}).arrays["u"]) == [3, 4]


def test_a_name_keeps_its_meaning_beside_a_function_or_a_variable():
    equations = {"x": "t + dx + where*ring(x, ring)"}
    run = {"run": {"dt": 1, "steps": 1}}
    assert grown_from([np.ones(9)], equations, run, t=1, dx=2, where=3, ring=2) == pytest.approx(7)
    classic = {"name": "custom", "f": "bounds*equations - u", "g": "clamp - v", "Du": 1, "Dv": 1}
    recipe = tcaart.load({"model": classic | {"bounds": 2, "equations": 3, "clamp": 4}})
    assert tcaart.stability(recipe)["steady_states"][0]["values"] == {"u": 6, "v": 4}


def test_eight_species_and_their_theory():
    names = "abcdefgh"
    chain = {s: f"laplacian({s}) + {names[i - 1]} - 2*{s} + 1" for i, s in enumerate(names)}
    recipe = recipe_of(chain, {"grid.shape": 8, "run.time": 12, "start.values": {"a": "x"}})
    assert tcaart.stability(recipe)["steady_states"][0]["values"] == dict.fromkeys(names, 1)
    for solver in SOLVERS:
        arrays = tcaart.load_volume(recipe, {"run.solver": solver}).arrays
        np.testing.assert_allclose([arrays[name] for name in names], 1, atol=1e-3)


@pytest.mark.parametrize(
    ("equations", "changes", "words"),
    [
        ({"u": "laplacian(u) + v"}, {}, "model.equations.u, at character 16: v is unknown"),
        ({"u": "lapalcian(u)"}, {}, "Did you mean laplacian?"),
        ({"u": "u = ∇²u"}, {}, "Give only what stands to the right"),
        ({"u": "Δu"}, {}, "Write a derivative as laplacian(u)"),
        ({"u": "du/dt = u"}, {}, "Give only the rate of change"),
        ({"u": "k*u"}, {"k": 1, "dt": 1}, "Did you mean run.dt?"),
        ({}, {}, "has 0 species"),
        (dict.fromkeys("abcdefghi", "0"), {}, "Give 1 to 8"),
        ({"field": "0"}, {}, "cannot be called field"),
        ({"shape_age": "0"}, {}, "cannot be called shape_age"),
        ({"piece_faces": "0"}, {}, "cannot be called piece_faces"),
        ({"a b": "0"}, {}, "cannot name a species"),
        ({"u": "u"}, {"u": 1}, "both a species and a parameter"),
        ({"u": "u"}, {"k": 1}, "model.k is not a key, nor a parameter"),
        ({"u": "u"}, {"f": "u", "g": "v"}, "does not go with model.f"),
        ({"u": "dx(bilaplacian(bilaplacian(u)))"}, {}, "character 1: the limit is 4 operators"),
        ({"u": "1 + ball(u, u)"}, {}, "character 5: the radius of ball cannot vary"),
        ({"u": "ball(u, R)"}, {"R": "2 + x"}, "radius of ball cannot vary"),
        ({"u": "ball(u, -1)"}, {}, "Give a finite one, above 0"),
        ({"u": "ring(u, 25)"}, {}, "takes 1.5 to 24"),
        ({"u": "u - dx(u)"}, {"skin.shape": "ball"}, "character 5: dx has no meaning on a skin"),
        ({"u": "u - ball(u, 2)"}, {"grid.walls.u": 0}, "character 5: ball cannot reach past"),
        (
            {"u": "u - dy(u)"},
            {"run.laplacian": "exact", "grid.boundary": "zero-flux"},
            "character 5: dy cannot be exact between walls",
        ),
        ({"u": "u"}, {"grid.walls.v": 0}, "grid.walls.v is not a species"),
        ({"u": "u"}, {"grid.walls.u.z0": 0, "grid.shape": [9, 9]}, "no z axis"),
        ({"u": "u"}, {"grid.walls.u": 0, "grid.boundary": "periodic"}, "has no walls"),
        ({"u": "u"}, {"grid.walls.u": 0, "run.solver": "spectral"}, "needs run.solver = euler"),
        ({"u": "u"}, {"bounds": {"u": [1, 0]}}, "is empty"),
        ({"u": "u"}, {"steady": [1, 0]}, "has 2 values, for 1 species"),
        ({"u": "u"}, {"show": "3"}, "holds no species"),
        ({"u": "1 + laplacian(u)"}, {}, "No steady state was found"),
        (
            {"u": "u - u^3 - 1e-2*laplacian(u)"},
            {},
            "character 9, the term - 1e-2*laplacian(u) makes",
        ),
        ({"u": "laplacian(u) + bilaplacian(u)"}, {}, "the term + bilaplacian(u) makes"),
        ({"u": "dx(dx(u)) - dy(dy(u))"}, {}, "the term - dy(dy(u)) makes"),
        ({"u": "(x - 0.3)*laplacian(u)"}, {}, "ill-posed"),
        ({"u": "cos(4*pi*x)*laplacian(u)"}, {}, "ill-posed"),
        ({"u": "dx((u - 0.3)*dx(u))"}, {"start.values": "x"}, "ill-posed"),
        ({"u": "laplacian(u)/tau"}, {"tau": 0}, "a factor is NaN or infinite"),
        ({"u": "+".join(["(0<" * 8 + "u" + "<1)" * 8] * 17)}, {}, "chains of comparisons"),
        ({"u": "laplacian(u) + (x < 0.5) - u"}, {"run": {"dt": 1, "solver": "euler"}}, "unstable"),
        ({"u": "laplacian(u)"}, {"model.bounds.u": [0, 1], "run.dt": 1}, "unstable"),
        ({"u": "u"}, {"model.bounds.u": [0, 1], "run.solver": "spectral"}, "only in whole steps"),
        ({"u": "t - u"}, {"run.until": "stable"}, "may wake at any time"),
        ({"u": "u"}, {"grid.walls.u.x": 0, "grid.domain": "ball"}, "has one wall"),
        ({"u": "u"}, {"grid.walls.u.x0": 0, "grid.symmetry": "mirror-x"}, "to be alike"),
        ({"u": "D*laplacian(u)"}, {"D": "x - 0.3"}, "ill-posed"),
        ({"u": "laplacian(u + 2*v)", "v": "laplacian(v + 2*u)"}, {}, "ill-posed"),
    ],
)
def test_bad_equations_are_refused_before_the_run(equations, changes, words):
    with pytest.raises(InputError) as refusal:
        tcaart.Simulation(recipe_of(equations, changes))
    assert words in str(refusal.value)


@pytest.mark.parametrize("solver", SOLVERS)
def test_equations_that_diverge_say_so(solver):
    changes = {"start.values.u": "1 + x", "grid.shape": [8, 8], "run.solver": solver}
    with pytest.raises(PatternError, match=r"blew up by step .* equations diverge"):
        tcaart.grow(recipe_of({"u": "u^2 + laplacian(u)"}, changes))
