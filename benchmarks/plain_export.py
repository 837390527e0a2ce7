"""The labyrinth as an STL, as one would write it without tcaart: SIDE FILE THREADS"""

import sys

import numpy as np
import trimesh
from scipy import fft
from skimage.measure import marching_cubes

side, workers = int(sys.argv[1]), int(sys.argv[3])
x, y, z = np.ix_(*[np.minimum(np.arange(side), side - np.arange(side)) ** 2] * 3)
kernel = fft.rfftn(2.0 * (x + y + z <= 64) - (x + y + z <= 100), workers=workers)
cells = np.random.default_rng(1).random((side,) * 3) < 0.5
for _ in range(10):
    cells = (
        fft.irfftn(fft.rfftn(cells, workers=workers) * kernel, cells.shape, workers=workers) > 0.5
    )
vertices, faces, *_ = marching_cubes(
    np.pad(cells, 1), 0.5, method="lorensen", gradient_direction="ascent"
)
mesh = trimesh.Trimesh(vertices * 60 / side, faces)
trimesh.smoothing.filter_taubin(mesh)
print(mesh.is_volume)
mesh.export(sys.argv[2])
