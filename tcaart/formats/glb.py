"""Binary glTF, with a mesh for each part, and a primitive for each of its materials."""

import json
import struct
from typing import Any, BinaryIO

import numpy as np

from tcaart.formats.streaming import write_numbers
from tcaart.geometry.readers.materials import Texture
from tcaart.meshes.assembly import Assembly, FaceMaterial, Look, MeshPart, as_bytes, as_codes
from tcaart.numerics.arrays import Array
from tcaart.numerics.srgb import to_linear

# By columns: from millimetres with z up, to glTF's metres with y up.
_TO_GLTF = [0.001, 0, 0, 0, 0, 0, -0.001, 0, 0, 0.001, 0, 0, 0, 0, 0, 1]
_KINDS = {"<f4": 5126, "<u4": 5125, "<u2": 5123}
_VERTICES, _INDICES = 34962, 34963
_CLEAR = "KHR_materials_transmission"

Json = dict[str, Any]


def write(assembly: Assembly, file: BinaryIO) -> None:
    document = _Document(assembly)
    text = json.dumps(document.whole(), separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    file.write(struct.pack("<4sII", b"glTF", 2, 28 + len(text) + document.size))
    file.write(struct.pack("<I4s", len(text), b"JSON") + text)
    file.write(struct.pack("<I4s", document.size, b"BIN\0"))
    for kind, rows in document.arrays:
        write_numbers(file, kind, rows)


class _Document:
    def __init__(self, assembly: Assembly) -> None:
        self.assembly, self.size = assembly, 0
        self.arrays: list[tuple[str, Array]] = []
        """The type that each one's numbers are written in, and those."""
        self._lists: dict[str, list[Json]] = {}
        self._textures: dict[Texture, int] = {}
        for part in assembly.all_parts:
            if len(part.surface.faces):
                mesh = {"name": _whole(part.name), "primitives": self._primitives(part)}
                node = {"name": mesh["name"], "mesh": self._add("meshes", mesh)}
                self._add("nodes", node | _placed(assembly))

    def whole(self) -> Json:
        nodes = list(range(len(self._lists["nodes"])))
        scene = {"name": _whole(self.assembly.title), "nodes": nodes}
        is_clear = any("extensions" in material for material in self._lists["materials"])
        return {
            "asset": {"version": "2.0", "generator": "tcaart"},
            "scene": 0,
            "scenes": [{**scene, "extras": {"recipe": _whole(self.assembly.recipe)}}],
            **self._lists,
            "buffers": [{"byteLength": self.size}],
        } | ({"extensionsUsed": [_CLEAR]} if is_clear else {})

    def _add(self, kind: str, entry: Json) -> int:
        self._lists.setdefault(kind, []).append(entry)
        return len(self._lists[kind]) - 1

    def _view(self, kind: str, rows: Array, **view: int) -> int:
        length = np.dtype(kind).itemsize * rows.size
        view = {"buffer": 0, "byteOffset": self.size, "byteLength": length} | view
        self.arrays += [(kind, rows), ("u1", np.zeros(-length % 4, np.uint8))]
        self.size += length + -length % 4
        return self._add("bufferViews", view)

    def _primitives(self, part: MeshPart) -> list[Json]:
        if not part.look:
            plain = FaceMaterial(part.name, part.colour, part.surface.faces)
            return [self._primitive(part, plain, slice(None), part.surface.faces)]
        look = part.look()
        return [self._primitive(part, each, *_split(part, look, each)) for each in look.materials]

    def _primitive(
        self,
        part: MeshPart,
        material: FaceMaterial,
        vertices: Array | slice,
        faces: Array,
        uvs: Array | None = None,
        colours: Array | None = None,
        normals: Array | None = None,
        tangents: Array | None = None,
    ) -> Json:
        found = {"POSITION": ("<f4", part.surface.vertices[vertices])}
        if part.normals is not None:
            found["NORMAL"] = "<f4", part.normals[vertices]
        if normals is not None and tangents is not None:
            found |= {"NORMAL": ("<f4", normals), "TANGENT": ("<f4", tangents)}
        if uvs is not None:
            found["TEXCOORD_0"] = "<f4", uvs * [1, -1] + [0, 1]
        colours = colours if part.colours is None else part.colours[vertices]
        if colours is not None:  # In linear light, a byte is too coarse for dark colours.
            levels = np.rint(65535 * to_linear(np.arange(256) / 255)).astype(np.uint16)
            opaque = np.pad(levels[colours], [(0, 0), (0, 1)], constant_values=65535)
            found["COLOR_0"] = "<u2", opaque
            material = material._replace(colour="#ffffff")  # Viewers multiply the two.
        numbers = {}
        for name, (kind, rows) in (found | {"indices": ("<u4", faces)}).items():
            view = self._view(kind, rows, target=_INDICES if name == "indices" else _VERTICES)
            numbers[name] = self._add(
                "accessors", {"bufferView": view} | _accessor(name, kind, rows)
            )
        entry = self._material(material, part.has_own_colours)
        known = self._lists.get("materials", []) if tangents is not None else []
        own = known.index(entry) if entry in known else self._add("materials", entry)
        return {"indices": numbers.pop("indices"), "attributes": numbers, "material": own}

    def _material(self, material: FaceMaterial, is_own: bool) -> Json:
        metal, roughness, transmission = (0, 0.6, 0) if is_own else self.assembly.material
        colour = [*to_linear(as_bytes(material.colour) / 255).round(6).tolist(), 1.0]
        factors: Json = {"baseColorFactor": colour, "metallicFactor": metal}
        factors["roughnessFactor"] = roughness
        found: Json = {"name": _whole(material.name), "pbrMetallicRoughness": factors}
        if own := material.appearance:
            factors |= own.factors
            for slot, texture in {"baseColorTexture": own.texture, **own.maps}.items():
                holder = factors if slot.startswith(("baseColor", "metallic")) else found
                holder |= {slot: {"index": self._texture(texture)}} if texture else {}
        if material.is_cut_out:
            found["alphaMode"] = "MASK"
        if transmission:
            found["extensions"] = {_CLEAR: {"transmissionFactor": transmission}}
        return found | ({"doubleSided": True} if self.assembly.open else {})

    def _texture(self, texture: Texture) -> int:
        if texture not in self._textures:
            kind, data = texture.without_metadata
            view = self._view("u1", np.frombuffer(data, np.uint8))
            source = self._add("images", {"bufferView": view, "mimeType": f"image/{kind}"})
            sampler = self._add("samplers", {"wrapS": texture.wrap[0], "wrapT": texture.wrap[1]})
            self._textures[texture] = self._add("textures", {"source": source, "sampler": sampler})
        return self._textures[texture]


def _placed(assembly: Assembly) -> Json:
    if assembly.placement is None:
        return {} if assembly.in_own_coordinates else {"matrix": _TO_GLTF}
    return {"matrix": (assembly.placement.T @ np.reshape(_TO_GLTF, (4, 4))).ravel().tolist()}


def _split(
    part: MeshPart, look: Look, material: FaceMaterial
) -> tuple[Array, Array, Array | None, Array | None, Array | None, Array | None]:
    """A material's vertices, faces, UVs, colours, normals and tangents, split at seams."""
    corners = part.surface.faces[material.faces].ravel()
    uvs, colours, normals, tangents = at_corners = [
        None if values is None else values[material.faces].reshape(len(corners), -1)
        for values in (look.uvs, look.colours, look.normals, look.tangents)
    ]
    keys = corners.astype(np.int64)
    columns = [] if uvs is None else list(np.rint(1e5 * uvs.T))
    if normals is not None and tangents is not None:
        columns.append(np.rint(500 * normals) @ [1 << 22, 1 << 12, 1 << 2] + tangents[:, 3])
    for column in columns + ([] if colours is None else [as_codes(colours)]):
        ranks = np.unique(column, return_inverse=True)[1]
        keys = np.unique(keys * len(ranks) + ranks, return_inverse=True)[1]
    _, firsts, faces = np.unique(keys, return_index=True, return_inverse=True)
    uvs, colours, normals, tangents = (None if v is None else v[firsts] for v in at_corners)
    return corners[firsts], faces.reshape(-1, 3), uvs, colours, normals, tangents


def _accessor(name: str, kind: str, rows: Array) -> Json:
    if name == "indices":
        return {"componentType": _KINDS[kind], "type": "SCALAR", "count": rows.size}
    accessor = {"componentType": _KINDS[kind], "type": f"VEC{rows.shape[1]}", "count": len(rows)}
    if name == "POSITION":
        return accessor | {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
    return accessor | ({"normalized": True} if name == "COLOR_0" else {})


def _whole(text: str) -> str:
    """Without lone surrogates, which strict JSON readers refuse."""
    return text.encode(errors="replace").decode()
