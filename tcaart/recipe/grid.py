"""The `[grid]` section: the cells that a pattern grows in."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from tcaart.geometry.shapes import SHAPES, takes_profile
from tcaart.recipe.keys import (
    ON_AN_ARRAY,
    REACTIONS,
    Context,
    Excludes,
    Idle,
    IdleItems,
    Refused,
    key,
    only,
)
from tcaart.recipe.kinds import FileOf, InnerPiece, Profile, Shorthand, Up, either, matching
from tcaart.recipe.pins_and_symmetry import Pins, Symmetries
from tcaart.recipe.section import Section
from tcaart.runtime.errors import InputError

MOST_CELLS = 2**30
LARGEST_LEVEL = 1e9

HOLLOW_DOMAINS = {"shell": "ball"}
"""Domains that are a shape with a wall."""

DOMAINS = (*SHAPES, *HOLLOW_DOMAINS)

_NEEDS_A_DOMAIN = "grid.wall needs a grid.domain, and grid.profile a cylinder. Set it."
_NEEDS_EULER = Excludes("run.solver", when=lambda value, _: value, only="spectral")


def _cube(shape: Any) -> Any:
    if isinstance(shape, str):
        sides = shape.lower().replace("x", " ").replace("×", " ").replace(",", " ").split()
        return sides * 3 if len(sides) == 1 else sides
    return (shape,) * 3 if isinstance(shape, int | float) else shape


def _number_if_plain(level: Any) -> Any:
    with suppress(ValueError):
        return float(level) if isinstance(level, str) else level
    return level


def _names_in(text: str) -> set[str]:
    from tcaart.numerics.expressions.parsing import names_in

    return set(names_in(text))


def _absent_mirrors(grid: "GridSection", context: Context) -> Iterator[tuple[str, str]]:
    for name in grid.symmetry or ():
        if name.startswith("mirror") and (absent := set(name[7:]) & set("xyz"[context.axes :])):
            yield f"grid.symmetry = {name}", f"along {min(absent)}, an axis that the grid lacks"


Cells = Annotated[
    tuple[Annotated[int, Field(ge=1)], ...],
    Field(min_length=1, max_length=3),
    Shorthand(_cube, lambda sides: either(sides["items"], matching("[0-9xX×, ]+"))),
]
Side = Literal["x0", "x1", "y0", "y1", "z0", "z1", "x", "y", "z"]
Level = Annotated[
    Annotated[float, Field(ge=-LARGEST_LEVEL, le=LARGEST_LEVEL)] | str,
    BeforeValidator(_number_if_plain),
]
"""A number, or an expression in the time, the place and the model's parameters."""


