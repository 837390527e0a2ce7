"""Plain twins of the fast paths, written another way, and ways to make test patterns."""

import itertools
import os
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import trimesh
from scipy import signal
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import tcaart

# Less of the same pattern, for the presets that are slow. FULL_PRESETS=1 grows them as they are.
SOONER = {
    # These spread outwards from a seed, so an earlier look needs only a smaller box.
    "gray-scott-coral": {"grid.shape": 48, "run.time": 700},
    "gray-scott-worms": {"grid.shape": 48, "run.time": 1400},
    # These have fewer and wider folds.
    "ruffle": {"expansion": 6, "fold": 18},
    "ruffle-vase": {"fold": 26, "form.thickness": 4},
    "ruffle-lamp": {"fold": 36, "form.thickness": 5},
    "flower-ring": {"expansion": 1.5},
    "brain": {"skin.size": 36, "expansion": 2},
    # These are smaller, with the same branches.
    "coral": {"grid.shape": [96, 96, 72], "start.size": 0.4},
    "staghorn": {"grid.shape": [104, 104, 88], "start.size": 0.4},
    "plate-coral": {"grid.shape": [96, 96, 64], "start.size": 0.5, "run.steps": 50},
    # These repeat, or are the same all along an axis.
    "barrio-bcc": {"grid.shape": 20, "grid.length": 20, "start.cells": 1},
    "barrio-planes": {"grid.shape": [8, 8, 50]},
    # These fill a box of any size alike.
    **{f"barrio-{n}": {"grid.shape": 32} for n in ("droplets", "labyrinth")},
    "barrio-crossed-planes": {"grid.shape": 22},
    **{f"barrio-{n}": {"grid.shape": [64, 64]} for n in ("spots", "stripes")},
    "lengyel-epstein-slab": {"grid.shape": [32, 32, 12]},
    "lengyel-epstein-flat-slab": {"grid.shape": [40, 40, 6]},
    "multiscale-box": {"grid.shape": 66, "run.steps": 40},
    "multiscale-plane": {"grid.shape": [200, 200]},
    "halftone": {"grid.shape": [320, 320]},
    "three-species": {"grid.shape": [96, 96], "grid.length": 144, "run.time": 100},
    "three-species-box": {"grid.shape": 32, "grid.length": 60, "run.time": 60},
    "ginzburg-landau": {"grid.shape": [96, 96], "grid.length": 120, "run.time": 60},
    "vortex-tangle": {"grid.shape": 40, "grid.length": 40, "run.time": 14},
    "kuramoto-sivashinsky": {"grid.shape": [256], "run.time": 40},
    "keller-segel": {"grid.shape": [96, 96], "grid.length": 12, "run.time": 8},
    "cahn-hilliard": {"grid.shape": 24, "grid.length": 24, "run.time": 40, "form.thickness": 4},
    # These are the same, in coarser cells.
    "swift-hohenberg": {"grid.shape": 40, "run.time": 10},
    "scroll-wave": {"grid.shape": 32, "grid.length": 24, "run.time": 5},
    "gierer-meinhardt": {"grid.shape": [48, 48, 20], "grid.length": 70, "run.time": 20},
    "lenia": {"grid.shape": [208, 208]},
    "lenia-box": {"grid.shape": 36, "R": 6, "run.steps": 40, "form.pieces": "largest"},
    "smoothlife": {"grid.shape": [256, 256], "start.size": 16, "run.time": 15},
    "munafo-glider": {"run.time": 2000},
    "gray-scott-word": {"grid.shape": [300, 150], "run.time": 200},
    # A smaller skin has the same pattern.
    **{name: {"skin.size": 28} for name in ("lace", "emboss", "zebra")},
    **{name: {"skin.size": [30, 30, 45]} for name in ("lace-vase", "planter")},
    # Trials would find these coarsenings, as the tests of skins show for the same two models.
    "leopard": {"skin.size": 28, "run.coarsening": 1.476},
    "coral-skin": {"skin.size": 28, "run.coarsening": 1},
    "lace-lamp": {"skin.size": [62, 62, 40], "skin.profile": [0.8, 1], "form.bulb": None},
}
if os.environ.get("FULL_PRESETS"):
    SOONER = {}


