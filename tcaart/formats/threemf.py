"""3MF, by its core specification: millimetres, a colour for each part, and the recipe.

No one layout gives two materials in every slicer. `write` makes a mesh for each, as the components
of one object, which Bambu Studio, OrcaSlicer and Cura need. PrusaSlicer takes components for
separate objects, and may drop each to the bed. So `write_for_prusa` makes one mesh, whose materials
are ranges of triangles, which the others take for one part.
"""

import zipfile
from dataclasses import dataclass
from typing import IO, BinaryIO

import numpy as np

from tcaart.formats.streaming import write_rows
from tcaart.geometry.readers.materials import CLAMP, MIRROR, Texture
from tcaart.geometry.readers.threemf import CORE, MATERIAL, MODEL_RELATION
from tcaart.meshes.assembly import Assembly, Look, MeshPart, as_codes
from tcaart.numerics.arrays import Array
from tcaart.runtime.text import as_xml

_MODEL = "3D/3dmodel.model"
_PRUSA = "Metadata/Slic3r_PE_model.config"
_BAMBU = "Metadata/model_settings.config"
_CURA = "http://software.ultimaker.com/xml/cura/3mf/2015/10"
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_TYPES = f"""{_XML}<Types xmlns="{_PACKAGE}/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
<Default Extension="config" ContentType="application/xml"/>
{{}}</Types>
"""
_TEXTURE_RELATION = MODEL_RELATION.replace("3dmodel", "3dtexture")
_TILE_STYLES = {CLAMP: "clamp", MIRROR: "mirror"}
_LONGEST_ROW = 96  # bytes


@dataclass(frozen=True)
class _Mesh:
    id: int
    """The parts' colours have the first numbers, from 1."""
    name: str
    parts: dict[int, MeshPart]
    """By their numbers, from 0."""
    extruders: dict[int, int]
    """For each of those numbers. From 0."""


class _Paints:
    """The colours and textures of faces that differ from their part."""

    def __init__(self, last_id: int, file: IO[bytes]) -> None:
        self._id, self._file = last_id, file
        self.textures: dict[Texture, tuple[int, str]] = {}

    def write(self, look: Look, plain: str) -> Array | None:
        """Write its resources. Returns each face's resource, and its corners' entries in that."""
        textured = [each for each in look.materials if each.texture]
        if not textured and look.colours is None and {m.colour for m in look.materials} <= {plain}:
            return None
        codes = as_codes(look.shown())
        is_plain, found = np.ones(len(codes), bool), np.empty((len(codes), 4), np.int64)
        for each in textured:
            assert each.texture and look.uvs is not None
            uvs, numbers = np.unique(look.uvs[each.faces].round(6) @ [1, 1j], return_inverse=True)
            rows, link = np.column_stack([uvs.real, uvs.imag]), self._texture(each.texture)
            self._group("texture2dgroup", f' texid="{link}"', 'tex2coord u="%.6f" v="%.6f"', rows)
            found[each.faces, 0], found[each.faces, 1:] = self._id, numbers.reshape(-1, 3)
            is_plain[each.faces] = False
        if is_plain.any():
            colours, numbers = np.unique(codes[is_plain], return_inverse=True)
            self._group("colorgroup", "", 'color color="#%06X"', colours)
            found[is_plain, 0], found[is_plain, 1:] = self._id, numbers.reshape(-1, 3)
        return found

    def _group(self, tag: str, more: str, row: str, rows: Array) -> None:
        self._id += 1
        _write_lines(self._file, f'<m:{tag} id="{self._id}"{more}>')
        write_rows(self._file, f"<m:{row}/>\n", rows)
        _write_lines(self._file, f"</m:{tag}>")

    def _texture(self, texture: Texture) -> int:
        if texture not in self.textures:
            self._id, kind = self._id + 1, texture.without_metadata[0]
            self.textures[texture] = self._id, (name := f"3D/Textures/{self._id}.{kind}")
            u, v = (_TILE_STYLES.get(wrap, "wrap") for wrap in texture.wrap)
            _write_lines(
                self._file,
                f'<m:texture2d id="{self._id}" path="/{name}" contenttype="image/{kind}" '
                f'tilestyleu="{u}" tilestylev="{v}"/>',
            )
        return self.textures[texture][0]


