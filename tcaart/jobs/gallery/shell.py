"""The commands that make a piece, or a gallery, again. They are quoted for a POSIX shell."""

import shlex
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from tcaart.recipe import inputs, overrides, presets, writing
from tcaart.recipe.tables import Overrides
from tcaart.runtime import files
from tcaart.simulation import sources

_JOINERS = "\u200c\u200d"  # They shape Persian, Indic scripts and emoji.


def command(words: Iterable[str], changes: Overrides) -> str:
    return shlex.join(["tcaart", *words, *_options(changes)])


def word(source: files.PathLike) -> str:
    """A preset's name, or a path from the working folder. Of a file elsewhere, only its name."""
    if sources.is_preset(source):
        return str(source)
    path = inputs.relative_to(Path())(Path(source).absolute())
    if path.startswith("../") or Path(path).is_absolute():
        path = Path(path).name
    return f"./{path}" if path.startswith("-") or path in presets.names() else path


def _options(changes: Overrides) -> Iterator[str]:
    """An input file is given by its name alone, since its folders are private."""
    for path, value in inputs.with_paths(changes, Path(), lambda file, _: file.name).items():
        if path in ("run.seed", "run.steps") and isinstance(value, int):
            yield from (f"--{path.removeprefix('run.')}", str(value))
        elif value is None:
            yield from ("--set", f"{path}=")
        else:
            bare = f"{path}={value}"
            if any(map(_is_fragile, bare)) or overrides.parse([bare]) != {path: value}:
                bare = f"{path}={''.join(map(_spelt_out, writing.inline(value)))}"
            yield from ("--set", bare)


def _is_fragile(letter: str) -> bool:
    """Pages, clipboards and terminals change line breaks, tabs and unusual spaces."""
    # A surrogate stands for a byte that is not text, and TOML has no escape for it.
    return not (letter.isprintable() or letter in _JOINERS or unicodedata.category(letter) == "Cs")


def _spelt_out(letter: str) -> str:
    """As it can stand in a TOML string."""
    if not _is_fragile(letter):
        return letter
    code = ord(letter)
    return "\\t" if letter == "\t" else f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"
