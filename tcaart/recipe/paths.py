"""The paths of a recipe's input files: relative where written, absolute once loaded."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tcaart.recipe.writing import Rename

_FILE_KEYS = ("file", "mesh", "image", "domain")


def anchored(value: Any, folder: Path, name: str = "") -> Any:
    """Tables, or overrides, with each input file's path taken from `folder`."""
    if isinstance(value, Mapping):
        return {key: anchored(item, folder, str(key)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [anchored(item, folder) for item in value]
    if name.rpartition(".")[2] in _FILE_KEYS and isinstance(value, str | os.PathLike) and value:
        if name.endswith("domain") and "." not in str(value):  # a built-in shape
            return value
        path = folder / os.path.expanduser(value)  # noqa: PTH111 (pathlib raises on ~nobody)
        if "\\" in str(value) and not os.path.exists(path):  # noqa: PTH110
            path = folder / str(value).replace("\\", "/")
        return os.path.normpath(path.absolute())
    return value


def relative_to(folder: Path) -> Rename:
    def rename(path: Path) -> str:
        try:
            return Path(os.path.relpath(path, folder)).as_posix()
        except ValueError:  # It is on another drive.
            return path.as_posix()

    return rename
