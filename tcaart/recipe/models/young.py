"""Young's automaton (1984), taken to three dimensions by Skrodzki and Polthier (2017).

    sum = (live cells at d ≤ ri) − inhibition × (live cells at ri < d ≤ ro)

A cell lives if its sum is above the threshold, and dies if it is below.
"""

from bisect import bisect_left
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field

from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import ON_A_SKIN, Context, Idle, Refused, key
from tcaart.recipe.models.base import Model
from tcaart.recipe.models.overhang import UNLESS_LIVE_IS_PRINTED, check_overhang
from tcaart.recipe.run import Run
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import DRAWN, Start
from tcaart.runtime.errors import InputError

if TYPE_CHECKING:
    from tcaart.numerics.arrays import Mask

Radius = Annotated[float, Field(gt=0, le=1e6)]
Radii = Radius | tuple[Radius, ...]

_BALANCED = 0.03
_HELD = Idle("where model.fill is held", lambda young, _: young.holds_fill)


def _is_round(young: "Young", context: Context) -> bool:
    turned = 3 if any(young.angles[:2]) else 2
    is_round = all(len(set(radii[:turned])) == 1 for radii in young.radii(context.axes))
    return is_round and not context.changing & {"model.ri", "model.ro"}


class Young(Model):
    name: Literal["young"] = key("young", "Young's automaton")
    ri: Radii = key(
        8.0, "radius of the activating ball, in cells; or one for each axis", varies=True, levels=4
    )
    ro: Radii = key(10.0, "outer radius of the inhibiting shell", varies=True, levels=4)
    inhibition: float = key(
        1.0, "a live cell in the shell weighs minus this", _HELD, varies=True, ge=0, le=1e9
    )
    threshold: float = key(
        0.0, "a cell lives if its sum is above this", _HELD, varies=True, ge=-1e12, le=1e12
    )
    tie: Literal["die", "keep"] = key(
        "die", "at the threshold: die, or keep the state", _HELD, ON_A_SKIN
    )
    fill: float | None = key(
        None, "the share that is kept alive, in place of a balance", varies=True, ge=0.01, le=0.99
    )
    overhang: float | None = key(
        None,
        "degrees from vertical: it grows so as to support itself",
        UNLESS_LIVE_IS_PRINTED,
        Refused(
            "model.overhang needs a grid with three axes. Use form.overhang.",
            lambda _, c: c.on_skin or c.axes < 3,
        ),
        ge=20,
        le=80,
    )
    angle: float | tuple[float, float, float] = key(
        0.0,
        "degrees that the kernel is turned about z, or about x, y and z",
        ON_A_SKIN,
        Idle("on a round kernel. Give ri or ro a radius for each axis", _is_round),
    )

    family = "young"
    pair = ("skin.wavelength", "model.ri", "model.fill")
    starts = ("random", "cube", "file", *DRAWN)
    defaults: ClassVar[dict[str, Any]] = {
        "grid.shape": 100,
        "start.density": 0.5,
        "run.steps": 10,
        "run.engine": "auto",
    }

    defaults_on_skin: ClassVar[dict[str, Any]] = {"run.steps": 120}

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

    def check_with(self, space: GridSection | Skin, start: Start, run: Run) -> None:
        if isinstance(space, GridSection):
            self.check_on_grid(space)
        elif self.maps.keys() & {"ri", "ro"} or tuple in (type(self.ri), type(self.ro)):
            raise InputError(
                "On a skin, model.ri and model.ro are one number each, of which only the ratio "
                "counts. Vary skin.wavelength, and stretch with skin.flow."
            )
        elif self.radii(1)[0] >= self.radii(1)[1]:
            raise InputError("model.ri must be less than model.ro. Try ri = 6 with ro = 10.")

    def check_on_grid(self, grid: GridSection) -> None:
        shape = grid.shape
        check_overhang(self.overhang, grid)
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

    def advice(self, space: GridSection | Skin, start: Start, filled: bool) -> str:
        """The ball and the shell must about balance."""
        if isinstance(space, Skin):
            return "The ball and the shell do not balance. Try fill = 0.5."
        from tcaart.numerics.convolution.stencil import ball_size

        ri, ro = self.radii(space.axes)
        ball = ball_size(ri)
        shell = ball_size(ro) - ball
        # On noise of density ½, the mean sum meets the threshold when the shell weighs this much.
        wanted = ball - 2 * self.threshold
        facts = f"The ball holds {ball} cells and the shell weighs {self.inhibition * shell:.6g}"
        if wanted <= 0 or abs(self.threshold) > ball / 10:
            return f"{facts}, and the threshold is far from 0. Try threshold = 0."
        density = getattr(start, "density", None)
        if abs(self.inhibition * shell / wanted - 1) < _BALANCED:
            if density == 0.5:
                return (
                    f"{facts}, which about balance. Try a larger grid, another seed, or fill = 0.5."
                )
            return f"{facts}, which about balance. Try a random start with start.density = 0.5."
        fixes = [f"inhibition = {wanted / shell:.3g}"] if shell else []
        if self.inhibition:
            radii = radii_holding(ball + wanted / self.inhibition, ri, ro, space.shape)
            if radii:
                fixes.insert(0, f"ro = {radii if isinstance(self.ro, tuple) else radii[0]}")
        also = "" if density is None or 0.05 <= density <= 0.6 else ", with start.density = 0.5"
        fix = " or ".join(fixes) or "a larger ro"
        return f"{facts}: they must about balance, unless fill = 0.5 holds them. Try {fix}{also}."


def radii_holding(
    cells: float, ri: tuple[float, ...], ro: tuple[float, ...], shape: tuple[int, ...]
) -> list[float] | None:
    """The multiple of `ro` whose ball comes closest to so many cells, if it fits the box."""
    from tcaart.numerics.convolution.stencil import ball_size

    def scaled(hundredths: int) -> tuple[float, ...]:
        return tuple(
            max(round(hundredths / 100 * r / max(ro), 2), i) for r, i in zip(ro, ri, strict=True)
        )

    widest = min((side + 1) // 2 * max(ro) / r for side, r in zip(shape, ro, strict=True))
    sizes = range(1, int(100 * min(widest, 8 * max(ro))) - 1)
    at = bisect_left(sizes, cells, key=lambda size: ball_size(scaled(size)))
    if not 0 < at < len(sizes):
        return None
    # Of two neighbours, too little inhibition can fill the box where too much only thins it.
    below, above = scaled(sizes[at - 1]), scaled(sizes[at])
    nearer = 2 * (cells - ball_size(below)) < ball_size(above) - cells
    return list(below if nearer else above)


def _shown(radii: Radii) -> str:
    return f"{radii:g}" if isinstance(radii, float) else f"[{', '.join(map(_shown, radii))}]"
