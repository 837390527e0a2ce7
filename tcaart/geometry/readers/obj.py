"""Wavefront OBJ: only its vertices and faces."""

from array import array
from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO

import numpy as np

from tcaart.geometry.readers.common import Mesh, MeshError, fans, plain_text


def read(file: BinaryIO) -> Mesh:
    numbers, corners, sizes = array("d"), array("q"), array("q")
    for number, (keyword, *words) in _statements(plain_text(file.read())):
        try:
            if keyword == b"v":
                x, y, z = words[:3]
                numbers.extend((float(x), float(y), float(z)))
            else:
                for word in words:
                    index = int(word.partition(b"/")[0])
                    corners.append(index - 1 if index >= 0 else len(numbers) // 3 + index)
                sizes.append(len(words))
        except ValueError:
            raise MeshError(f"has a missing or unreadable number in line {number}") from None
    return np.array(numbers).reshape(-1, 3), fans(np.array(corners), np.array(sizes))


def _statements(text: bytes) -> Iterator[tuple[int, list[bytes]]]:
    """The words of each vertex and face, and the number of the line on which they end.

    Only these go on after a backslash. A comment or a name may end in that of a Windows path.
    """
    words: list[bytes] = []
    for number, line in enumerate(BytesIO(text + b"\n\n"), 1):
        line = line.partition(b"#")[0].lower().rstrip()
        words += line.removesuffix(b"\\").split()
        if not words or words[0] not in (b"v", b"f"):
            words = []
        elif not line.endswith(b"\\"):
            yield number, words
            words = []
