"""An SVG drawing as pixels, through resvg.

resvg would open any file that an image in the drawing names. So it is given a checked copy, and no
fonts, which also makes the result the same on every machine.
"""

import base64
import re
import subprocess
import sys
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree
from xml.parsers import expat

from tcaart.runtime.errors import InputError
from tcaart.runtime.text import decoded

LARGEST = 16_000_000  # bytes
LONGEST = 30  # seconds
SIDE = 2048  # pixels

_SVG = "http://www.w3.org/2000/svg"
EMBEDDED = re.compile(r"\s*data:image/(?:png|jpe?g|gif|webp);base64,")
_AS_PNG = "Export it as a PNG."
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


def drawn(path: Path, file: BinaryIO, check_image: Callable[[BinaryIO], object]) -> BinaryIO:
    """A PNG of the drawing. Each image that is embedded in it must pass `check_image`."""
    try:
        root = parsed(path, file.read(LARGEST + 1))
        for element in root.iter():
            for image in _images(path, element):
                check_image(image)
        _enlarge(root)
        copy = ElementTree.tostring(root, "utf-8")
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError, RecursionError):
        raise InputError(f"{path} is a damaged SVG drawing. {_AS_PNG}") from None
    try:
        command = [sys.executable, "-P", "-c", _DRAW]
        done = subprocess.run(command, input=copy, capture_output=True, timeout=LONGEST)
    except subprocess.TimeoutExpired:
        raise InputError(f"{path} takes over {LONGEST} s to draw, the limit. {_AS_PNG}") from None
    if done.returncode:
        reason = _text(done.stderr).rpartition("\n")[2]
        raise InputError(f"{path} is an SVG that cannot be drawn ({reason:.120}). {_AS_PNG}")
    return BytesIO(done.stdout)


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


def _enlarge(root: ElementTree.Element) -> None:
    """resvg rounds a page to whole pixels before scaling it, which would crop a small one."""
    box = root.get("viewBox", "").replace(",", " ").split()
    if len(box) == 4 and "preserveAspectRatio" not in root.attrib:
        width, height = float(box[2]), float(box[3])
        if min(width, height) > 0:
            root.set("width", str(max(SIDE * min(width / height, 1), 1)))
            root.set("height", str(max(SIDE * min(height / width, 1), 1)))


def _images(path: Path, element: ElementTree.Element) -> list[BinaryIO]:
    """Those embedded in an element. It is refused if it would be missing from the picture."""
    tag = element.tag.rpartition("}")[2]
    if tag in ("text", "flowRoot") and any(map(str.strip, element.itertext())):
        raise InputError(f"{path} has text, which needs fonts. Convert the text to paths.")
    images: list[BinaryIO] = []
    for key, link in element.items():
        if key.rpartition("}")[2] != "href" or tag not in ("image", "feImage", "use"):
            continue
        if embedded := EMBEDDED.match(link):
            images.append(BytesIO(base64.b64decode(link[embedded.end() :] + "==")))
        elif tag != "use" or not link.startswith("#"):
            raise InputError(
                f"{path} links to {link!r:.60}, and only embedded PNG, JPEG, GIF and WebP "
                "images are opened. Embed it, or export the drawing as a PNG."
            )
    return images
