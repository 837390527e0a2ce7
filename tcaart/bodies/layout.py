"""An object's measurements: its box, the pattern's scale in it, and the samples that hold it."""

import math
from dataclasses import dataclass

import numpy as np

from tcaart.bodies import mapped_lengths
from tcaart.geometry.shapes import SHAPES
from tcaart.numerics.arrays import Array
from tcaart.recipe.form import USUAL_SIZE, Form
from tcaart.recipe.grid import DOMAINS, MOST_CELLS
from tcaart.recipe.kinds import InnerPiece
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import MeshStart
from tcaart.runtime import memory, preview_quality
from tcaart.runtime.errors import InputError
from tcaart.spaces import inner_pieces

_SMOOTH_ENOUGH = 96  # samples along the longest side
_MOST_REFINED = 3
_IN_A_PREVIEW = 56  # samples along the longest side, in a preview
_OF_A_FORM = 80  # the same for a grown form, whose branches are thin
_SAMPLES_A_WALL = 2.5
_BYTES_A_SAMPLE = 70  # with its share of the mesh
_DEEPER = 1.02  # than the least wall, so that a panel's own depth is not thin
_TILE_WALL = 0.5  # of the longest side: a tile is thickened among neighbours twice this deep


@dataclass(frozen=True)
class Layout:
    size: tuple[float, ...]
    """The box, in millimetres."""

    intervals: tuple[int, ...]
    """Gaps between samples along each axis."""

    cells: tuple[float, ...]
    """Cells of the pattern along each of its axes."""

    skipped: tuple[float, ...] = (0, 0, 0)
    """Cells of the grid that lie before the box."""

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


def sheet_thickness(form: Form, axes: int) -> tuple[float, float]:
    """Where it is thinnest, and where it is thickest."""
    even = max(form.thickness or 1.2, form.min_wall or 0)
    return mapped_lengths.extremes(form, "thickness", axes) or (even, even)


def least_depth(form: Form, greatest: float) -> float:
    """Of a panel whose box is so deep."""
    return (mapped_lengths.extremes(form, "depth", 2) or [greatest])[0]


def sheet_margin(form: Form, pitch: float, axes: int) -> int:
    """Samples beyond the box, from which a sheet may reach into it."""
    return math.ceil(sheet_thickness(form, axes)[1] / 2 / pitch) + 4 if form.part == "sheet" else 0


def tile_margin(wall: float) -> int:
    """Samples of a tile's neighbours that matter, in thickening it to so many samples."""
    return math.ceil(2 * wall) + 3


def layout_of(recipe: Recipe, wavelength: float | None = None) -> Layout:
    """`wavelength` is the pattern's own, in cells, once it is known."""
    form, grid = recipe.form, recipe.grid.shape
    if len(grid) == 1:
        raise InputError("A ring has no solid. Render it, or give the grid two or three axes.")
    # A domain is one object with its own number of waves, so its wavelength can only size it.
    whole = bool(form.wavelength) and recipe.grid.has_walls
    sized_by_waves = whole and not (form.mesh or form.height) and form.size in (None, USUAL_SIZE)
    tiled = np.multiply(grid, 1 if whole else form.repeats[: len(grid)])
    if sized_by_waves and form.wavelength and wavelength:
        form = form.model_copy(update={"size": max(grid) * form.wavelength / wavelength})
    if (
        isinstance(recipe.start, MeshStart)
        and recipe.model.grows_form
        and not (form.size or form.mesh)
    ):
        form = form.model_copy(update={"size": _size_round(recipe.start, tiled, bool(form.height))})
    size = _box(form, tiled)
    if form.height:
        size = _as_high(size, form.height + ((len(grid) == 3 and form.foot) or 0), recipe)
    spanned = size[: len(grid)]
    cell = spanned.max() / tiled.max()
    if form.wavelength and wavelength and not whole:
        cell = form.wavelength / wavelength
    cells = (spanned / cell).round(9)
    if form.tileable:
        cells = np.maximum(np.rint(cells / grid), 1) * grid
    skipped, is_once = (0.0, 0.0, 0.0), len(grid) == 3 and (tiled == grid).all()
    if form.mesh and (form.mesh, form.up) == (recipe.grid.domain, recipe.grid.up) and is_once:
        # The mesh is cut from where it lay in the grid: in the middle, on the floor.
        own = _extent(form.mesh, form.up)
        cells = (own * (grid / own).min()).round(9)
        skipped = (float(grid[0] - cells[0]) / 2, float(grid[1] - cells[1]) / 2, 0.0)
    longest = cells.max()
    refine = math.ceil(_SMOOTH_ENOUGH / longest)
    if form.is_box and not form.wall:
        refine = min(refine, _MOST_REFINED) if form.smooth == "field" else 1
    pitch = spanned.max() / longest / (form.refine or refine)
    _check_fits(size, pitch, "Use a smaller grid, fewer form.tiles or a lower form.refine.")
    size_known = bool(wavelength) or not sized_by_waves
    if size_known and (walls := _walls(form, size, len(grid))):
        _check_thickest(form, size.max(), len(grid))
        name = min(walls, key=walls.__getitem__)
        pitch = min(pitch, walls[name] / _SAMPLES_A_WALL)
        most = min(memory.free() / _BYTES_A_SAMPLE, MOST_CELLS)
        least = 1.05 * _SAMPLES_A_WALL * (size.prod() / most) ** (1 / 3)
        fix = f"At this size, form.{name} must be at least {least + 0.005:.2f} mm."
        _check_fits(size, pitch, fix)
    if preview_quality.is_preview():
        seen = _walls(form.model_copy(update={"min_wall": None}), size, len(grid))  # no repairs
        thinnest = min(seen.values(), default=math.inf)
        samples = _OF_A_FORM if recipe.model.grows_form else _IN_A_PREVIEW
        coarsest = min(size.max() / samples, 2 * spanned.max() / longest, thinnest / 1.5)
        pitch = max(pitch, coarsest)
    intervals = np.maximum(np.ceil(size / pitch - 1e-6), 1).astype(int)
    layout = Layout(tuple(size.tolist()), tuple(intervals.tolist()), tuple(cells.tolist()), skipped)
    if size_known:
        _check_margins(form, layout, len(grid))
    return layout


