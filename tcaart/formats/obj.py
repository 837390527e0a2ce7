"""Wavefront OBJ, with an object for each part, and beside it the model's materials and textures."""

import hashlib
import re
from collections import Counter
from typing import BinaryIO

import numpy as np

from tcaart.formats.streaming import write_rows
from tcaart.geometry.readers.materials import CLAMP
from tcaart.geometry.readers.mesh_file import numbered
from tcaart.meshes.assembly import Assembly, FaceMaterial, Look, as_bytes, at_vertices


class _Library:
    """Its files are named for their contents, so that none takes the place of another's."""

    def __init__(self, looks: list[Look]) -> None:
        self.files: dict[str, bytes] = {}
        self._names: dict[tuple[str, str], str] = {}
        taken, counts = set[str](), Counter[str]()
        for material in (each for look in looks for each in look.materials):
            if (key := (material.name, self._statements(material))) not in self._names:
                name = _word(material.name)
                self._names[key] = _word(numbered(name, taken, counts)) if name in taken else name
                taken.add(self._names[key])
        text = "".join(f"newmtl {name}\n{body}\n" for (_, body), name in self._names.items())
        self.name = self._add("materials", ".mtl", text.encode())

    def name_of(self, material: FaceMaterial) -> str:
        return self._names[material.name, self._statements(material)]

    def _statements(self, material: FaceMaterial) -> str:
        text = "Kd {:.4f} {:.4f} {:.4f}\n".format(*as_bytes(material.colour) / 255)
        if texture := material.texture:
            clamp = "-clamp on " * (texture.wrap == (CLAMP, CLAMP))
            kind, data = texture.without_metadata
            text += f"map_Kd {clamp}{self._add('texture', f'.{kind}', data)}\n"
        return text

    def _add(self, stem: str, suffix: str, data: bytes) -> str:
        self.files[name := f"{stem}-{hashlib.sha256(data).hexdigest()[:8]}{suffix}"] = data
        return name


def side_files(assembly: Assembly) -> dict[str, bytes]:
    library = _library(assembly)
    return library.files if library else {}


def write(assembly: Assembly, file: BinaryIO) -> None:
    file.write(b"# Made with tcaart. Units: millimetres, z up.\n")
    if library := _library(assembly):
        file.write(f"mtllib {library.name}\n".encode())
    first = first_uv = 1
    for part in assembly.all_parts:
        mesh, look = part.surface, part.look() if part.look else None
        file.write(f"o {_word(part.name)}\n".encode())
        if look and look.colours is not None:
            rows = np.column_stack([mesh.vertices, at_vertices(mesh, look.colours) / 255])
            write_rows(file, "v %.9g %.9g %.9g %.4f %.4f %.4f\n", rows)
        else:
            write_rows(file, "v %.9g %.9g %.9g\n", mesh.vertices)
        row, faces = "f %d %d %d\n", mesh.faces + first
        first += len(mesh.vertices)
        if look and look.uvs is not None:
            uvs, numbers = np.unique(look.uvs.round(6) @ [1, 1j], return_inverse=True)
            write_rows(file, "vt %.6f %.6f\n", np.column_stack([uvs.real, uvs.imag]))
            row = "f %d/%d %d/%d %d/%d\n"
            faces = np.stack([faces, numbers.reshape(-1, 3) + first_uv], axis=2)
            first_uv += len(uvs)
        if not library:
            write_rows(file, row, faces)
            continue
        for material in (look or part.plain_look).materials:
            file.write(f"usemtl {library.name_of(material)}\n".encode())
            write_rows(file, row, faces[material.faces])


def _library(assembly: Assembly) -> _Library | None:
    """Only a model with colours of its own has one."""
    if not any(part.has_own_colours for part in assembly.all_parts):
        return None
    return _Library([part.look() if part.look else part.plain_look for part in assembly.all_parts])


def _word(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", name) or "part"
