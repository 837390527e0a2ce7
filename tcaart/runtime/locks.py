"""Locks that the system lets go of when their process ends, however it ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def on_folder(folder: Path) -> Iterator[None]:
    """Raises BlockingIOError if another has it. No file is left behind."""
    if sys.platform == "win32":
        try:
            handle = os.open(folder / ".tcaart-lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except FileExistsError:
            raise BlockingIOError from None
    else:
        handle = os.open(folder, os.O_RDONLY)
    try:
        if not take(handle):
            raise BlockingIOError
        yield
    finally:
        os.close(handle)


def take(handle: int) -> bool:
    """Lock an open file until it is closed. False, if another has it."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:  # Some network disks have no locks.
            pass
    return True


def remove_if_free(path: Path) -> bool:
    """Delete a file unless a process has taken it, or the disk cannot say whether one has."""
    try:
        if sys.platform == "win32":
            path.unlink()  # Windows refuses while it is open.
        else:
            import fcntl

            handle = os.open(path, os.O_RDWR | os.O_NOFOLLOW | os.O_NONBLOCK)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                path.unlink()
            finally:
                os.close(handle)
    except OSError:
        return False
    return True
