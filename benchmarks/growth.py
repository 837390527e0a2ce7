"""Accretion: against its plain twin, as a whole `make`, on a larger grid, and in the studio."""

import numpy as np

import tcaart
from benchmarks import plain_accretion, studio, timing
from tcaart.simulation.steppers.accretion.stepper import AccretionStepper

STEPS = 5


def _halfway(side, **changes):
    """A stepper whose front is about at its largest, and the seconds that a step takes there."""
    recipe = tcaart.load("coral", {"grid.shape": side, **changes})
    volume = tcaart.grow(recipe.with_run(steps=side))
    times = []
    for _ in range(5):
        stepper = AccretionStepper(recipe, volume)
        stepper.advance(side + 1)  # The first step visits all of the form.
        times += timing.best(lambda s=stepper: [s.advance(0) for _ in range(STEPS)], rounds=1)
    assert not stepper.stopped
    return stepper, min(times) / STEPS


def _against_twin():
    """Without a taper each ball has one size, which is the twin's best case."""
    stepper, ours = _halfway(128, taper=0, ri=2.25)
    front, overhang = stepper.front, stepper.model.overhang
    live, start = front.live.copy(), (front.live >= 0.5) & (front.age == 0)

    def plain():
        return plain_accretion.step(live, start, stepper.free, stepper.conditions, overhang)

    stepper.advance(0)
    assert np.abs(front.live - plain()).sum() < 0.01 * np.abs(front.live - live).sum()
    timing.faster("A step of accretion, 128³", ours, *timing.best(plain, rounds=3), "SciPy", 10)


def run():
    _against_twin()
    small, large = _halfway(100)[1], _halfway(216)[1]
    timing.costs("A step of accretion, 216³", large, small, "100³", 15)
    coral, labyrinth = (timing.command(f"make {n}", rounds=4)[0] for n in ("coral", "labyrinth"))
    timing.costs("`make coral`", coral, labyrinth, "`make labyrinth`", 4)
    studio.first_frames(
        "coral", "model.crowding", [0.15 + 0.002 * turn for turn in range(1, 8)], 0.3
    )
