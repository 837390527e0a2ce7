"""What the reduced models share: one field that runs down a Lyapunov functional.

With w the offset of u from its steady value, and σ and M multiplying each wave,

    w' = M (σ w + g w² − h w³) = −M δF/δw,    F = ∫ [−w σ w / 2 − g w³ / 3 + h w⁴ / 4].
"""

from typing import TYPE_CHECKING, Any, ClassVar

from tcaart.recipe.grid import GridSection
from tcaart.recipe.models.reaction import Reaction, reaction_defaults
from tcaart.recipe.run import Run
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import Start
from tcaart.runtime.errors import InputError
from tcaart.theory.functional import Energy, Functional, double_well

if TYPE_CHECKING:
    from tcaart.numerics.arrays import Array


def reduced_defaults(time: float) -> dict[str, Any]:
    return reaction_defaults(shape=32, time=time, laplacian="exact") | {"run.solver": "spectral"}


class Reduced(Reaction):
    """`reaction` is that of the two species it came from, which gives the starts and v."""

    family = "reduced"
    grows_on_skins = False

    conserved: ClassVar[bool] = False
    """Whether the mean of u is fixed. Such a model has no v."""

    @property
    def species(self) -> tuple[str, ...]:
        return ("u",) if self.conserved else ("u", "v")

    @property
    def concentration(self) -> str:
        return "v" if self.conserved else super().concentration

    @property
    def reactants(self) -> tuple[str, ...]:
        return "u", "v"

    def functional(self) -> Functional:
        raise NotImplementedError

    def energy(self) -> Energy:
        return double_well(self.functional(), *self.steady_states()[0])

    def mobility(self, k2: "Array") -> "Array":
        return k2 if self.conserved else 0 * k2 + 1

    def growth(self, k2: "Array") -> "Array":
        return self.mobility(k2) * self.functional().sigma(k2)

    def descending_dt(self, reach: float) -> float:
        """A step at which exponential Euler cannot raise F, while |w| stays within `reach`.

        F falls if |σ| coth(M |σ| dt / 2) exceeds the stiffness for every wave.
        """
        import numpy as np

        f = self.functional()
        stiffness = f.stiffness(reach)
        k2 = np.linspace(0, (abs(f.gain) + stiffness) / f.Du, 257)[1:]
        share = np.clip(np.abs(f.sigma(k2)) / stiffness, 1e-9, 1 - 1e-9)
        return float((1.8 * np.arctanh(share) / (share * stiffness * self.mobility(k2))).min())

    def longest_dt(self) -> float:
        return self.descending_dt(4 * abs(self.seed_height))

    def check_with(self, space: GridSection | Skin, start: Start, run: Run) -> None:
        self.check_show()
        if space.domain or space.pins:
            raise InputError(
                f"{self.name} acts at a distance, and has no domain or pins. Remove them."
            )
        if run.solver == "euler":
            raise InputError(f"{self.name} acts at a distance, and needs run.solver = spectral.")
