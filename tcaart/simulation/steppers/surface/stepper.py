"""What the models share on a skin: its points, maps, pins, symmetry and start."""

from pathlib import Path
from typing import Any

import numpy as np

from tcaart.geometry.point_cloud import NAMES, Neighbours, PointCloud
from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.changes import Stroke
from tcaart.recipe.models.base import Model
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import CubeStart, FileStart
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError
from tcaart.simulation import numpy_files
from tcaart.simulation.constraints import strokes
from tcaart.simulation.constraints.maps import resolved
from tcaart.simulation.ground import flow, laying, mirrors, surfaces
from tcaart.simulation.ground.places import Places
from tcaart.simulation.steppers.stepper import Stepper
from tcaart.simulation.volume import Volume

_STEEPNESS = 0.8  # of the field's deviation for each spacing, where a pin ends it


class SkinStepper(Stepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        assert recipe.skin
        self.recipe, self.skin = recipe, recipe.skin
        if saved:
            self.cloud = PointCloud.from_arrays({name: saved.array(name) for name in NAMES})
            self.wavelengths, size = saved.array("wavelength"), np.array(saved.box())
            self.area = saved.derived.get("model_area")
        else:
            surface = surfaces.surface_for(self.skin)
            surfaces.remark_on(self.skin)
            self.cloud = laying.cloud_for(self.skin, surface, self.points_a_wave())
            size, self.area = surface.size, round(float(surface.areas.sum()), 3)
            self.wavelengths = self.cloud.spacing * np.float32(self.points_a_wave())
        progress.report("linking")
        self.places = places = Places(self.skin, self.cloud, size)
        self.model: Model
        self.model, self.varying = resolved(
            recipe.model, recipe, lambda name, spec: places.values_of(f"model.{name}", spec)
        )
        self.along = flow.along(places) if self.skin.flow else None
        self.mirrors = mirrors.symmetriser(places, self.wavelengths)
        live, dead = places.pinned
        self.free, self.held_live = (live <= 0) & (dead <= 0), (live > 0) & (dead <= 0)
        if not self.free.any():
            raise InputError("The pins leave none of the skin free. Make them smaller.")
        self.done, self.total = saved.steps if saved else 0, recipe.run.steps or 0

    def points_a_wave(self) -> float:
        raise NotImplementedError

    def arrays(self) -> dict[str, Array]:
        pins = zip(
            ("held_live", "held_dead"), self.places.pinned if self.skin.pins else (), strict=False
        )
        return self.cloud.arrays() | {"wavelength": self.wavelengths} | dict(pins)

    def derived(self) -> dict[str, Any]:
        return {
            "points": len(self.cloud),
            "box": self.places.size.tolist(),
            "model_area": self.area,
        }

    def symmetric(self, values: Floats) -> Floats:
        for mean in self.mirrors:
            values = mean @ values
        return values

    def points_under(self, stroke: Stroke, least: float = 0) -> Mask:
        """The free points that it covers, with their images, and their twins across a wall.

        Its radius is at least `least` wavelengths, and one spacing.
        """
        size, cloud, shares = self.places.size, self.cloud, np.array(stroke.through)
        line = np.pad(shares, [(0, 0), (0, 3 - shares.shape[1])]) * size
        lines = mirrors.images_of(self.places, line) if self.skin.symmetry else line[None]
        radius = stroke.radius * float(size.max())
        reach = np.maximum(cloud.spacing, least * self.wavelengths, dtype=np.float32)
        under = strokes.points_under(lines, radius, cloud.points, reach)
        for both_faces in self.mirrors[bool(self.skin.symmetry) :]:
            under |= both_faces @ under.astype(np.float32) > 0.25
        return under & self.free

    def shaped(self, field: Floats) -> Floats:
        """The field, ending smoothly at the pins."""
        if not self.skin.pins:
            return field.copy()
        slope = _STEEPNESS * field[self.free].std() / self.cloud.spacing
        live, dead = (slope * depth.clip(-99, 99) for depth in self.places.pinned)
        return np.minimum(np.maximum(field, live), -dead).astype(np.float32)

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
        front = self.places.size * (0.5, 0 if self.places.size[2] else 0.5, 0.5)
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
