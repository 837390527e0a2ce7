"""Connectivity on the torus. Cells join across their faces: 6-connected, or 4 in a plane."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from tcaart.arrays import Array, Mask, along


class Groups:
    """Labels that have been joined."""

    def __init__(self) -> None:
        self.parent: dict[int, int] = {}

    def root(self, label: int) -> int:
        while label in self.parent:
            self.parent[label] = self.parent.get(self.parent[label], self.parent[label])
            label = self.parent[label]
        return label

    def join(self, a: int, b: int) -> bool:
        """Says whether they were apart."""
        a, b = self.root(a), self.root(b)
        if a != b:
            self.parent[a] = b
        return a != b


def seams(labels: Array, wraps: Sequence[bool]) -> Iterator[tuple[int, int, int]]:
    """The labels that meet across the box's faces: the axis, the last plane's and the first's."""
    for axis in (axis for axis, wrap in enumerate(wraps) if wrap):
        first, last = (np.ravel(labels[along(axis, end)]).astype(np.int64) for end in (0, -1))
        for pair in np.unique((last << 32 | first)[(first > 0) & (last > 0)]).tolist():
            yield axis, pair >> 32, pair & 0xFFFFFFFF


def pieces(solid: Mask, wraps: Sequence[bool], connectivity: int = 1) -> tuple[Array, Array]:
    """Each cell's label, and each label's number of cells. Label 0 is the void, and has none."""
    labels, count = ndimage.label(
        solid, ndimage.generate_binary_structure(solid.ndim, connectivity)
    )
    groups = Groups()
    if sum(groups.join(a, b) for _, a, b in seams(labels, wraps)):
        roots = np.arange(count + 1, dtype=labels.dtype)
        roots[list(groups.parent)] = [groups.root(label) for label in list(groups.parent)]
        labels = roots[labels]
    return labels, np.bincount(labels[solid], minlength=count + 1)


def components(solid: Mask) -> int:
    labels, count = ndimage.label(solid)
    groups = Groups()
    return int(count) - sum(groups.join(a, b) for _, a, b in seams(labels, [True] * solid.ndim))


def euler(solid: Mask, first_axis: int = 0) -> int:
    """Cells − joined pairs + full squares − full cubes: pieces − tunnels + cavities."""
    joined = (solid & np.roll(solid, 1, axis) for axis in range(first_axis, solid.ndim))
    higher = sum(euler(pairs, axis + 1) for axis, pairs in enumerate(joined, first_axis))
    return int(np.count_nonzero(solid)) - higher
