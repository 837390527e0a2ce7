"""Triangle meshes: making them, and writing them."""

from typing import TYPE_CHECKING

from tcaart.meshes.meshing import surface_of
from tcaart.recipe.overrides import Overrides
from tcaart.solids.forming import solid_of
from tcaart.volume import Volume

if TYPE_CHECKING:
    import trimesh


def mesh(volume: Volume, overrides: Overrides | None = None) -> "trimesh.Trimesh":
    """The volume's solid, in millimetres, standing on z = 0."""
    import trimesh

    volume = volume.restyled(overrides)
    surface = surface_of(solid_of(volume), volume.recipe.form)
    return trimesh.Trimesh(surface.vertices, surface.faces, process=False, metadata={"units": "mm"})
