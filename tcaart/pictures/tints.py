"""Where along its palette each place lies, from 0 to 1, on a grid that spans the box."""

from functools import partial

import numpy as np

from tcaart.bodies import necks, sampling, shaping, strength, walls
from tcaart.bodies.body import Body, MeshBody, Solid
from tcaart.geometry import ball_unions
from tcaart.geometry.triangle_mesh import TriangleMesh, transformed
from tcaart.meshes import assembling, faults, verdict
from tcaart.numerics import filters, smoothing, srgb
from tcaart.numerics.arrays import Array, Floats
from tcaart.pictures import colours, lighting, species_colours
from tcaart.pictures.species_colours import SpeciesColours
from tcaart.recipe.colouring import OF_THE_RUN, ColourBy
from tcaart.recipe.form import Form
from tcaart.runtime import memory, threads
from tcaart.simulation.volume import Volume

_COARSE = 28  # samples along each side, for what changes slowly
DEEPEST = 0.17  # of the object's width
_PIXELS_A_COLOUR, _MOST_COLOURS = 3, 6e6
_SLAB = 1 << 17  # samples
_MARK = 0.04  # of the longest side: a mark's radius
_FRAGILE = 0.84  # violet, between the red of thin places and the blue of marks


def tint(colour_by: ColourBy, body: Body, solid: Solid, volume: Volume, outline: Array) -> Floats:
    """`solid` holds the body's samples, or finer ones."""
    if colour_by == "height":
        z = np.arange(solid.pattern.shape[2]) - outline[:, 2].min()
        values = np.broadcast_to(z / max(np.ptp(outline[:, 2]), 1), (2, 2, len(z)))
    elif colour_by == "curvature":
        values = _curvature(solid.pattern)
    elif colour_by in OF_THE_RUN:
        values = shaping.shaping_of(volume).concentration_in(solid, colour_by)
    elif colour_by == "thinness":
        values = _faults(body, solid, volume.recipe.form)
    elif colour_by == "depth":
        values = below_hull(outline, solid.pattern.shape)
    else:  # Species have a colour map in its place.
        values = np.zeros((2, 2, 2))
    return np.ascontiguousarray(values, np.float32)


def species_in(solid: Solid, volume: Volume) -> SpeciesColours | None:
    """The species that colour the picture, if any do, on a grid that spans the box."""
    if not (coloured := species_colours.species_colours_of(volume)):
        return None
    needed = 4 * (len(coloured.species) + 4) * solid.pattern.size
    memory.require(needed, "The colours of the species", "Use a smaller form.refine.")
    return coloured.carried(partial(shaping.shaping_of(volume).at_samples, solid))


