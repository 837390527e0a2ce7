"""What a page may ask for. Each is JSON, with the class's name in lower case as `do`."""

import json
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from tcaart.runtime.errors import InputError

LONGEST = 4_000_000  # bytes

Number = Annotated[float, Field(ge=-1e6, le=1e6)]
Side = Annotated[int, Field(ge=8, le=2048)]


class Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Set(Request):
    changes: dict[str, Any] = Field(min_length=1)
    by: Literal["value", "dial", "typing"] = "value"
    """A dial moves other keys with its own. What is typed is read as `--set` reads it."""

    gesture: str = ""
    """Changes that follow each other in one gesture are undone together."""


class Write(Request):
    text: str
    gesture: str = ""


class Open(Request):
    kind: Literal["preset", "favourite"]
    name: str


class Undo(Request): ...


class Redo(Request): ...


class Save(Request): ...


class View(Request):
    pixels: tuple[Side, Side]
    checking: bool = False
    """In the style `check`, whatever the recipe's own."""


class Play(Request):
    action: Literal["play", "pause", "step", "replay"]


class Paint(Request):
    places: list[tuple[Number, Number] | tuple[Number, Number, Number, Number, Number, Number]] = (
        Field(min_length=1, max_length=2000)
    )
    """Shares of a flat picture, from its lower left; or the two ends of a ray, in a solid's box."""

    radius: float = Field(gt=0, le=0.5)
    state: Literal["live", "dead"]


class Map(Request):
    paths: tuple[str, str] | None = None


class Vary(Request):
    far: bool = False
    salt: int = Field(0, ge=0, lt=2**31)


class Keep(Request): ...


class Forget(Request):
    name: str
    undo: bool = False


class Publish(Request): ...


class Download(Request):
    name: str


class Cancel(Request): ...


class Drawn(Request):
    """The page is ready for another frame."""


_KINDS = {kind.__name__.lower(): kind for kind in Request.__subclasses__()}


def read(text: str) -> Request:
    try:
        fields = json.loads(text)
        return _KINDS[fields.pop("do")].model_validate(fields)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("The studio did not understand the page. Reload it.") from None
