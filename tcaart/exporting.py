"""Writing a volume's solid in the format that a file's suffix names."""

from pathlib import Path
from typing import Any

import numpy as np

from tcaart.errors import InputError
from tcaart.machine import files
from tcaart.meshes import writers
from tcaart.meshes.meshing import surface_of
from tcaart.meshes.surface import Surface
from tcaart.recipe.overrides import Overrides
from tcaart.recipe.schema import Recipe
from tcaart.solids import forming
from tcaart.volume import Volume

MESH_WRITERS = {".stl": writers.write_stl, ".obj": writers.write_obj}


def check(recipe: Recipe, path: Path) -> None:
    """Refuse, before anything is grown, an export that cannot be made."""
    suffix = files.suffix_of(path, [*MESH_WRITERS, ".npz"], "format that tcaart exports")
    if suffix in MESH_WRITERS:
        forming.check(recipe)
    if suffix == ".stl" and recipe.form.part == "surface":
        raise InputError(
            "An STL must be closed, and form.part = surface is open. Export it as .obj."
        )
    files.check_writable(path)


def export(
    volume: Volume, path: files.PathLike, overrides: Overrides | None = None
) -> dict[str, Any]:
    """Write a mesh (.stl, .obj) or the volume (.npz), and say what was written."""
    volume, path = volume.restyled(overrides), Path(path)
    check(volume.recipe, path)
    suffix = path.suffix.lower()
    if suffix == ".npz":
        volume.save(path)
        return {}
    surface = surface_of(forming.solid_of(volume), volume.recipe.form)
    with files.writing(path) as file:
        MESH_WRITERS[suffix](surface, file)
    return {"mesh": describe(surface)}


def describe(surface: Surface) -> dict[str, Any]:
    size = [round(float(np.ptp(coordinates)), 4) for coordinates in surface.vertices.T]
    return {"triangles": len(surface.faces), "size": size}
