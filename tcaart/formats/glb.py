"""Binary glTF, with a mesh and a material for each part."""

import json
import struct
from typing import Any, BinaryIO

import numpy as np

from tcaart.formats.streaming import write_numbers
from tcaart.meshes.assembly import Assembly, MeshPart
from tcaart.numerics.arrays import Array
from tcaart.numerics.srgb import to_linear

# By columns: from millimetres with z up, to glTF's metres with y up.
_TO_GLTF = [0.001, 0, 0, 0, 0, 0, -0.001, 0, 0, 0.001, 0, 0, 0, 0, 0, 1]
_KINDS = {"<f4": 5126, "<u4": 5125, "<u2": 5123}
_VERTICES, _INDICES = 34962, 34963
_CLEAR = "KHR_materials_transmission"

_Arrays = dict[str, tuple[str, Array]]
"""By attribute, the type that its numbers are written in, and those."""


def write(assembly: Assembly, file: BinaryIO) -> None:
    arrays = list(map(_arrays, assembly.parts))
    document = _document(assembly, arrays)
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    size = document["buffers"][0]["byteLength"]
    file.write(struct.pack("<4sII", b"glTF", 2, 28 + len(text) + size))
    file.write(struct.pack("<I4s", len(text), b"JSON") + text)
    file.write(struct.pack("<I4s", size, b"BIN\0"))
    for own in arrays:
        for kind, rows in own.values():
            write_numbers(file, kind, rows)


def _arrays(part: MeshPart) -> _Arrays:
    found = {"POSITION": ("<f4", part.surface.vertices)}
    if part.normals is not None:
        found["NORMAL"] = "<f4", part.normals
    if part.colours is not None:  # In linear light, a byte is too coarse for dark colours.
        levels = np.rint(65535 * to_linear(np.arange(256) / 255)).astype(np.uint16)
        opaque = np.pad(levels[part.colours], [(0, 0), (0, 1)], constant_values=65535)
        found["COLOR_0"] = "<u2", opaque
    return found | {"indices": ("<u4", part.surface.faces)}


def _document(assembly: Assembly, arrays: list[_Arrays]) -> dict[str, Any]:
    views: list[dict[str, int]] = []
    accessors, meshes, nodes, size = [], [], [], 0
    for n, (part, own) in enumerate(zip(assembly.parts, arrays, strict=True)):
        numbers = {name: len(views) + index for index, name in enumerate(own)}
        for name, (kind, rows) in own.items():
            accessors.append({"bufferView": len(views), **_accessor(name, kind, rows)})
            length = np.dtype(kind).itemsize * rows.size
            target = _INDICES if name == "indices" else _VERTICES
            views.append({"buffer": 0, "byteOffset": size, "byteLength": length, "target": target})
            size += length
        primitive = {"indices": numbers.pop("indices"), "attributes": numbers, "material": n}
        meshes.append({"name": part.name, "primitives": [primitive]})
        nodes.append({"name": part.name, "mesh": n, "matrix": _TO_GLTF})
    scene = {"name": _whole(assembly.title), "nodes": list(range(len(nodes)))}
    return {
        "asset": {"version": "2.0", "generator": "tcaart"},
        "scene": 0,
        "scenes": [{**scene, "extras": {"recipe": _whole(assembly.recipe)}}],
        "nodes": nodes,
        "meshes": meshes,
        "materials": [_material(part, assembly) for part in assembly.parts],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": size}],
    } | ({"extensionsUsed": [_CLEAR]} if assembly.material.transmission else {})


def _accessor(name: str, kind: str, rows: Array) -> dict[str, Any]:
    if name == "indices":
        return {"componentType": _KINDS[kind], "type": "SCALAR", "count": rows.size}
    accessor = {"componentType": _KINDS[kind], "type": f"VEC{rows.shape[1]}", "count": len(rows)}
    if name == "POSITION":
        return accessor | {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
    return accessor | ({"normalized": True} if name == "COLOR_0" else {})


def _material(part: MeshPart, assembly: Assembly) -> dict[str, Any]:
    """Viewers multiply its colour by the vertices' own."""
    own = bytes.fromhex(part.colour[1:] if part.colours is None else "ffffff")
    metal, roughness, transmission = assembly.material
    colour = [*to_linear(np.array(list(own)) / 255).round(6).tolist(), 1.0]
    factors = {"baseColorFactor": colour, "metallicFactor": metal, "roughnessFactor": roughness}
    material: dict[str, Any] = {"name": part.name, "pbrMetallicRoughness": factors}
    if transmission:
        material["extensions"] = {_CLEAR: {"transmissionFactor": transmission}}
    return material | ({"doubleSided": True} if assembly.open else {})


def _whole(text: str) -> str:
    """Without lone surrogates, which strict JSON readers refuse."""
    return text.encode(errors="replace").decode()
