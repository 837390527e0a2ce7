import io
import signal
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from plain import young_step

import tcaart
from tcaart import Simulation
from tcaart.runtime import progress

YOUNG = {"model": {"name": "young", "ri": 3, "ro": 4.2}, "grid": {"shape": [30, 26]}}
BRUSSELATOR = {"model": {"name": "brusselator"}, "grid": {"shape": [24, 20]}}
SCHNAKENBERG = {"name": "custom", "f": "a - u + u^2*v", "g": "b - u^2*v", "Du": 1, "Dv": 20}
SLOPE = {"gradient": "x", "range": [0.9, 1.1]}

# A source, its overrides, and two changes.
CASES = {
    "automaton": (YOUNG, {}, {"inhibition": 0.9}, {"ri": 2, "ro": 3, "tie": "keep"}),
    "to a map and back": (YOUNG, {}, {"inhibition": SLOPE}, {"inhibition": None}),
    "annealed": (YOUNG, {"run.temperature": 5}, {"threshold": 1}, {"run.temperature": None}),
    "heated": (YOUNG, {}, {"run.temperature": 5}, {"run.temperature": 9, "run.cooling": 40}),
    "in a domain": (YOUNG, {"grid.domain": "ball"}, {"ro": 4.5}, {"angle": 20, "ri": [2, 4]}),
    "multiscale": (
        {"model": {"name": "multiscale", "scales": [[4, 8, 0.04]]}, "grid": {"shape": [30, 26]}},
        {},
        {"scales": [[4, 8, 0.04], [1, 2, 0.02]]},
        {"scales": [[2, 3, 0.1]]},
    ),
    "spectral": (BRUSSELATOR, {"run.solver": "spectral"}, {"B": 4.2}, {"run.noise": 0.01}),
    "euler": (BRUSSELATOR, {"run.solver": "euler", "run.time": 1e-2}, {"A": 2.6}, {"Du": 1e-4}),
    "walled": (BRUSSELATOR, {"grid.domain": "ball"}, {"B": "4 + x / 5"}, {"A": 2.8}),
    "custom": (
        {"model": SCHNAKENBERG | {"a": 0.1, "b": 0.9}, "grid": {"shape": [24, 20]}},
        {"run.solver": "spectral"},
        {"b": 1.0},
        {"a": 0.12},
    ),
    "reduced": ("fhn-reduced-double-gyroid", {"grid.shape": 12}, {"beta": 0.06}, {"gamma": 25}),
    "conserved": ("block-copolymer-double-gyroid", {"grid.shape": 12}, {"beta": 0.1}, {"Du": 6e-5}),
    "ring": (BRUSSELATOR, {"grid.shape": [40]}, {"B": 4.2}, {"B": 4.1}),
}


def as_bytes(volume):
    volume.write(file := io.BytesIO(), str)
    return file.getvalue()


def replays(simulation):
    volume = simulation.snapshot()
    return as_bytes(tcaart.grow(tcaart.load(volume.recipe))) == as_bytes(volume)


@pytest.mark.parametrize("case", CASES)
def test_a_steered_run_is_grown_again_from_its_recipe(case):
    source, overrides, first, second = CASES[case]
    simulation, unsteered = Simulation(source, overrides), Simulation(source, overrides)
    assert replays(simulation) and simulation.step(3) == 3
    simulation.set(first)
    assert replays(simulation)
    simulation.step(4)
    simulation.snapshot().save("middle.npz")
    simulation.set(second)
    simulation.step(1100 if case == "ring" else 8)
    volume = simulation.snapshot()
    assert [change.step for change in volume.recipe.run.changes] == [3, 7] and replays(simulation)
    unsteered.step(volume.steps)
    assert not np.array_equal(unsteered.snapshot().field, volume.field)

    resumed = Simulation("middle.npz")
    resumed.set(second)
    resumed.step(volume.steps - 7)
    assert as_bytes(resumed.snapshot()) == as_bytes(volume)
    continued = tcaart.grow(volume.recipe, resume=tcaart.Volume.open("middle.npz"))
    assert as_bytes(continued) == as_bytes(volume)


