"""What direction costs for each step, beside the plain paths."""

import numpy as np
from scipy import fft

import tcaart
from benchmarks import timing
from tcaart.runtime import threads

GRAY_SCOTT = {"model": {"name": "gray-scott"}, "grid": {"shape": 100}, "run": {"solver": "euler"}}
CUSTOM = {
    "name": "custom", "f": "F*(1 - u) - u*v**2", "g": "u*v**2 - (F + K)*v",
    "Du": 2e-4, "Dv": 1e-4, "F": 0.03, "K": 0.062, "seed_state": [0.5, 0.25],
}  # fmt: skip


def stepper(source, changes, steps):
    """Takes the next few steps of a run that is under way."""
    simulation = tcaart.Simulation(source, changes | {"run.steps": 10**6})
    simulation.step(steps)
    return lambda: simulation.step(steps)


def compare(work, source, changes, steps, target, plain=None):
    jobs = stepper(source, (plain or {}) | changes, steps), stepper(source, plain or {}, steps)
    ours, peer = timing.best(*jobs, rounds=9)
    timing.costs(work, ours / steps, peer / steps, "plain", target)


def run():
    dense = {"run.engine": "direct"}
    weight = {"inhibition": {"gradient": "z", "range": [0.97, 1.05]}}
    compare("Automaton step, 100³, varying weight", "labyrinth", weight, 4, 1.5, dense)
    compare("Automaton step, 100³, in a ball", "labyrinth", {"grid.domain": "ball"}, 4, 1.5, dense)
    feed = {"F": {"gradient": "z", "range": [0.025, 0.035]}}
    compare("Euler step, 100³, varying F", GRAY_SCOTT, feed, 48, 1.5)
    compare("Euler step, 100³, in a ball", GRAY_SCOTT, {"grid.domain": "ball"}, 48, 1.5)
    custom = {"model": CUSTOM, "start.kind": "cube", "grid.length": 3.4}
    compare("Gray-Scott as `custom`", GRAY_SCOTT, custom, 48, 1.2)

    values = np.random.default_rng(0).random((100,) * 3, np.float32)

    def two_ffts_a_scale():
        with fft.set_workers(threads.count()):
            for _ in range(4):
                fft.irfftn(fft.rfftn(values), values.shape)

    ours, peer = timing.best(
        stepper({"model": {"name": "multiscale"}}, {}, 1), two_ffts_a_scale, rounds=9
    )
    timing.costs("Multi-scale step, 100³, four scales", ours, peer, "eight FFTs", 1)
