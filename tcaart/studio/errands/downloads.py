"""The files to leave with. They are made beside their recipe, as `make` would make them from it."""

import dataclasses
import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tcaart.recipe import inputs, writing
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import files
from tcaart.simulation import sources
from tcaart.simulation.volume import Volume, growth_differences
from tcaart.studio import resuming

_last: list[Volume] = []


class Offer(NamedTuple):
    name: str
    label: str
    use: str
    animate: str | None = None


def name_of(recipe: Recipe) -> str:
    """The title's letters, of any script, with hyphens for the rest."""
    name = re.sub(r"[\W_]+", "-", re.sub("['’]", "", recipe.title.lower()))[:50].strip("-")
    return files.slug(name) if name.isascii() else name


def offers(recipe: Recipe) -> list[Offer]:
    name, form, found = name_of(recipe), recipe.form, []
    if recipe.is_object:
        if form.part != "surface":
            colours = "to print in two colours" if form.two_materials else "for newer slicers"
            found += [
                Offer(f"{name}.stl", "Mesh", "to print"),
                Offer(f"{name}.3mf", "Mesh", colours),
            ]
        found += [
            Offer(f"{name}.obj", "Mesh", "to edit"),
            Offer(f"{name}.glb", "Mesh", "for the web"),
        ]
    is_photo = recipe.picture.quality == "photo"
    found.append(
        Offer(f"{name}.png", "Picture", "photograph" if is_photo else "with its recipe inside")
    )
    if recipe.axes == 2:
        is_plot = recipe.picture.plot
        label, use = ("Plot", "for a pen") if is_plot else ("Outlines", "to cut or plot")
        found.append(Offer(f"{name}.svg", label, use))
    for kind, use in {"turntable": "turning", "growth": "growing", "morph": "changing"}.items():
        if {"turntable": recipe.is_object, "morph": recipe.axes > 1}.get(kind, True):
            found += [
                Offer(f"{name}-{use}.{end}", "Animation", use, kind) for end in ("gif", "mp4")
            ]
    if inputs.files_of(recipe):
        return [*found, Offer(f"{name}.zip", "Recipe", "with the files that it needs")]
    return [*found, Offer(f"{name}.toml", "Recipe", "to make it again")]


def made(recipe: Recipe, offer: Offer, root: Path, saved: Path | None) -> Iterator[Path]:
    """In a folder of its own for each state of the piece."""
    from tcaart.jobs import export, render

    copies, name = inputs.names_of_copies(inputs.files_of(recipe)), name_of(recipe)
    text = writing.text(recipe, copies.__getitem__)
    folder = root / f"{name}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]}"
    with files.Batch() as batch:
        inputs.copy(copies, folder, batch)
        batch.write_text(folder / f"{name}.toml", text)
    recipe, path = sources.load(folder / f"{name}.toml"), folder / offer.name
    if path.suffix == ".zip":
        _pack(path, [f"{name}.toml", *dict.fromkeys(copies.values())])
    elif path.suffix in export.SUFFIXES:
        export.export(_grown(recipe, saved), path)
    elif path.suffix != ".toml":
        render.check(recipe, path, offer.animate)
        quick = {"picture.quality": None} if offer.animate else None  # or sixty photographs
        render.render_to(_grown(recipe, saved), path, quick, offer.animate)
    yield path


def _grown(recipe: Recipe, saved: Path | None) -> Volume:
    """The last one is kept, since a mesh is often followed by its picture."""
    from tcaart.simulation.growth import load_volume

    is_same = _last and not growth_differences(_last[0].recipe, recipe)
    source = dataclasses.replace(_last[0], recipe=recipe) if is_same else None
    _last.clear()
    _last.append(load_volume(source or resuming.source(recipe, saved)))
    return _last[0]


def _pack(path: Path, names: list[str]) -> None:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in names:
            archive.write(path.parent / name, name)
    with files.writing(path) as file:
        file.write(packed.getbuffer())
