"""A sweep's folder, and the note in it that says which sweep it holds."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from tcaart.errors import InputError
from tcaart.gallery.pieces import slug
from tcaart.machine import files
from tcaart.recipe import writing
from tcaart.recipe.schema import Recipe
from tcaart.sweeps.plan import Plan
from tcaart.version import __version__

_OURS = (
    "journal.jsonl", "results.csv", "sheet.png", "map.png", "index.html", "found.toml",
    "runs", "inputs", "assets", "pages",
)  # fmt: skip


class Folder:
    def __init__(self, root: Path, plan: Plan, inputs: Iterable[Path]) -> None:
        """Refuse a folder that holds something else. Nothing is written yet."""
        self.root, self.note, self.journal = root, root / "sweep.json", root / "journal.jsonl"
        self.digits = len(str(plan.size))
        self.copies = {path: _name_of_copy(path) for path in inputs}
        text = json.dumps({"tcaart": __version__} | plan.as_data(), indent=1, default=str)
        for path, name in self.copies.items():  # A file counts by its contents.
            text = text.replace(json.dumps(str(path)), json.dumps(name))
        self.identity = json.loads(text) | {"inputs": sorted(self.copies.values())}
        files.check_writable(self.note)
        if os.path.lexists(self.note):
            if self._noted() != json.dumps(self.identity, sort_keys=True):
                raise InputError(
                    f"{root} holds another sweep, described in its sweep.json. "
                    "Choose another folder with -o, or delete this one."
                )
        elif taken := [name for name in _OURS if os.path.lexists(root / name)]:
            raise InputError(
                f"This would overwrite {root / taken[0]}, which no sweep made. "
                "Choose another folder with -o."
            )

    def claim(self) -> None:
        self.write(self.note.name, json.dumps(self.identity, indent=1) + "\n")
        for path in self.copies:
            self._copy(path)

    def rename(self, path: Path) -> str:
        """Where an input file's copy lies, from the folder."""
        if path not in self.copies:
            self.copies[path] = _name_of_copy(path)
            self._copy(path)
        return self.copies[path]

    def run_file(self, index: int, suffix: str) -> str:
        return f"runs/{index + 1:0{self.digits}}{suffix}"

    def write(self, name: str, data: str | bytes) -> None:
        with files.writing(self.root / name) as file:
            file.write(data.encode(errors="replace") if isinstance(data, str) else data)

    def write_recipe(self, name: str, recipe: Recipe) -> None:
        up = "../" * name.count("/")
        self.write(name, writing.text(recipe, lambda path: up + self.rename(path)))

    def _copy(self, path: Path) -> None:
        with files.reading(path) as original, files.writing(self.root / self.copies[path]) as copy:
            shutil.copyfileobj(original, copy)

    def _noted(self) -> str | None:
        with files.reading(self.note) as file:
            try:
                return json.dumps(json.load(file), sort_keys=True)
            except (ValueError, RecursionError):
                return None


def _name_of_copy(path: Path) -> str:
    with files.reading(path) as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()[:12]
    return f"inputs/{slug(path.stem, 'input')}-{digest}.{slug(path.suffix, 'dat')}"
