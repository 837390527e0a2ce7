"""The folder that `make` fills: its default name, and which of its files are tcaart's own."""

import hashlib
import itertools
import os
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tcaart.jobs import ledger, reports
from tcaart.jobs.file_names import MESHES, PICTURE, RECIPE, REPORT, VOLUME
from tcaart.jobs.output_folder import OutputFolder
from tcaart.recipe import in_memory, inputs, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import SECTIONS, Overrides, qualified
from tcaart.runtime import files, private_notes
from tcaart.runtime.errors import InputError, collected_warnings
from tcaart.runtime.text import digest_of
from tcaart.simulation import sources
from tcaart.simulation.volume import read_meta

_WITHOUT_DIGESTS = ("0.1.0", "0.2.0")
_LONGEST_SUFFIX = 60


class RunFolder(OutputFolder):
    """Its report holds the digests, so that they go wherever the files are copied."""

    def __init__(self, root: files.PathLike) -> None:
        super().__init__(root, "make")

    @property
    def _subject(self) -> str:
        return f"source of {self.root.resolve()}"

    def recorded(self) -> ledger.Digests:
        report = self.read_json(REPORT)
        if not isinstance(digests := report.get("digests"), dict):
            return {name: [files.digest(self.root / name)] for name in self.known_without_digests()}
        with suppress(ValueError):  # An edit may have put in what JSON cannot hold.
            whole = digest_of(reports.as_json(report))
            if digests.pop(REPORT, None) == digest_of(reports.as_json(report)):
                digests[REPORT] = whole
        return {name: [digest] for name, digest in digests.items()}

    def known_without_digests(self) -> Iterable[str]:
        with suppress(InputError):
            if read_meta(self.root / VOLUME).get("tcaart") in _WITHOUT_DIGESTS:
                listed = self.names_in(REPORT) or (RECIPE, PICTURE, *MESHES)
                edited = [] if self._holds(self.root / RECIPE) else [RECIPE]
                return {VOLUME, *listed}.difference(edited)
        return ()

    def report_text(self, report: reports.Report, written: dict[Path, str]) -> str:
        """The report gains the digests of the files beside it, and then that of its own text."""
        report["digests"] = {p.name: new for p, new in written.items() if p.parent == self.root}
        report["digests"][REPORT] = digest_of(reports.as_json(report))
        return reports.as_json(report)

    def has_source(self, source: sources.Source) -> bool:
        """Whether the source is this very run."""
        own = (self.root / name for name in (RECIPE, VOLUME, PICTURE))
        return bool((file := sources.file_of(source)) and files.is_among(file, own))

    def note_source(self, source: sources.Source, digest: str) -> None:
        """Remember which source the volume of this digest came from. A run stays its source's."""
        earlier = (private_notes.read(self._subject) or "").partition(" ")[2]
        name = earlier if self.has_source(source) else _identity(source)
        private_notes.write(self._subject, f"{digest} {name}")

    def is_free_for(self, source: sources.Source, recipe: Recipe) -> bool:
        """Whether it holds no run, or one of this source or this very recipe."""
        if self.has_source(source):
            return True
        if os.path.lexists(self.root / VOLUME):
            digest, carrier = files.digest(self.root / VOLUME), VOLUME
        elif any(os.path.lexists(self.root / name) for name in (RECIPE, PICTURE, *MESHES)):
            digest, carrier = self.recorded().get(VOLUME, [""])[0], RECIPE  # It was deleted.
        else:
            return True
        noted, name = private_notes.read(self._subject), _identity(source)
        return bool(name and noted == f"{digest} {name}") or self._holds(recipe, carrier)

    def _holds(self, source: sources.Source, carrier: str = VOLUME) -> bool:
        """Whether the source has the recipe of that file here."""
        with suppress(InputError), collected_warnings():
            return inputs.are_alike(sources.load(self.root / carrier), sources.load(source))
        return False


def default_folder(
    source: sources.Source, overrides: Overrides | None, recipe: Recipe, ending: str = ""
) -> Path:
    """out/NAME; or NAME-2 and so on, if another source has that. `recipe` is what they give."""
    name = _name_for(source, overrides, recipe).removesuffix(ending) + ending
    roots = (Path("out", f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))
    return next(root for root in roots if RunFolder(root).is_free_for(source, recipe))


def _identity(source: sources.Source) -> str:
    """Its file, or the folder of its run. One in memory has none."""
    if (file := sources.file_of(source)) is None:
        return ""
    return str(file.resolve().parent if file.name in (RECIPE, VOLUME, PICTURE) else file.resolve())


def _name_for(source: sources.Source, overrides: Overrides | None, recipe: Recipe) -> str:
    """The source's name, and a suffix that differs for every set of changes."""
    given = qualified(overrides) | ({"start.file": source} if in_memory.is_array(source) else {})
    changes = sorted(in_memory.named(given).items())
    suffix = "".join(f"-{_word(path, value)}" for path, value in changes)
    keys = _keys_of(recipe)
    plain = all(_speaks_for_itself(path, value, keys) for path, value in changes)
    if not plain or len(suffix) > _LONGEST_SUFFIX:
        suffix = re.sub(r"[^A-Za-z0-9.]+", "-", suffix)[:_LONGEST_SUFFIX].rstrip("-.")
        suffix += f"-{hashlib.sha256(repr(changes).encode()).hexdigest()[:6]}"
    return (sources.name_of(source).strip(". ")[:60] or "pattern") + suffix


def _word(path: str, value: Any) -> str:
    if path == "skin.shape":
        return Path(str(value)).stem
    return f"{path.rpartition('.')[2]}{value}"


def _keys_of(recipe: Recipe) -> set[str]:
    """Those that it has or could have, with a custom model's own parameters."""
    tables = writing.tables(recipe)
    return {
        f"{section}.{name}"
        for section in SECTIONS
        if section in tables
        for name in (*type(getattr(recipe, section)).model_fields, *tables[section])
    }


def _speaks_for_itself(path: str, value: Any, keys: Collection[str]) -> bool:
    """Whether its word is safe in a path, and could stand for no other change."""
    if not (isinstance(value, int | float) or str(value).isalpha()) or value == "None":
        return False
    # Existing folders have a digest for every `size` and `shape`, shared or not.
    if path.count(".") > 1 or path.endswith((".size", ".shape")):
        return False
    word = _word(path, value).lower()  # Some disks ignore case.
    for other in keys:
        name = other.rpartition(".")[2].lower()
        if other != path and word.startswith(name):
            rest = word.removeprefix(name)  # `a12` may be a = 12, or a1 = 2.
            if rest == str(value).lower() or re.fullmatch(r"-?[0-9][0-9.e+-]*", rest):
                return False
    return True
