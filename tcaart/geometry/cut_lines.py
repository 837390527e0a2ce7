"""The shape that cut lines enclose: loose lines are chained, and nesting decides the holes.

Lengths are in millimetres.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely.ops import substring

from tcaart.geometry.rings import polygons_in
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array
from tcaart.runtime.errors import InputError

GAP = 0.05  # Ends this near each other meet.
DEEPEST = 100  # outlines within each other

_DOUBLED = 0.01  # Lines this near each other are one.
_SAME = 1e-5
_NEARLY_CLOSED = 0.1  # of a line's length


def shape_within(
    lines: list[Array], name: str, place: Callable[[Array], str]
) -> tuple[Any, list[str]]:
    """Shapely's polygons, and warnings. `place` names a point as the drawing's editor would."""
    lines = [line for line in lines if np.ptp(line, axis=0).max() > _SAME]
    closed = [line for line in lines if _is_closed(line)]
    loose = _chained([line for line in lines if not _is_closed(line)])
    areas = [shapely.make_valid(shapely.Polygon(line[:-1])) for line in closed]
    loops = [each for each in polygons_in(areas) if each.area > _DOUBLED**2] + _loops(loose)
    shape = _nested(np.array(loops, object), name)
    unused = _off_the_edge(_strings(closed + loose), shape)
    if gap := _gap_round(unused, shape):
        raise InputError(
            f"{name} has an outline that is not closed: there is a gap of "
            f"{np.linalg.norm(gap[0] - gap[1]):.3g} mm at {place(gap[0])}. Join the ends there."
        )
    if shape.is_empty:
        raise InputError(f"{name} has no closed outline. Draw one, in the plane of x and y.")
    if not len(unused):
        return shape, []
    return shape, [
        f"{name} has lines that enclose nothing or cross an outline, {len(unused):,} in all, such "
        f"as the one from {place(shapely.get_coordinates(unused[0])[0])}. They are not cut as "
        "drawn: close them, or hide them."
    ]


def _is_closed(line: Array) -> bool:
    return len(line) > 3 and bool(np.abs(line[0] - line[-1]).max() <= _SAME)


def _strings(lines: list[Array]) -> Array:
    return np.array([shapely.linestrings(line) for line in lines], object)


def _nodes(lines: list[Array]) -> tuple[Array, Array]:
    """The places where lines end, and the numbers of the two for each line."""
    ends, number = np.unique(
        np.concatenate([line[[0, -1]] for line in lines]), axis=0, return_inverse=True
    )
    tails, heads = cKDTree(ends).query_pairs(_SAME, output_type="ndarray").T
    _, first, group = np.unique(
        topology.groups(tails, heads, len(ends)), return_index=True, return_inverse=True
    )
    return ends[first], group[number].reshape(-1, 2)


def _once(lines: list[Array]) -> list[Array]:
    """Without those that repeat another, in either direction."""
    middles = shapely.line_interpolate_point(_strings(lines), 0.5, normalized=True)
    seen, kept = defaultdict[Any, list[Any]](list), []
    for line, ends, middle in zip(lines, np.sort(_nodes(lines)[1]).tolist(), middles, strict=True):
        others = seen[tuple(ends)]
        if not (others and shapely.dwithin(others, middle, _DOUBLED).any()):
            others.append(middle)
            kept.append(line)
    return kept


def _chained(lines: list[Array]) -> list[Array]:
    """With ends that meet made equal. A line is split where another ends on it."""
    if not lines:
        return []
    lines = _once(_snapped(_once(lines)))
    places, ends = _nodes(lines)
    free, strings = shapely.points(places[np.bincount(ends.ravel()) == 1]), _strings(lines)
    cuts = defaultdict(set)
    for point, line in shapely.STRtree(strings).query(free, "dwithin", _DOUBLED).T:
        if GAP < (along := strings[line].project(free[point])) < strings[line].length - GAP:
            cuts[line].add(along)
    if not cuts:
        return lines
    pieces = [line for number, line in enumerate(lines) if number not in cuts]
    for line, alongs in cuts.items():
        stops = [0, *sorted(alongs), strings[line].length]
        pieces += [
            shapely.get_coordinates(substring(strings[line], *pair)) for pair in pairwise(stops)
        ]
    return _once(_snapped(pieces))


def _snapped(lines: list[Array]) -> list[Array]:
    """Only free ends move, so that a curve of very short lines keeps its points."""
    places, ends = _nodes(lines)
    is_free = np.bincount(ends.ravel()) == 1
    free = np.flatnonzero(is_free)
    near = cKDTree(places).query(places[free], 6, distance_upper_bound=GAP)[1]
    is_near = (near < len(places)) & (near != free[:, None])
    is_near_and_free = is_near & np.r_[is_free, False][near]
    is_near = np.where(is_near_and_free.any(axis=1)[:, None], is_near_and_free, is_near)
    tails = np.broadcast_to(free[:, None], near.shape)
    is_near &= is_near_and_free | (is_near.cumsum(axis=1) == 1)
    groups = topology.groups(tails[is_near], near[is_near], len(places))
    # A group takes the place of an end that already met another, if it has one.
    order = np.argsort(is_free, kind="stable")
    names, first = np.unique(groups[order], return_index=True)
    places = places[order[first]][np.searchsorted(names, groups)]
    return [
        np.vstack([places[tail], line[1:-1], places[head]])
        for line, (tail, head) in zip(lines, ends, strict=True)
    ]


def _loops(lines: list[Array]) -> list[Any]:
    """Round each set of chained lines. A line that only crosses them is not one of the set."""
    if not lines:
        return []
    places, ends = _nodes(lines)
    sets, rings = defaultdict(list), []
    groups = topology.groups(ends[:, 0], ends[:, 1], len(places))
    for line, group in zip(_strings(lines), groups[ends[:, 0]].tolist(), strict=True):
        sets[group].append(line)
    for chain in sets.values():
        faces = polygons_in(shapely.polygonize(shapely.get_parts(shapely.union_all(chain))))
        rings += [whole.exterior for whole in polygons_in(shapely.union_all(faces))]
        rings += [ring for face in faces for ring in face.interiors]
    return [loop for loop in map(shapely.Polygon, rings) if loop.area > _DOUBLED**2]


def _nested(loops: Array, name: str) -> Any:
    """A loop within an odd number of others is a hole. Two that cover each other are one."""
    shape = shapely.Polygon()
    if not len(loops):
        return shape
    first = {each: number for number, each in enumerate(shapely.to_wkb(loops))}
    loops = loops[sorted(first.values())]
    tree, pairs = shapely.STRtree(loops), set[tuple[int, int]]()
    for outer, wider in enumerate(shapely.buffer(loops, _DOUBLED, quad_segs=2)):
        pairs |= {(outer, inner) for inner in tree.query(wider, "covers").tolist()}
        if len(pairs) > DEEPEST * len(loops):
            raise InputError(
                f"{name} has over {DEEPEST} outlines within each other, the limit. "
                "Keep only the lines that are to be cut."
            )
    repeats = {inner for outer, inner in pairs if outer < inner and (inner, outer) in pairs}
    within = [inner for outer, inner in pairs if outer != inner and outer not in repeats]
    depths = np.bincount(np.array(within, int), minlength=len(loops))
    depths[list(repeats)] = -1
    for depth in range(depths.max() + 1):
        level = shapely.union_all(loops[depths == depth])
        shape = shape.difference(level) if depth % 2 else shape.union(level)
    return shape


def _off_the_edge(lines: Array, shape: Any) -> Array:
    if shape.is_empty:
        return lines
    shapely.prepare(edge := shape.boundary)
    along = shapely.line_interpolate_point(lines[:, None], np.linspace(0, 1, 8), normalized=True)
    return lines[~shapely.dwithin(edge, along, GAP).all(axis=1)]


def _gap_round(unused: Array, shape: Any) -> tuple[Array, Array] | None:
    """A gap in what was meant as the outer edge. Its holes would else be taken for the shape."""
    if not len(unused):
        return None
    chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(unused)))
    if not len(chains := chains[~shapely.is_closed(chains)]):
        return None
    ends = np.concatenate([shapely.get_coordinates(chain)[[0, -1]] for chain in chains])
    gaps, nearest = (each[:, 1] for each in cKDTree(ends).query(ends, 2))
    if not shape.is_empty:
        # Centre lines reach past a part too, but their ends lie far from each other.
        is_outside = ~shapely.intersects(chains, shape)
        is_edge = gaps.reshape(-1, 2).max(axis=1) < _NEARLY_CLOSED * shapely.length(chains)
        if not shapely.union_all(chains[is_outside & is_edge]).convex_hull.covers(shape):
            return None
        chains = np.where(is_outside & is_edge, chains, None)
    longest = 2 * int(np.nanargmax(shapely.length(chains)))
    end = longest + int(gaps[longest + 1] > gaps[longest])
    return ends[end], ends[nearest[end]]
