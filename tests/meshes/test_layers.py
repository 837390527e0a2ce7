import numpy as np
import pytest
from plain import by_layers

import tcaart

X, Y, Z = np.indices((61, 31, 61)) / 2 - np.reshape([15, 7.5, 0], (3, 1, 1, 1))  # millimetres


def block(x0, x1, z0, z1, half=4):
    return np.minimum.reduce([X - x0, x1 - X, half - np.abs(Y), Z - z0, z1 - Z])


def built(blocks, keys):
    field = np.maximum.reduce(blocks).astype(np.float32)
    field[..., 0] = -0.5  # The grid repeats, so its top is its first layer again.
    np.save("field.npy", field)
    return tcaart.load_volume("field.npy", keys)


def verdict(*blocks, **form):
    form = {"size": [30.5, 15.5, 30.5], "refine": 1, "smooth": "none", "pieces": "all"} | form
    return tcaart.export(built(blocks, {"form": form}), "out.stl")["mesh"]


def warned(facts, word):
    return any(word in warning for warning in facts["warnings"])


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_exact_sections(seed):
    model = {"name": "young", "ri": 4, "ro": 5.5, "fill": [0.3, 0.5][seed % 2]}
    form = {"size": 20, "shape": ["box", "ball"][seed // 2], "refine": 2}
    recipe = tcaart.load(
        {"model": model, "grid": {"shape": 24}, "run": {"seed": seed}, "form": form}
    )
    facts = tcaart.export(tcaart.grow(recipe), "out.stl")["mesh"]
    islands, is_within_reach, neck = by_layers("out.stl")
    assert facts["islands"] == pytest.approx(islands, abs=1, rel=0.15)
    assert (facts["reach"] <= 2.5) == is_within_reach
    assert facts["neck"] == pytest.approx(neck, rel=0.05)


GALLOWS = block(-12, -6, -1, 28), block(-12, 10, 24, 28), block(6, 10, 12, 28)


@pytest.mark.parametrize(
    ("process", "islands", "reach"),
    [
        (None, False, False),
        ("filament", True, True),
        ("resin", True, False),
        ("powder", False, False),
    ],
)
def test_a_hanging_tip_is_placed_and_warns_by_process(process, islands, reach):
    facts = verdict(*GALLOWS, process=process)
    assert facts["islands"] == 1 and facts["reach"] == pytest.approx(16, abs=1)
    assert facts["islands_at"][0][0::2] == pytest.approx([23, 12], abs=0.6)
    assert (warned(facts, "island"), warned(facts, "sticks out")) == (islands, reach)


def test_the_check_picture_marks_it_in_blue():
    def blue(*blocks):
        volume = built(blocks, {"form": {"size": 30, "refine": 1}})
        pixels = np.asarray(
            tcaart.render(volume, {"picture": {"style": "check", "size": 200}}), int
        )
        return (pixels[..., 2] > pixels[..., 0] + 80).sum()

    assert blue(*GALLOWS) > 0 == blue(GALLOWS[0])


def test_a_neck_always_warns():
    facts = verdict(block(-8, 8, -1, 8), block(-1.2, 1.2, 0, 20, 1.2), block(-8, 8, 12, 31))
    assert 8 < facts["neck_at"] < 12.5 and facts["neck_area"] == pytest.approx(2.4**2, abs=0.3)
    assert facts["neck"] == pytest.approx(by_layers("out.stl")[2], rel=0.05)
    assert warned(facts, "stands on only")


def test_a_part_on_a_thin_level_strut_is_found_and_joining_mends_it():
    blocks = block(-14, -3, -1, 31), block(3, 14, -1, 31), block(-4, 4, 14.2, 15.8, 0.8)
    facts = verdict(*blocks)
    assert facts["neck"] < 1.5 and facts["hanging"] > 10 and warned(facts, "It is fragile")
    assert facts["hanging_at"] == pytest.approx([15, 7.5, 15], abs=3.5)
    assert facts["hanging_volume"] == pytest.approx(facts["volume"] / 2, rel=0.15)
    joined = verdict(*blocks, pieces="join")
    assert joined["struts"] >= 3 and joined["hanging"] < 3


@pytest.mark.parametrize(("mouth", "resin", "powder"), [(0, 1, 1), (0.8, 0, 1), (1.8, 0, 0)])
def test_what_is_trapped_depends_on_the_way_out(mouth, resin, powder):
    room = np.maximum(block(-5, 5, 5, 15), block(-mouth, mouth, 10, 40, mouth))
    for process, is_trapped in (("resin", resin), ("powder", powder)):
        facts = verdict(np.minimum(block(-9, 9, -1, 20, 7), -room), process=process)
        assert facts["trapped"] == pytest.approx(10.5 * 8.5 * 10.5 * is_trapped, rel=0.15)
        assert warned(facts, "no way out") == is_trapped


def test_casting_minds_the_least_section_and_the_material_gives_the_weight():
    blocks = block(-8, -2, -1, 6), block(2, 8, -1, 6), block(-4, 4, 2.8, 3.2, 0.2)
    facts = verdict(*blocks, process="cast")
    assert warned(facts, "section") and facts["material"] == "silver"
    gold = verdict(blocks[0], process="cast", material="Gold", min_wall=1.3)
    assert gold["weight"] == pytest.approx(gold["volume"] * 0.0155, rel=1e-3)
    assert gold["thin_limit"] == 1.3 and not gold["warnings"]