@cache
def _neighbours(ri, ro):
    """Each one's place from the corner of the box round them all, and whether it is in the ball."""

    def within(offset, radii):
        return sum((d / r) ** 2 for d, r in zip(offset, radii, strict=True)) <= 1

    reach = np.array([int(r) for r in ro])
    box = itertools.product(*(range(-r, r + 1) for r in reach))
    return [(tuple(reach + at), within(at, ri)) for at in box if within(at, ro) or within(at, ri)]


def young_step(cells, ri, ro, inhibition=1, threshold=0, tie="die"):
    """Count the neighbours one by one, and weigh them in exact fractions."""
    ri, ro = ([Fraction(str(r)) for r in np.broadcast_to(rs, cells.ndim)] for rs in (ri, ro))
    ball, shell = np.zeros((2, *cells.shape), int)
    wrapped = np.pad(cells.astype(int), [(int(r), int(r)) for r in ro], "wrap")
    shifts = np.lib.stride_tricks.sliding_window_view(wrapped, cells.shape)
    for place, is_inner in _neighbours(tuple(ri), tuple(ro)):
        count = ball if is_inner else shell
        count += shifts[place]
    pairs, which = np.unique(ball + 1j * shell, return_inverse=True)
    weight, cut = Fraction(str(inhibition)), Fraction(str(threshold))
    unit = weight.denominator * cut.denominator
    weight, cut = int(weight * unit), int(cut * unit)
    leads = [unit * int(pair.real) - weight * int(pair.imag) - cut for pair in pairs.tolist()]
    sign = np.array([(lead > 0) - (lead < 0) for lead in leads])[which].reshape(cells.shape)
    return (sign > 0) | ((sign == 0) & cells & (tie == "keep"))


def young_from(cells, steps, engine="auto", threads=None, **model):
    np.save("cells.npy", cells)
    tables = {
        "model": {"name": "young", **model},
        "start": {"file": "cells.npy"},
        "run": {"steps": steps, "engine": engine},
    }
    return tcaart.grow(tcaart.load(tables), threads=threads)


@cache
def preset_volume(name):
    """Each preset is grown once for all the tests, in whichever process asks first."""
    path = Path(os.environ["GROWN_PRESETS"], f"{name}.npz")
    if not path.exists():
        tcaart.load_volume(name, SOONER.get(name)).save(path)
    return tcaart.load_volume(path)


def volume_of(field, **form):
    np.save("field.npy", field)
    return tcaart.load_volume("field.npy", {"form": form})


def ball_field(side, radius):
    x, y, z = np.indices((side,) * 3) - side / 2
    return (radius - np.sqrt(x**2 + y**2 + z**2)).astype(np.float32)


_MIXERS = np.random.default_rng(0).integers(2**64, size=3, dtype=np.uint64) | np.uint64(1)


def read_stl(path):
    """The file's mesh, with vertices merged only where they are the very same numbers."""
    data = Path(path).read_bytes()
    assert len(data) == 84 + 50 * int.from_bytes(data[80:84], "little")
    rows = np.frombuffer(data, np.uint8, offset=84).reshape(-1, 50)
    corners = rows[:, 12:48].copy().view("<f4").reshape(-1, 3) + np.float32(0)
    # One hash sorts faster than three columns. A collision could only fail a sound mesh.
    order = np.argsort(corners.view(np.uint32) @ _MIXERS)
    x, y, z = (ranked := corners.take(order, axis=0)).T
    new = np.r_[True, (x[1:] != x[:-1]) | (y[1:] != y[:-1]) | (z[1:] != z[:-1])]
    faces = np.empty(len(order), int)
    faces[order] = np.cumsum(new) - 1
    return trimesh.Trimesh(ranked[new], faces.reshape(-1, 3), process=False)


