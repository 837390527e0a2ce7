"""Users' text, as it comes out of files and goes into them."""

import hashlib
import math
import re
from collections.abc import Sequence

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
_LENIENT = ["utf_8", "utf_16", "cp1252", "latin_1"]
# Not `isprintable`, which also refuses line breaks, and the joiners in Persian and in emoji.
_UNFIT = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})


def decoded(data: bytes, *, lenient: bool = False) -> str | None:
    """Bytes that were saved as UTF-8, UTF-16 or Windows-1252. None, if they are no text.

    With `lenient`, any other encoding is read as Latin-1, which keeps its ASCII characters right.
    That suits a mesh, whose numbers matter and whose names and comments hardly do.
    """
    from charset_normalizer import from_bytes

    encodings, threshold = (_LENIENT, math.inf) if lenient else (_ENCODINGS, 0.2)
    best = from_bytes(data, cp_isolation=encodings, threshold=threshold).best()
    return None if best is None else str(best)


def storable(text: str, mark: str = "\ufffd") -> str:
    """With the mark in place of each control code, and of what UTF-8 or XML cannot hold."""
    return _UNFIT.sub(mark, text)


def as_xml(text: str) -> str:
    """For an element, or an attribute in double quotes. Every line break is read back as \\n.

    Only named entities are used, since lib3mf refuses numbered ones.
    """
    return re.sub(r"\r\n?", "\n", storable(text)).translate(_ENTITIES)


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def in_words(items: Sequence[str], last: str) -> str:
    """Such as "a, b and c", where `last` is "and"."""
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)
