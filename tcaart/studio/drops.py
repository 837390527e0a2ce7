"""Files that are dropped on the page."""

import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from tcaart.recipe import in_memory, png, reading
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import read_meta
from tcaart.studio import editing
from tcaart.studio.errands import first_pieces
from tcaart.studio.origin import with_newlines
from tcaart.studio.shelf import Shelf, tables_of

MOST_BYTES = 200_000_000
SUFFIXES = (*first_pieces.SUFFIXES, ".toml", ".zip", ".npz", ".npy")
_MOST_FILES = 200


@dataclass(frozen=True)
class Drop:
    path: Path
    """A temporary file, with the suffix of its kind."""

    name: str
    key: str | None
    """The key that it is for, if the user has said so."""

    is_extra: bool
    """It came with a recipe, and is no piece of its own."""


def suffix_of(name: str) -> str:
    """Refuses a file of no use, before it is sent."""
    named = Path(name[:-4] if name.lower().endswith(".toml.txt") else name)
    return files.suffix_of(named, SUFFIXES, "file that the studio opens")


def recipe_in(drop: Drop, shelf: Shelf) -> str | None:
    """The text of the recipe that it is or carries."""
    match drop.path.suffix:
        case ".toml":
            return with_newlines(reading.text_of(drop.path))
        case ".zip":
            return _unpacked(drop, shelf)
        case ".npz":
            return editing.rewritten("", read_meta(drop.path)["recipe"])
        case ".npy":
            kept = shelf.rename(shelf.keep(drop.path, drop.name))
            return editing.rewritten("", in_memory.array_tables(kept))
        case ".png":
            try:
                return png.read_recipe(drop.path)
            except InputError:  # It is a photograph.
                return None
    return None


def _unpacked(drop: Drop, shelf: Shelf) -> str:
    """A recipe with its inputs, as it was downloaded. No name in it is used as a path."""
    texts = []
    try:
        with zipfile.ZipFile(drop.path) as archive:
            members = [m for m in archive.infolist() if not m.filename.startswith("__MACOSX")]
            if (
                sum(member.file_size for member in members) > MOST_BYTES
                or len(members) > _MOST_FILES
            ):
                raise InputError(f"{drop.name} holds too much. Drop the recipe and its files.")
            for member in members:
                if (suffix := Path(member.filename).suffix.lower()) not in SUFFIXES:
                    continue
                (part := drop.path.with_name(f"{drop.path.stem}-part")).write_bytes(
                    archive.read(member)
                )
                try:
                    if suffix == ".toml":
                        texts.append(reading.text_of(part))
                    else:
                        shelf.keep(part, Path(member.filename).name)
                finally:
                    part.unlink()
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise InputError(
            f"{drop.name} is damaged or locked. Unzip it, and drop its files."
        ) from None
    if len(texts) != 1:
        raise InputError(
            f"{drop.name} does not hold just one recipe. Unzip it, and drop its files."
        )
    return with_newlines(texts[0])


def relinked(text: str, shelf: Shelf) -> str:
    try:
        tables = tables_of(text)
    except InputError:  # The page shows what is wrong, at its line.
        return text
    linked = shelf.relinked(tables)
    return text if linked == tables else editing.rewritten(text, linked)


def missing(text: str, shelf: Shelf) -> int:
    """How many of a recipe's files are still to be dropped."""
    try:
        return sum(not shelf.holds(path) for path in shelf.paths_in(tables_of(text)))
    except InputError:
        return 0
