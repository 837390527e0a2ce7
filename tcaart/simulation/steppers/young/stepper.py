"""A recipe's run of the automaton: its start, when it stops, and why it gave no pattern."""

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
from tcaart.recipe.starts import CubeStart, DrawnStart, FileStart, RandomStart, Start
from tcaart.recipe.writing import inline, tables
from tcaart.runtime import threads
from tcaart.simulation import numpy_files
from tcaart.simulation.steppers import initial_condition
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.simulation.steppers.stepper import GridStepper, resolve_maps
from tcaart.simulation.steppers.young.automaton import Automaton, PlainAutomaton, Rule, boxed
from tcaart.simulation.steppers.young.directed import DirectedAutomaton, DirectedRule
from tcaart.simulation.volume import Diagnosis, Fate, Volume
from tcaart.spaces.grid import Grid

_BYTES_A_CELL, _BYTES_A_DIRECTED_CELL = 16, 120
_BYTES_A_STENCIL_CELL = 48
_REMNANT = 0.005  # of the free cells: from even noise, less is what crevices have kept
_BARE = 0.02  # of a zone
_SAMPLE = 400  # cells
_WIDER = 2  # ro over ri, at which the balance is no longer touchy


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
            directed_rule = DirectedRule(recipe, self.space, model, varying)
            self.automaton = DirectedAutomaton(directed_rule, state, previous)
        else:
            inner, outer = map(boxed, model.balls(len(shape)))
            weights = exact(model.inhibition), exact(model.threshold)
            rule = Rule(inner, outer, *weights, keep=model.tie == "keep")
            self.automaton = PlainAutomaton(rule, state, previous, run.engine or "auto")

    def advance(self, limit: int) -> None:
        self.done += 1
        self.automaton.step(self.done)
        if period := self.automaton.period:
            state = self.automaton.free_cells()
            if period == 1 and state.min() == state.max():
                self.stopped = "filled" if state.max() else "died"
            elif self.recipe.run.until == "stable":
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
        recipe, constraints = self.recipe, self.space.constraints
        if not (isinstance(self.automaton, DirectedAutomaton) and constraints):
            return None
        if not (fate := collapse(recipe, arrays["state"][constraints.free])):
            return None
        fix = None
        if recipe.grid.domain and not recipe.model.maps:
            fix = within_walls(self.model, constraints.inside, constraints.free, recipe.start)
        fix = fix or self.model.advice(recipe.grid, recipe.start, fate == "filled")
        if initial_condition.has_missed(recipe, constraints):
            fix = f"{initial_condition.MISSED} {fix}"
        return Diagnosis(fate, fix)

    def remarks(self) -> list[str]:
        automaton = self.automaton
        if not (isinstance(automaton, DirectedAutomaton) and automaton.rule.masks):
            return []
        if self.recipe.start.kind != "random" or not self.done:  # It may be on its way.
            return []
        return bare_zones(self.recipe, automaton.rule.cells_by_zone(automaton.state))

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


def collapse(recipe: Recipe, cells: Mask) -> Fate | None:
    """Whether these free cells have all but "died" or "filled"."""
    share, density = float(cells.mean()), getattr(recipe.start, "density", None)
    least = _REMNANT if density and 0.2 <= density <= 0.8 else 0
    return "died" if share <= least else "filled" if share >= 1 - least else None


def within_walls(model: Young, inside: Mask, free: Mask, start: Start) -> str | None:
    """Walls cut more off the shell than off the ball, and so upset a rule that balances."""
    inner, outer = model.balls(inside.ndim)
    padded = np.pad(inside, [(side // 2,) for side in outer.shape])
    places = np.argwhere(free)
    windows = (
        padded[tuple(map(slice, place, place + outer.shape))]
        for place in places[:: len(places) // _SAMPLE + 1]
    )
    counts = [(np.count_nonzero(w & inner), np.count_nonzero(w & outer)) for w in windows]
    ball, whole = np.mean(counts, axis=0)
    if whole == ball:
        return None
    inhibition = float(f"{ball / (whole - ball):.3g}")
    # What lies beyond a wall counts as half alive, as the inside should be.
    threshold = round((inner.sum() - inhibition * (outer.sum() - inner.sum())) / 2, 1)
    also = ' with start.kind = "random"' if start.kind in ("cube", "scatter") else ""
    also += " with start.density = 0.5" if getattr(start, "density", 0.5) != 0.5 else ""
    return (
        f"Inside the domain, the ball holds about {ball:.0f} cells and the shell weighs "
        f"{model.inhibition * (whole - ball):.0f}: they must about balance, "
        "unless fill = 0.5 holds them. "
        f"Try inhibition = {inhibition:g} with threshold = {threshold:g}{also}."
    )


def bare_zones(recipe: Recipe, zones: list[tuple[Young, Mask]]) -> list[str]:
    """A warning, if some of these pairs of radii left their cells all live or all dead."""
    bare = [
        f"ri = {model.ri:.3g} and ro = {model.ro:.3g} "
        f"({'solid' if cells.mean() > 0.5 else 'empty'})"
        for model, cells in zones
        if cells.size and not _BARE < cells.mean() < 1 - _BARE
        if isinstance(model.ri, float) and isinstance(model.ro, float)
    ]
    if not bare:
        return []
    fix = "Give each a ro of about twice its ri, with a lower inhibition."
    fits = 2 * _WIDER * max(np.max(model.ri) for model, _ in zones) < min(recipe.grid.shape) - 1
    if (spec := recipe.model.maps.get("ri")) and not spec.image and fits:
        wider = tables(spec) | (
            {"range": [round(_WIDER * end, 3) for end in spec.range]}
            if spec.range
            else {"expression": f"{_WIDER} * ({spec.expression})"}
        )
        del wider["axis"]
        inhibition = 1.1 / (_WIDER ** len(recipe.grid.shape) - 1)
        fix = (
            "fill = 0.5 would hold them, and a wider shell is less touchy. "
            f"Try ro = {inline(wider)} with inhibition = {inhibition:.3g}."
        )
    return [
        f"The ball and the shell do not balance, and leave no pattern, at {'; '.join(bare)}. {fix}"
    ]
