"""The runs that are done: a line of JSON for each, appended as it ends."""

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from tcaart.jobs.sweeps import runs
from tcaart.jobs.sweeps.runs import Entry
from tcaart.runtime.errors import InputError

_SLOT = 8  # bytes


class Journal:
    """A run's last line counts. Where it lies is noted in a scratch file, and not in memory."""

    def __init__(self, file: IO[bytes], places: IO[bytes], size: int) -> None:
        self.file, self.places, self.end = file, places, 0
        file.seek(0)
        for line in file:
            if not line.endswith(b"\n"):  # A kill tore it.
                break
            with suppress(ValueError, TypeError, KeyError, RecursionError):
                run = json.loads(line)
                whole = all(key in run for key in runs.entry("ok"))
                if whole and run["status"] in runs.STATUSES and 0 <= run["index"] < size:
                    self._note(run["index"])
            self.end += len(line)
        file.truncate(self.end)
        places.flush()

    def add(self, index: int, run: Entry) -> None:
        line = json.dumps({"index": index} | run).encode() + b"\n"
        with _writing(self.file.name):
            self.file.seek(self.end)
            self.file.write(line)
            self.file.flush()
            self._note(index)
            self.places.flush()
        self.end += len(line)

    def get(self, index: int) -> Entry | None:
        self.places.seek(index * _SLOT)
        if not (place := int.from_bytes(self.places.read(_SLOT))):
            return None
        self.file.seek(place - 1)
        return json.loads(self.file.readline())

    def __getitem__(self, index: int) -> Entry:
        run = self.get(index)
        assert run is not None
        return run

    def extent(self) -> int:
        """No run from this number on is in the journal."""
        return self.places.seek(0, os.SEEK_END) // _SLOT

    def _note(self, index: int) -> None:
        self.places.seek(index * _SLOT)
        self.places.write((self.end + 1).to_bytes(_SLOT))


@contextmanager
def opened(path: Path, size: int) -> Iterator[Journal]:
    files = ExitStack()
    try:
        with _writing(path):
            file = files.enter_context(path.open("a+b"))
            places = files.enter_context(tempfile.TemporaryFile(dir=path.parent))  # noqa: SIM115
            journal = Journal(file, places, size)
        yield journal
    finally:
        # Every line was flushed. Closing would only try a failed one again, and hide its error.
        with suppress(OSError):
            files.close()


@contextmanager
def _writing(path: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Mend that, and run this again to continue."
        ) from None