def _size_round(start: MeshStart, cells: Array, is_resized: bool) -> float:
    """The longest side of a box in which the model that a form grows from has its own size."""
    from tcaart.geometry import mesh_files

    source = inner_pieces.source_of(start.mesh)
    if not is_resized:
        mesh_files.warn_of_unit(source, "form.size or form.height")
    own = mesh_files.read(source, start.up).vertices.max(axis=0)
    return float(
        mesh_files.own_length(source) * cells.max() / (start.size * (cells / own).min() * own.max())
    )


def _box(form: Form, tiled: Array) -> Array:
    if isinstance(form.size, tuple):
        return np.array([*form.size, _depth(form, max(form.size))][:3])
    if form.mesh:
        from tcaart.geometry import mesh_files

        own = _extent(form.mesh, form.up)
        return (form.size or mesh_files.own_length(inner_pieces.source_of(form.mesh))) * (
            own / own.max()
        )
    longest = form.size or USUAL_SIZE
    sides = np.array(SHAPES[form.shape] or tiled / tiled.max(), float)
    if len(tiled) == 2:
        return np.array([*(longest * sides[:2]), _depth(form, longest)])
    return longest * sides


def _depth(form: Form, longest: float) -> float:
    """Of a panel's box."""
    if form.is_cut:
        return form.sheet_thickness
    if ends := mapped_lengths.extremes(form, "depth", 2):
        return ends[1]
    least = _DEEPER * (form.min_wall or 0) if form.panel == "pierced" else 0
    return form.depth or max(longest / 15, least)


def _as_high(size: Array, height: float, recipe: Recipe) -> Array:
    """The box, scaled so that the object in it has this height. A panel's is along y."""
    form, grid = recipe.form, recipe.grid
    if len(grid.shape) == 2 and not form.mesh:
        sides = size[:2] * height / size[1]
        return np.array([*sides, _depth(form, sides.max())])
    share = 1.0
    if grid.has_walls and grid.domain not in DOMAINS and not form.mesh:
        own = _extent(grid.domain or "", grid.up)
        share = own[2] * (grid.shape / own).min() / grid.shape[2]
    return size * height / (share * size[len(grid.shape) - 1])


def _extent(mesh: str | InnerPiece, up: str | None) -> Array:
    from tcaart.geometry import mesh_files

    return mesh_files.read(inner_pieces.source_of(mesh), up).vertices.max(axis=0).astype(float)


def _walls(form: Form, size: Array, axes: int) -> dict[str, float]:
    """Every thickness that the samples must hold. A laser's panel has polygons in their place."""
    if form.is_cut:
        return {}
    lengths = {"wall": form.wall, "liner": form.liner, "frame": form.frame, "rim": form.rim}
    walls = {name: at_least(length, form) for name, length in lengths.items()}
    walls["min_wall"] = form.min_wall
    walls["thickness"] = sheet_thickness(form, axes)[0] if form.part == "sheet" else None
    # A plate lies along the samples, and needs fewer.
    walls["base"] = form.base and 2 * form.base
    if axes == 2:  # Where a map makes it thin, the base of a relief is thinner still.
        walls["depth"] = min(size[2] / 4, least_depth(form, size[2]))
    return {name: length for name, length in walls.items() if length}


def _check_thickest(form: Form, longest: float, axes: int) -> None:
    """These two cost more as they grow. Other lengths merely fill the box."""
    limits = {"min_wall": (form.min_wall or 0, longest, "the object's longest side")}
    if form.tileable:
        limits["min_wall"] = form.min_wall or 0, _TILE_WALL * longest, "half of the tile"
    if form.part == "both":  # Two materials are not thickened.
        del limits["min_wall"]
    if form.part == "sheet":
        limits["thickness"] = sheet_thickness(form, axes)[1], longest, "the object's longest side"
    for name, (length, limit, what) in limits.items():
        if length > limit:
            raise InputError(
                f"form.{name} is {length:g} mm, and the limit is {what}, {limit:g} mm. "
                "Make it thinner, or the object larger."
            )


def _check_margins(form: Form, layout: Layout, axes: int) -> None:
    """Sheets and a tile's walls are made in a larger box."""
    margins = {"thickness": sheet_margin(form, layout.pitch, axes)}
    if form.tileable and form.min_wall and form.part != "both":
        margins["min_wall"] = tile_margin(form.min_wall / layout.pitch)
    for name, margin in margins.items():
        if margin:
            sides = [side + 2 * margin * (axis < axes) for axis, side in enumerate(layout.shape)]
            check_samples(math.prod(sides), f"Use a smaller form.{name}, or a lower form.refine.")


def _check_fits(size: Array, pitch: float, fix: str) -> None:
    check_samples(float(np.prod(np.maximum(size / pitch, 1) + 1)), fix)


def check_samples(samples: float, fix: str) -> None:
    if samples > MOST_CELLS:
        raise InputError(f"The solid needs more than 2^30 samples, the limit. {fix}")
    memory.require(_BYTES_A_SAMPLE * samples, f"A solid of {samples:,.0f} samples", fix)
