"""The way down from each contact: round the object to the bed, or else onto its outside.

Each cell of the clearance's grid knows the cost of the best way down from it. Branches descend
level by level, drawn to their neighbours as far as that cost allows, and unite where they meet.
"""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry.triangle_mesh import unit
from tcaart.meshes.layers import LAYER
from tcaart.meshes.supports.clearance import LEAN, Clearance
from tcaart.numerics.arrays import Array
from tcaart.runtime import progress

SLIMMEST, GAP = 0.6, 0.3  # mm: a branch's least radius, and what it keeps from the object

_EASY = 2.8  # mm of room, below which a cell costs more
_ON_OBJECT = 150.0  # the cost of standing there, where a millimetre sideways costs 1
_GATHER, _PULL = 16.0, 2.5  # mm within which branches are drawn together, and how strongly
_SUNK = 1.7  # mm of a tip that may lie between two struts of the pattern
_SHORTEST_TIP, _LONGEST_PROP = 1.5, 40.0  # mm
_DOWN = np.array([0.0, 0.0, -1.0])
_MOVES = np.array(sorted(itertools.product((-1, 0, 1), repeat=2), key=lambda m: math.hypot(*m)))
_TIP_ENDS = np.array(list(itertools.product(range(-4, 5), range(-4, 5), range(-3, 1))))
_PROP_WAYS = np.array(
    [
        (math.sin(lean) * math.cos(turn), math.sin(lean) * math.sin(turn), -math.cos(lean))
        for lean, count in ((0, 1), (LEAN / 2, 8), (LEAN, 16))
        for turn in np.arange(count) * math.tau / count
    ]
)


@dataclass(eq=False)
class Branch:
    """A line from just under a contact down to the bed, the object or another branch."""

    contact: Array
    places: list[Array]
    loads: list[int]
    """For each place, the contacts that stand on it."""

    trunk: "Branch | None" = None
    """The branch that it ends in."""

    foot: Array | None = None
    """Or else, where it meets the bed or the object."""

    cell: Array = field(default_factory=lambda: np.zeros(3, int))


