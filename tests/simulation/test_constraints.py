import itertools
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image
from plain import young_from, young_step
from scipy import ndimage

import tcaart
from tcaart.geometry import images
from tcaart.numerics.expressions.parsing import parse
from tcaart.numerics.expressions.tree import evaluate

ENGINES = ["direct", "fft", "sparse"]
SMALL = {
    "young": {"model": {"name": "young", "ri": 4, "ro": 5}, "grid": {"shape": 24}},
    "euler": {
        "model": {"name": "barrio"},
        "grid": {"shape": 24},
        "run": {"solver": "euler", "steps": 130},
    },
    "spectral": {
        "model": {"name": "barrio"},
        "grid": {"shape": 24},
        "run": {"solver": "spectral", "steps": 70},
    },
    "multiscale": {
        "model": {"name": "multiscale", "scales": [[4, 8, 0.04], [1, 2, 0.02]]},
        "grid": {"shape": 24},
        "run": {"steps": 9},
    },
}
CUSTOM_GRAY_SCOTT = {
    "name": "custom", "f": "F*(1 - u) - u*v**2", "g": "u*v*v - (F + K)*v",
    "Du": 2e-4, "Dv": 1e-4, "F": 0.03, "K": 0.062, "seed_state": [0.5, 0.25], "show": "v",
}  # fmt: skip


def grown(kind, changes=None):
    return tcaart.load_volume(SMALL[kind], changes)


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("young", "inhibition", 0.97),
        ("young", "ri", 4.1),
        ("euler", "r1", 2.2),
        ("spectral", "r2", 0.1),
    ],
)
def test_a_constant_map_gives_exactly_the_plain_result(kind, key, value):
    Image.new("RGB", (5, 7), "white").save("white.png")
    maps = [
        f"{value} + 0 * x",
        {"gradient": "z", "range": [value] * 2},
        {"image": "white.png", "range": [3.9, value]},
    ]
    for spec in maps:
        assert np.array_equal(grown(kind, {key: spec}).field, grown(kind, {key: value}).field)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("key", "ends"),
    [("inhibition", (0.28, 0.5)), ("threshold", (-1, 2.5)), ("ri", (1.5, 2.3)), ("ro", (2.5, 3.2))],
)
def test_a_map_in_two_steps_is_each_plain_rule_in_its_half(engine, key, ends):
    cells = np.random.default_rng(0).random((9, 11, 14)) < 0.4
    model = {"ri": 2, "ro": 3, "inhibition": 0.5, "tie": "keep"}
    volume = young_from(
        cells, 2, engine, **model | {key: {"gradient": "z", "range": ends, "steps": 2}}
    )
    for _ in range(2):
        low, high = (young_step(cells, **model | {key: end}) for end in ends)
        cells = np.concatenate([low[..., :7], high[..., 7:]], axis=2)
    assert np.array_equal(volume.arrays["state"], cells) and np.array_equal(volume.field > 0, cells)


@pytest.mark.parametrize("solver", ["euler", "spectral"])
def test_a_reaction_parameter_varies_cell_by_cell(solver):
    run = {"solver": solver, "dt": 0.01, "steps": 100}
    changes = {"Du": 0, "Dv": 0, "F": "0.1 * x + 0.2 * y * z", "start.amplitude": 0, "run": run}
    np.save("u.npy", np.zeros((9, 30, 17)))
    volume = tcaart.load_volume(
        {"model": {"name": "gray-scott"}},
        changes | {"start.file": "u.npy", "start.amplitude": None},
    )
    x, y, z = np.ix_(*(np.linspace(0, 1, side) for side in (9, 30, 17)))
    np.testing.assert_allclose(volume.arrays["u"], 1 - np.exp(-0.1 * x - 0.2 * y * z), atol=1e-3)


@pytest.mark.parametrize("laplacian", [7, 27])
@pytest.mark.parametrize("domain", ["ball", "shell", "torus", "cylinder"])
def test_diffusion_in_a_domain_keeps_its_mass(domain, laplacian):
    first = np.random.default_rng(0).random((30, 28, 26)) * np.linspace(0, 1, 26)
    np.savez("start.npz", u=first, v=0 * first)
    changes = {
        "F": 0,
        "start.file": "start.npz",
        "grid.domain": domain,
        "run": {"time": 200, "laplacian": laplacian},
    }
    volume = tcaart.load_volume({"model": {"name": "gray-scott"}}, changes)
    inside = volume.space.constraints.inside
    assert volume.arrays["u"][inside].sum() == pytest.approx(first[inside].sum(), rel=1e-5)
    assert volume.arrays["u"][inside].std() < 0.6 * first[inside].std()


