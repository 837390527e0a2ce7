"""Young's automaton as a halftone: its fill is met round every cell, and not just on the whole.

    lead = (mean over the ball − mean over the shell's disc) of the state + bias
    bias ← bias + gain × blur(fill − share of each cell in which the lead is above 0)

A cell may be partly alive, so outlines glide between cells and the finest dots stay round.
The sums are products in the cosine transform, which mirrors the pattern in its frame.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.special import j1

from tcaart.machine import memory
from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Field
from tcaart.recipe.changes import Stroke
from tcaart.recipe.models.young import Young
from tcaart.recipe.schema import Recipe
from tcaart.simulation.constraints.maps import resolved
from tcaart.simulation.constraints.strokes import Brush
from tcaart.simulation.engines.stepper import Stepper
from tcaart.simulation.engines.young.stepper import first_cells
from tcaart.simulation.volume import Volume

_BYTES_A_CELL = 110
_GAIN, _BLUR = 0.5, 0.7  # The blur is in outer radii.
_FIRST_BIAS = 0.8  # for each unit of fill above a half
_DETAIL = 0.8  # how strongly the picture's own fine lines draw the pattern's
_FOLLOWING = 0.35  # how much faster stripes grow along an edge
_SETTLED = 1e-3  # the mean change of a cell's state, in a step of a stable run


class Halftone(Stepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        grid, model = recipe.grid, recipe.model
        assert isinstance(model, Young)
        memory.require(
            _BYTES_A_CELL * grid.cells, f"A grid of {grid.cells:,} cells", "Use a smaller grid."
        )
        model, varying = resolved(model, recipe)
        fill = np.broadcast_to(varying.get("fill", model.fill or 0.5), grid.shape)
        self.recipe, self.wanted = recipe, _spectrum(fill.astype(np.float32))
        waves = np.ix_(*(np.pi * np.arange(side) / side for side in grid.shape))
        (ri, ro), self.ball = model.radii(2), np.pi * np.prod(model.radii(2)[0])
        inner, outer = (np.hypot(waves[0] * r[0], waves[1] * r[1]) + 1e-9 for r in (ri, ro))
        # The discs' rims are soft, or they would let the finest waves through.
        kernel = (j1(inner) / inner - j1(outer) / outer) * np.exp(-0.08 * inner**2)
        self.kernel = (kernel / kernel.max()).astype(np.float32)
        self.gain = _GAIN * _blur(outer, _BLUR)
        self.steering = None
        if grid.halftone == "edges":
            fastest = float(np.hypot(*waves).flat[kernel.argmax()])
            self.steering = [_FOLLOWING / fastest**2 * part for part in _edges(self.wanted, outer)]
        if saved:
            self.lead, self.bias = (saved.array(n).astype(np.float32) for n in ("lead", "bias"))
        else:
            self.lead = first_cells(recipe) - np.float32(0.5)
            noise.add(self.lead, noise.uniform(0.1), recipe.run.seed, 0)
            self.bias = _spectrum((_FIRST_BIAS * (fill - 0.5)).astype(np.float32))
        self.state = _cover(self.lead)
        self.done, self.total = saved.steps if saved else 0, recipe.run.steps or 0

    def advance(self, limit: int) -> None:
        run, before, state = self.recipe.run, self.state, _spectrum(self.state)
        self.done += 1
        if self.done > 1:  # The start's own share says nothing of the bias.
            self.bias = self.bias + self.gain * (self.wanted - state)
        pattern = self.kernel * (state + _DETAIL * self.wanted)
        if self.steering:
            lead = _steered(_values(pattern), *self.steering) + _values(self.bias)
        else:
            lead = _values(pattern + self.bias)
        if heat := run.heat(self.done):
            noise.add(lead, noise.gaussian(heat / self.ball), run.seed, self.done)
        self.lead, self.state = lead, _cover(lead)
        if run.until == "stable" and not heat and np.abs(self.state - before).mean() < _SETTLED:
            self.stopped = "stable"

    def paint(self, strokes: Sequence[Stroke]) -> None:
        brush = Brush(self.recipe.grid, None, None)
        for stroke in strokes:
            self.state[brush.cells_under(stroke)] = stroke.state == "live"

    def field(self) -> Field:
        return self.lead.copy()

    def arrays(self) -> dict[str, Array]:
        """The bias is kept as its cosine transform."""
        return {"lead": self.lead, "bias": self.bias}


begin = Halftone


def _spectrum(values: Array) -> Field:
    return fft.dctn(values, norm="ortho")


def _values(spectrum: Array) -> Field:
    return fft.idctn(spectrum, norm="ortho")


def _blur(waves: Array, width: float) -> Field:
    # Far tails would be denormal numbers, which are slow.
    return np.exp(-np.minimum(0.5 * (waves * width) ** 2, 30)).astype(np.float32)


def _cover(lead: Field) -> Field:
    """The share of each cell in which the lead is above 0."""
    x, y = np.gradient(lead)
    return np.clip(0.5 + lead / np.sqrt(x * x + y * y + 1e-12), 0, 1)


def _edges(fill: Field, waves: Array) -> tuple[Array, Array]:
    """The cosine and sine of twice the angle in which the fill changes, from its spectrum.

    With its angle doubled, a line's direction can be blurred. Far from edges the wide blur wins.
    """
    x, y = np.gradient(_values(fill * _blur(waves, 0.5)))
    blur = _blur(waves, 1.8) + 0.2 * _blur(waves, 6) + 0.1 * _blur(waves, 20)
    cosine, sine = (_values(blur * _spectrum(part)) for part in (x * x - y * y, 2 * x * y))
    length = np.hypot(cosine, sine) + 1e-10
    return cosine / length, sine / length


def _steered(lead: Field, cosine: Array, sine: Array) -> Field:
    """Less its second derivative across the edges, and plus that along them."""
    wide = np.pad(lead, 1, "edge")
    straight = wide[2:, 1:-1] + wide[:-2, 1:-1] - wide[1:-1, 2:] - wide[1:-1, :-2]
    diagonal = (wide[2:, 2:] + wide[:-2, :-2] - wide[2:, :-2] - wide[:-2, 2:]) / 2
    return lead - cosine * straight - sine * diagonal
