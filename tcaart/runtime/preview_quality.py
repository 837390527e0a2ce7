"""Sketches: a first look at a piece, in a fraction of the time, and never written to a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_sketch: ContextVar[bool] = ContextVar("sketch", default=False)


@contextmanager
def previewing() -> Iterator[None]:
    """In the block, a skin may get fewer points, and a solid fewer samples and no repairs."""
    token = _sketch.set(True)
    try:
        yield
    finally:
        _sketch.reset(token)


def is_preview() -> bool:
    return _sketch.get()
