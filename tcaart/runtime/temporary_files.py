"""Temporary names beside finished files, and clearing away those that a killed process left.

A writer keeps a lock on an empty `.tcaart-TOKEN.part`, and calls its drafts `.tcaart-TOKEN-N.part`.
The lock ends with its process, so drafts that nobody holds it for are rubbish.
"""

import os
import re
import secrets
from contextlib import suppress
from pathlib import Path

from tcaart.runtime import locks

_NAME = re.compile(r"(\.tcaart-[0-9a-f]+)(-[0-9]+)?\.part")

_open: set["TemporaryFiles"] = set()


class TemporaryFiles:
    """One writer's temporary files in one folder."""

    def __init__(self, folder: Path) -> None:
        self.names: list[Path] = []
        while True:
            self.marker = folder / f".tcaart-{secrets.token_hex(6)}.part"
            self.handle = os.open(self.marker, os.O_CREAT | os.O_EXCL | os.O_RDWR, 0o666)
            # Until it is locked, another process may take it for abandoned.
            if locks.take(self.handle) and self.marker.exists():
                break
            os.close(self.handle)
        _open.add(self)

    def new(self) -> Path:
        self.names.append(self.marker.with_stem(f"{self.marker.stem}-{len(self.names)}"))
        return self.names[-1]

    def discard(self) -> None:
        with suppress(KeyError):
            _open.remove(self)
            for name in self.names:
                _remove(name)
            os.close(self.handle)
            _remove(self.marker)


def is_temporary(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.name))


def discard_all() -> None:
    for drafts in list(_open):
        drafts.discard()


def clear_abandoned(folder: Path) -> None:
    with suppress(OSError):
        for name in os.listdir(folder):  # noqa: PTH208 (a path for each name would be slow)
            if match := _NAME.fullmatch(name):
                marker = folder / f"{match[1]}.part"
                if not os.path.lexists(marker) or locks.remove_if_free(marker):
                    _remove(folder / name)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
