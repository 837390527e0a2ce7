"""A recipe's input files: their paths, absolute once loaded, and the copies that runs keep."""

import os
import re
import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from tcaart.geometry import side_files
from tcaart.geometry.readers import model_folder
from tcaart.recipe import in_memory, nesting, writing
from tcaart.recipe.kinds import InputFile
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import GROWTH, key_at, respelt
from tcaart.recipe.writing import Rename
from tcaart.runtime import files, private_notes, scratch
from tcaart.runtime.errors import InputError

Copies = dict[Path, str]
"""For each input file, the name of its copy, from the folder that keeps it."""

_DIGITS = 8

# What TOML and Python make of a backslash between double quotes, as in "models\bunny.stl".
_ESCAPED = str.maketrans(
    {"\a": "\\a", "\b": "\\b", "\f": "\\f", "\n": "\\n", "\r": "\\r", "\t": "\\t", "\v": "\\v"}
)


def resolve_paths(tables: Any, folder: Path) -> Any:
    """Tables, or overrides, with each input's path taken from `folder`, and data made a file.

    A piece that stands for a mesh becomes its own tables.
    """
    return nesting.nested(tables, folder, absolute)


def absolute(tables: Any, folder: Path) -> Any:
    return with_paths(tables, folder, lambda path, _: InputFile(path))


def with_paths(value: Any, folder: Path, change: Callable[[Path, Any], Any], name: str = "") -> Any:
    """`change` gets each input's whole path and what was written, and gives what to write."""
    if isinstance(value, Mapping):
        if key_at(name).takes_piece:
            value = respelt(value)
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
    path = as_meant(os.fspath(value), folder)
    if value in file.names or nesting.is_preset(value, name):
        return value
    is_run = key_at(name).takes_piece and nesting.recipe_file(path)
    if "." not in str(value) and (file.names or key_at(name).takes_piece) and not is_run:
        return value  # It is a misspelt name.
    if path.parent == folder / "inputs" and not os.path.exists(path):  # noqa: PTH110
        beside = folder / path.name  # Downloads all land in one folder.
        path = beside if os.path.isfile(beside) else _original_of(path)  # noqa: PTH113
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


def digests_for_growth(recipe: Recipe) -> list[str]:
    """Of the files that its growth reads. Those of the form and the picture are left out."""
    found: dict[Path, str] = {}
    for name in recipe.sections.keys() & GROWTH:
        writing.tables(recipe.sections[name], lambda path: found.setdefault(path, ""))
    return [side_files.digest(path) for path in files_of(recipe) if path in found]


def are_alike(first: Recipe, second: Recipe) -> bool:
    """Whether two recipes say the same, with each input file counted by its contents."""
    return writing.tables(first, side_files.digest) == writing.tables(second, side_files.digest)


def name_of_copy(path: Path, contents: str | None = None) -> str:
    """It ends in the start of `contents`, the file's digest, and a copy's copy has the same."""
    stem, contents = files.slug(path.stem, "input", longest=80), contents or side_files.digest(path)
    mark = re.search(rf"-([0-9a-f]{{{_DIGITS},}})$", stem)
    if not (mark and (contents == "missing" or contents.startswith(mark[1]))):
        stem = f"{files.slug(stem)}-{contents[:_DIGITS]}"
    return f"inputs/{stem}.{files.slug(path.suffix, 'dat')}"


def names_of_copies(paths: Iterable[Path]) -> Copies:
    return {path: name_of_copy(path) for path in paths}


def with_side_files(copies: Copies) -> list[tuple[Path, str]]:
    """Each file and the name of its copy, with the side files of any model."""
    sides = [
        (side, f"{model_folder.own_folder(name)}/{relative}")
        for path, name in copies.items()
        for side, relative in side_files.of(path).items()
    ]
    return [*copies.items(), *sides]


def still_to_copy(copies: Copies, folder: Path) -> list[tuple[Path, str]]:
    """Those that the folder lacks. It is refused if another file has a copy's name there."""
    elsewhere = {p: name for p, name in copies.items() if not files.is_among(folder / name, [p])}
    for path, name in (wanted := with_side_files(elsewhere)):
        is_taken = os.path.lexists(folder / name) and path.is_file()
        if is_taken and files.digest(folder / name) != files.digest(path):
            raise InputError(
                f"This would overwrite {folder / name}, which differs from {path.name}. "
                "Move it, or choose another place with -o."
            )
    return [(p, name) for p, name in wanted if p.is_file() and not (folder / name).exists()]


def copy(copies: Copies, folder: Path, batch: files.Batch) -> None:
    for path, name in still_to_copy(copies, folder):
        with files.reading(path) as original, batch.open(folder / name) as file:
            shutil.copyfileobj(original, file)


def seen_from(
    folder: Path, recipe: Recipe, batch: files.Batch, with_folders: bool = False
) -> Rename:
    """The paths for a lone file that carries its recipe, and may be shared.

    An input that lies beside it, or `with_folders` below it, has its own name. Any other is named
    as its copy would be, and its folders stay private. What is only in memory does get a copy.
    """
    copies = names_of_copies(path for path in files_of(recipe) if scratch.find(path))
    copy(copies, folder, batch)
    for path in files_of(recipe):
        relative = PurePosixPath(relative_to(folder)(path))
        is_below = path.is_relative_to(os.path.abspath(folder))  # noqa: PTH100 (it drops "..")
        if is_below and (with_folders or str(relative.parent) in (".", "inputs")):
            copies.setdefault(path, str(relative))
        elif path not in copies:
            copies[path] = name_of_copy(path)
            private_notes.write(copies[path], str(path))
    return copies.__getitem__


def _original_of(copy: Path) -> Path:
    """A file with that name and those contents: where it was noted, or in the working folder."""
    name = f"inputs/{copy.name}"
    if (noted := private_notes.read(name)) and _is_original(Path(noted), name):
        return Path(noted)
    mark = copy.stem.rpartition("-")[2]
    for near in sorted(Path().glob("*")):
        if name_of_copy(near, mark) == name and _is_original(near, name):  # Few are read.
            return near
    return copy


def _is_original(path: Path, copy: str) -> bool:
    """A copy that was made without a model's side files is named for the model alone."""
    return copy in (name_of_copy(path), name_of_copy(path, files.digest(path)))
