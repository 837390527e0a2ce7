"""The two solvers, against Devito, NumPy and SciPy. All of `tcaart.grow` is timed."""

import os

import numpy as np
from scipy import fft, linalg

import tcaart
from benchmarks import timing
from tcaart.runtime import threads

DU, DV, F, K, DX, DT = 2e-4, 1e-4, 0.03, 0.062, 0.034, 0.5


def gray_scott(side, steps):
    run = {"solver": "euler", "dt": DT, "steps": steps}
    return tcaart.load({"model": {"name": "gray-scott"}, "grid": {"shape": side}, "run": run})


def by_numpy(u, v, steps):
    def laplacian(w):
        return sum(np.roll(w, s, axis) for axis in range(3) for s in (1, -1)) - 6 * w

    for _ in range(steps):
        made = u * v * v
        u, v = (
            u + DT * (DU / DX**2 * laplacian(u) - made + F * (1 - u)),
            v + DT * (DV / DX**2 * laplacian(v) + made - (F + K) * v),
        )
    return u, v


def devito_stepper(first_u, first_v):
    """Devito's tuned OpenMP code. Its boundary is fixed, which spares it the wrapping."""
    os.environ["OMP_NUM_THREADS"] = str(threads.count())
    import devito

    devito.configuration.update("language", "openmp")
    devito.configuration.update("log-level", "ERROR")
    grid = devito.Grid(first_u.shape, extent=[DX * (n - 1) for n in first_u.shape])
    u, v = (devito.TimeFunction(name=name, grid=grid, space_order=2) for name in "uv")
    equations = [
        devito.Eq(u.forward, u + DT * (DU * u.laplace - u * v * v + F * (1 - u))),
        devito.Eq(v.forward, v + DT * (DV * v.laplace + u * v * v - (F + K) * v)),
    ]
    operator = devito.Operator(equations, subs=grid.spacing_map)

    def step(steps):
        u.data[0], v.data[0] = first_u, first_v
        operator.apply(time_M=steps - 1)

    step(2)
    return step


def euler(side, steps, numpy_steps, target):
    recipe, start = gray_scott(side, steps), tcaart.grow(gray_scott(side, 0)).arrays
    u, v = start["u"], start["v"]
    few = tcaart.grow(gray_scott(side, numpy_steps)).arrays["v"]
    assert np.allclose(few, by_numpy(u, v, numpy_steps)[1], atol=1e-5)
    by_devito = devito_stepper(u, v)
    ours, devito, numpy = timing.best(
        lambda: tcaart.grow(recipe),
        lambda: by_devito(steps),
        lambda: by_numpy(u, v, numpy_steps),
        rounds=3,
    )
    work = f"Euler Gray-Scott step, {side}³"
    timing.faster(work, ours / steps, devito / steps, "Devito", target)
    timing.faster(work, ours / steps, numpy / numpy_steps, "NumPy", 5)


def by_scipy(start, length, steps, dt=0.2):
    """Exponential Euler in float64, with one transform each way."""
    cx, cy, cz = np.ix_(*(np.cos(2 * np.pi * f(32)) for f in (fft.fftfreq,) * 2 + (fft.rfftfreq,)))
    stencil = 12 * (cx + cy + cz + cx * cy + cy * cz + cz * cx) + 8 * cx * cy * cz - 80
    values, which = np.unique((stencil / 22 * (32 / length) ** 2).round(6), return_inverse=True)
    blocks = np.zeros((len(values), 4, 4))
    blocks[:, :2] = [[1, -1, 1, 0], [26, -13, 0, 1]]
    blocks[:, :2, :2] += values[:, None, None] * np.diag([5e-5, 5e-3])
    (a, b, p, s), (c, d, q, r), *_ = np.ascontiguousarray(
        linalg.expm(blocks * dt)[which].transpose(3, 4, 0, 1, 2)
    )
    source = -26 * 0.04 * 32**3
    with fft.set_workers(threads.count()):
        u, v = (fft.rfftn(start[name].astype(float)) for name in "uv")
        for _ in range(steps):
            cells = fft.irfftn(u, (32,) * 3)
            cubic = fft.rfftn(-cells * cells * cells)
            u, v = a * u + b * v + p * cubic, c * u + d * v + q * cubic
            u[0, 0, 0] += s[0, 0, 0] * source
            v[0, 0, 0] += r[0, 0, 0] * source
        return fft.irfftn(u, (32,) * 3)


def spectral():
    recipe = tcaart.load("fhn-double-gyroid")
    start = tcaart.load_volume(recipe, {"run.time": 0}).arrays
    assert np.allclose(tcaart.grow(recipe).arrays["u"], by_scipy(start, 0.1752, 2500), atol=1e-3)
    ours, scipy = timing.best(
        lambda: tcaart.grow(recipe), lambda: by_scipy(start, 0.1752, 2500), rounds=3
    )
    timing.faster("`fhn-double-gyroid` to t = 500", ours, scipy, "SciPy", 4)


def run():
    spectral()
    line = "grow gray-scott-cube --set run.solver=euler --steps 1000 -o a.npz --grid"
    timing.command(f"{line} 16")
    (_, small), (_, large) = (timing.command(f"{line} {side}") for side in (16, 256))
    sizes = f"{large / 1e6:.0f} MB", f"at 16³ {small / 1e6:.0f} MB"
    timing.row("Euler at 256³: bytes a cell", *sizes, (large - small) / 256**3, 24, most=True)
    euler(64, 4000, 100, 1.3)
    euler(256, 200, 3, 1.6)