class Router:
    def __init__(self, clearance: Clearance) -> None:
        self.clearance, room = clearance, clearance.room
        self._lengths = np.hypot(*_MOVES.T) * clearance.steps[0]
        self._tips: dict[bytes, Array | None] = {}
        is_free = room >= max(SLIMMEST + GAP, clearance.steps[0])  # A step may cut a corner.
        is_free[[0, -1]] = is_free[:, [0, -1]] = False
        self._drops = self._to_footholds(is_free)
        tolls = np.where(is_free, np.maximum(_EASY - room, 0) ** 2, np.inf).transpose(2, 0, 1)
        self._costs = np.full(tolls.shape, np.inf, np.float32)
        """By level, x and y."""
        self._costs[1] = tolls[0] + tolls[1]
        self._is_end = np.zeros(tolls.shape, bool)
        self._is_end[1] = True
        for level in range(2, len(tolls)):
            onwards = self._onwards(self._costs[level - 1])
            standing = np.where(np.isfinite(self._drops[..., level]), _ON_OBJECT, np.inf)
            self._is_end[level] = standing < onwards
            self._costs[level] = tolls[level] + np.minimum(onwards, standing)

    def has_tip(self, contact: Array) -> bool:
        """Whether there is room under it for a branch, and not only for a prop."""
        return self._tip_end(contact) is not None

    def branches(self, contacts: Array) -> list[Branch]:
        """A trunk comes before the branches that end in it. A contact with no way down has none."""
        waiting, props = [], []
        for done, contact in enumerate(contacts[np.argsort(-contacts[:, 2], kind="stable")]):
            progress.report("supporting", done, len(contacts))
            start = contact + LAYER * _DOWN
            if (cell := self._tip_end(contact)) is not None:
                waiting.append(Branch(contact, [start], [1], cell=cell))
            elif (foot := self._prop_foot(start)) is not None:
                props.append(Branch(contact, [start], [1], foot=foot))
        ended, active = list[Branch](), list[Branch]()
        for level in range(len(self._costs) - 1, 0, -1):
            active += [branch for branch in waiting if branch.cell[2] == level]
            waiting = [branch for branch in waiting if branch.cell[2] < level]
            active = self._arrive(active, ended)
            self._descend(active, level)
        return ended[::-1] + props

    def _arrive(self, branches: list[Branch], ended: list[Branch]) -> list[Branch]:
        """Each takes its cell, where the most loaded goes on. Returns those that go on."""
        in_cells: dict[bytes, Branch] = {}
        for branch in sorted(branches, key=lambda each: -each.loads[-1]):
            branch.places.append(self.clearance.places(branch.cell))
            branch.loads.append(branch.loads[-1])
            if (trunk := in_cells.setdefault(branch.cell.tobytes(), branch)) is not branch:
                trunk.loads[-1] += branch.loads[-1]
                branch.trunk = trunk
                ended.append(branch)
        going = []
        for branch in in_cells.values():
            x, y, level = branch.cell
            if not self._is_end[level, x, y]:
                going.append(branch)
                continue
            branch.foot = branch.places[-1].copy()
            on_object = branch.foot[2] - self._drops[x, y, level]
            branch.foot[2] = self.clearance.bed if level == 1 else on_object
            ended.append(branch)
        return going

    def _descend(self, branches: list[Branch], level: int) -> None:
        if not branches:
            return
        cells = np.array([branch.cell[:2] for branch in branches])
        options = cells[:, None] + _MOVES
        costs = self._costs[level - 1, options[..., 0], options[..., 1]] + self._lengths
        loads, width = (
            np.array([[branch.loads[-1]] for branch in branches]),
            self.clearance.steps[0],
        )
        distances, nearest = (each[:, 1] for each in cKDTree(cells).query(cells, 2))
        drawn = np.flatnonzero(distances <= min(_GATHER / width, level - 2))
        own, other = loads[drawn], loads[nearest[drawn]]
        meetings = np.rint((own * cells[drawn] + other * cells[nearest[drawn]]) / (own + other))
        costs[drawn] += _PULL * width * np.linalg.norm(options[drawn] - meetings[:, None], axis=2)
        for branch, own, best in zip(branches, options, costs.argmin(axis=1), strict=True):
            branch.cell = np.append(own[best], level - 1)

    def _onwards(self, below: Array) -> Array:
        padded, (nx, ny) = np.pad(below, 1, constant_values=np.inf), below.shape
        ways = zip(_MOVES + 1, self._lengths, strict=True)
        return np.min([padded[x : x + nx, y : y + ny] + length for (x, y), length in ways], axis=0)

    def _to_footholds(self, is_free: Array) -> Array:
        """For each cell just over the object, how far down it can stand; elsewhere infinity."""
        drops = np.full(is_free.shape, np.inf)
        cells = np.argwhere(is_free[..., 1:] & ~is_free[..., :-1]) + np.array([0, 0, 1])
        limit = 2 * self.clearance.steps[2] + 1
        drops[*cells.T] = self.clearance.footholds(self.clearance.places(cells), _DOWN, limit)
        return drops

    def _tip_end(self, contact: Array) -> Array | None:
        if (key := contact.tobytes()) not in self._tips:
            self._tips[key] = self._best_cell(contact + LAYER * _DOWN)
        return self._tips[key]

    def _best_cell(self, start: Array) -> Array | None:
        """A tip is short and leaves the surface squarely, for a cell with a good way down."""
        clearance = self.clearance
        cells = ((start - clearance.corner) / clearance.steps + [0.5, 0.5, 0]).astype(
            int
        ) + _TIP_ENDS
        cells = cells[((cells >= 0) & (cells < clearance.room.shape)).all(axis=1)]
        costs, spans = self._costs[*cells.T[[2, 0, 1]]], clearance.places(cells) - start
        lengths, ways = np.linalg.norm(spans, axis=1), unit(spans)
        fits = np.isfinite(costs) & (-ways[:, 2] >= math.cos(LEAN)) & (lengths > _SHORTEST_TIP)
        cells, costs, lengths, ways = (each[fits] for each in (cells, costs, lengths, ways))
        if not len(cells):
            return None
        starts = np.broadcast_to(start, ways.shape)
        is_clear = clearance.free_lengths(starts, ways, lengths.max()) > lengths
        is_clear &= clearance.stay_outside(starts, ways, lengths, _SUNK)
        scores = np.where(is_clear, costs + lengths + self._grazing(start, ways, lengths), np.inf)
        return cells[scores.argmin()] if is_clear.any() else None

    def _prop_foot(self, start: Array) -> Array | None:
        """A prop is straight, for a gap with no room for a branch."""
        clearance, ways = self.clearance, _PROP_WAYS
        starts, to_bed = np.broadcast_to(start, ways.shape), (clearance.bed - start[2]) / ways[:, 2]
        on_bed = np.isinf(clearance.free_lengths(starts, ways, _LONGEST_PROP))
        on_bed &= (to_bed < _LONGEST_PROP) & clearance.stay_outside(starts, ways, to_bed, _SUNK)
        lengths = np.where(on_bed, to_bed, clearance.footholds(starts, ways, _LONGEST_PROP, _SUNK))
        if not len(fits := np.flatnonzero(np.isfinite(lengths))):
            return None
        scores = (lengths + _ON_OBJECT * ~on_bed)[fits]
        best = fits[(scores + self._grazing(start, ways[fits], lengths[fits])).argmin()]
        foot = start + lengths[best] * ways[best]
        return np.append(foot[:2], clearance.bed) if on_bed[best] else foot

    def _grazing(self, start: Array, ways: Array, lengths: Array) -> Array:
        """The cost of running so near to the object that the two might fuse."""
        along = np.outer(lengths, np.linspace(0.15, 0.85, 6))
        depths = self.clearance.depth_at(start + along[..., None] * ways[:, None])
        return 30 * np.maximum(depths + np.minimum(along, SLIMMEST + GAP), 0).mean(axis=1)
