"""An SVG drawing as a checked tree, and as pixels through resvg.

resvg would open any file that an image in the drawing names. So it is given a checked copy, and no
fonts, which also makes the result the same on every machine.
"""

import base64
import math
import re
import subprocess
import sys
from bisect import bisect_left
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree
from xml.parsers import expat

from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.runtime.text import decoded

LARGEST = 16_000_000  # bytes
LONGEST = 30  # seconds
SIDE = 2048  # pixels
PIXEL = 25.4 / 96  # mm

_SVG = "http://www.w3.org/2000/svg"
EMBEDDED = re.compile(r"\s*data:image/(?:png|jpe?g|gif|webp);base64,")
_AS_PNG = "Export it as a PNG."
_DAMAGE = (expat.ExpatError, ValueError, LookupError, RecursionError)
_UNITS = {"mm": 1, "cm": 10, "in": 25.4, "pt": 25.4 / 72, "pc": 25.4 / 6}
_WIDEST_PAGE = 1e6  # mm
_MAY_HIDE = ("id", "class", "style", "display", "visibility", "opacity")
_BLOT = "M-1e5-1e5H1e5V1e5H-1e5Z"
# A few lines of SVG can take hours to draw, and only a process can be stopped.
_DRAW = f"""
import sys, resvg_py
sys.stdout.buffer.write(bytes(resvg_py.svg_to_bytes(
    sys.stdin.buffer.read().decode(), width={SIDE}, height={SIDE}, dpi=96, skip_system_fonts=True
)))
"""


def is_svg(start: bytes) -> bool:
    """By the signature in a file's first bytes, which may end within a character."""
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return text.startswith(b"<") and bool(re.search(rb"[<:]svg\b|DOCTYPE svg", text))


def root_of(path: Path) -> ElementTree.Element | None:
    """The checked copy. None, unless it is a sound SVG: drawing it will say why."""
    try:
        with files.reading(path) as file:
            if not is_svg(start := file.read(65536)):
                return None
            return parsed(path, start + file.read(LARGEST))
    except _DAMAGE:
        return None


def page_size(path: Path) -> tuple[float, float] | None:
    """The millimetres that `drawn` shows. None, unless it is a sound SVG that gives a real unit."""
    try:
        return None if (root := root_of(path)) is None else page_of(root)
    except _DAMAGE:
        return None


def page_of(root: ElementTree.Element, with_pixels: bool = False) -> tuple[float, float] | None:
    """In millimetres. `with_pixels`, a page that has no real unit is taken in px."""
    if with_pixels and (real := page_of(root)):
        return real
    _size_by_style(root)
    width, height = (_millimetres(root.get(side, ""), with_pixels) for side in ("width", "height"))
    box = _view_box(root)
    if with_pixels and box and not (width or height):
        return box[0] * PIXEL, box[1] * PIXEL
    if width and height and (not box or "preserveAspectRatio" in root.attrib):
        return width, height
    if not (box and (width or height)):
        return None
    scale = min(mm / side for mm, side in zip((width, height), box, strict=True) if mm)
    return box[0] * scale, box[1] * scale


def _size_by_style(root: ElementTree.Element) -> None:
    """A real size in the style overrules the attributes, which are all that resvg reads."""
    for declaration in root.get("style", "").lower().replace("!important", "").split(";"):
        side, _, length = map(str.strip, declaration.partition(":"))
        if side in ("width", "height") and _millimetres(length):
            root.set(side, length)


def _millimetres(length: str, with_pixels: bool = False) -> float | None:
    units = _UNITS | ({"px": PIXEL, "": PIXEL} if with_pixels else {})
    found = re.fullmatch(rf"\s*\+?([\d.]+(?:e[-+]?\d+)?)({'|'.join(units)})\s*", length)
    millimetres = float(found[1]) * units[found[2]] if found else 0
    return millimetres if 0 < millimetres <= _WIDEST_PAGE else None


def drawn(path: Path, file: BinaryIO, check_image: Callable[[BinaryIO], object]) -> BinaryIO:
    """A PNG of the drawing. Each image that is embedded in it must pass `check_image`.

    Text and linked images cannot be drawn, and are refused unless they are hidden. Only resvg knows
    what styles hide, so each becomes an empty path, and then a blot: if that shows, so would it.
    """
    try:
        root = parsed(path, file.read(LARGEST + 1))
        missing = [(each, why) for each in root.iter() if (why := _why_missing(path, each))]
        for element, _ in missing:
            _empty(element)
        for link in (link for element in root.iter() for link in _links(element)):
            if embedded := EMBEDDED.match(link):
                check_image(BytesIO(base64.b64decode(link[embedded.end() :] + "==")))
        _size_by_style(root)
        _enlarge(root)
        picture = _rendered(path, root)

        def shows(count: int) -> bool:
            for number, (element, _) in enumerate(missing):
                element.set("d", _BLOT if number < count else "")
            return _rendered(path, root) != picture

        if missing and shows(len(missing)):
            raise InputError(missing[bisect_left(range(1, len(missing)), True, key=shows)][1])
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{path} is a damaged SVG drawing. {_AS_PNG}") from None
    return BytesIO(picture)


