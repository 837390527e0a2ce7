"""The kinds of value that keys hold. Each brings its own parser, and its part of the schema."""

import numbers
import os
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from tcaart.recipe import presets, units
from tcaart.runtime import scratch
from tcaart.runtime.errors import nearest, suggest

Schema = dict[str, Any]

TEXT: Schema = {"type": "string"}
NUMBER: Schema = {"type": "number"}
A_PIECE: Schema = {"$comment": "a piece"}
"""It stands for a preset's name or a whole recipe, to which only the finished schema can refer."""


def matching(pattern: str) -> Schema:
    return TEXT | {"pattern": f"^({pattern})$"}


def in_any_case(words: Iterable[str]) -> str:
    """A pattern for these words. JSON Schema's patterns have no flags."""
    return re.sub("[a-z]", lambda c: f"[{c[0]}{c[0].upper()}]", "|".join(words).lower())


def either(*schemas: Schema) -> Schema:
    return {"anyOf": [one for schema in schemas for one in schema.get("anyOf", [schema])]}


@dataclass(frozen=True, eq=False)
class Shorthand:
    """Another way to write a value, which `parse` turns into the declared type."""

    parse: Callable[[Any], Any]
    schema: Schema | Callable[[Schema], Schema]
    """Of that way. A function makes it from the declared type's schema."""

    def __get_pydantic_core_schema__(self, kind: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self.parse, handler(kind))

    def __get_pydantic_json_schema__(self, core: CoreSchema, handler: GetJsonSchemaHandler) -> Any:
        declared = handler(core)
        return either(declared, self.schema(declared) if callable(self.schema) else self.schema)


@dataclass(frozen=True, eq=False)
class OneOf:
    """Like `Literal`, for the names in a table."""

    names: Collection[str]

    def __get_pydantic_core_schema__(self, *_: object) -> CoreSchema:
        return core_schema.literal_schema(list(self.names))


