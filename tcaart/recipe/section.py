"""The base of every table in a recipe. It applies the rules that its keys declare."""

import dataclasses
import os
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator

from tcaart.recipe import units
from tcaart.recipe.keys import Context, Excludes, Idle, Key, Refused
from tcaart.recipe.kinds import InnerPiece
from tcaart.runtime.errors import InputError


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    example: ClassVar[str] = ""
    """If a key holds a list of these tables, the inside of one."""

    @classmethod
    @cache
    def declared(cls) -> Mapping[str, Key]:
        """Its keys, by name."""
        return {
            name: dataclasses.replace(note, kinds=(*field.metadata, *_kinds_in(field.annotation)))
            for name, field in cls.model_fields.items()
            for note in field.metadata
            if isinstance(note, Key)
        }

    @classmethod
    def key_named(cls, name: str) -> Key:
        """An unknown name gives a key that declares nothing."""
        return cls.declared().get(name) or Key()

    @field_validator("*", mode="before")
    @classmethod
    def _as_toml_would_give_it(cls, value: Any, info: ValidationInfo) -> Any:
        name = info.field_name or ""
        if hasattr(value, "tolist"):  # NumPy's scalars and arrays
            value = value.tolist()
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, str) and cls.key_named(name).takes_numbers:
            value = units.per_axis(value)
        items = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(item, bool) for item in items) and bool not in cls.key_named(name).kinds:
            raise ValueError("it cannot be true or false")
        return value

    def is_set(self, name: str) -> bool:
        """Whether a key holds anything but its default."""
        is_map = name in vars(self).get("maps", ())
        return is_map or getattr(self, name) != self.key_named(name).default

    def why_idle(self, name: str, context: Context) -> str | None:
        """The reason that a key would have no effect, whether it is set or not."""
        rules = (rule for rule in self.key_named(name).rules_of(Idle) if rule.when(self, context))
        return next((rule.reason.format(context=context) for rule in rules), None)

    def why_refused(self, name: str, path: str, context: Context) -> str | None:
        """The error that a value for a key would be. `path` is this table's."""
        key = self.key_named(name)
        for rule in key.rules_of(Excludes):
            if rule.because and self.is_set(rule.names):
                return f"{path}.{name} and {path}.{rule.names} both {rule.because}. Remove one."
        rules = (rule for rule in key.rules_of(Refused) if rule.when(self, context))
        return next((rule.message.format(value=getattr(self, name)) for rule in rules), None)

    def applies(self, name: str, context: Context) -> bool:
        """Whether a value for a key would be accepted, and have an effect."""
        return not (self.why_idle(name, context) or self.why_refused(name, "", context))

    def listed_tables(self) -> Iterator[tuple[str, "Section"]]:
        """The tables in its lists, such as pins, each after the name of its key."""
        for name, value in self:
            if isinstance(value, tuple):
                yield from ((name, item) for item in value if isinstance(item, Section))

    def inner_pieces(self) -> Iterator[InnerPiece]:
        """Those that its keys hold, and those of its tables; but not the pieces inside them."""
        for _, value in self:
            for item in value if isinstance(value, tuple) else [value]:
                if isinstance(item, InnerPiece):
                    yield item
                elif isinstance(item, Section):
                    yield from item.inner_pieces()

    def check(self, path: str, context: Context) -> None:
        """Refuse keys that are each valid, and do not fit together."""
        for name, table in self.listed_tables():
            table.check(f"{path}.{name}", context)
        for name, key in self.declared().items():
            is_given = key.rules and self.is_set(name) and getattr(self, name) != ()
            if is_given and (message := self.why_refused(name, path, context)):
                raise InputError(message)


def _kinds_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _kinds_in(inner)
