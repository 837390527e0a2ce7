"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from tcaart.runtime import compiler, kernel_cache, progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so reference counts are off: they would block vectorising.
# The fast-math flags leave out `nnan` and `ninf`, which would hide a blow-up, and `reassoc`,
# which would let a cell's value depend on where a thread's piece begins.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
    "pipeline_class": compiler.Compiler,
}


def kernel(function: Function) -> Function:
    """Compile a function at its first call, releasing the GIL, and cache it on disk.

    The cache's name carries a digest of all the source that it can depend on.
    """
    source = kernel_cache.digest_of(Path(function.__code__.co_filename))
    digest = hashlib.sha256(source).hexdigest()[:16]
    function.__qualname__ = f"{function.__name__}_{digest}"
    compiled = numba.njit(**_OPTIONS, nogil=True)(function)
    with suppress(RuntimeError):  # No folder can be written: compile in every process.
        compiled._cache = kernel_cache.KernelCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Let kernels call a function, at no cost. The subroutines that it calls are inline in it."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def inline_unfused(function: Function) -> Function:
    """Like `inline`, but no multiplication is fused with an addition."""
    return cast(Function, register_jitable(fastmath=False, forceinline=True, _nrt=False)(function))


def subroutine(function: Function) -> Function:
    """Let kernels call a long function, which is not copied to each place that calls it."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def awaits_caching(kernel: Any) -> bool:
    """Whether a kernel could be in the disk cache, and is not."""
    folder = kernel.stats.cache_path
    return bool(folder) and not any(Path(folder).glob(f"*{kernel.py_func.__qualname__}*.nbc"))


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        progress.report(progress.COMPILING)
        # The compiler imports a part of this, and may fail if another thread imports the whole.
        import scipy.linalg  # noqa: F401

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompileListener())
