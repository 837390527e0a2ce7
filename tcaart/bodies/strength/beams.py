"""The network as an elastic frame: each strut is a Timoshenko beam with its border's section.

A chunk moves and turns, in that order. Stresses do not depend on Young's modulus, so it is 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from tcaart.bodies.strength import cholesky
from tcaart.bodies.strength.network import Network
from tcaart.numerics.arrays import Array
from tcaart.runtime import jit

_SHEAR_MODULUS = 1 / 2.7  # at Poisson's ratio 0.35
_GROUND = 1e-12  # of a chunk's stiffness: it keeps a free piece from drifting
_OFF_MIDDLE = 0.25  # of a strut's length: its section holds about so far to each side
_TRIALS = 24


@dataclass(frozen=True, eq=False)
class Beams:
    network: Network
    stiffness: Array
    """Of each strut: to stretching, shear both ways, twisting and bending both ways."""
    strains: Array
    """(struts, 2, 6, 6): how far each of those is strained, as either chunk moves."""
    factor: cholesky.Factor

    def stresses(self, loads: Array) -> tuple[Array, Array]:
        """Each strut's von Mises stress in the worst direction of each case, and what it carries.

        `loads` are balanced, of shape (chunks, 6, cases, 3): for a newton along each axis. What a
        strut carries is the force in it, or its moment over its length if that is more.
        """
        net, cases = self.network, loads.shape[2]
        moves = self.factor.solve(loads.reshape(len(loads), 6, -1))
        stress, carried = np.empty((2, len(net.ends), cases))
        forces = self.strains * self.stiffness[:, None, :, None]
        sections = np.column_stack([net.areas, net.gyration, net.lengths])
        _stresses(net.ends, forces, sections, moves, np.empty((6, 3 * cases)), stress, carried)
        return stress, carried

    def flexibility(self) -> tuple[Array, Array]:
        """About how far each chunk gives to a force on it, and how far it turns to a moment.

        These are the variances of its motion when every strut is strained at random.
        """
        net = self.network
        noise = np.random.default_rng(0).integers(2, size=(len(net.ends), 6, _TRIALS)) * 2.0 - 1
        noise *= np.sqrt(self.stiffness)[..., None]
        loads = np.zeros((len(net.centres), 6, _TRIALS))
        np.add.at(loads, net.ends, np.einsum("seij,sit->sejt", self.strains, noise))
        squares = np.square(self.factor.solve(loads)).mean(axis=2)
        return squares[:, :3].sum(axis=1), squares[:, 3:].sum(axis=1)


def beams_of(net: Network) -> Beams:
    area, length = net.areas, net.lengths
    thin, wide = area * net.gyration.T**2
    shear = [
        1 / (length**2 / (12 * moment) + 1.2 / (_SHEAR_MODULUS * area)) for moment in (thin, wide)
    ]
    twist = _SHEAR_MODULUS * 4 * thin * wide / (thin + wide)
    stiffness = np.column_stack([area, *shear, twist, wide, thin]) / length[:, None]
    arms = net.middles[:, None] - net.centres[net.ends]
    strains = np.zeros((len(area), 2, 6, 6))
    strains[..., :3, :3] = strains[..., 3:, 3:] = net.axes[:, None]
    strains[..., :3, 3:] = np.cross(arms[:, :, None], net.axes[:, None])
    strains[:, 0] *= -1
    forces = strains * stiffness[:, None, :, None]
    diagonal = np.zeros((len(net.centres), 6, 6))
    diagonal += _GROUND * net.volumes[:, None, None] * np.diag([net.radius**-2] * 3 + [1.0] * 3)
    np.add.at(diagonal, net.ends, np.einsum("seki,sekj->seij", strains, forces))
    coupling = np.einsum("ski,skj->sij", strains[:, 0], forces[:, 1])
    return Beams(net, stiffness, strains, cholesky.factor_of(diagonal, net.ends, coupling))


@jit.inline
def _largest_eigenvalue(xx: float, yy: float, zz: float, xy: float, xz: float, yz: float) -> float:
    """Of a positive matrix, by Newton's method from above. A double root is found to 1%."""
    trace, minors = xx + yy + zz, xx * yy + xx * zz + yy * zz - xy * xy - xz * xz - yz * yz
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    root = math.sqrt(max(trace * trace - 2 * minors, 0.0))
    for _ in range(5):
        slope = (3 * root - 2 * trace) * root + minors
        root -= (((root - trace) * root + minors) * root - determinant) / (slope + 1e-300)
    return root


@jit.kernel
def _stresses(
    ends: Array,
    forces: Array,
    sections: Array,
    moves: Array,
    own: Array,
    stress: Array,
    carried: Array,
) -> None:
    """The stress's square is a quadratic form in the load's direction, and has an eigenvalue."""
    for strut in range(len(ends)):
        area, thin = sections[strut, 0], sections[strut, 1]
        wide, length = sections[strut, 2], sections[strut, 3]
        for i in range(6):
            for n in range(own.shape[1]):
                own[i, n] = 0
            for end in range(2):
                for j in range(6):
                    force, move = forces[strut, end, i, j], moves[ends[strut, end], j]
                    for n in range(own.shape[1]):
                        own[i, n] += force * move[n]
        # The outermost fibre is 2 radii of gyration out in a round section, and √3 in a flat one.
        outer = 3 + thin / wide
        weights = 1.0, 3.0, 3.0, 0.75 * outer / thin**2, outer / wide**2, outer / thin**2
        for case in range(stress.shape[1]):
            worst = pull = turn = 0.0
            n = 3 * case
            for off in (-_OFF_MIDDLE * length, _OFF_MIDDLE * length):
                xx = yy = zz = xy = xz = yz = 0.0
                for i in range(6):
                    # A shear force changes the moment along the strut.
                    lever, j = (0.0, 0.0, 0.0, 0.0, off, -off)[i], (6 - i) % 6
                    x, y = own[i, n] + lever * own[j, n], own[i, n + 1] + lever * own[j, n + 1]
                    z, w = own[i, n + 2] + lever * own[j, n + 2], weights[i]
                    xx, yy, zz = xx + w * x * x, yy + w * y * y, zz + w * z * z
                    xy, xz, yz = xy + w * x * y, xz + w * x * z, yz + w * y * z
                worst = max(worst, _largest_eigenvalue(xx, yy, zz, xy, xz, yz))
            for i in range(3):
                for k in range(n, n + 3):
                    pull, turn = pull + own[i, k] ** 2, turn + own[i + 3, k] ** 2
            stress[strut, case] = math.sqrt(worst) / area
            carried[strut, case] = math.sqrt(max(pull, turn / length**2))
