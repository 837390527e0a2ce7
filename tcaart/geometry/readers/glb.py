"""Binary glTF: the triangles that a viewer shows of the scene at rest.

trimesh decodes the accessors and walks the nodes. It is given only those parts of the document,
so it has no file to fetch. Instances, morph targets and skins, which it ignores, are added here.
"""

import base64
import json
import struct
from dataclasses import replace
from io import BytesIO
from typing import Any, BinaryIO

import numpy as np

from tcaart.geometry.readers.materials import REPEAT, Appearance, Texture
from tcaart.geometry.readers.mesh_file import (
    CUT_SHORT,
    UNNAMED,
    MeshError,
    MeshFile,
    check_count,
    check_faces,
    distinct,
    joined,
    told_apart,
)
from tcaart.numerics.arrays import Array
from tcaart.numerics.srgb import to_srgb

Json = dict[str, Any]

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_PLACING = ("children", "matrix", "translation", "rotation", "scale")
_FACTORS = ("metallicFactor", "roughnessFactor")
_MAPS = ("metallicRoughnessTexture", "normalTexture", "occlusionTexture")
_INSTANCING = "EXT_mesh_gpu_instancing"
# The beginnings of the names of extensions that leave the shape alone, or that are decoded here.
_UNDERSTOOD = (
    *("KHR_materials_", "KHR_texture_", "EXT_texture_", "KHR_lights_", "KHR_techniques_"),
    *("KHR_mesh_quantization", _INSTANCING),
)


def read(file: BinaryIO) -> MeshFile:
    data = file.read()
    if not data.startswith(b"glTF"):
        raise MeshError("is no GLB file")
    version, size, length = struct.unpack_from("<III", data, 4)
    if version != 2:
        raise MeshError(f"is glTF version {version}", "Export it as glTF 2.")
    if len(data) < size:
        raise MeshError(CUT_SHORT)
    document = json.loads(data[20 : 20 + length])
    for name in document.get("extensionsRequired", []):
        if not name.startswith(_UNDERSTOOD):
            raise MeshError(
                f"needs the extension {name!r:.80}, which cannot be read",
                "Export it again without compression, or as STL.",
            )
    return joined(_Scene(document, memoryview(data)[28 + length : size]).parts(), 1000.0, "y")


