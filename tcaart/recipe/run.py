"""The `[run]` section: how long a pattern grows, how it is stepped, and what changes on the way."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from tcaart.recipe.keys import (
    AUTOMATON,
    ON_A_SHEET,
    ON_A_SKIN,
    ON_AN_ARRAY,
    REACTIONS,
    Context,
    Excludes,
    Idle,
    IdleItems,
    key,
    only,
)
from tcaart.recipe.kinds import ONE_OR_MANY, Share, Shorthand
from tcaart.recipe.section import Section

MOST_STEPS = 10**12
MOST_CHANGES = 10_000
MOST_POINTS = 2000
USUAL_RADIUS = 0.03
FINEST, COARSEST = 0.1, 5.0
"""Of `run.coarsening`."""


class Stroke(Section):
    """A line of paint with round ends. Cell i of n has its centre at the share (i + ½) / n."""

    through: tuple[tuple[float, ...], ...] = key(..., "the line's points, in shares of the box")
    radius: Share = key(USUAL_RADIUS, "a share of the box's longest side")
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
    unset: Annotated[tuple[str, ...], ONE_OR_MANY] | None = key(None, "keys that lose their values")
    paint: Annotated[tuple[Stroke, ...], ONE_OR_MANY] | None = key(
        None, "strokes, laid in turn once the keys have changed"
    )

    example = "step = 5, set = { fill = 0.3 }"

    @classmethod
    def of(cls, step: int, values: Mapping[str, Any]) -> "Change":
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


def _idle_changes(run: "Run", context: Context) -> Iterator[tuple[str, str]]:
    is_held = context.holds_fill
    for change in run.changes or ():
        is_held = is_held and "model.fill" not in (change.unset or ())
        if is_held and (idle := {"model.inhibition", "model.threshold"} & change.values.keys()):
            yield f"{min(idle)} in run.changes", "where model.fill is held"
    beyond = [c.step for c in run.changes or () if run.steps is not None and c.step > run.steps]
    if beyond:
        yield f"run.changes at step {beyond[0]}", f"in a run of {run.steps} steps"


def _is_noisy(run: "Run", context: Context) -> bool:
    return bool(run.noise) or "run.noise" in context.changing


Laplacian = Annotated[
    Literal["7-point", "27-point", "exact"],
    Shorthand(lambda n: f"{n}-point" if str(n) in ("7", "27") else n, {"enum": [7, 27]}),
]


class Run(Section):
    seed: int = key(
        1,
        "another seed gives another pattern of the same kind",
        ON_AN_ARRAY,
        Idle(
            "where nothing is random. Start from noise",
            lambda run, c: not (c.starts_at_random or _is_noisy(run, c) or run.annealed),
        ),
        ge=0,
        lt=2**63,
    )
    # To unset either of these two is to unset both.
    steps: int | None = key(
        None,
        "steps to take; with until = stable, the most",
        ON_AN_ARRAY,
        Excludes("time", because="say how long to run", when=lambda *_: True),
        ge=0,
        le=MOST_STEPS,
    )
    time: float | None = key(
        None,
        "how long to run, in the model's units",
        Excludes("steps", when=lambda *_: True),
        families=REACTIONS,
        ge=0,
        le=1e15,
    )
    until: Literal["steps", "stable"] = key(
        "steps",
        "stable stops once nothing new happens",
        ON_AN_ARRAY,
        Idle("on accretion, which always stops then", lambda _, c: c.family == "accretion"),
    )
    engine: Literal["auto", "direct", "fft", "sparse"] | None = key(
        None,
        "how neighbours are summed; all give the same cells",
        ON_A_SKIN,
        Idle("on a halftone, which sums in one way", lambda _, c: c.halftone),
        families=AUTOMATON,
        changes=True,
    )
    temperature: float | None = key(
        None,
        "noise in the sum, which falls to 0",
        Idle(
            "when run.cooling ends with the first step",
            lambda run, c: run.cooling in (0, 1) and "run.cooling" not in c.changing,
        ),
        families=AUTOMATON,
        changes=True,
        ge=0,
        le=1e9,
    )
    cooling: int | None = key(
        None,
        "steps in which the temperature falls; unset, all",
        Idle("without run.temperature", lambda run, _: not run.annealed),
        families=AUTOMATON,
        changes=True,
        ge=0,
        le=MOST_STEPS,
    )
    solver: Literal["spectral", "euler"] | None = key(
        None, "unset, the faster one", ON_A_SKIN, families=REACTIONS
    )
    dt: float | None = key(
        None, "the time step; unset, one that suits", families=REACTIONS, ge=1e-15, le=1e9
    )
    accuracy: Annotated[float, Field(ge=1e-6, le=0.1)] | Literal["auto", "off"] | None = key(
        None,
        "steps are split until each errs by less than this share; auto, where needed; off, never",
        families=only("diffusion"),
    )
    laplacian: Laplacian | None = key(None, "how diffusion is taken", ON_A_SKIN, families=REACTIONS)
    noise: float | None = key(
        None, "the strength of noise at each step", families=REACTIONS, changes=True, ge=0, le=1e6
    )
    noise_kind: Literal["uniform", "gaussian"] | None = key(
        None,
        "draws from ± noise/2, or white noise scaled by the step and the cell",
        Idle("without run.noise", lambda run, c: not _is_noisy(run, c)),
        families=REACTIONS,
        changes=True,
    )
    tolerance: float | None = key(
        None,
        "stable is a relative change slower than this",
        Idle('without run.until = "stable"', lambda run, _: run.until != "stable"),
        families=REACTIONS,
        ge=0,
    )
    coarsening: float | None = key(
        None,
        "the pattern's wavelength over the model's own, which a skin allows for; unset, by trial",
        Idle("on a grid", lambda _, c: not c.on_skin),
        ON_A_SHEET,
        ge=FINEST,
        le=COARSEST,
    )
    changes: Annotated[tuple[Change, ...], Field(max_length=MOST_CHANGES)] | None = key(
        None,
        "what is set on the way, and when",
        IdleItems(_idle_changes),
        families=lambda family: family != "array",
    )

    def heat(self, step: int) -> float:
        """The noise's deviation in a step, counted from 1. It is 0 once the run has cooled."""
        cooling = self.steps if self.cooling is None else self.cooling
        return (self.temperature or 0) * max(1 - step / (cooling or 1), 0)

    @property
    def names_whole_steps(self) -> bool:
        return self.accuracy == "off" or bool(self.dt and not self.accuracy)

    @property
    def annealed(self) -> bool:
        later = (change.values.get("run.temperature") for change in self.changes or ())
        return bool(self.temperature) or any(later)
