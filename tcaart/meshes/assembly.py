"""What goes into a mesh file: a part for each material."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tcaart.geometry.triangle_mesh import TriangleMesh, joined
from tcaart.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class MeshPart:
    """What is printed in one material."""

    name: str
    colour: str
    """sRGB, as #rrggbb."""

    surface: TriangleMesh
    colours: Array | None = None
    """In its place, the bytes of sRGB for each vertex."""

    normals: Array | None = None


class MeshMaterial(NamedTuple):
    """As in glTF's materials."""

    metal: float = 0
    roughness: float = 0.6
    transmission: float = 0


@dataclass(frozen=True, eq=False)
class Assembly:
    """All that a mesh file may hold. Lengths are in millimetres, with z up."""

    parts: tuple[MeshPart, ...]
    title: str
    recipe: str
    """As TOML."""

    open: bool = False
    """Whether it is a surface with no inside, which is seen from both sides."""

    material: MeshMaterial = field(default_factory=MeshMaterial)

    def joined(self) -> TriangleMesh:
        return joined([part.surface for part in self.parts])
