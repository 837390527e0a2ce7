"""`make`: a folder with the recipe, the volume, a picture, a mesh and a report; and its name."""

import hashlib
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from tcaart import pictures
from tcaart.jobs import pipeline, precompiling, reports
from tcaart.jobs.output_folder import OutputFolder
from tcaart.recipe import in_memory, inputs, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import SECTIONS, Overrides, qualified
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.simulation import checkpoints, sources
from tcaart.simulation.growth import grow

_MESHES = ("model.stl", "model.obj", "model.3mf", "model.prusa.3mf")

_LONGEST_SUFFIX = 60


class _RunFolder(OutputFolder):
    def listed(self) -> list[str]:
        return self.names_in("report.json")


def make(
    source: sources.Source, folder: files.PathLike | None = None, overrides: Overrides | None = None
) -> reports.Report:
    """Grow a source and fill a folder, by default out/NAME. Returns the report.

    The folder's files are replaced together or not at all.
    """
    recipe = sources.load(source, overrides)
    root = default_folder(source, overrides, recipe) if folder is None else files.as_path(folder)
    meshes = _mesh_names(recipe)
    names = ["recipe.toml", "volume.npz", "picture.png", *meshes, "report.json"]
    for name in names:
        files.check_writable(root / name)
    pictures.check(recipe)
    with _RunFolder(root) as place:
        if _is_the_users_recipe(place, source, recipe):
            names.remove("recipe.toml")
        if meshes:
            precompiling.begin(recipe)
        checkpoint = checkpoints.beside(root / "volume.npz")
        volume = grow(recipe, resume=sources.saved_volume(source), checkpoint=checkpoint)
        if volume.fate(recipe.form.level):
            checkpoints.discard(checkpoint)
        volume.require_pattern()
        copies = inputs.names_of_copies(inputs.files_of(recipe))
        own = (root / "inputs").resolve()  # What lies there already keeps its name.
        copies |= {path: f"inputs/{path.name}" for path in copies if path.parent.resolve() == own}
        with files.Batch() as batch:
            if "recipe.toml" in names:
                batch.write_text(root / "recipe.toml", writing.text(recipe, copies.__getitem__))
            with batch.open(root / "volume.npz") as file:
                volume.write(file, copies.__getitem__)
            made = pipeline.write_piece(volume, root, meshes, copies, batch)
            for name in _MESHES:
                if name not in meshes and place.owns(name):
                    batch.remove(root / name)
            report = made.report | {"files": names}
            batch.write_text(root / "report.json", reports.as_json(report))
        checkpoints.discard(checkpoint)
    return report | {"folder": str(root)}


def _mesh_names(recipe: Recipe) -> list[str]:
    by_part = {"surface": ["model.obj"], "both": ["model.stl", "model.3mf", "model.prusa.3mf"]}
    part = "both" if recipe.form.two_materials else recipe.form.part
    return by_part.get(part, ["model.stl"]) if recipe.is_object else []


def _is_the_users_recipe(folder: OutputFolder, source: sources.Source, recipe: Recipe) -> bool:
    """Whether the folder's recipe.toml is the source itself, whose comments must not be lost."""
    origin, path = sources.file_of(source), folder.root / "recipe.toml"
    if origin is None or not path.exists() or not path.samefile(origin):
        return False
    if sources.load(source) == recipe:
        return True
    if not folder.owns("recipe.toml"):  # A kept one is not listed there.
        raise InputError(
            f"This would overwrite your recipe, {path}. Choose another folder with -o."
        )
    return False


def default_folder(source: sources.Source, overrides: Overrides | None, recipe: Recipe) -> Path:
    """out/NAME, and a suffix that differs for every set of changes. `recipe` is what they give."""
    given = qualified(overrides) | ({"start.file": source} if in_memory.is_array(source) else {})
    changes = sorted(in_memory.named(given).items())
    suffix = "".join(f"-{_word(path, value)}" for path, value in changes)
    keys = _keys_of(recipe)
    plain = all(_speaks_for_itself(path, value, keys) for path, value in changes)
    if not plain or len(suffix) > _LONGEST_SUFFIX:
        suffix = re.sub(r"[^A-Za-z0-9.]+", "-", suffix)[:_LONGEST_SUFFIX].rstrip("-.")
        suffix += f"-{hashlib.sha256(repr(changes).encode()).hexdigest()[:6]}"
    return Path("out") / ((sources.name_of(source).strip(". ")[:60] or "pattern") + suffix)


def _word(path: str, value: Any) -> str:
    if path == "skin.shape":
        return Path(str(value)).stem
    return f"{path.rpartition('.')[2]}{value}"


def _keys_of(recipe: Recipe) -> set[str]:
    """Those that it has or could have, with a custom model's own parameters."""
    tables = writing.tables(recipe)
    return {
        f"{section}.{name}"
        for section in SECTIONS
        if section in tables
        for name in (*type(getattr(recipe, section)).model_fields, *tables[section])
    }


def _speaks_for_itself(path: str, value: Any, keys: Collection[str]) -> bool:
    """Whether its word is safe in a path, and could stand for no other change."""
    if not (isinstance(value, int | float) or str(value).isalpha()) or value == "None":
        return False
    # Existing folders have a digest for every `size` and `shape`, shared or not.
    if path.count(".") > 1 or path.endswith((".size", ".shape")):
        return False
    word = _word(path, value).lower()  # Some disks ignore case.
    for other in keys:
        name = other.rpartition(".")[2].lower()
        if other != path and word.startswith(name):
            rest = word.removeprefix(name)  # `a12` may be a = 12, or a1 = 2.
            if rest == str(value).lower() or re.fullmatch(r"-?[0-9][0-9.e+-]*", rest):
                return False
    return True
