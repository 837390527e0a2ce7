"""3MF: what a slicer would print of the build, in its place."""

import re
import zipfile
import zlib
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import BinaryIO
from xml.parsers import expat

import numpy as np

from tcaart.geometry.readers import cutting, threemf_package
from tcaart.geometry.readers.materials import CLAMP, MIRROR, REPEAT, Appearance, Texture
from tcaart.geometry.readers.mesh_file import (
    UNNAMED,
    MeshError,
    MeshFile,
    check_count,
    check_faces,
    distinct,
    joined,
    told_apart,
)
from tcaart.geometry.readers.threemf_package import NAMESPACE, TEXT, Package, Parts, Role, key
from tcaart.numerics.arrays import Array

_SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"
CORE = f"{_SCHEMAS}/core/2015/02"
MODEL_RELATION = f"{_SCHEMAS}/2013/01/3dmodel"

_PRODUCTION = f"{_SCHEMAS}/production/2015/06"
MATERIAL = f"{_SCHEMAS}/material/2015/02"
_COLOUR_GROUP, _COLOUR = f"{MATERIAL} colorgroup", f"{MATERIAL} color"
_TEXTURE, _UV_GROUP, _UV = (
    f"{MATERIAL} {tag}" for tag in ("texture2d", "texture2dgroup", "tex2coord")
)
_WRAPS = {"wrap": REPEAT, "mirror": MIRROR}
# Materials and sets of triangles leave the shape alone.
_UNDERSTOOD = (CORE, _PRODUCTION, MATERIAL, f"{_SCHEMAS}/trianglesets/2021/07")
_HEX = re.compile(r"#([0-9a-fA-F]{6})")
_UNITS = {"micron": 1e-3, "millimeter": 1, "centimeter": 10, "inch": 25.4, "foot": 304.8}
_UNITS["meter"] = 1000
_UNPRINTED = ("support", "solidsupport", "other")  # types of object
_CURA_HELPERS = ("anti_overhang_mesh", "infill_mesh", "cutting_mesh", "support_mesh")
_DEEPEST = 32  # components within components
_MOST_CUT = 2000  # parts, in all the items that have negative ones


@dataclass
class _Object:
    role: Role = Role.SOLID
    name: str = ""
    parts: Parts = field(default_factory=Parts)
    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    corners: "array[int]" = field(default_factory=lambda: array("q"))
    colours: "array[int]" = field(default_factory=lambda: array("i"))
    """Each corner's, as 0xRRGGBB, or -1."""
    uvs: dict[int, list[tuple[float, float]]] = field(default_factory=dict)
    """For each triangle that has a texture."""
    materials: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    appearances: dict[str, Appearance] = field(default_factory=dict)
    children: list[dict[str, str]] = field(default_factory=list)

    @cached_property
    def pieces(self) -> list[tuple[Role, MeshFile]]:
        """Its own mesh: whole, or by its ranges of triangles if any of them is not solid."""
        points, faces = np.reshape(self.numbers, (-1, 3)), np.reshape(self.corners, (-1, 3))
        check_faces(faces, len(points))
        uvs = np.full((len(faces), 3, 2), np.nan, np.float32) if self.uvs else None
        if uvs is not None:
            uvs[list(self.uvs)] = list(self.uvs.values())
        listed = [part for part in self.parts.listed if part.triangles]
        ranges = [(part.role, part.triangles) for part in listed if part.triangles]
        names = distinct([part.name or self.name or UNNAMED for part in listed])
        every = np.arange(len(faces))
        whole = MeshFile(
            points,
            faces,
            uvs,
            _rgb(np.reshape(self.colours, (-1, 3))),
            {name: every[span] for name, (_, span) in zip(names, ranges, strict=True)},
            {name: np.array(numbers) for name, numbers in self.materials.items()},
            appearances=self.appearances,
        )
        if all(role is Role.SOLID for role, _ in ranges):
            return [(Role.SOLID, whole)] if len(faces) else []
        if not all(0 <= span.start < span.stop <= len(faces) for _, span in ranges):
            raise MeshError("has a part whose triangles do not exist")
        if sum(span.stop - span.start for _, span in ranges) > len(faces):
            raise MeshError("has parts that share triangles")
        pieces = []
        for name, (role, span) in zip(names, ranges, strict=True):
            used, corners = np.unique(faces[span], return_inverse=True)
            piece = whole.with_only(np.isin(every, every[span]))
            own = {name: piece.groups[name]}
            piece = replace(piece, vertices=points[used], faces=corners.reshape(-1, 3), groups=own)
            pieces.append((role, piece))
        return pieces


