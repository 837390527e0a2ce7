"""A multi-scale run. A step is one FFT, and one more for each scale's difference of averages."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import fft

from tcaart.numerics import noise
from tcaart.numerics.arrays import Array, Floats
from tcaart.numerics.convolution.fourier import gains
from tcaart.numerics.convolution.stencil import ball
from tcaart.recipe.models.multiscale import Multiscale
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.recipe.starts import DrawnStart, FileStart
from tcaart.runtime import jit, threads
from tcaart.simulation import numpy_files
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.simulation.steppers.stepper import GridStepper
from tcaart.simulation.volume import Volume

_CHUNK = 1 << 18  # cells


class MultiscaleStepper(GridStepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        model, grid, shape = recipe.model, self.space, self.space.shape
        assert isinstance(model, Multiscale)
        self.require_memory(grid.cells * (48 + 2 * len(model.scales)))
        self.scales = []
        for small, large, step in model.scales:
            outer = ball((large,) * len(shape))
            inner = ball((small,) * len(shape), (int(large),) * len(shape))
            gain = gains(inner / inner.sum() - outer / outer.sum(), shape, folded=False)
            self.scales.append((gain.astype(np.float32), np.float32(step)))
        self.values, self.winner = np.zeros(shape, np.float32), np.zeros(shape, np.uint8)
        if saved:
            self.values[:], self.winner[:] = saved.array("u"), saved.array("scale")
            return
        if isinstance(recipe.start, FileStart):
            self.values[:] = numpy_files.read_start(Path(recipe.start.file), shape, "field")
        elif isinstance(recipe.start, DrawnStart):
            self.values[:] = InitialCondition(recipe, grid).level()
        else:
            noise.add(self.values, noise.uniform(2), recipe.run.seed, step=0)
        self._normalise()

    def advance(self, limit: int) -> None:
        least, change = np.full(self.values.size, np.inf, np.float32), np.empty_like(self.values)
        chunks = threads.spans(self.values.size, _CHUNK)
        best = least, change.ravel(), self.winner.ravel()
        with fft.set_workers(threads.count()):
            waves = fft.rfftn(self.values)
            product, spans = np.empty_like(waves), threads.spans(waves.size, _CHUNK // 2)
            source, target = (each.ravel().view(np.float32) for each in (waves, product))
            for index, (gain, step) in enumerate(self.scales):
                threads.over(_multiply, spans, source, gain.ravel(), target)
                # In two calls, the first can work in place.
                lines = fft.ifftn(product, axes=range(product.ndim - 1), overwrite_x=True)
                difference = fft.irfft(lines, self.values.shape[-1]).ravel()
                threads.over(_keep_least_variation, chunks, difference, step, index, *best)
        self.values += change
        self._normalise()
        self.done += 1

    def _normalise(self) -> None:
        values = self.space.symmetric(self.values)
        values -= values.min()
        values *= 2 / (values.max() or np.float32(2))
        values -= 1
        if constraints := self.space.constraints:  # Outside, it is neither solid nor void.
            held = np.where(constraints.held_live, 1, np.where(constraints.dead.mask, -1, 0))
            values = np.where(constraints.free, values, held.astype(np.float32))
        self.values = values

    def paint(self, strokes: Sequence[Stroke]) -> None:
        for stroke in strokes:
            self.values[self.space.under(stroke).mask] = 1 if stroke.state == "live" else -1

    def field(self) -> Floats:
        return self.space.shaped(self.values.copy())

    def arrays(self) -> dict[str, Array]:
        return {"u": self.values.copy(), "scale": self.winner.copy()}


begin = MultiscaleStepper


@jit.kernel
def _multiply(start: int, stop: int, waves: Floats, gain: Floats, product: Floats) -> None:
    """`waves` and `product` hold real and imaginary parts in turn."""
    source, factor, target = waves[2 * start :], gain[start:stop], product[2 * start :]
    for i in range(len(factor)):
        target[2 * i], target[2 * i + 1] = source[2 * i] * factor[i], source[2 * i + 1] * factor[i]


@jit.kernel
def _keep_least_variation(
    start: int, stop: int, difference: Floats, step: float, index: int,
    least: Floats, change: Floats, winner: Array,
) -> None:  # fmt: skip
    for i in range(np.uint64(start), np.uint64(stop)):
        wins = abs(difference[i]) < least[i]
        least[i] = abs(difference[i]) if wins else least[i]
        change[i] = (step if difference[i] > 0 else -step) if wins else change[i]
        winner[i] = np.uint8(index) if wins else winner[i]
