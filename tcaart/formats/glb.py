"""Binary glTF, with a mesh and a material for each part."""

import json
import struct
from typing import Any, BinaryIO

from tcaart.formats.streaming import write_numbers
from tcaart.meshes.parts import Assembly, Part

# By columns: from millimetres with z up, to glTF's metres with y up.
_TO_GLTF = [0.001, 0, 0, 0, 0, 0, -0.001, 0, 0, 0.001, 0, 0, 0, 0, 0, 1]
_FLOAT, _UNSIGNED = 5126, 5125
_VERTICES, _INDICES = 34962, 34963


def write(assembly: Assembly, file: BinaryIO) -> None:
    document = _document(assembly)
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    size = document["buffers"][0]["byteLength"]
    file.write(struct.pack("<4sII", b"glTF", 2, 28 + len(text) + size))
    file.write(struct.pack("<I4s", len(text), b"JSON") + text)
    file.write(struct.pack("<I4s", size, b"BIN\0"))
    for part in assembly.parts:
        write_numbers(file, "<f4", part.surface.vertices)
        write_numbers(file, "<u4", part.surface.faces)


def _document(assembly: Assembly) -> dict[str, Any]:
    views: list[dict[str, int]] = []
    accessors, meshes, nodes, size = [], [], [], 0
    for n, part in enumerate(assembly.parts):
        vertices, faces = part.surface.vertices, part.surface.faces
        bounds = {"min": vertices.min(axis=0).tolist(), "max": vertices.max(axis=0).tolist()}
        places = {"componentType": _FLOAT, "type": "VEC3", "count": len(vertices), **bounds}
        corners = {"componentType": _UNSIGNED, "type": "SCALAR", "count": faces.size}
        for rows, target, accessor in ((vertices, _VERTICES, places), (faces, _INDICES, corners)):
            accessors.append({"bufferView": len(views), **accessor})
            length = 4 * rows.size
            views.append({"buffer": 0, "byteOffset": size, "byteLength": length, "target": target})
            size += length
        primitive = {"attributes": {"POSITION": 2 * n}, "indices": 2 * n + 1, "material": n}
        meshes.append({"name": part.name, "primitives": [primitive]})
        nodes.append({"name": part.name, "mesh": n, "matrix": _TO_GLTF})
    scene = {"name": _whole(assembly.title), "nodes": list(range(len(nodes)))}
    return {
        "asset": {"version": "2.0", "generator": "tcaart"},
        "scene": 0,
        "scenes": [{**scene, "extras": {"recipe": _whole(assembly.recipe)}}],
        "nodes": nodes,
        "meshes": meshes,
        "materials": [_material(part, assembly.open) for part in assembly.parts],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": size}],
    }


def _material(part: Part, two_sided: bool) -> dict[str, Any]:
    srgb = [byte / 255 for byte in bytes.fromhex(part.colour[1:])]
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in srgb]
    colour = [round(channel, 6) for channel in (*linear, 1.0)]
    finish = {"baseColorFactor": colour, "metallicFactor": 0, "roughnessFactor": 0.6}
    return {"name": part.name, "pbrMetallicRoughness": finish} | (
        {"doubleSided": True} if two_sided else {}
    )


def _whole(text: str) -> str:
    """Without lone surrogates, which strict JSON readers refuse."""
    return text.encode(errors="replace").decode()
