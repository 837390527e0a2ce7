"""glTF as model sites serve it: compressed, quantised, and with files beside it."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from gltf_models import BALL, saved

import tcaart
from tcaart.geometry import mesh_files, side_files
from tcaart.numerics.srgb import to_linear
from tcaart.runtime.errors import InputError


def assert_is_the_ball(path):
    found = mesh_files.read_whole(path)
    corners = found.vertices[found.faces]
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(BALL.volume, rel=1e-3)
    assert found.uvs == pytest.approx(corners[..., :2] / 0.04 + 0.5, abs=1e-3)
    assert (found.unit, found.up, found.states_unit) == (1000, "y", True)
    x, y, _ = corners.mean(axis=1).T
    seen = found.colours_at(np.arange(len(x)), np.full((len(x), 3), 1 / 3))
    assert not seen[y > 0.001].any()
    assert to_linear(seen[y < -0.001, 0]) == pytest.approx(x[y < -0.001] / 0.04 + 0.5, abs=0.02)


@pytest.mark.parametrize("packing", ["quantised", "draco", "meshopt", "khr meshopt"])
@pytest.mark.parametrize(("name", "embedded"), [("a.glb", 1), ("a.gltf", 1), ("a.gltf", 0)])
def test_every_packing_gives_the_shape_with_its_uvs_and_colours(packing, name, embedded):
    assert_is_the_ball(saved(name, packing, embedded=embedded))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_gltf_that_windows_saved(encoding):
    path = saved("a.gltf")
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert_is_the_ball(path)


def test_an_older_material_has_a_diffuse_texture():
    def older(document):
        link = document["materials"][0].pop("pbrMetallicRoughness")["baseColorTexture"]
        extensions = {"KHR_materials_pbrSpecularGlossiness": {"diffuseTexture": link}}
        document["materials"][0]["extensions"] = extensions

    assert_is_the_ball(saved("a.glb", change=older))


def test_quantised_uvs_take_the_transform_of_a_lone_normal_map():
    def bare(document):
        link = document["materials"][0].pop("pbrMetallicRoughness")["baseColorTexture"]
        document["materials"][0]["normalTexture"] = link

    found = mesh_files.read_whole(saved("a.glb", change=bare))
    assert np.ptp(found.uvs) == pytest.approx(1)
    assert list(found.appearances["material"].maps) == ["normalTexture"]


@pytest.mark.parametrize("uri", ["../far.bin", "%2E%2E/far.bin", "{}", "link.bin", "shape.txt"])
def test_only_a_buffer_beside_or_below_is_read(uri):
    uri = uri.format(Path("far.bin").absolute())
    path = saved("model/a.gltf", change=lambda document: document["buffers"][0].update(uri=uri))
    shutil.copy("model/shape.bin", "model/shape.txt")
    Path("model/shape.bin").rename("far.bin")
    Path("model/link.bin").symlink_to("../far.bin")
    assert list(side_files.of(path).values()) == ["textures/the paint.png"]
    with pytest.raises(InputError, match=r"no \.bin file beside or below it\. Keep the two"):
        mesh_files.read(path)


def test_side_files_count_as_inputs_and_are_copied_with_a_run(run):
    path = saved("model/a.gltf", "draco")
    before = side_files.digest(path)
    with Path("model/textures/the paint.png").open("ab") as file:
        file.write(b"\0")
    assert side_files.digest(path) != before
    box = "labyrinth --grid 16 --set ri=2 --set ro=3 --set fill=0.5 --set picture.size=32"
    run(f"make {box} --on {path} -o run")
    shutil.rmtree("model")
    (copy,) = Path("run/inputs").glob("*.gltf")
    assert copy.name in Path("run/recipe.toml").read_text() and tcaart.load("run/recipe.toml")
    assert_is_the_ball(copy)


def meshopt_view(**changes):
    return lambda own: own["bufferViews"][0]["extensions"]["EXT_meshopt_compression"].update(
        changes
    )


@pytest.mark.parametrize(
    ("packing", "change", "cause"),
    [
        ("draco", lambda own: own["bufferViews"][0].update(byteLength=200), "damaged Draco"),
        ("draco", lambda own: own["accessors"][3].update(count=3), "more triangles"),
        ("draco", lambda own: own["accessors"][3].update(count=10**8), "limit is 20,000,000"),
        (
            "draco",
            lambda own: own["bufferViews"][0].update(byteLength=10**6),
            r"bin', which is cut",
        ),
        ("meshopt", meshopt_view(byteLength=50), "damaged meshopt"),
        ("meshopt", meshopt_view(filter="OTHER"), "damaged meshopt"),
        ("meshopt", meshopt_view(count=10**9), "over 2 GB"),
        ("meshopt", meshopt_view(count=-1), "damaged"),
        ("quantised", lambda own: own["asset"].update(version="1.0"), "version 1"),
        ("quantised", lambda own: own.update(buffers=7), "is damaged, or is no glTF file"),
    ],
)
def test_bad_files_name_their_cause(packing, change, cause):
    with pytest.raises(InputError, match=cause):
        mesh_files.read(saved("a.gltf", packing, change=change))
