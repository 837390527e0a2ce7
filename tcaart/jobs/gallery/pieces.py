"""From sources to pieces: what each is called, what it depends on, and which files it has."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from tcaart.geometry import side_files
from tcaart.geometry.shapes import SKIN_SHAPES
from tcaart.jobs import textures
from tcaart.jobs.file_names import (
    CUTS,
    LOOP,
    OBJ,
    PICTURE,
    PRUSA_3MF,
    RECIPE,
    TEXTURE_SET,
    TEXTURED_MODEL,
    THREEMF,
)
from tcaart.jobs.gallery import shell
from tcaart.jobs.gallery.folder import GalleryFolder
from tcaart.jobs.ledger import Ledger
from tcaart.recipe import in_memory, inputs, presets, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import GROWTH, Overrides, Tables
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, TcaartError
from tcaart.simulation import sources
from tcaart.version import __version__

_LAYOUT = 6  # Raised when the pages need other contents in a piece's files, which are then remade.

Record = dict[str, Any]
"""What the pages need to know of a made piece."""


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

    with_inputs: bool
    """Whether those copies are published."""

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


@dataclass(frozen=True)
class PieceTask:
    """A piece, and the paths that it is made at."""

    piece: Piece
    root: Path
    markdown: bool
    volume: Path
    record: Path
    ledger: Ledger

    @classmethod
    def of(cls, piece: Piece, folder: GalleryFolder) -> "PieceTask":
        volume = folder.volumes / f"{piece.growth}.npz"
        record = folder.records / f"{piece.name}.json"
        return cls(piece, folder.root, folder.markdown, volume, record, folder.ledger)

    @property
    def home(self) -> str:
        return f"pieces/{self.piece.name}"

    @property
    def meshes(self) -> list[str]:
        """3MF is a fraction of STL's size, and keeps units and colours, but must be closed."""
        recipe = self.piece.recipe
        if self.markdown or not recipe.is_object:
            return []
        if recipe.form.is_cut:
            return list(CUTS)
        by_part = {"surface": [OBJ], "both": [THREEMF, PRUSA_3MF]}
        return by_part.get("both" if recipe.form.two_materials else recipe.form.part, [THREEMF])

    @property
    def textures(self) -> str | None:
        """Its file of textures. An inlay has one unasked, since images show that finish truly."""
        recipe, skin = self.piece.recipe, self.piece.recipe.skin
        if self.markdown or self.hides_model or recipe.picture.style == "check":
            return None
        if textures.names(recipe):
            return TEXTURED_MODEL if skin else TEXTURE_SET
        is_flush = recipe.finish == "inlay" and not textures.shaping_keys(recipe)
        return TEXTURED_MODEL if skin and is_flush and not skin.piece else None

    @property
    def hides_model(self) -> bool:
        """Whether it grew on a file that is not published, which a textured model would hold."""
        recipe, skin = self.piece.recipe, self.piece.recipe.skin
        if not skin or self.piece.with_inputs or skin.shape in (None, *SKIN_SHAPES):
            return False
        return bool(inputs.files_of(skin.piece.recipe if skin.piece else recipe))

    @property
    def copies(self) -> dict[Path, str]:
        """Those that are published."""
        wanted = self.piece.copies if self.piece.with_inputs else {}
        return {path: name for path, name in wanted.items() if path.is_file()}

    @property
    def files(self) -> list[str]:
        """What it writes, from the gallery's folder."""
        if self.markdown:
            return [f"{self.piece.name}.webp"]
        names = [RECIPE, PICTURE, "picture.webp", "thumb.webp", *self.copies.values()]
        names += [*self.meshes, "solid.js"] if self.meshes else []
        names += [self.textures] if self.textures else []
        names += [LOOP] if self.piece.recipe.picture.loop else []
        return [f"{self.home}/{name}" for name in names]


class Member(NamedTuple):
    """One of the pieces that a source gives."""

    label: str
    """What sets it apart, such as "seed 3". A source's only piece has none."""

    source: files.PathLike
    changes: Overrides


Series = Callable[[files.PathLike, Overrides], Sequence[Member]]
"""Gives the members of a source, under the changes that every piece has."""


