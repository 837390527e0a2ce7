"""Wavefront OBJ: only its vertices and faces."""

from array import array
from io import BytesIO
from typing import BinaryIO

import numpy as np

from tcaart.geometry.readers.common import Mesh, MeshError, fans, plain_text


def read(file: BinaryIO) -> Mesh:
    numbers, corners, sizes = array("d"), array("q"), array("q")
    for number, line in enumerate(BytesIO(plain_text(file.read()).replace(b"\\\n", b" ")), 1):
        keyword, *words = line.partition(b"#")[0].lower().split() or [b""]
        try:
            if keyword == b"v":
                x, y, z = words[:3]
                numbers.extend((float(x), float(y), float(z)))
            elif keyword == b"f":
                for word in words:
                    index = int(word.partition(b"/")[0])
                    corners.append(index - 1 if index >= 0 else len(numbers) // 3 + index)
                sizes.append(len(words))
        except ValueError:
            raise MeshError(f"has a missing or unreadable number in line {number}") from None
    return np.array(numbers).reshape(-1, 3), fans(np.array(corners), np.array(sizes))
