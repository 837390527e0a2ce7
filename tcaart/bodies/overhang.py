"""form.overhang: changing a solid so that it supports itself.

Trimming alone would wear a shallow strut down to a thread, and take all that stands on a hanging
tip. So such tips first get props. And wherever much is lost, the ceilings round that place are
drawn down, so that the trimming leaves an arch beneath the old one.

The working arrays have the axes z, x, y, and their lengths are in samples.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tcaart.bodies import fittings
from tcaart.bodies.body import Solid
from tcaart.geometry import ball_unions
from tcaart.numerics import self_support
from tcaart.numerics.arrays import Array, Floats, Mask, Shape
from tcaart.numerics.interpolation import trilinear
from tcaart.numerics.smoothing import REACH
from tcaart.runtime import jit, threads
from tcaart.runtime.errors import PatternError, warn

_BRIDGE, _LAYER = 4.2, 0.3  # mm; with the slack of sampling, no bridge is over 5
_ROUNDS, _MOST_ROUNDS = 2, 8  # The more are for a fitting that is not yet held.
_COARSE, _SPREAD = 1.5, 2.0  # mm: the grid on which ceilings are drawn down, and how widely
_PULL = 5.5  # mm that they come down in a round, where everything is lost
_PROP, _THINNEST_PROP = 1.0, 1.6  # of radius: mm, and samples
_CURTAIN = 3.4  # mm, at first
_LOSS_WEIGHT = 4  # the cost of a lost sample, where an added one costs 1
_CORE = 0.8  # samples of signed distance: a loss nearer the surface counts for less
_SLIGHT = 0.002  # of the solid
_MOST_LOST = 0.25  # of the solid: past this, all of the shape's own overhang counts as supported
_LEAST_AREA = 10.0  # mm² of the shape's own overhang from which it is warned of
_LEAST_LOAD = 4  # times a prop's own volume must hang on it
_SLIMMEST = 25  # radii of length
_IN_LAYER = np.pad(ndimage.generate_binary_structure(2, 1)[None], [(1, 1), (0, 0), (0, 0)])


class _Trial(NamedTuple):
    pattern: Floats
    lost: Mask
    """For each sample of the first solid."""

    loss: float
    is_held: bool
    """Whether the fittings are whole."""

    cost: float


class _Layered:
    """A solid in layers, and what has so far been added to it."""

    def __init__(self, solid: Solid, angle: float, **rule: float) -> None:
        self.pitch, self.up, self.bed = solid.pitch, solid.spacing[2], lowest_layer(solid)
        self.rule = limit_for(solid, angle, **rule)
        self.pattern = layered(solid.pattern[..., self.bed :])
        self.shape, self.envelope, self.kept = (
            None if grid is None else layered(grid[..., self.bed :])
            for grid in (_shape_of(solid), solid.envelope, solid.kept)
        )
        # What is added must keep within the shape. An envelope sees to that by itself.
        self.bound = self.shape if self.envelope is None else None
        if is_lace(solid):  # but for a hollow
            assert self.shape is not None and self.envelope is not None
            self.bound = np.where(self.shape < self.envelope, self.shape, np.float32(REACH))
        self.distance = (
            self.pattern if self.envelope is None else np.minimum(self.pattern, self.envelope)
        )
        self.inside = np.flatnonzero(self.distance > 0)
        self.worth = np.minimum(self.distance.flat[self.inside] / _CORE, 1) ** 3
        self.fitting = np.zeros(len(self.inside), bool)
        if self.kept is not None:
            self.fitting = (self.kept.flat[self.inside] > _CORE + 0.3) & (self.worth == 1)
        step = max(round(_COARSE / solid.pitch), 2)
        self.drop, self.curtain = (CeilingOffset(self.distance.shape, step) for _ in range(2))
        self.curtain_length = 0.0

    def trial(self) -> _Trial:
        grown = (
            self.drop.applied(self.pattern, self.bound) if self.drop.lengths.any() else self.pattern
        )
        if self.kept is not None and self.curtain_length:
            hung = self.curtain.applied(self.kept, self.bound)
            grown = np.where(hung > self.kept, np.maximum(grown, hung), grown)
        trimmed = self_support.trimmed(grown, self.rule, self.shape, self.envelope)
        lost = trimmed.flat[self.inside] <= 0
        left = trimmed > 0 if self.envelope is None else (trimmed > 0) & (self.envelope > 0)
        loss, is_held = float(self.worth[lost].sum()), not self.fitting[lost].any()
        added = np.count_nonzero(left) - np.count_nonzero(~lost)
        cost = _LOSS_WEIGHT * loss + added + len(lost) * (not is_held)
        return _Trial(trimmed, lost, loss, is_held, cost)

    def add_props(self, trial: _Trial, wall: float) -> bool:
        radius = max(max(_PROP, 0.6 * wall) / self.pitch, _THINNEST_PROP)
        lost, plain = (trial.pattern <= 0) & (self.distance > 0), self.pattern
        if (grown := propped(plain, self.distance, lost, self.rule.run, radius)) is plain:
            return False
        self.pattern = (
            grown if self.bound is None else np.maximum(plain, np.minimum(grown, self.bound))
        )
        return True

    def lower_ceilings(self, trial: _Trial) -> None:
        places, weights = self._places(trial.lost), self.worth[trial.lost]
        self.drop.add_round(places, weights, _SPREAD / self.pitch, max(_PULL / self.up, 6))

    def lengthen_curtain(self, trial: _Trial) -> None:
        """Extend the fittings downwards. Trimming then leaves arches of that extension."""
        self.curtain_length = length = max(1.7 * self.curtain_length, _CURTAIN / self.up, 3)
        places = self._places(trial.lost & self.fitting)
        self.curtain.reach_round(places, length + self.rule.span / 2, length)

    def _places(self, chosen: Mask) -> Array:
        return np.array(np.unravel_index(self.inside[chosen], self.distance.shape))


def supported(solid: Solid, angle: float, wall: float = 0) -> Solid:
    """`wall` is the least thickness of a prop, in mm."""
    job = _Layered(solid, angle)
    best = trial = job.trial()
    slight = _SLIGHT * len(job.inside)
    if (trial.loss >= slight or not trial.is_held) and job.add_props(trial, wall):
        best = trial = job.trial()
    if trial.loss > _MOST_LOST * len(job.inside) and job.shape is not None:
        job = _Layered(solid, angle, steepest=0)
        best = trial = job.trial()
        if job.add_props(trial, wall):
            best = trial = job.trial()
    is_gaining = True
    for done in range(_MOST_ROUNDS):
        is_enough = done >= _ROUNDS or trial.loss < slight or not is_gaining
        if is_enough and trial.is_held:
            break
        if not is_enough:
            job.lower_ceilings(trial)
        if not trial.is_held:
            job.lengthen_curtain(trial)
        trial = job.trial()
        is_gaining, best = trial.cost < 0.9 * best.cost, trial if trial.cost < best.cost else best
    return _with(solid, best)


def trimmed(solid: Solid, angle: float) -> Solid:
    """With nothing added."""
    trial = _Layered(solid, angle).trial()
    if trial.loss > _MOST_LOST * len(trial.lost):
        trial = _Layered(solid, angle, steepest=0).trial()
    return _with(solid, trial)


def _with(solid: Solid, trial: _Trial) -> Solid:
    if not (trial.pattern > 0).any():
        raise PatternError("None of the pattern stands on the bed. Add a form.base or form.foot.")
    pattern = solid.pattern.copy()
    pattern[..., -len(trial.pattern) :] = trial.pattern.transpose(1, 2, 0)
    if solid.kept is not None and not trial.is_held:
        # It keeps its fittings even so, and the verdict says where they need support.
        np.maximum(pattern, np.minimum(solid.pattern, solid.kept), out=pattern)
    return dataclasses.replace(solid, pattern=pattern)


def remark_on_shape(solid: Solid, angle: float) -> None:
    """The ceilings inside lace do not count, since they get vaults."""
    if (shape := solid.envelope if is_lace(solid) else _shape_of(solid)) is None:
        return
    places = self_support.leans(layered(shape))
    lowest = int((shape > 0).any(axis=(0, 1)).argmax())
    is_steep = places[:, 3] > 1.1 * math.tan(math.radians(angle))
    places = places[is_steep & (places[:, 0] > lowest + 1)]
    z, x, y = places[:, :3].astype(np.intp).T
    heights = (z[solid.signed_distance()[x, y, z] > -1] - lowest) * solid.spacing[2]
    if (area := len(heights) * solid.pitch**2) > _LEAST_AREA:
        low, high = np.quantile(heights, [0.02, 0.98])
        where = f"from {low:.0f} to {high:.0f}" if high > low + 1.5 else f"{high:.0f}"
        warn(
            f"The shape itself overhangs on {area:,.0f} mm², {where} mm up, "
            "and form.overhang leaves that as it is. Set form.supports = true, or turn the model."
        )


def is_lace(solid: Solid) -> bool:
    """Its envelope is then the whole model, and its shape is that without the hollow."""
    return bool(solid.stock) and solid.shape is not None and solid.envelope is not None


def limit_for(solid: Solid, angle: float, **more: float) -> self_support.OverhangLimit:
    up, across = solid.spacing[2], max(solid.spacing[:2])
    run, span = math.tan(math.radians(angle)) * up, _BRIDGE * min(up / _LAYER, 1)
    return self_support.OverhangLimit(run / across, span / across, True, **more)


def lowest_layer(solid: Solid) -> int:
    return int((solid.signed_distance() > 0).any(axis=(0, 1)).argmax())


def _shape_of(solid: Solid) -> Floats | None:
    return solid.envelope if solid.shape is None else solid.shape


def layered(grid: Array) -> Floats:
    return np.ascontiguousarray(grid.transpose(2, 0, 1), np.float32)


class CeilingOffset:
    """How far they come down. It changes slowly, and is kept on a grid `step` times as coarse."""

    def __init__(self, shape: Shape, step: int) -> None:
        self.step, self.lengths = step, np.zeros(np.add(shape, 2 * step) // step, np.float32)

    def add_round(self, places: Array, weights: Array, spread: float, most: float) -> None:
        """More, where more of the space within `spread` is one of these places."""
        shares = self._gathered(places, weights) / self.step**3
        shares = ndimage.gaussian_filter(shares, max(spread / self.step, 1), truncate=3)
        self.lengths += np.float32(most) * np.sqrt(shares.clip(0, 1))

    def reach_round(self, places: Array, radius: float, length: float) -> None:
        """At least this length, within a radius of any of these places."""
        near = self._gathered(places, None).clip(0, 1)
        near = ndimage.maximum_filter(near, 2 * round(radius / self.step) + 3)
        np.maximum(self.lengths, length * ndimage.uniform_filter(near, 3), out=self.lengths)

    def applied(self, distance: Floats, bound: Floats | None) -> Floats:
        """Each sample takes the most of its own distance and those within the drop above it."""
        grown, limit = distance.copy(), distance[:0] if bound is None else bound
        spans = threads.spans(len(distance) - 1, 16)
        threads.over(_draw, spans, distance, self.lengths, self.step, limit, grown)
        return grown

    def _gathered(self, places: Array, weights: Array | None) -> Floats:
        shape = self.lengths.shape
        cells = np.ravel_multi_index(tuple(np.rint(places / self.step).astype(np.intp)), shape)
        return np.bincount(cells, weights, math.prod(shape)).astype(np.float32).reshape(shape)


@jit.kernel
def _draw(
    start: int, stop: int, distance: Floats, drop: Floats, step: int, bound: Floats, grown: Floats
) -> None:
    nz, nx, ny = distance.shape
    for k in range(start, stop):
        for i in range(nx):
            for j in range(ny):
                best, most = 1.0 * distance[k, i, j], 1.0 * bound[k, i, j] if len(bound) else REACH
                if most <= best or drop[k // step, i // step, j // step] < 1e-3:
                    continue
                height = min(k + trilinear(drop, (k / step, i / step, j / step)), nz - 1.001)
                top = int(height)
                for z in range(k + 1, top + 1):
                    best = max(best, distance[z, i, j])
                low, high = distance[top, i, j], distance[top + 1, i, j]
                grown[k, i, j] = min(max(best, low + (height - top) * (high - low)), most)


def propped(pattern: Floats, distance: Floats, lost: Mask, run: float, radius: float) -> Floats:
    """`distance` is the whole solid's, and `lost` what trimming takes of it."""
    grown = pattern
    for tip, load in _tips(distance > 0, lost, _LEAST_LOAD * 8 * radius**3):
        wide = float(np.clip(load ** (1 / 3) / 9, radius, 2.5 * radius))
        foot = _prop_base(distance, tip, 0.75 * run, int(_SLIMMEST * wide))
        if foot is None or load < _LEAST_LOAD * math.pi * wide**2 * (tip[0] - foot[0]):
            continue
        ends = np.array([foot, tip + np.array([wide, 0, 0])])
        low = np.maximum(ends.min(axis=0) - wide - REACH, 0).astype(int)
        window = tuple(map(slice, low, (ends.max(axis=0) + wide + REACH).astype(int)))
        grown = pattern.copy() if grown is pattern else grown
        centres = np.linspace(ends[0] - low, ends[1] - low, 3 * int(np.ptp(ends[:, 0])) + 2)
        prop = ball_unions._exact(centres, wide, grown[window].shape)
        grown[window] = fittings.united(grown[window], prop)
    return grown


