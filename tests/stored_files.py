"""Checks that the files of every release share."""

import json
from pathlib import Path

import numpy as np

import tcaart


def json_in(path):
    return json.loads(Path(path).read_bytes())


def assert_same_growth(volume, other):
    """The tolerance allows for another processor's rounding."""
    assert (volume.steps, volume.stopped) == (other.steps, other.stopped)
    assert volume.arrays.keys() == other.arrays.keys()
    np.testing.assert_allclose(volume.field, other.field, atol=2e-3 * np.ptp(other.field))


def assert_opens_whole():
    """The run in the working folder."""
    volume = tcaart.load_volume("volume.npz")
    volume.save("again.npz")
    with np.load("volume.npz") as old, np.load("again.npz") as new:
        meta = json.loads(str(old["meta"]))
        for key in set(old) - {"meta"}:
            held = volume.field if key == "field" else volume.arrays[key]
            assert np.array_equal(held, old[key]) and np.array_equal(new[key], old[key]), key
    assert (volume.steps, volume.stopped) == (meta["steps"], meta["stopped"])
    assert tcaart.load("recipe.toml") == tcaart.load("picture.png") == volume.recipe
