import io
import itertools
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain import young_step

import tcaart
from tcaart import Simulation
from tcaart.recipe import building, writing
from tcaart.recipe.grid import GridSection
from tcaart.recipe.run import Stroke
from tcaart.simulation import checkpoints
from tcaart.spaces import strokes
from tcaart.spaces.grid import Grid

PLANE = {"shape": [30, 26]}
YOUNG = {"model": {"name": "young", "ri": 3, "ro": 4.2}, "grid": PLANE}
MULTISCALE = {"model": {"name": "multiscale", "scales": [[4, 8, 0.04]]}, "grid": PLANE}
BRUSSELATOR = {"model": {"name": "brusselator"}, "grid": PLANE}
SCOTT = {"model": {"name": "gray-scott"}, "grid": {"shape": [64, 64]}}
EMPTY = {"start.kind": "random", "start.amplitude": 0}
SCHNAKENBERG = {"name": "custom", "f": "0.1 - u + u^2*v", "g": "0.9 - u^2*v", "Du": 1, "Dv": 20}
FLAT = {"shape": "rectangle", "size": [40, 30], "wavelength": 12}
BALL = {"shape": "ball", "size": 30, "wavelength": 14}
HELD = {"name": "young", "ri": 6, "ro": 10, "fill": 0.5}
LINE = [[0.2, 0.5], [0.8, 0.5]]

pytestmark = pytest.mark.filterwarnings("ignore:The steady state has no Turing instability")

# A source, its overrides, and a change.
CASES = {
    "automaton": (YOUNG, {}, {"inhibition": 0.9}),
    "sparse": (YOUNG, {"run.engine": "sparse", "grid.shape": [14, 16, 18]}, {"ro": 4}),
    "directed": (YOUNG, {"grid.boundary": "zero-flux", "run.temperature": 1}, {"ro": 4}),
    "held": (YOUNG, {"fill": 0.4, "grid.domain": "box"}, {"fill": 0.5}),
    "multiscale": (MULTISCALE, {}, {"scales": [[2, 3, 0.1]]}),
    "spectral": (BRUSSELATOR, {"run.solver": "spectral"}, {"B": 4.2}),
    "euler": (BRUSSELATOR, {"run.solver": "euler", "grid.symmetry": "mirror-y"}, {"B": 4.2}),
    "ring": (BRUSSELATOR, {"grid.shape": [60]}, {"B": 4.2}),
    "-v shown": ({"model": SCHNAKENBERG, "grid": PLANE}, {"show": "-v"}, {"Dv": 19}),
    "reduced": ("fhn-reduced-double-gyroid", {"grid.shape": 16}, {"beta": 0.06}),
    "conserved": ("block-copolymer-double-gyroid", {"grid.shape": 16}, {"beta": 0.1}),
    "skin": ({"model": HELD, "skin": FLAT}, {}, {"fill": 0.4}),
    "multiscale skin": (
        {"model": MULTISCALE["model"], "skin": FLAT},
        {},
        {"scales": [[3, 8, 0.1]]},
    ),
    "diffusion skin": ({"model": SCOTT["model"], "skin": FLAT}, {}, {"F": 0.035}),
}


def as_bytes(volume):
    volume.write(file := io.BytesIO(), str)
    return file.getvalue()


def replays(simulation):
    volume = simulation.snapshot()
    Path("replayed.toml").write_text(writing.text(volume.recipe), "utf-8")
    return as_bytes(tcaart.load_volume("replayed.toml")) == as_bytes(volume)


def plain_distances(places, line):
    """To the nearest corner or, by Pythagoras, to a segment that lies alongside."""
    squares = [((places - corner) ** 2).sum(axis=-1) for corner in line]
    least = np.min(squares, axis=0)
    for (a, to_a), (b, to_b) in itertools.pairwise(zip(line, squares, strict=True)):
        if (length := ((a - b) ** 2).sum()) > 1e-9:
            height = to_a - (to_a - to_b + length) ** 2 / (4 * length)
            least = np.where(abs(to_a - to_b) < length, np.minimum(least, height), least)
    return np.sqrt(least.clip(0))


