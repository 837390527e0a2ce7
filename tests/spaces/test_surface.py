"""A surface keeps the user's mesh whole, and knows where on it each point lies."""

from pathlib import Path

import numpy as np
import pytest

import tcaart

ORIGIN = np.array([1000.123456789, -20.5, 7.25])
CORNERS = ORIGIN + np.array([[0, 0, 0], [60, 0, 0], [0, 30, 0], [0, 0, 20], [1, 0, 0]])
# One side is split unevenly, so that the face with the nearest centre is often the wrong one.
FACES = {"slope": [[1, 2, 3]], "rest": [[0, 2, 4], [4, 2, 1], [0, 4, 3], [4, 1, 3], [0, 3, 2]]}


def uv_at(places):
    return (places - ORIGIN)[:, :2] / [60, 30]


def write_wedge():
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in CORNERS.tolist()]
    lines += [f"vt {u} {v}" for u, v in uv_at(CORNERS)]
    for name, faces in FACES.items():
        lines += [f"g {name}", *("f " + " ".join(f"{n + 1}/{n + 1}" for n in f) for f in faces)]
    Path("wedge.obj").write_text("\n".join(lines))


@pytest.mark.parametrize("placing", [{}, {"skin.up": "y", "skin.height": 45}])
def test_a_saved_skin_finds_its_points_on_the_faces_of_the_file(placing):
    write_wedge()
    tcaart.load_volume("lace", {"skin.shape": "wedge.obj", "run.steps": 1} | placing).save("v.npz")
    surface = tcaart.load_volume("v.npz").surface
    whole, matrix = surface.mesh_file
    assert np.array_equal(whole.vertices, CORNERS)

    in_file = surface.on_faces.of(whole.vertices[whole.faces])
    placed = in_file @ matrix[:3, :3].T + matrix[:3, 3]
    np.testing.assert_allclose(placed, surface.cloud.points, atol=1e-4)
    np.testing.assert_allclose(surface.on_faces.of(whole.uvs), uv_at(in_file), atol=1e-6)
    on_slope = np.isclose(((in_file - ORIGIN) / [60, 30, 20]).sum(axis=1), 1, atol=1e-6)
    assert np.array_equal(np.isin(surface.on_faces.faces, whole.groups["slope"]), on_slope)


def test_only_a_skin_has_a_box():
    with pytest.raises(tcaart.InputError, match="Only a skin"):
        tcaart.load_volume(np.indices((4, 4, 4))[0] - 1.5).box()


def test_a_gallery_reuses_a_grown_skin_after_its_mesh_has_moved():
    write_wedge()
    changes = {"picture.size": 32, "skin.wavelength": 9}
    tcaart.build_gallery("emboss", "site", changes | {"skin.shape": "wedge.obj"})
    Path("wedge.obj").rename("moved.obj")
    report = tcaart.build_gallery(
        "emboss", "site", changes | {"skin.shape": "moved.obj", "form.depth": 2}
    )
    assert report["made"] == ["emboss"] and not report["failed"]
