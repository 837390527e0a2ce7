"""The grown pattern in its space, and its file. Nothing after this stage knows a model."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, NamedTuple, cast

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe import applicability, building, in_memory, inputs, writing
from tcaart.recipe.grid import GridSection
from tcaart.recipe.overrides import apply, warn_of_removals
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import GROWTH, Overrides, qualified
from tcaart.runtime import files, notebooks, scratch
from tcaart.runtime.errors import InputError, PatternError
from tcaart.simulation import numpy_files
from tcaart.spaces.domains import Interior
from tcaart.spaces.grid import Grid
from tcaart.spaces.space import Space
from tcaart.version import __version__

if TYPE_CHECKING:
    from tcaart.spaces.surface import Surface

FORMAT = 2
HISTORY = "history"
"""A ring's array of its field through time, one row after another."""

COLOUR_RANGES = "colour_ranges"
"""Among what an animation's frame has derived: the values at the ends of its palette."""

LAST_AGE = "last_age"
"""The same for a form that grows: the step at which the finished one's last place was made."""

_MOSTLY_MADE = 0.96

UNFINISHED = "checkpoint"
"""The `stopped` of a volume that has not ended."""

Fate = Literal["died", "filled", "flat", "faded"]

_FATES: dict[Fate, str] = {
    "died": "pattern died",
    "filled": "pattern filled the box",
    "flat": "field ended flat",
    "faded": "noise only faded",
}


class Diagnosis(NamedTuple):
    """Why a run gave no pattern, and what to change. A volume keeps it among what it derived."""

    fate: Fate
    advice: str


_LENGTH_OF_RUN = (
    "run.steps",
    "run.time",
    "run.until",
    "run.tolerance",
    "run.engine",
    "model.expansion",
)


