"""What the models share on a skin: its points, maps, flow and start.

A model's own wavelength comes from its linear theory. A grown pattern may be far from that, as
rosettes are, so a trial finds its coarsening, and the skin allows for it.
"""

import statistics
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from tcaart.geometry import cloud_fields
from tcaart.geometry.point_cloud import Neighbours, PointCloud
from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe import inputs, writing
from tcaart.recipe.building import recipe_at
from tcaart.recipe.models.base import Model
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import COARSEST, FINEST
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import CubeStart, FileStart
from tcaart.recipe.tables import GROWTH
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError, PatternError, warn
from tcaart.simulation import numpy_files
from tcaart.simulation.steppers.stepper import Stepper, resolve_maps
from tcaart.simulation.steppers.surface import operators
from tcaart.simulation.volume import Volume, read_meta
from tcaart.spaces import flow
from tcaart.spaces.surface import Surface

_MOST_TRIAL_STEPS = 8000
_EVEN, _MOSTLY = 0.55, 0.62  # fills: stripes end short of a border, and a net joins it
_NUDGE = 0.01
_NOTICEABLE = 0.1  # of the wavelength asked
_CLOSE_ENOUGH = 0.06  # A trial cannot tell a smaller miss from chance.
_MOST_KEPT = 256  # trials

_trials: dict[str, float] = {}


