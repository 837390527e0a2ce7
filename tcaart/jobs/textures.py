"""The files of `picture.texture`: a skin's textured model, and a periodic plane's seamless set."""

import io
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from tcaart.jobs import ledger
from tcaart.jobs.file_names import TEXTURED_MODEL
from tcaart.jobs.output_folder import OutputFolder, names_folder
from tcaart.recipe import inputs, png, writing
from tcaart.recipe.picture import Picture
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import files, memory, threads
from tcaart.runtime.errors import InputError, warn

if TYPE_CHECKING:  # A gallery that is unchanged asks only for names, and loads no kernels.
    from tcaart.simulation.volume import Volume

Report = dict[str, Any]

USUAL_PIXELS: int = Picture.key_named("texture").usual
MAPS = ("colour.png", "height.png", "normal.png", "roughness.png", "occlusion.png")
NAMES = (TEXTURED_MODEL, *(f"texture-{name}" for name in MAPS))
"""All that `write` may put in a run's folder."""

_JOB = "textures"
_SHAPING = ("base", "foot", "add", "subtract", "bore", "wall", "overhang", "supports")
_BYTES_A_PIXEL = {"model": 45, "set": 80}


def is_tile(recipe: Recipe) -> bool:
    return not recipe.skin and recipe.axes == 2 and recipe.space.periodic


def why_no_set(recipe: Recipe) -> str | None:
    """The error that asking for a seamless set would be."""
    if recipe.skin:
        return "A skin has no seamless textures. For its own, export it to a .glb or an .obj."
    if recipe.axes != 2:
        return "Seamless textures are a plane's. Start from one, such as the preset young-stripes."
    if not recipe.space.periodic:
        return "Seamless textures need a pattern that repeats. Set grid.boundary = periodic."
    if recipe.picture.colour_by == "height":
        return "picture.colour_by = height would show where seamless textures join. Remove it."
    if "depth" in recipe.form.maps:
        return "A map of form.depth would show where seamless textures join. Give it one value."
    return None


def is_baked(recipe: Recipe, path: Path) -> bool:
    return bool(recipe.picture.texture and recipe.skin) and path.suffix.lower() in (".glb", ".obj")


def is_for_set(recipe: Recipe, given: files.PathLike) -> bool:
    """Whether `render` takes this path for a folder."""
    is_folder = names_folder(given) or not Path(given).suffix
    return bool(recipe.picture.texture or is_tile(recipe)) and is_folder


def warn_if_unused(recipe: Recipe, suffix: str) -> None:
    if names(recipe):
        fix = "export a .glb or an .obj" if recipe.skin else "render to a folder, as -o maps/"
        warn(f"picture.texture has no effect on a {suffix}. For the textures, {fix}.")


def names(recipe: Recipe) -> list[str]:
    """Those that `write` writes for this recipe: none without `picture.texture`."""
    if not recipe.picture.texture:
        return []
    return [TEXTURED_MODEL] if recipe.skin else list(NAMES[1:]) if is_tile(recipe) else []


def check(recipe: Recipe) -> None:
    """Refuse, before anything is grown, what `write` could not make."""
    if not (names(recipe) and (pixels := recipe.picture.texture)):
        return
    if not recipe.skin and (message := why_no_set(recipe)):
        raise InputError(message)
    needed = _BYTES_A_PIXEL["model" if recipe.skin else "set"] * pixels**2
    memory.require(needed, "Baking the textures", "Use a smaller picture.texture.")


def write(volume: "Volume", folder: Path, batch: files.Batch, rename: writing.Rename) -> Report:
    """Write the `names` of its recipe. Returns the report's "texture", if there are any."""
    if not (wanted := names(volume.recipe)):
        return {}
    if volume.recipe.skin:
        return write_model(volume, folder / TEXTURED_MODEL, batch, rename)
    return _write_set(volume, [folder / name for name in wanted], batch, rename)


def check_model(recipe: Recipe, option: str) -> None:
    """`option` is one that was given, and is for meshes that are printed."""
    if option:
        raise InputError(
            f"{option} is for the mesh that is printed, and picture.texture writes the bare model "
            "with images. Leave out one of them."
        )
    check(recipe)


def write_model(
    volume: "Volume",
    path: Path,
    batch: files.Batch,
    rename: writing.Rename,
    is_anonymous: bool = False,
) -> Report:
    from tcaart.formats import write_mesh
    from tcaart.pictures.textures.baking import baked

    volume.require_pattern()
    pixels = volume.recipe.picture.texture or USUAL_PIXELS
    if keys := ", ".join(f"form.{name}" for name in shaping_keys(volume.recipe)):
        warn(f"{path.name} is the bare model with images, so it does not show {keys}.")
    assembly = baked(volume, pixels, rename, is_anonymous)
    write_mesh(assembly, path, batch)
    triangles = sum(len(part.surface.faces) for part in assembly.parts)
    return {"texture": {"pixels": [pixels, pixels], "triangles": triangles}}


def shaping_keys(recipe: Recipe) -> list[str]:
    """Those of `[form]` that are set, and give the object another shape than its model's."""
    return [name for name in _SHAPING if getattr(recipe.form, name)]


def check_set(recipe: Recipe, root: Path, animate: str | None) -> None:
    if message := why_no_set(recipe):
        raise InputError(message)
    if not recipe.picture.texture:
        raise InputError(
            f"{root} names no picture. Add a suffix, such as .png; or for a folder of seamless "
            f"textures, set picture.texture = {USUAL_PIXELS}."
        )
    if animate:
        raise InputError("Seamless textures cannot be animated. Leave out --animate.")
    check(recipe)
    for name in MAPS:
        files.check_writable(root / name, inputs.files_of(recipe))
    ledger.claim(root, MAPS, ledger.Ledger(root, _JOB).read())


def fill_folder(volume: "Volume", root: Path) -> Report:
    with OutputFolder(root, _JOB) as folder, folder.ledger.batch() as batch:
        folder.inputs = set(inputs.files_of(volume.recipe))
        folder.claim(MAPS)
        rename = inputs.seen_from(root, volume.recipe, batch)
        report = _write_set(volume, [root / name for name in MAPS], batch, rename)
    return report | {"folder": str(root), "files": list(MAPS)}


def write_zipped_set(volume: "Volume", file: BinaryIO, rename: writing.Rename) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in zip(MAPS, _encoded_set(volume, rename)[0], strict=True):
            archive.writestr(zipfile.ZipInfo(name), data)  # It has no date.


def _write_set(
    volume: "Volume", paths: list[Path], batch: files.Batch, rename: writing.Rename
) -> Report:
    encoded, report = _encoded_set(volume, rename)
    for path, data in zip(paths, encoded, strict=True):
        with batch.open(path) as file:
            file.write(data)
    return report


def _encoded_set(volume: "Volume", rename: writing.Rename) -> tuple[list[bytes], Report]:
    from tcaart.pictures.textures.seamless import seamless_set

    volume.require_pattern()
    images, size, depth = seamless_set(volume, volume.recipe.picture.texture or USUAL_PIXELS)
    text = writing.text(volume.recipe, rename)

    def encoded(name: str) -> bytes:
        png.write(images[name.removesuffix(".png")], text, file := io.BytesIO())
        return file.getvalue()

    facts = {"pixels": list(images["colour"].size), "size": [round(mm, 3) for mm in size]}
    return threads.each(encoded, MAPS), {"texture": facts | {"depth": depth}}
