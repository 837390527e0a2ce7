"""Reading files with clear errors, and writing them whole or not at all."""

import os
import re
import secrets
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO

from tcaart.machine import signals
from tcaart.machine.errors import InputError, nearest, suggest

PathLike = str | os.PathLike[str]

_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")

_unfinished: set[Path] = set()


@contextmanager
def reading(path: Path) -> Iterator[BufferedReader]:
    if os.path.isdir(path):  # noqa: PTH112 (pathlib raises on names that are too long)
        raise InputError(f"{path} is a folder. Name a file in it.")
    try:
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        close = nearest(path.name, (other.name for other in path.parent.glob("*")), cutoff=0.8)
        fix = f"Did you mean {path.with_name(close)}?" if close else "Check the path."
        raise InputError(f"{path} does not exist. {fix}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {_reason(error)}. Check the file.") from None


def suffix_of(path: Path, known: Iterable[str], what: str) -> str:
    """The path's suffix in lower case, which must be a known one."""
    suffix, known = path.suffix.lower(), list(known)
    if suffix not in known:
        raise InputError(f"The suffix of {path} names no {what}. {suggest(suffix, known)}")
    return suffix


def slug(text: str, otherwise: str = "piece", longest: int = 60) -> str:
    """A name that is safe in a path and in an address, on every system."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    name = re.sub(r"[^a-z0-9]+", "-", plain)[:longest].strip("-") or otherwise
    return f"{name}-{otherwise}" if _RESERVED_ON_WINDOWS.fullmatch(name) else name


def check_writable(path: Path) -> None:
    """Refuse, before any work and leaving no trace, a file that could not be written."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
        if not folder.is_dir():
            raise InputError(f"Cannot write {path}: {folder} is not a folder. Choose another.")
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise unwritable(path, error) from None


class Batch:
    """Files that are written under temporary names, and take their own names together."""

    def __init__(self) -> None:
        self.drafts: dict[Path, Path] = {}

    @contextmanager
    def open(self, path: Path) -> Iterator[BinaryIO]:
        draft = path.with_name(f".tcaart-{secrets.token_hex(6)}.part")
        self.drafts[draft] = path
        _unfinished.add(draft)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("x+b") as file:
                yield file
        except OSError as error:
            raise unwritable(path, error) from None

    def write_text(self, path: Path, text: str) -> None:
        with self.open(path) as file:
            file.write(text.encode(errors="replace"))

    def __enter__(self) -> "Batch":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with signals.deferred():
            try:
                for draft, path in self.drafts.items() if failure is None else ():
                    draft.replace(path)
            except OSError as error:
                raise unwritable(path, error) from None
            finally:
                _discard(self.drafts)


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    with Batch() as batch, batch.open(path) as file:
        yield file


def discard_unfinished() -> None:
    """Remove every draft, for a process that is about to end without unwinding."""
    _discard(list(_unfinished))


def _discard(drafts: Iterable[Path]) -> None:
    for draft in drafts:
        with suppress(OSError):
            draft.unlink()
        _unfinished.discard(draft)


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {_reason(error)}. Choose another place.")
