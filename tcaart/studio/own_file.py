"""A preset applied as `--on` applies one: to a piece's own model or image, or to the piece."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tcaart.geometry import mesh_files
from tcaart.recipe import inputs, overrides, presets, reading, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.skin import MESH_SUFFIXES
from tcaart.recipe.tables import qualified
from tcaart.runtime.errors import InputError, collected_warnings
from tcaart.simulation import sources
from tcaart.studio import toml_editing
from tcaart.studio.input_store import InputStore, tables_of

UP_KEYS = {
    "skin.shape": "skin.up",
    "form.mesh": "form.up",
    "grid.domain": "grid.up",
    "start.mesh": "start.up",
}
"""For each key that takes a model, the one that says which of its axes points up."""

_OF_THE_MODEL = ("skin.subdivide", "skin.only", "skin.keep", "skin.margin")

FLAT_VIEW = {"azimuth": 0, "elevation": 62}
"""The camera for a flat object, which the usual one would see almost edge on."""


def name_of(recipe: Recipe) -> str | None:
    """Of its inner piece; or of its file, without the digest that ends the name of a copy."""
    for piece in recipe.main_pieces.values():
        return piece.name
    for _, file in _files_in(recipe):
        return re.sub(r"-[0-9a-f]{8}$", "", file.stem) + file.suffix
    return None


def preset_on(preset: str, piece: Recipe, store: InputStore) -> str:
    """The preset's text with the piece's own file, if it has one. A model keeps its pose."""
    if not (name := name_of(piece)):
        return reading.text_of(presets.path_of(preset))
    plain = _plain(preset)
    for old_key, inner in piece.main_pieces.items():
        key = overrides.key_for_kind("mesh", plain, {})
        changes = {key: _as_shape(inner.recipe, store), "title": f"{plain.title} on {name}"}
        return _applied(preset, name, changes | _pose(piece, old_key, key), store)
    old_key, file = next(_files_in(piece))
    key = overrides.key_for_file(str(file), plain, {})
    changes = {key: store.rename(file), "title": f"{plain.title} on {Path(name).stem}"}
    if file.suffix.lower() in MESH_SUFFIXES:
        changes |= _pose(piece, old_key, key)
    elif key == "skin.shape" and plain.skin and not plain.skin.is_flat:
        changes |= qualified({"picture": FLAT_VIEW})
    return _applied(preset, name, changes, store)


def preset_on_piece(preset: str, piece: Recipe, store: InputStore) -> str:
    """The preset's text with the piece itself as its shape."""
    plain, name = _plain(preset), piece.title.strip() or piece.model.name
    key = overrides.key_for_kind("mesh", plain, {})
    changes = {key: _as_shape(piece, store), "title": f"{plain.title} on {name}"}
    return _applied(preset, name, changes, store)


def _plain(preset: str) -> Recipe:
    with collected_warnings():
        return sources.load(presets.path_of(preset))


def _as_shape(piece: Recipe, store: InputStore) -> Any:
    return writing.without_look(writing.saved_tables(piece, store.rename))


def _applied(preset: str, name: str, changes: dict[str, Any], store: InputStore) -> str:
    text = reading.text_of(presets.path_of(preset))
    try:
        with collected_warnings():
            tables = overrides.apply(tables_of(text), changes | {"about": None}, folder=store.base)
            store.load(text := toml_editing.rewritten(text, tables))
    except InputError as error:
        fix = "Choose another preset, or untick the box above them."
        cause = str(error).partition(". ")[0].rstrip(".")  # Its own fix is for a recipe's text.
        raise InputError(f"{_plain(preset).title} cannot take {name}. {cause}. {fix}") from None
    return text


def _files_in(recipe: Recipe) -> Iterator[tuple[str, Path]]:
    """With their keys: first what the pattern grows on or from, and then the images of maps."""
    held = inputs.files_of(recipe)
    values = _values(recipe)
    images = {f"model.{name}.image": spec.image for name, spec in recipe.model.maps.items()}
    places = {key: values.get(key) for key in (*UP_KEYS, "start.image")}
    for key, value in (places | images).items():
        if isinstance(value, str) and Path(value) in held:
            yield key, Path(value)


def _pose(piece: Recipe, old_key: str, new_key: str) -> dict[str, Any]:
    """Which way up the model stands, its size and its regions, under the keys of its new place."""
    values = _values(piece)
    pose = {UP_KEYS[new_key]: values.get(UP_KEYS[old_key]) or "z"}
    if "start.mesh" in (old_key, new_key):  # A seed's size is a share of the box.
        return pose
    old, new = ("skin" if key == "skin.shape" else "form" for key in (old_key, new_key))
    lengths = {name: values.get(f"{old}.{name}") for name in ("size", "height")}
    is_unsized = new_key == "grid.domain" and not any(lengths.values())
    if is_unsized and old_key not in piece.main_pieces:  # A domain has no size of its own.
        lengths["size"] = round(mesh_files.own_length(Path(values[old_key])), 1)
    if old == new == "skin":
        pose |= {path: values.get(path) for path in _OF_THE_MODEL}
    return pose | {f"{new}.{name}": mm for name, mm in lengths.items()}


def _values(recipe: Recipe) -> dict[str, Any]:
    return qualified(writing.tables(recipe, str))
