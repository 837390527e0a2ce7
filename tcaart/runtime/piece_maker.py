"""The function that makes the mesh of an inner piece.

Meshes are read in low layers, which may not import what grows and shapes a piece. So the package
registers it here.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

Maker = Callable[[Any, bool, Path | None], dict[str, Any]]
"""It takes a recipe, whether a skin is to grow on it, and a checkpoint. It gives arrays by name."""

_makers: list[Maker] = []


def register(maker: Maker) -> None:
    _makers[:] = [maker]


def make(recipe: object, is_for_skin: bool, checkpoint: Path | None) -> dict[str, Any]:
    return _makers[0](recipe, is_for_skin, checkpoint)
