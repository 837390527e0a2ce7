"""A body: the object that is judged, drawn and exported. It is a sampled solid, or a mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tcaart.geometry.readers.mesh_file import MeshFile
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.numerics.arrays import Array, Floats, Mask, along
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import Form
from tcaart.runtime.errors import PatternError


@dataclass(frozen=True, eq=False)
class SampleGrid:
    """Sample (i, j, k) lies at corner + pitch × (i, j, k)."""

    corner: Array
    pitch: float
    shape: tuple[int, int, int]

    @property
    def sides(self) -> Array:
        """From the first sample to the last."""
        return self.pitch * (np.array(self.shape) - 1)


class PlacedPart(NamedTuple):
    """An exact part, in millimetres from the corner of the solid's box."""

    mesh: TriangleMesh
    is_added: bool
    fillet: float


class Stock(NamedTuple):
    """A skin's model as a closed solid, among its points. A finish cuts into it or adds to it."""

    closed: TriangleMesh
    floor: float
    """The height that it is cut off at, and that nothing is added below."""
    keeps_parts: bool
    """Whether its separate parts stay so unasked, as a mesh's do. An outline's are joined."""
    wall: float = 0
    """The thickness that was given to a model that is only a surface."""
    sources: Array | None = None
    """Then, the face of the model's file that each of its first faces is."""
    substitutes: tuple[TriangleMesh, ...] = ()
    """Then, other solids with those faces, in case that wall crosses itself."""
    cores: Array | None = None
    """Of a round-rimmed wall, the place in its middle that each vertex may be drawn towards."""

    @property
    def bounds(self) -> Array:
        is_used = np.bincount(self.closed.faces.ravel(), minlength=len(self.closed.vertices)) > 0
        used = self.closed.vertices.compress(is_used, axis=0)
        return np.array([used.min(axis=0), used.max(axis=0)])


@dataclass(frozen=True, eq=False)
class Solid:
    """A sampled body: what lies within the box, the envelope and the pattern.

    The envelope is kept apart from the pattern, so that the rim where they meet can be sharp.
    """

    pattern: Floats
    """About the signed distance, in samples. The outer ones lie on the box."""

    size: tuple[float, ...]
    """The box, in millimetres."""

    envelope: Floats | None = None
    """The same for the shape that it is cut to, unless that is the box."""

    open: bool = False
    """It is the two-sided surface alone, without caps."""

    two_tone: bool = False
    """The rest of the envelope is solid too, in a second material."""

    pierced: bool = False
    """It is a plate with straight walls, so what is added to it runs through its whole depth."""

    specks: Array = field(default_factory=lambda: np.empty(0, np.intp))
    """Flat indices of samples that count as void: stray ones, in a rim thinner than a sample."""

    shape: Floats | None = None
    """For form.overhang, the same for the form without its pattern, unless that is the envelope."""

    kept: Floats | None = None
    """For form.overhang, the signed distance from the fittings, which must stay whole."""

    parts: tuple[PlacedPart, ...] = ()
    """They are in the samples too, a little short of their exact surfaces."""

    no_crumbs: Array = field(default_factory=lambda: np.empty(0, np.intp))
    """Flat indices of the samples that must stay: in added parts, and in a model's small ones."""

    window: tuple[Array, Array] | None = None
    """Once the box has been cut or widened, its two corners, as shares of the first one."""

    repairs: Mapping[str, float] = field(default_factory=dict)
    """What was done to it, for the report."""

    sample_grid: SampleGrid | None = None
    """Where the first box's samples lie among a skin's points."""
    stock: Stock | None = None
    """What a skin's finish was made of. The mesh is cut from that itself."""
    model: Floats | None = None
    """The signed distance from the stock."""
    patterned: Floats | None = None
    """Above 0 near those of the stock's faces that have the pattern."""
    corner: Array | None = None
    """Where its first sample lies in its model's file, if its mesh is to stay there."""
    unpatterned: Floats | None = None
    """What was a lace's envelope, once `without_stock` has merged that with the pattern."""

    @property
    def solid(self) -> "Solid":
        return self

    @property
    def origin(self) -> Array:
        """Where its first sample lies among its mesh's vertices. As a rule they stand on z = 0."""
        if self.corner is not None:
            return self.corner
        distance = self.signed_distance()
        lowest = 0 if distance[..., 0].max() > 0 else _ends(distance, distance > 0, 2)[0]
        return np.array([0, 0, -lowest * self.spacing[2]])

    def bounds(self) -> Array:
        """The lowest and the highest corner of the object itself, in millimetres."""
        distance = self.signed_distance()
        inside = distance > 0
        return np.transpose([_ends(distance, inside, axis) for axis in range(3)]) * self.spacing

    @property
    def spacing(self) -> tuple[float, ...]:
        """Millimetres between samples, along each axis."""
        return tuple(mm / (n - 1) for mm, n in zip(self.size, self.pattern.shape, strict=True))

    @property
    def pitch(self) -> float:
        """The spacing, which is all but the same along every axis."""
        return min(self.spacing)

    def signed_distance(self) -> Floats:
        """The signed distance of the whole object."""
        pattern = np.full_like(self.pattern, REACH) if self.two_tone else self.pattern
        if self.envelope is None:
            return pattern
        distance = np.minimum(pattern, self.envelope)
        distance.flat[self.specks] = 0
        return distance

    def without_stock(self) -> "Solid":
        """A skin's finish as samples alone. Its model's surface is then no cut face."""
        if self.stock is None:
            return self
        plain = replace(self, stock=None, model=None, patterned=None)
        if self.two_tone:
            return plain
        none = np.empty(0, np.intp)
        plain = replace(plain, envelope=None, specks=none, unpatterned=self.envelope)
        return replace(plain, pattern=self.signed_distance())


