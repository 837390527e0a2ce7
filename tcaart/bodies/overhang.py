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

from tcaart.bodies.body import Solid
from tcaart.bodies.ceilings import CeilingOffset
from tcaart.bodies.props import propped
from tcaart.numerics import self_support
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH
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
