"""A vault under each flat ceiling of hollow lace, where no support could be put.

The struts round a place that would sag are drawn down into the hollow, further in each round, and
trimming leaves arches of them. The holes stay open.
"""

import dataclasses

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from tcaart.bodies import overhang
from tcaart.bodies.body import Solid
from tcaart.bodies.ceilings import CeilingOffset
from tcaart.numerics import self_support
from tcaart.numerics.arrays import Array
from tcaart.numerics.smoothing import REACH

_ANGLE = 80.0  # degrees from vertical: a steeper vault would fill the hollow
_RAMP = 0.8  # layers that its underside rises in one run
_ROUNDS = 6
_COARSE = 1.5  # mm
_MIDDLE = 2.0  # samples: the wall's inner face may be trimmed, as long as its middle stays
_CORE = 0.9  # samples of signed distance: a loss nearer the surface does no harm
_OVERLAP = 2.0  # samples that what is added reaches up into the wall
_FACING_DOWN = 0.5  # the cosine of a ceiling's slope
_LOSS_WEIGHT = 100  # the cost of a sample lost in the wall's middle, where an added one costs 1
_SPARE = 0.7  # samples of drop


def vaulted(solid: Solid, angle: float) -> Solid:
    """`solid` supports itself but for its shape's own overhangs. Those outside are left."""
    if not overhang.is_lace(solid):
        return solid
    assert solid.shape is not None and solid.envelope is not None
    bed = overhang.lowest_layer(solid)
    pattern, shape, model = (
        overhang.layered(grid[..., bed:]) for grid in (solid.pattern, solid.shape, solid.envelope)
    )
    rule, is_inner = overhang.limit_for(solid, max(angle, _ANGLE)), shape < model
    rule = rule._replace(ramp=_RAMP / rule.run)
    *at, leans = self_support.leans(shape).T
    if not (is_inner[*np.array(at, np.intp)] & (leans > rule.steepest)).any():
        return solid
    room = np.where(is_inner, _OVERLAP - shape, np.float32(-REACH))
    ceiling = np.argwhere(is_inner & (model - shape < _MIDDLE) & (pattern > _CORE))
    z, x, y = ceiling.T
    ceiling = ceiling[shape[z, x, y] - shape[z - 1, x, y] > _FACING_DOWN]
    drop = CeilingOffset(shape.shape, max(round(_COARSE / solid.pitch), 2))
    grown, least = pattern, np.inf
    for _ in range(_ROUNDS):
        trial = self_support.trimmed(grown, rule, model, model)
        is_held = trial[*ceiling.T] > 0
        added = np.count_nonzero((trial > 0) & (pattern <= 0))
        if (cost := float(_LOSS_WEIGHT * np.count_nonzero(~is_held) + added)) >= least:
            break
        vault, least = trial, cost
        if is_held.all() or not is_held.any():
            break
        _lengthen(drop, ceiling[~is_held], ceiling[is_held], rule.run)
        grown = drop.applied(pattern, room)
    whole = solid.pattern.copy()
    whole[..., bed:] = vault.transpose(1, 2, 0)
    if solid.kept is not None:
        np.maximum(whole, np.minimum(solid.pattern, solid.kept), out=whole)
    return dataclasses.replace(solid, pattern=whole)


def _lengthen(drop: CeilingOffset, lost: Array, held: Array, run: float) -> None:
    """Round each lost patch, by the height that an arch needs to reach its middle."""
    spans, cells = cKDTree(held).query(lost)[0], tuple(np.rint(lost / drop.step).astype(int).T)
    is_lost = np.zeros(drop.lengths.shape, bool)
    is_lost[cells] = True
    labels, count = ndimage.label(ndimage.maximum_filter(is_lost, 3))
    lengths = drop.lengths[cells] + spans / run + _SPARE
    for patch in (labels[cells] == number for number in range(1, count + 1)):
        length = lengths[patch].max()
        drop.reach_round(lost[patch].T, length * run / 1.4, length)
