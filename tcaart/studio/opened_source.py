"""The SOURCE that the studio was opened with: reading it, changing it and saving to it."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from tcaart.recipe import inputs, presets, reading
from tcaart.recipe.overrides import apply
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides, Tables, pieces_changed_by, qualified
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.simulation import sources
from tcaart.simulation.volume import Volume, growth_differences
from tcaart.studio import toml_editing
from tcaart.studio.input_store import InputStore, tables_of


class OpenedSource:
    def __init__(self, source: str | None, root: Path) -> None:
        self.source, path = source, source and sources.file_of(source)
        is_own = source and sources.is_own(source)
        self.file = path.resolve() if path and is_own else None
        """The user's own recipe, which is watched, and written on Save."""

        self.volume = path.resolve() if path and path.suffix.lower() == ".npz" else None
        base = path.absolute().parent.resolve() if path and self.file else root
        self.store = InputStore(root, base)
        own = self.file and hashlib.sha256(os.fsencode(self.file)).hexdigest()[:12]
        self.history_name = f"work-{own}" if own else "work"
        """Presets share one history, so that a plain `tcaart studio` goes on with it too."""

    def text(self) -> str | None:
        """The source as a recipe's text. A broken recipe has one too, to be mended in the page."""
        if self.source is None:
            return None
        if sources.is_preset(self.source):
            return reading.text_of(presets.path_of(self.source))
        if not self.file:
            return toml_editing.rewritten("", self._kept(*sources.tables_of(self.source)))
        text = reading.text_of(self.file)
        with suppress(InputError):
            self.store.trust(tables_of(text))
        return text

    def changed(self, text: str, overrides: Overrides) -> str:
        """The text with the command line's changes. Raises if they give no valid recipe."""
        changes = self._kept(inputs.resolve_paths(qualified(overrides), Path()), Path())
        tables = self.store.with_pieces(tables_of(text), pieces_changed_by(changes))
        tables = apply(tables, changes, bool(self.file), self.store.base)
        self.store.load(text := toml_editing.rewritten(text, tables))
        return text

    def save(self, text: str) -> None:
        if not self.file:
            raise InputError("The studio was not opened on a recipe. Download this one instead.")
        self.store.load(text)  # Otherwise a page could make SOURCE name any file.
        with files.writing(self.file) as file:
            file.write(text.encode(errors="replace"))

    def _kept(self, tables: Tables, folder: Path) -> Tables:
        def kept(path: Path, _: str) -> str:
            is_gone = self.volume and files.digest(path) == "missing"
            return path.name if is_gone else self.store.rename(self.store.keep(path))

        return inputs.with_paths(tables, folder, kept)


def saved_or_recipe(recipe: Recipe, saved: Path | None) -> Recipe | Volume:
    """The saved volume if it is this recipe's, and else the recipe."""
    with suppress(InputError):
        if saved and not growth_differences((volume := Volume.open(saved)).recipe, recipe):
            return volume.with_recipe(recipe)
    return recipe
