"""The commands that make a piece, or a gallery, again. They are quoted for a POSIX shell."""

import os
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path

from tcaart.machine import files
from tcaart.recipe import inputs, overrides, presets, writing
from tcaart.recipe.keys import Overrides


def command(words: Iterable[str], changes: Overrides) -> str:
    return shlex.join(["tcaart", *words, *_options(changes)])


def word(source: files.PathLike) -> str:
    """A preset's name, or a path from the working folder."""
    if isinstance(source, str) and source in presets.names():
        return source
    path = inputs.relative_to(Path())(Path(source).absolute())
    return f"./{path}" if path.startswith("-") or path in presets.names() else path


def _options(changes: Overrides) -> Iterator[str]:
    for path, value in changes.items():
        if isinstance(value, os.PathLike):
            value = word(value)
        if path in ("run.seed", "run.steps") and isinstance(value, int):
            yield from (f"--{path.removeprefix('run.')}", str(value))
        elif value is not None:
            bare = f"{path}={value}"
            if overrides.parse([bare]) != {path: value}:
                bare = f"{path}={writing.inline(value)}"
            yield from ("--set", bare)
