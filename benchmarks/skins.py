"""Lace on a scan-sized mesh against `make labyrinth`, its growth with area, and one step."""

import os

import numpy as np
import trimesh

import tcaart
from benchmarks import timing
from tcaart.simulation.steppers.surface.young import YoungOnSurface


def model():
    """SKIN_MESH, with y up; or else a lumpy ball with a similar area at the same height."""
    if path := os.environ.get("SKIN_MESH"):
        return path
    ball = trimesh.creation.icosphere(6)
    ball.vertices *= 1 + 0.15 * np.sin(4 * ball.vertices).prod(axis=1, keepdims=True)
    ball.apply_scale([0.85, 1, 0.75]).export("lumpy.ply")
    return "lumpy.ply"


def run():
    from scipy import sparse

    mesh = model()
    line = f"make lace --on {mesh} --set skin.up=y --set skin.height="
    timing.command(f"{line}90")
    plain = timing.command("make labyrinth", rounds=4)[0]
    ours, peak = timing.command(f"{line}90", rounds=3)
    timing.costs("`make lace`, 90 mm", ours, plain, "`make labyrinth`", 4)
    timing.row("The same: peak memory in GB", f"{peak / 1e9:.2f} GB", "", peak / 1e9, 1, most=True)
    larger = timing.command(f"{line}{90 * 10**0.5:.1f}")[0]
    timing.costs("The same on ten times the area", larger, ours, "90 mm", 13)

    recipe = tcaart.load("lace", {"skin.shape": mesh, "skin.up": "y", "skin.height": 90})
    stepper = YoungOnSurface(recipe, None)
    starts, columns, weights = stepper.sums.arrays
    matrix = sparse.csr_array((weights.copy(), columns.astype("i4"), starts.astype("i4")))
    matrix.eliminate_zeros()
    step, product = timing.best(
        lambda: stepper.advance(0), lambda: matrix @ stepper.lead, rounds=200
    )
    timing.faster("A whole step on that skin", step, product, "SciPy's sparse product", 2)
