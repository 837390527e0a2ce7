"""The files beside an OBJ: its libraries of materials, and their textures.

Only files in the model's folder or below it are read. One that is missing is passed over, as in any
viewer, since most models are downloaded without them.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from tcaart.runtime import files
from tcaart.runtime.text import decoded

_LIBRARY = re.compile(rb"mtllib[ \t]+([^\r\n]+)")
_OPTIONS = re.compile(r"(?:-[a-zA-Z]+(?:\s+(?:[-+.\d]+|on|off)(?=\s))+\s+)*")
_IMAGES = (".png", ".jpg", ".jpeg", ".webp", ".bmp", ".tif", ".tiff", ".gif", ".tga")


class Material(NamedTuple):
    colour: tuple[float, ...] | None = None
    texture: Path | None = None
    options: str = ""
    """What stands before the texture's name, such as "-s 2 2"."""


def materials(model: Path) -> dict[str, Material]:
    return {name: own for path in _libraries(model) for name, own in _read(path, model).items()}


def side_files(model: Path) -> dict[Path, str]:
    """Those that are read with a file, each with its path from `folder_of`. Only an OBJ has any."""
    if model.suffix.lower() != ".obj" or not os.path.isfile(model):  # noqa: PTH113
        return {}
    libraries = list(_libraries(model))
    textures = [own.texture for path in libraries for own in _read(path, model).values()]
    folder = folder_of(model)
    return {p: p.relative_to(folder).as_posix() for p in (*libraries, *filter(None, textures))}


def digest(path: Path) -> str:
    """Of an input's contents, and those of its side files."""
    own = files.digest(path)
    sides = [f"{name} {files.digest(side)}" for side, name in side_files(path).items()]
    return hashlib.sha256(os.fsencode("\n".join([own, *sides]))).hexdigest() if sides else own


def folder_of(model: Path) -> Path:
    """A run's copy of a model has its side files in a folder of their own, as names may clash."""
    return own if os.path.isdir(own := Path(own_folder(str(model)))) else model.parent  # noqa: PTH112


def own_folder(copy: str) -> str:
    return f"{copy}.files"


def _libraries(model: Path) -> Iterator[Path]:
    with files.reading(model) as file:
        lines = dict.fromkeys(_LIBRARY.findall(file.read()))
    folder = folder_of(model)
    for line in (decoded(line, lenient=True) or "" for line in lines):
        # A space may part two names, or belong to one.
        for name in dict.fromkeys([line.strip(), *line.split()]):
            if path := _found(name, folder, folder, (".mtl",)):
                yield path


def _read(library: Path, model: Path) -> dict[str, Material]:
    with files.reading(library) as file:
        text = decoded(file.read(), lenient=True) or ""
    found, name = {"": Material()}, ""
    for line in text.splitlines():
        keyword, rest = [*line.strip().split(maxsplit=1), "", ""][:2]
        words = rest.partition("#")[0].split()
        if keyword.lower() == "newmtl":
            found[name := " ".join(words)] = Material()
        elif keyword.lower() == "kd" and words:
            with suppress(ValueError):  # A spectrum is not read.
                colour = tuple(min(max(float(word), 0), 1) for word in (words * 3)[:3])
                found[name] = found[name]._replace(colour=colour)
        elif keyword.lower() == "map_kd" and (options := _OPTIONS.match(rest)):
            path = _found(rest[options.end() :], library.parent, folder_of(model), _IMAGES)
            found[name] = found[name]._replace(texture=path, options=options[0])
    return found


def _found(name: str, start: Path, folder: Path, suffixes: tuple[str, ...]) -> Path | None:
    """Exporters often write the whole path on their own machine, so its last part is tried too."""
    written = PurePosixPath(name.strip('"').replace("\\", "/"))
    if written.suffix.lower() not in suffixes:
        return None
    for relative in (written, PurePosixPath(written.name)):
        path = Path(os.path.normpath(start.absolute() / relative))
        top = Path(os.path.normpath(folder.absolute()))
        if relative.is_absolute() or not path.is_relative_to(top):
            continue
        with suppress(OSError, ValueError):
            if path.is_file() and path.resolve().is_relative_to(top.resolve()):
                return folder / path.relative_to(top)
    return None
