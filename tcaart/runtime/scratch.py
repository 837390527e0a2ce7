"""Temporary files that are named for their contents, and last as long as something holds them."""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
import weakref
from functools import cache
from pathlib import Path

from tcaart.runtime import files

_DIGITS = 16
_alive: "weakref.WeakValueDictionary[str, ScratchFile]" = weakref.WeakValueDictionary()


class ScratchFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        weakref.finalize(self, _remove, path, os.getpid())

    def contents(self) -> tuple[bytes, str, str]:
        """The arguments from which `holding` makes the same file."""
        return self.path.read_bytes(), self.path.stem.rpartition("-")[0], self.path.suffix


def holding(data: bytes, stem: str, suffix: str) -> ScratchFile:
    digest = hashlib.sha256(data).hexdigest()[:_DIGITS]
    path = _folder(os.getpid()) / f"{stem}-{digest}{suffix}"
    if (found := find(path)) is None:
        with files.writing(path) as file:
            file.write(data)
        found = _alive[str(path)] = ScratchFile(path)
    return found


def find(path: files.PathLike) -> ScratchFile | None:
    return _alive.get(os.fspath(path))


def is_named_for_contents(path: Path) -> bool:
    """True of a scratch file and of its copies, which thus need not be read to be compared."""
    return bool(re.fullmatch(rf"[a-z]+-[0-9a-f]{{{_DIGITS}}}", path.stem))


def discard() -> None:
    """Remove them all, for a process that is about to end without unwinding."""
    if _folder.cache_info().currsize:
        _remove(_folder(os.getpid()), os.getpid())


@cache
def _folder(process: int) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="tcaart-"))
    atexit.register(_remove, folder, process)
    return folder


def _remove(path: Path, owner: int) -> None:
    if os.getpid() != owner:  # A forked child must not delete its parent's files.
        return
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
