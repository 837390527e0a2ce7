"""A body that is a mesh is judged, drawn and exported as its own triangles."""

import io

import numpy as np
import pytest
import trimesh
from manifold3d import Manifold
from mesh_bodies import FAR_AWAY, mesh_body

import tcaart
from tcaart import pictures
from tcaart.formats import MESH_WRITERS
from tcaart.meshes import assembling
from tcaart.pictures import rays, tracing
from tcaart.pictures.camera import aimed_at
from tcaart.pictures.scene import Scene
from tcaart.pictures.vertex_colours import with_vertex_colours


def bracket():
    """A plate with a bore, and a fin that is thinner than a sample."""
    plate = Manifold.cube((30, 20, 4)) - Manifold.cylinder(9, 4, 4, 64).translate((10, 10, -1))
    return plate + Manifold.cube((0.2, 20, 18)).translate((24.9, 0, 0))


def volume_with(**picture):
    changes = {f"picture.{name}": value for name, value in ({"size": 96} | picture).items()}
    return tcaart.load_volume(np.indices((4, 4, 4))[0] - 1.5, changes)


def report_on(body, **form):
    recipe = volume_with().restyled({f"form.{k}": v for k, v in form.items()}).recipe
    return assembling.mesh_report(assembling.assemble(body, recipe, str), body, recipe)


@pytest.mark.parametrize("suffix", [".stl", ".obj", ".ply", ".3mf", ".glb"])
def test_a_file_has_the_very_triangles_where_they_were(suffix):
    body, volume, file = mesh_body(bracket()), volume_with(), io.BytesIO()
    assembly = assembling.assemble(body, volume.recipe, str)
    MESH_WRITERS[suffix](with_vertex_colours(assembly, body, volume), file)
    read = trimesh.load_mesh(io.BytesIO(file.getvalue()), suffix[1:], process=False)
    if suffix == ".glb":  # It is in metres, with y up.
        read.vertices = 1000 * read.vertices[:, [0, 2, 1]] * (1, -1, 1)
    mesh = body.meshes[0]
    np.testing.assert_allclose(read.triangles, mesh.vertices[mesh.faces], atol=1e-4)


def test_the_verdict_is_that_of_the_triangles():
    report = report_on(mesh_body(solid := bracket()))
    assert report["valid"] and report["triangles"] == solid.num_tri()
    assert report["size"] == [30, 20, 18] and (report["bodies"], report["islands"]) == (1, 0)
    assert report["volume"] == pytest.approx(solid.volume(), abs=0.01)
    assert report["bed_contact"] == pytest.approx(600 - 16 * np.pi, abs=0.2)
    assert report["thin"] == pytest.approx(2 * 20 * 14 / solid.surface_area(), abs=0.01)


def test_faults_are_placed_in_the_meshs_own_coordinates():
    stem = Manifold.cylinder(12, 0.8, 0.8, 24).translate((10, 10, 0))
    head = Manifold.cube((20, 20, 16)).translate((0, 0, 11))
    hollow, drip = Manifold.sphere(3, 32).translate((10, 10, 19)), Manifold.cube((2, 2, 4))
    solid = Manifold.cube((24, 24, 3)).translate((-2, -2, 0)) + stem + head - hollow
    report = report_on(mesh_body(solid + drip.translate((0, 0, 8)), pitch=0.3), process="resin")
    assert report["islands"] == 1
    assert np.subtract(report["islands_at"][0], FAR_AWAY) == pytest.approx([1, 1, 8], abs=1.1)
    assert 3 <= report["neck_at"] <= 8 and report["neck_area"] == pytest.approx(2, abs=0.3)
    assert np.subtract(report["hanging_at"], FAR_AWAY)[:2] == pytest.approx([10, 10], abs=1)
    assert np.subtract(report["trapped_at"], FAR_AWAY) == pytest.approx([10, 10, 19], abs=0.5)
    assert report["trapped"] == pytest.approx(hollow.volume(), rel=0.05)


def test_two_materials_are_judged_together_and_drawn_apart():
    left, right = Manifold.cube((10, 10, 10)), Manifold.cube((10, 10, 10)).translate((10, 0, 0))
    body = mesh_body(left, right)
    report = report_on(body, part="both")
    assert report["volume"] == pytest.approx(2000) and report["bed_contact"] == pytest.approx(200)
    look = {"palette": ["#ff0000"], "cut_colour": "#0000ff", "azimuth": 0, "elevation": 0}
    pixels = np.asarray(pictures.draw(volume_with(**look), body))
    assert (pixels[48, 28].argmax(), pixels[48, 68].argmax()) == (0, 2)


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_rays_meet_what_a_plain_search_of_every_triangle_finds(projection):
    scene = Scene(mesh_body(bracket()), volume := volume_with(size=40, projection=projection))
    camera, batch = aimed_at(scene.outline, 35, volume.recipe.picture), np.empty((1600, 14))
    scene._caster(camera)(np.arange(1600), np.array([[0.3, 0.6]]), batch)
    a, b, c = scene.mesh.mesh.vertices[scene.mesh.mesh.faces].astype(float).transpose(1, 0, 2)
    for row in batch:
        way = row[rays.DIRECTION : rays.DIRECTION + 3]
        systems = np.stack([b - a, c - a, np.broadcast_to(-way, a.shape)], axis=2)
        u, v, far = np.linalg.solve(systems, (camera.eye - a)[..., None])[..., 0].T
        hits = far[(u >= 0) & (v >= 0) & (u + v <= 1)]
        assert (row[rays.KIND] != tracing.MISS) == bool(len(hits))
        if len(hits):
            place = row[rays.PLACE : rays.PLACE + 3]
            np.testing.assert_allclose(place, camera.eye + hits.min() * way, atol=1e-3)


@pytest.mark.parametrize("quality", ["quick", "photo"])
def test_a_picture_shows_a_fin_that_no_sample_falls_in(quality):
    if quality == "photo":
        pytest.importorskip("mitsuba")
    body = mesh_body(bracket())
    assert body.solid.pattern[..., 16:].max() < 0
    look = {"azimuth": 90, "elevation": 0, "projection": "orthographic", "quality": quality}
    picture = pictures.draw(volume_with(**look, background="transparent", size=50), body)
    cover = np.asarray(picture)[..., 3] / 255
    assert cover[10:40, 8:42].min() > 0.99 and cover[:3].max() == 0


def test_a_cutaway_shows_the_cut_colour():
    look = {"palette": ["#ff0000"], "cut_colour": "#0000ff", "azimuth": 20, "cutaway": "half"}
    pixels = np.asarray(pictures.draw(volume_with(**look), mesh_body(Manifold.sphere(10, 48))))
    assert pixels[48, 44].argmax() == 2
