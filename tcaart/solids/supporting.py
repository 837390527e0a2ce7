"""form.overhang: changing a solid so that it supports itself.

Trimming alone would wear a shallow strut down to a thread, and take all that stands on a hanging
tip. So such tips first get props. And wherever much is lost, the ceilings round that place are
drawn down, so that the trimming leaves an arch beneath the old one.
"""

import dataclasses
import math

import numpy as np
from scipy import ndimage

from tcaart.machine import jit, threads
from tcaart.machine.errors import PatternError, warn
from tcaart.numerics import support
from tcaart.numerics.arrays import Array, Field, Shape
from tcaart.numerics.interpolation import trilinear
from tcaart.numerics.smoothing import REACH
from tcaart.solids import props
from tcaart.solids.solid import Solid

_BRIDGE, _LAYER = 4.2, 0.3  # mm; with the slack of sampling, no bridge is over 5
_ROUNDS, _MOST_ROUNDS = 3, 9  # The more are for a fitting that is not yet held.
_COARSE, _SPREAD = 1.5, 2.0  # mm: the grid on which ceilings are drawn down, and how widely
_PULL = 5.5  # mm that they come down in a round, where everything is lost
_PROP = 1.0  # mm of radius
_CURTAIN = 1.7  # times longer in each round
_CORE = 0.8  # samples of depth: what is less deep is a mere shaving
_SLIGHT = 0.002  # of the solid
_LEAST_AREA = 10.0  # mm² of the shape's own overhang that is worth a word


