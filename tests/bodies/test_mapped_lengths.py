import numpy as np
import pytest
import trimesh
from PIL import Image
from plain import valid_solid, volume_of

import tcaart
from tcaart.jobs.animations import numbers

RISING = {"gradient": "x", "range": [2, 6]}


def level_plane():
    """A box whose pattern is one flat face, halfway up."""
    field = np.broadcast_to(11.5 - np.arange(24.0), (24, 24, 24))
    return tcaart.load_volume(np.array(field), {"grid.boundary": "zero-flux"})


def stripes():
    """Ridges that run along x."""
    return volume_of(np.broadcast_to(np.cos(np.arange(48) * np.pi / 8), (48, 48)))


def made(volume, **form):
    assert tcaart.export(volume, "a.stl", {"form": {"size": 40} | form})["mesh"]["valid"]
    return valid_solid("a.stl")


def heights_at(mesh, *places):
    """From the lowest point to the highest, in the cross section at each x."""
    cuts = (trimesh.intersections.mesh_plane(mesh, [1, 0, 0], [x, 0, 0]) for x in places)
    return [np.ptp(cut[..., 2]) for cut in cuts]


def test_a_sheet_is_as_thick_as_its_map_and_no_thinner_than_min_wall():
    mesh = made(level_plane(), part="sheet", thickness=RISING)
    assert heights_at(mesh, 4.01, 20.01, 35.99) == pytest.approx([2.4, 4, 5.6], abs=0.3)
    mesh = made(level_plane(), part="sheet", thickness="6 - 4 * x", min_wall=3)
    thick, thin = heights_at(mesh, 4.01, 35.99)
    assert thick == pytest.approx(5.6, abs=0.3) and 3 <= thin < 3.7


@pytest.mark.parametrize(
    "form",
    [
        {"panel": "relief"},
        {"panel": "relief", "rim": 2, "tiles": 2},
        {"panel": "pierced", "rim": 2},
        {"panel": "pierced", "shape": "cylinder", "part": "both"},
    ],
)
def test_a_panel_is_as_deep_as_its_map(form):
    mesh = made(stripes(), depth=RISING, **form)
    assert heights_at(mesh, 4.01, 20.01, 35.99) == pytest.approx([2.4, 4, 5.6], abs=0.15)


def test_an_image_sets_the_depth_and_goes_with_the_recipe(tmp_path):
    Image.fromarray(np.repeat([[0, 0, 255, 255]], 4, 0).astype("u1")).save("steps.png")
    form = {"panel": "pierced", "rim": 2, "depth": {"image": "steps.png", "range": [1, 3]}}
    assert heights_at(made(stripes(), **form), 5.01, 35.01) == pytest.approx([1, 3], abs=0.1)
    files = tcaart.recipe.inputs.files_of(stripes().restyled({"form": form}).recipe)
    assert "steps.png" in [file.name for file in files]


def test_a_height_map_is_scaled_by_the_depth():
    changes = {"form.depth": {"gradient": "y", "range": [1, 4]}, "picture.size": 96}
    tcaart.export(volume_of(stripes().field.T), "h.png", changes)
    crests = np.asarray(Image.open("h.png")).max(axis=1) / 65535
    assert crests[[0, -1]] == pytest.approx([1, 0.25], abs=0.02)


def test_an_animated_number_scales_the_map():
    recipe = stripes().restyled({"form.panel": "relief", "form.depth": RISING}).recipe
    last = numbers.at(recipe, numbers.spans_of("form.depth=4:8", recipe), 1)
    assert last.form.maps["depth"].range == (4, 12)


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ({"depth": {"gradient": "x", "range": [0, 2]}}, "form.depth falls to 0 mm"),
        ({"depth": "3 * x - 1"}, "form.depth falls to -1 mm"),
        ({"depth": {"gradient": "z", "range": [1, 2]}}, "no z axis"),
        ({"depth": {"gradient": "edge", "range": [1, 2]}}, "Only a skin has edge"),
        ({"depth": RISING, "tileable": True}, "would spoil a tile's faces"),
        ({"part": "sheet", "thickness": "1 + 99 * x"}, "form.thickness is 100 mm"),
    ],
)
def test_a_map_that_cannot_be_is_refused(form, words):
    with pytest.raises(tcaart.InputError, match=words):
        made(stripes(), **form)
