"""Triangle meshes: making them, and judging them."""

from typing import TYPE_CHECKING

from tcaart.meshes.bodies import body_of
from tcaart.recipe.tables import Overrides
from tcaart.simulation.volume import Grown, as_volume

if TYPE_CHECKING:
    import trimesh


def mesh(volume: Grown, overrides: Overrides | None = None) -> "trimesh.Trimesh":
    """The volume's solid, in millimetres, standing on z = 0, with any `form.supports`."""
    import trimesh

    from tcaart.meshes.assembling import assemble

    volume = as_volume(volume, overrides)
    surface = assemble(body_of(volume), volume.recipe, str).printed()
    return trimesh.Trimesh(surface.vertices, surface.faces, process=False, metadata={"units": "mm"})
