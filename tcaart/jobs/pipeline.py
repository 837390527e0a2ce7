"""From a volume to a piece's measures, meshes and picture, for `make` and the gallery alike."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from PIL.Image import Image

from tcaart import pictures
from tcaart.bodies.body import Body
from tcaart.formats import svg_dxf, write_mesh
from tcaart.jobs import reports
from tcaart.jobs.printable.attempts import Attempt
from tcaart.measures import measure
from tcaart.meshes.assembling import assemble, mesh_report
from tcaart.meshes.assembly import Assembly
from tcaart.meshes.bodies import body_of
from tcaart.numerics.arrays import Array
from tcaart.pictures import photo
from tcaart.recipe import inputs, png, writing
from tcaart.runtime import concurrent_stages, files, memory
from tcaart.simulation.volume import Volume

_BYTES_FOR_TWO_STAGES = 200  # for each cell, with plenty to spare


@dataclass(frozen=True, eq=False)
class WrittenPiece:
    report: reports.Report
    body: Body | None
    picture: Image


def write_piece(
    volume: Volume,
    folder: Path,
    meshes: Sequence[str],
    copies: inputs.Copies,
    batch: files.Batch,
    is_anonymous: bool = False,
    judged: Attempt | None = None,
) -> WrittenPiece:
    """Write the meshes of these names, and picture.png. Their recipe names the `copies`.

    `judged` is this very volume's object, if it has been made already.
    """
    recipe, rename = volume.recipe, copies.__getitem__

    def shaped() -> tuple[Body | None, Assembly | None]:
        if not meshes:
            return None, None
        body = judged.body if judged else body_of(volume)
        assembly = judged.assembled(rename) if judged else assemble(body, recipe, rename)
        return body, assembly.anonymous() if is_anonymous else assembly

    def written_and_judged(body: Body | None, assembly: Assembly | None) -> reports.Report:
        if not (body and assembly):
            return {}
        for name in meshes:
            if Path(name).suffix in svg_dxf.WRITERS:
                svg_dxf.write_cuts(body, recipe.title, folder / name, batch)
            else:
                write_mesh(assembly, folder / name, batch)
        return {"mesh": judged.facts if judged else mesh_report(assembly, body, recipe)}

    def drawn(body: Body | None) -> tuple[Image, bytes]:
        picture, encoded = pictures.draw(volume, body), io.BytesIO()
        png.write(picture, writing.text(recipe, rename), encoded)
        return picture, encoded.getvalue()

    measures, shapes = concurrent_stages.both(
        lambda: measure(volume), shaped, _has_room(volume.field)
    )
    body, assembly = shapes
    # A photograph keeps every core busy by itself.
    at_once = body is not None and _has_room(body.solid.pattern) and not photo.is_wanted(recipe)
    verdict, drawing = concurrent_stages.both(
        lambda: written_and_judged(body, assembly), lambda: drawn(body), at_once
    )
    picture, encoded = drawing
    with batch.open(folder / "picture.png") as file:
        file.write(encoded)
    return WrittenPiece(reports.of_growth(volume) | measures | verdict, body, picture)


def _has_room(grid: Array) -> bool:
    return _BYTES_FOR_TWO_STAGES * grid.size < memory.free()
