"""What a pattern is, as plain data."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tcaart.recipe.tables import Overrides
    from tcaart.simulation.volume import Grown


def measure(volume: "Grown", overrides: "Overrides | None" = None) -> dict[str, Any]:
    """Measure the cells above `form.level`, within the domain. Lengths are in cells."""
    from tcaart.measures.grids import all_measures
    from tcaart.simulation.volume import as_volume

    return all_measures(as_volume(volume, overrides))