@settings(max_examples=40)
@given(
    st.sampled_from(["steps", "stable"]),
    st.lists(st.tuples(st.sampled_from([0.1, 0.9, 1, 1.2, 9]), st.integers(0, 25)), max_size=5),
)
def test_any_course_follows_the_plain_rule_and_replays(until, course):
    simulation = Simulation(YOUNG, {"run.until": until})
    cells = simulation.snapshot().arrays["state"]
    for inhibition, count in course:
        simulation.set({"inhibition": inhibition})
        for _ in range(simulation.step(count)):
            cells = young_step(cells, ri=3, ro=4.2, inhibition=inhibition)
    assert np.array_equal(simulation.snapshot().arrays["state"], cells) and replays(simulation)


@pytest.mark.parametrize("solver", ["euler", "spectral"])
def test_the_species_keep_their_values_when_the_steady_state_moves(solver):
    simulation = Simulation(BRUSSELATOR, {"run.solver": solver, "run.dt": 1e-4})
    before = simulation.snapshot().arrays
    simulation.set({"A": 2})
    simulation.step()
    change = simulation.snapshot().arrays["u"].mean() - before["u"].mean()
    assert change == pytest.approx((2 - 2.7) * 1e-4, rel=0.02)


@pytest.mark.parametrize("case", ["automaton", "multiscale", "spectral", "euler", "reduced"])
def test_a_snapshot_never_changes_and_changes_nothing(case):
    simulation = Simulation(*CASES[case][:2])
    simulation.step(4)
    kept, spoilt = simulation.snapshot(), simulation.snapshot()
    before = as_bytes(kept)
    for array in (spoilt.field, *spoilt.arrays.values()):
        array[:] = 0
    simulation.step(9)
    assert as_bytes(kept) == before and replays(simulation)


def test_a_snapshot_goes_through_every_file(run):
    Image.linear_gradient("L").save("ramp.png")
    simulation = Simulation(YOUNG, {"picture.size": 32})
    simulation.step(2)
    simulation.set({"inhibition": {"image": "ramp.png", "range": [0.9, 1.1]}, "title": "Steered"})
    simulation.step(2)
    tcaart.make(volume := simulation.snapshot(), "a")
    Path("ramp.png").unlink()
    for name in ("recipe.toml", "picture.png", "volume.npz"):
        again = tcaart.load_volume(f"a/{name}")
        assert np.array_equal(again.field, volume.field) and again.recipe.title == "Steered"


def test_changes_may_be_written_by_hand_and_wake_a_settled_run():
    changes = [{"step": 900, "set": {"model": {"threshold": 3}}}, {"step": 2, "set": {"ro": 4.5}}]
    volume = tcaart.load_volume(
        YOUNG, {"run": {"changes": changes, "steps": 999, "until": "stable"}}
    )
    assert 900 < volume.steps < 999
    assert (volume.last_recipe().model.ro, volume.last_recipe().model.threshold) == (4.5, 3)
    for change, words in [
        ({"step": 4, "set": {"ri": 9}}, "at step 4: model.ri"),
        ({"step": 4, "set": {"form.size": 9}}, "form.size cannot change"),
        ({"set": {"ri": 2}}, "has no step"),
        ({"step": 1, "sett": {}}, "Did you mean set"),
    ]:
        with pytest.raises(tcaart.InputError, match=words):
            tcaart.load(YOUNG, {"run.changes": [change]})


