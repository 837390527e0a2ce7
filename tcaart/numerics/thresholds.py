"""The threshold above which a given share of the values lies, even where that share varies."""

import numpy as np

from tcaart.numerics.arrays import Array

_KNOTS = 12
_SAMPLE = 1 << 17  # values


def for_share(values: Array, share: float | Array) -> Array:
    """One threshold, or with a share for each value, one for each. All arrays are flat.

    Values with about the same share get their own quantile, and the threshold runs smoothly
    from one such group to the next.
    """
    if not isinstance(share, np.ndarray):
        return np.asarray(_quantile(values, 1 - share))
    # A stride would fall in step with the rows of a grid.
    some: Array | slice = slice(None)
    if len(values) > _SAMPLE:
        some = np.random.default_rng(0).integers(len(values), size=_SAMPLE)
    order = np.argsort(values[some])
    ranked, wanted = values[some][order], share[some][order]
    knots = np.linspace(wanted.min(), wanted.max(), _KNOTS)
    places, cuts = [], []
    for knot in knots:
        weights = np.maximum(1 - np.abs(wanted - knot) / (knots[1] - knots[0] or 1), 0)
        if (total := weights.sum()) > 0:
            places.append(float((weights * wanted).sum() / total))
            rank = np.searchsorted(np.cumsum(weights), (1 - places[-1]) * total)
            cuts.append(ranked[min(rank, len(ranked) - 1)])
    local = np.interp(share, places, cuts).astype(values.dtype)
    return local + _quantile(values - local, 1 - float(share.mean()))


def _quantile(values: Array, below: float) -> Array:
    """It leaves at least one value on either side."""
    rank = max(min(round(below * len(values)), len(values) - 1), 1) - 1
    return np.partition(values, rank)[rank]
