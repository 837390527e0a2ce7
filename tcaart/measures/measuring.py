"""All of the measures, together."""

from typing import Any

from tcaart.machine import progress
from tcaart.measures import curvature, energy, naming
from tcaart.measures.pattern import Pattern
from tcaart.numerics.arrays import Array
from tcaart.numerics.spectrum import Spectrum
from tcaart.simulation.volume import Volume


def all_measures(volume: Volume) -> dict[str, Any]:
    progress.report("measuring")
    field, level, periodic = volume.field, volume.recipe.form.level, volume.recipe.grid.periodic
    pattern, values = Pattern(field, level, periodic), measured_values(volume)
    solid, euler = pattern.live.cells, pattern.live.euler
    live, dead = pattern.live.winding, pattern.dead.winding
    structure, evidence = naming.name(pattern)
    waves = pattern.spectrum if values is field else Spectrum.of(values, periodic)
    return {
        "structure": structure,
        "fill": int(solid.sum()) / solid.size,
        "components": live.pieces,
        "dead_components": dead.pieces,
        "euler": euler,
        "wavelength": Spectrum.of(solid, periodic).wavelength(),
        "wraps": len(live.directions),
        "dead_wraps": len(dead.directions),
        **curvature.surface(field, level, periodic, euler),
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
