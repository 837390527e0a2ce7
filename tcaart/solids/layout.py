"""An object's measurements: its box, the pattern's scale in it, and the samples that hold it."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tcaart.geometry.shapes import SHAPES
from tcaart.machine import memory
from tcaart.machine.errors import InputError
from tcaart.numerics.arrays import Array
from tcaart.recipe.form import USUAL_SIZE, Form
from tcaart.recipe.schema import MOST_CELLS, Recipe

_SMOOTH_ENOUGH = 96  # samples along the longest side
_MOST_REFINED = 3
_SAMPLES_A_WALL = 2.5
_BYTES_A_SAMPLE = 70  # with its share of the mesh


@dataclass(frozen=True)
class Layout:
    size: tuple[float, ...]
    """The box, in millimetres."""

    intervals: tuple[int, ...]
    """Gaps between samples along each axis."""

    cells: tuple[float, ...]
    """Cells of the pattern along each of its axes."""

    @property
    def pitch(self) -> float:
        return min(mm / count for mm, count in zip(self.size, self.intervals, strict=True))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(count + 1 for count in self.intervals)

    def places(self) -> tuple[Array, ...]:
        """x, y and z of the samples, in millimetres, shaped to broadcast."""
        pairs = zip(self.size, self.shape, strict=True)
        return np.ix_(*(np.linspace(0, mm, count, dtype=np.float32) for mm, count in pairs))


def at_least(length: float | None, form: Form) -> float | None:
    """A wall or bar, raised to `form.min_wall`."""
    return length and max(length, form.min_wall or 0)


def sheet_thickness(form: Form) -> float:
    return max(form.thickness or 1.2, form.min_wall or 0)


def layout_of(recipe: Recipe, wavelength: float | None = None) -> Layout:
    """`wavelength` is the pattern's own, in cells, once it is known."""
    form, grid = recipe.form, recipe.grid.shape
    if len(grid) == 1:
        raise InputError("A ring has no solid. Render it, or give the grid two or three axes.")
    tiled = np.multiply(grid, form.repeats[: len(grid)])
    size = _box(form, tiled)
    spanned = size[: len(grid)]
    cell = spanned.max() / tiled.max()
    if form.wavelength and wavelength:
        cell = form.wavelength / wavelength
    cells = (spanned / cell).round(9)
    if form.tileable:
        cells = np.maximum(np.rint(cells / grid), 1) * grid
    longest = cells.max()
    refine = math.ceil(_SMOOTH_ENOUGH / longest)
    if form.is_box and not form.wall:
        refine = min(refine, _MOST_REFINED) if form.smooth == "field" else 1
    pitch = spanned.max() / longest / (form.refine or refine)
    _check_fits(size, pitch, "Use a smaller grid, fewer form.tiles or a lower form.refine.")
    if walls := _walls(form, size, len(grid)):
        name = min(walls, key=walls.__getitem__)
        pitch = min(pitch, walls[name] / _SAMPLES_A_WALL)
        most = min(memory.free() / _BYTES_A_SAMPLE, MOST_CELLS)
        least = 1.05 * _SAMPLES_A_WALL * (size.prod() / most) ** (1 / 3)
        fix = f"At this size, form.{name} must be at least {least + 0.005:.2f} mm."
        _check_fits(size, pitch, fix)
    intervals = np.maximum(np.ceil(size / pitch - 1e-6), 1).astype(int)
    return Layout(tuple(size.tolist()), tuple(intervals.tolist()), tuple(cells.tolist()))


def _box(form: Form, tiled: Array) -> Array:
    if isinstance(form.size, tuple):
        return np.array(form.size)
    if form.mesh:
        from tcaart.geometry import mesh_files

        own = mesh_files.read(Path(form.mesh)).vertices.max(axis=0).astype(float)
        return own if form.size is None else form.size * (own / own.max())
    longest = form.size or USUAL_SIZE
    sides = np.array(SHAPES[form.shape].proportions or tiled / tiled.max(), float)
    if len(tiled) == 2:
        return np.array([*(longest * sides[:2]), form.depth or longest / 15])
    return longest * sides


def _walls(form: Form, size: Array, axes: int) -> dict[str, float]:
    """Every thickness that the samples must hold."""
    walls = {
        name: at_least(getattr(form, name), form) for name in ("wall", "liner", "frame", "rim")
    }
    walls["min_wall"] = form.min_wall
    walls["thickness"] = sheet_thickness(form) if form.part == "sheet" else None
    # A plate lies along the samples, and needs fewer.
    walls["base"] = form.base and 2 * form.base
    walls["depth"] = size[2] / 4 if axes == 2 else None
    return {name: length for name, length in walls.items() if length}


def _check_fits(size: Array, pitch: float, fix: str) -> None:
    samples = float(np.prod(size / pitch + 1))
    if samples > MOST_CELLS:
        raise InputError(f"The solid needs more than 2^30 samples, the limit. {fix}")
    memory.require(_BYTES_A_SAMPLE * samples, f"A solid of {samples:,.0f} samples", fix)
