"""The mesh that a skin grows on, upright and in millimetres."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from tcaart.geometry import drawings, images, mesh_files, outlines, specks, svg
from tcaart.geometry.mesh_files import MeshFile
from tcaart.geometry.oriented_mesh import OrientedMesh, oriented
from tcaart.geometry.shapes import SKIN_SHAPES, meshes
from tcaart.geometry.triangle_mesh import TriangleMesh, transformed
from tcaart.numerics.arrays import Array
from tcaart.recipe.kinds import InnerPiece
from tcaart.recipe.skin import USUAL_SIZE, Skin
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError, warn
from tcaart.spaces import inner_pieces

_LONGEST = 5  # heights
_SOLE = 0.012  # of the longest side: what lies this near the floor stands on it
_STEADY = 0.04  # of the footprint


def mesh_of(skin: Skin) -> OrientedMesh:
    own = _unscaled(skin)
    return own.scaled(_factors(skin, own.size))


def traced_mesh_of(skin: Skin) -> OrientedMesh | None:
    """What release 0.2.0 grew on, if the skin is an SVG that is now read exactly."""
    if not is_exact(skin) or drawings.is_dxf(path := Path(str(skin.shape))):
        return None
    try:
        mesh = _traced(path)
    except InputError:  # It has text, so nothing grew on its picture.
        return None
    if not mesh:
        return None
    own = oriented(mesh)
    return own.scaled(_factors(skin, own.size))


def is_exact(skin: Skin) -> bool:
    """Whether it is a drawing whose own lines are its outline, and not a traced picture."""
    return bool((drawing := _drawing(skin)) and drawing.shape is not None)


def _drawing(skin: Skin) -> drawings.Drawing | None:
    is_file = skin.is_flat and not skin.text and skin.shape not in SKIN_SHAPES
    return drawings.read(Path(str(skin.shape))) if is_file else None


def file_of(skin: Skin) -> tuple[MeshFile, Array]:
    """The skin's mesh as its file has it, and the 4 × 4 matrix from there to `mesh_of`'s place.

    A built-in shape or an outline has no mesh file, and its coordinates are shares of its box.
    """
    own = _unscaled(skin)
    scaling = np.diag([*_factors(skin, own.size), 1])
    if not skin.is_mesh:
        sides = np.where(own.size > 0, own.size, 1)
        return MeshFile(own.mesh.vertices / sides, own.mesh.faces), scaling @ np.diag([*sides, 1])
    whole = mesh_files.read_whole(_source_of(skin), skin.subdivide or 0)
    return whole, scaling @ whole.placement(skin.up)


def has_inside(skin: Skin, mesh: OrientedMesh) -> bool:
    """An open grown sheet has none, since a cap on its wavy rim would cut through its folds."""
    return mesh.is_solid and not (skin.is_sheet and len(mesh.caps))


def ages_at(skin: Skin, places: Array) -> Array:
    """From 0 to 1, at places on the `mesh_of` a skin that `has_age`."""
    assert skin.piece
    return inner_pieces.ages_at(skin.piece, transformed(places, np.linalg.inv(file_of(skin)[1])))


def _source_of(skin: Skin) -> mesh_files.Source:
    return inner_pieces.source_of(skin.shape or "")


def version_of(skin: Skin) -> str | None:
    """What changes with its file."""
    return (
        inner_pieces.version_of(skin.shape)
        if skin.shape and skin.shape not in SKIN_SHAPES
        else None
    )


def is_round(skin: Skin) -> bool:
    """Whether it is a built-in shape whose triangles only stand for a curve."""
    return not skin.text and skin.shape in (None, *SKIN_SHAPES.keys() - {"box", "rectangle"})


def with_segments_for(skin: Skin, mesh: OrientedMesh, deviation: float) -> OrientedMesh:
    """A built-in shape's `mesh` with as many segments as it needs. Any other stays as it is."""
    if skin.text or skin.shape not in (None, *SKIN_SHAPES):
        return mesh
    # A face sags along both of its sides.
    segments = 4 * int(np.clip(np.pi / 4 * np.sqrt(mesh.size.max() / 2.5 / deviation) + 1, 6, 128))
    own = _built_in(str(skin.shape or "ball"), skin.profile, segments)
    return own.scaled(np.divide(mesh.size, own.size, out=np.ones(3), where=own.size > 0))


@lru_cache(maxsize=2)
def _built_in(shape: str, profile: Any, segments: int) -> OrientedMesh:
    return oriented(getattr(meshes, shape)(profile, segments))


def warn_of_unit_and_up(skin: Skin) -> None:
    """Say so, if a mesh seems to be in metres or to lie on its side, or a file has flaws."""
    if drawing := _drawing(skin):
        for message in drawing.warnings:
            warn(message)
        if drawing.doubt_of_size and not (skin.height or skin.size):
            warn(drawing.doubt_of_size)
    if skin.piece or not skin.is_mesh:
        return
    mesh_files.warn_of_ktx2(_source_of(skin))
    own = _unscaled(skin)
    name, longest = Path(str(skin.shape)).name, float(own.size.max())
    if not (skin.height or skin.size):
        mesh_files.warn_of_unit(Path(str(skin.shape)), "skin.height or skin.size")
    if skin.height and 0 < _LONGEST * own.size[2] < longest:
        length = skin.height * longest / own.size[2]
        warn(
            f"{name} lies flat, so skin.height makes it {length:,.0f} mm long. "
            "Stand it up with skin.up, or set skin.size."
        )
    elif skin.up is None and (guess := likely_up(skin)):
        warn(f'{name} may be lying on its side. If so, set skin.up = "{guess}"; if not, "z".')


