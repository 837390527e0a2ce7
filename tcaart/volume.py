"""The grown pattern on its grid, and its file. Nothing after this stage knows a model."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tcaart import archives
from tcaart.arrays import Array, Field
from tcaart.errors import InputError, PatternError
from tcaart.machine import files
from tcaart.recipe import building, paths, writing
from tcaart.recipe.overrides import Overrides, apply, qualified
from tcaart.recipe.schema import Recipe
from tcaart.version import __version__

FORMAT = 1
HISTORY = "history"
"""A ring's array of its field through time, one row after another."""

_GROWTH = ("model", "grid", "start", "run")
_LENGTH_OF_RUN = ("run.steps", "run.time", "run.until", "run.tolerance", "run.engine")


@dataclass(frozen=True, eq=False)
class Volume:
    field: Field
    """Solid where above 0. The axes are x, y, z, with z up."""

    arrays: Mapping[str, Array] = dataclasses.field(repr=False)
    """The model's own arrays."""

    recipe: Recipe = dataclasses.field(repr=False)
    steps: int
    stopped: str
    derived: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """Values that the recipe left open."""

    def array(self, name: str) -> Array:
        if name not in self.arrays:
            raise InputError(f"The volume lacks its array {name}. Grow it again from its recipe.")
        return self.arrays[name]

    def restyled(self, overrides: Overrides | None) -> "Volume":
        """The same pattern under a recipe with another form, picture or title."""
        if not overrides:
            return self
        changes = paths.anchored(qualified(overrides), Path())
        recipe = building.build(apply(writing.tables(self.recipe), changes))
        if changed := growth_changes(self.recipe, recipe):
            raise InputError(f"{changed[0]} would change the growth. Grow a new volume for that.")
        return dataclasses.replace(self, recipe=recipe)

    def check_continues_to(self, recipe: Recipe) -> None:
        for path in growth_changes(self.recipe, recipe):
            if path == "run.steps" and recipe.run.temperature:
                raise InputError(
                    "An annealed run has cooled, and cannot be made longer. Grow it anew."
                )
            if path not in _LENGTH_OF_RUN:
                raise InputError(
                    f"A saved volume is already grown, so {path} cannot change; only a longer run "
                    "can. Start from its recipe.toml or its preset instead."
                )

    def failure(self, level: float = 0.0) -> PatternError | None:
        """What to say if nothing, or everything, lies above the level."""
        low, high = float(self.field.min()), float(self.field.max())
        spent = self.stopped in ("died", "filled")  # Walls and pins may still shape its field.
        if low <= level < high and not spent:
            return None
        if not spent and (low <= 0 < high or (level and low < high and not self.arrays)):
            return PatternError(
                f"form.level = {level:g} is outside the field, which runs from {low:.4g} to "
                f"{high:.4g}. Choose a level in between."
            )
        filled = self.stopped == "filled" if spent else low > level
        model = self.recipe.model
        when = f" by step {self.steps}" if self.steps else " before any step"
        return PatternError(f"The {model.fate(filled)}{when}. {model.advice(self.recipe, filled)}")

    def save(self, path: files.PathLike) -> None:
        """Write an .npz that plain `numpy.load` opens."""
        path = Path(path)
        files.suffix_of(path, [".npz"], "volume file")
        with files.writing(path) as file:
            self.write(file, paths.relative_to(path.parent))

    def write(self, file: BinaryIO, rename: writing.Rename) -> None:
        meta = {
            "format": FORMAT,
            "tcaart": __version__,
            "recipe": writing.tables(self.recipe, rename),
            "steps": self.steps,
            "stopped": self.stopped,
            "derived": self.derived,
            # Every draw is a function of the seed, the step and the cell.
            "generator": {"seed": self.recipe.run.seed, "step": self.steps},
        }
        arrays: dict[str, Any] = {"field": self.field, **self.arrays, "meta": json.dumps(meta)}
        np.savez(file, **arrays)

    @classmethod
    def open(cls, path: files.PathLike) -> "Volume":
        path = Path(path)
        meta = read_meta(path)
        recipe = building.build(paths.anchored(meta["recipe"], path.parent))
        names = dict.fromkeys(["field", *archives.names(path)])
        arrays = {name: archives.read_grid(path, name) for name in names if name != "meta"}
        for name, array in arrays.items():
            if array.shape[name == HISTORY :] != recipe.grid.shape:
                raise archives.damaged(path, f"its {name} does not have the grid's shape")
        field = np.ascontiguousarray(arrays.pop("field"), np.float32)
        return cls(field, arrays, recipe, meta["steps"], meta["stopped"], meta["derived"])


def read_meta(path: Path) -> dict[str, Any]:
    text = archives.read_text(path, "meta")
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
        raise archives.damaged(path, "its meta is not tcaart's")
    return meta


def growth_changes(old: Recipe, new: Recipe) -> list[str]:
    """The keys of the growth in which two recipes differ."""
    before, after = (
        qualified({section: writing.tables(getattr(recipe, section)) for section in _GROWTH})
        for recipe in (old, new)
    )
    return [path for path in before | after if before.get(path) != after.get(path)]
