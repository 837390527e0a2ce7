"""The runs that are done: a line of JSON for each, appended as it ends."""

import json
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import repeat
from pathlib import Path
from typing import IO

from tcaart.jobs.sweeps import runs
from tcaart.jobs.sweeps.runs import Entry
from tcaart.runtime.errors import InputError


class Journal:
    """A run's last line counts. Only where it begins is kept in memory."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self.file, self.places, self.end = file, array("q"), 0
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

    def add(self, index: int, run: Entry) -> None:
        line = json.dumps({"index": index} | run).encode() + b"\n"
        with _writing(self.file.name):
            self.file.seek(self.end)
            self.file.write(line)
            self.file.flush()
        self._note(index)
        self.end += len(line)

    def get(self, index: int) -> Entry | None:
        return self[index] if index < len(self.places) and self.places[index] >= 0 else None

    def __getitem__(self, index: int) -> Entry:
        self.file.seek(self.places[index])
        return json.loads(self.file.readline())

    def _note(self, index: int) -> None:
        self.places.extend(repeat(-1, index + 1 - len(self.places)))
        self.places[index] = self.end


@contextmanager
def opened(path: Path, size: int) -> Iterator[Journal]:
    with _writing(path):
        journal = Journal(path.open("a+b"), size)
    try:
        yield journal
    finally:
        # Every line was flushed. Closing would only try a failed one again, and hide its error.
        with suppress(OSError):
            journal.file.close()


@contextmanager
def _writing(path: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Mend that, and run this again to continue."
        ) from None
