import json
from pathlib import Path

import numpy as np
import pytest

import tcaart


@pytest.fixture
def saved():
    volume = tcaart.load_volume("labyrinth-fine", {"grid.shape": [14, 12, 11], "run.steps": 2})
    volume.save("a.npz")
    return volume


def test_plain_numpy_opens_it(saved):
    with np.load("a.npz") as file:
        assert file["field"].dtype == np.float32 and file["field"].shape == (14, 12, 11)
        assert np.array_equal(file["field"] > 0, file["state"])
        meta = json.loads(str(file["meta"]))
    assert (meta["format"], meta["steps"], meta["recipe"]["model"]["ri"]) == (2, 2, 4)


def test_continuing_gives_the_bytes_of_an_unbroken_run(saved):
    tcaart.load_volume("a.npz", {"run.steps": 5}).save("continued.npz")
    tcaart.load_volume(saved.recipe, {"run.steps": 5}).save("unbroken.npz")
    assert Path("continued.npz").read_bytes() == Path("unbroken.npz").read_bytes()


@pytest.mark.parametrize("changes", [{"ri": 3}, {"run.seed": 2}, {"run.steps": 1}])
def test_its_growth_cannot_change(saved, changes):
    with pytest.raises(tcaart.InputError, match="already"):
        tcaart.load_volume("a.npz", changes)


def test_damage_anywhere_is_refused_or_harmless(saved):
    data, rng, refusals = Path("a.npz").read_bytes(), np.random.default_rng(0), 0
    for at in [*range(0, 200, 7), *rng.integers(len(data), size=60), *range(-300, 0, 3)]:
        changed = bytearray(data)
        changed[at] ^= 0x55
        for damaged in (changed, data[:at]):
            Path("b.npz").write_bytes(damaged)
            try:
                assert np.array_equal(tcaart.load_volume("b.npz").field, saved.field)
            except tcaart.InputError:
                refusals += 1
    assert refusals > 250


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.array([{}], object), "real numbers"),
        (np.full((3, 3, 3), np.nan), "NaN"),
        (np.ones((2, 2, 2, 2)), "one to three axes"),
        (np.ones((0, 2)), "one to three axes"),
    ],
)
def test_an_unusable_array_is_refused(array, words):
    np.save("a.npy", array)
    with pytest.raises(tcaart.InputError, match=words):
        tcaart.load_volume("a.npy")


@pytest.mark.parametrize("dtype", [bool, ">i2", np.uint8, np.float16, np.float64])
def test_a_bare_array_of_any_type_and_order(dtype):
    cells = np.random.default_rng(0).random((4, 5, 6)) < 0.5
    np.save("a.npy", np.asfortranarray(cells.astype(dtype)))
    assert np.array_equal(tcaart.load_volume("a.npy").field > 0, cells)
