"""The `[form]` section: the pattern as an object."""

from typing import Any, Literal

from pydantic import field_validator

from tcaart.recipe.section import Count, Section, key


class Form(Section):
    size: float = key(60.0, "mm, the longest side", ge=0.01, le=1e6)
    part: Literal["live", "dead", "surface"] = key(
        "live", "the side that is solid, or the open surface between the two"
    )
    smooth: Literal["field", "laplacian", "taubin", "none"] = key(
        "field", "blur the field, relax the mesh (laplacian, taubin), or keep it jagged (none)"
    )
    passes: int = key(10, "rounds of laplacian or taubin smoothing", ge=0, le=1000)
    level: float = key(0.0, "the field's value at the surface", ge=-1e30, le=1e30)
    shape: Literal["box"] = key("box", "what the pattern is cut to")
    tiles: Count | tuple[Count, Count, Count] = key(1, "repeats of the pattern along each axis")
    refine: int | None = key(
        None, "samples for each cell; unset, enough to look smooth", ge=1, le=16
    )

    @field_validator("tiles", mode="before")
    @classmethod
    def _planar_tiles(cls, tiles: Any) -> Any:
        return (*tiles, 1) if isinstance(tiles, list | tuple) and len(tiles) == 2 else tiles

    @property
    def repeats(self) -> tuple[int, ...]:
        return self.tiles if isinstance(self.tiles, tuple) else (self.tiles,) * 3
