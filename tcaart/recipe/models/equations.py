"""The user's own system: one equation for each species, with derivatives and means."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import key
from tcaart.recipe.kinds import NUMBER, Formula, Shorthand
from tcaart.recipe.maps import PLACE
from tcaart.recipe.models.custom import WITHOUT_A_SEED, CustomModel
from tcaart.recipe.models.reaction import Real, State
from tcaart.recipe.run import Run
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import DRAWN, Start
from tcaart.runtime.errors import InputError

if TYPE_CHECKING:
    from tcaart.numerics.expressions.operators import Operator
    from tcaart.numerics.expressions.tree import Tree

MOST_SPECIES = 8
VARIABLES = (*PLACE, "t")
"""What an equation may hold, unless a species or a parameter has the name."""

# A volume's other arrays, NumPy's own arguments, and the keys that name files.
_TAKEN = (
    "field meta history scale state previous points normals spacing areas edge inward thickness "
    "wavelength held_live held_dead border_distance shape_age piece_vertices piece_faces "
    "piece_ages allow_pickle file image mesh domain ink random"
)


def _formulas(table: Any) -> Any:
    if not isinstance(table, dict):
        raise ValueError('it must be a table, such as { u = "laplacian(u) + u - u^3" }')
    return table


def _open_ends(table: Any) -> Any:
    if not (isinstance(table, dict) and all(isinstance(v, list | tuple) for v in table.values())):
        raise ValueError("it must be a table by species, such as { u = [0, 1] }")
    ends = {math.inf: 1e9, -math.inf: -1e9}
    return {k: [ends.get(x, x) if isinstance(x, float) else x for x in v] for k, v in table.items()}


Values = Annotated[
    tuple[Real, ...] | dict[str, Real],
    Shorthand(lambda values: [values] if type(values) in (int, float) else values, NUMBER),
]
Bounds = Annotated[dict[str, tuple[Real, Real]], Shorthand(_open_ends, {"type": "object"})]


class Equations(CustomModel):
    equations: Annotated[dict[str, Formula], BeforeValidator(_formulas)] = key(
        ..., "each species' rate of change"
    )
    steady: Values | None = key(None, "the species near the uniform state to start from")
    seed_state: Values | None = key(None, "the species inside a seed", WITHOUT_A_SEED)
    bounds: Bounds | None = key(None, "ranges that species are clamped to")

    exact = ("cube", "plane", "crossed-planes", *DRAWN)  # Noise would take a population below 0.

    @property
    def species(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @property
    def is_general(self) -> bool:
        return True

    @property
    def is_driven(self) -> bool:
        from tcaart.numerics.expressions.tree import names

        return not set().union(*map(names, self.rates())) <= {*self.species, *self.parameters()}

    @property
    def is_automaton(self) -> bool:
        from tcaart.numerics.expressions.tree import JUMPS

        return bool(self.bounds) or self.has(*JUMPS, "ball", "ring")

    def rates(self, refused: dict[str, str] | None = None) -> list["Tree"]:
        from tcaart.numerics.expressions.parsing import Spatial, parse

        known = tuple(dict.fromkeys((*self.species, *self.parameters(), *VARIABLES)))
        plain = tuple(name for name in self.parameters() if name not in self.maps)
        spatial = Spatial(plain, tuple((refused or {}).items()))
        return [
            parse(text, known, f"model.equations.{name}", spatial)
            for name, text in self.equations.items()
        ]

    def trees(self) -> list["Tree"]:
        from tcaart.numerics.expressions.operators import uniform

        return list(map(uniform, self.rates()))

    def values_at(self, state: Any) -> dict[str, Any]:
        """At the start, halfway along each axis."""
        return dict.fromkeys(PLACE, 0.5) | {"t": 0.0} | super().values_at(state)

    def means(self) -> list["Operator"]:
        from tcaart.numerics.expressions import operators, tree

        parts = (p for rate in self.rates() for p in tree.parts(rate) if operators.is_operator(p))
        return [
            operators.operator_of(p, self.parameters()) for p in parts if p[0] in operators.MEANS
        ]

    def ranges(self) -> dict[str, tuple[float, float]]:
        return self.bounds or {}

    def diffusion(self) -> State:
        from tcaart.theory.general import GeneralLinear

        return GeneralLinear.of(self).diffusion

    def root_near(self, guess: State) -> State | None:
        """Not one far out along a tail, such as that of exp(−u), where Newton's method goes on."""
        import numpy as np

        from tcaart.theory.linear import jacobian, reaction_at

        if not (root := super().root_near(guess)):
            return None
        with np.errstate(all="ignore"):
            slopes, change = np.nan_to_num(jacobian(self, root)), reaction_at(self, np.array(root))
        step = np.linalg.lstsq(slopes, np.nan_to_num(change))[0]
        return root if (np.abs(step) <= 1e-3 * (1 + np.abs(root))).all() else None

    def rank(self, state: State) -> tuple[float, ...]:
        return self._kind(state), sum(map(abs, state))

    def _kind(self, state: State) -> int:
        """Where waves grow comes first, then where the mean swings. Negative values come late."""
        from tcaart.theory.general import GeneralLinear

        found = GeneralLinear.of(self, state).instabilities()
        if len(state) == 1 or self.is_automaton:  # Fronts and creatures need an empty ground.
            return 0 if not any(state) else 1 if "turing" in found else 2
        kind = {("turing",): 0, ("turing", "hopf"): 1, ("hopf",): 1, (): 2}.get(tuple(found), 3)
        return kind + 2 * (min(state) < 0)

    def excited(self) -> State:
        first, *others = steady = self.steady_states()[0]
        if (given := self.given_state("seed_state", steady)) is not None:
            return given
        top = self.ranges().get(self.species[0], (0, first))[1]
        return top if top > first else first + self.seed_height, *others

    def check_with(self, space: GridSection | Skin, start: Start, run: Run) -> None:
        from tcaart.numerics.expressions import tree

        self._check_names()
        for name in ("steady", "seed_state", "bounds"):
            given = dict(self)[name]
            if isinstance(given, tuple) and len(given) != len(self.species):
                raise InputError(
                    f"model.{name} has {len(given)} values, for {len(self.species)} species. "
                    f"Give one for each of {', '.join(self.species)}."
                )
            self.check_species(f"model.{name}", given if isinstance(given, dict) else ())
        for name, (low, high) in self.ranges().items():
            if low >= high:
                raise InputError(f"model.bounds.{name} is empty. Give its lower end first.")
        used = set().union(*map(tree.names, self.rates(_unusable(space, run))))
        self.check_parameters(space, start, used, "model.equations")
        self._check_factors()
        if run.until == "stable" and "t" in used - {*self.species, *self.parameters()}:
            raise InputError(
                'Equations that hold t may wake at any time, so run.until = "stable" cannot tell '
                "when they have settled. Remove it."
            )
        for mean in self.means():
            if not 0 < mean.radius < 1e9:
                raise InputError(
                    f"A {mean.name} has the radius {mean.radius:g}. Give a finite one, above 0."
                )
        super().check_with(space, start, run)

    def _check_factors(self) -> None:
        from tcaart.numerics.expressions import operators

        values = self.parameters()
        for name, rate in zip(self.species, self.rates(), strict=True):
            terms, _ = operators.separated(rate, dict.fromkeys(self.species, 0.0), values, bool)
            if not all(abs(term.factor) < 1e30 for term in terms):
                raise InputError(
                    f"In model.equations.{name}, a factor is NaN or infinite. Look for a division "
                    "by 0, or a log or sqrt of a value that is too small."
                )

    def _check_names(self) -> None:
        if not 1 <= len(self.species) <= MOST_SPECIES:
            raise InputError(
                f"model.equations has {len(self.species)} species. Give 1 to {MOST_SPECIES}."
            )
        for name in self.species:
            if not name.isidentifier() or len(name) > 40:
                raise InputError(
                    f"{name[:40]!r} cannot name a species. Use up to 40 letters, digits and _."
                )
            if name in _TAKEN.split() or name.startswith("solver_"):
                raise InputError(f"A species cannot be called {name}, which is taken. Rename it.")
            if name in self.parameters():
                raise InputError(f"{name} is both a species and a parameter. Remove model.{name}.")


def _unusable(space: GridSection | Skin, run: Run) -> dict[str, str]:
    """The operators that this space or solver cannot take, and why."""
    from tcaart.numerics.expressions.operators import MEANS, SLOPES

    if isinstance(space, Skin):
        reason = "has no meaning on a skin, which has no axes. Use laplacian, or a [grid]."
        return dict.fromkeys(SLOPES, reason)
    if space.walls:
        return dict.fromkeys(
            MEANS, "cannot reach past a wall that holds a value. Remove grid.walls."
        )
    if run.laplacian == "exact" and not space.periodic:
        reason = (
            "cannot be exact between walls. Use grid.boundary = periodic, or a 7-point Laplacian."
        )
        return dict.fromkeys(SLOPES, reason)
    return {}