def _rendered(path: Path, root: ElementTree.Element) -> bytes:
    command, copy = [sys.executable, "-P", "-c", _DRAW], ElementTree.tostring(root, "utf-8")
    try:
        done = subprocess.run(command, input=copy, capture_output=True, timeout=LONGEST)
    except subprocess.TimeoutExpired:
        raise InputError(f"{path} takes over {LONGEST} s to draw, the limit. {_AS_PNG}") from None
    if done.returncode:
        reason = _text(done.stderr).rpartition("\n")[2]
        raise InputError(f"{path} is an SVG that cannot be drawn ({reason:.120}). {_AS_PNG}")
    return done.stdout


def _text(data: bytes) -> str:
    return (decoded(data, lenient=True) or "").strip()


def parsed(path: Path, data: bytes) -> ElementTree.Element:
    too_large = InputError(f"{path} is beyond the limit of {LARGEST // 10**6} MB of SVG. {_AS_PNG}")
    if len(data) > LARGEST:
        raise too_large
    uses = data.count(b"&")

    def check_entity(_name: str, _parameter: bool, value: str | None, *_: object) -> None:
        # Illustrator writes short entities. Nested or long ones could swell without bound.
        if value and ("&" in value or len(value) * uses > LARGEST):
            raise too_large

    def start(tag: str, values: dict[str, str]) -> None:
        # A drawing copied from a web page has no namespace.
        name = "{" + (tag if "}" in tag else f"{_SVG}}}{tag}")
        builder.start(name, {"{" * ("}" in key) + key: value for key, value in values.items()})

    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate(namespace_separator="}")
    parser.specified_attributes = True
    parser.EntityDeclHandler, parser.StartElementHandler = check_entity, start
    parser.EndElementHandler, parser.CharacterDataHandler = builder.end, builder.data
    parser.Parse(_text(data), True)
    return builder.close()


def _view_box(root: ElementTree.Element) -> tuple[float, float] | None:
    """Its width and height."""
    box = root.get("viewBox", "").replace(",", " ").split()
    sides = (float(box[2]), float(box[3])) if len(box) == 4 else (0, 0)
    return sides if all(0 < side < math.inf for side in sides) else None


def _enlarge(root: ElementTree.Element) -> None:
    """resvg rounds a page to whole pixels before scaling it, which would crop a small one."""
    if (box := _view_box(root)) and "preserveAspectRatio" not in root.attrib:
        width, height = box
        root.set("width", str(max(SIDE * min(width / height, 1), 1)))
        root.set("height", str(max(SIDE * min(height / width, 1), 1)))


def name_of(tag: str) -> str:
    return tag.rpartition("}")[2]


def _links(element: ElementTree.Element) -> list[str]:
    is_drawn = name_of(element.tag) in ("image", "feImage", "use")
    return [link for key, link in element.items() if is_drawn and name_of(key) == "href"]


def _why_missing(path: Path, element: ElementTree.Element) -> str | None:
    """The error, if an element would be missing from the picture."""
    tag = name_of(element.tag)
    if tag in ("text", "flowRoot") and any(map(str.strip, element.itertext())):
        return f"{path} has text, which needs fonts. Convert the text to paths."
    for link in _links(element):
        if not (EMBEDDED.match(link) or (tag == "use" and link.startswith("#"))):
            why = (
                f"{path} links to {link!r:.60}, and only embedded PNG, JPEG, GIF and WebP "
                "images are opened. Embed it, or export the drawing as a PNG."
            )
            if tag == "feImage":  # No path can stand in for a step of a filter.
                raise InputError(why)
            return why
    return None


def _empty(element: ElementTree.Element) -> None:
    """Make it a path with no points, which keeps only what could hide it."""
    kept = {key: value for key, value in element.items() if key in _MAY_HIDE}
    element.clear()
    element.tag = f"{{{_SVG}}}path"
    element.attrib = kept | {"style": f"{kept.get('style', '')};fill:#f0f".lstrip(";")}
