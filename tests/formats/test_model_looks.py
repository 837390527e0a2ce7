"""A model's UVs, colours, textures and parts, in files that each format's own library reads."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

import tcaart
from tcaart.bodies.body import BodyPart, MeshBody, Solid
from tcaart.formats import write_mesh
from tcaart.geometry import mesh_files
from tcaart.geometry.barycentric import locate
from tcaart.geometry.readers.materials import Appearance, Texture
from tcaart.geometry.readers.mesh_file import MeshFile, joined
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.jobs.gallery import stripped_inputs
from tcaart.meshes.assembling import assemble
from tcaart.runtime import files

RED, BLUE = (1, 0, 0), (0, 0, 1)
MOVE = trimesh.transformations.scale_and_translate(2, (5, 0, 0))


def box(low=(0, 0, 0), high=(10, 10, 10)):
    return trimesh.creation.box(bounds=[low, high])


def model_of(mesh, **more):
    return MeshFile(np.array(mesh.vertices), np.array(mesh.faces), **more)


def uv_at(places):
    """With a seam round the top, where v jumps."""
    uvs = places[..., :2] / [10, 20]
    uvs[(places[..., 2] > 9.99).all(axis=1), :, 1] += 0.5
    return uvs


def textured():
    """Red where v is below a half, and blue above. The image says who made it."""
    (exif := Image.Exif())[315] = "A private name"
    image = Image.fromarray(np.repeat(255 * np.uint8([[BLUE] * 16, [RED] * 16]), 16, axis=0))
    image.save(file := io.BytesIO(), "JPEG", exif=exif, quality=100, subsampling=0)
    looks = {"hide": Appearance(Texture(file.getvalue()), {"roughnessFactor": 0.25})}
    uvs, every = uv_at(np.array(box().triangles)), np.arange(12)
    return model_of(box(), uvs=uvs, materials={"hide": every}, appearances=looks)


def part_on(mesh, first=0, name=None, material=0):
    """Finer than the file's, and with a top of the pattern's that rises to a point."""
    finer = mesh.subdivide()
    on_file = first + locate(finer.triangles_center, np.array(mesh.triangles)).faces
    on_file[finer.face_normals[:, 2] > 0.5] = -1
    vertices = np.array(finer.vertices)
    vertices[np.isclose(vertices, [*mesh.centroid[:2], mesh.bounds[1, 2]]).all(axis=1), 2] += 1
    placed = trimesh.transform_points(vertices, MOVE).astype("f4")
    return BodyPart(TriangleMesh(placed, finer.faces.astype("i4")), material, name, on_file)


def assembled(model, parts=None, outside=None, two=False, **changes):
    parts = parts or (part_on(box()),)
    solid = Solid(np.ones((2, 2, 2), "f4"), (1, 1, 1), two_tone=two)
    body = MeshBody(parts, outside or parts[0], solid, np.zeros(3), (model, MOVE))
    recipe = tcaart.load("emboss", changes | ({"form.finish": "inlay"} if two else {}))
    return assemble(body, recipe, str)


def written(name, *body, **changes):
    with files.Batch() as batch:
        write_mesh(assembled(*body, **changes), path := Path(name).absolute(), batch)
    return path


def loaded(path):
    """By trimesh, with its corners in the model's own coordinates."""
    (mesh,) = trimesh.load_scene(path, process=False).geometry.values()
    assert trimesh.Trimesh(mesh.vertices, mesh.faces).is_volume
    return mesh, (np.array(mesh.triangles) - MOVE[:3, 3]) / 2


def objects_in(path):
    lib3mf = pytest.importorskip("lib3mf", reason="lib3mf is not installed")
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.ReadFromFile(str(path))
    found, meshes = {}, model.GetMeshObjects()
    while meshes.MoveNext():
        mesh = meshes.GetCurrentMeshObject()
        assert mesh.IsManifoldAndOriented()
        group, entry, _ = mesh.GetObjectLevelProperty()
        colour = model.GetColorGroupByID(group).GetColor(entry)
        found[mesh.GetName()] = (colour.Red, colour.Green, colour.Blue), mesh
    return model, found


def test_the_nearest_place_is_that_of_a_plain_search():
    tube, rng = trimesh.creation.annulus(4, 9, 30), np.random.default_rng(0)
    points = rng.uniform(-1, 1, (300, 3)) * (11, 11, 17)
    corners = np.array(tube.triangles)
    gaps = np.linalg.norm(locate(points, corners).of(corners) - points, axis=1)
    assert gaps == pytest.approx(trimesh.proximity.closest_point_naive(tube, points)[1], abs=1e-5)


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".glb"])
def test_uvs_come_through_and_the_pattern_takes_those_under_it(suffix):
    mesh, places = loaded(written(f"a{suffix}", replace(textured(), appearances={})))
    assert mesh.visual.uv[mesh.faces] == pytest.approx(uv_at(places), abs=1e-5)