def by_seed(seeds: Sequence[int]) -> Series:
    def members(source: files.PathLike, changes: Overrides) -> list[Member]:
        seeded = [Member(f"seed {seed}", source, {**changes, "run.seed": seed}) for seed in seeds]
        return seeded or [Member("", source, changes)]

    return members


def as_path(source: object) -> files.PathLike:
    if in_memory.is_array(source):
        return in_memory.as_file(source, "start.file")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A gallery cannot show a {type(source).__name__}. Save it, and give its path."
        )
    return source


def gather(
    given: Sequence[files.PathLike],
    changes: Overrides,
    series: Series,
    output: Path,
    with_inputs: bool,
) -> tuple[list[Piece], list[dict[str, str]]]:
    """The pieces in order, and the sources that cannot be read, each with its reason."""
    found: dict[Path, files.PathLike] = {}
    for source in given or presets.names():
        for file, one in _sources_in(source, output):
            found.setdefault(file.resolve(), one)
    names = _names(found)
    pieces, failures, digest_of = [], [], cache(side_files.digest)
    taken: set[str] = set()
    for file, source in found.items():
        try:
            for label, origin, own in series(source, changes):
                recipe = sources.load(origin, own)
                name, title = names[file], recipe.title.strip() or sources.name_of(source)
                if label:
                    name, title = f"{name}-{label.replace(' ', '-')}", f"{title}, {label}"
                while name in taken:
                    name += "-2"
                taken.add(name)
                tables = writing.tables(recipe, digest_of)
                is_saved = origin is source and file.suffix.lower() == ".npz"
                growth = growth_digest(tables, digest_of(file) if is_saved else None)
                is_published = with_inputs or _is_bare_array(recipe)
                copies = tuple(
                    _name_of_copy(p, digest_of(p), is_published, groups_in(recipe))
                    for p in inputs.files_of(recipe)
                )
                key = _digest([growth, tables, copies, is_published, _LAYOUT])
                pieces.append(
                    Piece(name, title, origin, own, recipe, copies, is_published, growth, key)
                )
        except TcaartError as error:
            failures.append({"name": shell.word(source), "error": str(error)})
    if not pieces and len({failure["error"] for failure in failures}) == 1:
        raise InputError(failures[0]["error"])
    return pieces, failures


def _is_bare_array(recipe: Recipe) -> bool:
    """That is no photograph or model, but the artwork itself."""
    suffixes = {path.suffix.lower() for path in inputs.files_of(recipe)}
    return recipe.model.family == "array" and suffixes == {".npy"}


def groups_in(recipe: Recipe) -> list[str]:
    """The names of a model's parts that the recipe gives away itself."""
    skin = recipe.skin
    regions = (*(skin.only or ()), *(skin.keep or ()), *(skin.pins or ())) if skin else ()
    return sorted({region.group for region in regions if region.group})


def _name_of_copy(path: Path, digest: str, is_published: bool, groups: list[str]) -> str:
    """A file that is not published does not give its name away either."""
    if not is_published:
        return inputs.name_of_copy(path.with_stem("input"), digest)
    from tcaart.jobs.gallery import stripped_inputs

    if groups:  # A model's copy then has other contents.
        digest = _digest([digest, groups])
    return stripped_inputs.name_for(inputs.name_of_copy(path, digest))


def growth_digest(tables: Tables, saved: str | None = None) -> str:
    """The tables name input files by their digests, and `saved` is that of a volume to resume."""
    return _digest([saved, *(tables.get(section) for section in GROWTH)])


def _sources_in(source: files.PathLike, output: Path) -> list[tuple[Path, files.PathLike]]:
    """The sources that one stands for, each after its file."""
    file = sources.file_of(source)
    assert file is not None
    if not os.path.isdir(file):  # noqa: PTH112 (pathlib raises on names that are too long)
        with files.reading(file):
            return [(file, source)]
    if inside := list(_sources_below(file, (output / "pieces").resolve())):
        return inside
    raise InputError(f"{file} holds no recipes (.toml) or finished runs. Name another folder.")


def _sources_below(top: Path, ours: Path) -> Iterator[tuple[Path, files.PathLike]]:
    for parent, folders, names in os.walk(top):
        folder = Path(parent)
        if "volume.npz" in names:
            folders.clear()
            yield sources.file_of(folder) or folder, folder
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
