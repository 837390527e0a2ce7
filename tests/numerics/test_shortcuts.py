"""Fast paths for large grids, against the plain ways."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from tcaart.numerics import filters, smoothing, topology, union_find

cells = st.builds(
    lambda seed, shape, fill: np.random.default_rng(seed).random(shape) < fill,
    st.integers(0, 999),
    st.lists(st.integers(1, 9), min_size=3, max_size=3),
    st.floats(0, 1),
)


@settings(deadline=None)
@given(cells)
def test_runs_are_labelled_as_scipy_labels_cells(solid):
    labels, count = ndimage.label(solid)
    ours, sizes = topology.labelled(solid)
    assert np.array_equal(ours, labels)
    assert np.array_equal(sizes, np.bincount(labels[solid], minlength=count + 1))


def test_topology_is_the_same_by_runs(monkeypatch):
    solid, wraps = np.random.default_rng(0).random((14, 11, 9)) < 0.33, [True, False, True]
    winding, (labels, sizes) = topology.winding(solid), topology.components(solid, wraps)
    assert np.array_equal(sizes, np.bincount(labels[solid], minlength=len(sizes)))
    monkeypatch.setattr(topology, "_WORTH_A_KERNEL", 0)
    assert topology.winding(solid) == winding
    assert all(map(np.array_equal, topology.components(solid, wraps), (labels, sizes)))


def test_joined_sets_are_scipys_components():
    pairs, roots = np.random.default_rng(0).integers(0, 300, (200, 2)), np.arange(300)
    union_find.join(pairs, roots)
    graph = sparse.coo_array((np.ones(200), tuple(pairs.T)), (300, 300))
    pieces = csgraph.connected_components(graph, directed=False)[1]
    assert np.array_equal(np.unique(roots, return_inverse=True)[1], pieces)


@pytest.mark.parametrize("shape", [(9,), (40, 31), (70, 61, 53)])
def test_the_slope_is_that_of_evenly_picked_jumps(shape):
    values = np.random.default_rng(0).standard_normal(shape, np.float32)
    axes = range(values.ndim)
    jumps = np.concatenate([np.diff(values, axis=a)[np.diff(values > 0, axis=a)] for a in axes])
    plain = np.quantile(np.abs(jumps[:: len(jumps) // 100_000 + 1]), 0.8)
    assert smoothing._slope(values, values > 0) == plain


def test_a_single_third_value_is_found():
    field = np.float32(np.random.default_rng(0).random((30, 30, 30)) < 0.5)
    assert smoothing.is_two_valued(field, 0.5)
    field.flat[1] = 0.7
    assert not smoothing.is_two_valued(field, 0.5)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("shape", [(40, 33, 27), (3, 1, 2)])
def test_blurring_gives_scipys_very_numbers(shape, periodic):
    field = np.random.default_rng(0).standard_normal(shape, np.float32)
    for taps in (smoothing._gauss(2), smoothing._blur(1.2), smoothing._blur(0.6)):
        plain = filters.convolved(field, taps, periodic)
        assert np.array_equal(filters.blurred(field, taps, periodic), plain)


@pytest.mark.parametrize(("periodic", "mode"), [(True, "wrap"), (False, "symmetric")])
def test_whole_cells_are_picked_as_from_a_padded_grid(periodic, mode):
    field = np.random.default_rng(0).standard_normal((5, 4, 3), np.float32)
    at = [np.arange(-2.0, side + 2) for side in field.shape]
    assert np.array_equal(filters.resampled(field, at, periodic), np.pad(field, 2, mode))
