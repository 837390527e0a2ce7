"""Arrays that are slow to make, kept in the user's cache folder. Nothing may depend on it."""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from tcaart.runtime import files, temporary_files
from tcaart.runtime.errors import InputError

MOST_BYTES = 256 * 2**20
_DAMAGE = OSError, ValueError, LookupError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error

Arrays = dict[str, Any]


def cached(subject: str, make: Callable[[], Arrays]) -> Arrays:
    """What `make` gives for this subject and this source code. One process at a time makes it."""
    path = _path(subject)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    with temporary_files.locked(path.with_suffix(".lock"), wait=True):
        if (arrays := _read(path)) is None:
            arrays = make()
            with suppress(InputError, OSError):  # The folder may be full, or read-only.
                with files.writing(path) as file:
                    np.savez(file, names=list(arrays), **arrays)
                _drop_oldest(path.parent)
    return arrays


def checkpoint_for(subject: str) -> Path | None:
    """Where `make` may keep its work so far, if the folder can be written."""
    path = _path(subject).with_suffix(".checkpoint.npz")
    return path if os.access(path.parent, os.W_OK) else None


def holds(subject: str) -> bool:
    return os.path.isfile(_path(subject))  # noqa: PTH113 (pathlib may raise)


def _path(subject: str) -> Path:
    from platformdirs import user_cache_path

    name = hashlib.sha256(_source_digest() + subject.encode(errors="replace")).hexdigest()
    return user_cache_path("tcaart") / "arrays" / f"{name}.npz"


@cache
def _source_digest() -> bytes:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()


def _read(path: Path) -> Arrays | None:
    """None if it is missing or damaged. The zip's checksums are tested first."""
    with suppress(*_DAMAGE), path.open("rb") as file:
        if zipfile.ZipFile(file).testzip() is None:
            file.seek(0)
            held = np.load(file, allow_pickle=False)
            with suppress(OSError):
                path.touch()
            return {name: held[name] for name in held["names"].tolist()}
    return None


def _drop_oldest(folder: Path) -> None:
    entries = [(path.stat(), path) for path in folder.glob("*.npz")]
    total = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
        if (total := total + status.st_size) > MOST_BYTES:
            path.unlink(missing_ok=True)