@pytest.mark.parametrize(
    ("case", "changes", "words"),
    [
        *(
            ("automaton", {"ri": 2, key: 20}, f"{key} cannot change")
            for key in ("grid.shape", "run.seed", "run.steps", "start.density", "model.name")
        ),
        ("automaton", {"ri": 5, "title": "New"}, "less than model.ro"),
        ("automaton", {"inhibiton": 1}, "Did you mean model.inhibition"),
        ("automaton", {"run.noise": 1}, "run.noise does not apply"),
        ("automaton", {"ri": 2, "form.size": -1}, "form.size"),
        ("automaton", {"run.temperature": 4}, "Set run.cooling"),
        ("automaton", {"threshold": {"image": "none.png", "range": [0, 1]}}, "does not exist"),
        ("euler", {"Dv": 1}, "unstable at run.dt"),
        ("euler", {"A": "2.7 + 400 * x^8"}, "unstable at run.dt"),
        ("automaton", {"run.temprature": 4}, "Did you mean run.temperature"),
    ],
)
def test_a_refused_change_is_named_and_changes_nothing(case, changes, words):
    simulation = Simulation(*CASES[case][:2])
    simulation.step(10)
    before = as_bytes(simulation.snapshot())
    with pytest.raises(tcaart.InputError, match=words):
        simulation.set(changes)
    assert as_bytes(simulation.snapshot()) == before


@pytest.mark.parametrize("count", [-1, 1.5, "3", 10**13])
def test_steps_are_whole_numbers(count):
    with pytest.raises(tcaart.InputError, match="whole number"):
        Simulation(YOUNG).step(count)


def test_another_thread_steers_and_cancels():
    begun = threading.Event()
    simulation = Simulation(BRUSSELATOR, progress=lambda _, done, total: done and begun.set())
    thread = threading.Thread(target=simulation.step, args=(10**11,), daemon=True)
    thread.start()
    assert begun.wait(120)
    simulation.set({"B": 4.1})
    assert simulation.snapshot().steps
    simulation.cancel()
    thread.join(60)
    assert not thread.is_alive() and simulation.step(3) == 3 and replays(simulation)


def test_ctrl_c_leaves_a_whole_state(monkeypatch):
    simulation = Simulation(YOUNG)
    automaton = simulation._stepper.automaton
    step = automaton.step
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(automaton, "step", lambda n: signal.raise_signal(signal.SIGINT) or step(n))
        simulation.step(5)
    assert simulation.steps == 1 and replays(simulation)


def test_a_stopped_run_goes_on_to_its_next_change_however_it_is_stepped():
    changes = {
        "inhibition": 0.01,
        "run": {"steps": 30, "changes": [{"step": 20, "set": {"threshold": 999}}]},
    }
    simulation = Simulation(YOUNG, changes)
    while simulation.step():
        assert replays(simulation)
        simulation = Simulation(simulation.snapshot())
    assert (simulation.steps, simulation.stopped) == (
        tcaart.load_volume(YOUNG, changes).steps,
        "died",
    )


def test_an_unstable_change_is_refused_before_the_first_step():
    changes = {"run.solver": "euler", "run.changes": [{"step": 50, "set": {"Dv": 1}}]}
    with pytest.raises(tcaart.InputError, match="at step 50: These values are unstable"):
        Simulation(BRUSSELATOR, changes)


def test_an_override_beats_what_was_set_before_the_first_step():
    simulation = Simulation(YOUNG)
    simulation.set({"inhibition": 0.9})
    simulation.step(10)
    ours, plain = (
        tcaart.load_volume(source, {"inhibition": 1.1})
        for source in (simulation.snapshot().recipe, YOUNG)
    )
    assert as_bytes(ours) == as_bytes(plain)


def test_a_progress_callback_may_look_even_while_kernels_compile(monkeypatch):
    seen = {}
    simulation = Simulation(
        YOUNG, progress=lambda stage, *_: seen.update({stage: simulation.snapshot().steps})
    )
    automaton = simulation._stepper.automaton
    step = automaton.step
    monkeypatch.setattr(automaton, "step", lambda n: progress.report("compiling") or step(n))
    simulation.step(2)
    assert seen == {"growing": 2, "compiling": 2}


def test_a_cycle_that_noise_had_a_hand_in_is_not_skipped():
    for seed in range(12):
        changes = {"grid.shape": [9, 9], "run": {"temperature": 9, "cooling": 30, "seed": seed}}
        whole, stepwise = Simulation(YOUNG, changes), Simulation(YOUNG, changes)
        whole.step(40), [stepwise.step() for _ in range(40)]
        assert as_bytes(whole.snapshot()) == as_bytes(stepwise.snapshot())
