"""The base of every part of a recipe, and the kinds of value that its keys share."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)
from pydantic_core import core_schema

from tcaart.recipe import units
from tcaart.runtime import scratch
from tcaart.runtime.errors import suggest


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def takes_numbers(cls, name: str) -> bool:
        """Whether a key may be a list of numbers, which may then be typed as 80x60x40."""
        return name in cls.model_fields and _lists_numbers(cls.model_fields[name].annotation)

    @field_validator("*", mode="before")
    @classmethod
    def _as_toml_would_give_it(cls, value: Any, info: ValidationInfo) -> Any:
        if hasattr(value, "tolist"):  # NumPy's scalars and arrays
            value = value.tolist()
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, str) and cls.takes_numbers(info.field_name or ""):
            value = units.per_axis(value)
        items = value if isinstance(value, list | tuple) else [value]
        takes_a_flag = (
            getattr(cls.model_fields.get(info.field_name or ""), "annotation", None) is bool
        )
        if not takes_a_flag and any(isinstance(item, bool) for item in items):
            raise ValueError("it cannot be true or false")
        return value


def _lists_numbers(kind: Any) -> bool:
    if get_origin(kind) is not tuple:
        return any(map(_lists_numbers, get_args(kind)))
    item = get_args(kind)[0]
    return (get_args(item)[0] if get_origin(item) is Annotated else item) in (int, float)


def key(default: Any, meaning: str, **limits: Any) -> Any:
    """Declare a key. Its meaning becomes the comment in a printed recipe."""
    return Field(default, description=meaning, **limits)


@dataclass(frozen=True, eq=False)
class OneOf:
    """Like `Literal`, for the names in a table."""

    names: Collection[str]

    def __get_pydantic_core_schema__(self, *_: object) -> core_schema.CoreSchema:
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


def _input_file(path: str) -> str:
    if not path or "\0" in path:
        raise ValueError("it must be a file's path")
    return InputFile(path)


@dataclass(frozen=True, eq=False)
class NameOrFile:
    """Validates a key that holds a built-in name, or else the path of `what`."""

    names: Collection[str]
    what: str

    def __call__(self, text: str) -> str:
        if text in self.names:
            return text
        if "." not in text or "\0" in text:
            fix = suggest(text, self.names)
            raise ValueError(f"it must be a name, or the file of {self.what}. {fix}")
        return InputFile(text)


File = Annotated[str, AfterValidator(_input_file)]
Count = Annotated[int, Field(ge=1, le=1000)]
Length = Annotated[float, Field(ge=0.01, le=1e6), BeforeValidator(units.millimetres)]
Up = Literal["x", "y", "z", "-x", "-y", "-z"]


def listed(value: Any) -> Any:
    """One item stands for a list of one."""
    return value if value is None or isinstance(value, list | tuple) else [value]
