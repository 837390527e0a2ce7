"""Writing a picture, an outline or an animation in the format that a file's suffix names."""

from collections.abc import Iterator
from typing import Any

from PIL import Image

from tcaart import pictures
from tcaart.bodies.shaping import check_layout
from tcaart.formats import svg_dxf, video
from tcaart.jobs import animations, textures
from tcaart.jobs.output_folder import names_folder
from tcaart.meshes.bodies import body_of
from tcaart.pictures.plotting import sheets, svg
from tcaart.recipe import inputs, png, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.volume import Grown, Volume, as_volume

_STILLS = {".png": "PNG", ".webp": "WEBP", ".jpg": "JPEG", ".jpeg": "JPEG"}
_WIDEST_WEBP = 16383

SUFFIXES = tuple({**_STILLS, **video.WRITERS, ".svg": ""})


def check(recipe: Recipe, given: files.PathLike, animate: str | None = None) -> None:
    """Refuse, before anything is grown, a file that cannot be made."""
    path = files.as_path(given)
    if textures.is_for_set(recipe, given):
        textures.check_set(recipe, path, animate)
        return
    suffix = files.suffix_of(path, SUFFIXES, "format that tcaart draws")
    if names_folder(given):
        raise InputError(f"{given} is a folder. Give the name of a file to write.")
    if animate and suffix == ".svg":
        raise InputError("An SVG cannot be animated. Write a .gif, a .webp or an .mp4.")
    if animate:
        animations.check(recipe, animate)
    elif suffix in (".gif", ".mp4"):
        raise InputError(f"A {suffix} is an animation. Add --animate morph, growth or turntable.")
    if suffix == ".webp" and max(recipe.picture.pixels()) > _WIDEST_WEBP:
        raise InputError(f"WebP holds at most {_WIDEST_WEBP} pixels a side. Write a .png.")
    if suffix == ".svg" and sheets.needs_solid(recipe):
        check_layout(recipe)
    video.check(suffix)
    files.check_writable(path, inputs.files_of(recipe))
    pictures.check(recipe)


def render_to(
    volume: Grown,
    path: files.PathLike,
    overrides: Overrides | None = None,
    animate: str | None = None,
) -> dict[str, Any] | None:
    """Write a picture (.png, .webp, .jpg) or outlines (.svg).

    With `animate` ("growth", "morph", "turntable", "slices", or such as "form.fill=0.3:0.6"), write
    a .gif, .webp or .mp4; or, to a .png or .jpg, a strip of stills.

    With `picture.texture`, a folder gets a periodic plane's seamless set. Only then is there a
    result: the "files", and under "texture" their pixels and their size and depth in millimetres.
    """
    volume, given, path = as_volume(volume, overrides), path, files.as_path(path)
    recipe, suffix = volume.recipe, path.suffix.lower()
    check(recipe, given, animate)
    volume.require_pattern()
    if textures.is_for_set(recipe, given):
        return textures.fill_folder(volume, path)
    textures.warn_if_unused(recipe, suffix)
    if recipe.picture.plot and suffix != ".svg":
        warn(f"picture.plot has no effect on a {suffix}. For the plot, render it to an .svg.")
    if suffix == ".svg" and recipe.form.is_cut:
        with files.Batch() as batch:
            svg_dxf.write_cuts(body_of(volume), recipe.title, path, batch)
        return None
    if suffix == ".svg" and (recipe.picture.zoom != 1 or recipe.picture.aspect != 1):
        warn("picture.zoom and picture.aspect have no effect on an SVG, which is at true size.")
    with files.Batch() as batch, batch.open(path) as file:
        if suffix == ".svg":
            svg.write(volume, file)
        elif animate and suffix in video.WRITERS:
            count, frames = _playable_frames(volume, animate, suffix)
            video.WRITERS[suffix](
                (image for image, _ in frames), recipe.picture.seconds / count, file
            )
        else:
            image = animations.strip(volume, animate) if animate else pictures.draw(volume)
            if suffix == ".png":
                rename = inputs.seen_from(path.parent, recipe, batch)
                png.write(image, writing.text(recipe, rename), file)
            else:
                (image if suffix == ".webp" else _on_white(image)).save(
                    file, _STILLS[suffix], quality=92, dpi=image.info.get("dpi", (0, 0))
                )
    return None


def _playable_frames(
    volume: Volume, kind: str, suffix: str
) -> tuple[int, Iterator[animations.Frame]]:
    """No more than players show in the time: they would slow the whole animation down."""
    count, frames = animations.frames(volume, kind)
    seconds = volume.recipe.picture.seconds
    if count <= (most := video.most_frames(suffix, seconds)):
        return count, frames
    warn(
        f"A {suffix} of {seconds:g} s plays at most {most} frames, so it gets those and not "
        f"{count}. Raise picture.seconds, or lower picture.frames."
    )
    return animations.frames(volume.restyled({"picture.frames": most}), kind)


def _on_white(image: Image.Image) -> Image.Image:
    return Image.alpha_composite(
        Image.new("RGBA", image.size, "white"), image.convert("RGBA")
    ).convert("RGB")
