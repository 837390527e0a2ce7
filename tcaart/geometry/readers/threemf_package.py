"""A 3MF's zip archive, as streams of XML elements. A small file cannot make them costly."""

import os
import zipfile
from collections.abc import Iterator
from typing import BinaryIO
from urllib.parse import unquote
from xml.parsers import expat

from tcaart.geometry.readers.mesh_file import MeshError

Element = tuple[str, dict[str, str]]
"""A tag, after its namespace and a space, and its attributes."""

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

    def elements(self, name: str) -> Iterator[Element]:
        opened: list[Element] = []
        closed: list[str] = []
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = lambda tag, values: opened.append((tag, values))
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


def _refuse_doctype(*_: object) -> None:
    raise MeshError("has a document type declaration, which 3MF forbids")
