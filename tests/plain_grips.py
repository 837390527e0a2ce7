"""A grip by finite elements: a plain reference for the network of struts."""

import numpy as np
import skfem
from scipy.sparse.linalg import splu
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

LAME = lame_parameters(1.0, 0.35)


def bar_mesh(place, steps, is_closed):
    """Tetrahedra in a bar. `place` takes the way along it, from 0 to 1, and two from −1 to 1."""
    across = np.linspace(-1, 1, 3)
    mesh = skfem.MeshTet.init_tensor(np.linspace(0, 1, steps + 1), across, across)
    corners = np.vstack([mesh.p[:1] % 1 if is_closed else mesh.p[:1], mesh.p[1:]])
    corners, numbers = np.unique(corners, axis=1, return_inverse=True)
    return skfem.MeshTet(np.array(place(*corners)), numbers.ravel()[mesh.t])


def worst_stress(mesh, places, fingertip):
    """The highest von Mises stress for a newton at any of some places, in any direction."""
    element = skfem.ElementVector(skfem.ElementTetP2())
    basis = skfem.Basis(mesh, element, intorder=2)
    at_corners = skfem.Basis(mesh, element, quadrature=(np.eye(3, 4, 1), np.full(4, 1 / 24)))
    stiffness = linear_elasticity(*LAME).assemble(basis).tocsc()
    stiffness.setdiag(stiffness.diagonal() * (1 + 1e-13))  # Nothing else holds it.
    solve = splu(stiffness, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve
    work = skfem.LinearForm(lambda v, w: dot(w.force, v))
    points, worst = np.moveaxis(np.array(basis.global_coordinates()), 0, -1), 0
    for place in places:
        forces = [_forces(points, basis.dx, place, fingertip, way) for way in np.eye(3)]
        moves = [solve(work.assemble(basis, force=np.moveaxis(f, -1, 0))) for f in forces]
        deviators = np.array([_deviator(at_corners, move) for move in moves])
        squares = 1.5 * np.einsum("aijn,bijn->nab", deviators, deviators)
        is_clear = np.linalg.norm(mesh.p.T - place, axis=1) > fingertip
        worst = max(worst, np.linalg.eigvalsh(squares[is_clear]).max() ** 0.5)
    return worst


def _forces(points, volumes, place, fingertip, way):
    """For each mm³: a newton under the fingertip, and what balances it in the far half."""
    distances = np.linalg.norm(points - place, axis=-1)
    pad = np.maximum(1 - (distances / fingertip) ** 2, 0)
    pressing = (pad / (pad * volumes).sum())[..., None] * way
    is_held = distances > np.quantile(distances, 0.5, weights=volumes, method="inverted_cdf")
    rigid = np.array([[a + 0 * points, np.cross(a, points)] for a in np.eye(3)])
    rigid = rigid.reshape(6, *points.shape)
    inertia = np.einsum("aeqi,beqi,eq->ab", rigid, rigid, volumes * is_held)
    amounts = np.linalg.solve(inertia, np.einsum("aeqi,eqi,eq->a", rigid, pressing, volumes))
    return pressing - np.tensordot(amounts, rigid, 1) * is_held[..., None]


def _deviator(at_corners, move):
    """Of the stress at each vertex, as the mean of its elements'."""
    slopes, corners = at_corners.interpolate(move).grad, at_corners.mesh.t.T.ravel()
    stress = LAME[1] * (slopes + slopes.swapaxes(0, 1)).reshape(3, 3, -1)
    stress -= np.eye(3)[..., None] * np.trace(stress) / 3
    return np.apply_along_axis(lambda s: np.bincount(corners, s), 2, stress) / np.bincount(corners)
