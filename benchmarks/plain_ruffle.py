"""A ruffle's round of growth in plain NumPy and SciPy. It leaves out the remeshing."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from tcaart.simulation.steppers.ruffle.contacts import STEEP
from tcaart.simulation.steppers.ruffle.relaxation import (
    BURSTS,
    MOMENTUM,
    MOST_MOVE,
    PUSH,
    SWEEPS,
)
from tcaart.simulation.steppers.ruffle.springs import BENDING, RIM_BENDING


def lengths(vectors):
    return np.sqrt(dots(vectors, vectors))


def dots(a, b):
    return np.einsum("ij,ij->i", a, b)


def unit(vectors):
    return vectors / np.maximum(lengths(vectors), 1e-20)[:, None]


def differences(tails, heads, count):
    """The matrix that takes places to the ways from tails to heads."""
    rows, ones = np.arange(len(tails)), np.ones(len(tails), np.float32)
    entries = np.r_[ones, -ones], (np.r_[rows, rows], np.r_[heads, tails])
    return sparse.csr_array(entries, (len(tails), count))


class Sheet:
    def __init__(self, places, faces):
        self.faces, self.count = faces, len(places)
        self.tails, self.heads = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
        sides = self.matrix(np.ones(len(self.tails)))
        self.edges = sparse.triu(sides + sides.T).nonzero()
        self.rim = (sides > sides.T).nonzero()
        self.is_on_rim = np.bincount(self.rim[0], minlength=self.count) > 0
        corners = np.ones(faces.size, np.float32), (self.tails, np.arange(faces.size) // 3)
        self.round_vertices = sparse.csr_array(corners, (self.count, len(faces)))

    def matrix(self, values, ends=None):
        return sparse.csr_array((values, ends or (self.tails, self.heads)), (self.count,) * 2)

    def across(self, places):
        a, b, c = (places[corner] for corner in self.faces.T)
        return np.cross(b - a, c - a)

    def curvature(self, places):
        """The weights of the neighbours in each vertex's curvature, and its stiffness."""
        twice, thirds = lengths(self.across(places)), places[np.roll(self.faces, 1, axis=1).ravel()]
        halves = (
            dots(places[self.tails] - thirds, places[self.heads] - thirds) / twice.repeat(3) / 2
        )
        inner = self.matrix(halves) + self.matrix(halves).T
        inner.data = inner.data.clip(0, 1.5)
        spans = lengths(places[self.rim[1]] - places[self.rim[0]])
        rim, along = self.matrix(1 / spans.clip(0.5), self.rim), self.matrix(spans / 2, self.rim)
        weights = sparse.diags_array(1.0 - self.is_on_rim) @ inner + rim + rim.T
        stiffness = np.where(
            self.is_on_rim,
            RIM_BENDING / (along + along.T).sum(axis=1).clip(0.6),
            BENDING / (self.round_vertices @ twice / 6).clip(0.4),
        )
        return weights.astype(np.float32), stiffness.astype(np.float32)

    def contacts(self, places, normals, reach):
        along = places[self.rim[1]] - places[self.rim[0]]
        tangents = abs(differences(*self.rim, self.count)).T @ along
        out = unit(np.cross(tangents, normals))
        one, two = cKDTree(places).query_pairs(reach, output_type="ndarray").T
        ways = unit(places[two] - places[one])
        cosines = [abs(dots(ways, normals[one])), abs(dots(ways, normals[two]))]
        is_steep = np.max([*cosines, dots(ways, out[one]), -dots(ways, out[two])], axis=0) > STEEP
        return one[is_steep], two[is_steep]


def relaxed(places, faces, loads):
    sheet, count = Sheet(places, faces), len(places)
    edges = differences(*sheet.edges, count)
    gathered = edges.T.tocsr()
    rest = lengths(edges @ places) * (1 + abs(edges) @ loads.strains / 2)
    weights, stiffness = sheet.curvature(places)
    totals = weights.sum(axis=1)
    laplacian = (weights - sparse.diags_array(totals)).tocsr()
    spreading = (laplacian.T @ sparse.diags_array(stiffness)).tocsr()
    bound = 2 * abs(laplacian).T @ (stiffness * totals) + 8 * PUSH
    mobility = (3.2 * loads.pliancy / np.maximum(1.3 * abs(edges).sum(axis=0), bound))[:, None]
    reach, speeds = (
        (loads.apart + MOST_MOVE * (1 + (loads.pliancy > 0))).max(),
        np.zeros_like(places),
    )
    for _ in range(BURSTS):
        anchors, normals = places, unit(sheet.round_vertices @ sheet.across(places))
        one, two = sheet.contacts(places, normals, reach)
        pairs, apart = differences(one, two, count), np.maximum(loads.apart[one], loads.apart[two])
        for _ in range(SWEEPS):
            ways, gaps, bends = edges @ places, pairs @ places, laplacian @ places
            flat = normals * dots(bends, normals)[:, None]
            forces = loads.forces - gathered @ (ways * (1 - rest / lengths(ways))[:, None])
            forces -= pairs.T @ (gaps * PUSH * (1 - apart / lengths(gaps)).clip(-1, 0)[:, None])
            forces -= spreading @ np.where(sheet.is_on_rim[:, None], bends, flat)
            moves = places - anchors + MOMENTUM * speeds + mobility * forces
            moved = anchors + moves * (MOST_MOVE / lengths(moves).clip(MOST_MOVE))[:, None]
            for planes in loads.bounds.transpose(1, 0, 2):
                past = (dots(moved, planes[:, :3]) - planes[:, 3]).clip(0) * (loads.pliancy > 0)
                moved -= past[:, None] * planes[:, :3]
            places, speeds = moved, moved - places
    return places


def from_rim(places, faces, is_free, limit):
    sheet = Sheet(places, faces)
    graph = sheet.matrix(lengths(places[sheet.heads] - places[sheet.tails]))
    leads = np.flatnonzero(sheet.is_on_rim & is_free)
    return dijkstra(graph, indices=leads, min_only=True, limit=limit)
