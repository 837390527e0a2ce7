"""The colours of a model's surface, its side files, and the names of its parts."""

import base64
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from geometry import test_slicer_files as slicers
from geometry.test_whole_meshes import CORNER, scene, whole
from PIL import Image

from tcaart.geometry import mesh_files, side_files
from tcaart.geometry.readers.materials import Texture
from tcaart.geometry.readers.threemf import MATERIAL
from tcaart.recipe import inputs
from tcaart.runtime import files
from tcaart.runtime.errors import InputError

RED, GREEN, BLUE, WHITE = [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]
NEAR_CORNERS = 0.1 + 0.7 * np.eye(3)
OBJ = """mtllib my paints.mtl
v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nvt 0 0\nvt 1 0\nvt 0 1
usemtl skin\nf 1/1 2/2 3/3\nusemtl hoof\nf 1 2 4\nusemtl other\nf 1 3 4
"""


def quarters():
    """A PNG with red and green at the top, and blue and white below."""
    Image.fromarray(255 * np.uint8([[RED, GREEN], [BLUE, WHITE]])).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def near_corners(mesh, face=0):
    return mesh.colours_at(np.full(3, face), NEAR_CORNERS)


def painted(texture="maps\\skin.png"):
    Path("model/maps").mkdir(parents=True)
    Path("model/maps/skin.png").write_bytes(quarters())
    library = f"newmtl skin\nKd .8 .8 .8\nmap_Kd -bm 1 {texture}\nnewmtl hoof\nKd 0 1 0\n"
    Path("model/my paints.mtl").write_text(library)
    return whole("model/a.obj", OBJ)


def test_an_obj_has_the_colours_and_textures_of_its_materials():
    mesh = painted()
    assert near_corners(mesh) == pytest.approx(np.array([BLUE, WHITE, RED]))
    assert near_corners(mesh, 1) == pytest.approx(np.array([GREEN] * 3))
    assert np.isnan(near_corners(mesh, 2)).all()


@pytest.mark.parametrize("written", ["../above.png", "{}/above.png", "missing.png"])
def test_only_files_beside_or_below_an_obj_are_read(written):
    Path("above.png").write_bytes(quarters())
    assert near_corners(painted(written.format(Path.cwd()))) == pytest.approx(np.full((3, 3), 0.8))
    assert list(side_files.of(Path("model/a.obj")).values()) == ["my paints.mtl"]


def test_a_copy_of_an_obj_has_its_side_files_and_is_named_for_them():
    painted()
    copies = inputs.names_of_copies([model := Path("model/a.obj").absolute()])
    with files.Batch() as batch:
        inputs.copy(copies, Path("run"), batch)
    Path("model/maps/skin.png").write_bytes(b"no image")
    assert inputs.name_of_copy(model) != copies[model]
    with pytest.raises(InputError, match="texture of the model is damaged"):
        near_corners(mesh_files.read_whole(model))
    shutil.rmtree("model")
    copy = Path("run", copies[model]).absolute()
    assert inputs.name_of_copy(copy) == copies[model]
    assert near_corners(mesh_files.read_whole(copy)) == pytest.approx(np.array([BLUE, WHITE, RED]))


@pytest.mark.parametrize(("offset", "expected"), [(0, [RED, BLUE]), (1.5, [GREEN, WHITE])])
def test_a_glbs_texture_is_moved_repeated_and_tinted(offset, expected):
    link = {"index": 0, "extensions": {"KHR_texture_transform": {"offset": [offset, 0]}}}
    look = {"baseColorTexture": link, "baseColorFactor": [0.214] * 4}
    mesh = scene(
        [CORNER[:, :2].copy()],
        attributes={"TEXCOORD_0": 2},
        primitive={"material": 0},
        materials=[{"pbrMetallicRoughness": look}],
        textures=[{"source": 0}],
        images=[{"uri": f"data:image/png;base64,{base64.b64encode(quarters()).decode()}"}],
    )
    assert near_corners(mesh)[:2] == pytest.approx(0.5 * np.array(expected), abs=1e-3)


def test_a_3mfs_texture():
    uvs = "".join(f'<m:tex2coord u="{u}" v="{v}"/>' for u, v in np.eye(3, 2, -1))
    head = '<m:texture2d id="7" path="/3D/t.png"/>'
    head += f'<m:texture2dgroup id="8" texid="7">{uvs}</m:texture2dgroup>'
    cube = slicers.mesh_object(1, slicers.CUBE)
    cube = cube.replace("<triangle ", '<triangle pid="8" p1="0" p2="1" p3="2" ', 1)
    main = slicers.model(head + cube, slicers.link(1), head=f'xmlns:m="{MATERIAL}"')
    slicers.package(main, {"3D/t.png": quarters()})
    mesh = mesh_files.read_whole(Path("a.3mf").absolute())
    assert near_corners(mesh) == pytest.approx(np.array([BLUE, WHITE, RED]))
    assert np.isnan(near_corners(mesh, 1)).all()


def test_parts_without_a_name_or_with_the_same_one_are_told_apart():
    mesh = scene(nodes=[{"mesh": 0, "name": "bolt"}] * 2 + [{"mesh": 0}])
    sizes = {name: len(faces) for name, faces in mesh.groups.items()}
    assert sizes == {"bolt": 8, "bolt 1": 4, "bolt 2": 4, "part": 4}
    objects = slicers.mesh_object(1, slicers.CUBE)
    objects += slicers.group(2, slicers.link(1), slicers.link(1, x=30))
    slicers.package(slicers.model(objects, slicers.link(2), slicers.link(1, z=30)))
    groups = mesh_files.read_whole(Path("a.3mf").absolute()).groups
    assert [groups[f"part {n}"].tolist() for n in (1, 2, 3)] == np.arange(36).reshape(
        3, 12
    ).tolist()


@pytest.mark.parametrize("kind", ["PNG", "TIFF"])
def test_a_texture_of_16_bit_grey_keeps_its_shades(kind):
    Image.fromarray(257 * np.uint16([[0, 64, 128, 255]])).save(file := io.BytesIO(), kind)
    texture = Texture(file.getvalue())
    written = np.asarray(Image.open(io.BytesIO(texture.without_metadata[1])))
    assert texture.pixels.tolist() == written.tolist() == [[[n] * 3 for n in (0, 64, 128, 255)]]


@pytest.mark.parametrize("kind", ["PNG", "WEBP", "GIF"])
def test_a_texture_is_written_with_its_alpha(kind):
    image = Image.fromarray(255 * np.uint8([[[*RED, 1], [*GREEN, 0]]]))
    image.save(file := io.BytesIO(), kind, lossless=True)
    texture = Texture(file.getvalue())
    written = Image.open(io.BytesIO(texture.without_metadata[1]))
    assert np.asarray(written)[0, :, 3].tolist() == [255, 0]
    assert texture.at(np.zeros((1, 2))).tolist() == [RED]


def test_an_obj_is_read_once_for_its_digest(monkeypatch):
    painted()
    read, usual = [], files.reading
    monkeypatch.setattr(files, "reading", lambda path: read.append(path.name) or usual(path))
    side_files.digest(Path("model/a.obj"))
    assert read.count("a.obj") == 1 and "skin.png" in read
