"""What acts on a sheet in one round: its growth, lift, and where it may not go.

Lengths are in the usual edge's. A bound is a plane for each vertex, and one that is past its plane
already goes no further.
"""

import numpy as np

from tcaart.geometry.remeshing import FREEDOM, ValuedMesh
from tcaart.geometry.triangle_mesh import vertex_normals
from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe.models.ruffle import Ruffle
from tcaart.simulation.steppers.ruffle.columns import NEAREST, ORIGIN, RATE
from tcaart.simulation.steppers.ruffle.relaxation import Loads

MOST_STRAIN = 0.03
"""In a round. Forces are in proportion."""

_LIFT, _SWELLING = 3e-3, 2e-2  # forces on a vertex
_SET = 0.03  # of the full rate: where it grows more slowly, the sheet has set
_CREEP = 0.02  # the pliancy of a pattern's dead side, which only smooths it
_HIGHEST = 1.6  # times the usual rise of a pattern's ridges
_SPARE_LEAN = 4  # degrees
_PRESSED, _UNPRESSED = 0.92, 0.97  # of the distance that folds keep


def rates_now(sheet: ValuedMesh, model: Ruffle) -> Floats:
    """A fold stops where it presses on another, and a ridge that has outgrown the rest waits."""
    values = sheet.values
    room = (values[:, NEAREST] / _apart(model) - _PRESSED) / (_UNPRESSED - _PRESSED)
    rates = values[:, RATE] * room.clip(0, 1)
    if not model.has_pattern:
        return rates
    rises = values[:, :3] - values[:, ORIGIN] / model.edge
    heights = np.sqrt(np.einsum("ni,ni->n", rises, rises))
    usual = float((heights * rates).sum() / max(rates.sum(), 1e-9)) + 0.2
    return rates * np.clip(2 * (_HIGHEST - heights / usual), 0, 1)


def loads_on(sheet: ValuedMesh, model: Ruffle, rates: Array, strain: float, middle: Array) -> Loads:
    """`strain` is that at the full rate, and `middle` that of the first shape."""
    values, freedom = sheet.values, sheet.values[:, FREEDOM]
    forces, pliancy = np.zeros((len(values), 3), np.float32), freedom.copy()
    if isinstance(model.led_by, str):
        pliancy *= np.clip(values[:, RATE] / _SET, _CREEP * model.has_pattern, 1)
    if model.has_pattern:
        forces += vertex_normals(sheet.mesh) * (_SWELLING * rates)[:, None]
    # Where nothing holds it down, lift would only carry it away.
    forces[:, 2] += _LIFT * model.lift * (rates - rates.mean() * (pliancy.min() > _SET))
    return Loads(
        (strain * rates).astype(np.float32),
        forces * np.float32(strain / MOST_STRAIN),
        pliancy,
        _bounds(values, model, middle),
        # All of the wall lies behind what is held, and so half a wall further that way.
        _apart(model) + model.gap / model.edge / 2 * (1 - freedom),
        float(np.sin(np.radians(model.overhang - _SPARE_LEAN))) if model.overhang else 1.0,
    )


def _apart(model: Ruffle) -> float:
    """Between vertices. A vertex may face the middle of a triangle, and folds press a little."""
    return max(1.05 * float(np.hypot(model.gap / model.edge, 0.75)), 1.5)


def _bounds(values: Floats, model: Ruffle, middle: Array) -> Floats:
    """A sheet that is held nowhere needs no floor: it is stood on the bed once it is grown."""
    places, half_wall = values[:, :3], model.gap / 2 / model.edge
    planes = np.zeros(
        (len(values), bool(model.opening) + (not values[:, FREEDOM].all()), 4), np.float32
    )
    if not values[:, FREEDOM].all():
        floors = np.minimum(values[:, ORIGIN][:, 2] / model.edge, half_wall)
        planes[:, -1, 2], planes[:, -1, 3] = -1, -np.minimum(floors, places[:, 2])
    if model.opening:
        outwards = places[:, :2] - middle[:2]
        distances = np.hypot(*outwards.T) + 1e-9
        planes[:, 0, :2] = -outwards / distances[:, None]
        least = np.minimum(distances, model.opening / 2 / model.edge + half_wall)
        planes[:, 0, 3] = planes[:, 0, 0] * middle[0] + planes[:, 0, 1] * middle[1] - least
    return planes
