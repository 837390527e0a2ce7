"""glTF, as .gltf or .glb: the triangles that a viewer shows of the scene at rest.

trimesh walks the nodes. It is given only that part of the document, so it has no file to fetch.
Instances, morph targets and skins, which it ignores, are added here.
"""

from collections import ChainMap
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tcaart.geometry.readers import gltf_document, model_folder
from tcaart.geometry.readers.gltf_accessors import DRACO, MESHOPT, Accessors, by_trimesh
from tcaart.geometry.readers.gltf_document import Json
from tcaart.geometry.readers.materials import REPEAT, Appearance, Texture
from tcaart.geometry.readers.mesh_file import (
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

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_PLACING = ("children", "matrix", "translation", "rotation", "scale")
_FACTORS = ("metallicFactor", "roughnessFactor")
_MAPS = ("metallicRoughnessTexture", "normalTexture", "occlusionTexture")
_INSTANCING = "EXT_mesh_gpu_instancing"
_KTX2 = "KHR_texture_basisu"
_OTHER_SOURCES = ("EXT_texture_webp", "EXT_texture_avif")
# The beginnings of the names of extensions that leave the shape alone, or that are decoded here.
_UNDERSTOOD = (
    *("KHR_materials_", "KHR_texture_", "EXT_texture_", "KHR_lights_", "KHR_techniques_"),
    *("KHR_mesh_quantization", _INSTANCING, DRACO, *MESHOPT),
)


def read(file: BinaryIO) -> MeshFile:
    document, length = gltf_document.read(file)
    for name in document.get("extensionsRequired", []):
        if not name.startswith(_UNDERSTOOD):
            raise MeshError(
                f"needs the extension {name!r:.80}, which cannot be read",
                "Export it again without that, or as STL.",
            )
    return joined(_Scene(document, file.read(length), Path(file.name)).parts(), 1000.0, "y")


class _Scene:
    def __init__(self, document: Json, binary: bytes, model: Path) -> None:
        self.document, self.nodes = document, document.get("nodes", [])
        self.model, self.arrays = model, Accessors(document, binary, model)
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
        columns = {name.lower(): self.arrays[number] for name, number in named.items()}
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
        is_draco = DRACO in primitive.get("extensions", {})
        faces = self.arrays.decode_draco(primitive) if is_draco else self._faces(primitive)
        points = self.arrays[attributes["POSITION"]]
        check_faces(faces, len(points))
        # Many primitives may share one long list of vertices.
        used, faces = np.unique(faces, return_inverse=True)
        points, faces = points[used].astype(np.float64), faces.reshape(-1, 3)
        weights = node.get("weights", mesh.get("weights", []))
        for weight, target in zip(weights, primitive.get("targets", []), strict=False):
            if weight and "POSITION" in target:
                points += weight * self.arrays[target["POSITION"]][used].astype(np.float64)
        if "skin" in node and "JOINTS_0" in attributes:
            move = self._skinning(self.document["skins"][node["skin"]], attributes, used, move)
        points = np.einsum("...ij,...j->...i", move[..., :3, :3], points) + move[..., :3, 3]
        # A mirrored copy would be inside-out, and cancel whatever it overlaps.
        if np.linalg.det(move).sum() < 0:
            faces = faces[:, ::-1]
        material = _slots(self.materials[primitive["material"]]) if "material" in primitive else {}
        uvs = self._uvs(attributes, _main_link(material), used[faces])
        part = MeshFile(points, faces, uvs, self._colours(attributes, material, used[faces]))
        if "material" not in primitive:
            return part
        name = self.names[primitive["material"]]
        appearances = {name: self._appearance(material)}
        return replace(part, materials={name: np.arange(len(faces))}, appearances=appearances)

    def _faces(self, primitive: Json) -> Array:
        from trimesh.util import triangle_fans_to_faces, triangle_strips_to_faces

        if "indices" in primitive:
            corners = (
                self.arrays[primitive["indices"]].ravel().astype(np.int64, casting="same_kind")
            )
        else:
            corners = np.arange(len(self.arrays[primitive["attributes"]["POSITION"]]))
        if (mode := primitive.get("mode", _TRIANGLES)) == _TRIANGLES:
            return corners.reshape(-1, 3)
        return (triangle_strips_to_faces if mode == _STRIP else triangle_fans_to_faces)([corners])

    def _skinning(self, skin: Json, attributes: Json, used: Array, move: Array) -> Array:
        """Each vertex's matrix. The joints alone place it, unless it has no weight."""
        joints = np.array([self.moves[number] for number in skin["joints"]])
        if "inverseBindMatrices" in skin:
            binds = self.arrays[skin["inverseBindMatrices"]].reshape(-1, 4, 4)
            joints = joints @ binds[: len(joints)].transpose(0, 2, 1)
        blend = np.zeros((len(used), 4, 4))
        for name in (name for name in attributes if name.startswith("JOINTS_")):
            numbers = self.arrays[attributes[name]][used]
            weights = self.arrays[attributes[name.replace("JOINTS", "WEIGHTS")]][used]
            for number, weight in zip(numbers.T, weights.T, strict=True):
                blend += weight[:, None, None] * joints[np.where(weight, number, 0)]
        total = blend[:, 3:, 3:]
        return np.where(total > 0, blend / total, move)

    def _colours(self, attributes: Json, material: Json, corners: Array) -> Array | None:
        factor = material.get("baseColorFactor")
        if not factor and "COLOR_0" not in attributes:
            return None
        linear = np.full((*corners.shape, 3), (factor or [1, 1, 1])[:3], np.float32)
        if "COLOR_0" in attributes:
            linear *= self.arrays[attributes["COLOR_0"]][corners, :3]
        return to_srgb(linear)

    def _uvs(self, attributes: Json, link: Json, corners: Array) -> Array | None:
        """Those that the texture in `link` is laid out by, with v turned upwards."""
        move = link.get("extensions", {}).get("KHR_texture_transform", {})
        if (name := f"TEXCOORD_{move.get('texCoord', link.get('texCoord', 0))}") not in attributes:
            return None
        cos, sin = np.cos(move.get("rotation", 0)), np.sin(move.get("rotation", 0))
        uvs = (self.arrays[attributes[name]][corners] * move.get("scale", 1)) @ [
            [cos, -sin],
            [sin, cos],
        ]
        return ((uvs + move.get("offset", 0)) * [1, -1] + [0, 1]).astype(np.float32)

    def _appearance(self, slots: Json) -> Appearance:
        """A map that is laid out otherwise than the main texture is left out."""
        main = _main_link(slots)

        def layout(link: Json) -> object:
            return link.get("texCoord", 0), link.get("extensions", {})

        alike = (name for name in _MAPS if name in slots and layout(slots[name]) == layout(main))
        return Appearance(
            self._texture(slots.get("baseColorTexture", {})),
            {name: float(slots.get(name, 1)) for name in _FACTORS},
            {name: texture for name in alike if (texture := self._texture(slots[name]))},
            any(self._is_only_ktx2(slots.get(name, {})) for name in ("baseColorTexture", *_MAPS)),
        )

    def _is_only_ktx2(self, link: Json) -> bool:
        with suppress(LookupError):
            extensions = self.document["textures"][link["index"]]["extensions"]
            return _KTX2 in extensions and not self._texture(link)
        return False

    def _texture(self, link: Json) -> Texture | None:
        """None if the image is missing. A broken link does not spoil the shape."""
        try:
            texture = self.document["textures"][link["index"]]
            others = (texture.get("extensions", {}).get(name, {}) for name in _OTHER_SOURCES)
            source = ChainMap(texture, *others)["source"]
            if source not in self.images:
                self.images[source] = self._image(self.document["images"][source])
            sampler = self.document["samplers"][texture["sampler"]] if "sampler" in texture else {}
        except (LookupError, ValueError, MeshError):
            return None
        wrap = sampler.get("wrapS", REPEAT), sampler.get("wrapT", REPEAT)
        return Texture(data, wrap) if (data := self.images[source]) else None

    def _image(self, image: Json) -> bytes | None:
        if "bufferView" in image:
            return bytes(self.arrays.view(image["bufferView"]))
        return gltf_document.contents(image["uri"], self.model, model_folder.IMAGES)


def _walk(nodes: list[Json], roots: list[int]) -> dict[int, Array]:
    """The matrix of each node under these roots, by its number."""
    bare = [{key: node[key] for key in _PLACING if key in node} for node in nodes]
    scene = by_trimesh({"nodes": bare, "scenes": [{"nodes": roots}]})
    moves = {scene["base_frame"]: np.eye(4)}
    for edge in scene["graph"]:  # Parents come before their children.
        if edge["frame_to"] in moves:
            raise MeshError("has a node that contains itself or has two parents")
        moves[edge["frame_to"]] = moves[edge["frame_from"]] @ edge["matrix"]
    return {int(name): move for name, move in moves.items() if name != scene["base_frame"]}


def _slots(material: Json) -> Json:
    """Its factors and textures in one table. Older files have a diffuse colour for a base one."""
    older = material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness", {})
    diffuse = {name.replace("diffuse", "baseColor"): value for name, value in older.items()}
    return material | diffuse | material.get("pbrMetallicRoughness", {})


def _main_link(slots: Json) -> Json:
    """To the texture that the UVs are read for. Quantised ones need its transform."""
    return next((slots[name] for name in ("baseColorTexture", *_MAPS) if name in slots), {})
