"""The first state on a skin: the drawn starts of every model, and those of reaction-diffusion."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry import poisson_disk
from tcaart.numerics.arrays import Array, Mask
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.run import MOST_STEPS
from tcaart.recipe.starts import DrawnStart, ImageStart, PlacedStart, ScatterStart
from tcaart.simulation.constraints import covers
from tcaart.simulation.ground import mirrors
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.simulation.steppers.surface.stepper import SkinStepper

_OTHER = MOST_STEPS + 1  # a step that no run reaches, for further draws
_SEEDS_APART, _SEED_RADIUS = 2.6, 0.42  # wavelengths


def first_offsets(stepper: SkinStepper, model: Reaction, steady: tuple[float, ...]) -> Array:
    """Of each species from the steady state, as an array of shape (species, points)."""
    start, count = stepper.recipe.start, len(steady)
    offsets, excited = np.zeros((count, len(stepper.cloud))), np.subtract(model.excited(), steady)
    if isinstance(start, DrawnStart):
        offsets[:] = canvas_of(stepper).offsets(model, steady)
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


def canvas_of(stepper: SkinStepper) -> InitialCondition:
    recipe, start = stepper.recipe, stepper.recipe.start
    assert isinstance(start, DrawnStart)
    parameters = stepper.model.parameters() | stepper.varying
    ink = _cover(stepper, start)
    return InitialCondition(recipe, start, (len(stepper.cloud),), stepper.places, parameters, ink)


def _cover(stepper: SkinStepper, start: DrawnStart) -> Array:
    cloud, places = stepper.cloud, stepper.places
    if isinstance(start, ImageStart):
        # Detail finer than the points would only be noise on them.
        cell = float(cloud.spacing.min())
        cover = places.cast(start.pin, lambda *flat: covers.of_image(start, *flat), cell)
        cover = cover * places.facing(start.axis)
    elif isinstance(start, PlacedStart):
        depth = places.depth_in(start.pin, f"start.{start.kind}", getattr(start, "up", None))
        cover = covers.of_depth(depth / cloud.spacing)
    elif isinstance(start, ScatterStart):
        free = np.flatnonzero(stepper.free)
        seeds = free[covers.picks(start.count, len(free), stepper.recipe.run.seed)]
        distances, nearest = cKDTree(cloud.points[seeds]).query(cloud.points)
        cover = (distances <= start.size / 2 * cloud.spacing[seeds[nearest]]).astype(np.float32)
    else:
        return np.zeros(())
    covers.refuse_if_bare(start, cover, "skin")
    if stepper.mirrors and not isinstance(start, ImageStart):
        return covers.with_images(cover, stepper.symmetric)
    return cover


def _evenly_seeded(stepper: SkinStepper) -> Mask:
    cloud, order = stepper.cloud, np.argsort(stepper.draws(1, _OTHER + 1), kind="stable")
    apart = _SEEDS_APART * stepper.wavelengths[order]
    seeds = cloud.points[
        order[poisson_disk.thinned(cloud.points[order], cloud.normals[order], apart)]
    ]
    if stepper.skin.symmetry:  # The mean of a seed and its bare images would be too weak to live.
        images = mirrors.images_of(stepper.places, seeds)
        leading = (images @ (0.31, -1, 0.17)).argmax(axis=0)
        seeds = images[:, leading == leading[0]].reshape(-1, 3)
    seeded = cKDTree(seeds).query(cloud.points)[0] < _SEED_RADIUS * stepper.wavelengths
    return stepper.symmetric(seeded.astype(np.float32)) > 0.3
