"""The files that a recipe in the studio may read: those dropped in, and those SOURCE names."""

import glob
import os
import re
from contextlib import suppress
from pathlib import Path

from tcaart.geometry.readers import mtl
from tcaart.recipe import inputs, reading
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Tables, respelt
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.simulation import sources
from tcaart.studio import toml_editing


class InputStore:
    def __init__(self, root: Path, base: Path) -> None:
        """Dropped files lie in root/inputs. A recipe's paths are taken from `base`."""
        self.root, self.base = root, base
        self.rename = inputs.relative_to(base)
        self._named: set[str] = set()
        self._seen: dict[Path, tuple[object, str]] = {}
        """For each file that a recipe has read, its status on disk and its digest."""

    def trust(self, tables: Tables) -> None:
        """Allow what the user's own recipe names."""
        self._named.update(map(os.path.realpath, self.paths_in(tables)))

    def keep(self, path: Path, name: str | None = None) -> Path:
        """A copy of the file, named for `name` and its contents."""
        copy = self.root / inputs.name_of_copy(Path(name or path.name), digest := mtl.digest(path))
        while mtl.digest(copy) not in (digest, "missing"):  # The user has edited that copy.
            copy = copy.with_stem(f"{copy.stem}0")
        if copy.is_file():
            copy.touch()
        else:
            with files.Batch() as batch:
                inputs.copy({path: f"inputs/{copy.name}"}, self.root, batch)
        return copy

    def load(self, text: str) -> Recipe:
        tables = tables_of(text)
        self.check(self.paths_in(tables))
        recipe = sources.load(inputs.resolve_paths(tables, self.base))
        self.check(paths := inputs.files_of(recipe))
        for path in set(paths) - self._seen.keys():
            self._has_changed(path)
        return recipe

    def have_changed(self, recipe: Recipe) -> bool:
        """Whether any of its files has other contents than when this was last asked."""
        return bool([path for path in inputs.files_of(recipe) if self._has_changed(path)])

    def check(self, paths: list[Path]) -> None:
        for path in paths:
            if not self.holds(path):
                raise InputError(f"The recipe needs the file {path.name}. Drop it on this page.")

    def holds(self, path: Path) -> bool:
        if "\0" in str(path):
            return False
        real = Path(os.path.realpath(path))
        is_dropped = real.parent == self.root / "inputs" and os.path.isfile(real)  # noqa: PTH113
        return is_dropped or str(real) in self._named

    def paths_in(self, tables: Tables) -> list[Path]:
        found: list[Path] = []
        inputs.with_paths(tables, self.base, lambda path, _: found.append(path))
        return found

    def relinked(self, tables: Tables) -> Tables:
        """Each file that is not in the store is replaced by the newest dropped one of its name."""

        def linked(path: Path, typed: str) -> str:
            dropped = None if self.holds(path) else self._named_like(path.name)
            return self.rename(dropped) if dropped else typed

        return inputs.with_paths(tables, self.base, linked)

    def relinked_text(self, text: str) -> str:
        try:
            tables = tables_of(text)
        except InputError:  # The page shows what is wrong, at its line.
            return text
        linked = self.relinked(tables)
        return text if linked == tables else toml_editing.rewritten(text, linked)

    def count_missing(self, text: str) -> int:
        """How many of a recipe's files are still to be dropped."""
        try:
            return sum(not self.holds(path) for path in self.paths_in(tables_of(text)))
        except InputError:
            return 0

    def is_named_in(self, text: str, path: Path) -> bool:
        try:
            return path in self.paths_in(tables_of(text))
        except InputError:
            return False

    def _has_changed(self, path: Path) -> bool:
        """A file is read again only once its status moves. No copy can keep its ctime."""
        status = None
        with suppress(OSError):
            stat = path.stat()
            status = stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
        if (old := self._seen.get(path)) and old[0] == status:
            return False
        try:
            digest = files.digest(path)
        except InputError:  # The growth will say why it cannot be read.
            digest = ""
        self._seen[path] = status, digest
        return bool(old and old[1] != digest)

    def _named_like(self, name: str) -> Path | None:
        like = Path(inputs.name_of_copy(Path(name), "missing"))
        stem = like.stem.removesuffix("-missing")
        found = (self.root / "inputs").glob(f"{glob.escape(stem)}*{like.suffix}")
        found = (path for path in found if re.fullmatch("(-[0-9a-f]+)?", path.stem[len(stem) :]))
        return max(found, key=lambda path: path.stat().st_mtime_ns, default=None)


def tables_of(text: str) -> Tables:
    if len(text.encode(errors="replace")) > reading.LONGEST:
        raise InputError("The recipe is over 1 MB, the limit. Shorten it, or undo some strokes.")
    return respelt(reading.parse(text, "The recipe"))
