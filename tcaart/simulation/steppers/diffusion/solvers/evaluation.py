"""A problem's trees, worked out over its grid. Both solvers do that here.

Derivatives are differences, in stages that stream through the grid. Means, and exact derivatives,
reach further: each is taken beforehand, by a transform.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from tcaart.numerics.arrays import Array, Floats, Mask, boxed_shape
from tcaart.numerics.expressions import operators, tree
from tcaart.numerics.expressions.compiling import Row, Scope, is_constant
from tcaart.numerics.expressions.operators import MEANS, OPERATORS, SLOPES, Operator
from tcaart.numerics.expressions.tree import JUMPS, Tree
from tcaart.numerics.stencils.differences import (
    CLOSED_AHEAD,
    CLOSED_BEHIND,
    WIDE_WEIGHTS,
    Differences,
    Domain,
    Slot,
)
from tcaart.numerics.stencils.streaming import Stream
from tcaart.recipe import map_values
from tcaart.runtime import memory, threads
from tcaart.simulation.steppers.diffusion.solvers.binding import Binding
from tcaart.simulation.steppers.diffusion.solvers.solver import Problem
from tcaart.simulation.steppers.diffusion.solvers.wall_values import WallValues

# In a region's code, a free cell has its missing weight, and a held one −1 less it.
_OUTSIDE = -100.0
_ROUNDING = 1e-12  # of a transform in double precision


class Evaluation:
    def __init__(self, problem: Problem, scope: Scope | None = None) -> None:
        model, lattice = problem.model, problem.lattice
        self.problem, self.scope = problem, (scope := scope or Scope())
        self.slots = [Slot(index) for index in range(len(model.species))]
        far = OPERATORS if lattice.laplacian == "exact" else MEANS
        place, state = map_values.on_grid(lattice.shape), problem.linear.state
        self.bind = Binding(
            scope, model, state, self.slots, problem.varying, place, lattice.shape, far
        )
        self.axes = {1: (2,), 2: (0, 2), 3: (0, 1, 2)}[len(lattice.shape)]
        self.is_wide = lattice.laplacian == "27-point"
        self.per_area = 1 / lattice.dx**2 / (22 if self.is_wide else 1)
        self.walls = WallValues(problem, self.axes)
        self.is_free: Tree | None = None
        self.closed_faces: dict[tuple[int, bool, bool, bool], Row] = {}
        self.differences = Differences(
            len(self.slots),
            dict(zip(SLOPES, self.axes, strict=False)),
            scope.number(1 / lattice.dx),
            scope.number(self.per_area),
            self.is_wide,
            bool(problem.grid.walls),
            self._domain(),
        )

    def bound(self, index: int, terms: Tree) -> Tree:
        """Terms of a species' equation, with their fluxes stopped at its zero-flux walls."""
        problem, model = self.problem, self.problem.model
        if problem.lattice.periodic and not problem.constraints:
            return self.bind(terms)
        name, species = model.species[index], set(model.species)
        has_reaction = not tree.names(model.trees()[index]).isdisjoint(species)

        def closed(slope: Tree) -> Tree:
            operator, flux = slope
            carried = tree.names(flux) & species
            # Beside a reaction, the bare slope of another species is a force, and carries nothing.
            is_force = has_reaction and name not in carried and operators.is_local(flux)
            is_closed = operators.has_factor(flux, operator) and not problem.grid.walls
            if is_force or is_closed or not carried or operator not in self.differences.axes:
                return slope
            return operator, flux, self._closed_faces(name, SLOPES.index(operator))

        def is_even_along(part: Tree, operator: str) -> bool:
            others = {"t", *"xyz".replace(operator[1], "")} - species - problem.varying.keys()
            return tree.names(part) <= others | self.bind.constants.keys()

        return self.bind(operators.with_fluxes(terms, closed, is_even_along))

    def walls_at(self, time: float) -> list[list[float | Array]]:
        """Each slot's value at the six walls of the box, x0 to z1, once the stages are made.

        A species' is its offset. It is NaN where none is held, a number, or an array with the box's
        three axes, which has length 1 across the wall and wherever the value does not vary. For the
        cells beyond the box's edges, see `wall_tables.with_margins`.
        """
        found = self._held(len(self.slots) + len(self.differences.kept)).tolist()
        for wall in self.walls.varying:
            values = wall.values_at(np.array([time], float))[0]
            found[wall.slot][wall.side] = values if values.size > 1 else values.item()
        return found

    def _closed_faces(self, name: str, axis: int) -> Row:
        """Each cell's code. A wall that holds the species' value is open."""
        grid, constraints = self.problem.grid, self.problem.constraints
        first, last = (
            not grid.periodic and grid.held_at(name, f"{'xyz'[axis]}{end}") is None
            for end in (0, 1)
        )
        in_domain = bool(constraints) and grid.held_all_round(name) is None
        if (key := (axis, first, last, in_domain)) not in self.closed_faces:
            outside = ~constraints.inside if constraints and in_domain else False
            outside = np.moveaxis(np.broadcast_to(outside, grid.shape), axis, 0)
            behind, ahead = np.roll(outside, 1, axis=0), np.roll(outside, -1, axis=0)
            if not grid.periodic:
                behind[0], ahead[-1] = first, last
            code = CLOSED_AHEAD * ahead + CLOSED_BEHIND * behind
            self.closed_faces[key] = self.bind.row(np.moveaxis(code, 0, axis))
        return self.closed_faces[key]

    def plan(self, jobs: Sequence[Sequence[Tree]], stages_a_pass: int = 1) -> list[list[int]]:
        """Compile lists of bound trees, once all are bound. `stream.run` takes each of them."""
        lattice, operands = self.problem.lattice, self.bind.operands
        formulas = [operand for operand in operands if not isinstance(operand, Slot)]
        staged = [self.differences.stages(job) for job in (*jobs, *([f] for f in formulas))]
        slots = max([len(self.slots) + len(self.differences.kept), *map(len, jobs)])
        box, longest = boxed_shape(lattice.shape), max([stages_a_pass, *map(len, staged)])
        held, varying = self._held(slots), self.walls.varying
        self.stream = Stream(
            self.scope, box, lattice.periodic, held, len(self.slots), longest, varying
        )
        compiled = [self.stream.compiled(stages) for stages in staged]
        self.formulas = dict(zip(formulas, compiled[len(jobs) :], strict=True))
        self.operand = memory.aligned_zeros(
            (1, self.problem.grid.cells * bool(formulas)), np.float32
        )
        self.plan_transforms()
        return compiled[: len(jobs)]

    def prepare(self, offsets: Floats, time: float) -> None:
        """Take the far operators of this state, which has a row for each species."""
        for operand, results in self.bind.operands.items():
            if stages := self.formulas.get(operand):
                self.stream.run(stages, [time] * len(stages), offsets, self.operand)
            values = self.operand[0] if stages else offsets[operand.index]
            values = values[: self.problem.grid.cells].reshape(self.problem.lattice.shape)
            self.apply(values, results)

    def plan_transforms(self) -> None:
        """For the far operators of all that has been bound."""
        far = {operator for each in self.bind.operands.values() for operator in each}
        lattice, constraints = self.problem.lattice, self.problem.constraints
        # A count of live cells must come out whole, to fall on the right side of a comparison.
        self.precision = np.float64 if self.problem.model.has(*JUMPS) else self.scope.numbers.dtype
        waves = lattice.travelling_waves() if lattice.periodic else lattice.waves()
        complex_kind = np.result_type(self.scope.numbers.dtype, np.complex64)
        self.symbols, self.covers = {}, {}
        for operator in far:
            symbol = waves.symbol((operator,))
            self.symbols[operator] = symbol.astype(
                self.precision if np.isrealobj(symbol) else complex_kind
            )
            if constraints:  # A mean is over the cells that take part.
                cover = self._inverse(self._forward(constraints.inside) * self.symbols[operator])
                self.covers[operator] = constraints.inside / np.maximum(cover, 1e-4)

    def apply(self, values: Floats, results: dict[Operator, Row]) -> None:
        """Fill the rows of one operand's far operators."""
        constraints = self.problem.constraints
        with np.errstate(all="ignore"):  # A blow-up is found, and reported, afterwards.
            modes = self._forward(
                np.where(constraints.inside, values, 0) if constraints else values
            )
            for operator, row in results.items():
                result = self._inverse(modes * self.symbols[operator])
                if self.precision is np.float64:
                    result[np.abs(result) < _ROUNDING * np.abs(values).max()] = 0
                self.scope[row][:] = result * self.covers[operator] if constraints else result

    def _forward(self, values: Array) -> Array:
        transform = fft.rfftn if self.problem.lattice.periodic else fft.dctn
        return transform(values.astype(self.precision, copy=False), workers=threads.count())

    def _inverse(self, modes: Array) -> Array:
        lattice = self.problem.lattice
        transform = fft.irfftn if lattice.periodic else fft.idctn
        return transform(modes, s=lattice.shape, overwrite_x=True, workers=threads.count())

    def _held(self, slots: int) -> Array:
        """Each slot's value at the six walls of the box, or NaN. It is 0 where it varies."""
        held = np.full((slots, 6), np.nan)
        held[: len(self.slots)] = self.walls.numbers
        if marker := self.differences.marker:
            # It is 1 within, and so 0 beyond. Outside a domain it is 0, and must not mirror as 1.
            level = 0.0 if self.differences.domain else 0.5
            held[marker.index] = np.where(np.isnan(held).all(axis=0), np.nan, level)
        return held

    def _domain(self) -> Domain | None:
        if not (constraints := self.problem.constraints):
            return None
        missing = _missing(constraints.inside, self.is_wide, self.problem.lattice.periodic)
        held = np.where(constraints.inside, -1.0 - missing, _OUTSIDE)
        code = self.bind.row(np.where(constraints.free, missing, held))
        self.is_free, grid = (">=", code, 0.0), self.problem.grid
        is_even = all(isinstance(value, float) for value in (grid.walls or {}).values())
        if not is_even and constraints.inside.all():  # Only the box knows its walls apart.
            return None
        values = {
            index: self._on_domain(index, value, constraints.inside)
            for index, name in enumerate(self.problem.model.species)
            if (value := grid.held_all_round(name)) is not None
        }
        weight = "where", self.is_free, code, ("-", -1.0, code)
        return Domain((">", code, _OUTSIDE), weight, values)

    def _on_domain(self, index: int, value: float | str, inside: Mask) -> Tree:
        """The offset that a domain's wall holds."""
        if isinstance(value, float):
            return self.scope.number(value - self.problem.linear.state[index])
        name = self.problem.model.species[index]
        beside = inside & ~ndimage.minimum_filter(inside, 3, mode="constant")
        offset = "-", self.bind(self.walls.in_domain(name, beside)), self.bind.steady[name]
        # Away from the wall it counts for nothing, but may be NaN.
        return offset if is_constant(offset) else ("where", self.bind.row(beside), offset, 0.0)


def _missing(inside: Mask, wide: bool, periodic: bool) -> Array:
    """The weight of each cell's neighbours beyond the wall."""
    weights = np.array([0, *WIDE_WEIGHTS[1:]] if wide else [0, 1, 0, 0], np.int8)
    stencil = weights[np.abs(np.indices((3, 3, 3)) - 1).sum(axis=0)]
    outside = (~inside).astype(np.int8).reshape(boxed_shape(inside.shape))
    beyond = ndimage.convolve(outside, stencil, mode="wrap" if periodic else "reflect")
    return beyond.reshape(inside.shape)