@pytest.mark.parametrize("suffix", [".obj", ".glb", ".3mf"])
def test_a_texture_comes_through_without_its_metadata(suffix):
    path = written(f"a{suffix}", textured())
    back = mesh_files.read_whole(path)
    colours = back.colours_at(np.arange(48), np.full((48, 3), 1 / 3))
    places = back.vertices[back.faces] * back.unit
    places = (places[..., [0, 2, 1]] * (1, -1, 1) if back.up == "y" else places) / 2
    is_top, is_clear = places[..., 2].min(axis=1) > 9.99, places[..., 1].mean(axis=1) < 9
    expected = np.where(is_top[:, None], BLUE, RED)
    assert colours[is_clear] == pytest.approx(expected[is_clear], abs=0.02)
    assert all(b"private" not in each.texture.data for each in back.appearances.values())
    if suffix == ".3mf":
        assert objects_in(path)[0].GetTexture2Ds().Count() == 1
    else:
        material = loaded(path)[0].visual.material
        image = material.image if suffix == ".obj" else material.baseColorTexture
        assert material.name == "hide" and image.size == (16, 32)
        assert suffix == ".obj" or material.roughnessFactor == 0.25


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".glb", ".3mf"])
def test_vertex_colours_are_interpolated(suffix):
    path = written(f"a{suffix}", model_of(box(), colours=np.array(box().triangles) / 10))
    back = mesh_files.read_whole(path)
    places = back.vertices[back.faces] * back.unit
    places = places[..., [0, 2, 1]] * (1, -1, 1) if back.up == "y" else places
    assert back.colours == pytest.approx(((places - MOVE[:3, 3]) / 20).clip(0, 1), abs=0.005)
    assert objects_in(path) if suffix == ".3mf" else loaded(path)


def test_names_and_textures_can_be_withheld():
    assert [part.name for part in assembled(*badge()).anonymous().parts] == ["part 1", "part 2"]
    (part,) = assembled(textured()).anonymous().parts
    assert not any(material.texture for material in part.look().materials)
    assert set(part.look().shown().reshape(-1, 3).argmax(axis=1)) == {0, 2}


def badge():
    """A red plate with a blue one that touches it, as a model and as parts."""
    solids = {"plate": box(), "mark": box((10, 0, 0), (20, 10, 10))}
    model = joined(
        [
            model_of(mesh, colours=np.full((12, 3, 3), colour, "f4"), groups={name: np.arange(12)})
            for (name, mesh), colour in zip(solids.items(), (RED, BLUE), strict=True)
        ]
    )
    parts = tuple(part_on(mesh, 12 * n, name) for n, (name, mesh) in enumerate(solids.items()))
    whole = part_on(box((0, 0, 0), (20, 10, 10)))
    return model, parts, replace(whole, on_file=None)


def test_parts_keep_their_names_and_colours():
    found = objects_in(written("a.3mf", *badge()))[1]
    assert {name: colour for name, (colour, _) in found.items()} == {
        "plate": (255, 0, 0),
        "mark": (0, 0, 255),
    }
    scene = trimesh.load_scene(written("a.glb", *badge()))
    assert scene.geometry["mark"].visual.material.baseColorFactor.tolist() == [0, 0, 255, 255]
    for name in ("a.3mf", "a.prusa.3mf", "a.glb", "a.obj"):
        back = mesh_files.read_whole(written(name, *badge()))
        for part, colour in (("plate", RED), ("mark", BLUE)):
            assert back.colours[back.groups[part]] == pytest.approx(np.full((48, 3, 3), colour))


@pytest.mark.parametrize("suffix", [".stl", ".ply"])
def test_a_file_of_one_mesh_has_touching_parts_as_one_solid(suffix):
    assert len(loaded(written(f"a{suffix}", *badge()))[0].faces) == 48


def test_a_chosen_palette_takes_the_place_of_the_models_colours():
    found = objects_in(written("a.3mf", *badge(), **{"picture.palette": ["#00ff00"]}))[1]
    assert [colour for colour, _ in found.values()] == [(0, 255, 0)] * 2


def test_of_two_materials_the_pattern_has_the_palettes_colour():
    model, (plate, mark), whole = badge()
    parts = replace(plate, material=1), replace(mark, material=1), part_on(box(), 0, "plate")
    path = written("a.3mf", model, parts, whole, two=True, **{"picture.palette": ["#00ff00"]})
    assert {name: colour for name, (colour, _) in objects_in(path)[1].items()} == {
        "plate": (255, 0, 0),
        "mark": (0, 0, 255),
        "plate pattern": (0, 255, 0),
    }


def test_a_presets_palette_gives_way_to_a_models_colours():
    coloured, plain = written("a.3mf", *badge()), written("b.obj", model_of(box()))
    assert tcaart.load("lace", {"skin.shape": coloured}).picture.palette is None
    assert tcaart.load("lace", {"skin.shape": plain}).picture.palette
    assert tcaart.load("zebra", {"skin.shape": coloured}).picture.palette


@pytest.mark.parametrize("suffix", [".obj", ".glb", ".3mf"])
def test_a_published_model_is_read_as_its_original(suffix):
    model, parts, whole = badge()
    plate = replace(textured(), groups={"plate": np.arange(12)})
    model = joined([plate, model.with_only(np.arange(24) >= 12)])
    path = written(f"a{suffix}", model, parts, whole, title="A private title")
    with Path("published.ply").open("wb") as file:
        stripped_inputs.write(path, file, ["mark"])
    assert b"private" not in Path("published.ply").read_bytes()
    assert len(trimesh.load_mesh("published.ply", process=False).faces) == 96
    ours, theirs = (
        mesh_files.read_whole(Path("published.ply").absolute()),
        mesh_files.read_whole(path),
    )
    assert (ours.unit, ours.up, ours.states_unit) == (theirs.unit, theirs.up, theirs.states_unit)
    places = np.arange(96), np.full((96, 3), 1 / 3)
    for read in (
        lambda m: (m.vertices, m.faces, m.uvs, m.colours_at(*places)),
        lambda m: (m.groups["mark"], [*m.groups.values()], [*m.materials.values()]),
    ):
        np.testing.assert_equal(read(ours), read(theirs))
