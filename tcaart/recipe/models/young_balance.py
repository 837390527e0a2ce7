"""Advice for a pattern that died or filled the box: the ball and the shell must about balance."""

from bisect import bisect_left
from typing import TYPE_CHECKING

from tcaart.numerics.convolution.stencil import ball_size
from tcaart.recipe.writing import inline

if TYPE_CHECKING:
    from tcaart.recipe.models.young import Young
    from tcaart.recipe.recipe import Recipe

_BALANCED = 0.03


def advice(model: "Young", recipe: "Recipe", filled: bool) -> str:
    ri, ro = model.radii(len(recipe.grid.shape))
    ball = ball_size(ri)
    shell = ball_size(ro) - ball
    # On noise of density ½, the mean sum meets the threshold when the shell weighs this much.
    wanted = ball - 2 * model.threshold
    facts = f"The ball holds {ball} cells and the shell weighs {model.inhibition * shell:.6g}"
    if wanted <= 0 or abs(model.threshold) > ball / 10:
        return f"{facts}, and the threshold is far from 0. Try threshold = 0."
    density = getattr(recipe.start, "density", None)
    if abs(model.inhibition * shell / wanted - 1) < _BALANCED:
        if density == 0.5:
            return f"{facts}, which about balance. Try a larger grid, another seed, or fill = 0.5."
        return f"{facts}, which about balance. Try a random start with start.density = 0.5."
    fixes = [f"inhibition = {wanted / shell:.3g}"] if shell else []
    if model.inhibition:
        radii = radii_holding(ball + wanted / model.inhibition, ri, ro, recipe.grid.shape)
        if radii:
            fixes.insert(0, f"ro = {inline(radii if isinstance(model.ro, tuple) else radii[0])}")
    also = "" if density is None or 0.05 <= density <= 0.6 else ", with start.density = 0.5"
    fix = " or ".join(fixes) or "a larger ro"
    return f"{facts}: they must about balance, unless fill = 0.5 holds them. Try {fix}{also}."


def radii_holding(
    cells: float, ri: tuple[float, ...], ro: tuple[float, ...], shape: tuple[int, ...]
) -> list[float] | None:
    """The multiple of `ro` whose ball comes closest to so many cells, if it fits the box."""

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
