"""From a volume to a piece's measures, meshes and picture, for `make` and the gallery alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from PIL.Image import Image

from tcaart import pictures
from tcaart.formats import mesh_writer
from tcaart.jobs import reports
from tcaart.machine import files
from tcaart.machine.errors import warn
from tcaart.measures import measure
from tcaart.meshes.assembling import account, assemble
from tcaart.recipe import inputs, png, writing
from tcaart.simulation.volume import Volume
from tcaart.solids.forming import solid_of
from tcaart.solids.solid import Solid


@dataclass(frozen=True, eq=False)
class Made:
    report: reports.Report
    solid: Solid | None
    picture: Image


def write_piece(
    volume: Volume, folder: Path, meshes: Sequence[str], copies: inputs.Copies, batch: files.Batch
) -> Made:
    """Write the copies of its inputs, the meshes of these names, and picture.png."""
    recipe, rename = volume.recipe, copies.__getitem__
    report, solid = reports.of_growth(volume) | measure(volume), None
    inputs.copy(copies, folder, batch)
    if meshes:
        solid = solid_of(volume)
        assembly = assemble(solid, recipe, rename)
        for name in meshes:
            with batch.open(folder / name) as file:
                mesh_writer(name)(assembly, file)
        report["mesh"] = account(assembly, solid, recipe)
    if recipe.picture.plot:
        warn("picture.plot has no effect on picture.png. For the plot, render it to an .svg.")
    picture = pictures.draw(volume, solid)
    with batch.open(folder / "picture.png") as file:
        png.write(picture, writing.text(recipe, rename), file)
    return Made(report, solid, picture)
