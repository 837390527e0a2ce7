"""A painted ball of 40 mm as glTF, in each way that its arrays may be packed.

Its u follows x and its v follows y, which is up. Its texture is black above and white below, and
its vertex colours run from black at the least x to white at the greatest.
"""

import base64
import io
import json
import struct
from pathlib import Path

import DracoPy
import meshopt
import numpy as np
import trimesh
from PIL import Image

BALL = trimesh.creation.icosphere(2, 0.02)
POINTS, FACES = BALL.vertices.astype("f4"), BALL.faces.astype("u4")
SHARES = (POINTS / 0.04 + 0.5).clip(0, 1)
UVS = np.column_stack([SHARES[:, 0], 1 - SHARES[:, 1]])
COLOURS = np.column_stack([*[SHARES[:, 0]] * 3, np.ones(len(POINTS))]).astype("f4")
_TYPES = {"u1": 5121, "u2": 5123, "u4": 5125, "f4": 5126}


def texture():
    pixels = np.repeat(np.array([0, 255], "u1"), 32 * 64).reshape(64, 64)
    Image.fromarray(pixels).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def packed(packing, with_colours=True):
    """The document, less its buffers and images, and its one buffer."""
    views, accessors, body = [], [], bytearray()

    def span(data):
        body.extend(bytes(-len(body) % 4) + data)
        return {"buffer": 0, "byteOffset": len(body) - len(data), "byteLength": len(data)}

    def accessor(kind, width, count=None, **more):
        shape = f"VEC{width}" if width > 1 else "SCALAR"
        own = {"componentType": _TYPES[kind], "type": shape, "count": count or len(POINTS)}
        accessors.append(own | more)
        return len(accessors) - 1

    def view(rows, mode="ATTRIBUTES", filter="NONE"):
        stride = rows[0].nbytes
        own = {"byteStride": stride} if mode == "ATTRIBUTES" else {}
        if "meshopt" in packing:
            data = meshopt.encode_gltf_buffer(rows, mode, int(packing.startswith("khr")))
            inner = span(data) | {"byteStride": stride, "count": len(rows)}
            own |= {"buffer": 1, "byteLength": rows.nbytes}
            own["extensions"] = {required[0]: inner | {"mode": mode, "filter": filter}}
        else:
            own |= span(rows.tobytes())
        views.append(own)
        return {"bufferView": len(views) - 1}

    node, link, primitive, required = {"mesh": 0}, {"index": 0}, {"material": 0}, []
    colours = np.rint(255 * COLOURS).astype("u1")
    if packing == "draco":
        required = ["KHR_draco_mesh_compression"]
        others = {7: UVS.astype("f4"), 9: colours}
        data = DracoPy.encode(POINTS, FACES, 16, generic_attributes=others)
        place = DracoPy.decode(data).get_attribute_by_type(DracoPy.AttributeType.POSITION)
        ids = {"POSITION": place["unique_id"], "TEXCOORD_0": 7, "COLOR_0": 9}
        views.append(span(data))
        primitive["extensions"] = {required[0]: {"bufferView": 0, "attributes": ids}}
        numbers = accessor("f4", 3), accessor("f4", 2), accessor("u1", 4, normalized=True)
        primitive["indices"] = accessor("u4", 1, FACES.size)
    else:
        if "meshopt" in packing:
            required = [f"{'KHR' if packing.startswith('khr') else 'EXT'}_meshopt_compression"]
        required += ["KHR_mesh_quantization", "KHR_texture_transform"]
        link["extensions"] = {"KHR_texture_transform": {"scale": [65535 / 4095] * 2}}
        uvs = accessor("u2", 2, normalized=True, **view(np.rint(4095 * UVS).astype("u2")))
        if packing.startswith("khr"):
            exact = view(meshopt.encode_filter_exp(POINTS, 18), filter="EXPONENTIAL")
            points = accessor("f4", 3, **exact)
            painted = view(meshopt.encode_filter_color(COLOURS, 4, 8), filter="COLOR")
        else:
            node |= {"scale": [0.04 / 65535] * 3, "translation": [-0.02] * 3}
            padded = np.rint(65535 * np.pad(SHARES, [(0, 0), (0, 1)])).astype("u2")
            points, painted = accessor("u2", 3, **view(padded)), view(colours)
        numbers = points, uvs, accessor("u1", 4, normalized=True, **painted)
        mode = "INDICES" if packing.startswith("khr") else "TRIANGLES"
        corners = view(FACES.ravel().astype("u2"), mode)
        primitive["indices"] = accessor("u2", 1, FACES.size, **corners)
    names = ("POSITION", "TEXCOORD_0", "COLOR_0")[: 2 + with_colours]
    document = {
        "asset": {"version": "2.0"},
        "extensionsRequired": required,
        "nodes": [node],
        "meshes": [
            {"primitives": [primitive | {"attributes": dict(zip(names, numbers, strict=False))}]}
        ],
        "materials": [{"pbrMetallicRoughness": {"baseColorTexture": link}}],
        "textures": [{"source": 0}],
        "accessors": accessors,
        "bufferViews": views,
    }
    return document, bytes(body + bytes(-len(body) % 4))


def saved(name, packing="quantised", with_colours=True, embedded=False, change=None):
    """A .gltf has shape.bin beside it and textures/the paint.png below, unless embedded."""
    path, (document, body) = Path(name), packed(packing, with_colours)
    path.parent.mkdir(exist_ok=True)
    uris = [f"data:;base64,{base64.b64encode(data).decode()}" for data in (body, texture())]
    if path.suffix == ".gltf" and not embedded:
        uris = ["shape.bin", "textures/the%20paint.png"]
        (path.parent / "shape.bin").write_bytes(body)
        (path.parent / "textures").mkdir(exist_ok=True)
        (path.parent / "textures/the paint.png").write_bytes(texture())
    own = {"uri": uris[0]} if path.suffix == ".gltf" else {}
    document["buffers"] = [own | {"byteLength": len(body)}, {"byteLength": 10**5}]
    document["images"] = [{"uri": uris[1]}]
    if change:
        change(document)
    data = json.dumps(document, indent=1).encode()
    if path.suffix == ".glb":
        data += b" " * (-len(data) % 4)
        data = struct.pack("<I4s", len(data), b"JSON") + data
        data += struct.pack("<I4s", len(body), b"BIN") + body
        data = struct.pack("<4sII", b"glTF", 2, 12 + len(data)) + data
    path.write_bytes(data)
    return path
