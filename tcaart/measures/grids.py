"""The measures of a pattern on a grid, in cells."""

from typing import Any

import numpy as np

from tcaart.measures import curvature, structure_names
from tcaart.measures.pattern import Pattern
from tcaart.numerics.arrays import Array
from tcaart.numerics.spectrum import Spectrum, share_across_slab
from tcaart.runtime import memory
from tcaart.simulation.volume import Volume
from tcaart.spaces.lattices import lattice_of


def all_measures(volume: Volume) -> dict[str, Any]:
    pattern = Pattern.of(volume)
    values, within = measured_values(volume, pattern), pattern.within
    live, dead = pattern.live.winding, pattern.dead.winding
    wavelength = pattern.wavelength()  # Its spectrum is freed before the field's is made.
    structure, evidence = structure_names.name(pattern)
    is_field = values is pattern.field
    waves = pattern.spectrum if is_field else Spectrum.of(values, pattern.periodic, within)
    return {
        "structure": structure,
        "fill": pattern.fill,
        "components": live.pieces,
        "dead_components": dead.pieces,
        "euler": pattern.live.euler,
        "wavelength": wavelength,
        "wraps": len(live.directions),
        "dead_wraps": len(dead.directions),
        **curvature.surface(pattern),
        "three_dimensionality": share_across_slab(values, within),
        **lyapunov(volume),
        **waves.bragg(),
        "wrap_directions": {"live": live.directions, "dead": dead.directions},
        "structure_factor": waves.structure_factor(),
        "evidence": evidence,
    }


def measured_values(volume: Volume, pattern: Pattern) -> Array:
    """For the spectrum: the first species, or else the field. A flat field's is only rounding."""
    first = next(iter(volume.species().values()), pattern.field)
    return first if volume.field.any() else pattern.field


def lyapunov(volume: Volume) -> dict[str, float]:
    """F for each unit of volume, and its excess over the uniform state's; or else nothing.

    Gradients are those of the run's own Laplacian.
    """
    recipe = volume.last_recipe()
    constrained = recipe.model.maps or recipe.grid.is_constrained
    if constrained or "u" not in volume.model_arrays or not (energy := recipe.model.energy()):
        return {}
    from tcaart.numerics.transforms import transformed

    memory.require(56 * volume.field.size, "The functional of this grid", "Use a smaller grid.")
    f, lattice = energy.functional, lattice_of(recipe, volume.derived)
    w = volume.array("u").astype(float) - energy.steady
    sigma = f.sigma(lattice.symbol())[np.ix_(*lattice.indices())]
    excess = -np.mean(sigma * transformed(w, lattice.periodic) ** 2) / 2
    excess += np.mean(w * w * w * (f.h / 4 * w - f.g / 3)) - energy.force * w.mean()
    return {"lyapunov": float(energy.uniform + excess), "lyapunov_excess": float(excess)}
