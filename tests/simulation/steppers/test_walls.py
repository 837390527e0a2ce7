"""Walls that vary, against a plain NumPy twin and against exact solutions."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

import tcaart
from tcaart.numerics.stencils import streaming
from tcaart.recipe import overrides
from tcaart.runtime import threads
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.diffusion.stepper import DiffusionStepper

HEAT = {"u": "laplacian(u)"}


def recipe_of(equations, walls, changes=None, **model):
    model = {"name": "custom", "equations": equations, **model}
    return tcaart.load({"model": model, "grid": {"walls": walls}}, changes)


def grown_from(first, equations, walls, changes, **model):
    np.savez("start.npz", **dict(zip(equations, first, strict=True)))
    changes = {"start.file": "start.npz", "grid.length": first[0].shape[0]} | changes
    volume = tcaart.grow(recipe_of(equations, walls, changes, **model))
    return np.array([volume.arrays[name] for name in equations], float)


def places(shape):
    axes = np.meshgrid(*(np.linspace(0, 1, n) for n in shape), indexing="ij")
    return (*axes, 0.5, 0.5)[:3]


def padded(w, held=None):
    """With the cells beyond the walls. `held` has a field for each wall, read beside it."""
    held = dict(held or {})
    for axis in reversed(range(w.ndim)):
        ends = [w.take([end], axis) for end in (0, -1)]
        names = [f"{'xyz'[axis]}{end}" for end in (0, 1)]
        for end, name in enumerate(names):
            if name in held:
                ends[end] = 2 * held[name].take([-end], axis) - ends[end]
        w = np.concatenate([ends[0], w, ends[1]], axis)
        for end, name in enumerate(names):
            widths = [(a == axis and not end, a == axis and end) for a in range(w.ndim)]
            how = {"mode": "reflect", "reflect_type": "odd"} if name in held else {"mode": "edge"}
            held = {k: np.pad(v, np.array(widths, int), **how) for k, v in held.items()}
    return w


def laplacian(w, held=None, points=7):
    weights = np.array([-6, 1, 0, 0] if points == 7 else np.array([-80, 6, 3, 1]) / 22)
    stencil = weights[np.abs(np.indices((3, 3, 3)) - 1).sum(axis=0)]
    stencil = stencil.sum(axis=tuple(range(w.ndim, 3)))
    return ndimage.correlate(padded(w, held), stencil)[(slice(1, -1),) * w.ndim]


def stepped(w, rate, dt, steps, is_halved=False):
    for t in dt * np.arange(steps):
        if not is_halved:
            w = w + dt * rate(w, t)
            continue
        a = w + dt / 2 * rate(w, t)
        a = a + dt / 2 * rate(a, t + dt / 2)
        b = (2 * w + a + dt / 2 * rate(a, t + dt)) / 3
        w = b + dt / 2 * rate(b, t + dt / 2)
    return w


WALLS = {
    "x0": ("k * sin(9*t + 3*y) * z", lambda x, y, z, t: 2 * np.sin(9 * t + 3 * y) * z),
    "x1": ("cos(7*t)", lambda x, y, z, t: np.cos(7 * t)),
    "y0": ("x^2 - z^2", lambda x, y, z, t: x * x - z * z),
    "y1": ("x * t + y", lambda x, y, z, t: x * t + y),
    "z0": (0.5, lambda x, y, z, t: 0.5),
    "z1": ("exp(x - y*t)", lambda x, y, z, t: np.exp(x - y * t)),
}


@pytest.mark.parametrize("is_halved", [False, True])
@pytest.mark.parametrize(
    ("shape", "sides", "points", "more"),
    [
        ((5, 53, 19), "x0 x1 y0 y1 z0 z1", 7, {}),
        ((5, 53, 19), "x0 x1 y0 y1 z0 z1", 27, {}),
        ((5, 53, 19), "x0 y1 z1", 27, {"grid.domain": "box"}),
        ((5, 6, 7), "z0", 27, {"grid.domain": "box"}),
        ((7, 19), "x0 y0 y1", 27, {}),
        ((19,), "x0 x1", 7, {}),
    ],
)
def test_steps_equal_the_twin(shape, sides, points, more, is_halved, monkeypatch):
    monkeypatch.setattr(streaming, "_CACHE", 0)
    monkeypatch.setattr(streaming, "_CHUNK", 700)
    first, at = np.random.default_rng(0).uniform(0, 1, shape), places(shape)
    run = {"dt": 0.02, "steps": 23, "laplacian": points, "accuracy": 0.1 if is_halved else "off"}
    walls = {"u": {side: WALLS[side][0] for side in sides.split()}}
    last = grown_from([first], {"u": "laplacian(u) + k - u"}, walls, {"run": run} | more, k=2)

    def rate(u, t):
        held = {side: WALLS[side][1](*at, t) + 0 * u for side in sides.split()}
        return laplacian(u, held, points) + 2 - u

    np.testing.assert_allclose(last[0], stepped(first, rate, 0.02, 23, is_halved), atol=3e-6)


@pytest.mark.parametrize("is_halved", [False, True])
def test_formulas_and_fourth_order_terms_equal_the_twin(is_halved):
    first, at = np.random.default_rng(0).uniform(0, 1, (2, 6, 5, 7)), places((6, 5, 7))
    equations = {"u": "laplacian(v^2) - 0.1*bilaplacian(u)", "v": "laplacian(v)"}
    sides = ("x0", "z1"), ("x1", "y0", "y1")
    walls = {name: {s: WALLS[s][0] for s in own} for name, own in zip("uv", sides, strict=True)}
    run = {"dt": 0.01, "steps": 11, "accuracy": 0.1 if is_halved else "off"}
    last = grown_from(first, equations, walls, {"run": run}, k=2)

    def rate(w, t):
        u, v = ({side: WALLS[side][1](*at, t) + 0 * w[0] for side in own} for own in sides)
        squared = laplacian(w[1] ** 2, {side: values**2 for side, values in v.items()})
        return np.array([squared - 0.1 * laplacian(laplacian(w[0], u)), laplacian(w[1], v)])

    np.testing.assert_allclose(last, stepped(first, rate, 0.01, 11, is_halved), atol=3e-6)


@pytest.mark.parametrize("equation", ["laplacian(u)", "dx(dx(u)) + dy(dy(u))"])
def test_a_domain_equals_the_twin(equation):
    first, (x, y, _) = np.random.default_rng(0).uniform(0, 1, (14, 14)), places((14, 14))
    r = 2 * np.hypot(x - 0.5, y - 0.5)
    walls = {"u": "m * sin(3*t + y) + sqrt(r - 0.3)"}  # It has no value in the middle.
    changes = {"grid.domain": "ball", "run": {"dt": 0.1, "steps": 13}}
    last = grown_from([first], {"u": equation}, walls, changes, m="1 + x")[0]
    recipe = recipe_of(HEAT, {"u": 0}, {"grid": {"domain": "ball", "shape": [14, 14]}})
    inside = DiffusionStepper(recipe, None).space.constraints.inside

    def rate(u, t):
        wall, total = (1 + x) * np.sin(3 * t + y) + np.sqrt(np.abs(r - 0.3)), 0
        for axis, by in itertools.product((0, 1), (1, -1)):
            within, there = (np.roll(np.pad(a, 1), by, axis)[1:-1, 1:-1] for a in (inside, u))
            total += np.where(within, there, 2 * wall - u) - u
        return total

    np.testing.assert_allclose(last[inside], stepped(first, rate, 0.1, 13)[inside], atol=3e-6)


def test_a_mixed_derivative_of_a_held_species_keeps_the_total_of_another():
    first = np.random.default_rng(0).uniform(1, 2, (2, 14, 14))
    equations = {"u": "laplacian(u) + dx(dy(v))", "v": "laplacian(v)"}
    before, after = (
        grown_from(first, equations, {"v": "3*x*y + t"}, {"grid.domain": "ball", "run": run})[0]
        for run in ({"steps": 0}, {"steps": 9, "dt": 0.1})
    )
    inside = np.isclose(before, first[0])
    assert after[inside].sum() == pytest.approx(before[inside].sum(), rel=1e-6)


def test_heat_follows_an_oscillating_wall():
    """Stokes's layer, with the wave that the far wall reflects."""
    x, k = (np.arange(64) + 0.5) / 4, np.sqrt(2j * np.pi / 50)
    wave = np.cosh(k * (16 - x)) / np.cosh(k * 16)
    walls, changes = {"u": {"x0": "sin(2*pi*t/period)"}}, {"grid.length": 16, "run.time": 20}
    last = grown_from([wave.imag], HEAT, walls, changes, period=50)[0]
    np.testing.assert_allclose(last, (wave * np.exp(0.8j * np.pi)).imag, atol=1e-3)