def supported(solid: Solid, angle: float, wall: float = 0, rounds: int = _ROUNDS) -> Solid:
    """`wall` is the least thickness of a prop, in mm. With one round, it is only trimmed."""
    shape, envelope = (
        None if grid is None else _layered(grid) for grid in (_shape_of(solid), solid.envelope)
    )
    across, up = max(solid.spacing[:2]), solid.spacing[2]
    rule = support.Rule(
        math.tan(math.radians(angle)) * up / across, _BRIDGE * min(up / _LAYER, 1) / across, True
    )
    pattern, bound = _layered(solid.pattern), shape if envelope is None else None
    depth = pattern if envelope is None else np.minimum(pattern, envelope)
    inside, within = np.flatnonzero(depth > 0), True if envelope is None else envelope > 0
    places = np.unravel_index(inside, depth.shape)
    worth = np.minimum(depth.flat[inside] / _CORE, 1) ** 3
    fitting = np.zeros(len(inside), bool)
    if solid.kept is not None:
        fitting = (solid.kept[*places[1:], places[0]] > _CORE + 0.3) & (worth == 1)

    step = max(round(_COARSE / solid.pitch), 2)
    drop = np.zeros(np.add(depth.shape, 2 * step) // step, np.float32)
    grown, best, least, curtain, length = pattern, pattern, math.inf, drop.copy(), 0.0
    for done in range(1, _MOST_ROUNDS + 1):
        trimmed = support.trimmed(grown, rule, shape, envelope)
        lost = trimmed.flat[inside] <= 0
        loss, is_held = float(worth[lost].sum()), not fitting[lost].any()
        added = np.count_nonzero((trimmed > 0) & within) - np.count_nonzero(~lost)
        cost, before = 4 * loss + added + len(inside) * (not is_held), least
        if cost < least:
            best, least = trimmed, cost
        is_enough = done >= rounds or loss < _SLIGHT * len(inside) or cost > 0.9 * before
        if rounds == 1 or (is_held and is_enough):
            break
        if done == 1:
            radius = max(max(_PROP, 0.6 * wall) / solid.pitch, 1.6)
            stayed = props.propped(pattern, depth, (trimmed <= 0) & (depth > 0), rule.run, radius)
            if stayed is not pattern:
                grown = stayed if bound is None else np.maximum(pattern, np.minimum(stayed, bound))
                pattern, rounds, least = grown, rounds + 1, math.inf
                continue
        spread = max(_SPREAD / (step * solid.pitch), 1)
        if not is_enough:
            shares = _gathered([at[lost] for at in places], worth[lost], step, drop.shape) / step**3
            shares = ndimage.gaussian_filter(shares, spread, truncate=3)
            drop += np.float32(max(_PULL / up, 6)) * np.sqrt(shares.clip(0, 1))
        grown = _drawn_down(pattern, drop, step, bound)
        if not is_held:  # A fitting lets down a curtain, ever longer, and arches are left of it.
            assert solid.kept is not None
            length = max(_CURTAIN * length, 3.4 / up, 3)
            under = _gathered([at[lost & fitting] for at in places], None, step, drop.shape).clip(
                0, 1
            )
            under = ndimage.maximum_filter(under, 2 * round((length + rule.span / 2) / step) + 3)
            curtain = np.maximum(curtain, np.float32(length) * ndimage.uniform_filter(under, 3))
        if solid.kept is not None and length:
            hung = _drawn_down(_layered(solid.kept), curtain, step, bound)
            np.maximum(
                grown,
                np.minimum(hung, REACH if bound is None else bound),
                out=grown,
                where=hung > _layered(solid.kept),
            )
    if not (best > 0).any():
        raise PatternError("None of the pattern stands on the bed. Add a form.base or form.foot.")
    pattern = np.ascontiguousarray(best.transpose(1, 2, 0))
    if solid.kept is not None and (best.flat[inside[fitting]] <= 0).any():
        # It keeps its fittings even so, and the verdict says where they need support.
        np.maximum(pattern, np.minimum(solid.pattern, solid.kept), out=pattern)
    return dataclasses.replace(solid, pattern=pattern)


def remark_on_shape(solid: Solid, angle: float) -> None:
    if (shape := _shape_of(solid)) is None:
        return
    places = support.leans(_layered(shape))
    lowest = int((shape > 0).any(axis=(0, 1)).argmax())
    places = places[
        (places[:, 0] > lowest + 1) & (places[:, 3] > 1.1 * math.tan(math.radians(angle)))
    ]
    z, x, y = places[:, :3].astype(np.intp).T
    heights = (z[solid.depth()[x, y, z] > 0] - lowest) * solid.spacing[2]
    if (area := len(heights) * solid.pitch**2) > _LEAST_AREA:
        low, high = np.quantile(heights, [0.02, 0.98])
        warn(
            f"The shape itself overhangs on {area:,.0f} mm², from {low:.0f} to {high:.0f} mm up, "
            "and form.overhang leaves that as it is. Support it, or cut a form.foot."
        )


def _gathered(places: list[Array], weights: Array | None, step: int, shape: Shape) -> Field:
    """The sum in each cell of a coarser grid."""
    cells = np.ravel_multi_index([np.rint(at / step).astype(np.intp) for at in places], shape)
    return np.bincount(cells, weights, math.prod(shape)).astype(np.float32).reshape(shape)


def _shape_of(solid: Solid) -> Field | None:
    return solid.envelope if solid.shape is None else solid.shape


def _layered(grid: Array) -> Field:
    return np.ascontiguousarray(grid.transpose(2, 0, 1), np.float32)


def _drawn_down(pattern: Field, drop: Field, step: int, bound: Field | None) -> Field:
    grown, limit = pattern.copy(), pattern[:0] if bound is None else bound
    threads.over(_draw, threads.spans(len(pattern) - 1, 16), pattern, drop, step, limit, grown)
    return grown


@jit.kernel
def _draw(
    start: int, stop: int, pattern: Field, drop: Field, step: int, bound: Field, grown: Field
) -> None:
    """Each sample takes the most of its own depth and those up to `drop` above it."""
    nz, nx, ny = pattern.shape
    for k in range(start, stop):
        for i in range(nx):
            for j in range(ny):
                own = best = 1.0 * pattern[k, i, j]
                most = 1.0 * bound[k, i, j] if len(bound) else REACH
                if most <= own or drop[k // step, i // step, j // step] < 1e-3:
                    continue
                height = min(k + trilinear(drop, (k / step, i / step, j / step)), nz - 1.001)
                top = int(height)
                for z in range(k + 1, top + 1):
                    best = max(best, pattern[z, i, j])
                last = pattern[top, i, j] + (height - top) * (
                    pattern[top + 1, i, j] - pattern[top, i, j]
                )
                grown[k, i, j] = min(max(best, last), most)
