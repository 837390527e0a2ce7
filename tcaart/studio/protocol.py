"""What a page and the server send each other. page/messages.d.ts lists what the server sends.

A request is JSON, with its class's name in snake case as `do`. An answer is a packet: the length
of some JSON, that JSON, and the bytes that it points to.
"""

import json
import struct
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_snake

from tcaart.runtime.errors import InputError

FRAME = "frame"
LONGEST_REQUEST = 4_000_000  # bytes

_Coordinate = Annotated[float, Field(ge=-1e6, le=1e6)]
_Point = tuple[_Coordinate, _Coordinate]
_Ray = tuple[_Coordinate, _Coordinate, _Coordinate, _Coordinate, _Coordinate, _Coordinate]
_Share = Annotated[float, Field(ge=-0.01, le=1.01)]
_Pixels = Annotated[int, Field(ge=8, le=2048)]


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
    on_own_file: bool = False
    """Whether a preset is applied to the user's model or image, as by `--on`."""

    on_piece: bool = False
    """Whether it is applied to the present piece itself."""


class Undo(Request): ...


class Redo(Request): ...


class Save(Request): ...


class Viewport(Request):
    pixels: tuple[_Pixels, _Pixels]
    checking: bool = False
    """Whether to draw in the style `check`, whatever the recipe's own is."""


class Play(Request):
    action: Literal["play", "pause", "step", "replay"]


class Paint(Request):
    places: list[_Point | _Ray] = Field(min_length=1, max_length=2000)
    """Shares of a flat picture, from its lower left; or the two ends of a ray, in a solid's box."""

    radius: float = Field(gt=0, le=0.5)
    state: Literal["live", "dead"]


class ShowRegions(Request):
    """The page shows a skin's model, and wants it and its regions as they are now."""


class Mark(Request):
    meaning: Literal["pattern", "keep", "erase"]
    places: list[tuple[_Share, _Share, _Share]] = Field(min_length=1, max_length=2000)
    """On a skin's model, in its box."""

    within: float | None = Field(None, ge=0.01, le=1e6)
    """The brush's radius in millimetres. Without it, the face at the first place is marked."""

    gesture: str = ""


class DrawMap(Request):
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


class MakePrintable(Request): ...


class Cancel(Request): ...


class Drawn(Request):
    """The page is ready for another frame."""


_KINDS = {to_snake(kind.__name__): kind for kind in Request.__subclasses__()}


def read_request(text: str) -> Request:
    try:
        fields = json.loads(text)
        return _KINDS[fields.pop("do")].model_validate(fields)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("The studio did not understand the page. Reload it.") from None


def packed(kind: str, **contents: Any) -> bytes:
    """A value that is bytes becomes {"$bytes": [start, stop]}, counted from the JSON's end."""
    blobs: list[bytes] = []

    def pointer(blob: bytes) -> dict[str, list[int]]:
        start = sum(map(len, blobs))
        blobs.append(blob)
        return {"$bytes": [start, start + len(blob)]}

    head = json.dumps({"kind": kind, **contents}, default=pointer, allow_nan=False).encode()
    return b"".join([struct.pack("<I", len(head)), head, *blobs])
