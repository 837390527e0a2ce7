"""Checks that work fits in the free memory, and arrays that are aligned to cache lines."""

import ctypes
import math
import sys
from typing import Any

import numpy as np
import psutil
from numpy.typing import DTypeLike, NDArray

from tcaart.runtime import cgroups
from tcaart.runtime.errors import InputError

_CACHE_LINE = 64
_ALWAYS_FITS = 1 << 26


def free() -> int:
    """Bytes that this process may still take, within its container's limit if it has one."""
    room = cgroups.memory() - psutil.Process().memory_info().rss
    return int(min(psutil.virtual_memory().available, room))


def require(needed: float, what: str, fix: str) -> None:
    if needed > _ALWAYS_FITS and needed > (available := free()):
        raise InputError(
            f"{what} needs about {needed / 1e9:.1f} GB of memory, "
            f"and {available / 1e9:.1f} GB are free. {fix}"
        )


def release_unused() -> None:
    """Return freed memory to the system. Otherwise glibc keeps a heap of it for each thread."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that begin on a cache line, where wide vectors load twice as fast.

    A vector that begins within them may be read whole, even past their end.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 2 * _CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)


def aligned(values: NDArray[Any]) -> NDArray[Any]:
    """The values in an array from `aligned_zeros`. They are copied unless they are in one."""
    spare = getattr(values.base, "nbytes", 0) - values.nbytes
    if (
        spare == 2 * _CACHE_LINE
        and values.flags.c_contiguous
        and not values.ctypes.data % _CACHE_LINE
    ):
        return values
    copy = aligned_zeros(values.shape, values.dtype)
    copy[:] = values
    return copy
