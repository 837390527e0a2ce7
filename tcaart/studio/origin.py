"""What the studio was opened with: SOURCE and its changes."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from tcaart.recipe import inputs, presets, reading
from tcaart.recipe.overrides import apply
from tcaart.recipe.tables import Overrides, Tables, qualified
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.simulation import sources
from tcaart.studio import editing
from tcaart.studio.shelf import Shelf, tables_of, with_paths


class Origin:
    def __init__(self, source: str | None, root: Path) -> None:
        self.source, path = source, source and sources.file_of(source)
        is_own = bool(path) and source not in presets.names()
        self.file = (
            path.resolve() if path and is_own and ".toml" in path.name.lower()[-9:] else None
        )
        """The user's own recipe, which is watched, and written on Save."""

        self.volume = path.resolve() if path and path.suffix.lower() == ".npz" else None
        self.shelf = Shelf(root, path.absolute().parent.resolve() if path and self.file else root)
        own = self.file and hashlib.sha256(os.fsencode(self.file)).hexdigest()[:12]
        self.work = f"work-{own}" if own else "work"
        """The name of its history. Presets share one, so a plain `tcaart studio` goes on too."""

    def text(self) -> str | None:
        """As it is now. A broken recipe of the user's has a text too, to be mended in the page."""
        if self.source is None:
            return None
        if self.source in presets.names():
            return reading.text_of(presets.path_of(self.source))
        if not self.file:
            return editing.rewritten("", self._kept(*sources.tables_of(self.source)))
        text = with_newlines(reading.text_of(self.file))
        with suppress(InputError):
            self.shelf.trust(tables_of(text))
        return text

    def changed(self, text: str, overrides: Overrides) -> str:
        """With the command line's changes, which must be good."""
        changes = self._kept(qualified(overrides), Path())
        self.shelf.load(text := editing.rewritten(text, apply(tables_of(text), changes)))
        return text

    def save(self, text: str) -> None:
        if not self.file:
            raise InputError("The studio was not opened on a recipe. Download this one instead.")
        self.shelf.load(text)  # Or a page could make SOURCE name any file.
        with files.writing(self.file) as file:
            file.write(text.encode(errors="replace"))

    def _kept(self, tables: Tables, folder: Path) -> Tables:
        def kept(path: Path, _: str) -> str:
            is_gone = self.volume and inputs.digest(path) == "missing"
            return path.name if is_gone else self.shelf.rename(self.shelf.keep(path))

        return with_paths(tables, folder, kept)


def with_newlines(text: str) -> str:
    """As a page's text box would give it back."""
    return text.replace("\r\n", "\n").replace("\r", "\n")
