"""Users' own equations, against py-pde and Devito. All of `tcaart.grow` is timed."""

import os
import warnings

import numpy as np

import tcaart
from benchmarks import timing
from tcaart.runtime import llvm_functions, threads

SIDE, DT, STEPS = 128, 0.1, 400
CHASE = {
    a: f"laplacian({a}) + {a} * (1 - {a} - alpha * {b} - beta * {c})"
    for a, b, c in ("abc", "bca", "cab")
}
SWIFT_HOHENBERG = "r*u - u - 2*laplacian(u) - bilaplacian(u) - u^3"


def recipe_of(equations, first, length, run, **parameters):
    np.savez("start.npz", **dict(zip(equations, first, strict=True)))
    model = {"name": "custom", "equations": equations, **parameters}
    tables = {"model": model, "grid": {"length": length}, "run": run}
    return tcaart.load(tables, {"start.file": "start.npz"})


def pde_solver(equations, first, length, dt, **parameters):
    """py-pde's own stepper, compiled beforehand. It returns the species at a time."""
    import pde

    grid = pde.CartesianGrid([(0, length)] * first[0].ndim, first[0].shape, periodic=True)
    texts = {
        name: text.replace("bilaplacian(u)", "laplace(laplace(u))")
        .replace("laplacian", "laplace")
        .replace("^", "**")
        for name, text in equations.items()
    }

    def state():
        return pde.FieldCollection([pde.ScalarField(grid, each.astype(float)) for each in first])

    solver = pde.EulerSolver(pde.PDE(texts, consts=parameters), backend="numba")
    stepper = solver.make_stepper(state(), dt)

    def solve(time):
        stepper(fields := state(), 0.0, time)
        return fields.data

    solve(dt)
    return solve


def devito_solver(first):
    """Its boundary is fixed, which spares it the wrapping."""
    os.environ["OMP_NUM_THREADS"] = str(threads.count())
    import devito

    devito.configuration.update("language", "openmp")
    devito.configuration.update("log-level", "ERROR")
    grid = devito.Grid(first[0].shape, extent=[SIDE - 1] * 3)
    a, b, c = fields = [devito.TimeFunction(name=n, grid=grid, space_order=2) for n in "abc"]
    steps = [
        devito.Eq(u.forward, u + DT * (u.laplace + u * (1 - u - 0.3 * v - 1.9 * w)))
        for u, v, w in ((a, b, c), (b, c, a), (c, a, b))
    ]
    operator = devito.Operator(steps, subs=grid.spacing_map)

    def solve(count):
        for field, values in zip(fields, first, strict=True):
            field.data[0] = values
        operator.apply(time_M=count - 1)

    solve(2)
    return solve


def three_species():
    first = np.random.default_rng(0).random((3, SIDE, SIDE, SIDE), np.float32)
    values = {"alpha": 0.3, "beta": 1.9}
    recipe = recipe_of(CHASE, first, SIDE, {"dt": DT, "steps": STEPS}, **values)
    by_pde, by_devito = pde_solver(CHASE, first, SIDE, DT, **values), devito_solver(first)
    few = tcaart.load_volume(recipe, {"run.steps": 20}).arrays
    assert np.allclose([few[name] for name in CHASE], by_pde(20 * DT), atol=1e-5)
    ours, pde, devito = timing.best(
        lambda: tcaart.grow(recipe), lambda: by_pde(20 * DT), lambda: by_devito(STEPS), rounds=3
    )
    timing.faster("Euler step of three species, 128³", ours / STEPS, pde / 20, "py-pde", 10)
    timing.faster("The same", ours / STEPS, devito / STEPS, "Devito", 1)
    compiled = llvm_functions.Function.compiled
    tcaart.load_volume(recipe, {"alpha": 0.5, "beta": 1.7, "run.steps": 4})
    assert llvm_functions.Function.compiled == compiled


def swift_hohenberg(side=32, time=20):
    """The peer takes the longest stable step. Both must be within 1% of a far finer run."""
    first, length = np.random.default_rng(0).uniform(-0.1, 0.1, (1, side, side, side)), side * 0.6
    equations = {"u": SWIFT_HOHENBERG}
    recipe = recipe_of(equations, first, length, {"time": time}, r=0.3)
    exact = tcaart.load_volume(recipe, {"run.accuracy": 1e-6}).arrays["u"]
    by_pde = pde_solver(equations, first, length, 1.9 / (12 / 0.6**2 - 1) ** 2, r=0.3)
    for found in (tcaart.grow(recipe).arrays["u"], by_pde(time)[0]):
        assert np.abs(found - exact).max() < 0.01 * np.abs(exact).max()
    ours, pde = timing.best(lambda: tcaart.grow(recipe), lambda: by_pde(time), rounds=2)
    timing.faster(f"Swift-Hohenberg, {side}³, to t = {time} within 1%", ours, pde, "py-pde", 10)


def run():
    warnings.simplefilter("ignore")
    three_species()
    swift_hohenberg()