def write(assembly: Assembly, file: BinaryIO) -> None:
    parts = _printed(assembly)
    if len(parts) < 2:
        write_for_prusa(assembly, file)  # For one part, the layouts are the same.
    else:
        first, extruders = len(assembly.all_parts) + 1, _extruders(assembly)
        meshes = [_Mesh(first + n, part.name, {n: part}, extruders) for n, part in parts.items()]
        _write_package(assembly, meshes, file)


def write_for_prusa(assembly: Assembly, file: BinaryIO) -> None:
    mesh = _Mesh(
        len(assembly.all_parts) + 1, assembly.title, _printed(assembly), _extruders(assembly)
    )
    _write_package(assembly, [mesh], file)


def _extruders(assembly: Assembly) -> dict[int, int]:
    """Parts of one material and one colour share theirs."""
    kinds = [(part.material, part.colour) for part in assembly.all_parts]
    order = sorted(dict.fromkeys(kinds), key=lambda kind: kind[0])
    return {n: order.index(kind) for n, kind in enumerate(kinds)}


def _printed(assembly: Assembly) -> dict[int, MeshPart]:
    """An empty mesh or range would make the file unreadable."""
    return {n: part for n, part in enumerate(assembly.all_parts) if len(part.surface.faces)}


def _write_package(assembly: Assembly, meshes: list[_Mesh], file: BinaryIO) -> None:
    rows = sum(len(part.surface.vertices) + len(part.surface.faces) for part in assembly.all_parts)
    # Not every reader knows Zip64, so it is used only where it may be needed.
    large = (
        rows * _LONGEST_ROW * (3 if any(p.has_own_colours for p in assembly.all_parts) else 1)
        > zipfile.ZIP64_LIMIT
    )
    whole = meshes[-1].id + (len(meshes) > 1)  # A lone mesh needs no object around it.
    configs = {_PRUSA: _prusa_config(meshes)}
    if len(meshes) > 1:
        configs[_BAMBU] = _bambu_config(assembly.title, meshes, whole)
    kinds = {_MODEL: MODEL_RELATION} | dict.fromkeys(configs, "urn:tcaart:slicer-parts")
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_entry("[Content_Types].xml"), _types(assembly))
        archive.writestr(_entry("_rels/.rels"), _relations(kinds))
        with archive.open(_entry(_MODEL), "w", force_zip64=large) as model:
            textures = _write_model(assembly, meshes, whole, model)
        for name, texture in textures.items():
            archive.writestr(_entry(name), texture.without_metadata[1])
        if textures:
            links = _relations(dict.fromkeys(textures, _TEXTURE_RELATION))
            archive.writestr(_entry("3D/_rels/3dmodel.model.rels"), links)
        for name, text in configs.items():
            archive.writestr(_entry(name), text)


def _types(assembly: Assembly) -> str:
    looks = (part.look() for part in assembly.all_parts if part.look and part.has_own_colours)
    kinds = {m.texture.without_metadata[0] for look in looks for m in look.materials if m.texture}
    row = '<Default Extension="{0}" ContentType="image/{0}"/>\n'
    return _TYPES.format("".join(map(row.format, sorted(kinds))))


