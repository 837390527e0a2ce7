"""Arrays written a chunk at a time, so that memory stays low and Ctrl-C is heard."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.runtime import progress

_CHUNK = 1 << 17  # numbers


def chunks(rows: Array) -> Iterator[Array]:
    step = max(_CHUNK // max(rows[:1].size, 1), 1)
    for start in range(0, len(rows), step):
        progress.report("writing", start, len(rows))
        yield rows[start : start + step]


def write_rows(file: IO[bytes], template: str, rows: Array) -> None:
    """As text. %.9g holds a float32 exactly."""
    for chunk in chunks(rows):
        file.write((template * len(chunk) % tuple(chunk.ravel().tolist())).encode())


def write_numbers(file: IO[bytes], kind: str, rows: Array) -> None:
    """As binary numbers of a NumPy type, with the last axis fastest."""
    for chunk in chunks(rows):
        file.write(np.ascontiguousarray(chunk, kind).tobytes())
