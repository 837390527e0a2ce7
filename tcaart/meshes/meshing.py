"""From a sampled solid to its meshes in millimetres, relaxed if `form.smooth` asks."""

import numpy as np
from scipy import sparse

from tcaart.bodies.body import Solid, nothing_left
from tcaart.geometry import marching_cubes
from tcaart.geometry.triangle_mesh import TriangleMesh, joined
from tcaart.meshes import rims, untangling
from tcaart.meshes.untangling import RefinedMesh, untangle
from tcaart.numerics.arrays import Array, Floats, Shape
from tcaart.recipe.form import Form
from tcaart.runtime import progress

_GAP = 0.004  # samples that each of two materials keeps from the other, so no vertex is shared
_CORE = 0.2  # two materials that each keep this near their own samples cannot meet

_PULLS = {"laplacian": (0.5,), "taubin": (0.5, -0.53)}

_KEPT = 0.03  # of each vertex's first place: without it, a crumb would shrink to one point


def surfaces_of(solid: Solid, form: Form, shift: Array | None = None) -> list[TriangleMesh]:
    """A mesh for each material, in a box from the origin, lowered to stand on z = 0.

    No face crosses another, of its own mesh or of the other; nor will it, once it has been moved
    by `shift` and rounded.
    """
    patterns = [solid.pattern]
    if solid.two_tone:
        patterns.append(np.where(solid.pattern == 0, np.float32(1e-30), -solid.pattern))
    meshes = [_in_samples(solid, pattern, form) for pattern in patterns]
    meshes = [refined for refined in meshes if len(refined.surface.faces)]
    if not meshes:
        raise nothing_left(form)
    stands = form.overhang and not (solid.open or solid.two_tone)
    if len(meshes) == 1 and meshes[0].fallbacks is meshes[0].surface.vertices:
        plain = meshes[0].surface
        _put_on_bed([plain.vertices], plain.vertices[:, 2].min(), solid.spacing)
        if stands:
            _settle(RefinedMesh(plain, plain.vertices.copy()), solid.pitch)
        is_proved = not stands and max(solid.pattern.shape) <= marching_cubes.LONGEST_PROVED
        return [TriangleMesh(plain.vertices, plain.faces, cannot_cross=is_proved)]

    fallbacks = np.concatenate([refined.fallbacks for refined in meshes])
    whole = RefinedMesh(joined([refined.surface for refined in meshes]), fallbacks)
    vertices = whole.surface.vertices
    twins = _twins(fallbacks, solid.pattern.shape) if form.tileable else None
    _put_on_bed([vertices, fallbacks], vertices[:, 2].min(), solid.spacing)
    untangle(whole, twins, closed=not solid.open)
    while floor := vertices[:, 2].min():  # The lowest vertex has moved.
        _put_on_bed([vertices, fallbacks], floor, (1, 1, 1))
        untangle(whole, twins, closed=not solid.open)
    if stands:
        _settle(whole, solid.pitch)
    if shift is not None:
        vertices += shift
        fallbacks += shift
        untangle(whole, twins, closed=not solid.open)
        vertices -= shift
    parts = np.split(vertices, [len(meshes[0].fallbacks)])
    return [
        TriangleMesh(p, refined.surface.faces) for p, refined in zip(parts, meshes, strict=False)
    ]


def _settle(refined: RefinedMesh, pitch: float) -> None:
    """Raise hanging tips. Untangling must come last, and may leave a new one."""
    for _ in range(2):
        if not untangling.unfold(refined) | untangling.settle(refined, pitch):
            break
        untangle(refined, None, closed=True)


def _in_samples(solid: Solid, pattern: Floats, form: Form) -> RefinedMesh:
    envelope = None if solid.open else solid.envelope
    distances = [pattern] if envelope is None else [pattern, envelope]
    inside = np.logical_and.reduce([distance > 0 for distance in distances])
    inside.flat[solid.specks] = False
    crossing = marching_cubes.linear(*distances, gap=_GAP if solid.two_tone else 0)
    surface = safe = marching_cubes.march(inside, crossing, capped=not solid.open)
    if solid.two_tone:
        safe = marching_cubes.march(inside, lambda own, _: np.full(len(own), _CORE))
    refined = RefinedMesh(surface, safe.vertices)
    if not len(surface.faces):
        return refined
    if form.smooth in ("laplacian", "taubin") and not solid.two_tone:
        smooth = relaxed(surface, form.smooth, form.passes, pattern.shape)
        refined = RefinedMesh(smooth, refined.fallbacks)
    elif envelope is not None:
        own = pattern - np.float32(_GAP) if solid.two_tone else pattern
        refined = rims.sharpened(refined, own, envelope)
    if solid.open and solid.envelope is not None:
        refined = rims.trimmed(refined, solid.envelope)
    return refined


def _twins(points: Array, shape: Shape) -> Array:
    """For each point, the first that lies in the same place when the box is repeated."""
    wrapped = points % np.float32(np.array(shape) - 1)
    on_box = np.flatnonzero((wrapped == 0).any(axis=1))
    _, first, group = np.unique(wrapped[on_box], axis=0, return_index=True, return_inverse=True)
    twins = np.arange(len(points))
    twins[on_box] = on_box[first][group.ravel()]
    return twins


def _put_on_bed(arrays: list[Array], floor: float, spacing: tuple[float, ...]) -> None:
    for points in arrays:
        points[:, 2] -= floor
        for axis, step in enumerate(spacing):
            points[:, axis] *= np.float64(step)


def relaxed(surface: TriangleMesh, method: str, passes: int, shape: Shape) -> TriangleMesh:
    """Relax a mesh whose vertices lie on the edges of a grid of this shape, in its units."""
    start = surface.vertices
    tail, head = surface.edges()
    links = sparse.csr_array((np.ones(len(tail), np.float32), (tail, head)), (len(start),) * 2)
    mean = sparse.diags_array(1 / np.maximum(links.sum(axis=1), 1)) @ links
    # On the box's faces a vertex stays put, which keeps the caps flat and the tiles matched.
    free = ((start > 0) & (start < np.array(shape) - 1)).all(axis=1, keepdims=True)

    vertices = start
    for done in range(passes):
        progress.report("relaxing", done, passes)
        for pull in _PULLS[method]:
            vertices = vertices + np.float32(pull) * free * (mean @ vertices - vertices)
    vertices = np.clip(vertices, 0, np.array(shape) - 1)
    vertices = (vertices + _KEPT * (start - vertices)).astype(np.float32)
    # Relaxing wears down the outermost bumps, and the object must keep its size.
    for now, then in zip(vertices.T, start.T, strict=True):
        if (ends := (now.min(), now.max())) != (then.min(), then.max()):
            now[:] = np.interp(now, ends, (then.min(), then.max()))
    return TriangleMesh(vertices, surface.faces)
