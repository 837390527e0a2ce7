"""Pictures for a notebook, which asks the value itself.

A volume lies below what can draw it. So the package hands its renderer down to here.
"""

import io
from collections.abc import Callable
from typing import Any

from tcaart.runtime.errors import TcaartError, warn

_renderers: list[Callable[[Any], Any]] = []


def draw_with(renderer: Callable[[Any], Any]) -> None:
    """It takes the value, and returns a PIL image."""
    _renderers[:] = [renderer]


def picture_of(value: object) -> bytes | None:
    """As a PNG. With None, the notebook shows the value's text."""
    try:
        image = _renderers[0](value)
    except TcaartError as error:
        warn(f"There is no picture. {error}")
        return None
    image.save(file := io.BytesIO(), "PNG", compress_level=3)
    return file.getvalue()
