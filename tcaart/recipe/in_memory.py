"""Arrays, images and meshes that are given in place of files.

Each is saved as a scratch file, which lives as long as a recipe names it. All that follows then
knows only files.
"""

import io
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tcaart.recipe import writing
from tcaart.recipe.kinds import InputFile
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import key_at
from tcaart.runtime import files, scratch
from tcaart.runtime.errors import InputError
from tcaart.runtime.text import digest_of

_IN_MEMORY = {
    "an array": "a NumPy array",
    "an image": "a NumPy array or a PIL image",
    "an outline": "an image",
    "a mesh": "a trimesh.Trimesh or a Recipe",
}


def is_array(value: object) -> bool:
    return _is(value, "numpy", "ndarray")


def is_data(value: object) -> bool:
    return is_array(value) or _is(value, "PIL.Image", "Image") or _is(value, "trimesh", "Geometry")


def as_file(value: Any, path: str) -> InputFile:
    """The file for a value that `is_data`, given as the key at `path`."""
    file, buffer = key_at(path).file, io.BytesIO()
    contents = file.contents if file else ()
    if "an array" in contents and is_array(value):
        name = _save_array(value, buffer)
    elif {"an image", "an outline"} & {*contents} and not _is(value, "trimesh", "Geometry"):
        name = _save_image(value, path, buffer)
    elif "a mesh" in contents and _is(value, "trimesh", "Trimesh"):
        name = _save_mesh(value, buffer)
    else:
        raise InputError(
            f"{path} cannot take this {type(value).__name__}. "
            f"Give a file's path, or {' or '.join(_IN_MEMORY[each] for each in contents)}."
        )
    held = scratch.holding(buffer.getvalue(), *name)
    return InputFile(held.path)


def array_tables(file: Any) -> dict[str, Any]:
    """The recipe whose finished pattern is an array, or the file of one."""
    return {"model": {"name": "array"}, "start": {"file": file}}


def named(value: Any, path: str = "") -> Any:
    """Tables or overrides, with a name for its contents in place of all data and each piece."""
    if isinstance(value, Mapping):
        if key_at(path).takes_piece:
            return name_of_piece(value)
        return {key: named(item, f"{path}.{key}".lstrip(".")) for key, item in value.items()}
    if isinstance(value, list):
        return [named(item, path) for item in value]
    if is_data(value) and key_at(path).file:
        return Path(as_file(value, path)).stem
    if isinstance(recipe := getattr(value, "recipe", value), Recipe):
        return name_of_piece(writing.tables(recipe))
    return value


def name_of_piece(tables: Mapping[str, Any]) -> str:
    """Its title, and a digest that tells it from its namesakes."""
    digest = digest_of(repr(named(tables)))
    return f"{files.slug(str(tables.get('title', '')))}-{digest[:6]}"


def _is(value: object, module: str, kind: str) -> bool:
    """Nothing is imported for the answer: whoever has such a value has its module."""
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def _save_array(array: Any, file: io.BytesIO) -> tuple[str, str]:
    import numpy as np

    _check_numbers(array)
    if not 1 <= array.ndim <= 3 or not array.size:
        raise InputError(f"The array has shape {list(array.shape)}. Give one to three axes.")
    np.save(file, np.ascontiguousarray(array), allow_pickle=False)
    return "array", ".npy"


def _save_image(image: Any, path: str, file: io.BytesIO) -> tuple[str, str]:
    from PIL import Image, ImageOps

    if is_array(image):
        image = Image.fromarray(_pixels(image, path))
    # PNG holds neither fractions nor printers' colours.
    suffix = "png" if image.mode in ("1", "L", "LA", "P", "RGB", "RGBA", "I;16") else "tiff"
    try:
        ImageOps.exif_transpose(image).save(file, suffix)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot use the image for {path}: {error}. Convert it to RGB.") from None
    return "image", f".{suffix}"


def _pixels(array: Any, path: str) -> Any:
    """Whole numbers run to 255, or as uint16 to 65,535, and masks and fractions to 1."""
    import numpy as np

    _check_numbers(array)
    if not array.size or array.ndim < 2 or array.shape[2:] not in ((), (3,), (4,)):
        raise InputError(
            f"The array for {path} has shape {list(array.shape)}. An image has rows and columns, "
            "and then perhaps 3 or 4 colours."
        )
    white = {"f": 1, "b": 1}.get(array.dtype.kind, 65535 if array.dtype == np.uint16 else 255)
    white = 1 if array.max() == 1 else white  # a mask
    if not 0 <= array.min() <= array.max() <= white:
        raise InputError(
            f"The array for {path} runs from {array.min():g} to {array.max():g}. "
            f"Scale it, so that black is 0 and white is {white}."
        )
    if array.ndim == 2 and white != 255:
        return (array / white).astype(np.float32)
    return np.rint(array * (255 / white)).astype(np.uint8)


def _check_numbers(array: Any) -> None:
    import numpy as np

    if array.dtype.kind not in "biuf":
        raise InputError(f"The array holds {array.dtype}. Give real numbers or booleans.")
    if np.ma.is_masked(array) or not np.isfinite(array).all():
        raise InputError("The array holds NaN, infinity or a mask. Give finite numbers.")


def _save_mesh(mesh: Any, file: io.BytesIO) -> tuple[str, str]:
    import trimesh

    if not len(mesh.faces):
        raise InputError("The Trimesh holds no triangles. Give one with faces.")
    trimesh.Trimesh(mesh.vertices, mesh.faces, process=False).export(file, "ply")
    return "mesh", ".ply"
