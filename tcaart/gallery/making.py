"""Making one piece's files: its pictures, its mesh and what the viewer needs."""

import dataclasses
import json
import shutil
from contextlib import suppress
from pathlib import Path

from PIL import Image

from tcaart import checkpoints, pictures, reports, sources
from tcaart.errors import InputError
from tcaart.formats import MESH_WRITERS
from tcaart.gallery import texture
from tcaart.gallery.folder import MARKER
from tcaart.gallery.jobs import Job, Record
from tcaart.growth import grow
from tcaart.machine import files
from tcaart.measures import measure
from tcaart.meshes.assembling import account, assemble
from tcaart.pictures import png
from tcaart.solids.forming import solid_of
from tcaart.volume import Volume

_README_PIXELS, _THUMB_PIXELS, _PAGE_PIXELS = 800, 640, 2048
_QUALITY = 85
_XMP = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    f'<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:CreatorTool="{MARKER}"/>'
    "</rdf:RDF></x:xmpmeta>"
).encode()


def make(job: Job) -> Record:
    """Write the job's files together, and its record last."""
    pictures.check(job.piece.recipe)
    volume = _volume(job)
    if failure := volume.failure(volume.recipe.form.level):
        raise failure
    record: Record = {"key": job.piece.key}
    with files.Batch() as batch:
        if job.markdown:
            _webp(pictures.draw(volume), _README_PIXELS, job.root / job.files[0], batch)
        else:
            record |= _for_site(job, volume, batch)
        batch.write_text(job.record, json.dumps(record))
        # Were the renaming cut short, the old record would vouch for a mixture.
        job.record.unlink(missing_ok=True)
    return record


def _volume(job: Job) -> Volume:
    recipe = job.piece.recipe
    with suppress(InputError):  # It is missing, or damaged.
        return dataclasses.replace(Volume.open(job.volume), recipe=recipe)
    saved, checkpoint = sources.saved_volume(job.piece.source), checkpoints.beside(job.volume)
    volume = grow(recipe, resume=saved, checkpoint=checkpoint)
    if saved is None or volume.steps != saved.steps:
        volume.save(job.volume)
    checkpoints.discard(checkpoint)
    return volume


def _for_site(job: Job, volume: Volume, batch: files.Batch) -> Record:
    piece, recipe, home = job.piece, volume.recipe, job.root / job.home
    report, solid = reports.of_growth(volume) | measure(volume), None
    batch.write_text(home / "recipe.toml", piece.recipe_text)
    for path, name in job.copies.items():
        with files.reading(path) as original, batch.open(home / name) as copy:
            shutil.copyfileobj(original, copy)
    if job.mesh:
        solid = solid_of(volume)
        assembly = assemble(solid, recipe, piece.inputs.__getitem__)
        with batch.open(home / job.mesh) as file:
            MESH_WRITERS[Path(job.mesh).suffix](assembly, file)
        report["mesh"] = account(assembly, solid, recipe)
        batch.write_text(home / "solid.js", texture.script(solid, recipe))
    picture = pictures.draw(volume, solid)
    with batch.open(home / "picture.png") as file:
        png.write(picture, piece.recipe_text, file)
    _webp(picture, _PAGE_PIXELS, home / "picture.webp", batch)
    _webp(picture, _THUMB_PIXELS, home / "thumb.webp", batch)
    return {"report": report, "width": picture.width, "height": picture.height}


def _webp(picture: Image.Image, pixels: int, path: Path, batch: files.Batch) -> None:
    small = picture.copy()
    small.thumbnail((pixels, pixels), Image.Resampling.LANCZOS)
    with batch.open(path) as file:
        small.save(file, "WEBP", quality=_QUALITY, xmp=_XMP)