def _tips(solid: Mask, lost: Mask, least: float) -> list[tuple[Array, float]]:
    """Where a large loss begins in mid-air, and each such place's share of it."""
    labels, _ = ndimage.label(lost)
    sizes = np.bincount(labels[lost])
    found = []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if sizes[number] < least or not box[0].start:
            continue
        box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in box)
        pieces, count = ndimage.label(here := solid[box], _IN_LAYER)
        is_tip = np.ones(count + 1, bool)
        is_tip[pieces[1:][here[:-1]]] = is_tip[pieces[labels[box] != number]] = False
        at = np.argwhere(is_tip[pieces])
        own, corner = pieces[*at.T], [side.start for side in box]
        tips = [at[own == piece].mean(axis=0) + corner for piece in np.flatnonzero(is_tip)]
        found += [(tip, sizes[number] / len(tips) ** 0.5) for tip in tips]
    return found


def _prop_base(distance: Floats, tip: Array, run: float, longest: int) -> Array | None:
    """The nearest firm place in the cone beneath a tip, or the bed."""
    for z in range(int(tip[0]) - 2, max(int(tip[0]) - longest, -1), -1):
        reach = run * (tip[0] - z)
        low = np.maximum(tip[1:] - reach, 0).astype(int)
        high = (tip[1:] + reach + 1).astype(int)
        near = np.argwhere(distance[z, low[0] : high[0], low[1] : high[1]] > 1) + low
        if len(near) and (aside := np.linalg.norm(near - tip[1:], axis=1)).min() <= reach:
            return np.array([z, *near[aside.argmin()]], float)
    return np.array([0, *tip[1:]]) if tip[0] <= longest else None
