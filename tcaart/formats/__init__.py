"""The files that a mesh or a volume can be written as, by suffix."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from tcaart.formats import glb, npy_tiff_vti, obj, stl_ply, threemf
from tcaart.meshes.assembly import Assembly
from tcaart.runtime import files
from tcaart.simulation.volume import Volume

MESH_WRITERS: dict[str, Callable[[Assembly, BinaryIO], None]] = {
    ".stl": stl_ply.write_stl,
    ".obj": obj.write,
    ".3mf": threemf.write,
    ".ply": stl_ply.write_ply,
    ".glb": glb.write,
}

COLOURED = (".ply", ".glb")
"""These hold a colour for each vertex."""

VOLUME_WRITERS: dict[str, Callable[[Volume, BinaryIO], None]] = {
    ".npy": npy_tiff_vti.write_npy,
    ".vti": npy_tiff_vti.write_vti,
    ".tif": npy_tiff_vti.write_tiff,
    ".tiff": npy_tiff_vti.write_tiff,
}


def write_mesh(assembly: Assembly, path: Path, batch: files.Batch) -> None:
    """With the materials and textures that an OBJ has beside it, unless they are there already."""
    with batch.open(path) as file:
        mesh_writer(path.name)(assembly, file)
    for name, data in obj.side_files(assembly).items() if path.suffix.lower() == ".obj" else ():
        if not os.path.lexists(path.with_name(name)):
            with batch.open(path.with_name(name)) as file:
                file.write(data)


def mesh_writer(name: str) -> Callable[[Assembly, BinaryIO], None]:
    """The writer for a file of this name."""
    if name.lower().endswith(".prusa.3mf"):
        return threemf.write_for_prusa
    return MESH_WRITERS[f".{name.rpartition('.')[2].lower()}"]
