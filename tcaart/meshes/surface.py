"""A triangle mesh."""

from dataclasses import dataclass

import numpy as np

from tcaart.arrays import Array


@dataclass(frozen=True, eq=False)
class Surface:
    vertices: Array
    """float32, shape (n, 3)."""

    faces: Array
    """int32, shape (m, 3), anticlockwise from outside."""

    def edges(self) -> tuple[Array, Array]:
        """The tail and the head of each side of each face."""
        return self.faces.ravel(), self.faces[:, [1, 2, 0]].ravel()


def normals(corners: Array) -> Array:
    """For triangles of shape (m, 3, 3), their normals, twice as long as their areas."""
    a, b = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
    return np.stack([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)], axis=1)


@dataclass(frozen=True, eq=False)
class Part:
    """What is printed in one material."""

    name: str
    colour: str
    """sRGB, as #rrggbb."""

    surface: Surface


@dataclass(frozen=True, eq=False)
class Assembly:
    """All that a mesh file may hold. Lengths are in millimetres, with z up."""

    parts: tuple[Part, ...]
    title: str
    recipe: str
    """As TOML."""

    def joined(self) -> Surface:
        surfaces = [part.surface for part in self.parts]
        if len(surfaces) == 1:
            return surfaces[0]
        firsts = np.cumsum([0, *(len(surface.vertices) for surface in surfaces)]).tolist()
        faces = [surface.faces + first for surface, first in zip(surfaces, firsts, strict=False)]
        return Surface(np.concatenate([s.vertices for s in surfaces]), np.concatenate(faces))
