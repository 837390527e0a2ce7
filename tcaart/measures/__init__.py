"""What a pattern is, as plain data."""

from typing import Any

import numpy as np

from tcaart import progress
from tcaart.measures import topology
from tcaart.measures.spectrum import Spectrum
from tcaart.recipe.overrides import Overrides
from tcaart.volume import Volume


def measure(volume: Volume, overrides: Overrides | None = None) -> dict[str, Any]:
    """Measure the cells above `form.level`, on the whole grid. Lengths are in cells."""
    volume = volume.restyled(overrides)
    progress.report("measuring")
    solid = volume.field > volume.recipe.form.level
    periodic = volume.recipe.grid.periodic
    # Between walls, a layer of void keeps anything from joining across them.
    live, dead = (side if periodic else np.pad(side, (0, 1)) for side in (solid, ~solid))
    waves = volume.arrays.get("u", volume.field) if volume.field.any() else volume.field
    return {
        "fill": int(solid.sum()) / solid.size,
        "components": topology.components(live),
        "dead_components": topology.components(dead),
        "euler": topology.euler(live),
        "wavelength": Spectrum.of(solid, periodic).wavelength(),
        **Spectrum.of(waves, periodic).bragg(),
    }
