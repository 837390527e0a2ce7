"""The verdict's first line, and the faults of a design that repairs have spoilt."""

import numpy as np
import pytest
import toy_models
from hypothesis import given, settings
from hypothesis import strategies as st
from plain import preset_volume, volume_of
from scipy import ndimage

import tcaart
from tcaart.bodies.body import Solid
from tcaart.bodies.spikes import count_spikes
from tcaart.bodies.trapping import trapped


def judged(field, **form):
    return tcaart.export(volume_of(field, **form), "a.stl")["mesh"]


def blocks(*boxes):
    field = -np.ones((32, 32, 32), np.float32)
    for box in boxes:
        field[box] = 1
    return field


POST = np.s_[4:14, 10:22, :28]
GALLOWS = blocks(POST, np.s_[4:28, 10:22, 20:28])


def test_a_post_prints_as_it_is_in_each_process():
    facts = judged(blocks(POST))
    assert facts["verdict"] == "It prints as it is in filament, resin or powder."
    assert judged(blocks(POST), process="cast")["verdict"] == "It can be cast as it is."


def test_an_arm_prints_with_supports_and_it_says_where():
    facts = judged(GALLOWS, process="filament")
    assert facts["verdict"].startswith("It prints in filament with supports under ")
    assert facts["prints"] == {"filament": "with supports"}
    heights = np.array(facts["supports_at"])[:, 2]
    assert heights == pytest.approx(facts["size"][2] * 20 / 28, abs=3)


def test_islands_inside_a_pattern_will_not_print():
    volume = preset_volume("labyrinth")
    facts = tcaart.export(volume, "a.stl")["mesh"]
    assert facts["prints"] == {"filament": "no", "resin": "no", "powder": "as it is"}
    assert f"{facts['islands']} places inside it start in mid-air" in facts["verdict"]


def test_a_repair_of_over_fifteen_percent_is_a_fault():
    wall = blocks(np.s_[4:28, 14:17, :28])
    assert not judged(wall, size=20, min_wall=1)["warnings"]
    facts = judged(wall, size=20, min_wall=4)
    assert facts["changed"] > 0.15 and "no longer what was designed" in facts["warnings"][-1]
    assert "repairs have changed its design" in facts["verdict"]


@pytest.mark.parametrize(("width", "height", "count"), [(2, 12, 3), (2, 2, 0), (9, 12, 0)])
def test_a_spike_is_tall_and_slim(width, height, count):
    solid = np.zeros((40, 12, 20), bool)
    solid[..., :3] = True
    for x in (1, 14, 27):
        solid[x : x + width, 1 : 1 + width, : 3 + height] = True
    assert count_spikes(solid, (1, 1, 1)) == count


def test_a_lost_handle_is_named():
    changes = {"form.mesh": toy_models.saved(toy_models.teapot, 0.6), "form.min_wall": None}
    changes |= {"form.overhang": None, "form.base": None, "form.refine": 2}
    facts = tcaart.export(preset_volume("gyroid-ball"), "a.stl", changes)["mesh"]
    assert any("part of your model is missing" in words for words in facts["warnings"])
    assert min(x for x, _, _ in facts["lost_at"]) < -22  # The body ends at 20.4.


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([2.0, 3.0, 5.0]))
def test_trapped_room_is_as_scipys_distances_give_it(seed, escape):
    noise = np.random.default_rng(seed).normal(size=(24, 24, 24))
    pattern = (ndimage.gaussian_filter(noise, 2.5) + 0.03).astype(np.float32)
    ((volume, _),) = trapped(Solid(pattern, (23, 23, 23)), [escape])

    def apart(space):
        labels = ndimage.label(space, ndimage.generate_binary_structure(3, 2))[0]
        return np.where(labels == labels[0, 0, 0], 0, labels)

    radius, void = escape / 2, np.pad(pattern <= 0, int(escape / 2) + 2, constant_values=True)
    clearance = ndimage.distance_transform_edt(void) - 0.5
    labels, caught = apart(clearance > radius), apart(void) > 0
    if (rooms := np.isin(labels, labels[clearance > 1.5 * radius]) & (labels > 0)).any():
        caught |= void & (ndimage.distance_transform_edt(~rooms) <= radius + 0.5)
    assert volume == caught.sum()