class _Scene:
    def __init__(self, document: Json, binary: memoryview) -> None:
        self.document, self.nodes = document, document.get("nodes", [])
        self.buffers = {None: binary}
        self.arrays: dict[int, Array] = {}
        self.images: dict[int, bytes | None] = {}
        self.materials = document.get("materials", [])
        self.names = distinct([str(each.get("name") or "material") for each in self.materials])
        children = (node.get("children", []) for node in self.nodes)
        tops = sorted({*range(len(self.nodes))}.difference(*children))
        scenes = document.get("scenes") or [{"nodes": tops}]
        self.shown = _walk(self.nodes, scenes[document.get("scene", 0)].get("nodes", []))
        # A joint need not be in the scene.
        self.moves = _walk(self.nodes, tops) | self.shown if "skins" in document else self.shown

    def parts(self) -> list[MeshFile]:
        """One for each node, and for each of its instances."""
        placed: list[tuple[Json, list[Json], Array]] = []
        triangles = count = 0
        for number, move in self.shown.items():
            if "mesh" not in (node := self.nodes[number]):
                continue
            listed = self.document["meshes"][node["mesh"]]["primitives"]
            primitives = list(filter(self._triangles_in, listed))
            own = sum(map(self._triangles_in, primitives))
            for instance in self._instances(node) if primitives else ():
                placed.append((node, primitives, move @ instance))
                check_count(triangles := triangles + own, count := count + len(primitives))
        parts = []
        for node, primitives, move in placed:
            part = joined([self._primitive(node, each, move) for each in primitives])
            name = node.get("name") or self.document["meshes"][node["mesh"]].get("name") or UNNAMED
            parts.append(replace(part, groups={str(name): np.arange(len(part.faces))}))
        return told_apart(parts, [list(part.groups) for part in parts])

    def _instances(self, node: Json) -> list[Array]:
        if not (named := node.get("extensions", {}).get(_INSTANCING, {}).get("attributes")):
            return [np.eye(4)]
        check_count(0, max(self.document["accessors"][n]["count"] for n in named.values()))
        columns = {name.lower(): self._array(number) for name, number in named.items()}
        rows = zip(*columns.values(), strict=True)
        copies = [dict(zip(columns, map(np.ndarray.tolist, row), strict=True)) for row in rows]
        return list(_walk(copies, list(range(len(copies)))[::-1]).values())

    def _triangles_in(self, primitive: Json) -> int:
        mode, points = primitive.get("mode", _TRIANGLES), primitive["attributes"].get("POSITION")
        if points is None or mode not in (_TRIANGLES, _STRIP, _FAN):
            return 0
        corners = self.document["accessors"][primitive.get("indices", points)]["count"]
        return max(corners // 3 if mode == _TRIANGLES else corners - 2, 0)

    def _primitive(self, node: Json, primitive: Json, move: Array) -> MeshFile:
        """One primitive in its place."""
        attributes, mesh = primitive["attributes"], self.document["meshes"][node["mesh"]]
        points = self._array(attributes["POSITION"])
        # Many primitives may share one long list of vertices.
        used, faces = np.unique(self._faces(primitive, len(points)), return_inverse=True)
        points, faces = points[used].astype(np.float64), faces.reshape(-1, 3)
        weights = node.get("weights", mesh.get("weights", []))
        for weight, target in zip(weights, primitive.get("targets", []), strict=False):
            if weight and "POSITION" in target:
                points += weight * self._array(target["POSITION"])[used].astype(np.float64)
        if "skin" in node and "JOINTS_0" in attributes:
            move = self._skinning(self.document["skins"][node["skin"]], attributes, used, move)
        points = np.einsum("...ij,...j->...i", move[..., :3, :3], points) + move[..., :3, 3]
        # A mirrored copy would be inside-out, and cancel whatever it overlaps.
        if np.linalg.det(move).sum() < 0:
            faces = faces[:, ::-1]
        material = self.materials[primitive["material"]] if "material" in primitive else {}
        link = material.get("pbrMetallicRoughness", {}).get("baseColorTexture", {})
        uvs = self._uvs(attributes, link, used[faces])
        part = MeshFile(points, faces, uvs, self._colours(attributes, material, used[faces]))
        if "material" not in primitive:
            return part
        name = self.names[primitive["material"]]
        appearances = {name: self._appearance(material)}
        return replace(part, materials={name: np.arange(len(faces))}, appearances=appearances)

    def _faces(self, primitive: Json, vertices: int) -> Array:
        from trimesh.util import triangle_fans_to_faces, triangle_strips_to_faces

        listed = (
            self._array(primitive["indices"]) if "indices" in primitive else np.arange(vertices)
        )
        corners = listed.ravel().astype(np.int64, casting="same_kind")
        check_faces(corners, vertices)
        if (mode := primitive.get("mode", _TRIANGLES)) == _TRIANGLES:
            return corners.reshape(-1, 3)
        return (triangle_strips_to_faces if mode == _STRIP else triangle_fans_to_faces)([corners])

    def _skinning(self, skin: Json, attributes: Json, used: Array, move: Array) -> Array:
        """Each vertex's matrix. The joints alone place it, unless it has no weight."""
        joints = np.array([self.moves[number] for number in skin["joints"]])
        if "inverseBindMatrices" in skin:
            binds = self._array(skin["inverseBindMatrices"]).reshape(-1, 4, 4)
            joints = joints @ binds[: len(joints)].transpose(0, 2, 1)
        blend = np.zeros((len(used), 4, 4))
        for name in (name for name in attributes if name.startswith("JOINTS_")):
            numbers = self._array(attributes[name])[used]
            weights = self._array(attributes[name.replace("JOINTS", "WEIGHTS")])[used]
            for number, weight in zip(numbers.T, weights.T, strict=True):
                blend += weight[:, None, None] * joints[np.where(weight, number, 0)]
        total = blend[:, 3:, 3:]
        return np.where(total > 0, blend / total, move)

    def _colours(self, attributes: Json, material: Json, corners: Array) -> Array | None:
        factor = material.get("pbrMetallicRoughness", {}).get("baseColorFactor")
        if not factor and "COLOR_0" not in attributes:
            return None
        linear = np.full((*corners.shape, 3), (factor or [1, 1, 1])[:3], np.float32)
        if "COLOR_0" in attributes:
            linear *= self._array(attributes["COLOR_0"])[corners, :3]
        return to_srgb(linear)

    def _uvs(self, attributes: Json, link: Json, corners: Array) -> Array | None:
        """Those that the texture in `link` is laid out by, with v turned upwards."""
        move = link.get("extensions", {}).get("KHR_texture_transform", {})
        if (name := f"TEXCOORD_{move.get('texCoord', link.get('texCoord', 0))}") not in attributes:
            return None
        cos, sin = np.cos(move.get("rotation", 0)), np.sin(move.get("rotation", 0))
        uvs = (self._array(attributes[name])[corners] * move.get("scale", 1)) @ [
            [cos, -sin],
            [sin, cos],
        ]
        return ((uvs + move.get("offset", 0)) * [1, -1] + [0, 1]).astype(np.float32)

    def _appearance(self, material: Json) -> Appearance:
        """A map that is laid out otherwise than the colour's texture is left out."""
        slots = material | material.get("pbrMetallicRoughness", {})
        base = slots.get("baseColorTexture", {})

        def layout(link: Json) -> object:
            return link.get("texCoord", 0), link.get("extensions", {})

        alike = (name for name in _MAPS if name in slots and layout(slots[name]) == layout(base))
        return Appearance(
            self._texture(base),
            {name: float(slots.get(name, 1)) for name in _FACTORS},
            {name: texture for name in alike if (texture := self._texture(slots[name]))},
        )

    def _texture(self, link: Json) -> Texture | None:
        """None unless the file itself holds the image. A broken link does not spoil the shape."""
        try:
            texture = self.document["textures"][link["index"]]
            source = (texture.get("extensions", {}).get("EXT_texture_webp", {}) | texture)["source"]
            if source not in self.images:
                self.images[source] = self._image(self.document["images"][source])
            sampler = self.document["samplers"][texture["sampler"]] if "sampler" in texture else {}
        except (LookupError, ValueError, MeshError):
            return None
        wrap = sampler.get("wrapS", REPEAT), sampler.get("wrapT", REPEAT)
        return Texture(data, wrap) if (data := self.images[source]) else None

    def _image(self, image: Json) -> bytes | None:
        if "bufferView" not in image:
            is_held = image["uri"].startswith("data:")
            return base64.b64decode(image["uri"].partition("base64,")[2]) if is_held else None
        view = self.document["bufferViews"][image["bufferView"]]
        return bytes(
            self._buffer(view["buffer"])[view.get("byteOffset", 0) :][: view["byteLength"]]
        )

    def _array(self, number: int) -> Array:
        """An accessor's values. trimesh omits sparse ones, and leaves fractions as integers."""
        if number not in self.arrays:
            accessor = self.document["accessors"][number]
            values = self._stored(accessor)
            if sparse := accessor.get("sparse"):
                layout = accessor | {"count": sparse["count"], "byteOffset": 0}
                places = self._stored(layout | {"type": "SCALAR"} | sparse["indices"])
                values = values.copy()
                values[places.ravel()] = self._stored(layout | sparse["values"])
            if accessor.get("normalized"):
                values = np.maximum(values / np.iinfo(values.dtype).max, -1)
            self.arrays[number] = values
        return self.arrays[number]

    def _stored(self, accessor: Json) -> Array:
        """trimesh gives any accessor's array if it is presented as a cloud of points."""
        check_count(accessor["count"] // 3)
        view, buffer = {"byteLength": 0}, memoryview(b"")
        if "bufferView" in accessor:
            view = self.document["bufferViews"][accessor["bufferView"]]
            buffer, accessor = self._buffer(view["buffer"]), accessor | {"bufferView": 0}
        cloud = {
            "buffers": [{"uri": "buffer"}],
            "bufferViews": [view | {"buffer": 0}],
            "accessors": [accessor],
            "meshes": [{"primitives": [{"mode": 0, "attributes": {"POSITION": 0}}]}],
        }
        (loaded,) = _loaded(cloud, buffer=buffer)["geometry"].values()
        return loaded["vertices"]

    def _buffer(self, number: int) -> memoryview:
        if (uri := self.document["buffers"][number].get("uri")) not in self.buffers:
            if not (uri.startswith("data:") and "base64," in uri):
                raise MeshError("keeps its shape in another file", "Export it as one GLB file.")
            self.buffers[uri] = memoryview(base64.b64decode(uri.partition("base64,")[2]))
        return self.buffers[uri]


def _walk(nodes: list[Json], roots: list[int]) -> dict[int, Array]:
    """The matrix of each node under these roots, by its number."""
    bare = [{key: node[key] for key in _PLACING if key in node} for node in nodes]
    scene = _loaded({"nodes": bare, "scenes": [{"nodes": roots}]})
    moves = {scene["base_frame"]: np.eye(4)}
    for edge in scene["graph"]:  # Parents come before their children.
        if edge["frame_to"] in moves:
            raise MeshError("has a node that contains itself or has two parents")
        moves[edge["frame_to"]] = moves[edge["frame_from"]] @ edge["matrix"]
    return {int(name): move for name, move in moves.items() if name != scene["base_frame"]}


def _loaded(document: Json, **folder: Any) -> Json:
    """A dictionary stands in for the folder, so trimesh has no way to open another file."""
    from trimesh.exchange.gltf import load_gltf

    return load_gltf(BytesIO(json.dumps(document).encode()), folder, skip_materials=True)
