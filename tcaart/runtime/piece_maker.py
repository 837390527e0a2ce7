"""The function that makes the mesh of an inner piece.

Meshes are read in low layers, which may not import what grows and shapes a piece. So the package
registers it here.
"""

from collections.abc import Callable
from typing import Any

Maker = Callable[[Any, bool], dict[str, Any]]
"""It is given a recipe and whether a skin is to grow on it, and returns arrays by name."""

_makers: list[Maker] = []


def register(maker: Maker) -> None:
    _makers[:] = [maker]


def make(recipe: object, is_for_skin: bool) -> dict[str, Any]:
    return _makers[0](recipe, is_for_skin)
