"""Lock files, temporary names beside finished files, and clearing what a killed process left.

A writer locks an empty `.tcaart-TOKEN.part`, and calls its temporary files `.tcaart-TOKEN-N.part`.
The lock ends with its process, so temporary files whose lock is free can be deleted.
"""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

_NAME = re.compile(r"(\.tcaart-[0-9a-f]+)(-[0-9]+)?\.part")

_open: set["TemporaryFiles"] = set()
_held: set[Path] = set()


@contextmanager
def locked(path: Path, wait: bool = False) -> Iterator[bool]:
    """Hold a lock file, and then delete it. Raises TimeoutError if another process holds it.

    It gives False on a disk that has no locks, such as some network disks.
    """
    from filelock import FileLock

    # Users who share a folder must be able to try each other's locks.
    lock, is_new = FileLock(path, mode=0o666, thread_local=False), not os.path.lexists(path)
    try:
        lock.acquire(blocking=wait)
    except TimeoutError:
        raise
    except OSError:
        pass
    try:
        if lock.is_locked:
            _held.add(path)
        yield lock.is_locked
    finally:
        _held.discard(path)
        if lock.is_locked or is_new:
            _remove(path)
        lock.release()


def locked_folder(folder: Path) -> AbstractContextManager[bool]:
    return locked(folder / ".tcaart-lock")


class TemporaryFiles:
    """One writer's temporary files in one folder."""

    def __init__(self, folder: Path) -> None:
        self._stem, self._count = folder / f".tcaart-{secrets.token_hex(6)}", 0
        self._cleanup = ExitStack()
        self._cleanup.enter_context(locked(Path(f"{self._stem}.part"), wait=True))
        _open.add(self)

    def new(self) -> Path:
        path, self._count = Path(f"{self._stem}-{self._count}.part"), self._count + 1
        self._cleanup.callback(_remove, path)
        return path

    def discard(self) -> None:
        with suppress(KeyError):
            _open.remove(self)
            self._cleanup.close()


def is_temporary(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.name))


def discard_all() -> None:
    """Remove this process's temporary files and locks, when it ends without unwinding."""
    for writer in list(_open):
        writer.discard()
    for path in list(_held):
        _remove(path)


def clear_abandoned(folder: Path) -> None:
    with suppress(OSError):
        for name in os.listdir(folder):  # noqa: PTH208 (a path for each name would be slow)
            if match := _NAME.fullmatch(name):
                with suppress(TimeoutError), locked(folder / f"{match[1]}.part") as is_free:
                    if is_free:
                        _remove(folder / name)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
