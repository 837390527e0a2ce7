"""Where a painted stroke lands: from the points in the viewport to places in the pattern."""

from collections.abc import Sequence

import numpy as np

from tcaart.bodies.body import Solid
from tcaart.bodies.shaping import as_drawn, domain_in, layout_for
from tcaart.numerics.arrays import Array
from tcaart.pictures import flat
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Volume
from tcaart.studio.live.frames import ViewportFrame

_SAMPLES_A_RAY = 400
_LONGEST_JUMP = 0.2  # of the box: a stroke breaks at a seam, and where it slips off an edge


def strokes(frame: ViewportFrame, places: Sequence[Sequence[float]]) -> list[list[list[float]]]:
    """Lines through shares of the volume's box. `places` are those of a `Paint`."""
    volume, solid = frame.volume, frame.body and frame.body.solid
    recipe, wanted = volume.recipe, 6 if volume.recipe.is_turnable else 2
    if recipe.axes == 1 or (recipe.is_object and wanted == 2):
        raise InputError("This picture cannot be painted on. Paint on a plane, a cut or a skin.")
    pointed = np.array([place for place in places if len(place) == wanted]).reshape(-1, wanted)
    drawn = as_drawn(volume, framed=not solid)
    if not solid:
        points = _on_picture(drawn, pointed)
    elif solid.sample_grid:
        points = _on_skin(volume, solid, pointed.reshape(-1, 2, 3))
    else:
        points = _in_grid(drawn, solid, _first_inside(frame, drawn, pointed.reshape(-1, 2, 3)))
    if drawn is not volume:
        points = _on_flat_skin(volume, drawn, points)
    if not len(points):
        raise InputError("The stroke missed the piece. Draw on the piece itself.")
    jumps = np.flatnonzero(np.abs(np.diff(points, axis=0)).max(axis=1) > _LONGEST_JUMP) + 1
    return [line.tolist() for line in np.split(points.clip(0, 1).round(4), jumps)]


def _on_picture(volume: Volume, shares: Array) -> Array:
    cells = [
        np.interp(share, [0, 1], [(seen[0] + seen[1]) / 2, (seen[-2] + seen[-1]) / 2])
        for share, seen in zip(shares.T, flat.cells_seen(volume), strict=True)
    ]
    return _as_shares(volume, np.transpose(cells))


def _on_flat_skin(volume: Volume, planar: Volume, shares: Array) -> Array:
    """A flat skin's picture has a margin round it, which is taken off."""
    box, longest = volume.surface.size[:2], planar.recipe.form.size
    margin = (np.array(longest) - box.max()) / 2
    shares = (shares * (box + 2 * margin) - margin) / box
    return np.pad(shares[(np.abs(shares - 0.5) <= 0.5).all(axis=1)], [(0, 0), (0, 1)])


def _on_skin(volume: Volume, solid: Solid, rays: Array) -> Array:
    """Each ray's first point of the skin itself, so that a hole in lace can be painted too."""
    grid, cloud = solid.sample_grid, volume.surface.cloud
    assert grid
    corner, sides = grid.corner, grid.sides
    points, reach, met = cloud.points, cloud.spacing, []
    for start, end in corner + sides * _in_uncropped_box(solid, rays):
        length = np.linalg.norm(end - start) + 1e-9
        ahead = (points - start) @ ((end - start) / length)
        aside = ((points - start) ** 2).sum(axis=1) - ahead**2
        near = np.flatnonzero((aside < reach**2) & (ahead > -reach) & (ahead < length + reach))
        if len(near):
            met.append(start + ahead[near].min() * (end - start) / length)
    box = volume.surface.size
    return np.reshape(met, (-1, 3)) / np.where(box > 0, box, np.inf)


def _first_inside(frame: ViewportFrame, volume: Volume, rays: Array) -> Array:
    """Where each ray first enters the shape that the pattern fills, be it solid there or not."""
    assert frame.body
    solid = frame.body.solid
    along = rays[:, :1] + np.linspace(0, 1, _SAMPLES_A_RAY)[:, None] * np.diff(rays, axis=1)
    within = np.ones(along.shape[:2], bool)
    for distance in (solid.envelope, domain_in(solid, volume)):
        if distance is not None:
            samples = np.rint(along.clip(0, 1) * (np.array(distance.shape) - 1)).astype(np.intp)
            within &= distance[*np.moveaxis(samples, -1, 0)] > 0
    if any(frame.notch):
        within &= ((along - 0.5) * frame.notch < 0).any(axis=-1)
    return along[np.arange(len(rays)), within.argmax(axis=1)][within.any(axis=1)]


def _in_grid(volume: Volume, solid: Solid, shares: Array) -> Array:
    layout, axes = layout_for(volume), volume.field.ndim
    first = np.add(layout.skipped[:axes], 0 if volume.recipe.grid.periodic else -0.5)
    return _as_shares(volume, _in_uncropped_box(solid, shares)[:, :axes] * layout.cells + first)


def _in_uncropped_box(solid: Solid, shares: Array) -> Array:
    low, high = solid.window or (0, 1)
    return low + shares * (high - low)


def _as_shares(volume: Volume, cells: Array) -> Array:
    """Beyond the grid, the pattern repeats, or is mirrored in its walls."""
    shares = (cells + 0.5) / volume.field.shape
    return shares % 1 if volume.recipe.grid.periodic else 1 - np.abs(shares % 2 - 1)
