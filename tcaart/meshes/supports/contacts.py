"""Where supports touch an object. A contact is a place in the middle of the layer that it holds."""

import math

import numpy as np
from scipy.spatial import cKDTree

from tcaart.bodies.body import Body
from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.meshes.layers import LAYER, Layers
from tcaart.meshes.supports.access import is_enclosed
from tcaart.meshes.supports.clearance import Clearance
from tcaart.numerics.arrays import Array

_HELD = 2.45  # mm round a contact's middle, in its own layer
_STEP = 0.4  # mm between the places of a ledge that are looked at
_SHALLOW = math.cos(math.radians(25))
_ROUND, _APART = 12.0, 6.0  # mm: how far further contacts spread, and how far apart they are
_BELOW, _ROOM = 4.0, 2.0  # mm under one of those, and the room that must be there


def needed(layers: Layers, body: Body, tried: Array) -> Array:
    """One for each island outside the pattern, and enough for each ledge. None is among `tried`."""
    islands, ledges = (
        places[~is_enclosed(body, places)] if len(places) else places
        for places in (layers.islands, np.vstack([layers.sags[:, :3], _along(layers.stretches)]))
    )
    found = [islands := islands[_are_apart(islands, tried, _STEP)]]
    heights = np.rint((ledges[:, 2] - ledges[:1, 2]) / LAYER)
    for height in np.unique(heights):
        own = ledges[heights == height]
        own = own[_are_apart(own, islands[np.abs(islands[:, 2] - own[0, 2]) < LAYER / 2], _HELD)]
        found.append(_covering(own[_are_apart(own, tried, _STEP)]))
    return np.vstack(found)


def further(contacts: Array, outside: TriangleMesh, clearance: Clearance) -> Array:
    """On the nearly level underside round these, which would otherwise balance on one tip."""
    corners = outside.vertices[outside.faces]
    sides = normals(corners)
    areas = np.linalg.norm(sides, axis=1) / 2
    if not len(shallow := np.flatnonzero(-sides[:, 2] > 2 * _SHALLOW * areas)):
        return np.empty((0, 3))
    running = np.cumsum(areas[shallow], dtype=float)
    faces = shallow[np.searchsorted(running, np.arange(0, running[-1], 0.5))]
    shares = np.random.default_rng(0).dirichlet([1, 1, 1], len(faces))
    places = (corners[faces] * shares[..., None]).sum(axis=1)
    places = places[_are_apart(places, contacts, _APART) & ~_are_apart(places, contacts, _ROUND)]
    places = places[places[:, 2] > clearance.bed + _BELOW]
    places = places[clearance.room_at(places - [0, 0, _BELOW]) > _ROOM]
    places = places[np.argsort(places[:, 2], kind="stable")]
    tree, is_open, chosen = cKDTree(places), clearance.depth_at(places) < LAYER, []
    for number in np.flatnonzero(is_open):
        if is_open[number]:
            chosen.append(number)
            is_open[tree.query_ball_point(places[number], _APART)] = False
    return places[chosen] + [0, 0, LAYER / 2]


def _along(stretches: Array) -> Array:
    """Places on them, no more than one in each square of `_STEP`."""
    low, high, y, z = stretches.T
    counts = np.ceil((high - low) / _STEP).astype(int) + 1
    own = np.arange(len(counts)).repeat(counts)
    numbers = np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
    places = np.c_[np.minimum(low[own] + _STEP * numbers, high[own]), y[own], z[own]]
    squares = np.floor((places - places[:1]) / [_STEP, _STEP, LAYER] + 0.5).astype(np.int64)
    keys = squares @ np.array([1, 1 << 20, 1 << 40])
    return places[np.unique(keys, return_index=True)[1]]


def _are_apart(places: Array, others: Array, distance: float) -> Array:
    return cKDTree(others).query(places, distance_upper_bound=distance)[0] >= distance


def _covering(places: Array) -> Array:
    """A few that hold them all. The first that is left takes the neighbour that holds the most."""
    tree, is_left, chosen = cKDTree(places), np.ones(len(places), bool), []
    for number in range(len(places)):
        if is_left[number]:
            near = np.array(tree.query_ball_point(places[number], 2 * _HELD, return_sorted=True))
            options = near[np.linalg.norm(places[near] - places[number], axis=1) < 0.99 * _HELD]
            left = near[is_left[near]]
            distances = np.linalg.norm(places[options, None] - places[left], axis=2)
            best = (
                np.maximum(1.1 - 0.1 * distances / _HELD, 0)
                .sum(1, where=distances < _HELD)
                .argmax()
            )
            chosen.append(options[best])
            is_left[left[distances[best] < _HELD]] = False
    return places[chosen]
