"""The files that a mesh or a volume can be written as, by suffix."""

from collections.abc import Callable
from typing import TYPE_CHECKING, BinaryIO

from tcaart.formats import glb, npy, obj, ply, stl, threemf, tiff, vti
from tcaart.meshes.parts import Assembly

if TYPE_CHECKING:
    from tcaart.simulation.volume import Volume

MESH_WRITERS: dict[str, Callable[[Assembly, BinaryIO], None]] = {
    ".stl": stl.write,
    ".obj": obj.write,
    ".3mf": threemf.write,
    ".ply": ply.write,
    ".glb": glb.write,
}

COLOURED = (".ply", ".glb")
"""These hold a colour for each vertex."""

VOLUME_WRITERS: dict[str, Callable[["Volume", BinaryIO], None]] = {
    ".npy": npy.write,
    ".vti": vti.write,
    ".tif": tiff.write,
    ".tiff": tiff.write,
}


def mesh_writer(name: str) -> Callable[[Assembly, BinaryIO], None]:
    """The writer for a file of this name."""
    if name.lower().endswith(".prusa.3mf"):
        return threemf.write_for_prusa
    return MESH_WRITERS[f".{name.rpartition('.')[2].lower()}"]
