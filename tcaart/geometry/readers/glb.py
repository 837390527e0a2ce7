"""Binary glTF, through trimesh: the scene's triangles, in their places, in millimetres with z up.

trimesh is given a copy of the document with nothing but triangles and nodes. So it has no texture
to fetch or decode, and nothing to warn of or to skip in silence.
"""

import base64
import json
import struct
from io import BytesIO
from typing import Any, BinaryIO

import numpy as np

from tcaart.geometry.readers.common import CUT_SHORT, Mesh, MeshError, check_count, check_faces

Json = dict[str, Any]

_FROM_GLTF = np.array([[1000.0, 0, 0, 0], [0, 0, -1000, 0], [0, 1000, 0, 0], [0, 0, 0, 1]])
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_PLACING = ("children", "matrix", "translation", "rotation", "scale")
# The beginnings of the names of extensions that leave the shape alone, or that are decoded here.
_HARMLESS = (
    *("KHR_materials_", "KHR_texture_", "EXT_texture_", "KHR_lights_", "KHR_techniques_"),
    "KHR_mesh_quantization",
)
_MOST_PLACED = 100_000  # primitives
_PLAINLY = "Export it again without compression, or as STL."


def read(file: BinaryIO) -> Mesh:
    from trimesh.exchange.gltf import load_gltf

    try:
        document, binary = _chunks(file.read())
        bare = _bare(document)
        # A dictionary stands in for the folder, so there is no way to open another file.
        folder: Any = {"binary": binary}
        for number, buffer in enumerate(bare["buffers"]):
            if buffer["uri"] != "binary":  # Of bytes, trimesh would copy a slice for each accessor.
                data = base64.b64decode(buffer["uri"].partition("base64,")[2])
                buffer["uri"] = str(number)
                folder[buffer["uri"]] = memoryview(data)
        return _placed(load_gltf(BytesIO(json.dumps(bare).encode()), folder), bare)
    except (TypeError, AttributeError, AssertionError, RecursionError, struct.error) as error:
        raise ValueError from error  # JSON of the wrong shape fails in all of these ways.


def _chunks(data: bytes) -> tuple[Json, memoryview]:
    if not data.startswith(b"glTF"):
        raise MeshError("is no GLB file")
    version, size, length = struct.unpack_from("<III", data, 4)
    if version != 2:
        raise MeshError(f"is glTF version {version}", "Export it as glTF 2.")
    if len(data) < size:
        raise MeshError(CUT_SHORT)
    return json.loads(data[20 : 20 + length]), memoryview(data)[28 + length : size]


def _bare(document: Json) -> Json:
    for name in document.get("extensionsRequired", []):
        if not name.startswith(_HARMLESS):
            raise MeshError(f"needs the extension {name!r:.80}, which cannot be read", _PLAINLY)
    accessors: dict[int, int] = {}  # From the old numbers to the new.

    def kept(accessor: int) -> int:
        return accessors.setdefault(accessor, len(accessors))

    meshes, triangles = [], 0
    for mesh in document.get("meshes", []):
        primitives = []
        for old in mesh["primitives"]:
            mode, places = old.get("mode", _TRIANGLES), old["attributes"].get("POSITION")
            if mode == _FAN:
                raise MeshError("holds triangle fans", "Export it with plain triangles.")
            if mode in (_TRIANGLES, _STRIP) and places is not None:
                corners = document["accessors"][old.get("indices", places)]["count"]
                triangles += max(corners // 3 if mode == _TRIANGLES else corners - 2, 0)
                indices = {"indices": kept(old["indices"])} if "indices" in old else {}
                primitives.append(
                    {"mode": mode, "attributes": {"POSITION": kept(places)}} | indices
                )
        meshes.append({"primitives": primitives})
    check_count(triangles)
    nodes = [
        {key: node[key] for key in _PLACING if key in node}
        # trimesh would drop a node whose mesh is empty, and so cut off its children.
        | ({"mesh": node["mesh"]} if "mesh" in node and meshes[node["mesh"]]["primitives"] else {})
        for node in document.get("nodes", [])
    ]
    if sum(len(meshes[n["mesh"]]["primitives"]) for n in nodes if "mesh" in n) > _MOST_PLACED:
        raise MeshError(f"places over {_MOST_PLACED:,} objects", "Export it as one mesh.")
    if scenes := document.get("scenes"):
        roots = scenes[document.get("scene", 0)].get("nodes", [])
    else:
        roots = sorted({*range(len(nodes))}.difference(*(n.get("children", []) for n in nodes)))
    scene = {"scenes": [{"nodes": roots}], "nodes": nodes, "meshes": meshes}
    return scene | _storage(document, [document["accessors"][n] for n in accessors])


def _storage(document: Json, accessors: list[Json]) -> Json:
    """These accessors, with only the views and buffers that they need."""
    if any("sparse" in accessor for accessor in accessors):
        raise MeshError("holds its shape in sparse accessors", _PLAINLY)
    check_count(sum(max(accessor["count"], 0) for accessor in accessors) // 6)
    views = [document["bufferViews"][accessor["bufferView"]] for accessor in accessors]
    buffers = {old: new for new, old in enumerate({view["buffer"] for view in views})}
    uris = [document["buffers"][old].get("uri") for old in buffers]
    if not all(uri is None or (uri.startswith("data:") and "base64," in uri) for uri in uris):
        raise MeshError("keeps its shape in another file", "Export it as one GLB file.")
    return {
        "accessors": [accessor | {"bufferView": n} for n, accessor in enumerate(accessors)],
        "bufferViews": [view | {"buffer": buffers[view["buffer"]]} for view in views],
        "buffers": [{"uri": uri or "binary"} for uri in uris],
    }


def _placed(scene: Json, bare: Json) -> Mesh:
    primitives = [primitive for mesh in bare["meshes"] for primitive in mesh["primitives"]]
    bodies = {
        name: _body(loaded, bare["accessors"][primitive["attributes"]["POSITION"]])
        for (name, loaded), primitive in zip(scene["geometry"].items(), primitives, strict=True)
    }
    check_count(sum(len(bodies[e["geometry"]][1]) for e in scene["graph"] if "geometry" in e))
    moves = {scene["base_frame"]: _FROM_GLTF}
    vertices, faces, first = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    for edge in scene["graph"]:  # Parents come before their children.
        if edge["frame_to"] in moves:
            raise MeshError("has a node that contains itself or has two parents")
        move = moves[edge["frame_to"]] = moves[edge["frame_from"]] @ edge["matrix"]
        if "geometry" in edge:
            points, corners = bodies[edge["geometry"]]
            vertices.append(points @ move[:3, :3].T + move[:3, 3])
            # A mirrored copy would be inside-out, and cancel whatever it overlaps.
            faces.append(first + (corners[:, ::-1] if np.linalg.det(move) < 0 else corners))
            first += len(points)
    return np.concatenate(vertices), np.concatenate(faces)


def _body(loaded: Json, accessor: Json) -> Mesh:
    points, corners = loaded["vertices"], loaded["faces"].astype(np.int64, casting="same_kind")
    check_faces(corners, len(points))
    if len(points) > corners.size:  # Many primitives may share one long list of vertices.
        points, corners = points[corners.ravel()], np.arange(corners.size).reshape(-1, 3)
    if accessor.get("normalized"):  # trimesh leaves such fractions as whole numbers.
        points = np.maximum(points / np.iinfo(points.dtype).max, -1)
    return points, corners
