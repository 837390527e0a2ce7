"""A recipe's run of accretion: its room, its strokes, and how it ends."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.recipe.models.accretion import Accretion
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import Stroke
from tcaart.runtime.errors import InputError
from tcaart.simulation.steppers.accretion import starts, tiles
from tcaart.simulation.steppers.accretion.conditions import conditions_of
from tcaart.simulation.steppers.accretion.front import Front
from tcaart.simulation.steppers.accretion.tiles import Tiling
from tcaart.simulation.steppers.stepper import GridStepper, resolve_maps
from tcaart.simulation.volume import Volume

_BYTES_A_CELL = 60
_ON_A_MODEL = 0.3  # the usual cover there, which leaves it to be seen
_CLEAR = 1.5  # cells from a wall, within which nothing is made
_BLUR = np.exp(-0.5 * (np.arange(-3, 4) / 1.1) ** 2)
_LEVEL = 0.4  # At a half, the blur would wear holes in thin plates.


class AccretionStepper(GridStepper):
    def __init__(self, recipe: Recipe, saved: Volume | None) -> None:
        super().__init__(recipe, saved)
        assert isinstance(recipe.model, Accretion)
        self.tiling = Tiling(self.space.shape)
        self.require_memory(_BYTES_A_CELL * tiles.TILE**recipe.axes * np.prod(self.tiling.tiles))
        self.model, self.varying = resolve_maps(recipe.model, self.space)
        if self.model.cover is None:
            cover = _ON_A_MODEL if recipe.start.kind in ("mesh", "text") else 1.0
            self.model = self.model.model_copy(update={"cover": cover})
        if recipe.axes < 3:
            self.model = self.model.model_copy(update={"overhang": None})
        self.model.check_with(recipe.grid, recipe.start, recipe.run)
        if saved:
            shares = saved.array("share")
            if not 0 <= shares.min() <= shares.max() <= 1:  # Kernels trust them.
                raise InputError("The volume's shares are damaged. Grow it again from its recipe.")
            self._begin(shares, saved.array("age"))
        else:
            shares = starts.first_shares(recipe, self.space)
            self._begin(shares, np.zeros(shares.shape, np.float32))

    def _begin(self, shares: Array, age: Array) -> None:
        """All else follows from these two, so a continued run is the same as an unbroken one."""
        tiling, shares = self.tiling, np.asarray(shares, np.float32)
        symmetrise = self.space.symmetriser
        live = tiling.padded(even := symmetrise(shares))
        # A turn that falls between cells blurs a little, which must not add up from step to step.
        grown = tiling.padded(even if symmetrise.turns is None else shares)
        age, (room, self.free) = tiling.padded(np.asarray(age, np.float32)), self._room()
        start = (live >= 0.5) & (age == 0)
        self.conditions = conditions_of(self.recipe, self.model, self.varying, start, room)
        cells = grown, live, age, self.free
        self.front = Front(tiling, self.conditions, cells, self.model.overhang, symmetrise)

    def _room(self) -> tuple[Mask, Mask]:
        """The cells within the walls, and those of them that may come alive. Both are padded."""
        room, free = np.ones(self.space.shape, bool), np.zeros(self.space.shape, bool)
        free[(slice(2, -2),) * free.ndim] = True
        if constraints := self.space.constraints:
            room = constraints.inside & ~constraints.dead.mask
            free &= (constraints.domain.distance > _CLEAR) & (constraints.dead.distance < -_CLEAR)
        return self.tiling.padded(room), self.tiling.padded(free)

    def advance(self, limit: int) -> None:
        self.done += 1
        if not self.front.step(self.done):
            made = tiles.shares((self.front.live >= 0.5) & (self.front.age > 0)) > 0
            self.stopped = "finished" if (made & self.conditions.at_wall).any() else "jammed"

    def paint(self, strokes: Sequence[Stroke]) -> None:
        """A live stroke adds to the start."""
        arrays = self.arrays()
        for stroke in strokes:
            under = self.space.under(stroke).mask
            arrays["share"][under], arrays["age"][under] = stroke.state == "live", 0
        self._begin(arrays["share"], arrays["age"])

    def field(self) -> Floats:
        live, taps = self.front.live[self.tiling.inner], _BLUR / _BLUR.sum()
        blur = filters.blurred if live.ndim == 3 else filters.convolved
        field = np.full(live.shape, -_LEVEL, np.float32)
        used = tiles.shares(self.front.live > 0) > 0
        for box in ndimage.find_objects(used.view(np.uint8)):
            near = self.tiling.cells_round(box)
            field[near] += blur(live[near], taps, False)
        return self.space.shaped(field)

    def arrays(self) -> dict[str, Array]:
        inner = self.tiling.inner
        return {"share": self.front.grown[inner], "age": self.front.age[inner]}

    def remarks(self) -> list[str]:
        if self.stopped != "jammed":
            return []
        return [
            f"The growth jammed at step {self.done}, before it reached its walls. {self._fix()}"
        ]

    def _fix(self) -> str:
        model, front = self.model, self.front
        start = np.count_nonzero((front.live >= 0.5) & (front.age == 0))
        if not model.cover:
            return "Nothing may bud. Raise model.cover."
        if start < (2 * model.ri) ** self.recipe.axes:
            return "The start is smaller than the small ball. Make it larger, or model.ri smaller."
        if not (tiles.shares(self.free) > 0.5)[~self.conditions.at_wall].any():
            return "The room is too narrow. Use a larger grid, or a smaller model.ro."
        steep = "a larger model.overhang, " if model.overhang else ""
        return (
            "Its tips were too crowded, or too near a wall, to go on. Try a higher model.crowding, "
            f"a smaller model.ri, {steep}or a larger grid."
        )


begin = AccretionStepper
