"""The automaton under direction: maps, a domain, pins, temperature or symmetry.

The engines sum as ever. Each cell's lead over its own threshold is then formed in whole numbers,
and only after that is it heated or made symmetric. Beyond a wall, cells count as half alive, which
favours neither side: the pattern meets the wall squarely.
"""

import numpy as np

from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats, Mask, boxed_shape
from tcaart.numerics.convolution import planes
from tcaart.numerics.convolution.stencil import Stencil, exact
from tcaart.numerics.convolution.sums import NeighbourSums
from tcaart.recipe.models.young import Young
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import jit, threads
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.young.automaton import Automaton, boxed, decide
from tcaart.spaces.grid import Grid

_MOST_ZONES = 16
_FINEST = 10**6  # Weights are whole numbers of such a fraction, so that decimals stay exact.
_PINNED = 2**30
_CACHED = 1 << 17  # cells


class Zone:
    """The cells that share their radii. Each has lead = scale × sum − weight × shell − cut.

    With one inhibition the sum is weighted already. With a map of them it is the ball's count.
    """

    def __init__(self, model: Young, varying: dict[str, Array], outside: Mask, engine: str) -> None:
        self.box = box = boxed_shape(outside.shape)
        inner, outer = map(boxed, model.balls(outside.ndim))
        self.ball, size = int(inner.sum()), int(outer.sum())
        inhibition = varying.get("inhibition", np.array(model.inhibition))
        p, q = exact(model.inhibition).as_integer_ratio()
        room = 2**27 / (size * (1 + float(inhibition.max())))
        if "inhibition" not in varying and q <= room:
            stencils = [Stencil(((p + q, inner), (-p, outer)))]
            self.scale, self.unit, weights = 2, 2 * q, np.array(0)
        else:
            stencils = [Stencil(((1, inner),)), Stencil(((1, outer),))]
            self.scale = self.unit = 2 * min(10 ** max(int(np.log10(room)), 0), _FINEST)
            weights = 2 * np.rint(inhibition * self.unit / 2)
        self.neighbour_sums = [NeighbourSums(stencil, box, engine) for stencil in stencils]
        self.weights, self.cuts = planes.allocate(box, np.int32), planes.allocate(box, np.int32)
        self.put(self.weights, weights, outside.shape)
        self.leads = planes.allocate(box, np.float32)
        # Twice a cut that lies between whole numbers is taken as odd, so that it never ties.
        halves = (varying.get("threshold", np.array(model.threshold)) * (self.unit / 2)).round(6)
        cuts = np.clip(np.floor(halves) + np.ceil(halves), -_PINNED / 2, _PINNED / 2)
        if outside.any():
            cells = planes.allocate(box, np.uint8)
            self.put(cells, outside, outside.shape)
            self.update(cells, cells, None)
            cuts = cuts - planes.grid(self.all_leads(), box).reshape(outside.shape) // 2
        self.put(self.cuts, cuts, outside.shape)

    def put(self, target: Array, values: Array, shape: tuple[int, ...]) -> None:
        planes.grid(target, self.box)[:] = np.broadcast_to(values, shape).reshape(self.box)

    def update(self, state: Array, previous: Array, flips: int | None) -> None:
        for counted in self.neighbour_sums:
            counted.update(state, previous, flips)

    def leads_into(self, xs: slice, leads: Floats) -> None:
        first, last = self.neighbour_sums[0].sums[xs], self.neighbour_sums[-1].sums[xs]
        weights = self.weights[xs] if len(self.weights) > 1 else self.weights
        weights = weights[: len(weights) if len(self.neighbour_sums) > 1 else 0]
        cuts = self.cuts[xs] if len(self.cuts) > 1 else self.cuts
        _lead(first, last, self.scale, weights, cuts, leads)

    def all_leads(self) -> Floats:
        spans = map(slice, *zip(*planes.slabs(self.box), strict=True))
        threads.each(lambda xs: self.leads_into(xs, self.leads[xs]), list(spans))
        return self.leads


