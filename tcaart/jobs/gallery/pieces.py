"""From sources to pieces: what each is called, and what it depends on."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tcaart.jobs.gallery import shell
from tcaart.machine import files
from tcaart.machine.errors import InputError, TcaartError
from tcaart.recipe import in_memory, inputs, presets, writing
from tcaart.recipe.keys import GROWTH, Overrides
from tcaart.recipe.schema import Recipe
from tcaart.simulation import sources
from tcaart.version import __version__

_LAYOUT = 2  # Raised when the pages need other contents in a piece's files, which are then remade.


@dataclass(frozen=True)
class Piece:
    name: str
    """Of a-z, 0-9 and hyphens, and unique in its gallery."""

    title: str
    source: files.PathLike
    changes: Overrides
    recipe: Recipe
    copy_names: tuple[str, ...]
    """Where each input file's copy goes, from the piece's folder."""

    growth: str
    """A digest of all that the volume depends on."""

    key: str
    """A digest of all that the piece depends on."""

    @property
    def copies(self) -> inputs.Copies:
        return dict(zip(inputs.files_of(self.recipe), self.copy_names, strict=True))

    @property
    def recipe_text(self) -> str:
        return writing.text(self.recipe, self.copies.__getitem__)


def as_path(source: object) -> files.PathLike:
    if in_memory.is_array(source):
        return in_memory.as_file(source, "start.file")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A gallery cannot show a {type(source).__name__}. Save it, and give its path."
        )
    return source


def gather(
    given: Sequence[files.PathLike], changes: Overrides, seeds: Sequence[int], output: Path
) -> tuple[list[Piece], list[dict[str, str]]]:
    """The pieces in order, and the sources that cannot be read, each with its reason."""
    found: dict[Path, files.PathLike] = {}
    for source in given or presets.names():
        for file, one in _spread(source, output):
            found.setdefault(file.resolve(), one)
    names = _names(found)
    pieces, failures, digest_of = [], [], cache(inputs.digest)
    taken: set[str] = set()
    series: Sequence[int | None] = seeds or (None,)
    for file, source in found.items():
        try:
            for seed in series:
                own = {**changes} if seed is None else {**changes, "run.seed": seed}
                recipe = sources.load(source, own)
                name, title = names[file], recipe.title.strip() or sources.name_of(source)
                if seed is not None:
                    name, title = f"{name}-seed-{seed}", f"{title}, seed {seed}"
                while name in taken:
                    name += "-2"
                taken.add(name)
                tables = writing.tables(recipe, digest_of)
                saved = digest_of(file) if file.suffix.lower() == ".npz" else None
                growth = _digest([saved, *(tables.get(section) for section in GROWTH)])
                copies = tuple(
                    inputs.name_of_copy(p, digest_of(p)) for p in inputs.files_of(recipe)
                )
                key = _digest([growth, tables, copies, _LAYOUT])
                pieces.append(Piece(name, title, source, own, recipe, copies, growth, key))
        except TcaartError as error:
            failures.append({"name": shell.word(source), "error": str(error)})
    if not pieces and len({failure["error"] for failure in failures}) == 1:
        raise InputError(failures[0]["error"])
    return pieces, failures


def _spread(source: files.PathLike, output: Path) -> list[tuple[Path, files.PathLike]]:
    """The sources that one stands for, each after its file."""
    file = sources.file_of(source)
    assert file is not None
    if not os.path.isdir(file):  # noqa: PTH112 (pathlib raises on names that are too long)
        with files.reading(file):
            return [(file, source)]
    if inside := list(_within(file, (output / "pieces").resolve())):
        return inside
    raise InputError(f"{file} holds no recipes (.toml) or finished runs. Name another folder.")


def _within(top: Path, ours: Path) -> Iterator[tuple[Path, files.PathLike]]:
    for parent, folders, names in os.walk(top):
        folder = Path(parent)
        if "volume.npz" in names:
            folders.clear()
            yield folder / "volume.npz", folder
            continue
        folders[:] = sorted(
            name for name in folders if name[0] != "." and (folder / name).resolve() != ours
        )
        for name in sorted(names):
            if name.lower().endswith(".toml") and name[0] != "." and name != "pyproject.toml":
                yield folder / name, folder / name


def _names(found: dict[Path, files.PathLike]) -> dict[Path, str]:
    """Namesakes are told apart by their paths, so that their order does not matter."""
    names = {file: files.slug(sources.name_of(source)) for file, source in found.items()}
    uses = Counter(names.values())
    for file, name in names.items():
        if uses[name] > 1:
            names[file] += (
                "-" + hashlib.sha256(os.fsencode(shell.word(found[file]))).hexdigest()[:6]
            )
    return names


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps([__version__, value]).encode()).hexdigest()[:24]