def plain_depths(shape, through, radius, periodic=True):
    """Above 0 under the stroke."""
    centres = np.moveaxis(np.indices(shape), 0, -1) + 0.5
    shifts = itertools.product((-1, 0, 1) if periodic else (0,), repeat=len(shape))
    distances = [plain_distances(centres, np.add(through, shift) * shape) for shift in shifts]
    return max(radius * max(shape), len(shape) ** 0.5 / 2) - np.min(distances, axis=0)


def nearest(volume, point):
    """The index of the cell, or the skin's point, at these shares."""
    if not volume.recipe.skin:
        return tuple((np.array(point) * volume.field.shape).astype(int))
    place = np.array([*point, 0][:3]) * volume.space.size
    return np.linalg.norm(volume.arrays["points"] - place, axis=1).argmin()


@st.composite
def grids_and_lines(draw):
    shape = draw(st.lists(st.integers(1, 12), min_size=1, max_size=3))
    point = st.tuples(*[st.floats(0, 1)] * len(shape))
    return tuple(shape), draw(st.lists(point, min_size=1, max_size=4))


@settings(max_examples=50)
@given(grids_and_lines(), st.floats(1e-3, 1), st.booleans())
def test_a_stroke_covers_the_cells_within_its_radius(ground, radius, periodic):
    shape, through = ground
    grid = GridSection(shape=shape, boundary="periodic" if periodic else "zero-flux")
    cells = Grid(grid).under(Stroke(through=through, radius=radius)).mask
    depths = plain_depths(shape, through, radius, periodic)
    assert cells[depths > 1e-4].all() and not cells[depths < -1e-4].any()


def test_long_strokes_are_marked_in_parts(monkeypatch):
    monkeypatch.setattr(strokes, "_WORK", 2000)
    draws = np.random.default_rng(0)
    line, points = draws.random((9, 3)), draws.random((900, 3), np.float32)
    spacing = draws.random(900, np.float32) / 8
    marked = strokes.points_under(np.array([line, 1 - line]), 0.07, points, spacing)
    distances = np.minimum(plain_distances(points, line), plain_distances(points, 1 - line))
    assert np.array_equal(marked, distances <= np.maximum(spacing, 0.07))
    cells = Grid(GridSection(shape=9)).under(Stroke(through=line)).mask
    assert np.array_equal(cells, plain_depths((9, 9, 9), line, 0.03) > 0)


@pytest.mark.parametrize("engine", ["auto", "sparse"])
def test_the_automaton_steps_from_the_painted_cells(engine):
    simulation, draws = Simulation(YOUNG, {"run.engine": engine}), np.random.default_rng(1)
    cells = simulation.snapshot().arrays["state"]
    for count in (1, 0, 0, 2, 40, 1, 31, 0, 3):  # The long ones settle, and skip steps.
        through, radius, live = draws.random((3, 2)), draws.random() / 8, draws.random() < 0.5
        simulation.paint(through, radius, "live" if live else "dead")
        cells[plain_depths(cells.shape, through, radius) > 0] = live
        for _ in range(simulation.step(count)):
            cells = young_step(cells, ri=3, ro=4.2)
    assert np.array_equal(simulation.snapshot().arrays["state"], cells) and replays(simulation)


@pytest.mark.parametrize("case", CASES)
def test_every_family_is_painted_and_grown_again(case):
    source, overrides, change = CASES[case]
    simulation = Simulation(source, overrides)
    simulation.step(3)
    before = simulation.snapshot()
    axes = before.recipe.axes
    here, there = [0.26, 0.51, 0.51][:axes], [0.76, 0.51, 0.51][:axes]
    radius = 0.18 if axes == 3 else 0.1
    for live, dead in ((here, there), (there, here)):
        simulation.paint([live], radius)
        simulation.paint([dead], radius, "dead")
        simulation.step()
        now = simulation.snapshot()
        assert now.field[nearest(now, live)] > 0 > now.field[nearest(now, dead)]

    simulation.paint([here, there])
    simulation.snapshot().save("middle.npz")  # with a stroke that is yet to be laid
    resumed = Simulation("middle.npz")
    for each in (simulation, resumed):
        each.step(2)
        each.paint([here], state="dead")
        each.set(change)
        each.step(3)
    volume = simulation.snapshot()
    assert [change.step for change in volume.recipe.run.changes] == [3, 4, 5, 7]
    assert as_bytes(resumed.snapshot()) == as_bytes(volume) and replays(simulation)
    continued = tcaart.grow(volume.recipe, resume=before)
    assert as_bytes(continued) == as_bytes(volume)


