"""The files that a piece can be downloaded as, and making one in the background."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from tcaart.jobs import textures
from tcaart.jobs.ledger import Ledger, claim
from tcaart.recipe import inputs, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.runtime.text import digest_of
from tcaart.simulation import sources
from tcaart.simulation.volume import Volume, growth_differences
from tcaart.studio.opened_source import saved_or_recipe

_last_grown: list[Volume] = []


class DownloadChoice(NamedTuple):
    name: str
    label: str
    use: str
    animate: str | None = None
    machine: Literal["pen", "laser"] | None = None
    """What an SVG is for. The page shows it before it is saved."""

    is_textured: bool = False


def download_choices(recipe: Recipe) -> list[DownloadChoice]:
    form, picture, stem, found = recipe.form, recipe.picture, _file_stem(recipe), []

    def add(ending: str, label: str, use: str, animate: str | None = None) -> None:
        found.append(DownloadChoice(stem + ending, label, use, animate))

    laser = DownloadChoice(f"{stem}-laser.svg", "Lines", "for a laser cutter", None, "laser")
    if form.is_cut:
        found.append(laser)
        add(".dxf", "Lines", "for a cutter or a CAD program")
    if recipe.is_object and form.part != "surface":
        add(".stl", "Mesh", "to print")
        add(
            ".3mf", "Mesh", "to print in two colours" if form.two_materials else "for newer slicers"
        )
    if recipe.is_object:
        add(".obj", "Mesh", "to edit")
        add(".glb", "Mesh", "for the web")
    if (
        picture.style != "check"
        and not form.is_cut
        and (recipe.skin or not textures.why_no_set(recipe))
    ):
        ending = "-textured.glb" if recipe.skin else "-textures.zip"
        use = "on the model, for Blender and games" if recipe.skin else "that tile, as five maps"
        found.append(DownloadChoice(stem + ending, "Textures", use, is_textured=True))
    add(".png", "Picture", "photograph" if picture.quality == "photo" else "with its recipe inside")
    if recipe.axes == 2 and not form.is_cut:
        found += [
            DownloadChoice(f"{stem}-pen.svg", "Lines", "for a pen plotter", None, "pen"),
            laser,
        ]
    is_possible = {"turntable": recipe.is_object, "growth": True, "morph": recipe.axes > 1}
    for kind, use in {"turntable": "turning", "growth": "growing", "morph": "changing"}.items():
        for suffix in (".gif", ".mp4") if is_possible[kind] else ():
            add(f"-{use}{suffix}", "Animation", use, kind)
    if inputs.files_of(recipe):
        add(".zip", "Recipe", "with the files that it needs")
    else:
        add(".toml", "Recipe", "to make it again")
    return found


def _file_stem(recipe: Recipe) -> str:
    """The title's letters, of any script, with hyphens for the rest."""
    name = re.sub(r"[\W_]+", "-", re.sub("['’]", "", recipe.title.lower()))[:50].strip("-")
    return files.slug(name) if name.isascii() else name


def make_download(
    recipe: Recipe, choice: DownloadChoice, root: Path, saved: Path | None
) -> Iterator[Path]:
    """Each state of the piece gets a folder, where the file is made from its saved recipe."""
    from tcaart.jobs import export, render

    copies, stem = inputs.names_of_copies(inputs.files_of(recipe)), _file_stem(recipe)
    text = writing.text(recipe, copies.__getitem__)
    ledger = Ledger(root, "downloads")
    own = f"{stem}.toml", choice.name
    folder = _free_folder(ledger, f"{stem}-{digest_of(text)[:8]}", own, copies)
    with ledger.batch() as batch:
        inputs.copy(copies, folder, batch)
        batch.write_text(folder / f"{stem}.toml", text)
    recipe, path = sources.load(folder / f"{stem}.toml"), folder / choice.name
    pixels = (recipe.picture.texture or textures.USUAL_PIXELS) if choice.is_textured else None
    recipe = recipe.model_copy(
        update={"picture": recipe.picture.model_copy(update={"texture": pixels})}
    )
    if path.suffix == ".zip" and choice.is_textured:
        textures.check(recipe)
        volume = grown(recipe, saved)
        with files.Batch() as batch, batch.open(path) as file:
            textures.write_zipped_set(volume, file, inputs.seen_from(folder, recipe, batch))
    elif path.suffix == ".zip":
        with files.writing(path) as file, zipfile.ZipFile(file, "w") as archive:
            held = (name for _, name in inputs.with_side_files(copies))
            for name in [f"{stem}.toml", *dict.fromkeys(held)]:
                archive.write(folder / name, name, zipfile.ZIP_DEFLATED, compresslevel=1)
    elif path.suffix in (*export.SUFFIXES, ".dxf"):
        export.export(grown(recipe, saved), path)
    elif path.suffix != ".toml":
        render.check(recipe, path, choice.animate)
        render.render_to(grown(recipe, saved), path, _look_of(choice, recipe), choice.animate)
    ledger.add({path: files.digest(path)})
    yield path


def _free_folder(ledger: Ledger, name: str, own: Sequence[str], copies: inputs.Copies) -> Path:
    """NAME, or NAME-2 and so on: a folder in which the user has changed a file is left alone."""
    written, folder, number = ledger.read(), ledger.root / name, 1
    while True:
        with suppress(InputError):
            claim(ledger.root, [f"{folder.name}/{file}" for file in own], written)
            inputs.still_to_copy(copies, folder)
            return folder
        number += 1
        folder = ledger.root / f"{name}-{number}"


def _look_of(choice: DownloadChoice, recipe: Recipe) -> Overrides | None:
    if choice.machine == "pen":  # Outlines alone would plot shadows as light as highlights.
        return {"picture.plot": recipe.picture.plot or "filled"}
    if choice.machine == "laser":
        return {"picture.plot": None, "picture.pen": None}
    return {"picture.quality": None} if choice.animate else None  # Photographs are too slow.


def grown(recipe: Recipe, saved: Path | None) -> Volume:
    """The last volume is kept, since a mesh is often followed by its picture."""
    from tcaart.simulation.growth import load_volume

    is_same = _last_grown and not growth_differences(_last_grown[0].recipe, recipe)
    source = _last_grown[0].with_recipe(recipe) if is_same else None
    _last_grown.clear()
    _last_grown.append(load_volume(source or saved_or_recipe(recipe, saved)))
    return _last_grown[0]
