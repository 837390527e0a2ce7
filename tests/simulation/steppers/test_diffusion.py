import itertools
import signal
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, ndimage

import tcaart
from tcaart.numerics import transforms
from tcaart.numerics.stencils import streaming
from tcaart.simulation import checkpoints
from tcaart.simulation.steppers.diffusion.time_steps import time_steps_of

SOLVERS, BOUNDARIES = ["spectral", "euler"], ["periodic", "zero-flux"]


def barrio(u, v, a=0.899, b=-0.91, r1=3.5):
    return a * u * (1 - r1 * v**2) + v, v * (b + a * r1 * u * v) - a * u


def lengyel_epstein(u, v):
    return (8.8 - u - 4 * u * v / (1 + u * u)) / 50, 0.09 * (u - u * v / (1 + u * u))


# With default parameters: the reaction, the two diffusions, and the cell's width.
MODELS = {
    "fitzhugh-nagumo": (lambda u, v: (u - u**3 - v, 26 * (u - v / 2 - 0.04)), (5e-5, 5e-3), 0.0055),
    "brusselator": (
        lambda u, v: (2.7 - 5 * u + u * u * v, 4 * u - u * u * v),
        (2e-4, 1.6e-3),
        0.0065,
    ),
    "gray-scott": (
        lambda u, v: (0.03 * (1 - u) - u * v * v, u * v * v - 0.092 * v),
        (2e-4, 1e-4),
        0.034,
    ),
    "barrio": (barrio, (1.032, 2), 1),
    "lengyel-epstein": (lengyel_epstein, (0.02, 1.07), 1),
}

# The fastest wave number, and its growth rate.
FASTEST = {
    "fitzhugh-nagumo": (87.06, 0.0922),
    "brusselator": (70.17, 0.106),
    "barrio": (0.4454, 0.0132),
    "lengyel-epstein": (0.6546, 0.00303),
}


def recipe_of(name, changes):
    return tcaart.load({"model": {"name": name}}, changes)


def grown(name, changes, **options):
    return tcaart.grow(recipe_of(name, changes), **options)


def in_whole_steps(name, changes):
    """From start.npz, in steps of the default length."""
    recipe = recipe_of(name, {"start.file": "start.npz"} | changes)
    return tcaart.grow(recipe.with_run(dt=time_steps_of(recipe, {}).dt))


def steady(name):
    state = tcaart.stability(recipe_of(name, {}))["steady_states"][0]
    return state["u"], state["v"]


def laplacian(w, points, boundary):
    weights = np.array([-6, 1, 0, 0] if points == 7 else [-80 / 22, 6 / 22, 3 / 22, 1 / 22])
    stencil = weights[np.abs(np.indices((3, 3, 3)) - 1).sum(axis=0)]
    mode = "wrap" if boundary == "periodic" else "reflect"
    return ndimage.convolve(np.atleast_3d(w), stencil, mode=mode).reshape(w.shape)


@pytest.mark.parametrize(
    ("name", "points"), [*((name, 7) for name in MODELS), ("fitzhugh-nagumo", 27)]
)
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_euler_equals_a_plain_loop(name, points, boundary, monkeypatch):
    monkeypatch.setattr(streaming, "_CACHE", 0)
    reaction, diffusion, dx = MODELS[name]
    for shape in [(45, 53, 33), (3, 2, 17), (5, 1, 1), (19, 16), (37,)]:
        first = np.random.default_rng(1).uniform(0, 0.3, (2, *shape)).T + steady(name)
        u, v = first.T
        np.savez("start.npz", u=u, v=v)
        run = {"solver": "euler", "steps": 7, "laplacian": points}
        volume = in_whole_steps(name, {"grid.boundary": boundary, "run": run})
        for _ in range(7):
            u, v = (
                w + volume.derived["dt"] * (d * laplacian(w, points, boundary) / dx**2 + change)
                for w, d, change in zip((u, v), diffusion, reaction(u, v), strict=True)
            )
        np.testing.assert_allclose([volume.arrays["u"], volume.arrays["v"]], [u, v], atol=1e-5)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_spectral_equals_a_dense_matrix_exponential(name, boundary):
    reaction, diffusion, dx = MODELS[name]
    shape, rest, cells = (5, 4, 3), np.array(steady(name)), 60
    w = np.random.default_rng(1).uniform(0, 0.2, (2, cells)) + rest[:, None]
    np.savez("start.npz", u=w[0].reshape(shape), v=w[1].reshape(shape))
    run = {"solver": "spectral", "steps": 3, "laplacian": 27}
    volume = in_whole_steps(name, {"grid.boundary": boundary, "run": run})
    spread = [laplacian(cell.reshape(shape), 27, boundary).ravel() for cell in np.eye(cells)]
    spread = np.kron(np.diag(diffusion), np.array(spread) / dx**2)
    jacobian = np.array([reaction(*rest + 1e-20j * step) for step in np.eye(2)]).imag.T * 1e20
    block = np.zeros((4 * cells, 4 * cells))
    block[: 2 * cells] = np.hstack([spread + np.kron(jacobian, np.eye(cells)), np.eye(2 * cells)])
    phi = linalg.expm(block * volume.derived["dt"])[: 2 * cells, 2 * cells :]
    for _ in range(3):
        w = w + (phi @ (spread @ w.ravel() + np.ravel(reaction(*w)))).reshape(w.shape)
    np.testing.assert_allclose([volume.arrays[s].ravel() for s in "uv"], w, atol=2e-5)


