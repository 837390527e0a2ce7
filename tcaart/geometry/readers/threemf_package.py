"""A 3MF's zip of XML files, and what slicers say in theirs that each part is for."""

import os
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from typing import BinaryIO
from urllib.parse import unquote
from xml.parsers import expat

from tcaart.geometry.readers.mesh_file import MeshError

Element = tuple[str, dict[str, str]]
"""A tag, after its namespace and a space, and its attributes."""

TEXT = " text"
"""Among the values of a `metadata` element, what it encloses."""

NAMESPACE = "xmlns"
"""The tag under which a prefix and its namespace come, before the element that declares them."""

_MB = 1_000_000
_ALWAYS_UNPACKED = 16 * _MB
_MOST_PACKED = 100  # times; the text of a mesh shrinks about tenfold
_LONGEST_GAP = 8 * _MB
_DEEPEST = 1000  # elements within elements
# Expat reads an unfinished tag or comment again with each chunk, so small ones take quadratic time.
_CHUNK = _MB // 4


class Package:
    def __init__(self, file: BinaryIO) -> None:
        self._allowance = max(_ALWAYS_UNPACKED, _MOST_PACKED * file.seek(0, os.SEEK_END))
        self._archive = zipfile.ZipFile(file)
        self._entries = {key(entry.filename): entry for entry in self._archive.infolist()}

    def __contains__(self, name: str) -> bool:
        return key(name) in self._entries

    def read(self, name: str) -> bytes:
        return self._archive.read(self._admitted(name))

    def elements(self, name: str) -> Iterator[Element]:
        opened: list[Element] = []
        closed: list[str] = []
        parser = expat.ParserCreate(namespace_separator=" ")

        def start(tag: str, values: dict[str, str]) -> None:
            opened.append((tag, values))
            if tag.endswith(" metadata"):  # Its text may come only with a later chunk.
                parser.CharacterDataHandler = partial(_add_text, values)
            elif parser.CharacterDataHandler:
                parser.CharacterDataHandler = None

        parser.StartElementHandler = start
        parser.EndElementHandler = closed.append
        declared: list[Element] = []
        parser.StartNamespaceDeclHandler = lambda prefix, uri: declared.append(
            (NAMESPACE, {prefix: uri})
        )
        parser.StartDoctypeDeclHandler = _refuse_doctype
        if hasattr(parser, "SetReparseDeferralEnabled"):  # It would make a gap seem longer.
            parser.SetReparseDeferralEnabled(False)
        gap = depth = 0
        with self._archive.open(self._admitted(name)) as part:
            while chunk := part.read(_CHUNK):
                parser.Parse(chunk)
                gap = 0 if opened else gap + len(chunk)
                depth += len(opened) - len(closed)
                if gap > _LONGEST_GAP:
                    raise MeshError(
                        f"has a comment, tag or text beyond the limit of {_LONGEST_GAP // _MB} MB"
                    )
                if depth > _DEEPEST:
                    raise MeshError(f"nests its XML beyond the limit of {_DEEPEST:,} levels")
                yield from declared
                yield from opened
                del declared[:], opened[:], closed[:]
        parser.Parse(b"", True)

    def _admitted(self, name: str) -> zipfile.ZipInfo:
        entry = self._entries[key(name)]
        # zipfile stops at the declared size, but unpacks only these methods a little at a time.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise MeshError("is packed by a method other than Deflate, which 3MF forbids")
        self._allowance -= entry.file_size
        if self._allowance < 0:
            raise MeshError(
                f"unpacks beyond the limit of {_MOST_PACKED} times its size, "
                f"or {_ALWAYS_UNPACKED // _MB} MB for a small file",
                "Export it again, or as STL.",
            )
        return entry


def key(name: str) -> str:
    """What all spellings of a part's name have in common."""
    return unquote(name).lower().lstrip("/")


def _add_text(values: dict[str, str], text: str) -> None:
    """Only its beginning is kept, since it is read for settings such as True."""
    values[TEXT] = (values.get(TEXT, "") + text).lstrip()[:100]


def _refuse_doctype(*_: object) -> None:
    raise MeshError("has a document type declaration, which 3MF forbids")


class Role(Enum):
    SOLID = auto()
    NEGATIVE = auto()
    """Cut out of the solid parts of the same item."""
    UNPRINTED = auto()
    """No part of the shape: a modifier, a support, or a blocker or an enforcer of supports."""


@dataclass
class Part:
    """A component, as Bambu Studio and OrcaSlicer have it, or PrusaSlicer's range of triangles."""

    component: str | None
    triangles: slice | None
    role: Role = Role.SOLID
    name: str = ""


@dataclass
class Parts:
    """Those of one object."""

    listed: list[Part] = field(default_factory=list)
    by_component: dict[str | None, Part] = field(default_factory=dict)

    def part_for(self, place: int, component: str) -> Part | None:
        # Components may share a mesh, and so a number, and yet differ in their roles.
        if place < len(self.listed) and self.listed[place].component == component:
            return self.listed[place]
        return self.by_component.get(component)


_CONFIGS = ("Metadata/model_settings.config", "Metadata/Slic3r_PE_model.config")
_ROLES = {
    **dict.fromkeys(("NegativeVolume", "negative_part"), Role.NEGATIVE),
    **dict.fromkeys(("ParameterModifier", "modifier_part"), Role.UNPRINTED),
    **dict.fromkeys(("SupportBlocker", "support_blocker"), Role.UNPRINTED),
    **dict.fromkeys(("SupportEnforcer", "support_enforcer"), Role.UNPRINTED),
}


def read(package: Package) -> defaultdict[str, Parts]:
    """The parts of each object of the main model, by its number."""
    found: defaultdict[str, Parts] = defaultdict(Parts)
    for name in filter(package.__contains__, _CONFIGS):
        parts, part = Parts(), Part(None, None)
        for tag, values in package.elements(name):
            if tag == "object":
                parts, part = found[values.get("id", "")], Part(None, None)
            elif tag in ("part", "volume"):
                part = Part(values.get("id"), _triangles(values), _role(values.get("subtype")))
                parts.listed.append(part)
                parts.by_component.setdefault(part.component, part)
            elif values.get("key") == "name":
                part.name = values.get("value", "")
            elif values.get("key") == "volume_type":
                part.role = _role(values.get("value"))
            # Older files have only this. In newer ones it comes before the type.
            elif (values.get("key"), values.get("value")) == ("modifier", "1"):
                part.role = Role.UNPRINTED if part.role is Role.SOLID else part.role
    return found


def _role(name: str | None) -> Role:
    """The slicers too take a kind that they do not know for a solid."""
    return _ROLES.get(name or "", Role.SOLID)


def _triangles(values: dict[str, str]) -> slice | None:
    if "firstid" not in values:
        return None
    return slice(int(values["firstid"]), int(values["lastid"]) + 1)
