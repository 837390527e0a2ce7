"""McCabe's multi-scale patterns on a skin.

A wide disc would hold thousands of points, so each scale is taken on a cloud thinned to suit it.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tcaart.geometry import poisson_disk
from tcaart.geometry.point_cloud import PointCloud
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.sparse_product import Rows
from tcaart.recipe.models.multiscale import Multiscale
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.recipe.starts import DrawnStart
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.simulation.steppers.surface import operators
from tcaart.simulation.steppers.surface.stepper import SurfaceStepper
from tcaart.simulation.volume import Volume

_FEWEST, _MOST = 2.0, 4.5  # spacings in the smallest scale's large radius, and in a thinned one's
_FEWEST_STEPS = 10  # Before these, it is still noise.
_TRIALS = 8  # On a small skin, chance has a large part in the size.


class MultiscaleOnSurface(SurfaceStepper):
    coarsest = 1.4  # The largest scale bounds the pattern, so any more is chance.

    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        self.scales = [
            (self._difference(small / large, large / self._wavelength()), np.float32(step))
            for small, large, step in self._scales()
        ]
        if saved:
            self.values, self.winner = saved.array("u").astype(np.float32), saved.array("scale")
            return
        self.winner = np.zeros(len(self.cloud), np.uint8)
        first = self.from_file("field") if recipe.start.kind == "file" else None
        if isinstance(recipe.start, DrawnStart):
            first = InitialCondition(self.recipe, self.space).level().astype(np.float32)
        self._normalise(self.draws(2) if first is None else first)

    def _scales(self) -> tuple[tuple[float, float, float], ...]:
        assert isinstance(self.recipe.model, Multiscale)
        return self.recipe.model.scales

    def _wavelength(self) -> float:
        """In the units of the scales' radii."""
        scales = self._scales()
        own = max(large / operators.outer_radius(small / large) for small, large, _ in scales)
        return own * self.coarsening

    @staticmethod
    def trials_of(recipe: Recipe) -> list[Recipe]:
        """The run itself, since finer scales take a growing share of the pattern as it goes."""
        is_formed = recipe.start.kind == "random" and (recipe.run.steps or 0) >= _FEWEST_STEPS
        return [recipe] * _TRIALS if is_formed else []

    def points_a_wave(self) -> float:
        return max(_FEWEST * self._wavelength() / min(large for _, large, _ in self._scales()), 8)

    def _difference(self, ratio: float, reach: float) -> list[Rows]:
        """The products that give the small disc's mean less the large one's, in turn."""
        cloud, radius, along, around = self.cloud, reach * self.wavelengths, self.along, []
        spacings = float(np.median(radius / cloud.spacing))
        if spacings > 1.3 * _MOST:
            order = np.random.default_rng(0).permutation(len(cloud))
            spacing = (radius / _MOST).astype(np.float32)
            kept = np.sort(poisson_disk.thinned(cloud.points, cloud.normals, spacing, order))
            arrays = cloud.arrays() | {"spacing": spacing}
            coarse = PointCloud(**{name: values[kept] for name, values in arrays.items()})
            up = coarse.reading_at(cloud.points, cloud.normals, 8)
            down = up.T @ sparse.diags_array(cloud.areas)
            cloud = dataclasses.replace(coarse, areas=down.sum(axis=1))
            around = [Rows(sparse.diags_array(1 / cloud.areas) @ down), Rows(up)]
            radius = radius[kept]
            along = None if along is None else along[kept]
            spacings = 1.15 * _MOST
        near = cloud.neighbours(operators.neighbours_for(spacings))
        inner = operators.mean_over(cloud, near, self.stretched(cloud, near, along), ratio * radius)
        outer = operators.mean_over(cloud, near, near.distances, radius)
        return [*around[:1], Rows(near.matrix(inner - outer, len(cloud))), *around[1:]]

    def advance(self, limit: int) -> None:
        differences = []
        for products, _ in self.scales:
            values = self.values
            for product in products:
                values = product @ values
            differences.append(values)
        table, steps = np.array(differences), np.array([step for _, step in self.scales])
        self.winner = np.abs(table).argmin(axis=0).astype(np.uint8)
        least = np.take_along_axis(table, self.winner[None], axis=0)[0]
        self._normalise(self.values + np.where(least > 0, steps[self.winner], -steps[self.winner]))
        self.done += 1

    def _normalise(self, values: Floats) -> None:
        values = self.space.symmetric(values)
        values = (values - values.min()) * (2 / (np.ptp(values) or np.float32(2))) - 1
        self.values = np.where(self.free, values, 2 * self.held_live - 1).astype(np.float32)

    def paint(self, strokes: Sequence[Stroke]) -> None:
        for stroke in strokes:
            self.values[self.space.under(stroke).mask] = 1 if stroke.state == "live" else -1

    def field(self) -> Floats:
        return self.space.shaped(self.space.ended(self.values.copy(), is_live=False))

    def arrays(self) -> dict[str, Array]:
        return {"u": self.values, "scale": self.winner}


begin = MultiscaleOnSurface
