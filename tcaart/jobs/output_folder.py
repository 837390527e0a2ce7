"""The folder that `make`, a gallery or a sweep fills. One job has it at a time."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

from tcaart.jobs import ledger
from tcaart.runtime import files, temporary_files
from tcaart.runtime.errors import InputError


def names_folder(given: files.PathLike) -> bool:
    """Whether it is one, or is written as one."""
    return files.has_last_slash(given) or os.path.isdir(files.as_path(given))  # noqa: PTH112


class OutputFolder:
    """Use it in a `with`. It replaces and deletes only files that its job wrote, unchanged."""

    def __init__(self, root: files.PathLike, job: str) -> None:
        self.root = files.as_path(root)
        self.ledger = ledger.Ledger(self.root, job)
        self.inputs: set[Path] = set()
        """Files that the job reads. They stay, whoever wrote them."""

    def recorded(self) -> ledger.Digests:
        """What earlier jobs of this kind wrote. A folder without a ledger is given one."""
        if not self.ledger.path.exists():
            found = [self.root / name for name in self.known_without_digests()]
            if found := [path for path in found if path.is_file()]:
                self.ledger.add({path: files.digest(path) for path in found})
        return self.ledger.read()

    def known_without_digests(self) -> Iterable[str]:
        """The job's own files in a folder from 0.1.0 or 0.2.0, which kept no digests."""
        return ()

    def owns(self, name: str) -> bool:
        is_input = files.is_among(self.root / name, self.inputs)
        return not is_input and ledger.is_unchanged(self.root, name, self.digests)

    def __enter__(self) -> Self:
        files.check_writable(self.root / ".tcaart-any")
        with ExitStack() as stack:
            new = [path for path in (self.root, *self.root.parents) if not os.path.lexists(path)]
            try:
                self.root.mkdir(parents=True, exist_ok=True)
                stack.enter_context(temporary_files.locked_folder(self.root))
            except TimeoutError:
                raise InputError(
                    f"Another tcaart is running in {self.root}. "
                    "Wait for it or stop it, or choose another folder with -o."
                ) from None
            except OSError as error:
                raise files.unwritable(self.root, error) from None
            self.check_inside(self.ledger.path)
            self.digests = self.recorded()
            self._clear_temporary_files()
            self._lock, self._new = stack.pop_all(), new
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.ledger.compact()
        _remove_if_empty(self._new)  # A job that wrote nothing leaves no trace.

    def claim(self, names: Iterable[str]) -> None:
        """Refuse, before any work, to write over an input, or what the job does not own."""
        for name in names:
            self.check_inside(path := self.root / name)
            if os.path.lexists(path):
                files.refuse_if_input(path, self.inputs)
                ledger.claim(self.root, [name], self.digests)

    def read_json(self, name: str) -> dict[str, Any]:
        """A table that an earlier job wrote; or nothing, if it is missing or damaged."""
        with suppress(OSError, ValueError, RecursionError):
            if isinstance(data := json.loads((self.root / name).read_bytes()), dict):
                return data
        return {}

    def names_in(self, listing: str) -> list[str]:
        """The `files` of such a table."""
        names = self.read_json(listing).get("files")
        return [name for name in names if isinstance(name, str)] if isinstance(names, list) else []

    def write(self, name: str, data: str | bytes) -> None:
        """Leave a file that is already right untouched, so that uploads skip it."""
        path = self.root / name
        data = data.encode(errors="replace") if isinstance(data, str) else data
        with suppress(OSError):
            if path.read_bytes() == data:
                return
        with self.writing(name) as file:
            file.write(data)

    @contextmanager
    def writing(self, name: str) -> Iterator[BinaryIO]:
        if name.startswith(".tcaart/"):  # Working files, which are nobody else's.
            with files.writing(self.root / name) as file:
                yield file
            return
        self.claim([name])
        # A folder of many runs is not searched again for each of them.
        with files.Batch(tidy=False) as batch:
            with batch.open(self.root / name) as file:
                yield file
            self.ledger.add(written := batch.digests())
            self.digests.setdefault(name, []).extend(written.values())

    def remove(self, names: Iterable[str]) -> list[str]:
        """Delete those of these files that are its own, and return their names."""
        removed = []
        for name in sorted(names):
            if self._is_inside(self.root / name) and self.owns(name):
                with suppress(OSError):
                    (self.root / name).unlink()
                    removed.append(name)
                    _remove_if_empty(self.root / up for up in Path(name).parents[:-1])
        return removed

    def check_inside(self, path: Path) -> None:
        if not self._is_inside(path):
            raise InputError(f"{path.parent} leads outside {self.root} by a link. Remove the link.")

    def _clear_temporary_files(self) -> None:
        """Only where jobs write: the root may be a home folder, with everything below it."""
        temporary_files.clear_abandoned(self.root)
        for top in {"inputs", ".tcaart", *(name.partition("/")[0] for name in self.digests)}:
            if top.strip(".") and self._is_inside(self.root / top / "any"):
                for folder, _, _ in os.walk(self.root / top):
                    temporary_files.clear_abandoned(Path(folder))

    def _is_inside(self, path: Path) -> bool:
        return Path(os.path.realpath(path.parent)).is_relative_to(os.path.realpath(self.root))


def _remove_if_empty(folders: Iterable[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
