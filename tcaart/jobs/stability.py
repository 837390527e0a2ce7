"""Which waves can grow, before anything is grown."""

from pathlib import Path
from typing import Any

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.numerics.lattice import Lattice
from tcaart.pictures import charts
from tcaart.recipe import inputs
from tcaart.recipe.grid import GridSection
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.models.young import Young
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import files, memory
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.steppers.diffusion import checks
from tcaart.simulation.steppers.diffusion.advice import is_marginal
from tcaart.spaces.lattices import lattice_of
from tcaart.theory.general import theory_of
from tcaart.theory.linear import Linear

_MOST_MODES = 100


def stability(recipe: Recipe, plot: files.PathLike | None = None) -> dict[str, Any]:
    """The steady states, the fastest wavelength, and the modes that grow in the recipe's box.

    With `plot`, also draw the dispersion relation into that .png, .svg or .pdf.
    """
    if not isinstance(recipe, Recipe):
        raise InputError("stability takes a Recipe. Make one with tcaart.load.")
    if plot is not None:
        charts.check(Path(plot), inputs.files_of(recipe))
    if skin := recipe.skin:  # It is a plane, near enough, at the scale of its waves.
        recipe = recipe.model_copy(update={"space": GridSection(shape=(128, 128))})
    memory.require(16 * recipe.grid.cells, "This grid", "Use a smaller one.")
    if recipe.run.changes:
        warn("This is the theory of the run's first values. It leaves out run.changes.")
    if isinstance(recipe.model, Young):
        report, chart = _of_automaton(recipe, recipe.model)
    elif isinstance(recipe.model, Reaction):
        report, chart = _of_reaction(recipe, recipe.model)
    else:
        raise InputError(
            f"The model {recipe.model.name} has no linear theory. Use `tcaart measure`."
        )
    if skin:  # It has no cells and no box, and so no modes.
        for state in (report, *report.get("steady_states", ())):
            for key in ("modes", "growing_modes", "wavelength_cells", "ball", "shell"):
                state.pop(key, None)
        report["wavelength_mm"] = skin.wavelength
    if plot is not None:
        charts.save(charts.dispersion(recipe.title or recipe.model.name, *chart), Path(plot))
    return report


def _of_reaction(recipe: Recipe, model: Reaction) -> tuple[dict[str, Any], tuple[Any, ...]]:
    checks.require_steady_state(model)
    lattice, names = lattice_of(recipe), model.reactants
    checks.check_reach(model, lattice)
    checks.check_posed([model], [(model.steady_states()[0], {})], len(lattice.shape), lattice.dx)
    if model.is_driven:
        warn("This is the theory at t = 0, halfway along each axis.")
    states = [theory_of(model, state, len(lattice.shape)) for state in model.steady_states()]
    if model.is_general:  # Where any value is at rest, as a conserved one is, one stands for all.
        states[1:] = [
            s for s in states[1:] if np.linalg.matrix_rank(s.jacobian, 1e-9) == len(names)
        ]
    described = [_describe(state, names, lattice.dx) for state in states]
    growth = states[0].growth_on(lattice)
    report = {"steady_states": described} | _modes(
        growth, "growth", 0, lattice.indices(folded=True)
    )
    report |= {key: described[0][key] for key in ("turing", "hopf", "k", "wavelength", "growth")}
    k = np.sqrt(Lattice(lattice.shape, lattice.dx, lattice.periodic, "exact").symbol())
    ks = np.linspace(
        0, 2.2 * (max(state["k"] or 0 for state in described) or 0.5 / lattice.dx), 400
    )
    curves = {", ".join(map("{} = {:.4g}".format, names, s.state)): s.growth(ks**2) for s in states}
    return report, (ks, curves, k, growth, "growth rate, Re λ")


def _describe(linear: Linear, names: tuple[str, ...], dx: float) -> dict[str, Any]:
    found, k = linear.instabilities(), linear.fastest()
    values = dict(zip(names, linear.state, strict=True))
    return values | {  # A species may share a name with what follows, but is in `values` too.
        "values": values,
        "stable": not found,
        "marginal": is_marginal(linear),
        "turing": "turing" in found,
        "hopf": "hopf" in found,
        "k": k,
        "wavelength": k and 2 * np.pi / k,
        "wavelength_cells": k and 2 * np.pi / k / dx,
        "growth": k and float(linear.growth(k**2)),
    }


def _of_automaton(recipe: Recipe, model: Young) -> tuple[dict[str, Any], tuple[Any, ...]]:
    """The sum multiplies a wave by the stencil's spectrum, and the wave with most gain wins."""
    from tcaart.numerics.convolution.fourier import gains

    shape = recipe.grid.shape
    (inner, outer), mirrored = model.balls(len(shape)), not any(model.angles)
    shell = outer & ~inner
    # With the fill held, the two balls count by their means, and so always balance.
    weight = inner.sum() / shell.sum() if model.holds_fill else model.inhibition
    gain = gains(inner - weight * shell, shape, mirrored) / inner.sum()
    # A turned kernel tells a wave from its mirror images, so those are listed with their signs.
    numbers = [
        (np.arange(n) + (side - 1) // 2) % side - (side - 1) // 2
        for n, side in zip(gain.shape, shape, strict=True)
    ]
    k = 2 * np.pi * np.sqrt(sum(axis**2 for axis in np.ix_(*map(np.divide, numbers, shape))))
    fastest = float(k.flat[gain.argmax()])
    report = _modes(gain, "gain", max(gain.max() / 2, 0), numbers) | {
        "ball": int(inner.sum()),
        "shell": int(outer.sum() - inner.sum()),
        "k": fastest,
        "wavelength": 2 * np.pi / fastest if fastest else None,
    }
    ks = np.linspace(0, 3 * fastest or 20 / max(outer.shape), 400)
    return report, (ks, {}, k, gain, "gain of the sum, as a share of the ball")


def _modes(rates: Array, name: str, above: float, numbers: list[Array]) -> dict[str, Any]:
    """The modes beside the mean whose rate is above a bound, fastest first."""
    growing = np.flatnonzero(rates.ravel()[1:] > above) + 1
    growing = growing[np.argsort(-rates.flat[growing].round(12), kind="stable")]
    modes = [
        {
            "hkl": [
                int(axis[i])
                for axis, i in zip(numbers, np.unravel_index(at, rates.shape), strict=True)
            ],
            name: float(rates.flat[at]),
        }
        for at in growing[:_MOST_MODES]
    ]
    return {"growing_modes": len(growing), "modes": modes}
