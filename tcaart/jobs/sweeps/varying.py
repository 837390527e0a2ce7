"""What a sweep varies: `KEY=A:B:N`, or `KEY=a,b,c`."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tcaart.recipe import building, in_memory, inputs, overrides, units, writing
from tcaart.recipe.form import Form
from tcaart.recipe.kinds import InputFile
from tcaart.recipe.tables import key_at, qualified
from tcaart.runtime.errors import InputError

Vary = Mapping[str, str | Iterable[Any]] | Iterable[str] | str

_MOST = 10**9
_DIGITS = 10
_RANGE = re.compile(r"[-+]?[0-9.][^,\[\"'\\]*(:|\.\.)[^,/]*|[^,:\[\"'/]*(:[^,:/]*){2,}")
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)


@dataclass(frozen=True)
class EvenValues:
    """Evenly spaced numbers, both ends included. None is made until it is asked for."""

    first: float
    last: float
    count: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> float:
        share = index / max(self.count - 1, 1)
        ends = self.first * (1 - share), self.last * share
        size = max(map(abs, ends))
        # Rounding to the size of the terms makes 0 of what cancels.
        value = round(sum(ends), _DIGITS - 1 - math.floor(math.log10(size or 1)))
        if abs(sum(ends)) >= 10**_DIGITS:
            value = round(sum(ends), 0)
        return int(value) if value.is_integer() and abs(value) < 1e15 else value


@dataclass(frozen=True)
class Axis:
    key: str
    values: EvenValues | tuple[Any, ...]

    def __len__(self) -> int:
        return len(self.values)


def parse(vary: Vary) -> list[Axis]:
    if isinstance(vary, Mapping):
        pairs = list(vary.items())
    else:
        pairs = [_split(text) for text in ([vary] if isinstance(vary, str) else vary)]
    return [_axis(key, values) for key, values in pairs]


def label(value: Any) -> str:
    if isinstance(value, InputFile) and value.keeps:
        return value.keeps.path.stem
    if isinstance(value, Mapping) and "model" in value:
        return in_memory.name_of_piece(value)
    return value if isinstance(value, str) else writing.inline(value).replace(", ", ",")


def without_folders(key: str, value: Any) -> Any:
    """For tables, pictures and pages, which may be shared: an input file has only its name."""
    if isinstance(value, InputFile) and value.keeps:
        return value
    return inputs.with_paths(value, Path(), lambda file, _: file.name, key)


def caption(key: str, value: Any) -> str:
    return label(without_folders(key, value))


def spread(total: int, most: int) -> list[int]:
    """At most so many of range(total), evenly spaced, with both ends."""
    count = min(total, most)
    return [index * (total - 1) // max(count - 1, 1) for index in range(count)]


def _split(text: str) -> tuple[str, str]:
    key, equals, values = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"Cannot read --vary {text!r}. Write it as ri=2:6:5 or ri=2,3,5.")
    return key, values


def _axis(key: str, given: str | Iterable[Any]) -> Axis:
    (key,) = qualified({key: None})
    if isinstance(given, str) and _RANGE.fullmatch(given):
        return Axis(key, _even_values(key, given))
    if isinstance(given, str):  # A gap in a list is a slip, and does not unset the key.
        given = [item.strip() and overrides.parse([f"{key}={item}"])[key] for item in _items(given)]
    try:
        values = {label(value): value for value in (_plain(item, key) for item in given)}
    except TypeError:
        raise InputError(f"Cannot vary {key} over that. Give a list of TOML values.") from None
    if not values or "" in values:
        raise InputError(f"A value of {key} is missing. Write {key}=A:B:N or {key}=a,b,c.")
    return Axis(key, tuple(values.values()))


def _plain(value: Any, key: str = "") -> Any:
    if in_memory.is_data(value) and key_at(key).file:
        return in_memory.as_file(value, key)
    if key_at(key).takes_piece and not isinstance(value, str | os.PathLike):
        return inputs.resolve_paths({key: value}, Path())[key]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "__fspath__"):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _even_values(key: str, text: str) -> EvenValues:
    wrong = f"Cannot use the range {key}={text}."
    try:
        first, last, count = text.split(":")
        ends = [_end(key, end) for end in units.sharing_unit([first, last])]
        values = EvenValues(ends[0], ends[1], int(count))
    except (ValueError, TypeError):
        raise InputError(f"{wrong} Write A:B:N, for N values from A to B.") from None
    if not (math.isfinite(values.first) and math.isfinite(values.last)):
        raise InputError(f"{wrong} Give it finite ends.")
    if not 1 <= values.count <= _MOST:
        raise InputError(f"{wrong} Its N must be from 1 to {_MOST:,}.")
    if (values.count == 1) != (values.first == values.last):
        raise InputError(f"{wrong} Give two different ends and an N of 2 or more.")
    return values


def _end(key: str, text: str) -> float:
    """The form knows which of its keys are lengths, and may have a unit."""
    try:
        return float(text)
    except ValueError:
        name = key.rpartition("form.")[2]
        return float(getattr(building.validate(Form, {name: text}, "form."), name))


def _items(text: str) -> Iterator[str]:
    """Split at the commas that lie outside brackets and quotes."""
    item, depth = "", 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{", "(")) - (token in ("]", "}", ")"))
        if token == "," and not depth:
            yield item
            item = ""
        else:
            item += token
    if depth:
        raise InputError(f"The brackets in {text!r} do not match. Write lists as [1,2],[3,4].")
    yield item
