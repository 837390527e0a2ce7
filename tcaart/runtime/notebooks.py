"""The picture that a notebook shows for a volume.

`Volume` may not import the renderer, which is in a higher layer. So the package registers it here.
"""

import io
from collections.abc import Callable
from typing import Any

from tcaart.runtime.errors import TcaartError, warn

_renderers: list[Callable[[Any], Any]] = []


def draw_with(renderer: Callable[[Any], Any]) -> None:
    """Register the function that takes a value and returns a PIL image."""
    _renderers[:] = [renderer]


def picture_of(value: object) -> bytes | None:
    """The picture as a PNG. If there is none, the notebook shows the value's text."""
    try:
        image = _renderers[0](value)
    except TcaartError as error:
        warn(f"There is no picture. {error}")
        return None
    image.save(file := io.BytesIO(), "PNG", compress_level=3)
    return file.getvalue()