def _relations(kinds: dict[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="link{n}" Target="/{name}" Type="{kind}"/>\n'
        for n, (name, kind) in enumerate(kinds.items())
    )
    return f'{_XML}<Relationships xmlns="{_PACKAGE}/relationships">\n{links}</Relationships>\n'


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
    entry.compress_type, entry.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    # The default level takes several times as long. The name is public from Python 3.13 on.
    setattr(entry, "compress_level" if hasattr(entry, "compress_level") else "_compresslevel", 1)
    return entry


def _write_lines(file: IO[bytes], *lines: str) -> None:
    file.write("".join(f"{line}\n" for line in lines).encode())


def _write_model(
    assembly: Assembly, meshes: list[_Mesh], whole: int, file: IO[bytes]
) -> dict[str, Texture]:
    """Returns the textures that it names."""
    parts, title = assembly.all_parts, as_xml(assembly.title)
    _write_lines(
        file,
        f'{_XML}<model unit="millimeter" xml:lang="en" xmlns="{CORE}" xmlns:tcaart="urn:tcaart" '
        f'xmlns:cura="{_CURA}" xmlns:m="{MATERIAL}">',
        f'<metadata name="Title">{title}</metadata>',
        '<metadata name="Application">tcaart</metadata>',
        f'<metadata name="tcaart:recipe">{as_xml(assembly.recipe)}</metadata>',
        "<resources>",
    )
    # Bambu Studio and OrcaSlicer read colour groups, by this prefix. The latter takes one colour
    # from each.
    for n, part in enumerate(parts, 1):
        colour = f'<m:color color="{part.colour.upper()}"/>'
        _write_lines(file, f'<m:colorgroup id="{n}">{colour}</m:colorgroup>')
    paints = _Paints(max(whole, 2 * len(parts)), file)
    painted = {
        n: paints.write(p.look(), p.colour)
        for n, p in enumerate(parts)
        if p.look and p.has_own_colours
    }
    for mesh in meshes:
        _write_mesh(mesh, len(meshes) > 1, painted, file)
    if len(meshes) > 1:
        _write_lines(
            file,
            f'<object id="{whole}" type="model" name="{title}">\n<components>',
            *(f'<component objectid="{mesh.id}"/>' for mesh in meshes),
            "</components>\n</object>",
        )
    _write_lines(file, "</resources>", f'<build>\n<item objectid="{whole}"/>\n</build>', "</model>")
    return {name: texture for texture, (_, name) in paints.textures.items()}


def _write_mesh(
    mesh: _Mesh, is_component: bool, painted: dict[int, Array | None], file: IO[bytes]
) -> None:
    own, name = min(mesh.parts, default=0), as_xml(mesh.name)
    _write_lines(
        file, f'<object id="{mesh.id}" type="model" name="{name}" pid="{own + 1}" pindex="0">'
    )
    if is_component:
        extruder = f'<metadata name="cura:extruder_nr">{mesh.extruders[own]}</metadata>'
        _write_lines(file, f"<metadatagroup>{extruder}</metadatagroup>")
    _write_lines(file, "<mesh>\n<vertices>")
    for part in mesh.parts.values():
        write_rows(file, '<vertex x="%.9g" y="%.9g" z="%.9g"/>\n', part.surface.vertices)
    _write_lines(file, "</vertices>\n<triangles>")
    first = 0  # Parts share no vertices, so each stays closed and manifold where they touch.
    for n, part in mesh.parts.items():
        material = "" if n == own else f' pid="{n + 1}" p1="0"'
        rows = part.surface.faces + first
        if (paint := painted.get(n)) is not None:
            material, rows = ' pid="%d" p1="%d" p2="%d" p3="%d"', np.hstack([rows, paint])
        write_rows(file, f'<triangle v1="%d" v2="%d" v3="%d"{material}/>\n', rows)
        first += len(part.surface.vertices)
    _write_lines(file, "</triangles>\n</mesh>\n</object>")


def _prusa_config(meshes: list[_Mesh]) -> str:
    lines = [f"{_XML}<config>"]
    for mesh in meshes:
        lines += [
            f'<object id="{mesh.id}" instances_count="1">',
            f'<metadata type="object" key="name" value="{as_xml(mesh.name)}"/>',
        ]
        first = 0
        for n, part in mesh.parts.items():
            lines += [
                f'<volume firstid="{first}" lastid="{first + len(part.surface.faces) - 1}">',
                f'<metadata type="volume" key="name" value="{as_xml(part.name)}"/>',
                '<metadata type="volume" key="volume_type" value="ModelPart"/>',
                f'<metadata type="volume" key="extruder" value="{mesh.extruders[n] + 1}"/>',
                "</volume>",
            ]
            first += len(part.surface.faces)
        lines.append("</object>")
    return "\n".join([*lines, "</config>\n"])


def _bambu_config(title: str, meshes: list[_Mesh], whole: int) -> str:
    """OrcaSlicer reads it too."""
    lines = [
        f'{_XML}<config>\n<object id="{whole}">',
        f'<metadata key="name" value="{as_xml(title)}"/>',
    ]
    for mesh in meshes:
        lines += [
            f'<part id="{mesh.id}" subtype="normal_part">',
            f'<metadata key="name" value="{as_xml(mesh.name)}"/>',
            f'<metadata key="extruder" value="{mesh.extruders[min(mesh.parts)] + 1}"/>',
            "</part>",
        ]
    return "\n".join([*lines, "</object>\n</config>\n"])
