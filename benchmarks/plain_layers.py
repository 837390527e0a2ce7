"""The peer of the verdict: a mesh's islands and reach, from manifold3d's exact sections."""

import sys
from itertools import pairwise

import numpy as np
import trimesh
from manifold3d import Manifold, Mesh

mesh = trimesh.load_mesh(sys.argv[1])
solid = Manifold(Mesh(mesh.vertices.astype("f4"), mesh.faces.astype("u4")))
layers = (solid.slice(z).simplify(0.01) for z in np.arange(0.15, mesh.bounds[1, 2], 0.3))
islands, beyond = 0, 0.0
for below, layer in pairwise(layers):
    wider = below.offset(0.3)
    islands += sum(part.area() > 0.05 and (part ^ wider).is_empty() for part in layer.decompose())
    beyond += (layer - below.offset(2.5)).area()
print(islands, beyond)