def likely_up(skin: Skin) -> str | None:
    """The axis of its mesh that seems to point up, if that is not z."""
    own = _unscaled(skin)
    return _upright(own, Path(str(skin.shape)).name) if own.is_solid else None


def _upright(surface: OrientedMesh, name: str) -> str | None:
    """Another axis than z, if it stands much better so, or no worse in a format that has y up."""
    turns = {up: turn for up, turn in mesh_files.UPRIGHT.items() if up != "-z"}
    contacts = {
        up: _contact_share(surface.mesh.vertices @ np.transpose(turn)) for up, turn in turns.items()
    }
    best = max(contacts, key=lambda up: contacts[up] + _STEADY * (up == "y"))
    if contacts[best] > max(3 * contacts["z"], _STEADY) and (
        best == "y" or contacts["z"] < _STEADY
    ):
        return None if surface.is_vessel and best != "y" else best
    is_round = max(contacts.values()) < 2 * min(contacts.values())
    has_y_up = name.lower().endswith((".obj", ".ply"))
    return "y" if has_y_up and contacts["z"] < _STEADY and not is_round else None


def _contact_share(vertices: Array) -> float:
    """The share of its footprint that it stands on."""
    from scipy.spatial import ConvexHull, QhullError

    extent = np.ptp(vertices, axis=0)
    sole = vertices[vertices[:, 2] < vertices[:, 2].min() + _SOLE * extent.max(), :2]
    try:
        return float(ConvexHull(sole).volume / (extent[0] * extent[1]))
    except QhullError:
        return 0.0


def _factors(skin: Skin, own: Array) -> Array:
    sides = own if skin.text else np.array(SKIN_SHAPES.get(str(skin.shape or "ball"), own), float)
    if isinstance(skin.size, tuple):
        wanted = np.array([*skin.size, 0][:3])
    elif skin.height:
        wanted = sides * skin.height / (sides[2] or sides[1])
    else:
        wanted = sides * ((skin.size or _own_length(skin, own)) / sides.max())
    return np.divide(wanted, own, out=np.ones(3), where=own > 0)


def _own_length(skin: Skin, own: Array) -> float:
    """The longest side of a skin that is given no size."""
    if skin.is_mesh:
        return mesh_files.own_length(_source_of(skin), rounds=skin.subdivide or 0)
    return float(own.max()) if (drawing := _drawing(skin)) and drawing.has_size else USUAL_SIZE


def _unscaled(skin: Skin) -> OrientedMesh:
    """The last one is kept, until its file changes."""
    enlarged = 1
    if (drawing := _drawing(skin)) and drawing.shape is not None:
        left, bottom, right, top = drawing.shape.bounds
        most = _factors(skin, np.array([right - left, top - bottom, 0])).max()
        enlarged = max(math.ceil(most - 1e-3), 1)
    rounds = skin.subdivide or 0
    return _read(skin.shape, skin.text, skin.profile, skin.up, rounds, enlarged, version_of(skin))


@lru_cache(maxsize=1)
def _read(
    shape: str | InnerPiece | None,
    text: str | None,
    profile: Any,
    up: str | None,
    rounds: int,
    enlarged: int,
    _: object,
) -> OrientedMesh:
    progress.report("reading")
    path = inner_pieces.source_of(shape or "")
    if not text and shape in (None, *SKIN_SHAPES):
        mesh = getattr(meshes, str(shape or "ball"))(profile)
    elif not isinstance(path, Path) or path.suffix.lower() in mesh_files.READERS:
        mesh = mesh_files.read(path, up, may_be_flat=True, rounds=rounds)
    else:
        mesh = outlines.mesh_of(images.lettering(text)) if text else _outline_in(path, enlarged)
    if not mesh:
        raise InputError(
            f"{text or path} has no dark parts to grow on. Draw the outline black on white."
        )
    if not mesh.vertices.any() or not (surface := oriented(mesh)).areas.sum() > 0:
        raise InputError(f"{shape} has no area to grow on. Give a model with faces.")
    return surface


def _outline_in(path: Path, enlarged: int) -> TriangleMesh | None:
    """In millimetres, if it is a drawing that gives them."""
    drawing = drawings.read(path, enlarged)
    if drawing.shape is None:
        return _traced(path)
    return drawing.mesh() if drawing.is_cut else _without_specks(drawing.mesh(), path)


def _traced(path: Path) -> TriangleMesh | None:
    mesh = outlines.mesh_of(images.brightness(path), svg.page_size(path))
    return mesh and _without_specks(mesh, path)


def _without_specks(mesh: TriangleMesh, path: Path) -> TriangleMesh:
    if not (stray := specks.stray_faces(mesh.vertices, mesh.faces)).any():
        return mesh
    specks.warn_of_specks(path.name)
    used, faces = np.unique(mesh.faces[~stray], return_inverse=True)
    return TriangleMesh(mesh.vertices[used], faces.reshape(-1, 3).astype(np.int32))
