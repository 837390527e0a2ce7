"""A recipe's run of the automaton: its start, and when it stops."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from tcaart.numerics.arrays import Array, Floats, Mask, Shape, middle
from tcaart.numerics.convolution.stencil import exact
from tcaart.recipe.models.young import Young
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.recipe.starts import CubeStart, DrawnStart, FileStart, RandomStart
from tcaart.runtime import threads
from tcaart.simulation import numpy_files
from tcaart.simulation.steppers import initial_condition
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.simulation.steppers.stepper import GridStepper, resolve_maps
from tcaart.simulation.steppers.young import advice
from tcaart.simulation.steppers.young.automaton import Automaton, PlainAutomaton, boxed
from tcaart.simulation.steppers.young.directed import DirectedAutomaton
from tcaart.simulation.steppers.young.rule import Rule
from tcaart.simulation.volume import Diagnosis, Volume
from tcaart.spaces.grid import Grid

_BYTES_A_CELL, _BYTES_A_DIRECTED_CELL = 16, 120
_BYTES_A_STENCIL_CELL = 48


class YoungStepper(GridStepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        model, shape = recipe.model, recipe.grid.shape
        assert isinstance(model, Young)
        grid, run = recipe.grid, recipe.run
        directed = bool(grid.pins or grid.symmetry or run.temperature or not grid.periodic)
        reach = model.reach(len(shape))
        padding = 200 * shape[0] if len(shape) > 1 else 0
        is_plain = not (directed or model.maps or model.holds_fill)
        needed = (_BYTES_A_CELL if is_plain else _BYTES_A_DIRECTED_CELL) * (grid.cells + padding)
        needed += _BYTES_A_STENCIL_CELL * math.prod(2 * r + 1 for r in reach)
        self.require_memory(needed)
        if saved:
            state, previous = saved.array("state") > 0, saved.array("previous") > 0
        else:
            state, previous = first_cells(recipe, self.space), None
        model, varying = resolve_maps(model, self.space)
        model.check_on_grid(grid)
        self.model = model
        self.automaton: Automaton
        if model.holds_fill:
            from tcaart.simulation.steppers.young.held_fill import HeldAutomaton

            self.automaton = HeldAutomaton(recipe, self.space, model, varying, state, previous)
        elif varying or directed:
            from tcaart.simulation.steppers.young.directed import DirectedRule

            self.automaton = DirectedAutomaton(
                DirectedRule(recipe, self.space, model, varying), state, previous
            )
        else:
            inner, outer = map(boxed, model.balls(len(shape)))
            weights = exact(model.inhibition), exact(model.threshold)
            rule = Rule(inner, outer, *weights, keep=model.tie == "keep")
            self.automaton = PlainAutomaton(rule, state, previous, run.engine or "auto")
        self.until_stable = recipe.run.until == "stable"

    def advance(self, limit: int) -> None:
        self.done += 1
        self.automaton.step(self.done)
        if period := self.automaton.period:
            state = self.automaton.free_cells()
            if period == 1 and state.min() == state.max():
                self.stopped = "filled" if state.max() else "died"
            elif self.until_stable:
                self.stopped = "fixed point" if period == 1 else "two-step cycle"
            else:
                self.done += (limit - self.done) // period * period

    def changed(self, recipe: Recipe, now: Volume) -> Self:
        # The step before followed another rule, and is no evidence of a cycle.
        arrays = dict.fromkeys(("state", "previous"), now.array("state"))
        return super().changed(recipe, dataclasses.replace(now, model_arrays=arrays))

    def paint(self, strokes: Sequence[Stroke]) -> None:
        for stroke in strokes:
            self.automaton.paint(self.space.under(stroke).mask, stroke.state == "live")

    def field(self) -> Floats:
        return self.automaton.field()

    def arrays(self) -> dict[str, Array]:
        # With the step before, a continued run sees a cycle as soon as an unbroken one.
        return {"state": self.automaton.state, "previous": self.automaton.previous}

    def diagnosis(self, field: Floats, arrays: dict[str, Array]) -> Diagnosis | None:
        automaton, recipe = self.automaton, self.recipe
        if not (
            isinstance(automaton, DirectedAutomaton) and (constraints := self.space.constraints)
        ):
            return None
        if not (fate := advice.collapse(recipe, arrays["state"][constraints.free])):
            return None
        fix = None
        if recipe.grid.domain and not recipe.model.maps:
            fix = advice.within_walls(
                self.model, constraints.inside, constraints.free, recipe.start
            )
        fix = fix or self.model.advice(recipe.grid, recipe.start, fate == "filled")
        return Diagnosis(
            fate,
            f"{initial_condition.MISSED} {fix}"
            if initial_condition.has_missed(recipe, constraints)
            else fix,
        )

    def remarks(self) -> list[str]:
        automaton = self.automaton
        if not (isinstance(automaton, DirectedAutomaton) and automaton.rule.masks):
            return []
        if self.recipe.start.kind != "random" or not self.done:  # It may be on its way.
            return []
        return advice.bare_zones(self.recipe, automaton.rule.cells_by_zone(automaton.state))

    def release(self) -> None:
        self.automaton.release()


begin = YoungStepper


def first_cells(recipe: Recipe, grid: Grid) -> Mask:
    start, shape = recipe.start, recipe.grid.shape
    if isinstance(start, FileStart):
        return numpy_files.read_start(Path(start.file), shape, "field") > 0
    if isinstance(start, DrawnStart):
        return InitialCondition(recipe, grid).alive()
    if isinstance(start, CubeStart):
        cells = np.zeros(shape, bool)
        cells[middle(shape, start.size)] = True
        return cells
    assert isinstance(start, RandomStart) and start.density is not None
    return noise(shape, start.density, recipe.run.seed)


def noise(shape: Shape, density: float, seed: int) -> Mask:
    """Cell i lives if the i-th 32 bits from PCG64 are below density × 2³².

    NumPy promises that raw stream, unlike its distributions, on every machine and version.
    """
    size, cut = math.prod(shape), round(density * 2**32)
    cells = np.empty(size + size % 2, bool)

    def draw(span: tuple[int, int]) -> None:
        start, stop = span
        words = np.random.PCG64(seed).advance(start).random_raw(stop - start)
        np.less(words.astype("<u8", copy=False).view("<u4"), cut, out=cells[2 * start : 2 * stop])

    threads.each(draw, threads.shares(len(cells) // 2, 1 << 16))
    return cells[:size].reshape(shape)
