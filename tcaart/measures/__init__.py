"""What a pattern is, as plain data."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tcaart.recipe.overrides import Overrides
    from tcaart.volume import Volume


def measure(volume: "Volume", overrides: "Overrides | None" = None) -> dict[str, Any]:
    """Measure the cells above `form.level`, on the whole grid. Lengths are in cells."""
    from tcaart.measures.survey import survey

    return survey(volume.restyled(overrides))
