"""The first state of a run, and the reference state that its offsets are taken from."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from tcaart.numerics import noise, periodic_structures
from tcaart.numerics.arrays import Array, Floats, along, middle
from tcaart.numerics.lattice import Lattice
from tcaart.numerics.transforms import transformed
from tcaart.recipe import starts
from tcaart.recipe.models.reaction import Reaction, State
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.starts import DrawnStart
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError
from tcaart.simulation import numpy_files
from tcaart.simulation.steppers.initial_condition import InitialCondition
from tcaart.spaces.grid import Grid
from tcaart.spaces.lattices import lattice_of, seed_size
from tcaart.theory.general import theory_of
from tcaart.theory.linear import Linear, reaction_at

_FAR = 16  # times the start's greatest value


def first_offsets(recipe: Recipe, grid: Grid, model: Reaction, linear: Linear) -> Floats:
    """An array of shape (species, *grid)."""
    start, lattice = recipe.start, lattice_of(recipe)
    shape, steady = lattice.shape, linear.state
    offsets = memory.aligned_zeros((len(steady), *shape), np.float32)
    excited = np.subtract(model.excited(), steady).reshape(-1, *[1] * len(shape))
    if isinstance(start, DrawnStart):
        offsets = InitialCondition(recipe, grid).offsets(model, steady)
    elif isinstance(start, starts.CubeStart):
        offsets[:, *middle(shape, seed_size(recipe) or start.size)] = excited
    elif isinstance(start, starts.PlaneStart):
        offsets[along(len(shape), middle(shape, start.size)[-1])] = excited
    elif isinstance(start, starts.CrossedPlanesStart):
        if len(shape) < 3:
            raise InputError("Crossed planes need a grid with three axes. Use start.kind = plane.")
        x, y, _ = middle(shape, start.size)
        offsets[:, x, :, : shape[2] // 2] = offsets[:, :, y, shape[2] // 2 :] = excited
    elif isinstance(start, starts.StructureStart):
        shift = 0 if lattice.periodic else 0.5
        form = periodic_structures.sampled(start.structure, shape, start.counts(shape), shift)
        offsets[:] = _seeded(form, start.fill, model, linear, lattice)
    elif isinstance(start, starts.FileStart):
        _read(Path(start.file), offsets, model, linear, lattice)
    if amplitude := getattr(start, "amplitude", 0):
        noise.add(offsets, noise.uniform(2 * amplitude), recipe.run.seed, step=0)
    return offsets


def _seeded(form: Array, fill: float, model: Reaction, linear: Linear, lattice: Lattice) -> Array:
    """Offsets whose solid has this form, given with unit variance."""
    if model.spreads:
        solid = (form > np.quantile(form, 1 - fill)).astype(float)
        cover = ndimage.gaussian_filter(solid, 1, mode="wrap" if lattice.periodic else "reflect")
        return np.stack([w - w0 for w, w0 in zip(model.seeded(cover), linear.state, strict=True)])
    u = model.seed_height * form
    if len(linear.state) != 2 or model.is_general:
        return np.stack([u, *[np.zeros_like(u)] * (len(linear.state) - 1)])
    # The second species is at rest under its own linear equation.
    decay = linear.diffusion[1] * lattice.symbol(folded=False) - linear.jacobian[1, 1]
    response = np.divide(linear.jacobian[1, 0], decay, np.zeros_like(decay), where=decay > 0)
    modes = response * transformed(u, lattice.periodic)
    return np.stack([u, transformed(modes, lattice.periodic, inverse=True)])


def _read(path: Path, offsets: Floats, model: Reaction, linear: Linear, lattice: Lattice) -> None:
    """Species by name from an .npz, or the first from an .npy. Any other pattern seeds its form."""
    first = model.species[0]
    held = numpy_files.names(path) if path.suffix.lower() == ".npz" else [first]
    if first not in held and ("field" in held or not set(held) & set(model.species)):
        form = numpy_files.read_start(path, lattice.shape, "field").astype(float)
        fill = float(np.mean(form > 0))
        offsets[:] = _seeded((form - form.mean()) / (form.std() or 1), fill, model, linear, lattice)
    # A reduced model may have a steady v, and no such species.
    for offset, name, steady in zip(offsets, model.species, linear.state, strict=False):
        if name in held:
            offset[:] = numpy_files.read_start(path, lattice.shape, name) - np.float64(steady)


def for_start(model: Reaction, axes: int, first: Callable[[Linear], Array]) -> tuple[Linear, Array]:
    """The theory at the origin, and the start from there. `first` gives one from any state."""
    offsets = first(linear := theory_of(model, axes=axes))
    if not model.is_general:
        return linear, offsets
    rows = zip(linear.state, offsets, strict=True)
    uniform = tuple(x * bool(abs(x) <= _FAR * np.abs(row + x).max()) for x, row in rows)
    if uniform != linear.state:
        offsets = first(theory_of(model, uniform, axes))
    origin = tuple(0.0 if _can_die_out(model, i) else x + 0.0 for i, x in enumerate(uniform))
    for offset, was, now in zip(offsets, uniform, origin, strict=True):
        offset += was - now
    return linear if origin == linear.state else theory_of(model, origin, axes), offsets


def _can_die_out(model: Reaction, index: int) -> bool:
    """Whether it has a reaction, which stops where there is none of it."""
    state = np.linspace(0.37, 0.91, len(model.species))
    without = np.where(np.arange(len(state)) == index, 0, state)
    return bool(reaction_at(model, state)[index]) and not reaction_at(model, without)[index]


def rest(model: Reaction, origin: State) -> Array:
    """The steady state's offsets."""
    return np.subtract(model.steady_states()[0], origin)


def kept(model: Reaction, axes: int, earlier: Mapping[str, Any]) -> Linear:
    """The theory at the origin of a saved run, which derived `earlier`."""
    origin = earlier.get("origin")
    is_whole = isinstance(origin, list) and list(map(type, origin)) == [float] * len(model.species)
    return theory_of(model, tuple(origin or ()) if is_whole else None, axes)


def derived(model: Reaction, linear: Linear) -> dict[str, Any]:
    is_usual = not model.is_general or linear.state == model.steady_states()[0]
    return {} if is_usual else {"origin": list(map(float, linear.state))}
