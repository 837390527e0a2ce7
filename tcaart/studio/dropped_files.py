"""Files dropped on the page: the recipe that one carries, or a starter recipe made for it."""

import math
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tcaart.geometry import images, side_files
from tcaart.geometry.readers import model_folder
from tcaart.recipe import halftones, in_memory, png, presets, reading
from tcaart.recipe.recipe import FORMAT
from tcaart.recipe.skin import MESH_SUFFIXES, Skin
from tcaart.recipe.tables import Tables
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, TcaartError
from tcaart.simulation import numpy_files
from tcaart.simulation.volume import read_meta
from tcaart.studio import own_file, toml_editing
from tcaart.studio.input_store import InputStore

_IMAGES = (
    *(".png", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".gif", ".bmp", ".avif", ".ppm"),
    *(".heic", ".heif", ".hif"),
)
SUFFIXES = (*MESH_SUFFIXES, ".svg", ".dxf", *_IMAGES, ".toml", ".zip", ".npz", ".npy")
MOST_BYTES = 200_000_000

_CAD = (".step", ".stp", ".dxf")
MOST_FILES = 200
_UNZIP = "Unzip it, and drop its files."
_SIZES_KEPT, _USUAL_SIZE = (40, 250), 100  # mm: a model of another length was not drawn to print
_WAVES = 20  # across a square of the model's area
_FINEST = 4.5  # mm of wavelength, for struts that print
_CELLS, _STEPS = 720, 16  # along a photograph's longer side: less than the preset, to be quick


@dataclass(frozen=True)
class DroppedFile:
    path: Path
    """A temporary file, with the suffix of its kind."""

    name: str
    key: str | None
    """The key that it is for, if the user has said so."""

    is_extra: bool
    """It came with a recipe, and is no piece of its own."""


def suffix_of(name: str) -> str:
    """Refuses a kind of file that the studio cannot open, before it is sent."""
    named = Path(name[:-4] if name.lower().endswith(".toml.txt") else name)
    return files.suffix_of(named, SUFFIXES, "file that the studio opens")


def side_file_of(path: Path, name: str) -> Path:
    """Where a file is put that comes ahead of the model which is to be at `path`."""
    files.suffix_of(Path(name), side_files.SUFFIXES, "file that goes with a model")
    if not name.isprintable() or ":" in name:
        raise InputError(f"No file can be named {name!r}. Rename it.")
    return Path(model_folder.own_folder(str(path)), name)


def remove(path: Path) -> None:
    """A temporary file with its side files, or the folder of these alone."""
    for each in (path, Path(model_folder.own_folder(str(path)))):
        shutil.rmtree(each) if each.is_dir() else each.unlink(missing_ok=True)


