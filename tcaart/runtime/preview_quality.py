"""Preview quality: a quick, coarse result for the screen, which is never written to a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_preview: ContextVar[bool] = ContextVar("preview", default=False)


@contextmanager
def previewing(is_on: bool = True) -> Iterator[None]:
    """In the block, a solid gets fewer samples and no repairs."""
    token = _preview.set(is_on)
    try:
        yield
    finally:
        _preview.reset(token)


def is_preview() -> bool:
    return _preview.get()
