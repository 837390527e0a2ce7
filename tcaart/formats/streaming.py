"""Arrays written a piece at a time, so that memory stays low and Ctrl-C is heard."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from tcaart import progress
from tcaart.arrays import Array

_PIECE = 1 << 17  # numbers


def pieces(rows: Array) -> Iterator[Array]:
    step = max(_PIECE // max(rows[:1].size, 1), 1)
    for start in range(0, len(rows), step):
        progress.report("writing", start, len(rows))
        yield rows[start : start + step]


def write_rows(file: IO[bytes], template: str, rows: Array) -> None:
    """As text. %.9g holds a float32 exactly."""
    for piece in pieces(rows):
        file.write((template * len(piece) % tuple(piece.ravel().tolist())).encode())


def write_numbers(file: IO[bytes], kind: str, rows: Array) -> None:
    """As binary numbers of a NumPy type, with the last axis fastest."""
    for piece in pieces(rows):
        file.write(np.ascontiguousarray(piece, kind).tobytes())
