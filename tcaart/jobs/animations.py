"""The frames of an animation, made one at a time."""

import itertools
from collections.abc import Iterator

import numpy as np
from PIL import Image

from tcaart.machine import progress
from tcaart.machine.errors import InputError, PatternError, suggest
from tcaart.pictures import flat, montage
from tcaart.pictures.scene import Scene
from tcaart.pictures.slices import Slicer
from tcaart.recipe.lattices import lattice_of
from tcaart.recipe.schema import Recipe
from tcaart.recipe.styles import style_of
from tcaart.simulation import sources
from tcaart.simulation.loop import Simulation
from tcaart.simulation.volume import Volume
from tcaart.solids.forming import as_drawn, layout_for, solid_of

KINDS = ("growth", "turntable", "slices")

_FRAMES, _STILLS = 60, 4

Frame = tuple[Image.Image, str]
"""A picture and its caption."""


def check(recipe: Recipe, kind: str) -> None:
    if kind not in KINDS:
        raise InputError(f"There is no animation {kind!r}. {suggest(kind, KINDS)}")
    if kind != "growth" and not recipe.is_object:
        raise InputError(f"A flat pattern has no {kind}. Animate its growth, or set form.panel.")


def frames(volume: Volume, kind: str, stills: bool = False) -> tuple[int, Iterator[Frame]]:
    """How many frames there are, and the frames."""
    volume = volume if kind == "growth" else as_drawn(volume)
    count = volume.recipe.picture.frames or (_STILLS if stills else _FRAMES)
    if kind == "growth":
        steps = _steps_shown(volume.steps, count, stills)
        count, made = len(steps), _growth(volume, steps)
    else:
        made = (_turntable if kind == "turntable" else _slices)(volume, count)
    return count, _counted(made, count)


def strip(volume: Volume, kind: str) -> Image.Image:
    """Stills in a row, which together are about twice as wide as one picture."""
    count = volume.recipe.picture.frames or _STILLS
    columns = min(count, 6)
    size = [max(min(2 * side // columns, side), 8) for side in volume.recipe.picture.pixels()]
    _, stills = frames(volume.restyled({"picture.size": size}), kind, stills=True)
    cells = list(stills)
    return montage.arranged(cells, min(columns, len(cells)))


def _counted(made: Iterator[Frame], count: int) -> Iterator[Frame]:
    for done in range(count):
        progress.report("animating", done, count)
        with progress.quietly():
            frame = next(made)
        yield frame


def _steps_shown(total: int, count: int, stills: bool) -> list[int]:
    """A short run's stills are its first steps and its last: 1, 2, 3, 10, as in the paper."""
    if stills and total <= 5 * count:
        return sorted({*range(1, min(count, total)), total})
    return sorted(
        {max(round(total * ((i + 1) / count) ** 1.6), min(total, 1)) for i in range(count)}
    )


def _growth(final: Volume, steps: list[int]) -> Iterator[Frame]:
    # A run that was continued may have kept a step or a cell that its recipe would not choose now.
    kept = {key: final.derived[key] for key in ("dt", "solver") if key in final.derived}
    recipe = final.recipe
    as_run = recipe.with_run(**kept)
    if "length" in final.derived and lattice_of(recipe, final.derived) != lattice_of(recipe):
        as_run = sources.load(as_run, {"grid.length": final.derived["length"]})
    simulation = Simulation(as_run)
    layout = layout_for(final) if recipe.is_object and not recipe.skin else None
    style = style_of(recipe)
    if recipe.is_object:
        solid_of(final, layout)  # An empty frame is passed over below, but an empty end is refused.
    size = recipe.picture.pixels() if recipe.is_object else flat.draw(as_drawn(final)).size
    mode = "RGBA" if style.transparent and recipe.axes > 1 else "RGB"
    for step in steps:
        simulation.step(step - simulation.steps)
        volume = simulation.snapshot()
        try:
            volume = as_drawn(volume)
            if recipe.is_object:  # The frame holds the whole box, so that the camera stands still.
                scene = Scene(solid_of(volume, layout), volume)
                corners = itertools.product(*((0, side) for side in scene.body.box))
                image = scene.draw(subject=np.array(list(corners)))
            else:
                image = flat.draw(volume)
        except (PatternError, InputError):  # Too little has formed yet, to see or to cut.
            image = Image.new(mode, size, f"{style.background}00")
        time = volume.derived.get("time")
        yield image, f"step {step}" if time is None else f"t = {time:g}"


def _turntable(volume: Volume, count: int) -> Iterator[Frame]:
    """One whole turn, less its last frame, which would be the first again."""
    scene = Scene(solid_of(volume), volume)
    x, y, z = scene.outline.T
    middle = (x.min() + x.max() + 1j * (y.min() + y.max())) / 2
    heights, layer = np.unique(z, return_inverse=True)
    radii = np.zeros(len(heights))
    np.maximum.at(radii, layer, np.abs(x + 1j * y - middle))
    # What the solid sweeps as it turns looks the same from every side.
    for index in range(count):
        turn = 360 * index / count
        rings = middle + np.outer(np.exp(1j * np.radians(turn + np.arange(0, 360, 10))), radii)
        swept = np.column_stack(
            [rings.real.ravel(), rings.imag.ravel(), np.tile(heights, len(rings))]
        )
        yield scene.draw(turn, swept), f"{turn:.0f}°"


def _slices(volume: Volume, count: int) -> Iterator[Frame]:
    yield from Slicer(solid_of(volume), volume).series(count)
