"""The built-in shapes, which a pattern is cut to or grown in. Their tables are here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tcaart.geometry.shapes.distances import ShapeBox
    from tcaart.numerics.arrays import Array

FOOT = 0.04
"""The share of a ball that is cut off, for it to stand on."""


@dataclass(frozen=True)
class BuiltInShape:
    function: str
    """The name of its function in `distances`, which is imported only when a shape is sampled."""

    proportions: tuple[float, float, float] | None
    """Its sides, as shares of the longest. With None, it takes those of the grid."""

    takes_profile: bool = False

    @property
    def signed_distance(self) -> Callable[["ShapeBox"], "Array"]:
        from tcaart.geometry.shapes import distances

        return getattr(distances, self.function)


SHAPES = {
    "box": BuiltInShape("box", None),
    "ball": BuiltInShape("ball", (1, 1, 1 - FOOT)),
    "cylinder": BuiltInShape("cylinder", (1, 1, 1), takes_profile=True),
    "torus": BuiltInShape("torus", (1, 1, 0.36)),
}

SKIN_SHAPES = {
    "ball": (1, 1, 1),
    "egg": (0.76, 0.76, 1),
    "cylinder": (0.75, 0.75, 1),
    "torus": (1, 1, 0.36),
    "box": (1, 1, 1),
    "disc": (1, 1, 0),
    "rectangle": (1, 0.75, 0),
}
"""The proportions of those that a skin can grow on. Each is a function in `meshes`."""


def takes_profile(name: str | None) -> bool:
    return name in SHAPES and SHAPES[name].takes_profile
