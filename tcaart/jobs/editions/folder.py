"""An edition's folder: a run for each piece, and a journal from which a stopped one goes on."""

import itertools
import json
import shutil
from collections.abc import Iterable
from pathlib import Path

from tcaart.jobs.file_names import PICTURE, RECIPE, REPORT, VOLUME
from tcaart.jobs.output_folder import OutputFolder
from tcaart.runtime import files

SHEET, TABLE = "sheet.png", "edition.csv"

_JOURNAL, _TRIES = ".tcaart/edition.json", ".tcaart/tries"


class EditionFolder(OutputFolder):
    def __init__(self, root: files.PathLike, count: int, key: str) -> None:
        """`key` is a digest of all that decides the pieces."""
        super().__init__(root, "edition")
        self._count, self._key = count, key
        journal = self.read_json(_JOURNAL)
        self.is_another = bool(journal) and journal.get("key") != key
        """Whether it holds some other edition."""

        tries = None if self.is_another else journal.get("tries")
        self._tries = tries if isinstance(tries, dict) else {}

    def __exit__(self, *failure: object) -> None:
        self.clear(self.root / _TRIES)
        super().__exit__(*failure)

    def name_of(self, number: int) -> str:
        return f"{number:0{max(len(str(self._count)), 2)}}"

    def claim_all(self) -> None:
        pieces = [self.name_of(number) for number in range(1, self._count + 1)]
        every = itertools.product(pieces, (RECIPE, VOLUME, PICTURE, "model.stl", REPORT))
        self.claim([SHEET, TABLE, *map("/".join, every)])
        self.check_inside(self.root / _TRIES / "any")
        self.clear(self.root / _TRIES)

    def working_folder(self, serial: int) -> Path:
        return self.root / _TRIES / str(serial)

    def clear(self, working: Path) -> None:
        if self._is_inside(working):
            shutil.rmtree(working, ignore_errors=True)

    def reason_against(self, serial: int) -> str | None:
        """Why an earlier run turned this try down, if it did."""
        reason = self._tries.get(str(serial))
        return reason if isinstance(reason, str) else None

    def files_of(self, serial: int) -> list[str]:
        """Those that an earlier run kept of this try, if all of them are as it wrote them."""
        kept = self._tries.get(str(serial))
        is_whole = isinstance(kept, dict) and all(
            self.owns(name) and files.digest(self.root / name) == kept[name] for name in kept
        )
        return list(kept or ()) if is_whole else []

    def turn_down(self, serial: int, reason: str) -> None:
        self._note(serial, reason)

    def keep(self, serial: int, number: int) -> list[str]:
        """Copy a try to the folder of its number, whole or not at all. Returns its files."""
        working, piece = self.working_folder(serial), self.name_of(number)
        found = (path.relative_to(working) for path in sorted(working.rglob("*")) if path.is_file())
        own = {f"{piece}/{p.as_posix()}": working / p for p in found if p.parts[0] != ".tcaart"}
        self.claim(own)
        with self.ledger.batch() as batch:
            for name, path in own.items():
                with files.reading(path) as original, batch.open(self.root / name) as file:
                    shutil.copyfileobj(original, file)
            written = batch.digests()
        digests = {name: written[self.root / name] for name in own}
        for name, digest in digests.items():
            self.digests.setdefault(name, []).append(digest)
        self._note(serial, digests)
        return list(own)

    def keep_only(self, names: Iterable[str]) -> None:
        """Delete what is left of an earlier edition, unless it has been changed since."""
        self.remove(self.digests.keys() - set(names))

    def _note(self, serial: int, outcome: object) -> None:
        self._tries[str(serial)] = outcome
        self.write(_JOURNAL, json.dumps({"key": self._key, "tries": self._tries}))
