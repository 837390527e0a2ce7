"""Stray specks: scraps that lie apart from a model, and would stretch its box."""

import numpy as np

from tcaart.geometry.triangle_mesh import normals
from tcaart.numerics.arrays import Array, Mask
from tcaart.runtime.errors import warn

_USUAL = 0.01  # of the main part's area, for each of its lengths that a speck lies away
_ALWAYS, _NEVER = 5e-4, 0.05  # of that area: too small to be made, and too large to be stray
_FEWEST_FACES = 4  # that can enclose anything
_CHUNK = 1 << 18  # triangles


def stray_faces(vertices: Array, faces: Array) -> Mask:
    """Those of tiny parts that a gap along some axis sets apart from all the rest.

    Only gaps are sought, so the mesh need not be welded, and a part within the box always stays.
    """
    chunks = np.split(faces, range(_CHUNK, len(faces), _CHUNK))
    areas = np.concatenate([np.linalg.norm(normals(vertices[each]), axis=1) for each in chunks])
    kept = np.arange(len(faces))
    while np.isfinite(areas.sum()):
        before = len(kept)
        for along in vertices.T:
            a, b, c = (along[corner] for corner in faces[kept].T)
            spans = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
            kept = kept[_within_model(*spans, areas[kept])]
        if len(kept) == before:
            break
    stray = np.ones(len(faces), bool)
    stray[kept] = False
    return stray


def _within_model(lows: Array, highs: Array, areas: Array) -> Mask:
    """For faces that span these intervals of one axis, which are no specks at either end."""
    order = np.argsort(lows)
    begins, reached = lows[order], np.maximum.accumulate(highs[order])
    firsts = np.flatnonzero(np.r_[True, begins[1:] > reached[:-1]])
    low, high = begins[firsts], reached[np.r_[firsts[1:] - 1, -1]]
    sizes = np.add.reduceat(areas[order], firsts)
    large = sizes >= _NEVER * sizes.max()
    start, end = low[large][0], high[large][-1]
    # A part's side is about the root of its area, which serves where the model is flat.
    length = max(end - start, np.sqrt(sizes.max() / 12))
    least = np.maximum(_USUAL * np.maximum(start - high, low - end) / (length or 1), _ALWAYS)
    is_closed = np.diff(firsts, append=len(order)) >= _FEWEST_FACES
    real = large | (is_closed & (sizes >= least * sizes.max()))
    return (lows >= low[real][0]) & (highs <= high[real][-1])


def warn_of_specks(name: str) -> None:
    warn(f"{name} has stray specks apart from the model. They are left out, and do not size it.")
