"""The tint of the `check` picture: where a solid is thin, and where its layers are at fault."""

import numpy as np

from tcaart.bodies import necks, walls
from tcaart.bodies.body import Body
from tcaart.geometry import balls
from tcaart.meshes import assembling, faults, verdict
from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe.form import Form

_MARK = 0.04  # of the longest side: a mark's radius


def tint(body: Body, form: Form) -> Floats:
    """Two thirds where it is thin, and 1 at a mark. The shader adds the overhangs."""
    solid = body.solid
    wall, shape = verdict.thin_limit(form) / solid.pitch, solid.pattern.shape
    thin = balls.signed_distance(walls.thin_places(solid, wall), wall / 2 + 0.5, shape)
    thin = 2 / 3 * np.clip(20 * thin, 0, 1)
    return thin if solid.open else np.maximum(thin, np.clip(4 * _marks(body, form), 0, 1))


def _marks(body: Body, form: Form) -> Array:
    """A ball at each island, at a long reach and at a weak strut, and a band at a neck."""
    solid, origin = body.solid, body.origin
    layers = verdict.layers_in(outside := assembling.outside_of(body, form))
    places = [*layers.islands, *[layers.reach_at] * (layers.reach > faults.MOST_REACH)]
    centres = (np.reshape(places, (-1, 3)) - origin) / solid.spacing  # type: ignore[arg-type]
    if (neck := necks.weakest(solid)).load >= faults.MOST_HANGING:
        centres = np.vstack([centres, neck.at])
    shape = solid.pattern.shape
    marks = balls.signed_distance(centres, radius := max(_MARK * max(shape), 2), shape)
    if layers.neck >= faults.MOST_NECK:
        height = (layers.neck_at + float(outside.vertices[:, 2].min()) - origin[2]) / solid.spacing[
            2
        ]
        marks = np.maximum(marks, radius / 2 - np.abs(np.arange(shape[2]) - height))
    return marks
