"""Why the automaton gave no pattern in a domain, or none in part of a map of its radii."""

import numpy as np

from tcaart.numerics.arrays import Mask
from tcaart.recipe.models.young import Young
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import Start
from tcaart.recipe.writing import inline, tables
from tcaart.simulation.volume import Fate

_REMNANT = 0.005  # of the free cells: from even noise, less is what crevices have kept
_BARE = 0.02  # of a zone
_SAMPLE = 400  # cells
_WIDER = 2  # ro over ri, at which the balance is no longer touchy


def collapse(recipe: Recipe, cells: Mask) -> Fate | None:
    """Whether these free cells have all but "died" or "filled"."""
    share, density = float(cells.mean()), getattr(recipe.start, "density", None)
    least = _REMNANT if density and 0.2 <= density <= 0.8 else 0
    return "died" if share <= least else "filled" if share >= 1 - least else None


def within_walls(model: Young, inside: Mask, free: Mask, start: Start) -> str | None:
    """Walls cut more off the shell than off the ball, and so upset a rule that balances."""
    inner, outer = model.balls(inside.ndim)
    padded = np.pad(inside, [(side // 2,) for side in outer.shape])
    places = np.argwhere(free)
    windows = (
        padded[tuple(map(slice, place, place + outer.shape))]
        for place in places[:: len(places) // _SAMPLE + 1]
    )
    ball, whole = np.mean(
        [(np.count_nonzero(w & inner), np.count_nonzero(w & outer)) for w in windows], axis=0
    )
    if whole == ball:
        return None
    inhibition = float(f"{ball / (whole - ball):.3g}")
    # What lies beyond a wall counts as half alive, as the inside should be.
    threshold = round((inner.sum() - inhibition * (outer.sum() - inner.sum())) / 2, 1)
    also = ' with start.kind = "random"' if start.kind in ("cube", "scatter") else ""
    also += " with start.density = 0.5" if getattr(start, "density", 0.5) != 0.5 else ""
    return (
        f"Inside the domain, the ball holds about {ball:.0f} cells and the shell weighs "
        f"{model.inhibition * (whole - ball):.0f}: they must about balance, "
        "unless fill = 0.5 holds them. "
        f"Try inhibition = {inhibition:g} with threshold = {threshold:g}{also}."
    )


def bare_zones(recipe: Recipe, zones: list[tuple[Young, Mask]]) -> list[str]:
    """A warning, if some of these pairs of radii left their cells all live or all dead."""
    bare = [
        f"ri = {model.ri:.3g} and ro = {model.ro:.3g} "
        f"({'solid' if cells.mean() > 0.5 else 'empty'})"
        for model, cells in zones
        if cells.size and not _BARE < cells.mean() < 1 - _BARE
        if isinstance(model.ri, float) and isinstance(model.ro, float)
    ]
    if not bare:
        return []
    fix = "Give each a ro of about twice its ri, with a lower inhibition."
    fits = 2 * _WIDER * max(np.max(model.ri) for model, _ in zones) < min(recipe.grid.shape) - 1
    if (spec := recipe.model.maps.get("ri")) and not spec.image and fits:
        wider = tables(spec) | (
            {"range": [round(_WIDER * end, 3) for end in spec.range]}
            if spec.range
            else {"expression": f"{_WIDER} * ({spec.expression})"}
        )
        del wider["axis"]
        inhibition = 1.1 / (_WIDER ** len(recipe.grid.shape) - 1)
        fix = (
            "fill = 0.5 would hold them, and a wider shell is less touchy. "
            f"Try ro = {inline(wider)} with inhibition = {inhibition:.3g}."
        )
    return [
        f"The ball and the shell do not balance, and leave no pattern, at {'; '.join(bare)}. {fix}"
    ]
