"""The files beside an OBJ: its libraries of materials, and their textures.

Only files in the model's folder or below it are read. One that is missing is passed over, as in any
viewer, since most models are downloaded without them.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tcaart.geometry.readers import model_folder
from tcaart.runtime import files
from tcaart.runtime.text import decoded

_LIBRARY = re.compile(rb"mtllib[ \t]+([^\r\n]+)")
_OPTIONS = re.compile(r"(?:-[a-zA-Z]+(?:\s+(?:[-+.\d]+|on|off)(?=\s))+\s+)*")


class Material(NamedTuple):
    colour: tuple[float, ...] | None = None
    texture: Path | None = None
    options: str = ""
    """What stands before the texture's name, such as "-s 2 2"."""


def materials(model: Path) -> dict[str, Material]:
    return {name: own for path in _libraries(model) for name, own in _read(path, model).items()}


def files_of(model: Path, contents: bytes | None = None) -> list[Path]:
    """`contents` are the model's, if they have been read already."""
    libraries = list(_libraries(model, contents))
    textures = [own.texture for path in libraries for own in _read(path, model).values()]
    return [*libraries, *filter(None, textures)]


def _libraries(model: Path, contents: bytes | None = None) -> Iterator[Path]:
    if contents is None:
        with files.reading(model) as file:
            contents = file.read()
    lines = dict.fromkeys(_LIBRARY.findall(contents))
    folder = model_folder.folder_of(model)
    for line in (decoded(line, lenient=True) or "" for line in lines):
        # A space may part two names, or belong to one.
        for name in dict.fromkeys([line.strip(), *line.split()]):
            if path := model_folder.found(name, folder, folder, (".mtl",)):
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
            path = model_folder.found(
                rest[options.end() :],
                library.parent,
                model_folder.folder_of(model),
                model_folder.IMAGES,
            )
            found[name] = found[name]._replace(texture=path, options=options[0])
    return found
