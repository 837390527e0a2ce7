import numpy as np
import pytest
from scipy import sparse

from tcaart.numerics.sparse_product import Rows


@pytest.mark.parametrize(("shape", "density"), [((1, 1), 1), ((50, 70), 0.03), ((3000, 900), 0.1)])
def test_it_is_scipys_product(shape, density):
    draw = np.random.default_rng(0)
    matrix = sparse.csr_array(draw.random(shape) * (draw.random(shape) < density))
    values = draw.standard_normal(shape[1])
    assert Rows(matrix) @ values == pytest.approx(matrix @ values, abs=1e-4)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_several_vectors_at_once_give_the_bytes_of_each_alone(count):
    draw = np.random.default_rng(0)
    rows = Rows(sparse.random_array((203, 203), density=0.05, random_state=0))
    values = draw.standard_normal((count, 203), np.float32)
    results = np.zeros((count, 208), np.float32)
    rows.multiply_each((0, 203), list(zip(values, results, strict=True)))
    assert np.array_equal(results[:, :203], [rows @ each for each in values])