def test_set_and_paint_keep_each_other_in_any_order():
    acts = [
        lambda run: run.paint(LINE),
        lambda run: run.set({"inhibition": 0.9}),
        lambda run: run.set({"title": "Painted"}),
    ]
    results = set()
    for order in itertools.permutations(acts):
        simulation = Simulation(YOUNG)
        for act in order:
            act(simulation)
        simulation.step(2)
        results.add(as_bytes(volume := simulation.snapshot()))
    (change,) = volume.recipe.run.changes
    assert change.paint == (Stroke(through=LINE),) and change.values and len(results) == 1
    (change,) = tcaart.load(volume.recipe, {"inhibition": 1.1}).run.changes
    assert change.paint == (Stroke(through=LINE),) and not change.values


@pytest.mark.parametrize(
    ("source", "overrides", "stopped", "state"),
    [
        (YOUNG, {"start.density": 0}, "died", "live"),
        (YOUNG, {"start.density": 1, "inhibition": 0.5}, "filled", "dead"),
        (YOUNG, {"run.until": "stable"}, "fixed point", "dead"),
        (SCOTT, EMPTY | {"run.until": "stable"}, "stable", "live"),
    ],
)
def test_a_stroke_wakes_a_run(source, overrides, stopped, state):
    simulation = Simulation(source, overrides)
    simulation.step(500)
    assert simulation.stopped == stopped and not simulation.step()
    simulation.paint(LINE, 0.1, state)
    assert simulation.step() and not simulation.stopped
    assert not simulation.snapshot().fate() and replays(simulation)


@pytest.mark.parametrize("solver", ["euler", "spectral"])
def test_strokes_seed_gray_scott_and_rub_it_out(solver):
    simulation = Simulation(SCOTT, EMPTY | {"run.solver": solver})
    for x in (0.25, 0.75):  # The second takes its state from the pattern of the first.
        simulation.paint([[x, 0.4], [x, 0.6]])
        simulation.step(800)
        assert simulation.snapshot().arrays["v"][int(64 * x) - 8 :][:16].max() > 0.25
    simulation.paint([[0.5, 0.5]], 1, "dead")
    simulation.step()
    assert simulation.snapshot().fate() == "flat" and replays(simulation)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ground", [{"grid": PLANE}, {"grid": {"shape": 20}}, {"skin": FLAT}])
def test_the_least_touch_seeds_gray_scott_without_a_warning(ground):
    axes = 3 if ground == {"grid": {"shape": 20}} else 2
    changes = [
        {"step": 0, "paint": {"through": [[0.5] * axes], "radius": 1, "state": "dead"}},
        {"step": 1, "paint": {"through": [[0.5] * axes], "radius": 1e-3}},
    ]
    run = {"run.steps": 1000, "run.changes": changes}
    assert (
        tcaart.load_volume({"model": SCOTT["model"]} | ground, EMPTY | run).arrays["v"].max() > 0.25
    )


def test_a_stroke_that_the_next_step_undoes_is_no_cycle():
    simulation = Simulation(YOUNG, {"run.until": "stable", "start.density": 0, "threshold": 5})
    simulation.step(9)
    simulation.paint([[0.5, 0.5]], 1e-3)
    assert simulation.step(9) == 2 and simulation.stopped == "died"


@pytest.mark.parametrize("case", ["spectral", "euler", "reduced", "conserved"])
@pytest.mark.parametrize("state", ["live", "dead"])
def test_a_wide_brush_held_down_blows_nothing_up(case, state):
    simulation = Simulation(*CASES[case][:2])
    before = simulation.snapshot()
    for _ in range(100):
        simulation.paint(
            [[0.5] * before.recipe.axes], 0.7 if before.recipe.axes > 2 else 0.5, state
        )
        simulation.step()
    u = simulation.snapshot().arrays["u"]
    assert np.abs(u - before.arrays["u"].mean()).max() < 3
    assert case != "conserved" or u.mean() == pytest.approx(before.arrays["u"].mean(), abs=1e-5)


