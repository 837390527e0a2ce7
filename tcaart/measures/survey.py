"""All of the measures, together."""

from typing import Any

import numpy as np

from tcaart import progress
from tcaart.arrays import Array
from tcaart.measures import energy, geometry, naming, topology
from tcaart.measures.spectrum import Spectrum
from tcaart.volume import Volume


def survey(volume: Volume) -> dict[str, Any]:
    progress.report("measuring")
    field, level, periodic = volume.field, volume.recipe.form.level, volume.recipe.grid.periodic
    solid = field > level
    live, dead = (topology.winding(side, periodic) for side in (solid, ~solid))
    # Between walls, a layer of void keeps anything from joining across them.
    euler = topology.euler(solid if periodic else np.pad(solid, (0, 1)))
    structure, evidence = naming.name(field, level, periodic)
    waves = Spectrum.of(measured_values(volume), periodic)
    return {
        "structure": structure,
        "fill": int(solid.sum()) / solid.size,
        "components": live.pieces,
        "dead_components": dead.pieces,
        "euler": euler,
        "wavelength": Spectrum.of(solid, periodic).wavelength(),
        "wraps": len(live.directions),
        "dead_wraps": len(dead.directions),
        **geometry.surface(field, level, periodic, euler),
        "three_dimensionality": waves.share_across_slab(),
        **energy.lyapunov(volume),
        **waves.bragg(),
        "wrap_directions": {"live": live.directions, "dead": dead.directions},
        "structure_factor": waves.structure_factor(),
        "evidence": evidence,
    }


def measured_values(volume: Volume) -> Array:
    """What the spectrum is taken of: u, or else the field. A flat field's u is only rounding."""
    return volume.arrays.get("u", volume.field) if volume.field.any() else volume.field
