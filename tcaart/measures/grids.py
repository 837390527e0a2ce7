"""The measures of a pattern on a grid, in cells."""

import itertools
from typing import Any

import numpy as np
from scipy import ndimage

from tcaart.measures import structure_names
from tcaart.measures.pattern import Pattern
from tcaart.numerics import smoothing
from tcaart.numerics.arrays import Array, Floats, Mask, along, folded
from tcaart.numerics.spectrum import Spectrum, share_across_slab
from tcaart.runtime import memory
from tcaart.simulation.volume import Volume
from tcaart.spaces.lattices import lattice_of

CHARTS = ("diffraction", "bragg spots", "structure factor", "profile")
_MOST_POINTS = 20_000  # for each axis


def all_measures(volume: Volume) -> dict[str, Any]:
    pattern = Pattern.of(volume)
    values, within = measured_values(volume, pattern), pattern.within
    live, dead = pattern.live.winding, pattern.dead.winding
    wavelength = pattern.wavelength()  # Its spectrum is freed before the field's is made.
    structure, evidence = structure_names.name(pattern)
    is_field = values is pattern.field
    waves = pattern.spectrum if is_field else Spectrum.of(values, pattern.periodic, within)
    return {
        "structure": structure,
        "fill": pattern.fill,
        "components": live.pieces,
        "dead_components": dead.pieces,
        "euler": pattern.live.euler,
        "wavelength": wavelength,
        "wraps": len(live.directions),
        "dead_wraps": len(dead.directions),
        **area_and_curvatures(pattern),
        "three_dimensionality": share_across_slab(values, within),
        **lyapunov(volume),
        **waves.bragg(),
        "wrap_directions": {"live": live.directions, "dead": dead.directions},
        "structure_factor": waves.structure_factor(),
        "evidence": evidence,
    }


def measured_values(volume: Volume, pattern: Pattern) -> Array:
    """For the spectrum: the first species, or else the field. A flat field's is only rounding."""
    first = next(iter(volume.species().values()), pattern.field)
    return first if volume.field.any() else pattern.field


def lyapunov(volume: Volume) -> dict[str, float]:
    """F for each unit of volume, and its excess over the uniform state's; or else nothing.

    Gradients are those of the run's own Laplacian.
    """
    recipe = volume.last_recipe()
    constrained = recipe.model.maps or recipe.grid.is_constrained
    if constrained or "u" not in volume.model_arrays or not (energy := recipe.model.energy()):
        return {}
    from tcaart.numerics.transforms import transformed

    memory.require(56 * volume.field.size, "The functional of this grid", "Use a smaller grid.")
    f, lattice = energy.functional, lattice_of(recipe, volume.derived)
    w = volume.array("u").astype(float) - energy.steady
    sigma = f.sigma(lattice.symbol())[np.ix_(*lattice.indices())]
    excess = -np.mean(sigma * transformed(w, lattice.periodic) ** 2) / 2
    excess += np.mean(w * w * w * (f.h / 4 * w - f.g / 3)) - energy.force * w.mean()
    return {"lyapunov": float(energy.uniform + excess), "lyapunov_excess": float(excess)}


def area_and_curvatures(pattern: Pattern) -> dict[str, float | None]:
    """The means are by area. A ball of radius r has the curvatures 1/r and 1/r².

    A domain's wall is no part of the surface.
    """
    field, level, periodic, within = pattern.field, pattern.level, pattern.periodic, pattern.within
    if field.ndim < 3 or not field.min() <= level < field.max():
        return dict.fromkeys(("area", "mean_curvature", "gaussian_curvature"))
    solid = field > level
    if smoothing.is_two_valued(field, level):
        field = smoothing.softened(smoothing.voxel_distance(solid), periodic)
    clear = _clear_of_walls(pattern)
    area = curved = mean = gaussian = 0.0
    for axis, step in enumerate(np.eye(3, dtype=int)):
        crossed = solid != np.roll(solid, -1, axis)
        crossed[along(axis, -1)] &= periodic
        if within is not None:
            crossed &= within & np.roll(within, -1, axis)
        found = np.flatnonzero(crossed)
        count = min(len(found), _MOST_POINTS)
        picked = np.random.default_rng(0).choice(found, count, replace=False)
        cells = np.array(np.unravel_index(picked, field.shape))
        near, far = (_derivatives(field, cells + k * step[:, None], periodic) for k in (0, 1))
        t = np.clip((near[0] - level) / (near[0] - far[0] + 1e-300), 0, 1)
        gradient, hessian = (a + t * (b - a) for a, b in zip(near[1:], far[1:], strict=True))
        length = np.linalg.norm(gradient, axis=0) + 1e-100
        normal = gradient / length
        # The Hessian within the surface. A patch with normal n is crossed |n| times per unit area.
        flat = np.eye(3)[..., None] - normal[:, None] * normal
        shape = np.einsum("ijn,jkn,kln->iln", flat, hessian / -length, flat, optimize=True)
        trace = np.einsum("iin->n", shape)
        weight = np.abs(normal[axis]) * len(found) / max(len(picked), 1)
        area += weight.sum()
        weight *= clear.flat[picked]
        curved += weight.sum()
        mean += (weight * trace / 2).sum()
        gaussian += (weight * (trace**2 - (shape**2).sum(axis=(0, 1))) / 2).sum()
    if periodic:  # Gauss and Bonnet give it exactly.
        gaussian = 4 * np.pi * pattern.live.euler
    values = {
        "area": area,
        "mean_curvature": mean / (curved or 1),
        "gaussian_curvature": gaussian / (curved or 1),
    }
    return {name: float(f"{value:.5g}") for name, value in values.items()}


def _clear_of_walls(pattern: Pattern) -> Mask:
    """The cells whose neighbours are all in the domain; in a very thin one, every cell."""
    if pattern.within is not None:
        clear = ndimage.minimum_filter(pattern.within, 3)
        if (clear & smoothing.beside_surface(pattern.live.cells)).any():
            return clear
    return np.broadcast_to(True, pattern.field.shape)


def _derivatives(field: Floats, cells: Array, periodic: bool) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian at these cells, by central differences."""
    strides, flat = (field[0].size, field.shape[2], 1), field.ravel()
    near = [
        [folded(cells[a] + k, field.shape[a], periodic) * strides[a] for k in (0, 1, -1)]
        for a in range(3)
    ]

    def at(offset: Array) -> Array:
        return flat.take(near[0][offset[0]] + near[1][offset[1]] + near[2][offset[2]]).astype(float)

    steps, here = np.eye(3, dtype=int), at(np.zeros(3, int))
    ahead, behind = (np.array([at(sign * step) for step in steps]) for sign in (1, -1))
    hessian = steps[..., None] * (ahead + behind - 2 * here)
    for i, j in itertools.combinations(range(3), 2):
        a, b = steps[i], steps[j]
        hessian[i, j] = hessian[j, i] = (at(a + b) + at(-a - b) - at(a - b) - at(b - a)) / 4
    return here, (ahead - behind) / 2, hessian