@pytest.mark.parametrize(
    "shape", [(70, 67, 33), (300, 7), (1,), (2, 1, 257), (8, 9, 26), (512, 100), (17, 96)]
)
@pytest.mark.parametrize("periodic", [True, False])
def test_the_planned_transform_equals_scipys(shape, periodic):
    values = np.random.default_rng(0).standard_normal(shape, np.float32)
    modes, back, spare = np.empty((3, values.size), np.float32)
    transforms.Transform(shape, periodic, False)(values.ravel(), modes, spare)
    transforms.Transform(shape, periodic, True)(modes, back, spare)
    np.testing.assert_allclose(modes, transforms.transformed(values, periodic).ravel(), atol=2e-5)
    np.testing.assert_allclose(back, values.ravel(), atol=2e-5)


@pytest.mark.parametrize(
    ("name", "solver", "boundary"), [*itertools.product(FASTEST, SOLVERS, BOUNDARIES)]
)
def test_a_small_wave_grows_at_the_rate_of_the_dispersion_relation(name, solver, boundary):
    k, rate = FASTEST[name]
    wave = np.cos(2 * np.pi * (np.indices((16, 3, 2))[0] + 0.5) / 16)
    np.save("u.npy", steady(name)[0] + 1e-4 * wave)
    changes = {"start.file": "u.npy", "grid.length": 2 * np.pi / k, "grid.boundary": boundary}
    volumes = [grown(name, changes | {"run": {"solver": solver, "time": t / rate}}) for t in (1, 3)]
    early, late = (np.mean(volume.arrays["u"].astype(float) * wave) for volume in volumes)
    assert np.log(late / early) / (2 / rate) == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize(("solver", "boundary"), [*itertools.product(SOLVERS, BOUNDARIES)])
