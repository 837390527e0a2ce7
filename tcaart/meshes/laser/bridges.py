"""Bridges, the material between holes: widening narrow ones, and tying loose pieces on."""

from typing import Any

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from tcaart.geometry.rings import Chords, Rings, polygons_in
from tcaart.meshes.laser import holes as hole_shapes
from tcaart.numerics.arrays import Array

_PLACES = 4  # along a line, in a bridge's width
_SPARE = 1.03  # Chords between those places are a little longer than the bridge is wide.
_ROUNDS = 6
_WITHIN = np.linspace((0.9, 0.1), (0.1, 0.9), 7)
_APART = 3.5  # widths of a hole, between the ties of one piece


def widened(holes: Array, width: float) -> Array:
    """The holes, drawn back from the middle of each bridge that is narrower."""
    for _ in range(_ROUNDS):
        if not len(holes):
            break
        rings = Rings(holes)
        narrow = rings.chords(width * (1 + _SPARE) / 2, width / _PLACES, inside=False)
        if not len(narrow.lengths):
            break
        holes = _without(holes, rings, narrow, shapely.points(narrow.ends.mean(axis=1)), width)
        holes = holes[~hole_shapes.narrower_than(holes, width / 2)]
    return holes


def widest_for(holes: Array, area: float, most: float) -> float:
    """About the width to which the bridges could be widened with only so much more area."""
    spacing = float(np.median(hole_shapes.widths_of(holes))) / 8
    most = min(most, 24 * spacing)
    lengths = Rings(holes).chords(most, spacing, inside=False).lengths
    widths = np.linspace(0, most, 200)
    added = [spacing / 2 * np.maximum(width - lengths, 0).sum() for width in widths]
    return float(widths[np.searchsorted(added, area, "right") - 1])


def tied(holes: Array, blank: Any, width: float) -> tuple[Array, int]:
    """With ties across them, that hold each island in several places; and the number of ties."""
    has_island = shapely.get_num_interior_rings(holes) > 0
    if not has_island.any():
        return holes, 0
    annuli, pieces = holes[has_island], polygons_in(blank.difference(shapely.multipolygons(holes)))
    rings, across = Rings(annuli), float(hole_shapes.widths_of(annuli).max())
    firsts = shapely.points(rings.points[rings.starts[:-1]])
    piece_of = shapely.STRtree(pieces).nearest(firsts)
    chords = rings.chords(1.5 * across, across / 6, inside=True)
    chords = chords.only(np.diff(piece_of[chords.rings])[:, 0] != 0)
    ties = _chosen(chords, piece_of[chords.rings], shapely.area(pieces), _APART * across)
    ties = _with_last_ties(ties, rings, piece_of)
    width = max(width, min(across / 4, 2 * width))
    annuli = _without(annuli, rings, ties, shapely.linestrings(ties.ends), width)
    return np.r_[holes[~has_island], annuli], len(ties.lengths)


def joined(blank: Any, width: float) -> tuple[Any, int]:
    """A blank's own parts, linked by the shortest ties; and their number."""
    rest = list(polygons_in(blank))
    whole, count = rest.pop(), len(rest)
    while rest:
        part = rest.pop(int(shapely.distance(whole, rest).argmin()))
        tie = shapely.shortest_line(whole, part).buffer(width)
        whole = shapely.union_all([whole, part, tie])
    return whole, count


def narrowest(pieces: Array, blank: Any, guess: float) -> tuple[float, Array] | None:
    """The least width of material and its place. The point of a corner does not count."""
    rings, longest, sheet = Rings(pieces), 1.2 * guess, shapely.multipolygons(pieces)
    shapely.prepare(sheet)
    is_own = shapely.dwithin(shapely.points(rings.points[rings.starts[:-1]]), blank.boundary, 1e-3)
    while longest < 2 * np.ptp(rings.points, axis=0).max():
        chords = rings.chords(longest, longest / (_PLACES + 1), inside=True, detour=np.pi)
        along = np.einsum("ke,nei->nki", _WITHIN, chords.ends)  # Some pass a hole's narrow waist.
        chords = chords.only(shapely.contains_xy(sheet, along[..., 0], along[..., 1]).all(axis=1))
        is_of_one = (chords.rings[:, 0] == chords.rings[:, 1]) & is_own[chords.rings[:, 0]]
        is_neck = ~is_of_one
        is_neck[is_of_one] = _parts_blank(chords.only(is_of_one), blank)
        if len((chords := chords.only(is_neck)).lengths):
            return _exactly(chords.only(np.argsort(chords.lengths, kind="stable")[:50]), rings)
        longest *= 2
    return None


