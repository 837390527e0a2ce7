"""A glTF's JSON, from a .gltf or a .glb, and the bytes that its URIs stand for."""

import base64
import json
import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import unquote

from tcaart.geometry.readers import model_folder
from tcaart.geometry.readers.mesh_file import CUT_SHORT, MeshError, text_of
from tcaart.runtime import files

Json = dict[str, Any]

BUFFERS = (".bin", ".glbin", ".glbuf")


def read(file: BinaryIO) -> tuple[Json, int]:
    """The document, and the length of a GLB's own buffer, at whose start the file is left."""
    start = file.read(20)
    if not start.startswith(b"glTF"):
        if not (text := text_of(start + file.read()).lstrip()).startswith("{"):
            raise MeshError(f"is no {'GLB' if file.name.lower().endswith('.glb') else 'glTF'} file")
        document = json.loads(text)
        _check_version(str(document["asset"]["version"]).partition(".")[0])
        return document, 0
    version, size, length = struct.unpack_from("<III", start, 4)
    _check_version(str(version))
    if not 20 + length <= size <= os.fstat(file.fileno()).st_size:
        raise MeshError(CUT_SHORT)
    document = json.loads(file.read(length))
    file.seek(28 + length)
    return document, max(size - 28 - length, 0)


def _check_version(version: str) -> None:
    if version != "2":
        raise MeshError(f"is glTF version {version:.20}", "Export it as glTF 2.")


def files_of(model: Path) -> list[Path]:
    """Its buffers and images that lie beside or below it. Reading says if it is damaged."""
    found = []
    with (
        files.reading(model) as file,
        suppress(MeshError, ValueError, LookupError, TypeError, RecursionError, struct.error),
    ):
        document = dict(read(file)[0])
        for kind, suffixes in ("buffers", BUFFERS), ("images", model_folder.IMAGES):
            uris = (each.get("uri") for each in document.get(kind, []) if isinstance(each, dict))
            found += [_path(uri, model, suffixes) for uri in uris if isinstance(uri, str)]
    return list(filter(None, found))


def contents(uri: str, model: Path, suffixes: tuple[str, ...]) -> bytes | None:
    """None, unless the URI holds them, or names a file of such a kind beside or below the model."""
    if uri.startswith("data:"):
        return base64.b64decode(uri.partition("base64,")[2])
    if not (path := _path(uri, model, suffixes)):
        return None
    with files.reading(path) as file:
        return file.read()


def _path(uri: str, model: Path, suffixes: tuple[str, ...]) -> Path | None:
    if uri.startswith("data:"):
        return None
    folder = model_folder.folder_of(model)
    # Not every exporter escapes a % in a name.
    paths = (model_folder.found(name, folder, folder, suffixes) for name in (unquote(uri), uri))
    return next(filter(None, paths), None)
