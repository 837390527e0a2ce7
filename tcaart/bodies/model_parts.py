"""The separate parts of the user's model. Each counts in its size, so each is in the object."""

import dataclasses

import numpy as np
from scipy import ndimage

from tcaart.bodies.body import Solid
from tcaart.bodies.crumbs_and_cavities import CRUMB
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array
from tcaart.numerics.smoothing import REACH
from tcaart.recipe.form import Form

_SHALLOWEST = 0.5  # samples: anything thinner is a scrap of a slim feature, and no part
_SPANNED = 0.8  # of each side of a part


def with_every_part(solid: Solid, model: Array) -> Solid:
    """Each part's largest piece is no crumb. A small part that the pattern misses is made whole.

    `model` is the signed distance from the model, at the solid's samples.
    """
    parts, volumes = topology.components(model > 0, [False] * 3)
    if np.count_nonzero(volumes) < 2:
        return solid
    pieces, sizes = topology.components(solid.signed_distance() > 0, [False] * 3)
    pattern, kept = solid.pattern.copy(), np.zeros(model.shape, bool)
    for number, box in enumerate(ndimage.find_objects(parts), 1):
        if box is None:
            continue
        window = tuple(slice(max(side.start - 2, 0), side.stop + 2) for side in box)
        part, near = parts[window] == number, pieces[window]
        if model[window][part].max() < _SHALLOWEST:
            continue
        largest = np.bincount(near[part & (near > 0)], minlength=1).argmax()
        if largest and sizes[largest] >= CRUMB * sizes.max():
            continue
        piece = part & (near == largest) & (near > 0)
        if not largest or (_sides(piece) < _SPANNED * _sides(part)).any():
            if volumes[number] == volumes.max():
                continue
            # An envelope already has the part's surface, and the pattern must run past that.
            whole = np.minimum(model[window] + (solid.envelope is not None), REACH)
            around = ndimage.maximum_filter(part, 3) & (part | (parts[window] == 0))
            np.maximum(pattern[window], whole, out=pattern[window], where=around)
            piece = part
        kept[window] |= piece
    return dataclasses.replace(solid, pattern=pattern, no_crumbs=np.flatnonzero(kept))


def with_plain_parts(solid: Solid, form: Form) -> Solid:
    """Only what lace has cut loose from a skin's model can be a crumb.

    A part that is joined to the rest by less than a sample is still the model's own.
    """
    assert solid.model is not None
    if form.pieces == "largest" or solid.two_tone:
        return solid
    inside = solid.signed_distance() > 0
    pieces, sizes = topology.components(inside, [False] * 3)
    if np.count_nonzero(sizes) < 2:
        return solid
    parts = topology.components(inside | (solid.model > 0), [False] * 3)[0]
    # One sample stands for each piece, and the largest piece of each part is written last.
    places = np.zeros(len(sizes), np.intp)
    places[pieces[inside]] = np.flatnonzero(inside)
    order = np.flatnonzero(sizes)[np.argsort(sizes[sizes > 0], kind="stable")]
    largest = dict(zip(parts.flat[places[order]].tolist(), order.tolist(), strict=True))
    kept = np.isin(pieces, list(largest.values()))
    return dataclasses.replace(solid, no_crumbs=np.flatnonzero(kept))


def _sides(samples: Array) -> Array:
    return np.ptp(np.argwhere(samples), axis=0) + 1
