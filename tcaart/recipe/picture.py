"""The `[picture]` section."""

from typing import Annotated, Literal

from pydantic import Field

from tcaart.recipe.section import Section, key

Pixels = Annotated[int, Field(ge=8, le=16384)]


class Picture(Section):
    size: Pixels = key(1024, "pixels along the longer side")
    style: Literal["studio", "paper", "check"] = key("studio", "the look")
    azimuth: float = key(32.0, "degrees that the camera stands round from the front")
    elevation: float = key(24.0, "degrees that it stands above the ground", ge=-90, le=90)
