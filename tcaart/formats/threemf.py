"""3MF, by its core specification: millimetres, a colour for each part, and the recipe.

The parts are ranges of triangles in one mesh, since PrusaSlicer would take components for separate
objects and arrange them apart. It learns the ranges and their extruders from a file of its own.
"""

import html
import re
import zipfile
from typing import IO, BinaryIO

from tcaart.formats.streaming import write_rows
from tcaart.geometry.readers.threemf import CORE, MODEL_RELATION
from tcaart.meshes.parts import Assembly

_MODEL = "3D/3dmodel.model"
_CONFIG = "Metadata/Slic3r_PE_model.config"
_OBJECT = 2  # The materials are resource 1.
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_TYPES = f"""{_XML}<Types xmlns="{_PACKAGE}/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
<Default Extension="config" ContentType="application/xml"/>
</Types>
"""
_RELATIONS = f"""{_XML}<Relationships xmlns="{_PACKAGE}/relationships">
<Relationship Id="model" Target="/{_MODEL}" Type="{MODEL_RELATION}"/>
<Relationship Id="parts" Target="/{_CONFIG}" Type="urn:tcaart:slicer-parts"/>
</Relationships>
"""
_ILLEGAL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_ROW = 96  # bytes


def write(assembly: Assembly, file: BinaryIO) -> None:
    rows = sum(len(part.surface.vertices) + len(part.surface.faces) for part in assembly.parts)
    # Not every reader knows Zip64, so it is used only where it may be needed.
    large = rows * _LONGEST_ROW > zipfile.ZIP64_LIMIT
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_entry("[Content_Types].xml"), _TYPES)
        archive.writestr(_entry("_rels/.rels"), _RELATIONS)
        with archive.open(_entry(_MODEL), "w", force_zip64=large) as model:
            _write_model(assembly, model)
        archive.writestr(_entry(_CONFIG), _slicer_config(assembly))


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
    entry.compress_type, entry.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    # The default level takes several times as long. The name is public from Python 3.13 on.
    setattr(entry, "compress_level" if hasattr(entry, "compress_level") else "_compresslevel", 1)
    return entry


def _write_model(assembly: Assembly, file: IO[bytes]) -> None:
    def say(*lines: str) -> None:
        file.write("".join(f"{line}\n" for line in lines).encode())

    parts, title = assembly.parts, _escaped(assembly.title)
    say(
        f'{_XML}<model unit="millimeter" xml:lang="en" xmlns="{CORE}" xmlns:tcaart="urn:tcaart">',
        f'<metadata name="Title">{title}</metadata>',
        '<metadata name="Application">tcaart</metadata>',
        f'<metadata name="tcaart:recipe">{_escaped(assembly.recipe)}</metadata>',
        '<resources>\n<basematerials id="1">',
        *(f'<base name="{_escaped(p.name)}" displaycolor="{p.colour.upper()}"/>' for p in parts),
        "</basematerials>",
    )
    say(f'<object id="{_OBJECT}" type="model" name="{title}" pid="1" pindex="0">')
    say("<mesh>\n<vertices>")
    for part in parts:
        write_rows(file, '<vertex x="%.9g" y="%.9g" z="%.9g"/>\n', part.surface.vertices)
    say("</vertices>\n<triangles>")
    first = 0  # Parts share no vertices, so each stays closed and manifold where they touch.
    for n, part in enumerate(parts):
        material = f' pid="1" p1="{n}"' if n else ""  # The first is the object's own.
        row = f'<triangle v1="%d" v2="%d" v3="%d"{material}/>\n'
        write_rows(file, row, part.surface.faces + first)
        first += len(part.surface.vertices)
    say("</triangles>\n</mesh>\n</object>\n</resources>")
    say(f'<build>\n<item objectid="{_OBJECT}"/>\n</build>', "</model>")


def _slicer_config(assembly: Assembly) -> str:
    lines = [
        f'{_XML}<config>\n<object id="{_OBJECT}" instances_count="1">',
        f'<metadata type="object" key="name" value="{_escaped(assembly.title)}"/>',
    ]
    first = 0
    for extruder, part in enumerate(assembly.parts, 1):
        if count := len(part.surface.faces):  # An empty range would make the file unreadable.
            lines += [
                f'<volume firstid="{first}" lastid="{first + count - 1}">',
                f'<metadata type="volume" key="name" value="{_escaped(part.name)}"/>',
                '<metadata type="volume" key="volume_type" value="ModelPart"/>',
                f'<metadata type="volume" key="extruder" value="{extruder}"/>',
                "</volume>",
            ]
        first += count
    return "\n".join([*lines, "</object>\n</config>\n"])


def _escaped(text: str) -> str:
    return html.escape(_ILLEGAL.sub("\ufffd", text)).replace("\r", "&#13;")
