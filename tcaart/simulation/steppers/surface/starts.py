"""The first state of reaction-diffusion on a skin."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry import poisson_disk
from tcaart.numerics.arrays import Array, Mask
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.run import MOST_STEPS
from tcaart.recipe.starts import DrawnStart
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.simulation.steppers.surface.stepper import SurfaceStepper

_OTHER = MOST_STEPS + 1  # a step that no run reaches, for further draws
_SEEDS_APART, _SEED_RADIUS = 2.6, 0.42  # wavelengths


def first_offsets(stepper: SurfaceStepper, model: Reaction, steady: tuple[float, ...]) -> Array:
    """Of each species from the steady state, as an array of shape (species, points)."""
    start, count = stepper.recipe.start, len(steady)
    offsets, excited = np.zeros((count, len(stepper.cloud))), np.subtract(model.excited(), steady)
    if isinstance(start, DrawnStart):
        offsets[:] = InitialCondition(stepper.recipe, stepper.space).offsets(model, steady)
    elif start.kind == "file":
        for offset, name, value in zip(offsets, model.species, steady, strict=True):
            if (found := stepper.from_file(name)) is not None:
                offset[:] = found - value
    elif start.kind == "cube":
        offsets[:, stepper.seed_patch()] = excited[:, None]
    elif model.spreads:
        offsets[:, _evenly_seeded(stepper)] = excited[:, None]
    amplitude = getattr(start, "amplitude", None) or 0
    steps = [0, _OTHER, *range(_OTHER + 2, _OTHER + count)][:count]  # _OTHER + 1 orders the seeds.
    return offsets + [stepper.draws(2 * amplitude, step) for step in steps]


def _evenly_seeded(stepper: SurfaceStepper) -> Mask:
    cloud, order = stepper.cloud, np.argsort(stepper.draws(1, _OTHER + 1), kind="stable")
    apart = _SEEDS_APART * stepper.wavelengths[order]
    seeds = cloud.points[
        order[poisson_disk.thinned(cloud.points[order], cloud.normals[order], apart)]
    ]
    if stepper.skin.symmetry:  # The mean of a seed and its bare images would be too weak to live.
        images = stepper.space.images_of(seeds)
        leading = (images @ (0.31, -1, 0.17)).argmax(axis=0)
        seeds = images[:, leading == leading[0]].reshape(-1, 3)
    seeded = cKDTree(seeds).query(cloud.points)[0] < _SEED_RADIUS * stepper.wavelengths
    return stepper.space.symmetric(seeded.astype(np.float32)) > 0.3
