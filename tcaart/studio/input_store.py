"""The files that a recipe in the studio may read: those dropped in, and those SOURCE names."""

import glob
import os
import re
from collections.abc import Callable, Container
from contextlib import suppress
from pathlib import Path
from typing import Any

from tcaart.geometry import side_files
from tcaart.recipe import inputs, nesting, reading
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Tables, respelt, with_shapes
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

        self._named_last: list[Path] = []
        """The files of the last recipe that was loaded, with the recipes of its pieces."""

    def trust(self, tables: Tables) -> None:
        """Allow what the user's own recipe names, and what its pieces' recipes do."""

        def trusted(path: Path, is_in_dropped: bool) -> str | None:
            if is_in_dropped:
                return None
            self._named.add(os.path.realpath(path))
            return str(path)

        self._nested(tables, trusted)

    def keep(self, path: Path, name: str | None = None) -> Path:
        """A copy of the file, named for `name` and its contents."""
        copy = self.root / inputs.name_of_copy(
            Path(name or path.name), digest := side_files.digest(path)
        )
        while side_files.digest(copy) not in (digest, "missing"):  # The user has edited that copy.
            copy = copy.with_stem(f"{copy.stem}0")
        if copy.is_file():
            copy.touch()
        else:
            with files.Batch() as batch:
                inputs.copy({path: f"inputs/{copy.name}"}, self.root, batch)
        return copy

    def load(self, text: str) -> Recipe:
        tables = tables_of(text)
        nested = self._nested(tables, self._checked)
        # A name that is no folder beside the recipe may be one in the working folder.
        recipe = sources.load(inputs.with_paths(nested, Path(), self._checked))
        self.check(paths := inputs.files_of(recipe))
        self._named_last = self.paths_in(tables)
        for path in {*paths, *self._named_last} - self._seen.keys():
            self._has_changed(path)
        return recipe

    def with_pieces(self, tables: Tables, paths: Container[str]) -> Tables:
        """Tables or overrides, in which a piece at any of these keys is its own tables."""

        def written_out(value: Any, path: str) -> Any:
            if path not in paths:
                return value
            piece = self._nested({path: value}, self._checked)[path]
            renamed = inputs.with_paths(piece, self.base, lambda file, _: self.rename(file), path)
            return renamed if isinstance(piece, dict) else value

        return with_shapes(tables, written_out)

    def have_changed(self, recipe: Recipe) -> bool:
        """Whether any of its files has other contents than when this was last asked."""
        paths = {*inputs.files_of(recipe), *self._named_last}
        return bool([path for path in paths if self._has_changed(path)])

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
        """With those in the recipes of its pieces, as far as they may be read."""
        found: list[Path] = []

        def noted(path: Path, _: bool) -> str | None:
            found.append(path)
            return str(path) if self.holds(path) else None

        with suppress(InputError):  # Loading says what is wrong with a piece.
            self._nested(tables, noted)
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

    def missing(self, text: str) -> set[Path]:
        """Those of a recipe's files that are still to be dropped."""
        try:
            return {path for path in self.paths_in(tables_of(text)) if not self.holds(path)}
        except InputError:
            return set()

    def is_named_in(self, text: str, path: Path) -> bool:
        try:
            return path in self.paths_in(tables_of(text))
        except InputError:
            return False

    def _checked(self, path: Path, _: object) -> str:
        self.check([path])
        return str(path)

    def _nested(self, tables: Tables, allow: Callable[[Path, bool], str | None]) -> Tables:
        """With its pieces as tables. No recipe is read unless `allow` gives its path back.

        That is also told whether a dropped recipe names the file, which means a dropped one.
        """

        def resolve(own: Tables, folder: Path) -> Tables:
            is_dropped = folder == self.root / "inputs" != self.base

            def allowed(path: Path, _: str) -> str | None:
                like = self._named_like(path.name) if is_dropped and not self.holds(path) else None
                return allow(like or path, is_dropped)

            return inputs.with_paths(own, folder, allowed)

        return nesting.nested(tables, self.base, resolve)

    def _has_changed(self, path: Path) -> bool:
        """A file is read again only once its status moves. No copy can keep its ctime."""
        status, path = None, nesting.recipe_file(path) or path  # A piece may be a run's folder.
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
