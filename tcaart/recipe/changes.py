"""`run.changes`: what is set and painted while a run is under way, and when."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from pydantic import field_validator

from tcaart.recipe.section import Section, key, listed
from tcaart.recipe.tables import Overrides
from tcaart.runtime.errors import InputError, nearest

MOST_CHANGES = 10_000
MOST_POINTS = 2000
USUAL_RADIUS = 0.03

_OF_THE_RUN = ("run.noise", "run.noise_kind", "run.temperature", "run.cooling", "run.engine")


class Stroke(Section):
    """A line of paint with round ends. Cell i of n has its centre at the share (i + ½) / n."""

    through: tuple[tuple[float, ...], ...] = key(..., "the line's points, in shares of the box")
    radius: float = key(USUAL_RADIUS, "a share of the box's longest side", gt=0, le=1)
    state: Literal["live", "dead"] = key("live", "live paints solid, and dead paints void")

    @field_validator("through", mode="before")
    @classmethod
    def _points(cls, through: Any) -> Any:
        points = _as_list(through)
        if isinstance(points, list | tuple):
            points = [_as_list(point) for point in points]
        if not (isinstance(points, list) and points and all(map(_is_point, points))):
            raise ValueError("it must be a list of points, such as [[0.2, 0.5], [0.8, 0.5]]")
        if len(points) > MOST_POINTS:
            raise ValueError(f"a stroke has at most {MOST_POINTS:,} points. Split it in two")
        for point in points:
            if len(point) != len(points[0]):
                raise ValueError("its points differ in length. Give each a number for every axis")
            if not all(0 <= share <= 1 for share in point):
                raise ValueError("a point is outside the box. Give shares of its sides, 0 to 1")
        return points


def _as_list(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _is_point(point: Any) -> bool:
    return isinstance(point, list | tuple) and all(
        type(share) is float or (isinstance(share, numbers.Real) and not isinstance(share, bool))
        for share in point
    )


class Change(Section):
    step: int = key(..., "the steps taken before it; it holds from the next one on", ge=0)
    set: dict[str, Any] | None = key(None, "keys and their new values")
    unset: tuple[str, ...] | None = key(None, "keys that lose their values")
    paint: tuple[Stroke, ...] | None = key(None, "strokes, laid in turn once the keys have changed")

    _one_or_more = field_validator("unset", "paint", mode="before")(listed)

    @classmethod
    def of(cls, step: int, values: Overrides) -> "Change":
        """None unsets a key. TOML has no such value, so those keys are listed apart."""
        given = {path: value for path, value in values.items() if value is not None}
        unset = tuple(path for path in values if path not in given)
        return cls(step=step, set=given or None, unset=unset or None)

    def with_strokes(self, strokes: Iterable[Stroke]) -> "Change":
        """A copy that lays these after its own."""
        return self.model_copy(update={"paint": (*(self.paint or ()), *strokes) or None})

    @property
    def values(self) -> dict[str, Any]:
        return dict.fromkeys(self.unset or ()) | (self.set or {})


def is_changeable(path: str) -> bool:
    return path in _OF_THE_RUN or (path.startswith("model.") and path != "model.name")


def check_changeable(path: str, known: Sequence[str]) -> None:
    """`known` are the keys that the recipe may hold."""
    if is_changeable(path):
        return
    if path not in known and (close := nearest(path, known, cutoff=0.85)):
        raise InputError(f"Unknown key {path}. Did you mean {close}?")
    raise InputError(
        f"{path} cannot change while a run is under way. Set it before the run begins. "
        f"What can change is the model's parameters, and {', '.join(_OF_THE_RUN)}."
    )
