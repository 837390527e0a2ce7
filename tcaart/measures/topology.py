"""Connectivity on the torus. Cells join across their faces: 6-connected, or 4 in a plane."""

import numpy as np
from scipy import ndimage

from tcaart.arrays import Mask, along


def components(solid: Mask) -> int:
    labels, count = ndimage.label(solid)
    parent: dict[int, int] = {}

    def root(label: int) -> int:
        while label in parent:
            parent[label] = parent.get(parent[label], parent[label])
            label = parent[label]
        return label

    for axis in range(solid.ndim):
        first, last = (np.ravel(labels[along(axis, end)]).astype(np.int64) for end in (0, -1))
        for pair in np.unique((first << 32 | last)[(first > 0) & (last > 0)]).tolist():
            a, b = root(pair >> 32), root(pair & 0xFFFFFFFF)
            if a != b:
                parent[a] = b
                count -= 1
    return int(count)


def euler(solid: Mask, first_axis: int = 0) -> int:
    """Cells − joined pairs + full squares − full cubes: pieces − tunnels + cavities."""
    joined = (solid & np.roll(solid, 1, axis) for axis in range(first_axis, solid.ndim))
    higher = sum(euler(pairs, axis + 1) for axis, pairs in enumerate(joined, first_axis))
    return int(np.count_nonzero(solid)) - higher