@pytest.mark.parametrize("kind", ["young", "euler", "multiscale"])
def test_a_pattern_stays_in_its_mesh_and_on_its_pins_and_continues(kind, run):
    trimesh.creation.icosphere().export("ball.stl")
    pins = [
        {"text": "I", "size": 0.5},
        {"mesh": "ball.stl", "size": 0.3, "at": [0.25, 0.5, 0.5], "state": "dead"},
    ]
    changes = {"grid.domain": "ball.stl", "grid.pins": pins, "picture.size": 32}
    volume = grown(kind, changes)
    solid, radius = volume.field > 0, np.linalg.norm(np.indices((24,) * 3) - 11.5, axis=0)
    assert not solid[radius > 12].any() and 0.1 < solid[radius < 11].mean() < 0.9
    assert solid[11:13, 10:14, 8:16].all() and not solid[5:7, 11:13, 11:13].any()
    tcaart.make(SMALL[kind], "a", changes | {"run.steps": 4})
    Path("ball.stl").unlink()
    Path("a").rename("moved")
    assert np.array_equal(
        tcaart.load_volume("moved", {"run.steps": volume.steps}).field, volume.field
    )
    run("make moved/recipe.toml -o again")


@pytest.mark.parametrize(("inhibition", "words"), [(0.3, "filled the box"), (9, "died")])
def test_filling_a_domain_or_dying_round_a_pin_is_reported(inhibition, words):
    changes = {"inhibition": inhibition, "grid.domain": "ball", "grid.pins": {"text": "I"}}
    with pytest.raises(tcaart.PatternError, match=words):
        tcaart.mesh(grown("young", changes))


def test_beyond_a_wall_cells_count_as_half_alive():
    cells = np.random.default_rng(0).random((12, 13)) < 0.5
    np.save("cells.npy", cells)
    changes = {
        "ri": 2,
        "ro": 3,
        "start.file": "cells.npy",
        "grid.boundary": "zero-flux",
        "run.steps": 1,
    }
    squares = ((np.indices((7, 7)) - 3) ** 2).sum(axis=0)
    sums = ndimage.convolve(
        1.0 * cells, 2 * (squares <= 4) - (squares <= 9), mode="constant", cval=0.5
    )
    assert np.array_equal(grown("young", changes).arrays["state"], sums > 0)


@pytest.mark.parametrize("kind", SMALL)
def test_mirrors_and_the_cubes_group_are_exact(kind):
    noise = {"run.noise": 0.01} if kind in ("euler", "spectral") else {}
    mirrored, cube = (
        grown(kind, {"grid.symmetry": s} | noise).field for s in ("mirror-xz", "cube")
    )
    assert np.array_equal(mirrored, mirrored[::-1]) and np.array_equal(
        mirrored, mirrored[..., ::-1]
    )
    assert not np.array_equal(mirrored, mirrored[:, ::-1]) and cube.min() < 0 < cube.max()
    for order in itertools.permutations(range(3)):
        assert np.array_equal(cube, cube.transpose(order)[::-1])


@pytest.mark.parametrize("kind", SMALL)
def test_a_fivefold_turn_is_kept(kind):
    balanced = {"ri": 6, "ro": 8.5} if kind == "young" else {}
    field = grown(kind, {"grid.shape": [81, 81], "grid.symmetry": "rotate-5"} | balanced).field
    disc = np.linalg.norm(np.indices((81, 81)) - 40, axis=0) < 38
    alike = [
        np.corrcoef(field[disc], ndimage.rotate(field, a, reshape=False)[disc])[0, 1]
        for a in (72, 36)
    ]
    assert alike[0] > 0.95 and alike[1] < 0.8


@pytest.mark.parametrize("engine", ["auto", *ENGINES])
def test_a_turned_kernel(engine):
    cells = np.random.default_rng(0).random((19, 17, 15)) < 0.5
    quarter = young_from(cells, 2, engine, ri=[4, 2, 3], ro=[5, 3, 4], angle=90)
    assert np.array_equal(quarter.field, young_from(cells, 2, ri=[2, 4, 3], ro=[3, 5, 4]).field)
    x, y, z = np.indices((11, 11, 11)) - 5
    along, across = (x + y) ** 2 / 2, (x - y) ** 2 / 2 + z**2
    weights = 2 * (along / 16 + across / 4 <= 1) - (along / 25 + across / 9 <= 1)
    slanted = young_from(cells, 1, engine, ri=[4, 2, 2], ro=[5, 3, 3], angle=45)
    assert np.array_equal(slanted.field > 0, ndimage.convolve(1 * cells, weights, mode="wrap") > 0)


@pytest.mark.parametrize("name", ["sheets-annealed", "sheets-layered"])
def test_separate_sheets_for_four_seeds_of_five(name):
    runs = [tcaart.measure(tcaart.load_volume(name, {"run.seed": seed})) for seed in range(1, 6)]
    assert sum(m["euler"] == 0 and m["wraps"] == 2 and m["components"] > 1 for m in runs) >= 4