@pytest.mark.parametrize("points", [7, 27])
def test_a_sine_along_a_wall_solves_laplaces_equation_to_the_second_order(points):
    def error(n):
        x, y = np.meshgrid(*[(np.arange(n) + 0.5) / n] * 2, indexing="ij")
        walls = {"u": {"x0": 0, "x1": "sin(pi * (y * (n - 1) + 0.5) / n)", "y": 0}}
        run = {"dt": 0.2 / n**2, "time": 1, "laplacian": points}
        last = grown_from([0 * x], HEAT, walls, {"grid.length": 1, "run": run}, n=n)[0]
        return np.abs(last - np.sin(np.pi * y) * np.sinh(np.pi * x) / np.sinh(np.pi)).max()

    coarse, fine = error(12), error(24)
    assert fine < 2.5e-3 and np.log2(coarse / fine) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("accuracy", "order"), [("off", 1), (0.1, 3)])
def test_the_order_in_time(accuracy, order):
    """The cells' own equations, u' = A u + b exp(2it), have an exact solution."""
    wall = np.eye(6)[0]
    matrix = np.array([laplacian(unit, {"x0": 0 * wall}) for unit in np.eye(6)])
    wave = np.linalg.solve(2j * np.eye(6) - matrix, 2 * wall)

    def error(dt):
        run = {"dt": dt, "time": 2, "accuracy": accuracy}
        last = grown_from([wave.imag], HEAT, {"u": {"x0": "sin(2*t)"}}, {"run": run})[0]
        return np.abs(last - (wave * np.exp(4j)).imag).max()

    assert np.log2(error(0.1) / error(0.05)) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(
    "model",
    [
        {"name": "custom", "equations": {"u": "0.001 * laplacian(u)"}},
        {"name": "custom", "f": "-0.001 * u", "g": "-0.001 * v", "Du": 0.001, "Dv": 0.001},
    ],
)
def test_a_brief_pulse_on_a_part_of_a_wall_is_not_stepped_over(model):
    grid = {"shape": [4, 4], "length": 4, "walls": {"u": {"x0": "(y > 0.9) * (41.3 < t < 41.5)"}}}
    tables = {"model": model, "grid": grid, "start": {"amplitude": 0}, "run": {"time": 42}}
    assert tcaart.grow(tcaart.load(tables)).arrays["u"].sum() == pytest.approx(4e-4, rel=0.03)