@contextmanager
def unpacked(drop: DroppedFile) -> Iterator[DroppedFile]:
    """The file itself, or the model in a zip that holds one and no recipe. It is then removed."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            inner = (drop.path.suffix == ".zip" and _model_in(drop, folder)) or drop
            try:
                yield inner
            except TcaartError as error:
                raise InputError(str(error).replace(str(inner.path), inner.name)) from None
    finally:
        remove(drop.path)


def _model_in(drop: DroppedFile, folder: str) -> DroppedFile | None:
    """zipfile unpacks nothing outside the folder."""
    with _archive(drop) as (archive, names):
        models = _ending_in(MESH_SUFFIXES, names)
        if len(models) != 1 or _ending_in((".toml",), names):
            return None
        archive.extractall(folder, _ending_in(side_files.SUFFIXES, names))
        path = Path(archive.extract(models[0], folder))
    return replace(drop, path=path, name=path.name)


def _ending_in(suffixes: tuple[str, ...], names: list[str]) -> list[str]:
    return [name for name in names if name.lower().endswith(suffixes)]


@contextmanager
def _archive(drop: DroppedFile) -> Iterator[tuple[zipfile.ZipFile, list[str]]]:
    """With the names of its files."""
    try:
        with zipfile.ZipFile(drop.path) as archive:
            members = [m for m in archive.infolist() if not m.filename.startswith("__MACOSX")]
            size = sum(member.file_size for member in members)
            if size > MOST_BYTES or len(members) > MOST_FILES:
                raise InputError(f"{drop.name} holds too much. {_UNZIP}")
            yield archive, [member.filename for member in members]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError):
        raise InputError(f"{drop.name} is damaged or locked. {_UNZIP}") from None


def check(drop: DroppedFile) -> None:
    """Refuses a broken array, which a recipe would take and fail on only when it grows."""
    if drop.path.suffix == ".npy":
        numpy_files.read_grid(drop.path, "field")


def recipe_in(drop: DroppedFile, store: InputStore) -> str | None:
    """The text of the recipe that it is or carries."""
    match drop.path.suffix:
        case ".toml":
            return reading.text_of(drop.path)
        case ".zip":
            return _unzipped(drop, store)
        case ".npz":
            return toml_editing.rewritten("", read_meta(drop.path)["recipe"])
        case ".npy":
            kept = store.rename(store.keep(drop.path, drop.name))
            return toml_editing.rewritten("", in_memory.array_tables(kept))
        case ".png":
            with suppress(InputError):  # It is a photograph.
                return png.read_recipe(drop.path)
    return None


def _unzipped(drop: DroppedFile, store: InputStore) -> str:
    """A recipe with its inputs, as it was downloaded. No name in it says where a file is kept."""
    texts, part = [], drop.path.with_name(f"{drop.path.stem}-part")
    try:
        with _archive(drop) as (archive, names):
            for name in _ending_in(SUFFIXES, names):
                if name.lower().endswith(side_files.MODELS):
                    _keep_model(archive, name, store)
                    continue
                part.write_bytes(archive.read(name))
                if name.lower().endswith(".toml"):
                    texts.append(reading.text_of(part))
                else:
                    store.keep(part, Path(name).name)
    finally:
        part.unlink(missing_ok=True)
    if len(texts) != 1:
        raise InputError(f"{drop.name} does not hold just one recipe or model. {_UNZIP}")
    return texts[0]


def _keep_model(archive: zipfile.ZipFile, name: str, store: InputStore) -> None:
    """With its side files."""
    sides = (n for n in archive.namelist() if n.startswith(f"{model_folder.own_folder(name)}/"))
    with tempfile.TemporaryDirectory() as folder:
        archive.extractall(folder, sides)
        store.keep(Path(archive.extract(name, folder)), Path(name).name)


def starter_recipe(path: Path, name: str) -> Iterator[Tables]:
    """A background job, which gives a halftone or lace. The user knows the file as `name`."""
    with _known_as(path, name):
        tables = _halftone(path) if path.suffix in _IMAGES else _lace(path)
    sections = {key: table for key, table in tables.items() if isinstance(table, dict)}
    yield {"format": FORMAT, "title": Path(name).stem} | sections


def up_axis(path: Path, name: str) -> Iterator[str]:
    """A background job, which gives the axis of a model that seems to point up."""
    from tcaart.spaces import skin_meshes

    with _known_as(path, name):
        up = skin_meshes.likely_up(Skin(shape=str(path)))
    yield up or "z"


@contextmanager
def _known_as(path: Path, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace(str(path), name).replace(path.name, name)) from None


def _lace(path: Path) -> Tables:
    from tcaart.spaces import skin_meshes

    skin = Skin(shape=str(path))
    is_drawn_to_size = path.suffix in _CAD
    up = skin_meshes.likely_up(skin) if skin.is_mesh and not is_drawn_to_size else None
    own = skin_meshes.mesh_of(skin.model_copy(update={"up": up}))
    longest = float(own.size.max())
    is_kept = is_drawn_to_size or (skin.is_mesh and _SIZES_KEPT[0] <= longest <= _SIZES_KEPT[1])
    size = longest if is_kept else _USUAL_SIZE
    width = math.sqrt(float(own.areas.sum())) * size / longest
    wavelength = round(min(max(width / _WAVES, _FINEST), width / 3), 1)
    lace = reading.read(presets.path_of("lace"))
    lace["skin"] = {"shape": str(path), "wavelength": wavelength}
    if not is_kept:  # Any size would take it out of its file's coordinates.
        lace["skin"]["size"] = size
    if skin.is_mesh:
        lace["skin"]["up"] = up or "z"
    else:
        lace["picture"] |= own_file.FLAT_VIEW
    return lace


def _halftone(path: Path) -> Tables:
    images.brightness(path, _CELLS)  # Damage shows only on decoding.
    tables = reading.read(presets.path_of("halftone"))
    tables["model"]["fill"] = {"image": str(path), "range": tables["model"]["fill"]["range"]}
    tables["grid"]["shape"], tables["run"]["steps"] = _CELLS, _STEPS
    return halftones.framed(tables)