class InputFile(str):
    """The path of a file that a recipe reads. In a loaded recipe it is absolute."""

    keeps: scratch.ScratchFile | None
    """The file itself, if it stands for an array or a mesh in memory."""

    def __new__(cls, path: str | os.PathLike[str]) -> "InputFile":
        self = super().__new__(cls, os.fspath(path))
        self.keeps = scratch.find(path)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Data goes with it, since its file ends with this process."""
        return (_restored, self.keeps.contents()) if self.keeps else (InputFile, (str(self),))

    def __deepcopy__(self, _: object) -> "InputFile":
        return self


def _restored(data: bytes, stem: str, suffix: str) -> InputFile:
    held = scratch.holding(data, stem, suffix)
    return InputFile(held.path)


@dataclass(frozen=True)
class InnerPiece:
    """A recipe that stands where another takes a mesh. It is grown when its mesh is first read."""

    recipe: Any = field(compare=False, repr=False)
    path: str = field(compare=False)
    """The key that holds it, such as `skin.shape`."""

    tables: str = field(repr=False)
    """The recipe as JSON, by which two are compared."""

    stored: Any = field(default=None, compare=False, repr=False)
    """Its mesh as a saved volume holds it. Another machine or release might grow another."""

    @property
    def name(self) -> str:
        return self.recipe.title.strip() or self.recipe.model.name

    def __str__(self) -> str:
        return f"the piece in {self.path} ({self.name})"


@dataclass(frozen=True, eq=False)
class FileOf:
    """Marks text that is the path of a file, or else one of the built-in `names`.

    An `InnerPiece` may stand for a mesh.
    """

    contents: tuple[Literal["an array", "an image", "an outline", "a mesh"], ...]
    names: Collection[str] = ()

    def _validated(self, value: Any, as_text: Callable[[Any], str]) -> str | InnerPiece:
        if isinstance(value, InnerPiece):
            return value
        if (text := as_text(value)) in self.names:
            return text
        if "a mesh" in self.contents and "." not in text:
            close = nearest(text, [*presets.names(), *self.names], cutoff=0.7)
            others = f", or choose from {', '.join(self.names)}" * bool(self.names)
            fix = f"Did you mean {close}?" if close else f"Give a preset's name{others}."
            raise ValueError(f"it must be a name, or the file of a mesh or a recipe. {fix}")
        if self.names and ("." not in text or "\0" in text):
            what, fix = " or ".join(self.contents), suggest(text, self.names)
            raise ValueError(f"it must be a name, or the file of {what}. {fix}")
        if not text or "\0" in text:
            raise ValueError("it must be a file's path")
        return InputFile(text)

    def __get_pydantic_core_schema__(self, *_: object) -> CoreSchema:
        dumped = core_schema.plain_serializer_function_ser_schema(
            lambda value: value.recipe if isinstance(value, InnerPiece) else value
        )
        return core_schema.no_info_wrap_validator_function(
            self._validated, core_schema.str_schema(), serialization=dumped
        )

    def __get_pydantic_json_schema__(self, *_: object) -> Schema:
        text = either({"enum": [*self.names]}, matching(r".*[./].*")) if self.names else {**TEXT}
        return either(text, {**A_PIECE}) if "a mesh" in self.contents else text


class Verbatim:
    """Marks text that is taken as it was typed, with its own curly quotes and dashes."""


def listed(value: Any) -> Any:
    """One item stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def as_text(value: Any) -> Any:
    """A number as its text, and any other value as it is."""
    return str(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else value


def as_colour(text: str) -> str:
    """Any colour of CSS, as #rrggbb."""
    from PIL import ImageColor

    try:
        red, green, blue = (min(channel, 255) for channel in ImageColor.getrgb(text)[:3])
    except ValueError:
        raise ValueError('it must be a colour, such as "#1f8f8f" or "ivory"') from None
    return f"#{red:02x}{green:02x}{blue:02x}"


def with_third(value: float) -> Shorthand:
    """Two numbers will do for three, on a plane."""

    def parse(given: Any) -> Any:
        return (*given, value) if isinstance(given, list | tuple) and len(given) == 2 else given

    return Shorthand(parse, {"type": "array", "items": NUMBER, "minItems": 2, "maxItems": 2})


ONE_OR_MANY = Shorthand(listed, lambda many: many["items"])

_AMOUNT = r" *[-+]?[0-9.][0-9_.]*([eE][-+]?[0-9]+)? *"
IN_ANY_UNIT = Shorthand(
    units.millimetres, matching(f"{_AMOUNT}({in_any_case(units.MILLIMETRES)})? *")
)
IN_PIXELS = Shorthand(units.pixels, matching(f"{_AMOUNT}({in_any_case(['px', 'pixels'])})? *"))
PER_AXIS = matching(f"{_AMOUNT}[^0-9]*([xX×]{_AMOUNT}[^0-9]*)+")
"""Any list of numbers may be typed as 80x60x40."""

ArrayFile = Annotated[str, FileOf(("an array",))]
ImageFile = Annotated[str, FileOf(("an image",))]
MeshOrPiece = Annotated[str | InnerPiece, FileOf(("a mesh",))]
Prose = Annotated[str, Verbatim]
Words = Annotated[Prose, Field(min_length=1, max_length=200)]
Formula = Annotated[str, Shorthand(as_text, NUMBER)]

Colour = Annotated[str, AfterValidator(as_colour)]

Count = Annotated[int, Field(ge=1, le=1000)]
Length = Annotated[float, Field(ge=0.01, le=1e6), IN_ANY_UNIT]
Unit = Annotated[float, Field(ge=0, le=1)]
Share = Annotated[float, Field(gt=0, le=1)]
Profile = Annotated[tuple[Share, ...], Field(min_length=2, max_length=100)]
Axis = Literal["x", "y", "z"]
Up = Literal["x", "y", "z", "-x", "-y", "-z"]
