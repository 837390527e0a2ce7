import hashlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain import young_from, young_step

import tcaart
from tcaart.numerics.convolution import planes, stencil, sums
from tcaart.numerics.convolution.direct import Direct
from tcaart.numerics.convolution.lanes import Lanes
from tcaart.numerics.convolution.sparse import Sparse
from tcaart.numerics.convolution.stencil import ball, ball_size
from tcaart.recipe import overrides
from tcaart.runtime import threads

ENGINES = ["auto", "direct", "fft", "sparse"]


@st.composite
def worlds(draw):
    axes = draw(st.sampled_from([3, 3, 3, 2, 1]))
    ro = [draw(st.sampled_from([0.5, 1, 1.5, 2, 2.3, 3, 3.7])) for _ in range(axes)]
    ro[0] += 1
    ri = [round(r * draw(st.sampled_from([0.4, 0.75, 1])), 2) for r in ro]
    ri[0] = round(ro[0] * 0.7, 2)
    shape = [2 * int(r) + 1 + draw(st.sampled_from([0, 1, 2, 4, 6, 10, 22])) for r in ro]
    model = {
        "ri": ri,
        "ro": ro,
        "inhibition": draw(st.sampled_from([1, 1, 0.5, 0.28, 2, 0, 1 / 3, 0.1 + 0.2, 0.123456])),
        "threshold": draw(st.sampled_from([0, 0, 1, -2, 0.5, 0.72, 1e9])),
        "tie": draw(st.sampled_from(["die", "keep"])),
    }
    noise = np.random.default_rng(draw(st.integers(0, 99))).random(shape)
    return noise < draw(st.sampled_from([0.02, 0.3, 0.5, 0.9])), model


@given(worlds())
@settings(max_examples=120)
def test_every_engine_equals_a_plain_count(world):
    cells, model = world
    expected = cells
    for _ in range(3):
        expected = young_step(expected, **model)
    volumes = [young_from(cells, 3, e, threads, **model) for e in ENGINES for threads in (1, 2)]
    for volume in volumes:
        assert np.array_equal(volume.arrays["state"], expected)
        assert np.array_equal(volume.field > 0, expected)
        assert np.array_equal(volume.field, volumes[0].field)


@pytest.mark.parametrize(
    ("shape", "ri", "ro", "inhibition"),
    [
        ((67, 131, 71), 4, 5, 1),  # several bands and slabs
        ((53, 47, 59), 18, 22.6, 1),  # rings of over 127 cells, and stamps of several vectors
        ((53, 47, 59), 18, 22.6, 0.997),  # 32-bit sums, and a double-precision FFT
        ((42, 55, 39), 15, 19, 1),  # transforms in lanes, with every odd radix
        ((64, 48, 100), 15, 19, 1),  # and with the even ones
        ((211, 307), 70, 99, 1),  # a reach longer than a vector
    ],
)
def test_engines_agree_on_large_kernels(shape, ri, ro, inhibition):
    cells = np.random.default_rng(1).random(shape) < 0.5
    model = {"ri": ri, "ro": ro, "inhibition": inhibition}
    fields = [
        young_from(cells, 2, e, threads, **model).field for e in ENGINES for threads in (1, 3)
    ]
    assert fields[0].min() < 0 < fields[0].max()
    assert all(np.array_equal(field, fields[0]) for field in fields)


def test_an_inexact_single_precision_fft_is_noticed(monkeypatch):
    monkeypatch.setattr("tcaart.numerics.convolution.lanes.single_suffices", lambda stencil: True)
    cells = np.random.default_rng(1).random((40, 40, 40)) < 0.5
    fft, direct = (
        young_from(cells, 4, e, ri=8, ro=10, inhibition=0.99991) for e in ENGINES[2:0:-1]
    )
    assert np.array_equal(fft.field, direct.field)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("tie", "lives"), [("die", False), ("keep", True)])
def test_seven_less_028_times_25_is_a_tie(engine, tie, lives):
    cells = np.zeros(61, bool)
    cells[14:46] = True  # Round cell 30: 7 within 3, and 25 beyond.
    volume = young_from(cells, 1, engine, ri=3, ro=20, inhibition=0.28, tie=tie)
    assert volume.arrays["state"][30] == lives


@pytest.mark.parametrize(
    ("ri", "ro", "inner", "shell"),
    [(8, 10, 2109, 2060), (4, 5, 257, 258), (12, 15, 7153, 6994), (15, 19, 14147, 14524)],
)
def test_cells_in_ball_and_shell(ri, ro, inner, shell):
    assert ball((ri,) * 3).sum() == ball_size((ri,) * 3) == inner
    assert ball((ro,) * 3).sum() == ball_size((ro,) * 3) == inner + shell