@pytest.mark.parametrize("symmetry", ["mirror-x", "rotate-4", "cube", "rotate-3", "rotate-6"])
def test_a_stroke_has_all_its_images(symmetry):
    grid = GridSection(shape=(40, 40), symmetry=symmetry)
    line = np.array([0.11 + 0.23j, 0.05 + 0.31j])
    order = {"mirror-x": 1, "cube": 4}.get(symmetry) or int(symmetry[7:])
    images = [line * np.exp(2j * np.pi * turn / order) for turn in range(order)]
    images += [] if symmetry.startswith("rotate") else [-image.conj() for image in images]
    lines = [np.column_stack([image.real, image.imag]) + 0.5 for image in images]
    cells = Grid(grid).under(Stroke(through=lines[0])).mask
    assert np.array_equal(cells, np.max([plain_depths((40, 40), x, 0.03) for x in lines], 0) > 0)


@pytest.mark.parametrize(
    ("source", "overrides", "name"),
    [
        (YOUNG, {}, "previous"),
        (YOUNG, {"fill": 0.4}, "previous"),
        (MULTISCALE, {}, "u"),
        (BRUSSELATOR, {}, "u"),
    ],
)
def test_pins_and_walls_take_no_paint(source, overrides, name):
    pins = [
        {"text": "I", "at": [x, 0.5, 0.5], "state": s} for x, s in ((0.3, "live"), (0.7, "dead"))
    ]
    simulation = Simulation(source, overrides | {"grid.domain": "ball", "grid.pins": pins})
    before = simulation.snapshot()
    held = ~before.space.constraints.free
    for state in ("live", "dead"):
        simulation.paint([[0.5, 0.5]], 1, state)
        simulation.step()
        assert np.array_equal(simulation.snapshot().arrays[name][held], before.arrays[name][held])


def test_a_curved_skin_is_painted_with_its_images_and_off_its_pins():
    skin = BALL | {"symmetry": "mirror-x", "pins": {"text": "I", "state": "dead", "axis": "y"}}
    simulation = Simulation({"model": MULTISCALE["model"], "skin": skin})
    line = np.array([[0.5, 0, 0.5], [0.75, 0.07, 0.5], [0.93, 0.25, 0.5]])
    simulation.paint(line, 0.15)
    simulation.step()
    volume = simulation.snapshot()
    shares, pinned = volume.arrays["points"] / volume.space.size, volume.arrays["held_dead"] > 0
    shares[:, 0] = 0.5 + abs(shares[:, 0] - 0.5)
    under = plain_distances(shares, line) < 0.08
    assert (volume.field[under & ~pinned] > 0).all() and (under & pinned).any()
    assert (volume.field[pinned] < 0).all()
    with pytest.raises(tcaart.InputError, match="this skin takes 3"):
        simulation.paint(LINE)


def test_a_wall_is_painted_on_both_faces():
    import trimesh

    trimesh.creation.box((40, 40, 4)).export("plate.stl")
    skin = {"shape": "plate.stl", "up": "z", "wavelength": 10}
    simulation = Simulation({"model": MULTISCALE["model"], "skin": skin})
    simulation.paint([[0.3, 0.5, 1], [0.7, 0.5, 1]], 0.08)
    simulation.step()
    volume = simulation.snapshot()
    assert all(volume.field[nearest(volume, [x, 0.5, 0])] > 0.7 for x in (0.3, 0.4, 0.5, 0.6, 0.7))


def test_strokes_go_through_every_file(monkeypatch):
    simulation = Simulation(YOUNG, {"picture.size": 32})
    for y in (0.125, 1, 1e-7):
        simulation.paint([[0.25, y], [1 / 3, 0.5]], 0.1)
        simulation.step(2)
    tcaart.make(volume := simulation.snapshot(), "a")
    assert "through = [[0.25,0.125],[0.3333333333333333,0.5]]" in Path("a/recipe.toml").read_text()
    for name in ("recipe.toml", "picture.png", "volume.npz"):
        assert as_bytes(tcaart.grow(tcaart.load(f"a/{name}"))) == as_bytes(volume)

    def stop(_, done, total):
        if done == 4:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints, "SECONDS", 0)
    monkeypatch.setattr(checkpoints, "_SHARE_OF_TIME", np.inf)
    with pytest.raises(KeyboardInterrupt):
        tcaart.grow(volume.recipe, checkpoint="saved.npz", progress=stop)
    with pytest.warns(tcaart.TcaartWarning, match="from step 4"):
        assert as_bytes(tcaart.grow(volume.recipe, checkpoint="saved.npz")) == as_bytes(volume)


