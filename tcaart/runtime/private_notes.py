"""What only this user's machine should know, such as paths, kept in the user's cache folder."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from tcaart.runtime import files
from tcaart.runtime.errors import InputError


def read(subject: str) -> str | None:
    with suppress(OSError):
        return os.fsdecode(_path(subject).read_bytes())
    return None


def write(subject: str, note: str) -> None:
    """Nothing may depend on it: the folder may be read-only, or be cleared."""
    with suppress(InputError), files.Batch(tidy=False) as batch, batch.open(_path(subject)) as file:
        file.write(os.fsencode(note))


def _path(subject: str) -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("tcaart") / "notes" / hashlib.sha256(os.fsencode(subject)).hexdigest()
