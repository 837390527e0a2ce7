import numpy as np
import pytest
import trimesh
from plain import valid_solid

import tcaart

TUBE = {"shape": "cylinder", "size": [30, 30, 20], "wavelength": 12}
RUFFLE = {"model": {"name": "ruffle", "expansion": 3}, "skin": TUBE | {"wavelength": None}}


def made(skin, **form):
    recipe = {"model": {"name": "young"}, "skin": skin, "run": {"steps": 1}}
    return exported(tcaart.load_volume(recipe | {"form": {"finish": "plain"} | form}))


def exported(volume, changes=None):
    tcaart.export(volume, "plain.stl", changes)
    return valid_solid("plain.stl")


def width_at(mesh, height):
    """Of a tube's wall."""
    radii = [np.ptp(loop[:, 0]) / 2 for loop in mesh.section([0, 0, 1], [0, 0, height]).discrete]
    return np.ptp(radii)


def test_a_tube_has_a_flat_foot_and_a_round_lip_within_its_size():
    mesh = made(TUBE, thickness=3)
    assert mesh.extents == pytest.approx([30, 30, 20], abs=0.01)
    assert [width_at(mesh, z) for z in (0.01, 10)] == pytest.approx([3, 3], abs=0.03)
    assert width_at(mesh, 19.5) == pytest.approx(2 * np.sqrt(1.5**2 - 1), abs=0.15)


def test_the_thickness_may_be_a_map():
    mesh = made(TUBE, thickness="4 - 3 * z")
    assert [width_at(mesh, z) for z in (5, 10, 15)] == pytest.approx([3.25, 2.5, 1.75], abs=0.1)


def test_a_closed_shape_is_solid_unless_it_has_a_thickness():
    trimesh.creation.box([20, 20, 20]).export("cube.stl")
    skin = {"shape": "cube.stl", "wavelength": 12}
    assert made(skin).volume == pytest.approx(8000)
    assert made(skin, thickness=3).volume == pytest.approx(8000 - 14**3, rel=0.02)


def test_a_flat_skin_becomes_a_plate_with_a_round_rim():
    mesh = made({"shape": "disc", "size": 40, "wavelength": 12}, thickness=4)
    assert mesh.extents == pytest.approx([40, 40, 4], abs=0.05)
    assert mesh.volume == pytest.approx(np.pi * 18**2 * 4 + 2 * np.pi**2 * 2 * 18.85, rel=0.01)


def test_a_ruffle_takes_a_size_a_base_and_a_map_of_its_age():
    volume = tcaart.load_volume(RUFFLE)
    plain = exported(volume)
    assert plain.volume == pytest.approx(2 * tcaart.measure(volume)["area"], rel=0.06)
    assert exported(volume, {"form.height": 70}).extents[2] == pytest.approx(70, abs=0.01)
    assert exported(volume, {"form.base": 2}).euler_number == 2 and plain.euler_number == 0
    assert len(exported(volume, {"form.max_triangles": 4000}).faces) <= 4000
    tapered = exported(volume, {"form.thickness": "2 - age"})
    assert 0.55 < tapered.volume / plain.volume < 0.85


def test_walls_that_would_fuse_are_refused():
    volume = tcaart.load_volume(RUFFLE, {"expansion": 8, "falloff": 6})
    with pytest.raises(tcaart.InputError, match="would fuse"):
        exported(volume, {"form.size": 20})


def test_the_keys_of_a_pattern_are_said_to_have_no_effect():
    with pytest.warns(tcaart.TcaartWarning, match="form.fill has no effect on a plain finish"):
        tcaart.load("lace", {"form.finish": "plain"})


@pytest.mark.filterwarnings("error::tcaart.TcaartWarning")
def test_lettering_keeps_its_exact_faces():
    mesh = made({"text": "GO", "height": 30, "wavelength": 8}, thickness=2, pieces="all")
    assert mesh.extents[1:] == pytest.approx([30, 2], abs=0.05)