@pytest.mark.parametrize("run", [{"accuracy": "off"}, {}])
def test_the_bytes_depend_on_neither_threads_nor_pauses(run, monkeypatch):
    monkeypatch.setattr(streaming, "_WORTH_THREADS", 0)
    settings = overrides.parse(["grid.walls.u.x0=A + sin(40*t + y) * z", "grid.walls.v=B/A + x*t"])
    tables = {"model": {"name": "brusselator"}, "grid": {"shape": 12}, "run": run}
    recipe = tcaart.load(tables, settings | {"run.steps": 30})
    found = []
    for count in (1, 3):
        monkeypatch.setattr(threads, "count", lambda count=count: count)
        found.append(tcaart.grow(recipe))
    tcaart.load_volume(recipe, {"run.steps": 13}).save("paused.npz")
    found.append(tcaart.load_volume("paused.npz", {"run.steps": 30}))
    assert len({b"".join(each.arrays[name].tobytes() for name in "uv") for each in found}) == 1
    assert ("accuracy" in found[0].derived) == (not run)


def test_a_wall_follows_a_change_of_its_parameter_but_cannot_itself_change():
    def last(change):
        run = {"dt": 0.2, "steps": 400, "changes": [{"step": 100, "set": change}]}
        return grown_from([np.zeros(4)], HEAT, {"u": "2 * level"}, {"run": run}, level=1)

    assert last({"level": 3}) == pytest.approx(6, abs=1e-4)
    with pytest.raises(InputError, match=r"grid\.walls.* cannot change"):
        last({"grid.walls.u": "t"})