def _shared(table: Array) -> Array:
    """One plane in place of many that are alike, so that it stays in the cache."""
    return table[:1].copy() if (table == table[0]).all() else table


@jit.kernel
def _lead(
    sums: Array, outer: Array, scale: int, weights: Array, cuts: Array, leads: Floats
) -> None:
    for x in range(len(sums)):
        cut = cuts[min(x, len(cuts) - 1)]
        if len(weights):
            weight = weights[min(x, len(weights) - 1)]
            for i in range(leads.shape[1]):
                lead = scale * sums[x, i] - weight[i] * (outer[x, i] - sums[x, i]) - cut[i]
                leads[x, i] = np.float32(np.int32(lead))
        else:
            for i in range(leads.shape[1]):
                leads[x, i] = np.float32(np.int32(scale * sums[x, i] - cut[i]))


def zones_of(recipe: Recipe, model: Young, varying: dict[str, Array]) -> tuple[list[Young], Array]:
    """The model with each pair of radii, and the number of each cell's, shaped to broadcast."""
    axes = len(recipe.grid.shape)
    radii = np.broadcast_arrays(
        *(varying.get(name, np.zeros((1,) * axes)) for name in ("ri", "ro"))
    )
    pairs, which = np.unique(radii[0] + 1j * radii[1], return_inverse=True)
    if len(pairs) > _MOST_ZONES:
        raise InputError(
            f"The radii vary in {len(pairs)} ways; the limit is {_MOST_ZONES}. Use fewer steps."
        )
    models = [
        model.model_copy(update={k: float(r) for k, r in (("ri", z.real), ("ro", z.imag)) if r})
        for z in pairs
    ]
    for each in models:
        each.check_on_grid(recipe.grid)
    return models, which.reshape(radii[0].shape)


def margin_for(recipe: Recipe, models: list[Young]) -> list[tuple[int, int]]:
    """The cells to add after each axis, so that no kernel reaches round a grid that has walls."""
    reach = np.max([each.reach(len(recipe.grid.shape)) for each in models], axis=0)
    return [(0, 0 if recipe.grid.periodic else int(cells)) for cells in reach]