@pytest.mark.parametrize("engine", ENGINES)
def test_one_cell_on_83_squared_stops_at_step_115(engine):
    """The run reported for Piasecki, Olchawa and Smaga (2018)."""
    tables = {
        "model": {"name": "young", "ri": 1.5, "ro": 6, "inhibition": 0.08, "tie": "keep"},
        "grid": {"shape": [83, 83]},
        "start": {"kind": "cube", "size": 1},
        "run": {"steps": 500, "until": "stable", "engine": engine},
    }
    volume = tcaart.grow(tcaart.load(tables))
    assert (volume.steps, volume.stopped) == (115, "fixed point")
    assert volume.arrays["state"].sum() == 4157


def test_a_two_step_cycle_is_stable_and_keeps_its_phase():
    changes = {"grid.shape": 48, "run.steps": 999, "run.until": "stable"}
    runs = (tcaart.load_volume("labyrinth-fine", changes | {"run.seed": s}) for s in range(40))
    volume = next(run for run in runs if run.stopped == "two-step cycle")
    state = volume.arrays["state"]
    other = young_step(state, 4, 5)
    assert not np.array_equal(other, state) and np.array_equal(young_step(other, 4, 5), state)
    for more, expected in ((10**6, state), (10**6 + 1, other)):
        later = tcaart.load(volume.recipe, {"run.until": "steps", "run.steps": volume.steps + more})
        assert np.array_equal(tcaart.grow(later).arrays["state"], expected)
    # Stopped one step short, the run still ends where the unbroken one did.
    short = tcaart.load_volume(volume.recipe, {"run.steps": volume.steps - 1})
    assert tcaart.grow(volume.recipe, resume=short).steps == volume.steps


def test_a_seed_gives_the_same_cells_everywhere():
    for count in (1, 2, 5):
        state = tcaart.grow(tcaart.load("labyrinth"), threads=count).arrays["state"]
        assert hashlib.sha256(state.tobytes()).hexdigest()[:16] == "000f452e8f1986ce"


@pytest.mark.parametrize(
    ("changes", "outcome"),
    [
        ({"ri": 7}, "died"),
        ({"ri": 7.5}, "died"),
        ({"ri": 8.5}, "filled the box"),
        ({"ri": 4, "ro": 7}, "died"),
        ({"inhibition": 0.3}, "filled the box"),
        ({"ri": [6, 6, 3], "ro": [9, 9, 8]}, "died"),
        ({"grid.shape": [90, 90], "ri": 9}, "filled the box"),
    ],
)
def test_each_piece_of_advice_revives_the_pattern(changes, outcome):
    recipe = tcaart.load("labyrinth-small", changes)
    message = str(tcaart.grow(recipe).failure())
    assert outcome in message
    fixes = message.partition("Try ")[2].rstrip(".").split(" or ")
    assert len(fixes) == 2
    for fix in fixes:
        mended = tcaart.load_volume(recipe, overrides.parse([fix]))
        assert 0.15 < (mended.field > 0).mean() < 0.85, fix


def test_counting_gives_way_to_the_transform_within_a_run_and_no_cell_changes(monkeypatch):
    cells, model = np.random.default_rng(0).random((20, 18, 24)) < 0.5, {"ri": 3, "ro": 3.8}
    expected, transformed = young_from(cells, 4, "direct", 2, **model), []
    add_up = Lanes.add_up
    monkeypatch.setattr(Lanes, "add_up", lambda *given: transformed.append(add_up(*given)))
    monkeypatch.setattr(Direct, "cost", lambda *_: 0.4 * sums._PLANNING)
    monkeypatch.setattr(Sparse, "cost", lambda *_: np.inf)
    monkeypatch.setitem(sums._lost_by_counting, cells.shape, 0)
    assert np.array_equal(young_from(cells, 4, "auto", 2, **model).field, expected.field)
    assert len(transformed) == 2


def test_sums_that_are_not_near_whole_numbers_are_taken_again_in_double_precision():
    shape, counted = (12, 10, 20), stencil.Stencil(((1, ball((3, 3, 3))),))
    state = planes.allocate(shape, np.uint8)
    planes.grid(state, shape)[:] = np.random.default_rng(0).random(shape) < 0.5
    found, expected = (planes.allocate(shape, counted.dtype) for _ in range(2))
    Direct(counted, shape).add_up(state, expected)
    for factor in (1, 1.01):
        (lanes := Lanes(counted, shape)).gains *= factor
        lanes.add_up(state, found)
        assert bool(lanes.fallback) == (factor != 1)
        assert np.array_equal(planes.grid(found, shape), planes.grid(expected, shape))


def test_the_spare_lanes_of_a_large_radius_cast_no_doubt_on_single_precision():
    shape, inner = (150,) * 3, ball((40,) * 3, (50,) * 3)
    counted = stencil.Stencil(((2, inner), (-1, ball((50.4,) * 3))))
    state, lanes = planes.allocate(shape, np.uint8), Lanes(counted, shape)
    planes.grid(state, shape)[:, :75] = 1
    with threads.using(1):
        lanes.add_up(state, planes.allocate(shape, counted.dtype))
    assert not lanes.fallback
