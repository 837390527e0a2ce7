"""The main job: a folder with the recipe, the volume, a picture, a mesh and a report."""

import hashlib
import json
import re
import shutil
from contextlib import suppress
from pathlib import Path

from tcaart import checkpoints, pictures, reports, sources
from tcaart.errors import InputError
from tcaart.formats import MESH_WRITERS
from tcaart.growth import grow
from tcaart.machine import files
from tcaart.measures import measure
from tcaart.meshes.assembling import account, assemble
from tcaart.pictures import png, rehearsal
from tcaart.recipe import writing
from tcaart.recipe.overrides import Overrides, qualified
from tcaart.recipe.schema import Recipe
from tcaart.solids.forming import is_object, solid_of

_MESHES = ("model.stl", "model.obj", "model.3mf")
_LONGEST_SUFFIX = 60


def make(
    source: sources.Source, folder: files.PathLike | None = None, overrides: Overrides | None = None
) -> reports.Report:
    """Grow a source and fill a folder, by default out/NAME. Returns the report.

    The folder's files are replaced together or not at all.
    """
    recipe = sources.load(source, overrides)
    folder = default_folder(source, overrides) if folder is None else Path(folder)
    meshes = _mesh_names(recipe)
    names = ["recipe.toml", "volume.npz", "picture.png", *meshes, "report.json"]
    for name in names:
        files.check_writable(folder / name)
    pictures.check(recipe)
    keeps_recipe = _is_the_users_recipe(folder / "recipe.toml", source, recipe)

    if meshes:
        rehearsal.begin()
    checkpoint = checkpoints.beside(folder / "volume.npz")
    volume = grow(recipe, resume=sources.saved_volume(source), checkpoint=checkpoint)
    if failure := volume.failure(recipe.form.level):
        checkpoints.discard(checkpoint)
        raise failure
    report = reports.of_growth(volume) | measure(volume)
    solid = solid_of(volume) if meshes else None
    stale = [name for name in _MESHES if name in _earlier_files(folder) and name not in meshes]
    with files.Batch() as batch:
        rename = _copy_inputs(recipe, folder, batch)
        if not keeps_recipe:
            batch.write_text(folder / "recipe.toml", writing.text(recipe, rename))
        with batch.open(folder / "volume.npz") as file:
            volume.write(file, rename)
        if solid:
            assembly = assemble(solid, recipe, rename)
            for name in meshes:
                with batch.open(folder / name) as file:
                    MESH_WRITERS[Path(name).suffix](assembly, file)
            report["mesh"] = account(assembly, solid, recipe)
        with batch.open(folder / "picture.png") as file:
            png.write(pictures.draw(volume, solid), writing.text(recipe, rename), file)
        report["files"] = names[1:] if keeps_recipe else names
        batch.write_text(folder / "report.json", reports.as_json(report))
    checkpoints.discard(checkpoint)
    for name in stale:
        (folder / name).unlink(missing_ok=True)
    return report | {"folder": str(folder)}


def default_folder(source: sources.Source, overrides: Overrides | None) -> Path:
    """out/NAME, and a suffix that differs for every different set of changes."""
    changes = sorted(qualified(overrides).items())
    suffix = "".join(f"-{path.rpartition('.')[2]}{value}" for path, value in changes)
    plain = all(isinstance(value, int | float) or str(value).isalpha() for _, value in changes)
    # Two sections both have a `size` and a `shape`, so those names alone would not be enough.
    plain &= not any(path.endswith((".size", ".shape")) for path, _ in changes)
    if not plain or len(suffix) > _LONGEST_SUFFIX:
        suffix = re.sub(r"[^A-Za-z0-9.]+", "-", suffix)[:_LONGEST_SUFFIX].rstrip("-.")
        suffix += f"-{hashlib.sha256(repr(changes).encode()).hexdigest()[:6]}"
    return Path("out") / ((sources.name_of(source).strip(". ")[:60] or "pattern") + suffix)


def _mesh_names(recipe: Recipe) -> list[str]:
    by_part = {"surface": ["model.obj"], "both": ["model.stl", "model.3mf"]}
    return by_part.get(recipe.form.part, ["model.stl"]) if is_object(recipe) else []


def _is_the_users_recipe(path: Path, source: sources.Source, recipe: Recipe) -> bool:
    """Whether the folder's recipe.toml is the source itself, whose comments must not be lost."""
    origin = sources.file_of(source)
    if origin is None or not path.exists() or not path.samefile(origin):
        return False
    if sources.load(source) == recipe:
        return True
    if "recipe.toml" not in _earlier_files(path.parent):  # A kept one is not listed there.
        raise InputError(
            f"This would overwrite your recipe, {path}. Choose another folder with -o."
        )
    return False


def _earlier_files(folder: Path) -> list[str]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return list(json.loads((folder / "report.json").read_bytes())["files"])
    return []


def _copy_inputs(recipe: Recipe, folder: Path, batch: files.Batch) -> writing.Rename:
    """Keep a copy of each input file, so that the run can be made again anywhere."""
    names = {}
    for path in writing.inputs(recipe):
        names[path] = f"inputs/{path.name}"
        # A saved volume no longer needs the file that it started from.
        if not path.is_file() or path.resolve() == (folder / names[path]).resolve():
            continue
        with files.reading(path) as original:
            digest = hashlib.file_digest(original, "sha256").hexdigest()[:8]
            names[path] = (
                f"inputs/{path.stem[:60].removesuffix(f'-{digest}')}-{digest}{path.suffix}"
            )
            original.seek(0)
            with batch.open(folder / names[path]) as copy:
                shutil.copyfileobj(original, copy)
    return names.__getitem__
