import numpy as np
import pytest

from tcaart.geometry.adjacency import facets
from tcaart.geometry.triangle_mesh import normals


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_facets_have_numpys_very_bytes(precision):
    generator = np.random.default_rng(0)
    vertices = (generator.standard_normal((50, 3)) ** 7).astype(np.float32)
    vertices[:20, 2] = 0
    faces = generator.integers(0, 50, (5000, 3), np.int32)
    corners, ours = facets(vertices, faces, precision)
    assert np.array_equal(corners, vertices[faces])
    assert ours.tobytes() == normals(corners.astype(precision)).tobytes()
