"""What goes into a mesh file: a part for each material, and for each part of the user's model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tcaart.geometry.readers.materials import Appearance, Texture
from tcaart.geometry.triangle_mesh import TriangleMesh, joined
from tcaart.numerics.arrays import Array

_OURS = ("live", "dead", "sheet", "surface")  # names of parts


@dataclass(frozen=True, eq=False, kw_only=True)
class BakedTexture(Texture):
    """An image of tcaart's own. It is encoded once, when a file needs it."""

    data: bytes = b""
    levels: Array = field(repr=False)
    """uint8, shape (height, width) or (height, width, channels), from the top row down."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    @cached_property
    def pixels(self) -> Array:
        return self.levels[..., :3]

    @cached_property
    def without_metadata(self) -> tuple[str, bytes]:
        import imagecodecs

        levels, paeth = np.ascontiguousarray(self.levels), imagecodecs.PNG.FILTER.PAETH
        return "png", bytes(imagecodecs.png_encode(levels, level=6, filter=paeth))


class FaceMaterial(NamedTuple):
    name: str
    colour: str
    """sRGB, as #rrggbb. Its texture and the corners' colours multiply it."""
    faces: Array
    appearance: Appearance | None = None
    is_cut_out: bool = False
    """Whether it has holes, where its texture is transparent."""

    @property
    def texture(self) -> Texture | None:
        return self.appearance.texture if self.appearance else None


@dataclass(frozen=True, eq=False)
class Look:
    """What a part's faces have from the user's model. It splits no vertex."""

    materials: tuple[FaceMaterial, ...]
    """Each face has one."""
    uvs: Array | None = None
    """Shape (m, 3, 2), for each corner of each face, with v upwards."""
    colours: Array | None = None
    """Shape (m, 3, 3), the bytes of sRGB for each corner. The materials are then white."""
    normals: Array | None = None
    """Shape (m, 3, 3), for each corner. With `tangents`, the frames of a baked normal map."""
    tangents: Array | None = None
    """Shape (m, 3, 4), along u. The fourth number times normal × tangent leads along v."""

    def shown(self) -> Array:
        """Those bytes as they are seen, with the materials' colours and textures."""
        found = np.empty((sum(len(each.faces) for each in self.materials), 3, 3), np.uint8)
        for each in self.materials:
            own = as_bytes(each.colour) if self.colours is None else self.colours[each.faces]
            if each.texture and self.uvs is not None:
                pixels = each.texture.at(self.uvs[each.faces].reshape(-1, 2))
                own = np.rint(own * pixels.reshape(-1, 3, 3))
            found[each.faces] = own
        return found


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
    material: int = 0
    """Of two materials, the pattern's is 0 and the rest is 1."""

    look: Callable[[], Look] | None = None
    """It is worked out only for a file that can hold it."""

    has_own_colours: bool = False
    """Whether its colours are the model's, which `look` gives, and not the style's."""

    @property
    def plain_look(self) -> Look:
        return Look((FaceMaterial(self.name, self.colour, np.arange(len(self.surface.faces))),))


class MeshMaterial(NamedTuple):
    """As in glTF's materials."""

    metal: float = 0
    roughness: float = 0.6
    transmission: float = 0


class MeshSupports(NamedTuple):
    part: MeshPart
    supported: TriangleMesh
    """They and the object's outside, as one solid."""

    fused: Callable[[], tuple[MeshPart, ...]]
    """Each material fused with them, or with room for them. Only a PLY needs it worked out."""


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
    wholes: tuple[MeshPart, ...] = ()
    """Each material as one solid, if any has several parts. In one mesh, those might touch."""

    supports: MeshSupports | None = None
    is_baked: bool = False
    """Whether it is a skin's bare model, with the pattern in images."""

    in_own_coordinates: bool = False
    """Whether it has the unit and the axes of the user's file instead."""

    placement: Array | None = None
    """Then, if a scene should not take those as they are, the matrix to millimetres with z up."""

    @property
    def all_parts(self) -> tuple[MeshPart, ...]:
        """The object's own, and then its supports."""
        return (*self.parts, self.supports.part) if self.supports else self.parts

    @property
    def in_one_mesh(self) -> tuple[MeshPart, ...]:
        """The parts for a file that cannot keep them apart."""
        return self.supports.fused() if self.supports else self.wholes or self.parts

    def joined(self) -> TriangleMesh:
        """The object, without its supports."""
        return joined([part.surface for part in self.wholes or self.parts])

    def printed(self) -> TriangleMesh:
        """With them, as an STL has it."""
        return self.supports.supported if self.supports else self.joined()

    def anonymous(self) -> "Assembly":
        """Without the model's names and images. The faces' corners keep the textures' colours."""

        def baked(look: Callable[[], Look]) -> Look:
            if not any(each.texture for each in look().materials):
                return look()
            white = (each._replace(colour="#ffffff", appearance=None) for each in look().materials)
            return Look(tuple(white), look().uvs, look().shown())

        def renamed(number: int, part: MeshPart) -> MeshPart:
            name = part.name if part.name in _OURS else f"part {number}"
            return replace(part, name=name, look=part.look and partial(baked, part.look))

        parts = (renamed(*each) for each in enumerate(self.parts, 1))
        return replace(self, parts=tuple(parts))


def as_bytes(colour: str) -> Array:
    return np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)


def as_codes(colours: Array) -> Array:
    """Red, green and blue along the last axis, as numbers 0xRRGGBB."""
    return colours @ np.array([1 << 16, 1 << 8, 1])


def as_hex(colour: Array) -> str:
    return f"#{colour.tobytes().hex()}"


def at_vertices(mesh: TriangleMesh, at_corners: Array) -> Array:
    """Where a vertex's corners differ, one of them has its way."""
    found = np.zeros((len(mesh.vertices), at_corners.shape[2]), at_corners.dtype)
    found[mesh.faces] = at_corners
    return found
