"""The automaton with its fill held: at each step, the threshold is what keeps that share alive.

A cell's lead is the mean over the small ball less the mean over the large one. Both count only the
cells inside the domain, so a wall favours neither side and nothing needs balancing.
"""

import math
from typing import NamedTuple

import numpy as np

from tcaart.numerics import noise, self_support, thresholds
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.convolution import planes
from tcaart.numerics.convolution.stencil import Stencil
from tcaart.numerics.convolution.sums import NeighbourSums
from tcaart.recipe.models.young import Young
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import memory
from tcaart.simulation.steppers.young.automaton import Automaton, boxed
from tcaart.simulation.steppers.young.directed import margin_for, zones_of
from tcaart.spaces.grid import Grid

_SPARE = 0.95  # of the run that the angle allows, since smoothing comes after
_TIE = 1e-4  # of a cell's weight in the ball: enough to rank equal sums, and no more


class _Zone(NamedTuple):
    """The cells that share their radii."""

    cells: Mask
    sums: list[NeighbourSums]
    weights: list[Array]
    """What turns each ball's sum into its mean."""

    fill: float | Array
    ball: int


class HeldAutomaton(Automaton):
    def __init__(
        self,
        recipe: Recipe,
        grid: Grid,
        model: Young,
        varying: dict[str, Array],
        state: Mask,
        previous: Mask | None,
    ) -> None:
        self.space, self.run, self.overhang = grid, recipe.run, model.overhang
        self.constraints, self.own = grid.constraints, tuple(map(slice, grid.shape))
        models, which = zones_of(recipe, model, varying)
        margin = margin_for(recipe, models)
        self.free = self.constraints.free if self.constraints else np.ones(grid.shape, bool)
        self.held = self.constraints.held_live if self.constraints else np.zeros(grid.shape, bool)
        if previous is None:
            state = (self.space.symmetric(state.astype(np.float32)) > 0.5) & self.free | self.held
        previous = state if previous is None else previous
        super().__init__(np.pad(state, margin), np.pad(previous, margin))
        memory.require(
            40 * grid.cells * len(models), "So many radii", "Use fewer steps in the map."
        )
        inside = planes.allocate(self.box, np.uint8)
        within = self.constraints.inside if self.constraints else self.free
        planes.grid(inside, self.box)[:] = boxed(np.pad(within, margin))
        self.zones, engine = [], self.run.engine or "auto"
        for number, each in enumerate(models):
            balls = [boxed(ball) for ball in each.balls(len(grid.shape))]
            sums = [NeighbourSums(Stencil(((1, ball),)), self.box, engine) for ball in balls]
            for counted in sums:
                counted.update(inside, inside, None)
            weights = [
                1 / np.maximum(self._own(counted.sums), 1).astype(np.float32) for counted in sums
            ]
            cells = self.free & (np.broadcast_to(which, grid.shape) == number)
            fill: float | Array = model.fill or 0.5
            if "fill" in varying:
                fill = np.broadcast_to(varying["fill"], grid.shape)[cells]
            self.zones.append(_Zone(cells, sums, weights, fill, int(balls[0].sum())))
        self.ties = np.zeros(grid.shape, np.float32)
        noise.add(self.ties, noise.uniform(_TIE), self.run.seed, 0)
        self.leads = np.zeros(grid.shape, np.float32)

    def step(self, number: int) -> None:
        heat = self.run.heat(number)
        shaken = self.ties.copy()
        if heat:
            noise.add(shaken, noise.gaussian(heat), self.run.seed, number)
        for cells, sums, (inner, outer), _, ball in self.zones:
            for counted in sums:
                counted.update(self._state, self._previous, self.flips)
            lead = self._own(sums[0].sums) * inner - self._own(sums[1].sums) * outer
            np.copyto(self.leads, lead + shaken / np.float32(ball), where=cells)
        leads, cuts = self.space.symmetric(self.leads), np.zeros_like(self.leads)
        for cells, _, _, fill, _ in self.zones:
            if cells.any():
                cuts[cells] = thresholds.for_share(leads[cells], fill)
        self.margins = leads - self.space.symmetric(cuts)
        if self.overhang:
            self.margins = self._supported(self.margins, self.overhang)
        state = (self.margins > 0) & self.free | self.held
        self.flips = int(np.count_nonzero(state != self._own(self._state)))
        cycles = np.array_equal(state, self._own(self._previous))
        self._own(self._previous)[:] = state
        self._state, self._previous = self._previous, self._state
        self._note_period(cycles)
        if self.run.heat(number - (self.period == 2)):
            self.period = 0

    def _supported(self, margins: Floats, angle: float) -> Floats:
        """The rule holds at every level of the field, so the fill can be made up by a lower one."""
        fill, top = float((margins[self.free] > 0).mean()), np.abs(margins).max()
        layers = np.where(self.free, margins, np.where(self.held, top, -top)).transpose(2, 0, 1)
        walls, limit = self.constraints, _SPARE * math.tan(math.radians(angle))
        shape = walls.domain.distance.transpose(2, 0, 1).copy() if walls else None
        kept = self_support.trimmed(layers.copy(), self_support.OverhangLimit(limit), shape)
        kept = self.space.symmetric(np.ascontiguousarray(kept.transpose(1, 2, 0)))
        return kept - thresholds.for_share(kept[self.free], fill)

    def free_cells(self) -> Mask:
        return self.state[self.free]

    def _margins(self) -> Floats:
        live, dead = np.maximum(self.margins, 1e-6), np.minimum(self.margins, -1e-6)
        return self.space.shaped(np.where(self.state, live, dead))

    def _own(self, values: Array) -> Array:
        """A view of the recipe's own cells in planes of the wider grid."""
        cells = planes.grid(values, self.box)
        return (cells[0, 0], cells[:, 0], cells)[len(self.shape) - 1][self.own]

    def _unpacked(self, cells: Array) -> Mask:
        return self._own(cells) > 0
