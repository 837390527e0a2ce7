"""A SOURCE: a preset's name, a recipe, a volume, a bare array, or a picture of ours."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from tcaart.geometry import side_files
from tcaart.recipe import (
    applicability,
    building,
    halftones,
    in_memory,
    inputs,
    nesting,
    presets,
    reading,
    writing,
)
from tcaart.recipe.overrides import apply, warn_of_removals
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.skin import MESH_SUFFIXES
from tcaart.recipe.tables import SECTIONS, Overrides, Tables, pieces_changed_by, qualified, respelt
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, collected_warnings, warn

if TYPE_CHECKING:
    from tcaart.numerics.arrays import Array
    from tcaart.simulation.volume import Volume

Source: TypeAlias = "files.PathLike | Recipe | Mapping[str, Any] | Volume | Array"

SUFFIXES = (".toml", ".npz", ".npy", ".png")


def load(source: Source, overrides: Overrides | None = None) -> Recipe:
    """The recipe of a source, with changes such as `{"model.ri": 4}`.

    The source may also be a Recipe, its tables as a dictionary, a Volume or a NumPy array.
    """
    if is_preset(source) and Path(str(source), "volume.npz").is_file():
        warn(f"{source} is the preset of that name. For your folder, write ./{source}.")
    tables, folder = tables_of(source)
    overrides = inputs.resolve_paths(qualified(overrides), Path())
    written = inputs.resolve_paths(tables, folder)
    tables = apply(written, overrides, is_own=is_own(source))
    if (path := file_of(source)) and path.suffix.lower() == ".png":
        _require_inputs(building.build(tables), path)
    reframes = any(path.startswith(("model.fill", "grid.")) for path in overrides)
    tables = _with_grid_of_inputs(tables, reframes or not _is_loaded(source))
    reframes = bool(pieces_changed_by(overrides) or nesting.pieces_in(overrides))
    for piece in reversed(nesting.pieces_in(tables)):
        piece |= _with_grid_of_inputs(
            building.with_sections(piece), reframes or not _is_loaded(source)
        )
    recipe = building.build(tables)
    if overrides:
        warn_of_removals(written, tables, overrides, is_preset(source))
    applicability.warn_of(recipe, known=source if isinstance(source, Recipe) else None)
    return recipe


def _with_grid_of_inputs(tables: Tables, is_framed: bool) -> Tables:
    """A grid takes its shape from a start's file, and if `is_framed` from a halftone's image."""
    file = tables["start"].get("file")
    is_sized = tables["skin"] or "shape" in tables["grid"]
    if isinstance(file, str) and file and "\0" not in file and not is_sized:
        from tcaart.simulation.numpy_files import start_shape

        tables["grid"]["shape"] = start_shape(Path(file))
    return halftones.framed(tables) if is_framed and tables["grid"].get("halftone") else tables


def as_written(source: Source) -> Recipe:
    """Its recipe, without a look at any input file, which may be missing."""
    return building.build(inputs.resolve_paths(*tables_of(source)))


def is_preset(source: Source) -> bool:
    return isinstance(source, str) and source in presets.names()


def is_own(source: Source) -> bool:
    """Whether it is the user's recipe file, and no preset, data or recipe kept inside a result."""
    path = None if is_preset(source) else file_of(source)
    return bool(path and ".toml" in path.name.lower()[-9:])


def _is_loaded(source: Source) -> bool:
    """Whether its recipe has been through `load`, so that its input files may be gone."""
    path, recipe = file_of(source), getattr(source, "recipe", source)
    return isinstance(recipe, Recipe) or bool(path and path.suffix.lower() == ".npz")


def saved_volume(source: Source) -> "Volume | None":
    from tcaart.simulation.volume import Volume, growth_differences

    if isinstance(source, Volume):
        return source
    if not (path := file_of(source)):
        return None
    if path.suffix.lower() == ".npz":
        return Volume.open(path)
    if _is_edited_run(source):
        with collected_warnings():  # An edit of the form or the picture grows nothing again.
            volume, edited = Volume.open(path.with_name("volume.npz")), load(path)
        return None if growth_differences(volume.recipe, edited) else volume.with_recipe(edited)
    return None