def test_a_multiscale_step_equals_plain_averages():
    before, after = (grown("multiscale", {"grid.shape": [30, 21], "run.steps": n}) for n in (3, 4))

    def mean(radius):
        disc = ((np.indices((17, 17)) - 8) ** 2).sum(axis=0) <= radius**2
        return ndimage.convolve(before.field.astype(float), disc / disc.sum(), mode="wrap")

    coarse, fine = mean(4) - mean(8), mean(1) - mean(2)
    wins = abs(fine) < abs(coarse)
    field = before.field + np.where(wins, 0.02 * np.sign(fine), 0.04 * np.sign(coarse))
    assert np.array_equal(after.arrays["scale"], wins)
    np.testing.assert_allclose(
        after.field, 2 * (field - field.min()) / np.ptp(field) - 1, atol=1e-5
    )


@pytest.mark.parametrize("solver", ["euler", "spectral"])
def test_custom_gray_scott_matches_the_built_in(solver):
    rest = {
        "grid": {"shape": 24, "length": 0.8},
        "start": {"kind": "cube"},
        "run": {"solver": solver, "dt": 0.5, "time": 100},
    }
    ours, theirs = (
        tcaart.load_volume({"model": m} | rest) for m in ({"name": "gray-scott"}, CUSTOM_GRAY_SCOTT)
    )
    np.testing.assert_allclose(theirs.field, ours.field, atol=1e-5)


def test_custom_equations_get_stability_and_every_function():
    model = {
        "name": "custom",
        "f": "A - (B+1)*u + u^2*v",
        "g": "B*u - u^2*v",
        "Du": 2e-4,
        "Dv": 1.6e-3,
        "A": 2.7,
        "B": 4,
    }
    assert tcaart.stability(tcaart.load({"model": model}))["k"] == pytest.approx(70.17, abs=0.01)
    f = "sin(u) + cos(u)*tan(u) - tanh(u) + exp(-u)*log(1+u) + sqrt(abs(u))"
    f += " + min(u,.5)*max(u,.5) + pow(u,1.5)"
    u = np.linspace(0.1, 1, 40)
    np.save("u.npy", u)
    tables = {
        "model": {
            "name": "custom",
            "f": f"v * ({f})",
            "g": "1 - v",
            "Du": 0,
            "Dv": 0,
            "steady": [0, 1],
        }
    }
    volume = tcaart.load_volume(
        tables, {"start.file": "u.npy", "run": {"solver": "euler", "dt": 1e-2, "steps": 1}}
    )
    change = 2 * np.sin(u) - np.tanh(u) + np.exp(-u) * np.log1p(u) + u**0.5 + u / 2 + u**1.5
    np.testing.assert_allclose(volume.arrays["u"], u + 0.01 * change, atol=1e-6)


def test_precedence_is_that_of_arithmetic():
    values = [
        evaluate(parse(text, ()), {}) for text in ("-2^2", "2^3^2", "8/4/2", "1-2-3", "2**-1*3")
    ]
    assert values == [-4, 512, 1, -4, 1.5]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"f": "__import__('os').getcwd()"}, "at character 1: there is no function"),
        ({"f": "u.real"}, "at character 2"),
        ({"f": "u if v else F"}, "at character 3"),
        ({"f": "2u"}, "an operator such as *"),
        ({"f": "(" * 200 + "u" + ")" * 200}, "too deep"),
        ({"f": "u+" * 400 + "u"}, "too deep"),
        ({"f": "u " * 600}, "too long"),
        ({"f": "F*K*log(-1 - u*u)"}, "NaN"),
        ({"du": 1}, "Did you mean Du?"),
        ({"F": "1 / x"}, "Look for a division by 0"),
        ({"F": {"gradiant": "x"}}, "Did you mean gradient?"),
        ({"Du": {"gradient": "x", "range": [0, 1]}}, "cannot vary"),
        ({"grid.pins": {"txt": "a"}}, "Did you mean text?"),
        ({"grid.domain": "sphere"}, "ball"),
        ({"grid": {"shape": [8, 9], "symmetry": "rotate-3"}}, "equal sides"),
    ],
)
def test_mistakes_are_named(changes, words):
    with pytest.raises(tcaart.InputError) as error:
        tcaart.load_volume({"model": CUSTOM_GRAY_SCOTT}, changes)
    assert words in str(error.value)


def test_images_read_as_they_look():
    grey = np.array([[0, 64, 128], [192, 255, 255]], np.uint8)
    clear = np.dstack([np.where(grey == 255, 0, grey)] * 3 + [255 * (grey < 255)]).astype(np.uint8)
    turned = Image.Exif()
    turned[0x0112] = 6
    Image.fromarray(grey).convert("RGB").save("colour.png")
    Image.fromarray(grey.astype(np.uint16) * 257).save("deep.png")
    Image.fromarray(clear).save("clear.png")
    Image.fromarray(np.rot90(grey)).save("turned.png", exif=turned)
    for path in Path().glob("*.png"):
        np.testing.assert_allclose(
            images.brightness(path), grey / 255, atol=1e-6, err_msg=path.name
        )
    assert images.on_grid(images.brightness(Path("deep.png")), "y", (3, 5, 2))[0, 0, 1] == 0
