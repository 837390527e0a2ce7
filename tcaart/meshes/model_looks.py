"""A mesh body's parts, with the names, UVs, colours and materials of the user's model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from tcaart.bodies.body import BodyPart, MeshBody
from tcaart.geometry.barycentric import OnFaces, locate, weights
from tcaart.geometry.readers.materials import Appearance
from tcaart.geometry.readers.mesh_file import UNNAMED, MeshFile, distinct
from tcaart.geometry.triangle_mesh import normals, transformed
from tcaart.meshes.assembly import FaceMaterial, Look, MeshPart, as_bytes, as_codes, as_hex
from tcaart.numerics.arrays import Array
from tcaart.recipe.recipe import Recipe

_MOST_MATERIALS = 64  # With more plain colours than this, they are written as the corners' own.
_STEEPER = 3  # A value that changes so many times faster than across its face has met a seam.
_WHITE = "#ffffff"


def keeps_own_colours(file: MeshFile, recipe: Recipe) -> bool:
    """Of two materials this concerns the second, to which a palette of one colour says nothing."""
    picture = recipe.picture
    if recipe.form.two_materials:
        is_one = isinstance(picture.palette, tuple) and len(picture.palette) == 1
        return file.has_colours and not picture.cut_colour and (is_one or not picture.palette)
    return file.has_colours and not (
        picture.palette or picture.colour_by or picture.style == "check"
    )


def parts_of(
    body: MeshBody, recipe: Recipe, names: Sequence[str], colours: Sequence[str]
) -> tuple[tuple[MeshPart, ...], tuple[MeshPart, ...]]:
    """Its parts; and if a material has several, all of each material as one.

    `names` and `colours` are those of its materials, where the model has none of its own.
    """
    is_own = bool(body.file and keeps_own_colours(body.file[0], recipe))
    file = (_readable(body.file[0]), body.file[1]) if body.file and is_own else body.file
    last = len(names) - 1

    def with_look(part: BodyPart, name: str) -> MeshPart:
        plain = MeshPart(name, colours[part.material], part.mesh, material=part.material)
        has_colours = is_own and part.material == last
        if not file or not (has_colours or file[0].uvs is not None):
            return plain
        look = cache(partial(_look, plain, part, file, has_colours))
        colour = (has_colours and _main_colour(part, file[0])) or plain.colour
        return replace(plain, colour=colour, look=look, has_own_colours=has_colours)

    materials = [part.material for part in body.parts]
    is_several = len(materials) > len(set(materials))

    def name_of(part: BodyPart) -> str:
        if is_several:
            return (part.name or UNNAMED) + " pattern" * (part.material < last)
        return names[part.material]  # A lone object is often named for a private file.

    parts = tuple(map(with_look, body.parts, distinct(list(map(name_of, body.parts)))))
    return parts, tuple(map(with_look, body.wholes, names)) if is_several else ()


def _look(plain: MeshPart, part: BodyPart, file: tuple[MeshFile, Array], has_colours: bool) -> Look:
    """The model's own faces have what their file gave them, and the pattern's what is nearest."""
    model, matrix = file
    faces, uvs, colours = _at_corners(part, model, transformed(model.vertices, matrix))
    mapped = np.zeros(len(faces), bool)
    if uvs is not None:
        mapped[:] = np.isfinite(uvs).all(axis=(1, 2))
    uvs = np.nan_to_num(uvs, posinf=0, neginf=0) if uvs is not None and mapped.any() else None
    if not has_colours:
        return replace(plain.plain_look, uvs=uvs)

    names = [plain.name, *model.materials]
    appearances = [None, *map(model.appearances.get, model.materials)]
    numbers = np.zeros(len(model.faces), int)
    for number, own in enumerate(model.materials.values(), 1):
        numbers[own] = number
    numbers = numbers[faces]
    is_textured = mapped & np.array([bool(a and a.texture) for a in appearances])[numbers]
    bare = np.where(is_textured[:, None, None], as_bytes(_WHITE), as_bytes(plain.colour))
    if colours is None:
        coded = np.repeat(bare, 3, axis=1)
    else:
        coded = np.where(np.isnan(colours), bare, np.rint(255 * colours.clip(0, 1))).astype(
            np.uint8
        )

    codes = as_codes(coded[:, 0])
    varies = (coded != coded[:, :1]).any() or len(np.unique(codes)) > _MOST_MATERIALS
    keys = (2 * numbers + mapped) << 24 | (0 if varies else codes)
    materials = []
    for first in np.unique(keys, return_index=True)[1]:
        appearance = appearances[numbers[first]]
        if appearance and not mapped[first]:
            appearance = Appearance(factors=appearance.factors)
        colour = _WHITE if varies else as_hex(coded[first, 0])
        own = np.flatnonzero(keys == keys[first])
        materials.append(FaceMaterial(names[numbers[first]], colour, own, appearance))
    return Look(tuple(materials), uvs, coded if varies else None)


def _at_corners(
    part: BodyPart, model: MeshFile, placed: Array
) -> tuple[Array, Array | None, Array | None]:
    """For each face, the model's face that it is on or nearest to, and its UVs and colours."""
    mesh, theirs = part.mesh, placed[model.faces]
    ours = mesh.vertices[mesh.faces].astype(float)
    faces = np.full(len(ours), -1) if part.on_file is None else part.on_file.astype(int)
    new, at_vertices = np.flatnonzero(faces < 0), None
    if len(new):
        # Where parts touch, another's face is as near as its own.
        own = model.groups.get(part.name or "", np.arange(len(theirs)))
        used, corners = np.unique(mesh.faces[new], return_inverse=True)
        found = locate(np.concatenate([mesh.vertices[used], ours[new].mean(axis=1)]), theirs[own])
        faces[new], corners = own[found.faces[len(used) :]], corners.ravel()
        at_vertices = OnFaces(own[found.faces[corners]], found.weights[corners])
    owners, points = np.repeat(faces, 3), ours.reshape(-1, 3)
    within = OnFaces(owners, weights(points, theirs[owners]))
    places = within.of(theirs).reshape(-1, 3, 3)

    def carried(values: Array | None) -> Array | None:
        """A corner takes its own nearest value, unless a seam lies between it and its face."""
        if values is None:
            return None
        found = within.of(values).reshape(len(faces), 3, -1)
        if at_vertices:
            under, closest = faces[new], at_vertices.of(values).reshape(len(new), 3, -1)
            apart = at_vertices.of(theirs).reshape(-1, 3, 3) - places[new]
            slopes = (_sides(values[under]) / _sides(theirs[under])).max(axis=1, keepdims=True)
            allowed = _STEEPER * slopes * np.linalg.norm(apart, axis=2)
            agrees = np.linalg.norm(closest - found[new], axis=2) <= allowed
            found[new] = np.where(agrees[..., None], closest, found[new])
        return found.astype(np.float32)

    return faces, carried(model.uvs), carried(model.colours)


def _sides(at_corners: Array) -> Array:
    return np.linalg.norm(at_corners - np.roll(at_corners, 1, axis=1), axis=2)


def _readable(model: MeshFile) -> MeshFile:
    return replace(model, appearances={n: a.readable(n) for n, a in model.appearances.items()})


def _main_colour(part: BodyPart, model: MeshFile) -> str | None:
    """The one that covers most of it in the model, which a slicer gives the part's filament."""
    faces = model.groups.get(part.name or "", np.arange(len(model.faces)))
    if part.name is None and part.on_file is not None and (part.on_file >= 0).any():
        faces = np.unique(part.on_file[part.on_file >= 0])
    colours = model.colours_at(faces, np.full((len(faces), 3), 1 / 3))
    codes = np.nan_to_num(as_codes(np.rint(255 * colours.clip(0, 1))), nan=-1)
    codes, numbers = np.unique(codes.astype(int), return_inverse=True)
    areas = np.linalg.norm(normals(model.vertices[model.faces[faces]]), axis=1)
    code = codes[np.bincount(numbers, areas).argmax()]
    return f"#{code:06x}" if code >= 0 else None
