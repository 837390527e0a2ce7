"""Young's automaton as a halftone: its fill is met round every cell, and not just on the whole.

    lead  = (mean over the ball − mean over the whole disc) of (state + detail × fill)
    state = clip(1/2 + (lead + lean × (fill − 1/2)) / rise, 0, 1)
    bias += gain × blur(fill − share of each cell in which lead + bias is above 0)

The state leans only part of the way to the fill, so even the lightest and darkest parts keep a
close pattern. The bias then cuts that at the level which gives the tone: lead + bias is the field.
The sums are products in the cosine transform, which mirrors the pattern in its frame.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.special import j1

from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe.models.young import Young
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.simulation.steppers.stepper import GridStepper, resolve_maps
from tcaart.simulation.steppers.young.stepper import first_cells
from tcaart.simulation.volume import Volume

_BYTES_A_CELL = 110
_LEAN, _RISE = 0.6, 0.35
_GAIN, _BLUR = 0.25, 0.9  # The blur is in outer radii.
_FIRST_BIAS = 1.2  # for each unit of fill above a half
_FIRST_LEAD = 0.25  # its deviation; from a fainter start, the bias would swing
_DETAIL = 1.3  # how strongly the picture's own fine lines draw the pattern's
_FOLLOWING = 0.35  # how much faster stripes grow along an edge
_SETTLED = 1e-3  # the mean change of a cell's state, in a step of a stable run


class Halftone(GridStepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        grid, model = recipe.grid, recipe.model
        assert isinstance(model, Young)
        self.require_memory(_BYTES_A_CELL * grid.cells)
        model, varying = resolve_maps(model, self.space)
        fill = np.broadcast_to(varying.get("fill", model.fill or 0.5), grid.shape)
        self.fill = fill.astype(np.float32)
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
            self.steering = [_FOLLOWING / fastest**2 * part for part in _edges(self.fill, outer)]
        if saved:
            self.lead, self.bias = (saved.array(n).astype(np.float32) for n in ("lead", "bias"))
        else:
            cells = first_cells(recipe, self.space).astype(np.float32)
            noise.add(cells, noise.uniform(0.1), recipe.run.seed, 0)
            self.lead = _filtered(cells, self.kernel)
            self.lead *= _FIRST_LEAD / self.lead.std()
            self.bias = _FIRST_BIAS * (self.fill - 0.5)
        self.state = self._state()

    def _state(self) -> Floats:
        return np.clip(0.5 + (self.lead + _LEAN * (self.fill - 0.5)) / _RISE, 0, 1)

    def advance(self, limit: int) -> None:
        run, before = self.recipe.run, self.state
        self.done += 1
        lead = _filtered(before + _DETAIL * self.fill, self.kernel)
        if self.steering:
            lead = _steered(lead, *self.steering)
        if heat := run.heat(self.done):
            noise.add(lead, noise.gaussian(heat / self.ball), run.seed, self.done)
        self.lead = lead
        self.bias = self.bias + _filtered(self.fill - _cover(self.field()), self.gain)
        self.state = self._state()
        if run.until == "stable" and not heat and np.abs(self.state - before).mean() < _SETTLED:
            self.stopped = "stable"

    def paint(self, strokes: Sequence[Stroke]) -> None:
        for stroke in strokes:
            self.state[self.space.under(stroke).mask] = stroke.state == "live"

    def field(self) -> Floats:
        return self.lead + self.bias

    def arrays(self) -> dict[str, Array]:
        return {"lead": self.lead, "bias": self.bias}


begin = Halftone


def _filtered(values: Array, gains: Array) -> Floats:
    return fft.idctn(gains * fft.dctn(values), overwrite_x=True)


def _blur(waves: Array, width: float) -> Floats:
    # Far tails would be denormal numbers, which are slow.
    return np.exp(-np.minimum(0.5 * (waves * width) ** 2, 30)).astype(np.float32)


def _cover(field: Floats) -> Floats:
    """The share of each cell in which the field is above 0."""
    x, y = np.gradient(field)
    return np.clip(0.5 + field / np.sqrt(x * x + y * y + 1e-12), 0, 1)


def _edges(fill: Floats, waves: Array) -> tuple[Array, Array]:
    """The cosine and sine of twice the angle in which the fill changes.

    With its angle doubled, a line's direction can be blurred. Far from edges the wide blur wins.
    """
    x, y = np.gradient(_filtered(fill, _blur(waves, 0.5)))
    blur = _blur(waves, 1.8) + 0.2 * _blur(waves, 6) + 0.1 * _blur(waves, 20)
    doubled = np.stack([x * x - y * y, 2 * x * y])
    cosine, sine = (_filtered(part, blur) for part in doubled)
    length = np.hypot(cosine, sine) + 1e-10
    return cosine / length, sine / length


def _steered(lead: Floats, cosine: Array, sine: Array) -> Array:
    """Less its second derivative across the edges, and plus that along them."""
    wide = np.pad(lead, 1, "edge")
    straight = wide[2:, 1:-1] + wide[:-2, 1:-1] - wide[1:-1, 2:] - wide[1:-1, :-2]
    diagonal = (wide[2:, 2:] + wide[:-2, :-2] - wide[2:, :-2] - wide[:-2, 2:]) / 2
    return lead - cosine * straight - sine * diagonal
