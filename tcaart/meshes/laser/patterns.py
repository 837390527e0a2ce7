"""A plane's or a flat skin's pattern, laid over a panel and traced as polygons."""

from functools import partial
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from tcaart.bodies import sampling
from tcaart.bodies.finishes.flat_skin import OUTLINE
from tcaart.bodies.shaping import as_drawn, layout_for
from tcaart.geometry.outlines import shapes_above
from tcaart.geometry.rings import polygons_in
from tcaart.meshes.laser import blanks, borders
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import Volume

_SAMPLES_A_WAVE = 22
_MOST_CELLS, _MOST_HOLES = 8e6, 50_000
_RIPPLE, _MOST_BLUR = 0.8, 3.0  # bridges, and cells
_SMALLER = "Use a longer wavelength, or a smaller panel."


class FlatPattern:
    def __init__(self, volume: Volume) -> None:
        self._recipe, self._plane = volume.recipe, as_drawn(volume, framed=False)
        self._volume, layout = volume, layout_for(self._plane)
        self._size = np.array(volume.surface.size[:2] if volume.recipe.skin else layout.size[:2])
        cells = np.array(layout.cells[:2])
        if cells.prod() > _MOST_CELLS:
            raise InputError(
                f"The panel is {cells[0]:,.0f} × {cells[1]:,.0f} cells of its pattern, and the "
                f"limit is {_MOST_CELLS:,.0f} in all. {_SMALLER}"
            )
        self._cell = self._size.astype(float) / cells

    def blank(self) -> Any:
        if self._recipe.skin:
            return blanks.of_skin(self._volume.surface)
        blank = blanks.of_plane(self._recipe.form, self._size)
        if not (interior := self._plane.interior):
            return blank
        places = self._places(self._cell[0], 0)
        domain = _where_positive(self._at(interior.distance, places), *places)
        return blank.intersection(shapely.multipolygons(domain))

    def holes(self, room: Any, bridge: float) -> Array:
        """They may reach beyond the `room` that there is for them."""
        recipe, cell = self._recipe, float(self._cell[0])
        distance = sampling.distance_of(self._plane, through_walls=True)
        if (edge := self._plane.model_arrays.get(OUTLINE)) is not None:  # Outside is no hole.
            distance = np.maximum(distance, 0.5 - edge / np.float32(cell))
        if not recipe.skin:  # It has the ripples of its cells, which would be more arcs to cut.
            distance = _smoothed(distance, _RIPPLE * bridge / cell, recipe.grid.periodic)
        wave = self._even_wavelength()
        step = wave / _SAMPLES_A_WAVE if wave else _step_for(distance) * cell
        places = self._places(step, wave or 12 * cell)
        if wave:
            coarse = self._places(pitch := wave / borders.SAMPLES_A_WAVE, wave)
            values = self._at(distance, coarse) * np.float32(cell / pitch)
            at = [np.linspace(0, len(a) - 1, len(b)) for a, b in zip(coarse, places, strict=True)]
            values = filters.resampled(borders.fitted(values, coarse, room), at, periodic=False)
        else:
            values = self._at(distance, places)
        holes = _where_positive(-values, *places)
        if len(holes) > _MOST_HOLES:
            raise InputError(
                f"The panel would have {len(holes):,} holes, and the limit is {_MOST_HOLES:,}. "
                + _SMALLER
            )
        return holes

    def _even_wavelength(self) -> float | None:
        """In millimetres, if it is a plane that nothing but its wavelength lays over the panel."""
        recipe = self._recipe
        is_directed = recipe.skin or recipe.model.maps or recipe.space.pins or recipe.space.domain
        return None if is_directed else recipe.form.wavelength

    def _places(self, step: float, beyond: float) -> list[Array]:
        """Along x and y, in millimetres."""
        return [
            np.linspace(-beyond, side + beyond, round((side + 2 * beyond) / step) + 1)
            for side in self._size.tolist()
        ]

    def _at(self, values: Floats, places: list[Array]) -> Floats:
        periodic = self._plane.space.periodic
        at = [mm / cell - 0.5 * (not periodic) for mm, cell in zip(places, self._cell, strict=True)]
        return filters.resampled(values, at, periodic)


def _step_for(distance: Floats) -> float:
    """In cells. A wavelength is about twice the area over the outline."""
    crossings = sum(np.count_nonzero(np.diff(distance > 0, axis=axis)) for axis in (0, 1))
    wavelength = 2 * distance.size / (np.pi / 4 * max(int(crossings), 1))
    return float(np.clip(wavelength / _SAMPLES_A_WAVE, 1 / 3, 1))


def _smoothed(distance: Floats, cells: float, is_periodic: bool) -> Floats:
    """Twice a blur less the blur of that, which does not shrink a round hole."""
    mode = "wrap" if is_periodic else "reflect"
    blur = partial(ndimage.gaussian_filter, sigma=min(cells, _MOST_BLUR), mode=mode)
    return 2 * (once := blur(distance)) - blur(once)


def _where_positive(values: Array, xs: Array, ys: Array) -> Array:
    """Polygons, from samples along x and y."""
    shapes = shapes_above(0, x=xs, y=ys, z=values.T)
    loops = [loop for shape in shapes for loop in shape]
    if not loops:
        return np.empty(0, object)
    offsets = (np.cumsum([0, *map(len, each)]) for each in (loops, shapes))
    polygons = shapely.from_ragged_array(
        shapely.GeometryType.POLYGON, np.concatenate(loops), tuple(offsets)
    )
    is_invalid = ~shapely.is_valid(polygons)
    polygons[is_invalid] = shapely.make_valid(polygons[is_invalid])
    return polygons_in(polygons)
