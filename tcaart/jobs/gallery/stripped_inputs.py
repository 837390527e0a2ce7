"""Input files as they are published: what tcaart reads of them, and none of their metadata.

A photograph may say where it was taken, and a drawing or a model who made it and in which folder.
"""

import base64
import io
import re
import shutil
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

from PIL import ExifTags, Image, ImageOps, PngImagePlugin

from tcaart.geometry import images, mesh_files, svg
from tcaart.runtime import files
from tcaart.simulation import numpy_files
from tcaart.simulation.volume import Volume

_KEPT_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".svg", ".npy", ".npz")
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_END_OF_IMAGE = b"\xff\xd9"
_COLOUR_SEGMENT = re.compile(rb"\xff\xe2..ICC_PROFILE\0|\xff\xee..Adobe", re.S)
_DRAWN = re.compile(r"(\{http://www\.w3\.org/[^}]*(svg|xlink|namespace)\})?[^{]*")
# A drawing that has text is read only if that is hidden.
_NOT_DRAWN = ("metadata", "title", "desc", "script", "foreignObject", "text", "flowRoot")


def name_for(copy: str) -> str:
    """Every mesh becomes a PLY file, and an image of a rarer format a PNG."""
    path = Path(copy)
    if path.suffix in _KEPT_SUFFIXES:
        return copy
    return path.with_suffix(".ply" if path.suffix in mesh_files.READERS else ".png").as_posix()


def write(path: Path, file: BinaryIO) -> None:
    """In the format that `name_for` gives."""
    suffix = path.suffix.lower()
    if suffix in mesh_files.READERS:
        _write_mesh(path, file)
    elif suffix == ".npz" and "meta" in numpy_files.names(path):
        Volume.open(path).write(file, lambda inner: inner.name)
    elif suffix in (".npy", ".npz"):
        with files.reading(path) as original:
            shutil.copyfileobj(original, file)
    elif svg.is_svg(data := path.read_bytes()):
        file.write(_drawing(svg.parsed(path, data)))
    else:
        with images.opened(path) as image:
            file.write(_image(image, data))


def _write_mesh(path: Path, file: BinaryIO) -> None:
    from trimesh import Trimesh
    from trimesh.exchange.ply import export_ply

    mesh = mesh_files.read(path, may_be_flat=True)
    file.write(export_ply(Trimesh(mesh.vertices, mesh.faces, process=False)))


def _image(image: Image.Image, data: bytes) -> bytes:
    """The same pixels. A JPEG is not encoded again, which would change them."""
    if image.format in ("JPEG", "MPO"):
        return _jpeg(data, image.getexif().get(ExifTags.Base.Orientation, 1))
    upright, file = ImageOps.exif_transpose(image), io.BytesIO()
    upright.info = {k: v for k, v in upright.info.items() if k in ("transparency", "icc_profile")}
    chunks = PngImagePlugin.PngInfo()
    if (gamma := image.info.get("gamma")) and "srgb" not in image.info:
        chunks.add(b"gAMA", round(gamma * 1e5).to_bytes(4))
    is_tiff = image.format == "TIFF" or image.mode in ("F", "I")
    upright.copy().save(file, "TIFF" if is_tiff else "PNG", pnginfo=chunks)
    return file.getvalue()


def _jpeg(data: bytes, orientation: int) -> bytes:
    """Without comments, applications' segments, or what phones append after the image's end."""
    (exif := Image.Exif())[ExifTags.Base.Orientation] = orientation
    kept, at = [b"\xff\xd8\xff\xe1", (len(exif.tobytes()) + 2).to_bytes(2), exif.tobytes()], 2
    while (marker := _MARKER.search(data, at)) and marker[0] != _END_OF_IMAGE:
        start = marker.start()
        end = start + 2 + int.from_bytes(data[start + 2 : start + 4])
        is_kept = marker[0][1] < 0xE0 or _COLOUR_SEGMENT.match(data, start)
        kept.append(data[at : end if is_kept else start])
        at = end
    return b"".join([*kept, data[at : marker.start() if marker else None], _END_OF_IMAGE])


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
