"""Young's automaton (1984), taken to three dimensions by Skrodzki and Polthier (2017).

    sum = (live cells at d ≤ ri) − inhibition × (live cells at ri < d ≤ ro)

A cell lives if its sum is above the threshold, and dies if it is below.
"""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field

from tcaart.recipe.models.base import Model
from tcaart.recipe.models.dial import Dial
from tcaart.recipe.section import key
from tcaart.recipe.starts import DRAWN
from tcaart.runtime.errors import InputError

if TYPE_CHECKING:
    from tcaart.numerics.arrays import Mask
    from tcaart.recipe.recipe import Recipe

Radius = Annotated[float, Field(gt=0, le=1e6)]
Radii = Radius | tuple[Radius, ...]


class Young(Model):
    name: Literal["young"] = key("young", "Young's automaton")
    ri: Radii = key(8.0, "radius of the activating ball, in cells; or one for each axis")
    ro: Radii = key(10.0, "outer radius of the inhibiting shell")
    inhibition: float = key(1.0, "a live cell in the shell weighs minus this", ge=0, le=1e9)
    threshold: float = key(0.0, "a cell lives if its sum is above this", ge=-1e12, le=1e12)
    tie: Literal["die", "keep"] = key("die", "at the threshold: die, or keep the state")
    fill: float | None = key(
        None, "the share that is kept alive, in place of a balance", ge=0.01, le=0.99
    )
    overhang: float | None = key(
        None, "degrees from vertical: it grows so as to support itself", ge=20, le=80
    )

    angle: float | tuple[float, float, float] = key(
        0.0, "degrees that the kernel is turned about z, or about x, y and z"
    )

    family = "young"
    stepped: ClassVar[dict[str, int]] = {"ri": 4, "ro": 4}
    pair = ("skin.wavelength", "model.ri", "model.fill")
    starts = ("random", "cube", "file", *DRAWN)
    defaults: ClassVar[dict[str, Any]] = {
        "grid.shape": 100,
        "start.density": 0.5,
        "run.steps": 10,
        "run.engine": "auto",
        "run.temperature": None,
        "run.cooling": None,
        "run.changes": None,
    }

    defaults_on_skin: ClassVar[dict[str, Any]] = {"run.steps": 120}

    @classmethod
    def may_vary(cls, name: str) -> bool:
        return name in ("inhibition", "threshold", "ri", "ro", "fill")

    @property
    def angles(self) -> tuple[float, ...]:
        return self.angle if isinstance(self.angle, tuple) else (0, 0, self.angle)

    def radii(self, axes: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The inner radius along each axis, and the outer."""
        ri, ro = (r if isinstance(r, tuple) else (r,) * axes for r in (self.ri, self.ro))
        return ri, ro

    def reach(self, axes: int) -> tuple[int, ...]:
        """How many cells the kernel extends each way."""
        from tcaart.numerics.convolution import stencil

        ro = self.radii(axes)[1]
        return stencil.turned_reach(ro, self.angles) if any(self.angles) else tuple(map(int, ro))

    def balls(self, axes: int) -> "tuple[Mask, Mask]":
        """The inner ball, and the outer one that holds it, in boxes of one size."""
        from tcaart.numerics.convolution.stencil import ball, turned_ball

        reach, (ri, ro) = self.reach(axes), self.radii(axes)
        if any(self.angles):
            return turned_ball(ri, self.angles, reach), turned_ball(ro, self.angles, reach)
        return ball(ri, reach), ball(ro)

    @property
    def holds_fill(self) -> bool:
        return bool(self.fill or self.overhang)

    def check(self, recipe: "Recipe") -> None:
        if self.overhang and (recipe.skin or recipe.axes < 3):
            raise InputError("model.overhang needs a grid with three axes. Use form.overhang.")
        flips = [name for name in recipe.grid.symmetry or () if name == "cube" or "z" in name]
        if self.overhang and flips:
            raise InputError(
                f"model.overhang tells up from down. Remove it, or the symmetry {flips[0]}."
            )
        if recipe.skin:
            self._check_on_skin()
            return
        shape = recipe.grid.shape
        if any(self.angles[: 2 if len(shape) == 2 else 3]) and len(shape) < 3:
            raise InputError("A plane's kernel turns only about z. Give model.angle one number.")
        ri, ro = self.radii(len(shape))
        for name, radii in (("ri", ri), ("ro", ro)):
            if len(radii) != len(shape):
                raise InputError(
                    f"model.{name} has {len(radii)} radii, and the grid {len(shape)} axes. "
                    "Give one radius, or one for each axis."
                )
        if ri == ro or any(inner > outer for inner, outer in zip(ri, ro, strict=True)):
            raise InputError(
                f"model.ri ({_shown(self.ri)}) must be less than model.ro ({_shown(self.ro)}). "
                f"Try ro = {max(ri) * 2 ** (1 / len(shape)):.3g}."
            )
        if any(self.angles) and 2 * int(max(ro)) + 1 > min(shape):  # Else it fits at any angle.
            ro = self.reach(len(shape))
        for axis, side, radius in zip("xyz", shape, ro, strict=False):
            if (width := 2 * int(radius) + 1) > side:
                raise InputError(
                    f"The kernel is wider than the box: ro = {radius:g} spans {width} cells, and "
                    f"the grid has {side} along {axis}. Make the grid at least {width} cells, "
                    f"or ro less than {(side + 1) // 2}."
                )

    def _check_on_skin(self) -> None:
        if self.maps.keys() & {"ri", "ro"} or any(isinstance(r, tuple) for r in (self.ri, self.ro)):
            raise InputError(
                "On a skin, model.ri and model.ro are one number each, of which only the ratio "
                "counts. Vary skin.wavelength, and stretch with skin.flow."
            )
        if self.radii(1)[0] >= self.radii(1)[1]:
            raise InputError("model.ri must be less than model.ro. Try ri = 6 with ro = 10.")

    def advice(self, recipe: "Recipe", filled: bool) -> str:
        if recipe.skin:
            return "The ball and the shell do not balance. Try fill = 0.5."
        from tcaart.recipe.models.young_balance import advice

        return advice(self, recipe, filled)

    def dials(self, recipe: "Recipe") -> list[Dial]:
        from tcaart.recipe.models import young_dials

        return young_dials.dials(self, recipe)

    def size_dial(self, recipe: "Recipe") -> Dial | None:
        from tcaart.recipe.models import young_dials

        return young_dials.size_dial(self, recipe)

    def derived(self, recipe: "Recipe", path: str) -> float | None:
        from tcaart.recipe.models import young_dials

        return young_dials.derived(self, recipe, path)

    def turned(self, recipe: "Recipe", path: str, value: float) -> dict[str, Any]:
        from tcaart.recipe.models import young_dials

        return young_dials.turned(self, recipe, path, value)


def _shown(radii: Radii) -> str:
    return f"{radii:g}" if isinstance(radii, float) else f"[{', '.join(map(_shown, radii))}]"