def _groups(count, a, b):
    return connected_components(coo_array((np.ones(len(a)), (a, b)), (count, count)), False)


def shell_volumes(mesh):
    """The volume inside each connected surface: positive for a body, negative for a cavity."""
    vertices, faces = np.asarray(mesh.vertices), np.asarray(mesh.faces)
    count, shell = _groups(len(vertices), faces[:, :2].ravel(), faces[:, 1:].ravel())
    anchors = np.empty(count, int)
    anchors[shell] = np.arange(len(shell))
    a, b, c = (vertices - vertices[anchors[shell]]).take(faces.T, axis=0)
    return np.bincount(shell[faces[:, 0]], np.einsum("ij,ij->i", a, np.cross(b, c)) / 6)


def valid_solid(path):
    """Read an STL back, assert that it needs no repair, and return it."""
    mesh = read_stl(path)
    vertices, faces = np.asarray(mesh.vertices), np.asarray(mesh.faces)
    tail, head = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    forward, backward = tail * len(vertices) + head, head * len(vertices) + tail
    ours, twins = np.argsort(forward), np.argsort(backward)
    assert np.diff(forward[ours]).all(), "an edge is run twice the same way"
    assert np.array_equal(forward[ours], backward[twins]), "an edge has no twin"
    a, b, c = vertices.take(faces.T, axis=0)
    assert np.cross(b - a, c - b).any(axis=1).all(), "a triangle has no area"
    fans, _ = _groups(len(tail), ours, twins - twins % 3 + (twins + 1) % 3)
    assert fans == len(vertices), "a vertex is pinched"
    assert shell_volumes(mesh).sum() > 0, "it is inside out"
    return mesh


def variations(field):
    """Changes to a periodic field that must not change its name."""
    rng = np.random.default_rng(0)
    yield "as it is", field
    yield "shifted", np.roll(field, (5, 11, 2), (0, 1, 2))
    yield "swapped", field.transpose(2, 0, 1)[::-1]
    yield "negated", -field
    yield "noisy", field + 0.2 * field.std() * rng.standard_normal(field.shape)
    yield "tiled", np.tile(field, (2, 1, 3))
    for scale in (0.75, 1.5):
        resized = field
        for axis, side in enumerate(field.shape):
            resized = signal.resample(resized, int(side * scale), axis=axis)
        yield f"resized by {scale}", resized


def on_skin(skin, model=None, **sections):
    """A recipe for a skin; by default the automaton's, with half of it alive."""
    model = model or {"name": "young", "ri": 6, "ro": 10, "fill": 0.5}
    return tcaart.load({"model": model, "skin": skin, **sections})


def chosen_at(skin, places):
    """Whether the pattern may go at each of these places on a skin's model."""
    from tcaart.spaces.chosen_area import ChosenArea

    area = ChosenArea(skin)
    return area.holds(area.geometry.faces.closest(places))


def by_layers(path):
    """The islands, the furthest reach and the neck of an STL, from manifold3d's exact sections."""
    from manifold3d import Manifold, Mesh

    mesh = read_stl(path)
    solid = Manifold(Mesh(mesh.vertices.astype("f4"), mesh.faces.astype("u4")))
    height = mesh.bounds[1, 2]
    layers = [solid.slice(z).simplify(0.005) for z in np.arange(0.15, height, 0.3)]

    def parts(section):
        return [part for part in section.decompose() if part.area() > 0.05]

    islands, is_within_reach = 0, True
    for below, layer in itertools.pairwise(layers):
        wider = below.offset(0.31)
        islands += sum((part ^ wider).is_empty() for part in parts(layer))
        is_within_reach &= not (parts(layer - wider) and parts(layer - below.offset(2.5)))
    areas = np.array([layer.area() for layer in layers])
    above = 0.3 * (areas.sum() - np.cumsum(areas) + areas)
    return islands, is_within_reach, (above / np.maximum(areas, 0.05)).max() / height
