"""Input files as they are published: what tcaart reads of them, and none of their metadata.

A photograph may say where it was taken, and a drawing or a model who made it and in which folder.
"""

import base64
import io
import re
import shutil
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np
from PIL import ExifTags, Image, ImageOps, PngImagePlugin

from tcaart.geometry import drawings, images, jpegs, mesh_files, svg
from tcaart.geometry.readers import ply_extras
from tcaart.geometry.readers.mesh_file import MeshFile, numbered
from tcaart.runtime import files
from tcaart.simulation import numpy_files
from tcaart.simulation.volume import Volume

_KEPT_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".svg", ".dxf", ".npy", ".npz")
_PLY = """ply
format binary_little_endian 1.0
element vertex {}
property double x
property double y
property double z
element face {}
property list uchar int vertex_indices
element {} {}
property uchar byte
end_header
"""
_DRAWN = re.compile(r"(\{http://www\.w3\.org/[^}]*(svg|xlink|namespace)\})?[^{]*")
# A drawing that has text is read only if that is hidden.
_NOT_DRAWN = ("metadata", "title", "desc", "script", "foreignObject", "text", "flowRoot")


def name_for(copy: str) -> str:
    """Every mesh becomes a PLY file, and an image of a rarer format a PNG."""
    path = Path(copy)
    if path.suffix in _KEPT_SUFFIXES:
        return copy
    return path.with_suffix(".ply" if path.suffix in mesh_files.READERS else ".png").as_posix()


def write(path: Path, file: BinaryIO, groups: Collection[str] = ()) -> None:
    """In the format that `name_for` gives. Of a model's names, only these `groups` stay."""
    suffix = path.suffix.lower()
    if suffix in mesh_files.READERS:
        _write_mesh(_renamed(mesh_files.read_whole(path), groups), file)
    elif suffix == ".npz" and "meta" in numpy_files.names(path):
        Volume.open(path).write(file, lambda inner: inner.name)
    elif suffix in (".npy", ".npz"):
        with files.reading(path) as original:
            shutil.copyfileobj(original, file)
    elif drawings.is_dxf(path):
        drawings.write_stripped(path, file)
    elif svg.is_svg(data := path.read_bytes()):
        file.write(_drawing(svg.parsed(path, data)))
    else:
        with images.opened(path) as image:
            file.write(_image(image, data))


def _renamed(mesh: MeshFile, kept: Collection[str]) -> MeshFile:
    taken, counts = set(kept), Counter[str]()
    groups, materials = (
        {name: name if name in kept else numbered(word, taken, counts) for name in named}
        for word, named in (("part", mesh.groups), ("material", mesh.materials))
    )
    return replace(
        mesh,
        groups={groups[name]: faces for name, faces in mesh.groups.items()},
        materials={materials[name]: faces for name, faces in mesh.materials.items()},
        appearances={materials[name]: each for name, each in mesh.appearances.items()},
    )


def _write_mesh(mesh: MeshFile, file: BinaryIO) -> None:
    """With all that a recipe may refer to: its own coordinates, its groups, and its colours."""
    extras, faces = ply_extras.packed(mesh), np.empty(len(mesh.faces), "u1, (3,)<i4")
    faces["f0"], faces["f1"] = 3, mesh.faces
    file.write(
        _PLY.format(len(mesh.vertices), len(faces), ply_extras.ELEMENT, len(extras)).encode()
    )
    file.write(mesh.vertices.astype("<f8").tobytes() + faces.tobytes() + extras)


def _image(image: Image.Image, data: bytes) -> bytes:
    """The same pixels. A JPEG is not encoded again, which would change them."""
    if image.format in ("JPEG", "MPO"):
        return jpegs.stripped(data, image.getexif().get(ExifTags.Base.Orientation, 1))
    upright, file = ImageOps.exif_transpose(image), io.BytesIO()
    upright.info = {k: v for k, v in upright.info.items() if k in ("transparency", "icc_profile")}
    chunks = PngImagePlugin.PngInfo()
    if (gamma := image.info.get("gamma")) and "srgb" not in image.info:
        chunks.add(b"gAMA", round(gamma * 1e5).to_bytes(4))
    is_tiff = image.format == "TIFF" or image.mode in ("F", "I")
    upright.copy().save(file, "TIFF" if is_tiff else "PNG", pnginfo=chunks)
    return file.getvalue()


def _drawing(root: ElementTree.Element) -> bytes:
    """Editors keep their own elements and attributes in other namespaces."""
    values = " ".join(value for element in root.iter() for value in element.attrib.values())
    used = set(re.findall(r"#([\w.:-]+)", values + " ".join(root.itertext())))

    def is_drawn(element: ElementTree.Element) -> bool:
        look = f"display:{element.get('display') or 'inline'};{element.get('style')}".replace(
            " ", ""
        )
        if re.findall(r"display:(\w+)", look)[-1] == "none":
            return any(inner.get("id") in used for inner in element.iter())
        name = element.tag.rpartition("}")[2]
        return bool(_DRAWN.fullmatch(element.tag)) and name not in _NOT_DRAWN

    for element in root.iter():
        element[:] = list(filter(is_drawn, element))
        element.attrib = {
            key: _embedded(value)
            for key, value in element.items()
            if _DRAWN.fullmatch(key) and not _leads_outside(key, value)
        }
    return bytes(ElementTree.tostring(root, "utf-8"))


def _leads_outside(key: str, value: str) -> bool:
    """A hidden layer may link to the photograph that was traced, by its whole path."""
    is_link = key.rpartition("}")[2] in ("href", "base")
    return is_link and not (value.startswith("#") or svg.EMBEDDED.match(value))


def _embedded(value: str) -> str:
    if not (found := svg.EMBEDDED.match(value)):
        return value
    image = Image.open(io.BytesIO(data := base64.b64decode(value[found.end() :] + "==")))
    kind = "jpeg" if image.format in ("JPEG", "MPO") else "png"
    return f"data:image/{kind};base64,{base64.b64encode(_image(image, data)).decode()}"
