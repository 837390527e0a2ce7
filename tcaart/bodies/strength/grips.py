"""The loads of a grip: a fingertip presses on one place, and a hand holds the piece's far half."""

from collections.abc import Iterator

import numpy as np

from tcaart.bodies.strength.beams import Beams
from tcaart.bodies.strength.network import Network
from tcaart.numerics.arrays import Array

_FINGERTIP = 8.0  # mm of radius
_OF_THE_SIZE = 0.03, 0.2  # the least and the most that it is, of the object's longest side
_PLACES = 16  # in a batch, for each kind of flexibility
_APART = 0.2  # of the longest side, between the places that give most


def fingertip(net: Network) -> float:
    """The radius that a force is spread over. What breaks within it is only a chip."""
    return float(np.clip(_FINGERTIP, *np.multiply(_OF_THE_SIZE, _longest_side(net))))


def pressed_chunks(beams: Beams) -> Iterator[Array]:
    """In batches, the likeliest first: the ends of long levers, and what turns most easily."""
    net = beams.network
    tip, (gives, turns) = fingertip(net), beams.flexibility()
    firsts = np.unique(net.pieces, return_index=True)[1]
    reach = np.zeros(len(firsts))
    np.maximum.at(
        reach, net.pieces, np.linalg.norm(net.centres - net.centres[firsts][net.pieces], axis=1)
    )
    is_crumb = reach[net.pieces] < tip / 2  # It lies wholly under the fingertip.
    gives[is_crumb] = turns[is_crumb] = 0
    batch = _highest(net, gives.copy(), max(_APART * _longest_side(net), tip))
    while batch := batch + _highest(net, turns, tip):
        yield np.unique(batch)
        batch = _highest(net, gives, tip)


def _highest(net: Network, scores: Array, apart: float) -> list[int]:
    """The best chunks that keep apart. The scores round them are cleared."""
    chosen: list[int] = []
    while len(chosen) < _PLACES and scores[chunk := int(scores.argmax())] > 0:
        chosen.append(chunk)
        scores[distances_from(net, chunk) < apart] = 0
    return chosen


def distances_from(net: Network, chunk: int) -> Array:
    """To each chunk, and infinite to those of another piece."""
    distances = np.linalg.norm(net.centres - net.centres[chunk], axis=1)
    return np.where(net.pieces == net.pieces[chunk], distances, np.inf)


def loads_of(net: Network, pressed: Array) -> Array:
    """(chunks, 6, cases, 3): the balanced forces and moments, for a newton along each axis."""
    loads, tip = np.zeros((len(net.centres), 6, len(pressed), 3)), fingertip(net)
    for case, chunk in enumerate(pressed):
        distances = distances_from(net, chunk)
        touched = np.flatnonzero(distances < tip)
        shares = net.volumes[touched] * (1 - (distances[touched] / tip) ** 2)
        shares /= shares.sum()
        loads[touched, :3, case] = shares[:, None, None] * np.eye(3)
        order = np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()]
        passed = np.cumsum(net.volumes[order])
        held = order[passed >= passed[-1] / 2]
        loads[held, :, case] -= _spread(net, held, np.einsum("n,ni", shares, net.centres[touched]))
    return loads


def _spread(net: Network, held: Array, at: Array) -> Array:
    """Loads on some chunks that add up to a force at a point, as a rigid body's inertia would."""
    shares = net.volumes[held] / net.volumes[held].sum()
    middle = np.einsum("n,ni", shares, net.centres[held])
    arms, own = net.centres[held] - middle, net.volumes[held] ** (2 / 3) / 6
    spread = np.einsum("n,ni,nj->ij", shares, arms, arms)
    inertia = (np.trace(spread) + (shares * own).sum()) * np.eye(3) - spread
    spins = np.linalg.solve(inertia, np.cross(at - middle, np.eye(3)).T)
    forces = np.eye(3) + np.cross(spins.T, arms[:, None]).transpose(0, 2, 1)
    return shares[:, None, None] * np.concatenate([forces, own[:, None, None] * spins], axis=1)


def _longest_side(net: Network) -> float:
    return float(np.ptp(net.centres, axis=0).max()) + net.radius
