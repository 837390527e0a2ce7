"""What the models share on a skin: its points, maps, flow and start."""

from pathlib import Path
from typing import cast

import numpy as np

from tcaart.geometry.point_cloud import Neighbours, PointCloud
from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.models.base import Model
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import CubeStart, FileStart
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError
from tcaart.simulation import numpy_files
from tcaart.simulation.steppers.stepper import Stepper, resolve_maps
from tcaart.simulation.volume import Volume
from tcaart.spaces import flow
from tcaart.spaces.surface import Surface


class SurfaceStepper(Stepper):
    space: Surface

    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        self.skin = skin = cast(Skin, recipe.space)
        self.space = cast(Surface, saved.space) if saved else Surface.on(skin, self.points_a_wave())
        progress.report("linking")
        self.cloud, self.wavelengths = self.space.cloud, self.space.wavelengths
        self.model: Model
        self.model, self.varying = resolve_maps(recipe.model, self.space)
        self.along = flow.along(self.space) if skin.flow else None
        self.free, self.held_live = self.space.free, self.space.held_live

    def points_a_wave(self) -> float:
        raise NotImplementedError

    def stretched(self, cloud: PointCloud, near: Neighbours, along: Array | None) -> Floats:
        """The distances within a ball that is drawn out along the flow, and keeps its area."""
        if along is None:
            return near.distances
        strength = np.linalg.norm(along, axis=1, keepdims=True)
        steps = cloud.points[near.numbers] - cloud.points[:, None]
        ahead = np.einsum("nki,ni->nk", steps, along / np.maximum(strength, 1e-9)) ** 2
        stretch = 1 + (self.skin.stretch - 1) * strength
        return np.sqrt(ahead / stretch + np.maximum(near.distances**2 - ahead, 0) * stretch)

    def draws(self, width: float, step: int = 0) -> Floats:
        values = np.zeros(len(self.cloud), np.float32)
        noise.add(values, noise.uniform(width), self.recipe.run.seed, step)
        return values

    def seed_patch(self) -> Mask:
        """What a starting cube is here: a round patch of so many points across, at the front."""
        assert isinstance(self.recipe.start, CubeStart)
        front = self.space.size * (0.5, 0 if self.space.size[2] else 0.5, 0.5)
        centre = self.cloud.tree.query(front)[1]
        distances = np.linalg.norm(self.cloud.points - self.cloud.points[centre], axis=1)
        return distances <= self.recipe.start.size / 2 * self.cloud.spacing[centre]

    def from_file(self, name: str) -> Floats | None:
        """An array of the start file: a volume of this skin, or a value for each of its points."""
        assert isinstance(self.recipe.start, FileStart)
        path = Path(self.recipe.start.file)
        bare = ["field", *self.model.species[:1]]
        held = numpy_files.names(path) if path.suffix.lower() == ".npz" else bare
        if name not in held:
            return None
        values = numpy_files.read_grid(path, name).astype(np.float32)
        if values.shape != (len(self.cloud),):
            raise InputError(
                f"{path} has shape {list(values.shape)}, and the skin {len(self.cloud)} points. "
                "Start from a volume of this very skin, or from noise."
            )
        return values
