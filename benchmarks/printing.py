"""Cutting, repairing and judging, against an export with none of the first two; and standing."""

import dataclasses
import os
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import bsr_array
from scipy.sparse.linalg import splu

import tcaart
from benchmarks import timing
from tcaart.bodies.overhang import supported
from tcaart.bodies.strength import fragile_places
from tcaart.bodies.strength.cholesky import factor_of
from tcaart.bodies.strength.network import network_of
from tcaart.meshes.assembling import assemble, mesh_report
from tcaart.meshes.bodies import body_of

FORM = {"shape": "ball", "pieces": "join", "min_wall": 1.2, "cavities": "fill"}
PLAIN = dict.fromkeys(FORM)


def run():
    plain = "export labyrinth -o a.stl"
    repaired = " ".join([plain, *(f"--set form.{key}={value}" for key, value in FORM.items())])
    ours, peer = (timing.command(line, rounds=4)[0] for line in (repaired, plain))
    timing.costs("Cut, repair and judge, 100³", ours, peer, "plain `export`", 3)
    small, large = (
        tcaart.load_volume("labyrinth", {"grid.shape": side, "form": FORM | {"size": 0.6 * side}})
        for side in (100, 215)
    )
    many, few = timing.best(
        lambda: tcaart.export(large, "a.stl"), lambda: tcaart.export(small, "a.stl"), rounds=2
    )
    timing.costs("The same on ten times the cells", many, few, "100³", 13)

    for source in ("labyrinth", "lamp"):
        line = f"export {source} -o a.stl --set form.overhang="
        ours, peer = (timing.command(line + angle, rounds=3)[0] for angle in ("45", ""))
        timing.costs(f"`export {source}` with `form.overhang`", ours, peer, "without", 1.5)
    solids = [body_of(volume.restyled({"form": PLAIN})) for volume in (large, small)]
    many, few = timing.best(*(partial(supported, solid, 45) for solid in solids), rounds=2)
    timing.costs("`form.overhang` on ten times the cells", many, few, "100³", 13)
    many, few = timing.best(*(verdict_on(v.restyled({"form": PLAIN})) for v in (large, small)))
    timing.costs("The verdict on ten times the cells", many, few, "100³", 13)

    lamp = tcaart.load_volume("lamp")
    tcaart.export(lamp, "lamp.stl")
    peer = os.environ.get("LAYERS_PEER") or Path(__file__).with_name("plain_layers.py")
    ours = timing.best(verdict_on(lamp))[0]
    timing.faster(
        "The verdict on `lamp`",
        ours,
        timing.process(peer, "lamp.stl")[0],
        "manifold3d's sections",
        10,
    )
    fragility()
    printable()


def printable():
    for source in ("labyrinth", "lace", "emboss"):
        lines = (f"make {source} -o made-{source}{option}" for option in (" --printable", ""))
        ours, peer = (timing.command(line, rounds=2)[0] for line in lines)
        timing.costs(f"`make {source} --printable`", ours, peer, "plain `make`", 4)


def fragility():
    for source in ("labyrinth", "lace", "lace-vase"):
        whole = timing.command(f"make {source} -o made-{source}", rounds=2)[0]
        volume = tcaart.load_volume(source)
        solid, form = body_of(volume).solid, volume.recipe.form
        ours = timing.best(partial(estimate, solid, form), rounds=3)[0]
        timing.costs(f"Fragile places of `{source}`", ours, whole - ours, "the rest of `make`", 0.2)

    ends = network_of(solid).ends
    count, random = ends.max() + 1, np.random.default_rng(0)
    diagonal, coupling = np.tile(200 * np.eye(6), (count, 1, 1)), random.random((len(ends), 6, 6))
    frame, loads = (diagonal, ends, coupling), random.random((count, 6, 120))
    ours, peer = timing.best(
        lambda: factor_of(*frame).solve(loads), partial(by_superlu, *frame, loads)
    )
    timing.faster("Solving the struts of `lace-vase`", ours, peer, "SciPy's SuperLU", 2)


def estimate(solid, form):
    """Of a copy, which is not in the cache."""
    return fragile_places(dataclasses.replace(solid), form)


def by_superlu(diagonal, ends, coupling, loads):
    own = np.arange(len(diagonal))
    rows, columns = np.hstack([[own, own], ends.T, ends.T[::-1]])
    blocks, order = np.vstack([diagonal, coupling, coupling.mT]), rows.argsort()
    matrix = bsr_array((blocks[order], columns[order], np.r_[0, np.bincount(rows).cumsum()]))
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return factors.solve(loads.reshape(6 * len(own), -1))


def verdict_on(volume):
    solid = body_of(volume)
    return partial(mesh_report, assemble(solid, volume.recipe, str), solid, volume.recipe)