def test_pure_diffusion_matches_its_exact_solution(solver, boundary):
    x, y, z = 2 * np.pi * (np.indices((48, 48, 48)) + 0.5) / 48
    wave = np.cos(x) * np.cos(2 * y) * np.cos(z)
    np.savez("start.npz", u=0.5 + 0.4 * wave, v=0 * wave)
    run = {"solver": solver, "time": 3, "laplacian": "exact" if solver == "spectral" else 7}
    grid = {"length": 1, "boundary": boundary}
    volume = grown(
        "gray-scott", {"F": 0, "Du": 1e-3, "start.file": "start.npz", "grid": grid, "run": run}
    )
    exact = 0.5 + 0.4 * wave * np.exp(-1e-3 * 6 * (2 * np.pi) ** 2 * 3)
    np.testing.assert_allclose(
        volume.arrays["u"], exact, atol=2e-6 if solver == "spectral" else 1e-3
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_noise_has_each_papers_scale(solver):
    def draws(kind, seed=1):
        run = {"solver": solver, "dt": 0.001, "steps": 1, "noise": 0.02, "noise_kind": kind}
        changes = {"start.amplitude": 0, "grid": {"shape": 40, "length": 20}, "run.seed": seed}
        arrays = grown("barrio", changes | {"run": run}).arrays
        return np.array([arrays["u"].ravel(), arrays["v"].ravel()])

    uniform, normal = draws("uniform"), draws("gaussian")
    assert (uniform.min(), uniform.max()) == pytest.approx((-0.01, 0.01), rel=1e-3)
    assert normal.std() == pytest.approx(0.02 * 0.001**0.5 / 0.5**1.5, rel=0.01)
    others = [*uniform, np.roll(uniform[0], 1), draws("uniform", seed=2)[0]]
    assert np.abs(np.corrcoef(others) - np.eye(4)).max() < 0.02


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("shape", "steps", "noise"),
    [([70, 60, 50], 14, 0), ([70, 60, 50], 9, 0.01), ([90], 1500, 0.01)],
)
def test_threads_and_breaks_change_no_byte(solver, shape, steps, noise):
    changes = {"grid.shape": shape, "run": {"solver": solver, "noise": noise}}
    grown("fitzhugh-nagumo", changes | {"run.steps": steps}, threads=1).save("unbroken.npz")
    grown("fitzhugh-nagumo", changes | {"run.steps": steps // 3 + 1}, threads=3).save("part.npz")
    tcaart.load_volume("part.npz", {"run.steps": steps}).save("continued.npz")
    assert Path("continued.npz").read_bytes() == Path("unbroken.npz").read_bytes()


def test_an_interrupted_run_continues_from_its_checkpoint(run, monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS", 0)
    line = "grow fhn-fcc --set run.noise=0.01 --set run.time=200"
    run(f"{line} -o unbroken.npz")

    def interrupt(stage, done, total):
        if done > 0:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        tcaart.grow(tcaart.load("unbroken.npz"), checkpoint="a.checkpoint.npz", progress=interrupt)
    run("grow a.checkpoint.npz -o b.npz")
    assert "Continuing from step" in run(f"{line} -o a.npz").err
    assert len({path.read_bytes() for path in Path().iterdir()}) == 1
    assert not Path("a.checkpoint.npz").exists()


@pytest.mark.parametrize("solver", SOLVERS)
def test_until_stable_stops_on_the_settled_pattern(solver):
    changes = {"grid.shape": 12, "run.solver": solver, "run.time": 600}
    settled = tcaart.load_volume("fhn-single-gyroid", changes | {"run.until": "stable"})
    assert settled.stopped == "stable" and settled.derived["time"] < 300
    late = tcaart.load_volume("fhn-single-gyroid", changes)
    np.testing.assert_allclose(settled.field, late.field, atol=2e-3)


@pytest.mark.parametrize(("name", "solver"), [*itertools.product(MODELS, SOLVERS)])
@pytest.mark.parametrize("side", [20, 45, 160])
def test_the_default_step_is_stable_on_any_grid(name, solver, side):
    length = 45 * MODELS[name][2]
    volume = grown(
        name,
        {
            "grid": {"shape": [side, side], "length": length},
            "run": {"solver": solver, "steps": 3000},
        },
    )
    assert np.abs(volume.arrays["u"]).max() < 6


def test_an_unstable_step_is_refused_with_the_largest_stable_one(run, refused):
    line = "grow barrio-labyrinth --grid 16 --steps 3000 -o a.npz --set run.solver=euler"
    assert "is 0.0805" in refused(f"{line} --set run.dt=0.085")
    run(f"{line} --set run.dt=0.0805")


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_blow_up_names_the_step_and_writes_nothing(solver, refused):
    line = f"grow barrio-labyrinth --grid 16 -o a.npz --set r1=-3 --set run.solver={solver}"
    assert "blew up by step" in refused(line, status=1)
    assert not list(Path().iterdir())


def test_warnings_and_a_flat_field(run):
    err = run("make fhn-bcc-from-noise --grid 12 --set beta=0.2 -o a", status=1).err
    assert "no Turing instability" in err and "ended flat" in err and not Path("a").exists()
    assert (
        "too small" in run("grow fhn-bcc-from-noise --grid 8 --set grid.length=0.05 -o a.npz").err
    )
    assert not tcaart.load_volume("a.npz").field.any()


@pytest.mark.parametrize("name", FASTEST)
def test_stability_finds_the_fastest_wave(name, run):
    report = tcaart.stability(recipe_of(name, {}), "plot.svg")
    assert (report["k"], report["growth"]) == pytest.approx(FASTEST[name], rel=2e-3)
    assert report["turing"] and not report["hopf"] and Path("plot.svg").stat().st_size


@pytest.mark.parametrize(
    ("name", "key", "stable", "unstable"),
    [("fitzhugh-nagumo", "beta", 0.0994, 0.0993), ("brusselator", "B", 3.8203, 3.8205)],
)
def test_turing_thresholds(name, key, stable, unstable):
    found = [tcaart.stability(recipe_of(name, {key: x}))["turing"] for x in (stable, unstable)]
    assert found == [False, True]


def test_stability_reports_hopf_modes_and_further_states(run):
    assert "Hopf-unstable" in run("stability turing-ring --set A=1 --set B=2.6").out
    assert "[1 1 2]" in run("stability fhn-double-gyroid").out
    assert "wavelength 1" in run("stability labyrinth -o a.png").out
    states = tcaart.stability(recipe_of("barrio", {"gamma": -0.85}))["steady_states"]
    assert len(states) == 3
    for state in states:
        f, g = barrio(state["u"], state["v"])
        assert (f, g + 0.049 * state["u"]) == pytest.approx((0, 0), abs=1e-12)


def test_walls_do_not_join_and_a_ring_is_drawn_through_time():
    walled = tcaart.load_volume("fhn-single-gyroid", {"grid.boundary": "zero-flux"})
    assert tcaart.measure(walled)["components"] == ndimage.label(walled.field > 0)[1]
    mesh = tcaart.mesh(walled, {"form.tiles": 1})
    assert mesh.volume / 60**3 == pytest.approx((walled.field > 0).mean(), rel=0.02)
    picture = np.asarray(tcaart.render(tcaart.load_volume("turing-ring"), {"picture.size": 256}))
    assert picture[-1, :, 1].std() > 10 * picture[0, :, 1].std()
