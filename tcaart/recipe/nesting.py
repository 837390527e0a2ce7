"""A piece that is named where a mesh is taken, as the tables of its recipe."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from tcaart.recipe import presets, reading, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Tables, key_at, respelt, with_shapes
from tcaart.runtime.errors import InputError

_DEEPEST = 8

Resolve = Callable[[Any, Path], Any]
"""Makes the paths in tables, or overrides, absolute. It is given their folder."""


def is_preset(value: object, path: str) -> bool:
    """Whether the key's value names one. A built-in shape of that name would win."""
    file = key_at(path).file
    is_name = key_at(path).takes_piece and isinstance(value, str) and value in presets.names()
    return is_name and not (file and value in file.names)


def recipe_file(path: Path) -> Path | None:
    """The path itself if it is a recipe, or the recipe of a run if it is its folder."""
    if os.path.isfile(path / "recipe.toml"):  # noqa: PTH113 (pathlib may raise)
        return path / "recipe.toml"
    return path if path.name.lower().endswith((".toml", ".toml.txt")) else None


def nested(
    tables: Any,
    folder: Path,
    resolve: Resolve,
    within: tuple[Path | None, ...] = (),
    read: list[Path] | None = None,
) -> Any:
    """Resolved tables or overrides, in which each preset, recipe file or Recipe is its tables.

    `within` has the file, if any, of each piece that these lie in. `read` gains the files that
    are read.
    """

    def piece(value: Any, path: str) -> Any:
        file = _file_of(value, path)
        inner: Mapping[str, Any]
        if isinstance(recipe := getattr(value, "recipe", value), Recipe):
            inner = writing.without_look(writing.tables(recipe))
        elif file:
            _refuse_circle(file, within)
            if read is not None:
                read.append(file)
            inner = writing.without_look(respelt(reading.read(file)))
        elif isinstance(value, Mapping):
            inner = value
        else:
            return value
        if len(within) == _DEEPEST:
            raise InputError(f"Pieces lie more than {_DEEPEST} deep in each other. Use fewer.")
        own = file.parent if file else folder
        return nested(inner, own, resolve, (*within, file and file.resolve()), read)

    return with_shapes(resolve(tables, folder), piece)


def pieces_in(tables: Tables) -> list[Tables]:
    """The tables of all the pieces in nested tables, at any depth. They are no copies."""
    values: list[Any] = []
    with_shapes(tables, lambda value, _: values.append(value))
    return [each for v in values if isinstance(v, dict) for each in (v, *pieces_in(v))]


def _file_of(value: object, path: str) -> Path | None:
    if is_preset(value, path):
        return presets.path_of(str(value))
    if not (isinstance(value, str) and os.path.isabs(value)):  # noqa: PTH117
        return None
    if value.lower().endswith(".npz"):
        raise InputError(
            f"{path} cannot be {Path(value).name}, which is a saved pattern. Give its run's "
            "folder, or its recipe."
        )
    return recipe_file(Path(value))


def _refuse_circle(file: Path, within: tuple[Path | None, ...]) -> None:
    if (real := file.resolve()) in within:
        others = [each.name for each in within[within.index(real) + 1 :] if each]
        through = f", through {' and '.join(others)}" if others else ""
        raise InputError(f"{file.name} contains itself{through}. Give it another shape.")