class _Model:
    """One XML part of the package."""

    def __init__(self, package: Package, name: str) -> None:
        self.unit = 1.0
        self.items: list[dict[str, str]] = []
        self.objects: dict[str, _Object] = {}
        namespaces: dict[str, str] = {}
        palettes: dict[str | None, dict[str | None, int]] = {}
        palette: dict[str | None, int] = {}
        default: dict[str, str] = {}
        images: dict[str | None, dict[str, str]] = {}
        layouts: dict[
            str | None, tuple[str, Appearance, dict[str | None, tuple[float, float]]]
        ] = {}
        layout: dict[str | None, tuple[float, float]] = {}
        bases: dict[tuple[str | None, str | None], str] = {}
        group = None
        helpers: list[tuple[_Object, dict[str, str]]] = []
        current, core = _Object(), f"{CORE} "
        for tag, values in package.elements(name):
            match tag.removeprefix(core):
                case "vertex":
                    current.numbers.extend([float(values[axis]) for axis in "xyz"])
                    check_count(len(current.numbers) // 9)
                case "triangle":
                    current.corners.extend([int(values[v]) for v in ("v1", "v2", "v3")])
                    check_count(len(current.corners) // 3)
                    listed = palettes.get(group := values.get("pid", default.get("pid")), {})
                    first = values.get("p1", default.get("pindex"))
                    current.colours.extend(
                        [listed.get(values.get(p, first), -1) for p in ("p1", "p2", "p3")]
                    )
                    face = len(current.corners) // 3 - 1
                    if group in layouts:
                        material, appearance, uvs = layouts[group]
                        current.appearances[material] = appearance
                        current.materials[material].append(face)
                        current.uvs[face] = [
                            uvs.get(values.get(p, first), (np.nan, np.nan))
                            for p in ("p1", "p2", "p3")
                        ]
                    elif material := bases.get((group, first), ""):
                        current.materials[material].append(face)
                case kind if kind == _TEXTURE:
                    images[values.get("id")] = values
                case kind if kind == _UV_GROUP:
                    image, layout = images.get(values.get("texid"), {}), {}
                    if (path := image.get("path", "")) in package:
                        u, v = (_WRAPS.get(image.get(f"tilestyle{n}", "wrap"), CLAMP) for n in "uv")
                        appearance = Appearance(Texture(package.read(path), (u, v)))
                        layouts[values.get("id")] = path.rpartition("/")[2], appearance, layout
                case kind if kind == _UV:
                    layout[str(len(layout))] = float(values["u"]), float(values["v"])
                case kind if kind in ("basematerials", _COLOUR_GROUP):
                    palette = palettes[group := values.get("id", "")] = {}
                case kind if kind in ("base", _COLOUR):
                    found = _HEX.match(values.get("displaycolor") or values.get("color", ""))
                    bases[group, str(len(palette))] = values.get("name", "")
                    palette[str(len(palette))] = int(found[1], 16) if found else -1
                case "object":
                    default = values
                    role = Role.UNPRINTED if values.get("type") in _UNPRINTED else Role.SOLID
                    current = self.objects[values["id"]] = _Object(role, values.get("name", ""))
                case "metadata" if values.get("name", "").rpartition(":")[2] in _CURA_HELPERS:
                    helpers.append((current, values))
                case "component":
                    current.children.append(values)
                case "item":
                    self.items.append(values)
                case "model":
                    self.unit = _UNITS[values.get("unit", "millimeter")]
                    for prefix in values.get("requiredextensions", "").split():
                        _check_extension(namespaces.get(prefix, prefix))
                case _ if tag == NAMESPACE:
                    for prefix, namespace in values.items():
                        namespaces.setdefault(prefix, namespace)
        for body, setting in helpers:
            if setting.get(TEXT, "").strip().lower() in ("true", "1"):
                body.role = Role.UNPRINTED


_Placed = tuple[Role, MeshFile, Array, tuple[str, ...]]
"""A mesh, the matrix that places it, and the names of what holds it, innermost first."""


class _Build:
    """The items of the main model, followed down to their meshes."""

    def __init__(self, package: Package) -> None:
        relations = (values for _, values in package.elements("_rels/.rels"))
        targets = [values["Target"] for values in relations if values.get("Type") == MODEL_RELATION]
        self.package, self.main = package, key(targets[-1])
        self.models = {self.main: _Model(package, targets[-1])}
        self.placed = self.triangles = 0
        parts = threemf_package.read(package)
        for number, body in self.models[self.main].objects.items():
            body.parts = parts[number]

    def items(self) -> Iterator[list[_Placed]]:
        model = self.models[self.main]
        for item in model.items:
            if item.get("printable") not in ("0", "false"):
                yield list(self._walk(item, self.main, np.eye(4), None, 1))

    def _walk(
        self, link: dict[str, str], name: str, move: Array, given: Role | None, level: int
    ) -> Iterator[_Placed]:
        """A role that a slicer has `given` outweighs the type: its negative parts are "other"."""
        if level > _DEEPEST:
            raise MeshError("has an object that contains itself")
        if path := link.get(f"{_PRODUCTION} path"):
            name = key(path)
            if name not in self.models:
                self.models[name] = _Model(self.package, path)
        body, move = self.models[name].objects[link["objectid"]], _transform(link) @ move
        self.placed += max(len(body.pieces), 1)
        check_count(0, self.placed)
        if (given or body.role) is Role.UNPRINTED:
            return
        self.triangles += max(len(body.corners) // 3, len(body.numbers) // 9)
        check_count(self.triangles)
        own = (body.name,)
        negative = given if given is Role.NEGATIVE else None
        for role, mesh in body.pieces:
            if role is not Role.UNPRINTED:
                yield negative or role, mesh, move, own
        for place, child in enumerate(body.children):
            part = body.parts.part_for(place, child["objectid"])
            inner = negative or (part.role if part else None)
            for role, mesh, matrix, names in self._walk(child, name, move, inner, level + 1):
                yield role, mesh, matrix, (part.name if part else "", *names, *own)


def read(file: BinaryIO) -> MeshFile:
    try:
        build = _Build(Package(file))
        items = list(build.items())
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, RuntimeError):
        raise MeshError("is cut short or damaged, or is no 3MF file") from None
    if sum(len(i) for i in items if any(role is Role.NEGATIVE for role, *_ in i)) > _MOST_CUT:
        raise MeshError(
            f"has over {_MOST_CUT:,} parts that cut or are cut", "Export it from the slicer as STL."
        )
    parts, names = [], []
    for item in items:
        parts += cutting.cut(_moved(item, Role.SOLID), _moved(item, Role.NEGATIVE))
        names += [_own_names(placed) for placed in item if placed[0] is Role.SOLID]
    mesh = joined(told_apart(parts, names), build.models[build.main].unit)
    drawn = (body.corners for model in build.models.values() for body in model.objects.values())
    if not len(mesh.faces) and any(drawn):
        raise MeshError(
            "has nothing to print: its shapes are supports, modifiers, unprintable or cut away",
            "Give it a printable solid part.",
        )
    return mesh


def _check_extension(namespace: str) -> None:
    if namespace not in _UNDERSTOOD:
        raise MeshError(
            f"needs the extension {namespace!r:.120}, which cannot be read",
            "Export it as a plain mesh, or as STL.",
        )


def _own_names(placed: _Placed) -> list[str]:
    """Those of its ranges of triangles, or else the innermost of what holds it."""
    _, mesh, _, holders = placed
    return list(mesh.groups) or [next(filter(None, holders), UNNAMED)]


def _moved(item: list[_Placed], wanted: Role) -> list[MeshFile]:
    parts = []
    for placed in (placed for placed in item if placed[0] is wanted):
        _, mesh, move, holders = placed
        every = np.arange(len(mesh.faces))
        groups = dict.fromkeys(filter(None, (*_own_names(placed), *holders)), every)
        # A mirrored copy would be inside-out, and cancel whatever it overlaps.
        order = -1 if np.linalg.det(move) < 0 else 1
        parts.append(
            replace(
                mesh,
                vertices=mesh.vertices @ move[:3, :3] + move[3, :3],
                faces=mesh.faces[:, ::order],
                uvs=None if mesh.uvs is None else mesh.uvs[:, ::order],
                colours=None if mesh.colours is None else mesh.colours[:, ::order],
                groups={**groups, **mesh.groups},
            )
        )
    return parts


def _rgb(codes: Array) -> Array | None:
    if not (codes >= 0).any():
        return None
    channels = (codes[..., None] >> np.array([16, 8, 0], np.int32) & 255).astype(np.float32)
    return np.where(codes[..., None] < 0, np.nan, channels / 255)


def _transform(values: dict[str, str]) -> Array:
    """A matrix that acts on rows (x, y, z, 1)."""
    matrix = np.eye(4)
    if "transform" in values:
        matrix[:, :3] = np.array(values["transform"].split(), float).reshape(4, 3)
    return matrix