def _parts_blank(chords: Chords, blank: Any) -> Array:
    """Whether each lies at a neck: the blank falls apart if it is shrunk by half that length."""
    found, count = np.zeros(len(chords.lengths), bool), len(polygons_in(blank))
    for length in np.geomspace(min(chords.lengths), max(chords.lengths), 8) if len(found) else ():
        core = polygons_in(blank.buffer(-0.51 * length))
        if len(core) > count:
            middles = shapely.points(chords.ends.mean(axis=1))
            second = np.sort(shapely.distance(middles[:, None], core), axis=1)[:, 1]
            is_short = chords.lengths <= 1.001 * length
            return is_short & (second <= second[is_short].min() + length)
    return found


def _exactly(chords: Chords, rings: Rings) -> tuple[float, Array]:
    first, second = rings.lines[chords.rings.T]
    is_apart = chords.rings[:, 0] != chords.rings[:, 1]
    lengths = np.where(is_apart, shapely.distance(first, second), chords.lengths)
    return float(lengths.min()), chords.ends[lengths.argmin()].mean(axis=0)


def _without(holes: Array, rings: Rings, chords: Chords, middles: Array, width: float) -> Array:
    """Each chord's own hole, less what lies within half the width of its shape in `middles`."""
    owners = rings.polygon_of[chords.rings[:, 0]]
    order = np.argsort(owners, kind="stable")
    changed, numbers = np.unique(owners[order], return_inverse=True)
    grouped = shapely.geometrycollections(middles[order], indices=numbers)
    cut = shapely.difference(holes[changed], shapely.buffer(grouped, _SPARE**2 * width / 2))
    return np.r_[np.delete(holes, changed), hole_shapes.rounded(cut, holes[changed])]


def _chosen(chords: Chords, pieces: Array, areas: Array, apart: float) -> Chords:
    """The shortest that link all the pieces, and more where the smaller has none near."""
    linked, kept = DisjointSet(range(len(areas))), []
    places: dict[int, list[complex]] = {piece: [] for piece in range(len(areas))}
    middles = (chords.ends.mean(axis=1) @ (1, 1j)).tolist()
    for number in np.argsort(chords.lengths, kind="stable").tolist():
        smaller, larger = sorted(pieces[number].tolist(), key=areas.__getitem__)
        own, middle = places[smaller], middles[number]
        least = min(apart, areas[smaller] ** 0.5) if len(own) < 2 else apart
        if linked.merge(smaller, larger) or all(abs(middle - other) > least for other in own):
            kept.append(number)
            own.append(middle)
            places[larger].append(middle)
    return chords.only(np.array(kept, int))


def _with_last_ties(ties: Chords, rings: Rings, piece_of: Array) -> Chords:
    """An island that no chord reaches is tied by the shortest line."""
    linked = DisjointSet(piece_of.tolist())
    for first, second in piece_of[ties.rings].tolist():
        linked.merge(first, second)
    for island in np.flatnonzero(~rings.is_exterior):
        others = np.flatnonzero(rings.polygon_of == rings.polygon_of[island])
        while not linked.connected(piece_of[island], piece_of[others[0]]):
            is_held = np.array([linked.connected(piece_of[island], n) for n in piece_of[others]])
            near, far = others[is_held], others[~is_held]
            gaps = shapely.distance(rings.lines[near, None], rings.lines[far])
            row, column = np.unravel_index(gaps.argmin(), gaps.shape)
            pair = np.array([near[row], far[column]])
            ends = shapely.get_coordinates(shapely.shortest_line(*rings.lines[pair]))
            ties = Chords(
                *map(np.concatenate, zip(ties, ([ends], [pair], [gaps.min()]), strict=True))
            )
            linked.merge(*piece_of[pair])
    return ties
