"""Wavefront OBJ, with an object for each part."""

import re
from typing import BinaryIO

from tcaart.formats.streaming import write_rows
from tcaart.meshes.parts import Assembly


def write(assembly: Assembly, file: BinaryIO) -> None:
    file.write(b"# Made with tcaart. Units: millimetres, z up.\n")
    first = 1
    for part in assembly.parts:
        name = re.sub(r"[^\w.-]+", "_", part.name) or "part"
        file.write(f"o {name}\n".encode())
        write_rows(file, "v %.9g %.9g %.9g\n", part.surface.vertices)
        write_rows(file, "f %d %d %d\n", part.surface.faces + first)
        first += len(part.surface.vertices)