@dataclass(frozen=True, eq=False)
class Volume:
    space: Space = dataclasses.field(repr=False)
    field: Floats
    """Solid where above 0. The axes are x, y, z, with z up; on a skin, a value for each point."""
    model_arrays: Mapping[str, Array] = dataclasses.field(repr=False)
    """The model's species, and whatever else it needs to continue."""
    recipe: Recipe = dataclasses.field(repr=False)
    steps: int
    stopped: str
    derived: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """Values that the recipe left open."""

    @property
    def arrays(self) -> dict[str, Array]:
        """All but the field: those of the space, such as a skin's points, and the model's."""
        return {**self.space.arrays(), **self.model_arrays}

    @property
    def surface(self) -> "Surface":
        """Its space, for code that only a skin reaches."""
        return cast("Surface", self.space)

    @cached_property
    def interior(self) -> Interior | None:
        """The pattern within its walls, if it has any."""
        return self.space.interior(self.field)

    def box(self) -> list[float]:
        """The sides of a skin's box, in millimetres. Its strokes are placed in shares of them."""
        if "box" not in (derived := self.space.derived()):
            raise InputError("Only a skin has a box. A grid's sides are the shape of its field.")
        return derived["box"]

    def array(self, name: str) -> Array:
        if name not in self.model_arrays:
            raise InputError(f"The volume lacks its array {name}. Grow it again from its recipe.")
        return self.model_arrays[name]

    def species(self) -> dict[str, Array]:
        """The array of each of the model's species, in the model's order."""
        names = self.recipe.model.species
        return {name: self.array(name) for name in names if name in self.model_arrays}

    def age(self) -> Floats:
        """When each place of a grown form was made, from 0 for the start to 1 for the last."""
        if not self.recipe.has_age:
            raise InputError(f"The model {self.recipe.model.name} grows no form, and has no age.")
        if not self.recipe.model.grows_form:
            return self.surface.age
        steps: Floats = self.array("age")
        return np.minimum(steps / np.float32(self.last_age()), np.float32(1))

    def last_age(self) -> float:
        """The step that counts as the last. On a grid a few twigs go on long after the rest."""
        if LAST_AGE in self.derived:
            return float(self.derived[LAST_AGE])
        steps = self.array("age")
        if isinstance(self.space, Grid) and (made := steps[steps > 0]).size:
            return float(np.quantile(made[:: made.size // 50_000 + 1], _MOSTLY_MADE))
        return float(steps.max() or 1)

    def colouring_arrays(self) -> dict[str, Array]:
        """Those that a picture may be coloured by."""
        others = {n: v for n, v in self.model_arrays.items() if n in ("scale", "age")}
        return self.species() | others

    def last_recipe(self) -> Recipe:
        """The recipe as it stood at the last step, after all of `run.changes`."""
        return building.recipe_at(self.recipe, self.steps)

    def with_recipe(self, recipe: Recipe) -> "Volume":
        """The same pattern under a recipe that the caller knows to give it."""
        return dataclasses.replace(self, space=self.space.described_by(recipe.space), recipe=recipe)

    def restyled(self, overrides: Overrides | None) -> "Volume":
        """The same pattern under a recipe with another form, picture or title."""
        if not overrides:
            return self
        changes = inputs.resolve_paths(qualified(overrides), Path())
        recipe = building.build(apply(writing.tables(self.recipe), changes))
        if changed := growth_differences(self.recipe, recipe):
            raise InputError(f"{changed[0]} would change the growth. Grow a new volume for that.")
        return dataclasses.replace(self, recipe=recipe)

    def with_picture(self, **values: Any) -> "Volume":
        """With these keys of `[picture]`, which are taken unchecked."""
        picture = self.recipe.picture.model_copy(update=values)
        return dataclasses.replace(self, recipe=self.recipe.model_copy(update={"picture": picture}))

    def check_continues_to(self, recipe: Recipe) -> None:
        kept = self.derived.get("coarsening")
        for path in growth_differences(self.recipe.until(self.steps), recipe.until(self.steps)):
            if path == "run.steps" and recipe.run.annealed and recipe.run.cooling is None:
                raise InputError(
                    "An annealed run has cooled, and cannot be made longer. Grow it anew, with "
                    "run.cooling set if it is to be continued."
                )
            if path == "run.coarsening" and recipe.run.coarsening in (None, kept):
                continue
            is_parameter = path.startswith("model.") and not recipe.model.grows_sheet
            if path not in _LENGTH_OF_RUN or is_parameter:
                raise InputError(
                    f"A saved volume is already grown, so {path} cannot change; only a longer run "
                    "can. Start from its recipe.toml or its preset instead."
                )

    def fate(self, level: float = 0.0) -> Fate | None:
        """What became of the run, if nothing or everything lies above the level."""
        for fate in _FATES:  # Walls, pins or noise may still shape its field.
            if fate in (self.stopped, self.derived.get("fate")):
                return fate
        if self.recipe.model.grows_sheet or float(self.field.min()) <= level < float(
            self.field.max()
        ):
            return None
        if self.recipe.model.ends_flat:
            return "flat"
        return "filled" if self.field.min() > level else "died"

    def failure(self, level: float = 0.0) -> PatternError | None:
        """What to say of its `fate`."""
        if not (fate := self.fate(level)):
            return None
        low, high = float(self.field.min()), float(self.field.max())
        if not self.fate() or (level and low < high and not self.model_arrays):
            return PatternError(
                f"form.level = {level:g} is outside the field, which runs from {low:.4g} to "
                f"{high:.4g}. Choose a level in between."
            )
        current = self.last_recipe()
        when = f" by step {self.steps}" if self.steps else " before any step"
        advice = self.derived.get("advice") or current.advice(fate == "filled")
        return PatternError(f"The {_FATES[fate]}{when}. {advice}")

    def require_pattern(self) -> None:
        if failure := self.failure(self.recipe.form.level):
            raise failure

    def save(self, path: files.PathLike) -> None:
        """Write an .npz that plain `numpy.load` opens."""
        path = files.as_path(path)
        files.suffix_of(path, [".npz"], "volume file")
        files.check_writable(path, inputs.files_of(self.recipe))
        with files.Batch() as batch, batch.open(path) as file:
            self.write(file, inputs.seen_from(path.parent, self.recipe, batch, with_folders=True))

    def write(self, file: BinaryIO, rename: writing.Rename, **more_meta: Any) -> None:
        meta = {
            "format": FORMAT,
            "tcaart": __version__,
            "recipe": writing.saved_tables(self.recipe, rename),
            "steps": self.steps,
            "stopped": self.stopped,
            "derived": self.derived,
            # Every draw is a function of the seed, the step and the cell.
            "generator": {"seed": self.recipe.run.seed, "step": self.steps},
            **more_meta,
        }
        arrays: dict[str, Any] = {"field": self.field, **self.arrays, "meta": json.dumps(meta)}
        np.savez(file, **arrays)

    @classmethod
    def open(cls, path: files.PathLike) -> "Volume":
        path = files.as_path(path)
        meta = read_meta(path)
        recipe = building.build(inputs.resolve_paths(meta["recipe"], path.parent))
        names = dict.fromkeys(["field", *numpy_files.names(path)])
        arrays = {name: numpy_files.read_grid(path, name) for name in names if name != "meta"}
        space: Space
        if isinstance(recipe.space, GridSection):
            space = Grid(recipe.space)
        elif recipe.model.grows_sheet:
            from tcaart.spaces.sheet import Sheet

            space = Sheet(recipe.space, arrays, meta["derived"])
        else:
            from tcaart.spaces.surface import Surface

            space = Surface.opened(recipe.space, arrays, meta["derived"])
        of_space = space.arrays()
        for name, array in arrays.items():
            wanted = space.shape_of(name) if name in of_space else space.shape
            if array.shape[name == HISTORY :] != wanted:
                raise numpy_files.damaged(path, f"its {name} is not one for each cell or point")
        field = np.ascontiguousarray(arrays.pop("field"), np.float32)
        own = {name: array for name, array in arrays.items() if name not in of_space}
        return cls(space, field, own, recipe, meta["steps"], meta["stopped"], meta["derived"])

    def _repr_png_(self) -> bytes | None:
        """Its picture, which a notebook shows."""
        return notebooks.picture_of(self)


Grown = Volume | Array
"""What can be measured, meshed or drawn. An array is solid where above 0."""


def as_volume(grown: Grown, overrides: Overrides | None = None) -> Volume:
    if in_memory.is_array(grown):
        tables = in_memory.array_tables(in_memory.as_file(grown, "start.file"))
        field = np.array(grown, np.float32, order="C")
        recipe = building.build(tables | {"grid": {"shape": field.shape}})
        grown = Volume(Grid(recipe.grid), field, {}, recipe, 0, "steps")
    if not isinstance(grown, Volume):
        raise InputError(
            f"This takes a Volume or a NumPy array, not this {type(grown).__name__}. "
            "Make one with tcaart.load_volume, or with a Simulation's snapshot()."
        )
    volume = grown.restyled(overrides)
    if overrides:
        before = writing.tables(grown.recipe)
        warn_of_removals(before, apply(before, overrides), overrides, is_preset=False)
        applicability.warn_of(volume.recipe, known=grown.recipe)
    return volume


def read_meta(path: Path) -> dict[str, Any]:
    text = numpy_files.read_text(path, "meta")
    try:
        meta = json.loads(text)
    except (ValueError, RecursionError):
        meta = None
    if isinstance(meta, dict) and isinstance(meta.get("format"), int) and meta["format"] > FORMAT:
        raise InputError(
            f"{path} has format {meta['format']}, which needs a newer tcaart. Upgrade."
        )
    kinds = {"format": int, "recipe": dict, "steps": int, "stopped": str, "derived": dict}
    whole = isinstance(meta, dict) and all(isinstance(meta.get(k), v) for k, v in kinds.items())
    if not whole or meta["steps"] < 0:
        raise numpy_files.damaged(path, "its meta is not tcaart's")
    return meta


def _name_or_path(path: Path) -> str:
    return path.name if scratch.is_named_for_contents(path) else str(path)


def growth_differences(
    old: Recipe, new: Recipe, same_file: writing.Rename = _name_or_path
) -> list[str]:
    """The keys of the growth in which two recipes differ. Files count by `same_file`."""

    def growth(recipe: Recipe) -> dict[str, Any]:
        tables = writing.tables(recipe, same_file)
        return qualified({name: table for name, table in tables.items() if name in GROWTH})

    before, after = growth(old), growth(new)
    return [path for path in before | after if before.get(path) != after.get(path)]