class SurfaceStepper(Stepper):
    space: Surface
    coarsest = COARSEST

    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        self.skin = skin = cast(Skin, recipe.space)
        self.coarsening, trial = (
            (_kept(saved.derived), None) if saved else self._coarsening_of(recipe)
        )
        if saved:
            self.space = cast(Surface, saved.space)
        elif trial and (trial.skin, trial.points_a_wave()) == (skin, self.points_a_wave()):
            self.space = trial.space
        else:
            self.space = Surface.on(skin, self.points_a_wave())
        self._take_over(trial)
        progress.report("linking")
        self.cloud, self.wavelengths = self.space.cloud, self.space.wavelengths
        self.own_wavelengths = self.wavelengths / np.float32(self.coarsening)
        self.model: Model
        self.model, self.varying = resolve_maps(recipe.model, self.space)
        self.along = flow.along(self.space) if skin.flow else None
        self.free, self.held_live = self.space.free, self.space.held_live
        self.at_border = np.flatnonzero(self.space.held_at_border)

    def _take_over(self, trial: Self | None) -> None:
        """Keep what else of the last trial need not be worked out again."""

    @cached_property
    def laplacian(self) -> Any:
        """With no flow, and open to the border."""
        return operators.laplacian(self.cloud, self.cloud.near.distances)

    def border_state(self, fill: Array | float) -> Array:
        """What the border is held at, from 0 (dead) to 1 (live), beside a pattern of this fill.

        It is the side that takes more room, so that holes and spots line up and end whole.
        """
        return np.clip((fill - _EVEN) / (_MOSTLY - _EVEN), 0, 1)

    def ended(self, field: Floats, fill: Array | float | None = None) -> Floats:
        """The field as it meets the border. The fill is its own, unless given."""
        fill = float((field[self.free] > 0).mean()) if fill is None else fill
        return self.space.ended(field, self.border_state(fill) > 0.5)

    def points_a_wave(self) -> float:
        raise NotImplementedError

    @staticmethod
    def trials_of(recipe: Recipe) -> list[Recipe]:
        """Runs that show the pattern's size, taken until one has it. Theory may need none."""
        raise NotImplementedError

    @classmethod
    def _coarsening_of(cls, recipe: Recipe) -> tuple[float, Self | None]:
        """With the last trial, if it was grown just now."""
        if recipe.run.coarsening:
            return recipe.run.coarsening, None
        if isinstance(recipe.start, FileStart):  # Its points must be those of the file.
            return _coarsening_in(Path(recipe.start.file)), None
        skin = cast(Skin, recipe.space)
        plain = {  # Pins and maps add shapes that are no waves. A map of sizes may need the pins.
            "model": recipe.model.model_copy(update={"maps": {}}),
            "space": skin if skin.maps else skin.model_copy(update={"pins": None}),
        }
        guess, ratios, last = 1.0, dict[float, float](), None
        for trial in cls.trials_of(recipe.model_copy(update=plain)):
            last = None  # Its memory is free for the next.
            ratios[guess], last = cls._tried(trial.with_run(coarsening=guess))
            if abs(ratios[guess] - 1) <= _CLOSE_ENOUGH:
                return guess, last
            # A pattern of several scales may now and then measure as another of them.
            usual = statistics.median(tried * ratio for tried, ratio in ratios.items())
            guess = min(max(round(usual, 3), 2 * FINEST), cls.coarsest)
            while guess in ratios:  # Other points are another draw.
                guess = round(guess - _NUDGE, 3)
        if len(ratios) > 1:
            guess = min(ratios, key=lambda tried: abs(ratios[tried] - 1))
        return guess, last

    @classmethod
    def _tried(cls, trial: Recipe, *more: Any) -> tuple[float, Self | None]:
        """A trial's wavelength over the one asked, and its stepper, whose constructor takes `more`.

        Most changes to a skin leave its trials as they were, so the results of those that read no
        file are kept, and come without a stepper.
        """
        key = None
        if not inputs.files_of(trial):
            tables = writing.tables(trial, str)
            key = repr(([tables.get(name) for name in GROWTH], more))
            if (ratio := _trials.get(key)) is not None:
                return ratio, None
        stepper = cls(trial, None, *more)
        ratio = stepper._grown_over_asked()
        if key:
            if len(_trials) >= _MOST_KEPT:
                _trials.clear()
            _trials[key] = ratio
        return ratio, stepper

    def _grown_over_asked(self) -> float:
        """Run as a trial, and compare the two wavelengths. If none is found, theory stands."""
        try:
            while self.done < min(self.total, _MOST_TRIAL_STEPS) and not self.stopped:
                progress.report("linking")
                self.advance(self.total)
            field = self.field()
        except PatternError:  # The run itself will say so.
            return 1.0
        within = self.space.border > 0
        cloud, waves = self.cloud.only(within), self.wavelengths[within]
        for reach in (
            1,
            3,
        ):  # The measure looks only a little past the wavelength that it is given.
            if found := cloud_fields.wavelength(cloud, field[within], reach * waves):
                return found / float(np.average(waves, weights=cloud.areas))
        return 1 / self.coarsening

    @classmethod
    def continued(cls, saved: Volume, recipe: Recipe) -> Recipe:
        """It keeps its points, though a longer run's trial might choose others."""
        if "coarsening" not in saved.derived:
            return recipe
        kept, fresh = _kept(saved.derived), cls._coarsening_of(recipe_at(recipe, 0))[0]
        if abs(fresh / kept - 1) > _NOTICEABLE:
            warn(
                f"The saved pattern goes on, so it will end at about {fresh / kept:.0%} of "
                "skin.wavelength. To get the wavelength asked, start from its recipe instead."
            )
        return recipe if kept == fresh else recipe.with_run(coarsening=kept)

    def derived(self) -> dict[str, Any]:
        return {"coarsening": self.coarsening}

    def pinned(self) -> dict[str, Any]:
        return {"coarsening": self.coarsening}

    def stretched(self, cloud: PointCloud, near: Neighbours, along: Array | None) -> Floats:
        if along is None:
            return near.distances
        return operators.stretched(cloud, near, along, self.skin.stretch)

    def draws(self, width: float, step: int = 0) -> Floats:
        values = np.zeros(len(self.cloud), np.float32)
        noise.add(values, noise.uniform(width), self.recipe.run.seed, step)
        return values

    def seed_patch(self) -> Mask:
        """What a starting cube is here: a round patch of so many points across, at the front."""
        assert isinstance(self.recipe.start, CubeStart)
        front = self.space.size * (0.5, 0 if self.space.size[2] else 0.5, 0.5)
        gaps = np.linalg.norm(self.cloud.points - front, axis=1)
        centre = np.where(self.space.held_at_border, np.inf, gaps).argmin()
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


def _coarsening_in(path: Path) -> float:
    """That of a saved volume. Any other file has none."""
    is_volume = path.suffix.lower() == ".npz" and "meta" in numpy_files.names(path)
    return _kept(read_meta(path)["derived"] if is_volume else {})


def _kept(derived: Mapping[str, Any]) -> float:
    kept = derived.get("coarsening")
    return kept if isinstance(kept, float) and FINEST <= kept <= COARSEST else 1.0
