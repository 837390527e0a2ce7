"""What the continuous models share. Unless one says otherwise, it has two species:

u' = Du ∇²u + f(u, v), and v' = Dv ∇²v + g(u, v).
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import key
from tcaart.recipe.maps import PLACE
from tcaart.recipe.models.base import Model
from tcaart.recipe.run import Run
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import DRAWN, Start
from tcaart.runtime.errors import InputError, suggest

if TYPE_CHECKING:
    from tcaart.numerics.arrays import Array
    from tcaart.numerics.expressions.operators import Operator
    from tcaart.numerics.expressions.tree import Tree

State = tuple[float, ...]
Real = Annotated[float, Field(ge=-1e9, le=1e9)]
Positive = Annotated[float, Field(ge=1e-12, le=1e9)]
Rate = Annotated[float, Field(ge=0, le=1e9)]


def reaction_defaults(shape: int, time: float, laplacian: str) -> dict[str, Any]:
    """A model's `defaults`."""
    return {
        "grid.shape": shape,
        "start.amplitude": 0.01,
        "run.time": time,
        "run.laplacian": laplacian,
        "run.noise": 0,
        "run.noise_kind": "uniform",
        "run.tolerance": 1e-5,
    }


class Reaction(Model):
    show: str | None = key(None, "a species or a formula, which is solid where above its mean")

    family = "diffusion"
    starts = ("random", "cube", "plane", "crossed-planes", "structure", "file", *DRAWN)
    ends_flat = True

    reaction: ClassVar[tuple[str, str]]
    """f and g, in u, v and the parameters."""

    spacing: ClassVar[float] = 1.0
    """A cell's width, where the recipe gives no length."""

    solid: ClassVar[tuple[str, int]] = ("u", 1)
    """The species, and the sign, that make droplets and struts the solid."""

    seed_height: ClassVar[float] = 0.25
    """How far a seeded start takes u from the steady state, towards the solid."""

    spreads: ClassVar[bool] = False
    """Whether its pattern spreads from a seed, since no small wave would survive."""

    diffusive: ClassVar[tuple[str, ...]] = ("Du", "Dv")
    """The parameters that set the diffusion."""

    asymmetry: ClassVar[str | None] = None
    """The parameter that turns mazes into spots, and whose other sign turns them into holes."""

    def formulas(self) -> tuple[str, str]:
        return self.reaction

    def trees(self) -> list["Tree"]:
        """The reaction: each species' rate of change where all is the same everywhere."""
        from tcaart.numerics.expressions.parsing import parse

        known, pairs = ("u", "v", *self.parameters()), zip(self.formulas(), "fg", strict=True)
        return [parse(text, known, f"model.{name}") for text, name in pairs]

    def rates(self) -> list["Tree"]:
        """Each species' whole rate of change."""
        rows = zip(self.reactants, self.diffusion(), self.trees(), strict=True)
        return [("+", ("*", rate, ("laplacian", name)), tree) for name, rate, tree in rows]

    @property
    def reactants(self) -> tuple[str, ...]:
        """The species in `trees`, and in a state."""
        return self.species

    def values_at(self, state: Any) -> dict[str, Any]:
        """What the names in `trees` stand for, with these values of the species."""
        return self.parameters() | dict(zip(self.reactants, state, strict=False))

    def shown(self) -> "Tree":
        """What is solid: where it is above its mean or, if it is a comparison, where that holds."""
        from tcaart.numerics.expressions.parsing import parse

        name, sign = self.solid
        usual = name if name in self.species else self.species[0]
        text = self.show or (usual if sign > 0 else f"-{usual}")
        return parse(text, (*self.species, *self.parameters()), "model.show")

    def wall_trees(self, space: GridSection | Skin) -> dict[str, "Tree"]:
        """The expressions of `grid.walls`, by their keys."""
        from tcaart.numerics.expressions.parsing import names_in, parse

        trees, parameters = {}, self.parameters()
        known = tuple(dict.fromkeys((*parameters, *PLACE, "t")))
        for path, text in space.wall_expressions.items() if isinstance(space, GridSection) else ():
            for name in names_in(text):
                if name in self.species:
                    raise InputError(
                        f"{path} cannot hold the species {name}. Use only the time, the place and "
                        "the model's parameters."
                    )
                if name == "t" and name in parameters:
                    raise InputError(f"In {path}, t is the time. Give model.t another name.")
            trees[path] = parse(text, known, path)
        return trees

    def means(self) -> list["Operator"]:
        """Every ball and ring in its equations."""
        return []

    def ranges(self) -> dict[str, tuple[float, float]]:
        """What species are clamped to."""
        return {}

    @property
    def has_steady_state(self) -> bool:
        """If not, `steady_states` gives only a background for the start."""
        return True

    @property
    def is_general(self) -> bool:
        """Whether the theory of two diffusing species near a steady state does not hold for it."""
        return not self.has_steady_state

    @property
    def is_driven(self) -> bool:
        """Whether its equations hold the place or the time."""
        return False

    @property
    def is_automaton(self) -> bool:
        """Whether it has jumps, so that the length of a step may be part of its rule."""
        return False

    @property
    def species(self) -> tuple[str, ...]:
        return "u", "v"

    def diffusion(self) -> State:
        values = self.parameters()
        return values["Du"], values["Dv"]

    def steady_states(self) -> list[State]:
        """The uniform states, beginning with the one that runs start from."""
        raise NotImplementedError

    def excited(self) -> State:
        """The state inside a starting cube or plane."""
        first, *others = self.steady_states()[0]
        return first + self.seed_height, *others

    def seeded(self, cover: "Array") -> "tuple[Array, Array]":
        """If it `spreads`, u and v for a start whose solid is where `cover` is 1."""
        raise NotImplementedError

    def spreads_in_waves(self) -> bool:
        """If it `spreads`, whether as pulses or fronts, which leave no steady pattern behind."""
        raise NotImplementedError

    def extremes(self, varying: "dict[str, Array]") -> "list[Reaction]":
        """This model, and the same at both ends of its maps."""
        lows = {name: float(values.min()) for name, values in varying.items()}
        highs = {name: float(values.max()) for name, values in varying.items()}
        return [self, *(self.model_copy(update=end) for end in (lows, highs) if end)]

    def longest_dt(self) -> float:
        """The step that follows the reaction well, once diffusion is no limit."""
        raise NotImplementedError

    def check_with(self, space: GridSection | Skin, start: Start, run: Run) -> None:
        self.check_show()
        if isinstance(space, GridSection) and space.is_constrained:
            self.check_species("grid.walls", space.walls or ())
            if self.wall_trees(space) and space.walls_hold_time and run.until == "stable":
                raise InputError(
                    'grid.walls that hold t may wake at any time, so run.until = "stable" cannot '
                    "tell when the pattern has settled. Remove it."
                )
            if run.solver == "spectral" or run.laplacian == "exact":
                what = "grid.walls" if space.walls else "A domain or a pin"
                raise InputError(
                    f"{what} needs run.solver = euler, and a 7-point or 27-point Laplacian."
                )
        if run.solver == "euler" and run.laplacian == "exact":
            raise InputError(
                "The exact Laplacian needs run.solver = spectral. Euler has 7-point and 27-point."
            )

    def has(self, *operations: str) -> bool:
        """Whether its equations hold any of these."""
        from tcaart.numerics.expressions import tree

        return any(not tree.operations(rate).isdisjoint(operations) for rate in self.rates())

    def check_show(self) -> None:
        if self.show is not None and not self._shown_species():
            raise InputError(f"model.show holds no species. Use {', '.join(self.species)}.")

    def check_species(self, path: str, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.species:
                raise InputError(f"{path}.{name} is not a species. {suggest(name, self.species)}")

    def _shown_species(self) -> set[str]:
        from tcaart.numerics.expressions.tree import names

        return names(self.shown()) & set(self.species)

    @property
    def concentration(self) -> str:
        shown = self._shown_species()
        return next((name for name in self.species if name not in shown), self.species[0])

    def advice(self, space: GridSection | Skin, start: Start, filled: bool) -> str:
        return (
            "See which waves can grow with `tcaart stability`, and change a parameter or the start."
        )


def real_roots(*coefficients: float) -> list[float]:
    """Of a polynomial, highest power first; those nearest 0 first."""
    import numpy as np

    roots = [float(root.real) for root in np.roots(coefficients) if abs(root.imag) < 1e-9]
    return sorted(roots, key=lambda root: (round(abs(root), 9), root))
