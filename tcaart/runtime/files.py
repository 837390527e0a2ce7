"""Reading files with clear errors, and writing them whole or not at all."""

import errno
import hashlib
import io
import os
import re
import tempfile
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tcaart.runtime import signals, temporary_files
from tcaart.runtime.errors import InputError, nearest, suggest

PathLike = str | os.PathLike[str]

_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def as_path(path: PathLike) -> Path:
    """A path as the user meant it: a leading ~ is the home folder, where no shell has said so."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib raises on ~nobody)


def has_last_slash(given: PathLike) -> bool:
    """It then names a folder. A `Path` would drop the slash."""
    return os.fspath(given).endswith(("/", os.sep))


@contextmanager
def reading(path: Path) -> Iterator[io.BufferedReader]:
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


def refuse_if_empty(path: Path, file: io.BufferedReader) -> None:
    if not file.peek(1):
        raise InputError(f"{path} is empty. Save or download it again.")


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


def digest(path: Path) -> str:
    """Of a file's contents, or "missing". Its time says nothing: files are moved and restored."""
    if not os.path.isfile(path):  # noqa: PTH113 (pathlib raises on names that are too long)
        return "missing"
    with reading(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Whether it is one of these files, under any name or link."""
    for other in others:
        with suppress(OSError, ValueError):
            if path.samefile(other):
                return True
    return False


def refuse_if_input(path: Path, inputs: Iterable[Path]) -> None:
    if is_among(path, inputs):
        raise InputError(
            f"This would overwrite {path}, which is an input. Choose another place with -o."
        )


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work and leaving no trace, a file that cannot be written, or is read."""
    refuse_if_input(path, inputs)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
        if not folder.is_dir():
            raise InputError(f"Cannot write {path}: {folder} is not a folder. Choose another.")
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise unwritable(path, error) from None


class _CheckedFile(io.BufferedRandom):
    """Given the descriptor, Pillow writes to it directly, and does not notice a short write."""

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")


class Batch:
    """Files that are written under temporary names, and take their own together or not at all."""

    def __init__(
        self, tidy: bool = True, before_commit: Callable[["Batch"], None] | None = None
    ) -> None:
        """With `tidy`, it clears each folder that it writes in of what killed processes left."""
        self._tidy, self._before_commit = tidy, before_commit
        self._folders: dict[Path, temporary_files.TemporaryFiles] = {}
        self._changes: list[tuple[Path, Path | None]] = []

    @contextmanager
    def open(self, path: Path) -> Iterator[BinaryIO]:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary = self._name_beside(path)
            self._changes.append((path, temporary))
            with _CheckedFile(io.FileIO(os.fspath(temporary), "x+")) as file:
                yield file
        except OSError as error:
            raise unwritable(path, error) from None

    def write_text(self, path: Path, text: str) -> None:
        with self.open(path) as file:
            file.write(text.encode(errors="replace"))

    def remove(self, path: Path) -> None:
        self._changes.append((path, None))

    def digests(self) -> dict[Path, str]:
        """Of the files that have been written and closed."""
        return {path: digest(temporary) for path, temporary in self._changes if temporary}

    def __enter__(self) -> "Batch":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with signals.deferred():
            try:
                if failure is None:
                    if self._before_commit:
                        self._before_commit(self)
                    self._commit()
            finally:
                for folder in self._folders.values():
                    folder.discard()

    def _name_beside(self, path: Path) -> Path:
        if path.parent not in self._folders:
            if self._tidy:
                temporary_files.clear_abandoned(path.parent)
            with signals.deferred():
                self._folders[path.parent] = temporary_files.TemporaryFiles(path.parent)
        return self._folders[path.parent].new()

    def _commit(self) -> None:
        """Old files are moved aside, so that every move can be undone if a later one fails."""
        moved: list[tuple[Path, Path]] = []
        try:
            for count, (path, temporary) in enumerate(self._changes, 1):
                last = temporary and count == len(self._changes)  # Nothing can fail after it.
                if not last and (path.is_symlink() or path.is_file()):
                    moved.append((path, path.replace(self._name_beside(path))))
                if temporary:
                    moved.append((temporary, temporary.replace(path)))
        except OSError as error:
            for origin, place in reversed(moved):
                try:
                    place.replace(origin)
                except OSError:  # An old file must not be deleted with the temporary ones.
                    with suppress(OSError):
                        if temporary_files.is_temporary(place):
                            place.replace(origin.with_name(f"{origin.name}.old"))
            raise InputError(
                f"Cannot replace {path}: {_reason(error)}. "
                "Close any program that has it open, or choose another place."
            ) from None


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    with Batch() as batch, batch.open(path) as file:
        yield file


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def unwritable(path: Path | str, error: OSError) -> InputError:
    fix = "Make room, or choose" if error.errno in _NO_ROOM else "Choose"
    return InputError(f"Cannot write {path}: {_reason(error)}. {fix} another place.")
