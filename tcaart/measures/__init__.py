"""What a pattern is, as plain data."""

from typing import Any

from tcaart import progress
from tcaart.measures import spectrum, topology
from tcaart.recipe.overrides import Overrides
from tcaart.volume import Volume


def measure(volume: Volume, overrides: Overrides | None = None) -> dict[str, Any]:
    """Measure the cells above `form.level`, on the whole grid. Lengths are in cells."""
    volume = volume.restyled(overrides)
    progress.report("measuring")
    solid = volume.field > volume.recipe.form.level
    return {
        "fill": int(solid.sum()) / solid.size,
        "components": topology.components(solid),
        "dead_components": topology.components(~solid),
        "euler": topology.euler(solid),
        "wavelength": spectrum.wavelength(solid),
    }
