import numpy as np
import pytest
import trimesh

import tcaart
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.meshes.assembling import assemble, mesh_report, outside_of
from tcaart.meshes.bodies import body_of
from tcaart.meshes.bulb_clearance import bulb_clearance
from tcaart.recipe import writing

QUICK = {"run.steps": 20, "skin.wavelength": 5, "form.deviation": 0.02}
TUBE = {
    "model": {"name": "ruffle", "expansion": 1, "fold": 60},
    "skin": {"shape": "cylinder", "size": [120, 120, 130]},
    "form": {"thickness": 4, "bulb": "e27 a60"},
}
HOLDER = {"shape": "cylinder", "size": 40, "thickness": 20, "anchor": "foot", "fillet": 0}


def made(source, changes=None):
    volume = tcaart.grow(tcaart.load(source, changes))
    body = body_of(volume)
    return outside_of(body, volume.recipe.form), body, volume.recipe


def widest_rod(mesh):
    """The diameter of the widest upright rod that passes through its middle."""
    from scipy.optimize import minimize
    from scipy.spatial import cKDTree

    plan = cKDTree(mesh.vertices[:, :2])
    start = mesh.vertices[mesh.vertices[:, 2] < 0.5, :2]
    start = (start.min(axis=0) + start.max(axis=0)) / 2
    found = minimize(lambda at: -plan.query(at)[0], start.astype(float), method="Nelder-Mead")
    return -2 * found.fun


@pytest.mark.parametrize(
    ("source", "changes"),
    [
        ("ring", QUICK),
        ("ring", QUICK | {"form.finish": "lace", "form.thickness": 1.4, "form.wall": None}),
        ("ring", QUICK | {"form.finish": "inlay", "form.subtract": None, "form.wall": 1.5}),
        ("flower-ring", {"model.expansion": 1.5}),
        ("flower-ring", {"model.expansion": 1.2, "form.thickness": 0.9}),
    ],
)
@pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")
def test_a_ring_has_its_bore_whatever_its_finish(source, changes):
    mesh, body, recipe = made(source, changes | {"form.bore": 19.4})
    assert widest_rod(mesh) == pytest.approx(19.4, abs=0.01)
    facts = mesh_report(assemble(body, recipe, str), body, recipe)
    assert facts["valid"] and facts["bodies"] == 1
    assert tcaart.load(writing.saved_tables(recipe)) == recipe


def test_the_band_follows_the_bore_and_keeps_its_wall():
    small = tcaart.load("ring", {"form.bore": 15.3})
    assert small.skin.size == (19.24, 19.24, 8) and not small.form.subtract
    for source in ("ring", small):
        narrow = tcaart.load(source, {"form.bore": 21.3, "skin.height": 5})
        assert narrow.skin.size == (25.24, 25.24, 5)
    assert tcaart.load("ring", {"form.bore": 15.3, "form.wall": 3}).skin.size[0] == 21.24
    with pytest.raises(tcaart.InputError, match="both give the ring's hole"):
        tcaart.load("ring", {"form.bore": 18, "form.subtract": {"shape": "cylinder", "size": 19}})
    flower = tcaart.load("flower-ring", {"form.bore": 19})
    assert flower.model.opening == flower.skin.size[0] == pytest.approx(21.6, abs=0.1)


def test_keys_that_do_not_fit_are_named():
    with pytest.raises(tcaart.InputError, match=r"form\.bore is for a ring's band"):
        tcaart.load("labyrinth", {"form.bore": 18})
    with pytest.raises(tcaart.InputError, match=r"Remove form\.size"):
        tcaart.load("flower-ring", {"form.bore": 18, "form.size": 30})
    with pytest.warns(tcaart.TcaartWarning, match=r"diameter in skin\.size has no effect"):
        tcaart.load("ring", {"form.bore": 18, "skin.size": [30, 30, 6]})
    with pytest.warns(tcaart.TcaartWarning, match=r"form\.shrinkage has no effect unless"):
        assert tcaart.load("lace", {"form.shrinkage": 2}).form.enlargement == 1
    with pytest.raises(tcaart.InputError, match="E27 A60"):
        tcaart.load("lamp", {"form.bulb": "A60"})


def test_a_cast_ring_shrinks_to_its_bore():
    mesh, body, recipe = made("ring", QUICK | {"form.bore": 18, "form.shrinkage": 4})
    assert 0.96 * widest_rod(mesh) == pytest.approx(18, abs=0.01)
    assert 0.96 * np.ptp(mesh.vertices[:, 2]) == pytest.approx(8, abs=0.05)
    facts = mesh_report(assemble(body, recipe, str), body, recipe)
    assert facts["valid"] and facts["shrinkage"] == 4
    assert facts["weight"] == pytest.approx(0.96**3 * facts["volume"] * 10.36e-3, abs=0.002)


def test_a_grid_and_its_exact_parts_allow_for_shrinkage_too():
    block = {"form.size": 20, "form.process": "cast", "form.shrinkage": 5, "form.fill": 0.9}
    block |= {"grid.shape": 16, "ri": 3, "ro": 4, "form.subtract": {"shape": "cylinder", "size": 8}}
    mesh = made("labyrinth-small", block)[0]
    assert 0.95 * np.ptp(mesh.vertices, axis=0) == pytest.approx([20] * 3, abs=0.01)
    assert 0.95 * widest_rod(mesh) == pytest.approx(8, abs=0.01)


def test_a_bulb_hangs_on_the_axis_or_stands_in_its_holder():
    mesh, body, recipe = made(TUBE)
    facts = bulb_clearance(mesh, body, recipe.form)
    inside = 120 / 2 - 4 / 2  # A grown sheet lies in the middle of its wall.
    assert facts["bulb"] == "E27 A60" and facts["bulb_gap"] == pytest.approx(inside - 30, abs=0.5)
    nearest = TriangleTree(mesh).closest(np.array([facts["bulb_gap_at"]]))[0]
    assert nearest[0] == pytest.approx(facts["bulb_gap_at"], abs=0.1)

    held = {"form.base": 3, "form.subtract": HOLDER | {"at": [10, 0, 0]}}
    mesh, body, recipe = made(TUBE, held)
    aside = bulb_clearance(mesh, body, recipe.form)
    assert aside["bulb_gap"] == pytest.approx(facts["bulb_gap"] - 10, abs=0.5)
    assert aside["bulb_gap_at"][0] > 110 and aside["bulb_gap_at"][2] == pytest.approx(73, abs=1)
    assert bulb_clearance(mesh, body, recipe.form.model_copy(update={"bulb": None})) == {}


def test_a_bulb_has_no_room_in_a_solid():
    _, body, recipe = made(TUBE)
    block = trimesh.creation.box((200, 200, 200))
    mesh = TriangleMesh(np.array(block.vertices), np.array(block.faces))
    assert bulb_clearance(mesh, body, recipe.form)["bulb_gap"] == 0


def test_lace_on_a_lamp_keeps_its_bulb():
    assert tcaart.load("lace", {"skin.shape": "ruffle-lamp"}).form.bulb == "E27 A60"
