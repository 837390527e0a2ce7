"""A source's variations as a series. The search is cached, and so is each volume that it grew."""

import json
from dataclasses import dataclass, field
from typing import Any

from tcaart.geometry import side_files
from tcaart.jobs.gallery import pieces, shell
from tcaart.jobs.gallery.folder import GalleryFolder
from tcaart.jobs.gallery.pieces import Member
from tcaart.recipe import writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides, unaliased
from tcaart.runtime import files, progress
from tcaart.runtime.errors import InputError, collected_warnings, warn
from tcaart.simulation import sources


@dataclass(frozen=True)
class VariationSeries:
    folder: GalleryFolder
    count: int
    far: bool
    records: set[str] = field(default_factory=set)
    """The names of its searches among the cache's records."""

    def __call__(self, source: files.PathLike, changes: Overrides) -> list[Member]:
        source = _recipe_source(source)
        recipe = sources.load(source, changes)
        name = f"{'far' if self.far else 'near'}-{self.count}-{_growth(recipe)}"
        self.records.add(name)
        record = self.folder.read_json(path := f"{self.folder.cache}/records/{name}.json")
        found = record.get("changes")
        is_whole = isinstance(found, list) and all(isinstance(each, dict) for each in found)
        form = writing.inline(
            writing.tables(recipe.form, side_files.digest)
        )  # The verdict depends on it.
        if not (found and is_whole and record.get("form") == form):
            found = self._search(recipe, shell.word(source))
            self.folder.write(path, json.dumps({"changes": found, "form": form}))
        label, members = "far variation" if self.far else "variation", []
        for number, own in enumerate(found, 1):
            # The user may have typed another name for a key that the variation sets.
            kept = {
                key: value
                for key, value in changes.items()
                if unaliased(key, recipe.model.name) not in own
            }
            members.append(Member(f"{label} {number}", source, kept | own))
        return members

    def _search(self, recipe: Recipe, name: str) -> list[dict[str, Any]]:
        from tcaart.jobs.variations import variations

        search = variations(recipe, self.count, far=self.far, checked=True)
        found: list[dict[str, Any]] = []
        with collected_warnings() as heard:
            while True:
                progress.report("variations", len(found), self.count)
                with progress.quietly():
                    if (variation := next(search, None)) is None:
                        break
                variation.volume.save(self.folder.volumes / f"{_growth(variation.recipe)}.npz")
                found.append(variation.changes)
        for message in heard:
            warn(f"{name}: {message}")
        return found


def _growth(recipe: Recipe) -> str:
    return pieces.growth_digest(writing.tables(recipe, side_files.digest))


def _recipe_source(source: files.PathLike) -> files.PathLike:
    """A volume cannot be grown otherwise, so a finished run stands for its recipe."""
    file = sources.file_of(source)
    if file is None or file.suffix.lower() != ".npz":
        return source
    if file.name == "volume.npz" and (recipe := file.with_name("recipe.toml")).is_file():
        return recipe
    raise InputError(f"{file} is already grown, so --variations cannot vary it. Give its recipe.")
