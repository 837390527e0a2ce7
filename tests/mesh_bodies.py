"""Bodies made of given solids, far from the origin."""

from manifold3d import Manifold

from tcaart.bodies.body import REACH, BodyPart, MeshBody, SampleGrid, Solid
from tcaart.bodies.finishes.samples import distance_from
from tcaart.geometry import manifolds

FAR_AWAY = (100, -50, 10)


def mesh_body(*solids, pitch=0.5):
    """One solid for each material."""
    meshes = [manifolds.to_mesh(s.translate(FAR_AWAY)) for s in (*solids, sum(solids, Manifold()))]
    origin = meshes[-1].vertices.min(axis=0).astype(float) - 2.5 * pitch
    shape = tuple(int(n) for n in (meshes[-1].vertices.max(axis=0) - origin) / pitch + 4)
    grid, size = SampleGrid(origin, pitch, shape), tuple(pitch * (n - 1) for n in shape)
    first, whole = (distance_from(grid, meshes[n], REACH) for n in (0, -1))
    solid = Solid(first, size, whole, two_tone=True) if solids[1:] else Solid(first, size)
    parts = tuple(BodyPart(mesh, n) for n, mesh in enumerate(meshes[:-1]))
    return MeshBody(parts, BodyPart(meshes[-1]), solid, origin)
