import math

import pytest

import tcaart
from tcaart.geometry.shapes import FOOT, SHAPES

FULL = {"model": {"name": "young", "ri": 3, "ro": 3.8}, "grid": {"shape": 40}}

# As shares of a cube of the longest side.
VOLUMES = {
    "box": 1,
    "ball": math.pi / 6 - math.pi * FOOT**2 * (1.5 - FOOT) / 3,
    "cylinder": math.pi / 4,
    "torus": 2 * math.pi**2 * 0.32 * 0.18**2,
}


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_is_a_form_of_its_own_volume_and_a_domain(name):
    filled = {"form.shape": name, "form.base": 60, "form.size": 60}
    mesh = tcaart.mesh(tcaart.load_volume(FULL, filled))
    assert mesh.volume / 60**3 == pytest.approx(VOLUMES[name], rel=0.01)
    solid = tcaart.load_volume(FULL, {"grid.domain": name}).field > 0
    assert solid.any() and solid[:3, :3].any() == (name == "box")