def test_the_walls_are_given_as_offsets_at_a_time():
    walls = {"u": {"x0": "y * t", "x1": "t", "y1": 5}}
    recipe = recipe_of({"u": "laplacian(u) + 1 - u"}, walls, {"grid.shape": [4, 3]})
    ((x0, *others),) = DiffusionStepper(recipe, None).solver.evaluation.walls_at(4)[:1]
    np.testing.assert_allclose(x0, [[[-1, 1, 3]]], atol=1e-9)
    np.testing.assert_allclose(others, [3, np.nan, np.nan, np.nan, 4])


@pytest.mark.parametrize(
    ("wall", "changes", "words"),
    [
        ({"x0": "sin(tt)"}, {}, r"In grid.walls.u.x0, at character 5: tt is unknown"),
        ({"x": "ampl"}, {"model.amp": 1}, "Did you mean amp"),
        ("2 * u", {}, "grid.walls.u cannot hold the species u"),
        ("dx(y)", {}, "dx looks beyond one place"),
        ("", {}, "expected a number or a name"),
        ("nan", {}, "grid.walls cannot be"),
        ("t", {"model.t": 1}, "Give model.t another name"),
        ("t", {"run.until": "stable"}, "grid.walls that hold t"),
        ({"x": "log(y)"}, {}, r"grid.walls.u.x is NaN.* on its wall\. "),
        ("1 / 0", {"grid.domain": "ball"}, "grid.walls.u is NaN"),
        ({"y1": "sqrt(1.05 - t)"}, {}, "grid.walls.u.y1 is NaN.* at t = 1.1"),
        ("sqrt(2 * r - t)", {"grid.domain": "ball"}, "grid.walls.u is NaN.* at t = 1"),
        ({"x": "y"}, {"grid.symmetry": "mirror-y"}, "varies with y. Change grid.walls.u.x"),
        ({"x": "y"}, {"grid.domain": "box", "grid.wall": 2}, "has one wall"),
    ],
)
def test_bad_expressions_are_named(wall, changes, words):
    changes = {"grid.shape": [9, 9], "run": {"dt": 0.1, "steps": 30}} | changes
    with pytest.raises(InputError, match=words):
        tcaart.grow(recipe_of(HEAT, {"u": wall}, changes))


@pytest.mark.parametrize("shape", [[12, 12, 9], [14, 14]])
def test_a_domain_that_touches_the_box_comes_to_its_walls_value(shape):
    heat = {
        "model": {"name": "custom", "equations": {"u": "laplacian(u)"}, "show": "u > 1"},
        "grid": {"shape": shape, "domain": "cylinder", "walls": {"u": 2}},
        "start": {"values": {"u": "0"}},
        "run": {"time": 200, "laplacian": "27-point"},
    }
    volume = tcaart.load_volume(heat)
    assert volume.arrays["u"][volume.space.constraints.inside] == pytest.approx(2, abs=1e-3)
