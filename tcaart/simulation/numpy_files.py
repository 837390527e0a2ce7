"""Reading NumPy's .npy and .npz files without trusting them: no pickles, no surprise sizes."""

import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from tcaart.numerics.arrays import Array, Shape
from tcaart.recipe.grid import MOST_CELLS
from tcaart.runtime import files, memory
from tcaart.runtime.errors import InputError

_LONGEST_TEXT = 1 << 24  # bytes
_DAMAGE = (
    *(ValueError, EOFError, OSError, SyntaxError, TypeError, NotImplementedError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)


def names(path: Path) -> list[str]:
    """The arrays in an .npz."""
    with _opened(path) as file, zipfile.ZipFile(file) as archive:
        return [name.removesuffix(".npy") for name in archive.namelist()]


def start_shape(path: Path) -> Shape:
    """The grid of a file that a run starts from. Its arrays may be species of any names."""
    held = names(path) if path.suffix.lower() == ".npz" else []
    usual = [name for name in ("u", "field") if name in held]
    return shape_of(path, next((name for name in usual + held if name != "meta"), "field"))


def shape_of(path: Path, name: str) -> Shape:
    with _member(path, name) as file:
        return _grid_header(file, path)[0]


def read_grid(path: Path, name: str) -> Array:
    """The finite numbers, on one to three axes, of an .npy or of one array in an .npz."""
    with _member(path, name) as file:
        shape, dtype = _grid_header(file, path)
        memory.require(math.prod(shape) * (dtype.itemsize + 4), str(path), "Use a smaller array.")
        file.seek(0)
        array = npy.read_array(file, allow_pickle=False)
        file.read(1)  # An archive verifies its checksum at the end of a member.
    if not -3e38 < float(array.min()) <= float(array.max()) < 3e38:
        raise InputError(f"{path} holds NaN or infinity. Replace them with finite numbers.")
    return array


def read_start(path: Path, shape: Shape, name: str) -> Array:
    """Like `read_grid`, for an array that must have the grid's shape."""
    if (found := shape_of(path, name)) != shape:
        raise InputError(
            f"{path} has shape {list(found)}, and the grid {list(shape)}. "
            f"Set grid.shape = {list(found)}."
        )
    return read_grid(path, name)


def read_text(path: Path, name: str) -> str:
    with _member(path, name) as file:
        shape, dtype = _header(file)
        if shape or dtype.kind != "U" or dtype.itemsize > _LONGEST_TEXT:
            raise ValueError(f"its {name} is not text")
        file.seek(0)
        return str(npy.read_array(file, allow_pickle=False))


def damaged(path: Path, reason: object) -> InputError:
    return InputError(
        f"{path} is damaged or not a NumPy file ({str(reason)[:80]}). Save or grow it again."
    )


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    with files.reading(path) as file, warnings.catch_warnings():
        files.refuse_if_empty(path, file)
        warnings.simplefilter("ignore")  # NumPy remarks on headers from Python 2.
        try:
            yield file
        except InputError:
            raise
        except _DAMAGE as error:
            raise damaged(path, error) from None


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with _opened(path) as file:
        zipped = file.read(2) == b"PK"
        file.seek(0)
        if not zipped:
            yield file
            return
        with zipfile.ZipFile(file) as archive:
            if f"{name}.npy" not in archive.namelist():
                raise InputError(
                    f"{path} holds no array named {name}. Give a volume that tcaart saved, "
                    "or one array saved with numpy.save as .npy."
                )
            with archive.open(f"{name}.npy") as member:
                yield member


def _header(file: IO[bytes]) -> tuple[Shape, np.dtype[Any]]:
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    return shape, dtype


def _grid_header(file: IO[bytes], path: Path) -> tuple[Shape, np.dtype[Any]]:
    shape, dtype = _header(file)
    if dtype.kind not in "biuf":
        raise InputError(f"{path} holds values of type {dtype}. Save real numbers or booleans.")
    if not 1 <= len(shape) <= 3 or min(shape) < 1:
        raise InputError(f"{path} has shape {list(shape)}. Save an array with one to three axes.")
    if math.prod(shape) > MOST_CELLS:
        raise InputError(f"{path} has more than 2^30 cells, the limit. Use a smaller array.")
    return shape, dtype