class DirectedRule:
    """It sums over a grid that is wider than the recipe's by `margin`, if that has walls."""

    def __init__(self, recipe: Recipe, grid: Grid, model: Young, varying: dict[str, Array]) -> None:
        self.space, self.run = grid, recipe.run
        self.keep, self.constraints = model.tie == "keep", grid.constraints
        self.models, which = zones_of(recipe, model, varying)
        self.margin = margin_for(recipe, self.models)
        self.own = tuple(map(slice, grid.shape))

        def widened(values: Array, fill: float = 0) -> Array:
            return np.pad(np.broadcast_to(values, grid.shape), self.margin, constant_values=fill)

        outside = widened(~self.constraints.inside if self.constraints else np.array(False), True)
        maps = {name: widened(values) for name, values in varying.items()}
        self.zones = [Zone(each, maps, outside, self.run.engine or "auto") for each in self.models]
        self.shape, self.box = outside.shape, boxed_shape(outside.shape)
        self.masks = [widened(which == n) for n in range(1, len(self.models))]
        self.live = widened(self.constraints.held_live if self.constraints else np.array(False))
        self.free = widened(self.constraints.free if self.constraints else np.array(True))
        for zone in self.zones:
            cuts = planes.grid(zone.cuts, self.box).reshape(self.shape)
            held = np.where(self.live, -_PINNED, _PINNED)
            zone.put(zone.cuts, np.where(self.free, cuts, held), self.shape)
            zone.cuts, zone.weights = _shared(zone.cuts), _shared(zone.weights)

    def placed(self, cells: Mask) -> Mask:
        """A start on the wider grid, obeying the walls, the pins and the symmetry."""
        if self.space.section.symmetry:
            cells = self.space.symmetric(cells.astype(np.float32)) > 0.5
        return np.pad(cells, self.margin) & self.free | self.live

    def cells_by_zone(self, state: Mask) -> list[tuple[Young, Mask]]:
        """Each pair of radii, with the state of its free cells."""
        masks = [~np.logical_or.reduce(self.masks), *self.masks]
        pairs = zip(self.models, masks, strict=True)
        return [(model, state[(mask & self.free)[self.own]]) for model, mask in pairs]

    def update(self, state: Array, previous: Array, flips: int | None, step: int) -> None:
        for zone in self.zones:
            zone.update(state, previous, flips)
        self.blended = bool(self.masks or self.run.heat(step) or self.space.section.symmetry)
        if self.blended:
            self._blend(step)

    def apply(self, xs: slice, state: Array, older: Array) -> tuple[int, int]:
        """As `Rule.apply` does, for some planes."""
        first, cells = self.zones[0], self.box[1] * self.box[2]
        cut, keep = np.float32(0), np.uint8(self.keep)
        if self.blended:
            return decide(first.leads[xs], cut, keep, state[xs], older[xs], cells)
        # The same few planes of leads serve again and again, and stay in the cache.
        flips = news = 0
        for start, stop in threads.spans(xs.stop - xs.start, _CACHED // cells):
            few, leads = slice(xs.start + start, xs.start + stop), first.leads[xs][: stop - start]
            first.leads_into(few, leads)
            flipped, new = decide(leads, cut, keep, state[few], older[few], cells)
            flips, news = flips + flipped, news + new
        return flips, news

    def _blend(self, step: int) -> None:
        """Put all zones' leads into the first's, in its units, heated and symmetric."""
        first, heat = self.zones[0], self.run.heat(step)
        leads, *others = (
            planes.grid(zone.all_leads(), self.box).reshape(self.shape) for zone in self.zones
        )
        for zone, other, mask in zip(self.zones[1:], others, self.masks, strict=True):
            np.multiply(other, first.unit * first.ball / (zone.unit * zone.ball), leads, where=mask)
        own, limit = np.ascontiguousarray(leads[self.own]), first.unit * first.ball
        if heat:
            noise.add(own, noise.gaussian(heat * first.unit), self.run.seed, step)
        if self.space.symmetriser.turns is not None:  # A pin's lead would swamp its neighbours'.
            symmetric = self.space.symmetric(own.clip(-limit / 8, limit / 8))
            own = np.where(self.free[self.own], symmetric, own)
        else:
            own = self.space.symmetric(own)
        leads[self.own] = own
        first.put(first.leads, leads, self.shape)

    def field(self, state: Mask) -> Floats:
        first = self.zones[0]
        leads = first.leads if self.blended else first.all_leads()
        leads = planes.grid(leads, self.box).reshape(self.shape)[self.own]
        leads = (leads / np.float32(first.unit * first.ball)).clip(-2, 2)
        field = np.where(state, np.maximum(leads, 1e-6), np.minimum(leads, -1e-6))
        return self.space.shaped(field)


class DirectedAutomaton(Automaton):
    def __init__(self, rule: DirectedRule, state: Mask, previous: Mask | None) -> None:
        if previous is None:
            super().__init__(rule.placed(state), None)
        else:
            super().__init__(np.pad(state, rule.margin), np.pad(previous, rule.margin))
        self.rule = rule

    def step(self, number: int) -> None:
        super().step(number)
        # Noise may yet change it, or had a hand in one of the cycle's steps.
        if self.rule.run.heat(number - (self.period == 2)):
            self.period = 0

    def free_cells(self) -> Mask:
        return self.state[self.rule.free[self.rule.own]]

    def _sum(self, number: int) -> None:
        self.rule.update(self._state, self._previous, self.flips, number)

    def _decide(self, xs: slice) -> tuple[int, int]:
        return self.rule.apply(xs, self._state, self._previous)

    def _margins(self) -> Floats:
        return self.rule.field(self.state)

    def _unpacked(self, cells: Array) -> Mask:
        return np.ascontiguousarray(super()._unpacked(cells)[self.rule.own])
