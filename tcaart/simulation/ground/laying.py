"""Laying a skin's points: so many to each wavelength, wherever that is long or short."""

import numpy as np

from tcaart.geometry import surface_sampling
from tcaart.geometry.oriented_mesh import OrientedMesh
from tcaart.geometry.point_cloud import PointCloud
from tcaart.numerics.arrays import Array
from tcaart.recipe.skin import Skin
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError
from tcaart.simulation.ground.places import Places

MOST_POINTS = 2_000_000

_BYTES_A_POINT = 9000  # with the widest stretch
_FEWEST_WAVES = 4  # square wavelengths
_SURVEY = 12_000  # points, on which a map is first taken
_WIDEST_RANGE = 12  # the longest wavelength over the shortest


def cloud_for(skin: Skin, surface: OrientedMesh, points_a_wave: float) -> PointCloud:
    area, inside = float(surface.areas.sum()), surface_sampling.Inside(surface)
    if not (spec := skin.maps.get("wavelength")):
        _check(skin.wavelength, area, points_a_wave)
        return _even(surface, inside, skin.wavelength / points_a_wave)
    survey = _even(surface, inside, (area / _SURVEY) ** 0.5)
    waves = Places(skin, survey, surface.size).values_of("skin.wavelength", spec)
    if not 0 < waves.max() <= _WIDEST_RANGE * waves.min():
        raise InputError(
            f"skin.wavelength runs from {waves.min():.3g} to {waves.max():.3g} mm. It must be "
            f"above 0, and may vary by {_WIDEST_RANGE} to 1 at most."
        )
    _check(float(np.mean(waves**-2.0) ** -0.5), area, points_a_wave)
    spacings = waves / points_a_wave

    def spacing(places: Array, normals: Array) -> Array:
        return survey.reading_at(places, normals, 3) @ spacings

    return surface_sampling.cover(surface, inside, spacing, float(spacings.min()))


def _even(surface: OrientedMesh, inside: surface_sampling.Inside, spacing: float) -> PointCloud:
    return surface_sampling.cover(
        surface, inside, lambda places, _: np.full(len(places), spacing), spacing
    )


def _check(usual: float, area: float, points_a_wave: float) -> None:
    most = min(MOST_POINTS, memory.free() / _BYTES_A_POINT)
    finest, coarsest = points_a_wave * (area / most) ** 0.5, (area / _FEWEST_WAVES) ** 0.5
    if not finest <= usual <= coarsest:
        problem = "too fine for memory" if usual < finest else "too coarse for this model"
        low, high = (f"{float(f'{mm:.2g}'):g}" for mm in (1.06 * finest, 0.94 * coarsest))
        raise InputError(
            f"skin.wavelength = {usual:.3g} mm is {problem}, on {area / 100:,.0f} cm². "
            f"Choose from {low} to {high} mm, or another skin.height."
        )
