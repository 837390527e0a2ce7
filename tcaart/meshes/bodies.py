"""From a volume to its body: a sampled solid, or for a skin's finish an exact mesh."""

from tcaart.bodies.body import Body
from tcaart.bodies.layout import Layout
from tcaart.bodies.shaping import as_drawn, shaping_of
from tcaart.runtime import preview_quality
from tcaart.simulation.volume import Volume


def body_of(volume: Volume, layout: Layout | None = None) -> Body:
    """A preview is always sampled."""
    volume = as_drawn(volume, framed=False)
    solid = shaping_of(volume).solid(layout)
    if not solid.stock or preview_quality.is_preview():
        return solid.without_stock()
    from tcaart.meshes.exact import finished

    return finished.body_of(solid, volume)