def colours_of(coloured: SpeciesColours, pixels: float) -> Array:
    """Linear light, of shape (3, x, y, z). An expression may jump, so it is sampled finely."""
    shape = next(iter(coloured.species.values())).shape
    finer = min(pixels / _PIXELS_A_COLOUR / max(shape), (_MOST_COLOURS / np.prod(shape)) ** (1 / 3))
    if finer > 1.3 and not all(isinstance(tree, str) for tree in coloured.colour_map.trees):
        at = [np.linspace(0, side - 1, int(side * finer)) for side in shape]
        coloured = coloured.carried(lambda values: filters.resampled(values, at, periodic=False))
        shape = tuple(map(len, at))
    light = np.empty((3, *shape), np.float32)

    def slab(span: tuple[int, int]) -> None:
        some = slice(*span)
        light[:, some] = np.moveaxis(coloured.carried(lambda values: values[some]).light(), -1, 0)

    threads.each(slab, threads.shares(shape[0], _SLAB // (shape[1] * shape[2])))
    return light


def colours_of_model(body: MeshBody, plain: str) -> Array:
    """The same for the colours of its model's file. Where that has none, they are `plain`."""
    from tcaart.geometry import barycentric
    from tcaart.geometry.triangle_tree import TriangleTree

    assert body.file
    (file, matrix), solid = body.file, body.solid
    model = TriangleMesh(transformed(file.vertices, matrix), file.faces)
    light = np.empty((3, *solid.pattern.shape), np.float32)
    light[:] = np.reshape(colours.linear(plain), (3, 1, 1, 1))
    near = np.argwhere(np.abs(solid.signed_distance()) < 2)
    places, faces = TriangleTree(model).closest(body.origin + near * solid.spacing)
    own = file.colours_at(faces, barycentric.weights(places, model.vertices[file.faces[faces]]))
    known = np.isfinite(own).all(axis=1)
    light[:, *near[known].T] = srgb.to_linear(own[known]).T
    return light


def below_hull(outline: Array, shape: tuple[int, ...]) -> Array:
    """The signed distance from the object's convex hull."""
    normals = np.concatenate([np.eye(3), -np.eye(3), lighting.spiral(120, -1)])
    x, y, z = np.ix_(*(np.linspace(0, side - 1, _COARSE, dtype=np.float32) for side in shape))
    px, py, pz = outline[:: len(outline) // 4000 + 1].T
    distance = np.full((_COARSE,) * 3, np.inf, np.float32)
    for a, b, c in normals.tolist():
        furthest = float((a * px + b * py + c * pz).max())
        np.minimum(distance, furthest - a * x - b * y - c * z, out=distance)
    return distance / (DEEPEST * max(np.ptp(outline, axis=0).max(), 1))


def _curvature(distances: Floats) -> Array:
    """Hollows are low, and ridges high."""
    bulge = smoothing.softened(distances - smoothing.softened(distances, False), False)
    near = np.abs(distances) < 1
    return sampling.normalised(bulge, bulge[near] if near.any() else bulge)


def _faults(body: Body, solid: Solid, form: Form) -> Floats:
    """Two thirds where it is thin, more where it is fragile, and 1 at any other mark.

    The shader adds the overhangs.
    """
    wall, shape = form.thin_limit / solid.pitch, solid.pattern.shape
    if form.is_cut:
        return _narrow_bridge(body, solid, form)
    thin = ball_unions.signed_distance(walls.thin_places(solid, wall), wall / 2 + 0.5, shape)
    thin = 2 / 3 * np.clip(20 * thin, 0, 1)
    if solid.open:
        return thin
    marks = _marks(body, solid, form)
    tints, fragile = np.maximum(thin, np.clip(4 * marks, 0, 1)), _fragile(body, solid, form)
    return tints + np.clip(4 * fragile, 0, 1) * (_FRAGILE - tints)


def _narrow_bridge(body: Body, solid: Solid, form: Form) -> Floats:
    """A panel is marked only where its verdict names a place. A preview has no verdict."""
    from tcaart.meshes.laser.extrusion import PanelBody
    from tcaart.meshes.laser.verdict import judge

    found = faults.faults_in(judge(body, form), form) if isinstance(body, PanelBody) else ()
    places = np.reshape([place for fault in found for place in fault.places], (-1, 3))
    centres, shape = (places - body.origin) / solid.spacing, solid.pattern.shape
    return 2 / 3 * np.clip(ball_unions.signed_distance(centres, _MARK * max(shape), shape), 0, 1)


def _fragile(body: Body, solid: Solid, form: Form) -> Floats:
    """A ball round each strut that a firm grip breaks, found on the verdict's own samples."""
    found, shape = strength.fragile_places(body.solid, form), solid.pattern.shape
    net, is_weak = found.network, found.limits < strength.FIRM_GRIP
    depth = 2 * net.gyration[is_weak, 0].max(initial=0) / solid.pitch
    radius = max(_MARK * max(shape), depth + 2)
    return ball_unions.signed_distance(net.middles[is_weak] / solid.spacing, radius, shape)


def _marks(body: Body, solid: Solid, form: Form) -> Array:
    """A ball at each island, at a long reach and at a weak strut, and a band at a neck."""
    origin = body.origin
    layers = verdict.layers_in(outside := assembling.printed_outside_of(body, form))
    places = [*layers.islands, *[layers.reach_at] * (layers.reach > faults.MOST_REACH)]
    centres = (np.reshape(places, (-1, 3)) - origin) / solid.spacing  # type: ignore[arg-type]
    if (neck := necks.weakest(solid)).load >= faults.MOST_HANGING:
        centres = np.vstack([centres, neck.at])
    shape = solid.pattern.shape
    marks = ball_unions.signed_distance(centres, radius := max(_MARK * max(shape), 2), shape)
    if layers.neck >= faults.MOST_NECK:
        bottom = float(outside.vertices[:, 2].min())
        height = (layers.neck_at + bottom - origin[2]) / solid.spacing[2]
        marks = np.maximum(marks, radius / 2 - np.abs(np.arange(shape[2]) - height))
    return marks
