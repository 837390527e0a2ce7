"""The files that a mesh or a volume can be written as, by suffix."""

from collections.abc import Callable
from typing import BinaryIO

from tcaart.formats import glb, npy_tiff_vti, stl_obj_ply, threemf
from tcaart.meshes.assembly import Assembly
from tcaart.simulation.volume import Volume

MESH_WRITERS: dict[str, Callable[[Assembly, BinaryIO], None]] = {
    ".stl": stl_obj_ply.write_stl,
    ".obj": stl_obj_ply.write_obj,
    ".3mf": threemf.write,
    ".ply": stl_obj_ply.write_ply,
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


def mesh_writer(name: str) -> Callable[[Assembly, BinaryIO], None]:
    """The writer for a file of this name."""
    if name.lower().endswith(".prusa.3mf"):
        return threemf.write_for_prusa
    return MESH_WRITERS[f".{name.rpartition('.')[2].lower()}"]
