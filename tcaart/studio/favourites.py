"""Pieces that the user keeps: recipes in a folder, which need no file outside the studio's own."""

import hashlib
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tcaart.recipe import inputs, presets, reading, writing
from tcaart.recipe.inputs import with_paths
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, TcaartError
from tcaart.studio import toml_editing
from tcaart.studio.input_store import InputStore, tables_of

GALLERY = "gallery"


class Favourites:
    def __init__(self, store: InputStore) -> None:
        self._store, self._folder = store, store.root / "favourites"

    def paths(self, suffix: str = ".toml") -> dict[str, Path]:
        """By name, the oldest first."""
        found = sorted(self._folder.glob(f"*{suffix}"), key=lambda path: path.lstat().st_mtime_ns)
        return {path.stem: path for path in found}

    def listed(self) -> list[dict[str, Any]]:
        cells = []
        for name, path in self.paths().items():
            cell: dict[str, Any] = {"name": name, "title": name}
            with suppress(TcaartError, OSError):
                cell["title"] = str(reading.read(path).get("title") or name)
                cell["image"] = path.with_suffix(".jpg").read_bytes()
            cells.append(cell)
        return cells

    def add(self, recipe: Recipe) -> Path:
        """Returns where its thumbnail goes. Another piece under a kept title gets a number."""
        rename = inputs.relative_to(self._folder)
        if recipe.about.strip() in (preset["about"].strip() for preset in presets.presets()):
            recipe = recipe.model_copy(update={"about": ""})  # It tells how to use the preset.
        taken = {cell["title"] for cell in self.listed()}
        for title in _numbered(recipe.title.strip() or "Untitled"):
            titled = recipe.model_copy(update={"title": title})
            text = writing.text(titled, lambda path: rename(self._store.keep(path))).encode()
            name = f"{files.slug(title)}-{hashlib.sha256(text).hexdigest()[:6]}"
            if title not in taken or name in self.paths():
                break
        while any(self._differs(name + suffix, text) for suffix in (".toml", ".removed")):
            name += "-2"  # The user has edited that one.
        with files.writing(self._folder / f"{name}.toml") as file:
            file.write(text)
        return self._folder / f"{name}.jpg"

    def text_of(self, name: str) -> str:
        text = reading.text_of(self._path_of(name))
        tables = with_paths(tables_of(text), self._folder, lambda path, _: self._store.rename(path))
        return toml_editing.rewritten(text, tables)

    def remove(self, name: str, undo: bool) -> None:
        """The file only gets another suffix, so that `undo` can bring it back."""
        old, new = (".removed", ".toml") if undo else (".toml", ".removed")
        path = self._path_of(name, old)
        try:
            path.replace(path.with_suffix(new))
        except OSError as error:
            raise files.unwritable(path, error) from None

    def checked_paths(self) -> list[Path]:
        if not (paths := self.paths()):
            raise InputError("There are no favourites to publish. Keep a piece first.")
        for name in paths:
            self._store.load(self.text_of(name))
        return list(paths.values())

    def _differs(self, name: str, text: bytes) -> bool:
        return files.digest(self._folder / name) not in (
            "missing",
            hashlib.sha256(text).hexdigest(),
        )

    def _path_of(self, name: str, suffix: str = ".toml") -> Path:
        if name not in (paths := self.paths(suffix)):
            raise InputError("That favourite is gone. Choose another.")
        return paths[name]


def _numbered(title: str) -> Iterator[str]:
    """The title, and then "Vase (2)", "Vase (3)" and so on."""
    yield title
    stem = re.sub(r" \(\d+\)$", "", title)
    yield from (f"{stem} ({number})" for number in itertools.count(2))


def make_thumbnail(recipe: Recipe) -> Iterator[bytes]:
    """A background job, which gives a favourite's picture."""
    from tcaart.simulation.growth import grow
    from tcaart.studio.live import frames

    yield frames.thumbnail(grow(recipe))


def make_gallery(paths: list[Path], root: Path) -> Iterator[str]:
    """A background job, which gives the gallery's folder."""
    from tcaart.jobs.gallery import build_gallery

    report = build_gallery(paths, root / GALLERY, title="Favourites")
    if report["index"]:
        yield report["folder"]
    if report["failed"]:
        raise InputError("{name} was left out. {error}".format(**report["failed"][0]))
