import numpy as np
import pytest

import tcaart
from tcaart.geometry import cloud_fields
from tcaart.geometry.nearest_points import NearestPoints
from tcaart.runtime import threads


def on_a_ball(count, seed=0):
    points = np.random.default_rng(seed).standard_normal((count, 3))
    return (points / np.linalg.norm(points, axis=1, keepdims=True)).astype(np.float32)


@pytest.mark.parametrize(("size", "count"), [(1, 1), (8, 8), (9, 3), (65, 16), (3000, 120)])
@pytest.mark.parametrize("radius", [1, 1.05, 0, 30])
def test_it_finds_what_a_search_of_every_pair_does(size, count, radius):
    points, places = on_a_ball(size), radius * on_a_ball(200, seed=1)
    numbers, distances = NearestPoints(points, (4 * np.pi / size) ** 0.5).to(places, count)
    every = np.linalg.norm(places[:, None].astype(float) - points, axis=2)
    assert distances == pytest.approx(np.sort(every)[:, :count], rel=1e-5)
    assert distances == pytest.approx(np.take_along_axis(every, numbers, 1), rel=1e-5)
    assert all(len(set(row)) == count for row in numbers.tolist())


@pytest.mark.parametrize("spacing", [0, 1, np.inf, np.nan])
def test_ties_fall_alike_at_any_thread_count_whatever_the_spacing(spacing):
    points = np.indices((20, 20, 1), np.float32).reshape(3, -1).T.repeat(2, axis=0)
    found = []
    for count in (1, 3):
        with threads.using(count):
            found.append(NearestPoints(points, spacing).to(points, 7))
    assert np.array_equal(found[0][0], found[1][0])
    assert (found[0][1][:, :3] == (0, 0, 1)).all()


def test_on_a_ball_the_slope_of_the_height_and_the_curvature_are_those_of_geometry():
    recipe = tcaart.load("lace", {"skin.shape": "ball", "skin.height": 30, "run.steps": 1})
    cloud = tcaart.grow(recipe).surface.cloud
    out = (cloud.points - 15) / 15
    slopes = cloud_fields.gradient(cloud, cloud.points[:, 2])
    assert slopes == pytest.approx((0, 0, 1) - out[:, 2:] * out, abs=0.08)
    assert cloud_fields.curvature(cloud) == pytest.approx(1 / 15, rel=0.1)
