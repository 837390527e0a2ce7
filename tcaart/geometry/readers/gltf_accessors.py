"""A glTF's arrays: plain, quantised or sparse, or compressed by Draco or meshopt."""

import json
from io import BytesIO
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from tcaart.geometry.readers import gltf_document
from tcaart.geometry.readers.gltf_document import Json
from tcaart.geometry.readers.mesh_file import CUT_SHORT, MeshError, check_count
from tcaart.numerics.arrays import Array

DRACO = "KHR_draco_mesh_compression"
MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")

_MOST_UNPACKED = 2_000_000_000  # bytes


class Accessors:
    def __init__(self, document: Json, binary: bytes, model: Path) -> None:
        """`binary` is a GLB's own buffer."""
        self._document, self._model = document, model
        self._buffers = {None: memoryview(binary)}
        self._views: dict[int, memoryview] = {}
        self._arrays: dict[int, Array] = {}
        self._meshes: dict[int, Any] = {}
        self._unpacked_bytes = 0

    def __getitem__(self, number: int) -> Array:
        if number not in self._arrays:
            accessor = self._document["accessors"][number]
            self._arrays[number] = self._completed(accessor, self._stored(accessor))
        return self._arrays[number]

    def decode_draco(self, primitive: Json) -> Array:
        """Gives a compressed primitive's faces, and fills the accessors of its attributes."""
        packed = primitive["extensions"][DRACO]
        if (view := packed["bufferView"]) not in self._meshes:
            stated = self._document["accessors"][
                primitive.get("indices", primitive["attributes"]["POSITION"])
            ]["count"]
            self._meshes[view] = _draco_mesh(bytes(self.view(view)), stated)
        mesh = self._meshes[view]
        for name, number in primitive["attributes"].items():
            if name in packed["attributes"]:
                values = mesh.get_attribute_by_unique_id(packed["attributes"][name])["data"]
                self._arrays[number] = self._completed(self._document["accessors"][number], values)
        return np.asarray(mesh.faces, np.int64)

    def view(self, number: int) -> memoryview:
        """A buffer view's bytes, unpacked."""
        if number not in self._views:
            view = self._document["bufferViews"][number]
            packed = [own for name, own in view.get("extensions", {}).items() if name in MESHOPT]
            self._views[number] = self._unpacked(packed[0]) if packed else self._slice(view)
        return self._views[number]

    def _completed(self, accessor: Json, values: Array) -> Array:
        """trimesh omits sparse values, and leaves fractions as integers."""
        if sparse := accessor.get("sparse"):
            layout = accessor | {"count": sparse["count"], "byteOffset": 0}
            places = self._stored(layout | {"type": "SCALAR"} | sparse["indices"])
            values = values.copy()
            values[places.ravel()] = self._stored(layout | sparse["values"])
        if accessor.get("normalized") and values.dtype.kind != "f":
            values = np.maximum(values / np.iinfo(values.dtype).max, -1)
        return values

    def _stored(self, accessor: Json) -> Array:
        """trimesh gives any accessor's array if it is presented as a cloud of points."""
        check_count(accessor["count"] // 3)
        view, data = {}, memoryview(b"")
        if "bufferView" in accessor:
            view = self._document["bufferViews"][accessor["bufferView"]]
            data, accessor = self.view(accessor["bufferView"]), accessor | {"bufferView": 0}
        stride = {"byteStride": view["byteStride"]} if "byteStride" in view else {}
        cloud = {
            "buffers": [{"uri": "buffer"}],
            "bufferViews": [{"buffer": 0, "byteLength": len(data)} | stride],
            "accessors": [accessor],
            "meshes": [{"primitives": [{"mode": 0, "attributes": {"POSITION": 0}}]}],
        }
        (loaded,) = by_trimesh(cloud, buffer=data)["geometry"].values()
        return loaded["vertices"]

    def _unpacked(self, packed: Json) -> memoryview:
        import meshopt

        count, stride = packed["count"], packed["byteStride"]
        self._unpacked_bytes += abs(count) * abs(stride)
        if self._unpacked_bytes > _MOST_UNPACKED:
            raise MeshError(
                f"unpacks to over {_MOST_UNPACKED // 10**9} GB, the limit",
                "Simplify it in a mesh editor.",
            )
        data = bytes(self._slice(packed))
        try:
            rows = meshopt.decode_gltf_buffer(
                data, count, stride, packed["mode"], packed.get("filter")
            )
        except (RuntimeError, ValueError):
            raise MeshError("has damaged meshopt data") from None
        return rows.reshape(-1).view(np.uint8).data

    def _slice(self, view: Json) -> memoryview:
        data = self._buffer(view["buffer"])[view.get("byteOffset", 0) :][: view["byteLength"]]
        if len(data) < view["byteLength"]:
            uri = self._document["buffers"][view["buffer"]].get("uri", "data:")
            is_held = uri.startswith("data:")
            raise MeshError(CUT_SHORT if is_held else f"needs {_shown(uri)}, which {CUT_SHORT}")
        return data

    def _buffer(self, number: int) -> memoryview:
        if (uri := self._document["buffers"][number].get("uri")) not in self._buffers:
            if (data := gltf_document.contents(uri, self._model, gltf_document.BUFFERS)) is None:
                raise MeshError(
                    f"keeps its shape in {_shown(uri)}, which is no .bin file beside or below it",
                    "Keep the two together, or export it as one GLB file.",
                )
            self._buffers[uri] = memoryview(data)
        return self._buffers[uri]


def by_trimesh(document: Json, **folder: Any) -> Json:
    """A dictionary stands in for the folder, so trimesh has no way to open another file."""
    from trimesh.exchange.gltf import load_gltf

    return load_gltf(BytesIO(json.dumps(document).encode()), folder, skip_materials=True)


def _draco_mesh(data: bytes, corners: int) -> Any:
    """The document's count of `corners` has been held to the limit, so it must bound the faces."""
    import DracoPy

    try:
        mesh = DracoPy.decode(data)
    except (DracoPy.FileTypeException, RuntimeError, ValueError, MemoryError):
        raise MeshError("has damaged Draco data") from None
    if len(mesh.faces) > corners:
        raise MeshError("has more triangles in its Draco data than it states")
    return mesh


def _shown(uri: str) -> str:
    return f"{unquote(uri)!r:.100}"
