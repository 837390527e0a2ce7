"""Every cell's sum over one stencil, kept up to date by whichever engine is fastest."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from tcaart.numerics.arrays import Array, Shape
from tcaart.numerics.convolution import planes
from tcaart.numerics.convolution.direct import Direct
from tcaart.numerics.convolution.lanes import Lanes
from tcaart.numerics.convolution.sparse import Sparse
from tcaart.numerics.convolution.stencil import Stencil

_CHEAPEST_FFT = 2.8  # nanoseconds for each cell and axis; below it, SciPy's FFT is not imported
_PLANNING = 2e8  # nanoseconds, to generate the transforms for a shape

_lost_by_counting: defaultdict[Shape, float] = defaultdict(float)


class _DirectOrLanes:
    """Counts, until this process has lost as much by it as it takes to generate the transforms."""

    def __init__(self, stencil: Stencil, shape: Shape) -> None:
        self.stencil, self.shape = stencil, shape
        self.loss = max(Direct.cost(stencil, shape) - Lanes.cost(shape), 0)
        self.engine: Direct | Lanes | None = None

    def add_up(self, state: Array, sums: Array) -> None:
        _lost_by_counting[self.shape] += self.loss
        kind = Lanes if self.loss and _lost_by_counting[self.shape] > _PLANNING else Direct
        if not isinstance(self.engine, kind):
            self.engine = kind(self.stencil, self.shape)
        self.engine.add_up(state, sums)


class NeighbourSums:
    def __init__(self, stencil: Stencil, shape: Shape, engine: str) -> None:
        self.stencil, self.shape, self.engine = stencil, shape, engine
        self.sums = planes.allocate(shape, stencil.dtype)
        self.dense_cost = Direct.cost(stencil, shape) if stencil.mirrored else np.inf
        if engine != "direct" and Lanes.suits(stencil, shape):
            if engine == "fft":
                self.dense_cost, self.add_up = Lanes.cost(shape), Lanes(stencil, shape).add_up
            else:
                self.dense_cost = min(self.dense_cost, Lanes.cost(shape))
                self.add_up = _DirectOrLanes(stencil, shape).add_up
            return
        floor = _CHEAPEST_FFT * np.prod(shape) * sum(side > 1 for side in shape)
        if engine == "fft" or (engine != "direct" and self.dense_cost > floor):
            from tcaart.numerics.convolution.fourier import Fourier

            cost = Fourier.cost(stencil, shape)
            if engine == "fft" or cost < self.dense_cost:
                self.dense_cost, self.add_up = cost, Fourier(stencil, shape).add_up
                return
        self.add_up = Direct(stencil, shape).add_up if stencil.mirrored else self._stamp_all

    def _stamp_all(self, state: Array, sums: Array) -> None:
        """Direct counting, for a stencil that cannot be folded."""
        sums[:] = 0
        self.sparse.correct(state, np.zeros_like(state), int(np.count_nonzero(state)), sums)

    @cached_property
    def sparse(self) -> Sparse:
        return Sparse(self.stencil, self.shape)

    def update(self, state: Array, previous: Array, flips: int | None) -> None:
        """Sum `state`. Unless `flips` is None, the sums are now those of `previous`."""
        if flips is None or not self._corrects(flips):
            self.add_up(state, self.sums)
        elif flips:
            self.sparse.correct(state, previous, flips, self.sums)

    def _corrects(self, flips: int) -> bool:
        if self.engine != "auto":
            return self.engine == "sparse"
        return Sparse.cost(self.stencil, self.shape, flips) < self.dense_cost
