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
