"""A ruffle's round against plain NumPy, at two sizes, and `make` against `make labyrinth`."""

from pathlib import Path

import numpy as np

import tcaart
from benchmarks import plain_ruffle, studio, timing
from tcaart.simulation.steppers.ruffle import relaxation
from tcaart.simulation.steppers.ruffle.stepper import RuffleStepper


def grown(vertices):
    """The preset's folds, round a tube so wide that it has about so many vertices."""
    width = 36 * vertices / 6850
    return tcaart.load_volume("ruffle", {"expansion": 8, "skin.size": [width, width, 26]})


def rounds_of(volume):
    """One round with its rates and its remeshing, and the twin's without remeshing."""
    stepper = RuffleStepper(volume.recipe, volume)
    model, sheet = stepper.model, stepper.working_mesh()
    places, is_free = sheet.mesh.vertices.copy(), volume.space.freedom > 0

    def ours():
        stepper.round(stepper.with_rates(stepper.working_mesh()), 0.03, 0)

    def twin():
        falloff, count = model.falloff / model.edge, len(places)
        rates = np.exp(-plain_ruffle.from_rim(places, sheet.faces, is_free, 6 * falloff) / falloff)
        forces, floors = np.outer(rates, (0, 0, 1e-3)), np.tile([0, 0, -1, 0], (count, 1, 1))
        arrays = 0.03 * rates, forces, is_free, floors, np.full(count, 2.1)
        loads = relaxation.Loads(*(each.astype(np.float32) for each in arrays), 1.0)
        plain_ruffle.relaxed(places, sheet.faces, loads)

    return ours, twin


def run():
    small, large = grown(20_000), grown(200_000)
    (ours, twin), (more, _) = rounds_of(small), rounds_of(large)
    ours, twin, more = timing.best(ours, twin, more, rounds=7)
    few, many = len(small.field), len(large.field)
    timing.faster(f"A ruffle's round, {few:,} vertices", ours, twin, "NumPy and SciPy", 8)
    timing.costs(f"The same, {many:,} vertices", more, ours, f"{few:,} vertices", 15)
    timing.command("make ruffle")
    plain = timing.command("make labyrinth", rounds=4)[0]
    timing.costs(
        "`make ruffle`", timing.command("make ruffle", rounds=3)[0], plain, "`make labyrinth`", 4
    )
    timing.command("make lace --on ruffle")
    caches = (str(Path(f"pieces-{attempt}").absolute()) for attempt in range(2))
    lace = min(timing.command("make lace --on ruffle", XDG_CACHE_HOME=c)[0] for c in caches)
    timing.costs("`make lace --on ruffle`, and its ruffle", lace, plain, "`make labyrinth`", 8)
    studio.first_frames("ruffle", "model.lift", [0.45 + 0.01 * turn for turn in range(1, 8)], 0.3)
