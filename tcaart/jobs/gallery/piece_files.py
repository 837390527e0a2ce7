"""Making one piece's files: its pictures, its mesh and what the viewer needs."""

import json
from contextlib import suppress
from pathlib import Path

from PIL import Image

from tcaart import pictures
from tcaart.formats import video
from tcaart.jobs import animations, pipeline, textures
from tcaart.jobs.file_names import LOOP, TEXTURED_MODEL
from tcaart.jobs.gallery import stripped_inputs, texture
from tcaart.jobs.gallery.folder import MARKER
from tcaart.jobs.gallery.pieces import PieceTask, Record, groups_in
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation import checkpoints, sources
from tcaart.simulation.growth import grow
from tcaart.simulation.volume import Volume

_README_PIXELS, _THUMB_PIXELS, _PAGE_PIXELS, _LOOP_PIXELS = 800, 640, 2048, 540
_QUALITY = 85
_XMP = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    f'<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:CreatorTool="{MARKER}"/>'
    "</rdf:RDF></x:xmpmeta>"
).encode()


def write(task: PieceTask) -> Record:
    """Write the task's files together, and its record last."""
    pictures.check(recipe := task.piece.recipe)
    if task.textures:
        textures.check(recipe)
    if recipe.picture.loop:
        animations.check(recipe, recipe.picture.loop)
    volume = volume_for(task)
    volume.require_pattern()
    record: Record = {"key": task.piece.key}
    with task.ledger.batch() as batch:
        if task.markdown:
            _webp(pictures.draw(volume), _README_PIXELS, task.root / task.files[0], batch)
        else:
            record |= _for_site(task, volume, batch)
        batch.write_text(task.record, json.dumps(record))
        # Were the renaming cut short, the old record would vouch for a mixture.
        task.record.unlink(missing_ok=True)
    return record


def volume_for(task: PieceTask) -> Volume:
    recipe = task.piece.recipe
    with suppress(InputError):  # It is missing, or damaged.
        return Volume.open(task.volume).with_recipe(recipe)
    saved, checkpoint = (
        sources.saved_volume(task.piece.source),
        checkpoints.claim_beside(task.volume),
    )
    volume = grow(recipe, resume=saved, checkpoint=checkpoint)
    if saved is None or volume.steps != saved.steps:
        volume.save(task.volume)
    checkpoints.discard(checkpoint)
    return volume


def _for_site(task: PieceTask, volume: Volume, batch: files.Batch) -> Record:
    home = task.root / task.home
    batch.write_text(home / "recipe.toml", task.piece.recipe_text)
    for path, name in task.copies.items():
        with batch.open(home / name) as file:
            stripped_inputs.write(path, file, groups_in(task.piece.recipe))
    made = pipeline.write_piece(
        volume, home, task.meshes, task.piece.copies, batch, is_anonymous=True
    )
    if made.body:
        batch.write_text(home / "solid.js", texture.script(made.body, volume))
    _textures(task, volume, batch)
    _webp(made.picture, _PAGE_PIXELS, home / "picture.webp", batch)
    _webp(made.picture, _THUMB_PIXELS, home / "thumb.webp", batch)
    if loop := volume.recipe.picture.loop:
        _loop(volume, loop, home / LOOP, batch)
    return {"report": made.report, "width": made.picture.width, "height": made.picture.height}


def _textures(task: PieceTask, volume: Volume, batch: files.Batch) -> None:
    home, rename = task.root / task.home, task.piece.copies.__getitem__
    if task.textures == TEXTURED_MODEL:
        textures.write_model(volume, home / TEXTURED_MODEL, batch, rename, is_anonymous=True)
    elif task.textures:
        with batch.open(home / task.textures) as file:
            textures.write_zipped_set(volume, file, rename)
    elif volume.recipe.picture.texture and task.hides_model:
        warn(
            "picture.texture has no effect in a gallery that leaves your model out, since a "
            "textured file holds that model. To publish it, add --with-inputs."
        )


def _loop(volume: Volume, kind: str, path: Path, batch: files.Batch) -> None:
    """Small, and never a photograph."""
    picture = volume.recipe.picture
    size = picture.within(min(_LOOP_PIXELS, max(picture.pixels())))
    count, frames = animations.frames(volume.with_picture(size=size, quality=None), kind)
    with batch.open(path) as file:
        video.write_webp((image for image, _ in frames), picture.seconds / count, file, _XMP)


def _webp(picture: Image.Image, pixels: int, path: Path, batch: files.Batch) -> None:
    small = picture.copy()
    small.thumbnail((pixels, pixels), Image.Resampling.LANCZOS)
    with batch.open(path) as file:
        small.save(file, "WEBP", quality=_QUALITY, xmp=_XMP)
