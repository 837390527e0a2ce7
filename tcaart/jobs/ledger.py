"""A folder's list of the files that tcaart wrote there, by which it knows them again."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from tcaart.runtime import files
from tcaart.runtime.errors import InputError

Digests = dict[str, list[str]]
"""For each name from the folder, the digests that its file has had, the latest last."""

_CHANGED = "has changed since this command wrote it"
_UNKNOWN = "tcaart did not make, or has no record of"


class Ledger:
    """A line is appended before its file takes its name, so a killed job loses track of none."""

    def __init__(self, root: Path, job: str) -> None:
        self.root, self.path = root, root / ".tcaart" / f"{job}.jsonl"

    def read(self) -> Digests:
        digests: Digests = {}
        with suppress(OSError), self.path.open("rb") as lines:
            for line in lines:
                with suppress(ValueError, TypeError, RecursionError):
                    name, digest = map(str, json.loads(line))
                    digests.setdefault(name, []).append(digest)
        return digests

    def add(self, digests: Mapping[Path, str]) -> None:
        """Several processes may do so at once. Working files in .tcaart/ are nobody else's."""
        named = {path.relative_to(self.root).as_posix(): new for path, new in digests.items()}
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab", buffering=0) as file:
                file.write(_lines(e for e in named.items() if not e[0].startswith(".tcaart/")))
        except OSError as error:
            raise files.unwritable(self.path, error) from None

    def batch(self) -> files.Batch:
        """Its files are entered here as they are committed."""
        return files.Batch(before_commit=lambda batch: self.add(batch.digests()))

    def compact(self) -> None:
        """Keep one line for each file that is still there, if no other process is adding any."""
        kept = []
        for name, digests in sorted(self.read().items()):
            if os.path.lexists(self.root / name):
                now = files.digest(self.root / name) if len(set(digests)) > 1 else None
                kept.append((name, now if now in digests else digests[-1]))
        with suppress(InputError, OSError):
            if self.path.read_bytes() != (text := _lines(kept)):
                with files.writing(self.path) as file:
                    file.write(text)


def is_unchanged(root: Path, name: str, digests: Digests) -> bool:
    """Whether this is a file that tcaart wrote, as it wrote it."""
    path = root / name
    return name in digests and not path.is_symlink() and files.digest(path) in digests[name]


def claim(root: Path, names: Iterable[str], digests: Digests) -> None:
    """Refuse, before any work, to write over a file that is somebody else's or has been edited."""
    for name in names:
        if os.path.lexists(root / name) and not is_unchanged(root, name, digests):
            why = _CHANGED if name in digests else _UNKNOWN
            raise InputError(
                f"This would overwrite {root / name}, which {why}. "
                "Move it, or choose another place with -o."
            )


def _lines(entries: Iterable[tuple[str, str | None]]) -> bytes:
    """Each begins with its line break, so that one torn by a kill does not spoil the next."""
    return "".join(f"\n{json.dumps(entry)}" for entry in entries).encode()