def files_read(
    recipe: Recipe, source: "Source | None", overrides: Overrides | None = None
) -> list[Path]:
    """A source's own file, the inputs of the recipe that it gave, and its pieces' own files."""
    read = [each for path in inputs.files_of(recipe) for each in (path, *side_files.of(path))]
    if recipe.inner_pieces():
        pieces: list[Path] = []
        for tables, folder in [
            (qualified(overrides), Path()),
            *([] if source is None else [tables_of(source)]),
        ]:
            nesting.nested(tables, folder, inputs.absolute, read=pieces)
        read += [
            *pieces,
            *(file.with_name("volume.npz") for file in pieces if file.name == "recipe.toml"),
        ]
    if source is None or not (own := file_of(source)):
        return read
    volumes = [own.with_name("volume.npz")] if _is_edited_run(source) else []
    return [own, *volumes, *read]


def _is_edited_run(source: Source) -> bool:
    path = file_of(source)
    return bool(path and path.name == "recipe.toml" and files.as_path(str(source)).is_dir())


def _is_edited(run: Path) -> bool:
    """Whether the folder's recipe.toml says anything but what its volume was saved with."""
    from tcaart.simulation.volume import read_meta

    path = run / "recipe.toml"
    if not path.is_file():
        return False
    saved = read_meta(run / "volume.npz")["recipe"]
    try:
        return reading.read(path) != {
            name: value for name, value in saved.items() if value or name in SECTIONS
        }
    except InputError:  # Loading it says what is wrong.
        return True


def file_of(source: Source) -> Path | None:
    """The file that a source names. A run's folder stands for its volume, or its edited recipe."""
    if not isinstance(source, str | os.PathLike):
        return None
    text = os.fspath(source)
    if is_preset(source):
        return presets.path_of(text)
    # A folder that is itself called ~ is still found.
    path = Path(text) if os.path.exists(text) else inputs.as_meant(text, Path())  # noqa: PTH110
    if text and os.path.isfile(path / "volume.npz"):  # noqa: PTH113 (pathlib may raise)
        return path / ("recipe.toml" if _is_edited(path) else "volume.npz")
    if path.suffix or len(path.parts) > 1 or (text and os.path.exists(path)):  # noqa: PTH110
        return path
    return presets.path_of(text)


def name_of(source: Source) -> str:
    """A short name for what is made from a source. A run's files are named for their folder."""
    path = file_of(source)
    if path is None:
        return "array" if in_memory.is_array(source) else load(source).model.name
    in_a_run = path.name in ("recipe.toml", "volume.npz", "picture.png")
    return (path.resolve().parent.name if in_a_run else path.stem) or path.stem


def tables_of(source: Source) -> tuple[Tables, Path]:
    """The recipe as written, with each key in its one spelling, and the folder of its paths."""
    tables, folder = _raw_tables(source)
    return respelt(tables), folder


def _raw_tables(source: Source) -> tuple[Tables, Path]:
    if isinstance(recipe := getattr(source, "recipe", source), Recipe):
        return writing.tables(recipe), Path()
    if isinstance(source, Mapping):
        return dict(source), Path()
    if in_memory.is_array(source):
        return in_memory.array_tables(source), Path()
    if (path := file_of(source)) is None:
        raise InputError(
            f"This {type(source).__name__} is no source. Give a preset's name, a path, a recipe, "
            "a Volume or a NumPy array. A Simulation has snapshot(), and a mesh goes in form.mesh."
        )
    with files.reading(path) as file:
        files.refuse_if_empty(path, file)
        if path.suffix.lower() in MESH_SUFFIXES:
            raise InputError(
                f"{path} is a model, which a pattern grows on. Name a preset first, as in "
                f"`tcaart make lace --on {path.name}`."
            )
        # Editors on Windows add .txt to whatever they save.
        named = path.with_suffix("") if path.name.lower().endswith(".toml.txt") else path
        suffix = files.suffix_of(named, SUFFIXES, "kind of source")
    if suffix == ".npz":
        from tcaart.simulation.volume import read_meta

        return read_meta(path)["recipe"], path.parent
    if suffix == ".npy":
        return in_memory.array_tables(path.name), path.parent
    if suffix == ".png":
        from tcaart.recipe.png import read_recipe

        return reading.parse(read_recipe(path), f"The recipe in {path}"), path.parent
    return reading.read(path), path.parent


def _require_inputs(recipe: Recipe, picture: Path) -> None:
    for needed in inputs.files_of(recipe):
        if not os.path.isfile(needed):  # noqa: PTH113
            raise InputError(
                f"The recipe in {picture} needs the file {needed}. "
                "Put it there, or give a file with --on."
            )