class GridSection(Section):
    shape: Cells = key(..., "cells: n a cube, [x, y, z] a box, [x, y] a plane")
    boundary: Literal["periodic", "zero-flux"] = key(
        "periodic",
        "opposite faces are joined, or are walls (zero-flux)",
        Idle("with a grid.domain, whose own wall is the boundary", lambda grid, _: grid.domain),
    )
    length: float | None = key(
        None, "the box along x, in the model's units", families=REACTIONS, ge=1e-6, le=1e9
    )

    walls: dict[str, Level | dict[Side, Level]] | None = key(
        None,
        'values that the walls hold, as { u = { x0 = 1, x1 = "y * sin(t)" }, v = 0 }',
        Excludes("boundary", only="periodic"),
        _NEEDS_EULER,
        families=only("diffusion"),
    )
    domain: Annotated[str | InnerPiece, FileOf(("a mesh",), DOMAINS)] | None = key(
        None, "the shape, mesh or piece that it grows in", ON_AN_ARRAY, _NEEDS_EULER
    )
    up: Up | None = key(
        None,
        "the axis of the domain's mesh that points up",
        Idle("unless grid.domain is a mesh", lambda grid, _: grid.domain in (None, *DOMAINS)),
        usual="z",
    )
    wall: float | None = key(
        None,
        "cells: makes the domain a shell",
        ON_AN_ARRAY,
        Refused(_NEEDS_A_DOMAIN, lambda grid, _: not grid.domain),
        ge=1,
        le=1e6,
    )
    profile: Profile | None = key(
        None,
        "a cylinder's widths",
        ON_AN_ARRAY,
        Refused(_NEEDS_A_DOMAIN, lambda grid, _: not takes_profile(grid.domain)),
    )
    pins: Pins | None = key(None, "regions held live or dead", ON_AN_ARRAY, _NEEDS_EULER)
    symmetry: Symmetries | None = key(
        None, "mirror-x, rotate-6, cube, ...", ON_AN_ARRAY, IdleItems(_absent_mirrors)
    )
    halftone: Literal["maze", "edges"] | None = key(
        None, "model.fill is a picture's tone; its lines wander (maze), or follow its edges"
    )

    def check(self, path: str, context: Context) -> None:
        super().check(path, context)
        for name in self.walls or ():
            self._check_walls(name)
        for name in self.symmetry or ():
            equal = {"cube": len(self.shape), "rotate-2": 1}.get(name, 2 if name[0] == "r" else 1)
            if len(set(self.shape[:equal])) > 1 or (name[0] != "m" and len(self.shape) < 2):
                raise InputError(
                    f"grid.symmetry = {name} needs equal sides. Use a square or a cube."
                )

    @field_validator("walls", mode="before")
    @classmethod
    def _by_species(cls, walls: Any) -> Any:
        if not isinstance(walls, dict | None):
            raise ValueError("it must be a table by species, such as { u = 0 }")
        return walls

    @field_validator("boundary", mode="before")
    @classmethod
    def _not_held(cls, boundary: Any) -> Any:
        if str(boundary).lower() in ("dirichlet", "fixed"):
            raise ValueError("walls that hold values are grid.walls, such as { u = 0 }")
        return boundary

    def _check_walls(self, species: str) -> None:
        sides, axes = (self.walls or {})[species], "xyz"[: len(self.shape)]
        if self.periodic:
            raise InputError("A periodic grid has no walls. Set grid.boundary = zero-flux.")
        if sides == {}:
            raise InputError(f"grid.walls.{species} names no wall. Give it a value, or remove it.")
        for side in sides if isinstance(sides, dict) else ():
            if side[0] not in axes:
                raise InputError(
                    f"The grid has no {side[0]} axis. Remove grid.walls.{species}.{side}."
                )
            is_shell = self.wall and f"grid.walls.{species}.{side}" in self.wall_expressions
            if self.domain not in (None, "box") or is_shell:
                raise InputError(
                    f"A domain has one wall, and no {side}. Give grid.walls.{species} one number "
                    "or expression."
                )
        for name in self.symmetry or ():
            alike = {"cube": ["xyz"], "rotate-2": "xy"}.get(
                name, name[7:] if name[0] == "m" else ["xy"]
            )
            for letters in alike:
                walls = [f"{axis}{end}" for axis in letters if axis in axes for end in (0, 1)]
                if len({self.held_at(species, wall) for wall in walls}) > 1:
                    raise InputError(
                        f"grid.symmetry = {name} needs the walls {', '.join(walls)} to be alike. "
                        f"Change grid.walls.{species}, or remove the symmetry."
                    )
            for path, text in self.wall_expressions.items():
                if moved := _names_in(text) & set("".join(alike)) & set(axes):
                    raise InputError(
                        f"grid.symmetry = {name} cannot take a wall that varies with {min(moved)}. "
                        f"Change {path}, or remove the symmetry."
                    )

    @field_validator("shape")
    @classmethod
    def _within_limit(cls, shape: tuple[int, ...]) -> tuple[int, ...]:
        if math.prod(shape) > MOST_CELLS:
            raise ValueError("it is too large for memory: the limit is 2^30 cells, or 1024 cubed")
        return shape

    @property
    def axes(self) -> int:
        return len(self.shape)

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic" and not self.domain

    @property
    def has_walls(self) -> bool:
        """Whether the domain is less than the whole grid."""
        return bool(self.wall) or self.domain not in (None, "box")

    @property
    def is_constrained(self) -> bool:
        """Whether some cells or walls are not like the others."""
        return bool(self.domain or self.pins or self.walls)

    def held_at(self, species: str, side: str) -> float | str | None:
        """The value that one of the box's six walls holds, such as x0."""
        sides: Any = (self.walls or {}).get(species)
        return sides.get(side, sides.get(side[0])) if isinstance(sides, dict) else sides

    def held_all_round(self, species: str) -> float | str | None:
        """The value that every wall holds, and so a domain's."""
        sides = (self.walls or {}).get(species)
        return None if isinstance(sides, dict) else sides

    def wall_key(self, species: str, side: str) -> str:
        """The key that gives `held_at` its value."""
        if not isinstance(sides := (self.walls or {}).get(species), dict):
            return f"grid.walls.{species}"
        return f"grid.walls.{species}.{side if side in sides else side[0]}"

    @property
    def wall_expressions(self) -> dict[str, str]:
        """The walls' values that are not numbers, by their keys."""
        found: dict[str, float | str] = {}
        for species, sides in (self.walls or {}).items():
            if isinstance(sides, dict):
                found |= {f"grid.walls.{species}.{side}": value for side, value in sides.items()}
            else:
                found[f"grid.walls.{species}"] = sides
        return {path: value for path, value in found.items() if isinstance(value, str)}

    @property
    def walls_hold_time(self) -> bool:
        return any("t" in _names_in(text) for text in self.wall_expressions.values())

    @property
    def cells(self) -> int:
        return math.prod(self.shape)
