import numpy as np
import pytest
import trimesh
from plain import shell_volumes, valid_solid, volume_of

import tcaart
from tcaart import TcaartWarning


@pytest.fixture(scope="module")
def cube():
    model = {"name": "young", "ri": 4, "ro": 5.5, "fill": 0.65}
    form = {"size": 24, "refine": 2}
    return tcaart.grow(tcaart.load({"model": model, "grid": {"shape": 24}, "form": form}))


def printed(volume, **form):
    facts = tcaart.export(volume, "out.stl", {"form": form})["mesh"]
    assert facts["valid"]
    return valid_solid("out.stl")


def narrowest(mesh, z):
    """The least distance from the upright axis through the middle, to the outline at a height."""
    a, b = trimesh.intersections.mesh_plane(mesh, [0, 0, 1], [0, 0, z]).transpose(1, 0, 2)
    places = np.concatenate([a, (a + b) / 2])[:, :2]
    return np.linalg.norm(places - mesh.bounds.mean(axis=0)[:2], axis=1).min()


def test_a_bushing_has_its_exact_sizes(cube):
    add = {"shape": "cylinder", "size": 12, "thickness": 20, "anchor": "top", "at": [0, 0, -4]}
    mesh = printed(cube, add=add, subtract={"shape": "cylinder", "size": "0.83 cm"})
    assert mesh.bounds[1, 2] == pytest.approx(30, abs=0.005) and len(shell_volumes(mesh)) == 1
    assert [2 * narrowest(mesh, z) for z in (13, 20, 27)] == pytest.approx([8.3] * 3, abs=0.02)
    top = mesh.vertices[mesh.vertices[:, 2] > 27]
    assert np.ptp(top[:, :2], axis=0) == pytest.approx([12, 12], abs=0.01)


@pytest.mark.parametrize("fillet", [1, 3])
def test_a_fillet_has_its_radius(fillet):
    z = np.indices((40, 40, 40))[2]
    slab = volume_of(
        np.minimum(10.0 - z, 4).astype(np.float32) * (z < 30) + (z >= 30) * -4, size=20, refine=1
    )
    post = {"shape": "cylinder", "size": 8, "thickness": 12, "at": [0, 0, -2]}
    sharp, round_ = (printed(slab, add=post | {"fillet": r}).volume for r in (0, fillet))
    ring = (1 - np.pi / 4) * fillet**2 * 2 * np.pi * (4 + 0.22 * fillet)
    assert round_ - sharp == pytest.approx(ring, rel=0.4)


def test_a_users_mesh_keeps_its_corners(cube):
    wedge = trimesh.creation.cone(5, 9, sections=3)
    mesh = printed(cube, add={"mesh": wedge, "anchor": "top", "at": [0, 0, 3]})
    assert mesh.bounds[1, 2] == pytest.approx(24 + 7.5, abs=0.005)
    assert (mesh.vertices[:, 2] > 31.4).sum() == 1


def test_a_loop_and_text_are_part_of_the_one_body(cube):
    loop = {"shape": "loop", "size": 5, "axis": "y", "anchor": "top", "at": [0, 0, 2.5]}
    text = {"text": "O", "size": 10, "axis": "y", "anchor": "front"}
    mesh = printed(cube, add=[loop, text], pieces="join")
    assert mesh.extents == pytest.approx([24, 25, 24 + 2.5 + 2.5 + 1.6], abs=0.03)
    assert len(shell_volumes(mesh)) == 1


def test_a_hole_stays_exact_when_simplified_and_goes_through_two_materials(cube):
    hole = {"shape": "cylinder", "size": 9}
    for form in ({"max_triangles": 3000}, {"part": "both"}):
        mesh = printed(cube, subtract=hole, **form)
        assert 2 * narrowest(mesh, 12.2) == pytest.approx(9, abs=0.02)
    assert mesh.volume == pytest.approx(24 * (24**2 - np.pi * 4.5**2), rel=0.02)


def test_a_loose_part_is_no_crumb_and_is_joined(cube):
    bead = {"shape": "ball", "size": 3, "anchor": "top", "at": [0, 0, 5]}
    with pytest.warns(TcaartWarning, match="does not touch"):
        assert len(shell_volumes(printed(cube, add=bead, pieces="join"))) == 1


def test_slivers_and_flush_faces_leave_it_valid(cube):
    printed(cube, shape="ball", pieces="all", subtract={"shape": "cylinder", "size": 8})
    printed(cube, tileable=True, subtract={"shape": "cylinder", "size": 8})
    printed(cube, subtract={"shape": "box", "size": [100, 100, 4]}, pieces="all")
    printed(cube, base=2, add={"shape": "cylinder", "size": 10, "thickness": 10, "anchor": "foot"})
    plane = tcaart.load_volume("pendant", {"grid.shape": [48, 48], "run.time": 200})
    printed(plane, add={"shape": "cylinder", "size": 8})
    printed(plane, add={"shape": "loop", "size": 3, "anchor": "back", "at": [0, 2, 0]})


def test_the_picture_shows_a_part_and_one_that_misses_is_named(cube):
    keys = {"picture": {"size": 64, "background": "transparent", "elevation": 90, "azimuth": 0}}
    bored = tcaart.render(cube, keys | {"form.subtract": {"shape": "cylinder", "size": 10}})
    assert bored.getpixel((32, 32))[3] < 200
    with pytest.warns(TcaartWarning, match="Part 1 of form.subtract does not touch"):
        printed(cube, subtract={"shape": "ball", "size": 4, "at": [40, 0, 0]})


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ("form.add={shape='box'}", "size"),
        ("form.add={shape='box',text='A',size=3}", "exactly one"),
        ("form.add={shape='box',siez=3}", "size"),
        ("form.add={mesh='none.stl'}", "none.stl"),
        ("form.subtract={shape='box',size=500}", "leaves nothing"),
        ("form.add={shape='box',size=3} --set form.part=both", "form.add"),
        ("form.subtract={shape='ball',size=9,anchor='right'} --set form.tileable=true", "tile"),
        ("grid.height=30 --set form.size=80", "form.height"),
        ("form.add={shape='box',size=3,anchor='bottom'}", "form.add.anchor cannot be 'bottom'"),
        ("form.add={shape=box,size=3}", "in quotes"),
        ("form.foot=100", "form.foot"),
        ("form.material=cheese", "PLA"),
    ],
)
def test_bad_parts_are_refused_by_name(keys, named, refused):
    assert named in refused(
        f"export labyrinth-small --grid 24 --set ri=4 --set ro=5 -o a.stl --set {keys}"
    )