def test_strokes_may_be_written_by_hand():
    first, second = {"through": LINE, "radius": 0.2}, {"Through": LINE, "STATE": "dead"}
    changes = [
        {"step": 4, "paint": [first]},
        {"step": 1, "set": {"ro": 4}},
        {"step": 4, "Paint": second},
    ]
    recipe = tcaart.load(YOUNG, {"run.changes": changes})
    assert recipe.run.changes[1].paint == (Stroke(**first), Stroke(through=LINE, state="dead"))


def test_strokes_rebuild_nothing(monkeypatch):
    changes = [{"step": step, "paint": {"through": LINE}} for step in range(50)]
    built, build = [], building._build
    monkeypatch.setattr(building, "_build", lambda tables: built.append(1) or build(tables))
    simulation = Simulation(YOUNG, {"run.changes": changes, "run.steps": 50})
    stepper = simulation._stepper
    simulation.paint(LINE)
    assert simulation.step(50) == 50 and simulation._stepper is stepper and len(built) < 5


def test_another_thread_paints():
    begun = threading.Event()
    simulation = Simulation(BRUSSELATOR, progress=lambda _, done, total: done and begun.set())
    thread = threading.Thread(target=simulation.step, args=(10**11,), daemon=True)
    thread.start()
    assert begun.wait(120)
    for state in ("live", "dead", "live"):
        simulation.paint(LINE, state=state)
    simulation.cancel()
    thread.join(60)
    assert not thread.is_alive() and simulation.step(3) == 3 and replays(simulation)


@pytest.mark.parametrize(
    ("stroke", "words"),
    [
        *(
            ({"through": through}, "must be a list of points, such as")
            for through in ([], [0.5, 0.5], "0.5x0.5", None, [["a", 0]], [[True, 0]])
        ),
        ({"through": [[0.5, 0.5]] * 2001}, "at most 2,000 points. Split it"),
        ({"through": [[0.5, 0.5], [0.5]]}, "differ in length"),
        ({"through": [[12, 0.5]]}, "outside the box. Give shares"),
        ({"through": [[np.nan, 0.5]]}, "outside the box"),
        ({"through": [[0.5, 0.5, 0.5]]}, r"3 numbers each, and this plane takes 2.*\[x, y\]"),
        ({"through": LINE, "radius": 0}, "paint.radius cannot be 0: it must be greater than 0"),
        ({"through": LINE, "radius": 5}, "paint.radius cannot be 5"),
        ({"through": LINE, "state": "alive"}, "Did you mean live"),
    ],
)
def test_a_bad_stroke_is_named_and_changes_nothing(stroke, words):
    simulation = Simulation(YOUNG)
    with pytest.raises(tcaart.InputError, match=words):
        simulation.paint(**stroke)
    assert simulation.snapshot().recipe.run.changes is None
    with pytest.raises(tcaart.InputError, match=f"at step 2: .*{words}"):
        tcaart.load(YOUNG, {"run.changes": [{"step": 2, "paint": [{"through": LINE}, stroke]}]})


@pytest.mark.parametrize(
    ("paint", "words"),
    [
        ("live", "paint takes tables"),
        (LINE, "paint takes tables"),
        ({"radius": 0.1}, "paint.through is missing"),
        ({"through": LINE, "raduis": 0.1}, "Did you mean radius"),
        ([], "sets nothing"),
    ],
)
def test_a_badly_written_stroke_is_named(paint, words):
    with pytest.raises(tcaart.InputError, match=words):
        tcaart.load(YOUNG, {"run.changes": [{"step": 2, "paint": paint}]})


def test_an_array_cannot_be_painted():
    with pytest.raises(tcaart.InputError, match="model array does not grow, and cannot be painted"):
        Simulation(np.eye(8)).paint(LINE)


def test_a_run_holds_no_more_strokes_than_its_recipe_can():
    simulation, line = Simulation(YOUNG), np.random.default_rng(0).random((2000, 2))
    with pytest.raises(tcaart.InputError, match=r"1 MB\. Save a snapshot"):
        for _ in range(20):
            simulation.paint(line)
    volume = simulation.snapshot()
    assert 800_000 < len(writing.text(volume.recipe)) < 1_000_000
    volume.save("full.npz")
    with pytest.raises(tcaart.InputError, match="1 MB"):
        Simulation("full.npz").paint(line)
