"""A length that is large beside the object costs little, or is refused before anything grows."""

import numpy as np
import pytest

import tcaart
from tcaart.bodies.layout import layout_of
from tcaart.geometry import ball_unions
from tcaart.runtime.errors import InputError


def recipe(**form):
    model = {"name": "young", "ri": 6, "ro": 7.6}
    return tcaart.load({"model": model, "grid": {"shape": 32}, "form": {"size": 30} | form})


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"refine": 1, "tileable": True, "min_wall": 200}, "min_wall is 200 mm.*tile, 15 mm"),
        ({"min_wall": 200}, "min_wall is 200 mm.*longest side, 30 mm"),
        ({"part": "sheet", "thickness": 1e6}, "thickness.*longest side, 30 mm"),
        ({"part": "sheet", "size": 0.01}, "thickness is 1.2 mm.*object larger"),
        ({"part": "sheet", "size": [1e5, 0.01, 0.01]}, "2\\^30 samples"),
    ],
)
def test_the_limit_is_stated(form, message):
    with pytest.raises(InputError, match=message):
        layout_of(recipe(**form))


def test_a_wall_at_the_limit_is_taken():
    assert layout_of(recipe(refine=1, tileable=True, min_wall=7.5)).shape == (33, 33, 33)


def test_wide_balls_agree_with_exact_ones():
    centres = np.random.default_rng(0).uniform([-3, 0, 0], [12, 12, 40], (300, 3))
    exact, near = (
        depth(centres, 14, (40, 40, 40)) for depth in (ball_unions.exact, ball_unions.by_nearest)
    )
    error = np.abs(exact - near)[np.abs(exact) < 1]
    assert error.max() < 1 and error.mean() < 0.1


def test_many_wide_balls_are_not_visited_one_by_one(monkeypatch):
    monkeypatch.delattr(ball_unions, "exact")
    centres = np.random.default_rng(0).uniform(0, 39, (100_000, 3))
    assert ball_unions.signed_distance(centres, 30, (40, 40, 40)).min() > 28


def test_a_base_that_fills_a_panel_is_named(run):
    line = "export young-spots -o a.stl --grid 40x40 --set form.depth=2 --set form.base=3"
    assert "blank plate" in run(line).err
