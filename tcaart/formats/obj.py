"""Wavefront OBJ, with an object for each part, and beside it the model's materials and textures."""

import hashlib
import re
from collections import Counter
from typing import BinaryIO
from weakref import WeakKeyDictionary

import numpy as np

from tcaart.formats.streaming import write_rows
from tcaart.geometry.readers.materials import CLAMP, Appearance, Texture
from tcaart.geometry.readers.mesh_file import numbered
from tcaart.meshes.assembly import Assembly, BakedTexture, FaceMaterial, Look, as_bytes, at_vertices

_unpacked: "WeakKeyDictionary[Appearance, dict[str, tuple[str, Texture]]]" = WeakKeyDictionary()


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
        if material.appearance and isinstance(material.texture, BakedTexture):
            for statement, (stem, image) in _baked_images(material.appearance).items():
                text += f"{statement} {self._add(stem, '.png', image.without_metadata[1])}\n"
        elif texture := material.texture:
            clamp = "-clamp on " * (texture.wrap == (CLAMP, CLAMP))
            kind, data = texture.without_metadata
            text += f"map_Kd {clamp}{self._add('texture', f'.{kind}', data)}\n"
        return text

    def _add(self, stem: str, suffix: str, data: bytes) -> str:
        self.files[name := f"{stem}-{hashlib.sha256(data).hexdigest()[:8]}{suffix}"] = data
        return name


def _baked_images(baked: Appearance) -> dict[str, tuple[str, Texture]]:
    """For each statement, a name and an image. An .mtl takes an image for each quantity."""
    if baked not in _unpacked:
        colour, packed = baked.texture, baked.maps["metallicRoughnessTexture"]
        assert isinstance(colour, BakedTexture)
        # Programs differ in the statement for a normal map, and in the channel for opacity.
        found = dict.fromkeys(("norm", "map_Bump"), ("normal", baked.maps["normalTexture"]))
        found["map_Pr"] = "roughness", BakedTexture(levels=packed.pixels[..., 1])
        if packed.pixels[..., 2].any():
            found["map_Pm"] = "metal", BakedTexture(levels=packed.pixels[..., 2])
        if colour.levels.shape[2] == 4:
            found["map_d"] = "opacity", BakedTexture(levels=colour.levels[..., [3, 3]])
        _unpacked[baked] = {"map_Kd": ("colour", colour), **found}
    return _unpacked[baked]


def side_files(assembly: Assembly) -> dict[str, bytes]:
    library = _library(assembly)
    return library.files if library else {}


def write(assembly: Assembly, file: BinaryIO) -> None:
    units = "the model's own" if assembly.in_own_coordinates else "millimetres, z up"
    file.write(f"# Made with tcaart. Units: {units}.\n".encode())
    if library := _library(assembly):
        file.write(f"mtllib {library.name}\n".encode())
    first = first_uv = first_normal = 1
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
        if look and look.normals is not None:
            ways = look.normals.reshape(-1, 3)
            codes = np.rint(1e4 * ways).astype(np.int64) @ [1 << 32, 1 << 16, 1]
            _, firsts, numbers = np.unique(codes, return_index=True, return_inverse=True)
            write_rows(file, "vn %.4f %.4f %.4f\n", ways[firsts])
            row = "f %d/%d/%d %d/%d/%d %d/%d/%d\n"
            faces = np.dstack([faces, numbers.reshape(-1, 3) + first_normal])
            first_normal += len(firsts)
        if not library:
            write_rows(file, row, faces)
            continue
        for material in (look or part.plain_look).materials:
            file.write(f"usemtl {library.name_of(material)}\n".encode())
            write_rows(file, row, faces[material.faces])


def _library(assembly: Assembly) -> _Library | None:
    """Only a model with colours of its own, or with baked images, has one."""
    if not (assembly.is_baked or any(part.has_own_colours for part in assembly.all_parts)):
        return None
    return _Library([part.look() if part.look else part.plain_look for part in assembly.all_parts])


def _word(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", name) or "part"
