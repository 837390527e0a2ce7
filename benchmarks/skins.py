"""Lace on a scan-sized mesh against `make labyrinth`, on more and less of it, and one step."""

import os
from pathlib import Path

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


def tenth_above(mesh):
    """The share of its height above which a tenth of its area lies."""
    surface = trimesh.load_mesh(mesh)
    heights, (low, high) = surface.triangles_center[:, 1], surface.bounds[:, 1]
    height = np.quantile(heights, 0.9, weights=surface.area_faces, method="inverted_cdf")
    return (height - low) / (high - low)


def split_until(mesh, count):
    """Vertices and faces, with some faces split in three at their middles."""
    some = mesh.faces[: max(count - len(mesh.faces), 0) // 2]
    middles = len(mesh.vertices) + np.arange(len(some))
    fans = [np.column_stack([some[:, n], some[:, n - 2], middles]) for n in range(3)]
    vertices = np.vstack([mesh.vertices, mesh.vertices[some].mean(axis=1)])
    return vertices, np.vstack([*fans, mesh.faces[len(some) :]])


def run():
    from scipy import sparse

    mesh = model()
    line = f"make lace -o out/lace --on {mesh} --set skin.up=y --set skin.height="
    timing.command(f"{line}90")
    plain = timing.command("make labyrinth", rounds=4)[0]
    ours, peak = timing.command(f"{line}90", rounds=3)
    timing.costs("`make lace`, 90 mm", ours, plain, "`make labyrinth`", 3)
    timing.row("The same: peak memory in GB", f"{peak / 1e9:.2f} GB", "", peak / 1e9, 1, most=True)
    size = Path("out/lace/model.stl").stat().st_size / 1e6
    timing.row("The same: its STL in MB", f"{size:.2f} MB", "", size, 8, most=True)
    region = timing.command(f"{line}90 --set skin.only=z>{tenth_above(mesh):.3f}", rounds=3)[0]
    timing.costs("The same on a tenth of its area", region, ours, "all of it", 0.5)
    dense = trimesh.load_mesh(mesh)
    while len(dense.faces) < 1.2e6:
        dense = dense.subdivide()
    trimesh.Trimesh(*split_until(dense, 2_000_000)).export("dense.ply")
    taken, peak = timing.command(f"{line.replace(mesh, 'dense.ply')}90")
    timing.row("On 2 million triangles: GB", timing.seconds(taken), "", peak / 1e9, 4, most=True)
    larger = timing.command(f"{line}{90 * 10**0.5:.1f}")[0]
    timing.costs("The same on ten times the area", larger, ours, "90 mm", 13)

    recipe = tcaart.load("lace", {"skin.shape": mesh, "skin.up": "y", "skin.height": 90})
    stepper = YoungOnSurface(recipe, None)
    starts, columns, weights = stepper.sums.arrays
    blocks = weights.reshape(len(columns), -1, 1), columns.astype("i4"), starts.astype("i4")
    count = len(stepper.lead)
    matrix = sparse.bsr_array(blocks).tocsr()[:count]
    matrix.eliminate_zeros()
    step, product = timing.best(
        lambda: stepper.advance(0), lambda: matrix @ stepper.lead, rounds=200
    )
    timing.faster("A whole step on that skin", step, product, "SciPy's sparse product", 3)
