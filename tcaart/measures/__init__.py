"""What a pattern is, as plain data."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tcaart.recipe.tables import Overrides
    from tcaart.simulation.volume import Grown


def measure(volume: "Grown", overrides: "Overrides | None" = None) -> dict[str, Any]:
    """Measure what lies above `form.level`. Lengths are in cells, or on a skin in millimetres."""
    from tcaart.runtime import progress
    from tcaart.simulation.volume import as_volume
    from tcaart.spaces.grid import Grid

    volume = as_volume(volume, overrides)
    progress.report("measuring")
    if isinstance(volume.space, Grid):
        from tcaart.measures.grids import all_measures
    else:
        from tcaart.measures.surfaces import all_measures
    return all_measures(volume)