@dataclass(frozen=True, eq=False)
class BodyPart:
    """What one part of the model has of one material."""

    mesh: TriangleMesh
    material: int = 0
    """Of two materials, the pattern's is 0 and the rest is 1."""
    name: str | None = None
    """That of the model's part, if it has one."""
    on_file: Array | None = None
    """For each face, the face of the model's file that it lies in; −1 for the pattern's own."""
    is_exact: Mask = field(default_factory=lambda: np.empty(0, bool))
    """For each face, whether it is the stock's or an exact part's, and not made from samples."""


@dataclass(frozen=True, eq=False)
class MeshBody:
    """A body that is its own closed triangles, in millimetres, wherever they lie.

    Files, pictures and the verdict have those very triangles.
    """

    parts: tuple[BodyPart, ...]
    outside: BodyPart
    """All of them as one solid."""
    solid: Solid
    """The space that it fills, for what needs no exact surface: shadows, necks and hollows."""
    origin: Array
    """Where the first sample of `solid` lies."""
    file: tuple[MeshFile, Array] | None = None
    """The model as its file has it, and the 4 × 4 matrix from there to here."""
    materials: tuple[BodyPart, ...] = ()
    """Of two materials in several parts, all that each has. In one mesh, `parts` might touch."""
    model: TriangleMesh | None = None
    """What it was cut from, as one solid of its own size, with no foot, base or pattern."""

    @property
    def repairs(self) -> Mapping[str, float]:
        return self.solid.repairs

    @property
    def wholes(self) -> tuple[BodyPart, ...]:
        """One for each material."""
        return (self.materials or self.parts) if self.solid.two_tone else (self.outside,)

    @property
    def meshes(self) -> tuple[TriangleMesh, ...]:
        return tuple(part.mesh for part in self.wholes)


Body = Solid | MeshBody


def in_samples(body: Body, places: Array) -> Array:
    """From its meshes' millimetres."""
    return (places - body.origin.astype(np.float32)) / np.array(body.solid.spacing, np.float32)


def nothing_left(form: Form) -> PatternError:
    fix = "a higher form.refine" if form.smooth == "none" else 'form.smooth = "none"'
    return PatternError(f"Nothing is left of the pattern. Try {fix}.")


def _ends(distance: Floats, inside: Array, axis: int) -> list[float]:
    used, ends = np.flatnonzero(inside.any(axis=tuple({0, 1, 2} - {axis}))), []
    for inner, step in ((used[0], -1), (used[-1], 1)):
        ends.append(float(inner))
        if 0 <= inner + step < distance.shape[axis]:
            a, b = distance[along(axis, inner)], distance[along(axis, inner + step)]
            ends[-1] += step * float((a[a > 0] / (a - b)[a > 0]).max())
    return ends
