"""What a run records on its way: its changes and strokes, and a ring's field through time."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe import building, writing
from tcaart.recipe.building import check_changeable
from tcaart.recipe.overrides import apply
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import MOST_CHANGES, Change, Stroke
from tcaart.recipe.tables import Overrides, qualified
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import HISTORY, Volume

_MOST_STROKE_BYTES = 900_000  # of the 1 MB that a recipe's file may have
_BYTES_ROUND_A_STROKE = 90  # its step, radius and state
_BEGIN_AGAIN = "Save a snapshot, and begin another run with it as start.file."

_MOST_ROWS = 512


def change_at(recipe: Recipe, step: int) -> Change | None:
    changes, at = recipe.run.changes or (), _place_of(recipe, step)
    return changes[at] if at < len(changes) and changes[at].step == step else None


def next_change(recipe: Recipe, first: int, limit: int) -> int:
    """The step of the first change from `first` on, or else `limit`."""
    changes, at = recipe.run.changes or (), _place_of(recipe, first)
    return min(changes[at].step, limit) if at < len(changes) else limit


def with_values(recipe: Recipe, now: int, growth: Overrides, total: int) -> Recipe:
    """The recipe with these values among its changes, at step `now` of a run of `total`."""
    keys = [".".join(path.split(".")[:2]) for path in growth]
    tables = writing.tables(building.recipe_at(recipe, now + 1))
    for path in keys:
        check_changeable(path, building.keys_of(building.classes_of(tables)))
    earlier, tables = change_at(recipe, now) or Change(step=now), apply(tables, growth)
    values = earlier.values | {path: qualified(tables).get(path) for path in keys}
    if values.get("run.cooling", 0) is None:  # Unset, it would follow a snapshot's total.
        values["run.cooling"] = total
    current, change = building.changed(building.recipe_at(recipe, now), now, values)
    recipe = _with_change(recipe, change.with_strokes(earlier.paint or ()))
    cooling = total if current.run.cooling is None else current.run.cooling
    if growth.get("run.temperature") and cooling <= now + 1:
        raise InputError(
            f"run.temperature falls to 0 by step {cooling}, and would do nothing now. "
            "Set run.cooling with it, to the step at which it is to reach 0."
        )
    if any(later.step > now and later.values for later in recipe.run.changes or ()):
        recipe = building.build(writing.tables(recipe))  # It must fit the changes to come, too.
    return recipe


def with_stroke(recipe: Recipe, now: int, stroke: Stroke, written: int) -> Recipe:
    """The recipe with this stroke last at step `now`. With it, its strokes take `written` bytes."""
    building.check_stroke(recipe, stroke)
    if written > _MOST_STROKE_BYTES:
        raise InputError(f"More strokes would not fit in a recipe's 1 MB. {_BEGIN_AGAIN}")
    return _with_change(recipe, (change_at(recipe, now) or Change(step=now)).with_strokes([stroke]))


def bytes_of(strokes: Iterable[Stroke]) -> int:
    """What they add to a recipe's text, at most."""
    texts = (repr(stroke.through).replace(" ", "") for stroke in strokes)
    return sum(len(text) + _BYTES_ROUND_A_STROKE for text in texts)


def _with_change(recipe: Recipe, change: Change) -> Recipe:
    """It takes the place of any other at its step."""
    changes = recipe.run.changes or ()
    before, after = _place_of(recipe, change.step), _place_of(recipe, change.step + 1)
    changes = (*changes[:before], change, *changes[after:])
    if len(changes) > MOST_CHANGES:
        raise InputError(f"A run holds at most {MOST_CHANGES:,} changes. {_BEGIN_AGAIN}")
    return recipe.with_run(changes=changes)


def _place_of(recipe: Recipe, step: int) -> int:
    return bisect_left(recipe.run.changes or (), step, key=lambda change: change.step)


class SpaceTime:
    """A row every `stride` steps. Strides are powers of two, so a longer run's are among them."""

    def __init__(self, rows: list[Floats], stride: int = 1) -> None:
        self.rows, self.stride = rows, stride

    @classmethod
    def of(cls, saved: Volume) -> "SpaceTime":
        return cls(list(saved.array(HISTORY)), int(saved.derived.get("history_stride", 1) or 1))

    def next_step(self, done: int) -> int:
        """The step after which a row is due."""
        return (done // self.stride + 1) * self.stride

    def thin_for(self, steps: int) -> None:
        """Keep the rows that a run of so many steps has."""
        stride = max(1 << (steps // _MOST_ROWS).bit_length(), self.stride)
        self.rows, self.stride = self.rows[:: stride // self.stride], stride

    def arrays(self) -> dict[str, Array]:
        return {HISTORY: np.array(self.rows)}

    def derived(self) -> dict[str, Any]:
        return {"history_stride": self.stride}
