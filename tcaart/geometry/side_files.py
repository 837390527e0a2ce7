"""The files that are read with a model: an OBJ's materials, a glTF's buffers, and their images."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from tcaart.geometry.readers import gltf_document, model_folder, mtl
from tcaart.runtime import files

_FINDERS: dict[str, Callable[[Path], list[Path]]] = {
    ".obj": mtl.files_of,
    ".gltf": gltf_document.files_of,
    ".glb": gltf_document.files_of,
}
MODELS = tuple(_FINDERS)
"""The suffixes of the models that may have any."""

SUFFIXES = (".mtl", *gltf_document.BUFFERS, *model_folder.IMAGES)


def of(model: Path) -> dict[Path, str]:
    """Those that exist, each with its path from the model's folder."""
    if model.suffix.lower() not in MODELS or not os.path.isfile(model):  # noqa: PTH113
        return {}
    return _named(_FINDERS[model.suffix.lower()](model), model)


def digest(path: Path) -> str:
    """Of an input's contents, and those of its side files."""
    if path.suffix.lower() == ".obj" and os.path.isfile(path):  # noqa: PTH113
        with files.reading(path) as file:  # Any line may name a library, so one reading does both.
            contents = file.read()
        own = hashlib.sha256(contents).hexdigest()
        found = _named(mtl.files_of(path, contents), path)
    else:
        own, found = files.digest(path), of(path)
    sides = [f"{name} {files.digest(side)}" for side, name in found.items()]
    return hashlib.sha256(os.fsencode("\n".join([own, *sides]))).hexdigest() if sides else own


def _named(sides: list[Path], model: Path) -> dict[Path, str]:
    folder = model_folder.folder_of(model)
    return {path: path.relative_to(folder).as_posix() for path in sides}
