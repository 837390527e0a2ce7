"""A recipe's input files: their paths, absolute once loaded, and the copies that runs keep."""

import hashlib
import os
import re
import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from tcaart.recipe import in_memory, writing
from tcaart.recipe.kinds import InputFile
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import key_at
from tcaart.recipe.writing import Rename
from tcaart.runtime import files, scratch

Copies = dict[Path, str]
"""For each input file, the name of its copy, from the folder that keeps it."""

_DIGITS = 8

# What TOML and Python make of a backslash between double quotes, as in "models\bunny.stl".
_ESCAPED = str.maketrans(
    {"\a": "\\a", "\b": "\\b", "\f": "\\f", "\n": "\\n", "\r": "\\r", "\t": "\\t", "\v": "\\v"}
)


def resolve_paths(tables: Any, folder: Path) -> Any:
    """Tables, or overrides, with each input's path taken from `folder`, and data made a file."""
    return with_paths(tables, folder, lambda path, _: InputFile(path))


def with_paths(value: Any, folder: Path, change: Callable[[Path, Any], Any], name: str = "") -> Any:
    """`change` gets each input's whole path and what was written, and gives what to write."""
    if isinstance(value, Mapping):
        return {
            key: with_paths(item, folder, change, f"{name}.{key}".lstrip("."))
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [with_paths(v, folder, change, name) if isinstance(v, Mapping) else v for v in value]
    if not (file := key_at(name).file):
        return value
    if in_memory.is_data(value):
        held = in_memory.as_file(value, name)  # The file ends with the last name for it.
        return change(Path(held), value)
    if not isinstance(value, str | os.PathLike) or not value:
        return value
    if file.names and "." not in str(value):
        return value
    path = as_meant(os.fspath(value), folder)
    beside = folder / path.name  # Downloads all land in one folder.
    if path.parent == folder / "inputs" and not os.path.exists(path) and os.path.isfile(beside):  # noqa: PTH110, PTH113
        path = beside
    return change(Path(os.path.normpath(path.absolute())), value)


def as_meant(typed: str, folder: Path) -> Path:
    """A path from `folder`. ~ is home, and a backslash a slash unless a file's name has one."""
    path = folder / os.path.expanduser(typed)  # noqa: PTH111 (pathlib raises on ~nobody)
    slashed = typed.translate(_ESCAPED).replace("\\", "/")
    if slashed == typed or os.path.exists(path):  # noqa: PTH110
        return path
    return folder / os.path.expanduser(slashed)  # noqa: PTH111


def files_of(recipe: Recipe) -> list[Path]:
    found: dict[Path, str] = {}
    writing.tables(recipe, lambda path: found.setdefault(path, ""))
    return list(found)


def relative_to(folder: Path) -> Rename:
    def rename(path: Path) -> str:
        try:
            return Path(os.path.relpath(path, folder)).as_posix()
        except ValueError:  # It is on another drive.
            return path.as_posix()

    return rename


def digest(path: Path) -> str:
    """Of a file's contents. A saved volume no longer needs its start, which may thus be gone."""
    if not os.path.isfile(path):  # noqa: PTH113 (pathlib raises on names that are too long)
        return "missing"
    with files.reading(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def name_of_copy(path: Path, contents: str | None = None) -> str:
    """It ends in the start of `contents`, the file's digest, and a copy's copy has the same."""
    stem, contents = files.slug(path.stem, "input", longest=80), contents or digest(path)
    mark = re.search(rf"-([0-9a-f]{{{_DIGITS},}})$", stem)
    if not (mark and (contents == "missing" or contents.startswith(mark[1]))):
        stem = f"{files.slug(stem)}-{contents[:_DIGITS]}"
    return f"inputs/{stem}.{files.slug(path.suffix, 'dat')}"


def names_of_copies(paths: Iterable[Path]) -> Copies:
    return {path: name_of_copy(path) for path in paths}


def copy(copies: Copies, folder: Path, batch: files.Batch) -> None:
    for path, name in copies.items():
        if path.is_file() and path.resolve() != (folder / name).resolve():
            with files.reading(path) as original, batch.open(folder / name) as file:
                shutil.copyfileobj(original, file)


def seen_from(folder: Path, recipe: Recipe, batch: files.Batch) -> Rename:
    """The paths for a lone file that carries its recipe. What is only in memory gets a copy."""
    copies = names_of_copies(path for path in files_of(recipe) if scratch.find(path))
    copy(copies, folder, batch)
    return lambda path: copies.get(path) or relative_to(folder)(path)
