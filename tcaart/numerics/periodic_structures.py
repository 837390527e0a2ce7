"""The periodic structures, as functions of x, y, z in [0, 2π) that are high in the solid."""

from collections.abc import Sequence

import numpy as np

from tcaart.numerics.arrays import Array, Shape
from tcaart.numerics.expressions.parsing import parse
from tcaart.numerics.expressions.tree import evaluate


def _cyclic(term: str) -> str:
    turned = (term.translate(str.maketrans("xyz", order)) for order in ("xyz", "yzx", "zxy"))
    return f"({' + '.join(turned)})"


STRUCTURES = {
    "lamellar": "cos(2*x + y + z)",
    "hexagonal": _cyclic("cos(2*x - y - z)"),
    "perforated-lamellar": (
        "cos(2*x - y - z) + 0.29 * (cos(2*x + y - z) + cos(2*x - y + z)) - 0.27 * cos(2*x + y + z)"
        " - 0.24 * cos(2*y + 2*z) + 0.18 * (cos(2*y) + cos(2*z))"
    ),
    "double-gyroid": (
        f"0.8 * {_cyclic('sin(2*x) * sin(z) * cos(y)')} - 0.2 * {_cyclic('cos(2*x) * cos(2*y)')}"
    ),
    "fddd": (
        "cos(2*x + y + z) + cos(x + 2*y + z) + cos(2*x + y - z) - cos(x + 2*y - z)"
        " - 0.5 * cos(x - y + 2*z) + 0.5 * cos(x - y - 2*z) + 0.35 * cos(2*x - 2*y)"
    ),
    "single-gyroid": _cyclic("sin(x) * cos(y)"),
    "single-diamond": f"{_cyclic('cos(x + y - z)')} - cos(x + y + z)",
    "bcc": _cyclic("cos(x) * cos(y)"),
    "fcc": f"4 * cos(x) * cos(y) * cos(z) + 0.57 * {_cyclic('cos(2*x)')}",
    "schwarz-p": _cyclic("cos(x)"),
}


def sampled(name: str, grid: Shape, cells: Sequence[int], shift: float = 0.0) -> Array:
    """The structure with unit variance, so many cells along each axis, sampled `shift` cells on."""
    phases = [
        2 * np.pi * n * (np.arange(side) + shift) / side
        for side, n in zip(grid, cells, strict=False)
    ]
    place = dict.fromkeys("xyz", 0.0) | dict(zip("xyz", np.ix_(*phases), strict=False))
    values = np.broadcast_to(evaluate(parse(STRUCTURES[name], ("x", "y", "z")), place), grid)
    return (values - values.mean()) / max(values.std(), 1e-9)
