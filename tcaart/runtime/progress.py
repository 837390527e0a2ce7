"""Progress, reported through a callback that the caller installs for a block of work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tcaart.runtime.errors import InputError

Callback = Callable[[str, int, int], None]
"""Called with the stage's name, the work done and the total; the total is 0 if unknown."""

COMPILING = "compiling"

_callback: ContextVar[Callback | None] = ContextVar("progress", default=None)


@contextmanager
def watching(callback: Callback | None) -> Iterator[None]:
    """Send the block's progress to `callback`. With None, it goes where it went before."""
    if callback and not callable(callback):
        raise InputError("progress takes a function of the stage, the work done and the total.")
    token = _callback.set(callback or _callback.get())
    try:
        yield
    finally:
        _callback.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """Hide the stages of a block that is itself one step of a larger job."""
    outer = _callback.get()

    def only_compiling(stage: str, done: int, total: int) -> None:
        if outer and stage == COMPILING:
            outer(stage, done, total)

    with watching(only_compiling):
        yield


def report(stage: str, done: int = 0, total: int = 0) -> None:
    if callback := _callback.get():
        callback(stage, done, total)
