"""A flat skin as a planar pattern, which can be drawn, plotted or made a panel like any other."""

import numpy as np

from tcaart.bodies.finishes import borders, on_points
from tcaart.bodies.fittings import smooth_max
from tcaart.geometry import cloud_fields
from tcaart.numerics.arrays import Array
from tcaart.recipe.grid import GridSection
from tcaart.simulation.volume import COLOUR_RANGES, Volume
from tcaart.spaces.grid import Grid

OUTLINE = "within outline"
"""The array of distances in the skin's own outline. No species can have this name."""

_MOST_CELLS = 3000  # along the longer side
_MARGIN = 0.04  # of the longer side, round an outline
_LINE = 0.12  # wavelengths


def as_planar(volume: Volume, framed: bool) -> Volume:
    """Its field is the pattern's signed distance, ending at the outline. A picture is `framed`."""
    recipe, cloud, box = volume.recipe, volume.surface.cloud, volume.surface.size
    cell = max(0.6 * float(cloud.spacing.min()), box.max() / _MOST_CELLS)
    is_rectangle = volume.surface.skin.shape == "rectangle"
    margin = _MARGIN * box.max() if framed and not is_rectangle else 0
    sides = box[:2] + 2 * margin
    shape = np.maximum(np.rint(sides / cell), 2).astype(int)
    xs, ys = (
        (np.arange(n) + 0.5) * side / n - margin for n, side in zip(shape, sides, strict=True)
    )
    x, y = np.meshgrid(xs, ys, indexing="ij")
    places = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]).astype(np.float32)
    reading = cloud.reading_at(places)

    def on_plane(values: Array) -> Array:
        return (reading @ values).reshape(x.shape).astype(np.float32)

    # The distance from the edge is carried on along its slope, and so falls below 0 outside.
    level = cloud.edge - (cloud.inward * cloud.points).sum(axis=1)
    edge = on_plane(level) + on_plane(cloud.inward[:, 0]) * x + on_plane(cloud.inward[:, 1]) * y
    gaps, nearest = cloud.search.tree.query(places)
    within_reach = (2.5 * cloud.spacing[nearest] - gaps).reshape(x.shape)
    edge = np.minimum(edge, within_reach + on_plane(cloud.edge))
    edge = cloud_fields.within_corners(cloud, places, edge.ravel()).reshape(x.shape)
    distance = on_plane(on_points.distance_of(volume, cloud))
    if rim := recipe.form.rim or (not is_rectangle and _outline_width(volume)):
        distance = smooth_max(distance, rim - edge, cell)
    field = np.minimum(distance, edge).astype(np.float32)
    arrays = {name: on_plane(values) for name, values in volume.colouring_arrays().items()}
    if not is_rectangle:
        arrays[OUTLINE] = edge.astype(np.float32)
    form = {"size": float(sides.max()), "part": "live", "level": 0.0, "fill": None, "rim": None}
    form |= {"tiles": 1, "shape": "box"}
    form |= dict.fromkeys(("wavelength", "mesh", "profile", "height"))
    planar = {
        "space": GridSection(shape=tuple(shape.tolist()), boundary="zero-flux"),
        "model": volume.last_recipe().model.model_copy(update={"maps": {}}),
        "form": recipe.form.model_copy(update=form),
    }
    recipe = recipe.with_run(changes=None).model_copy(update=planar)
    held = {key: value for key, value in volume.derived.items() if key == COLOUR_RANGES}
    return Volume(Grid(recipe.grid), field, arrays, recipe, volume.steps, "steps", held)


def _outline_width(volume: Volume) -> float:
    """Stripes and spots end short of a margin, so a line in it shows the outline."""
    if volume.surface.skin.margin == 0:
        return 0
    line = _LINE * float(volume.surface.wavelengths.min())
    return min(line, 0.7 * borders.width_at_edges(volume, 0))
