"""Each file is read back by code that did not write it."""

import dataclasses
import io
import shutil
import subprocess
import sys
import zipfile
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from PIL import Image, ImageSequence

from tcaart.formats import MESH_WRITERS, VOLUME_WRITERS, mesh_writer
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.assembly import Assembly, MeshPart
from tcaart.runtime.errors import InputError


def part(name, colour, low, high):
    mesh = trimesh.creation.box(bounds=[low, high])
    return MeshPart(name, colour, TriangleMesh(mesh.vertices.astype("f4"), mesh.faces.astype("i4")))


PARTS = (
    part("live", "#ff8000", [0, 0, 0], [10 / 3, 20, 30]),
    part("dead", "#0000ff", [10 / 3, 0, 0], [10, 20, 30]),
)
PAIR = Assembly(PARTS, 'A <"b"> & \x00\ud800\r\né', 'title = "]]> it\'s"\nseed = 1\n')
SHAPES = [(5,), (5, 4), (5, 4, 3)]


def written(suffix, value):
    file = io.BytesIO()
    (VOLUME_WRITERS.get(suffix) or mesh_writer(suffix))(value, file)
    return file.getvalue()


def volume_of(shape):
    field = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    return SimpleNamespace(field=field, arrays={"u": field * 2, "state": field > 0, "spare": field})


@pytest.mark.parametrize("suffix", MESH_WRITERS)
def test_meshes_hold_the_exact_triangles(suffix):
    data = written(suffix, PAIR)
    scene = trimesh.load_scene(io.BytesIO(data), file_type=suffix[1:], process=False)
    found = np.concatenate([mesh.triangles for mesh in scene.geometry.values()]).astype("f4")
    whole = PAIR.joined()
    assert sorted(found.tolist()) == sorted(whole.vertices[whole.faces].tolist())
    assert data == written(suffix, PAIR)


def test_an_stl_header_ends_in_nuls():
    assert written(".stl", PAIR)[:80].endswith(b"millimetres." + bytes(43))


def test_obj_names_parts_and_ply_colours_them():
    lines = written(".obj", PAIR).splitlines()
    assert [line for line in lines if line.startswith(b"o ")] == [b"o live", b"o dead"]
    mesh = trimesh.load(io.BytesIO(written(".ply", PAIR)), file_type="ply", process=False)
    assert mesh.visual.vertex_colors[:, :3].tolist() == [[255, 128, 0]] * 8 + [[0, 0, 255]] * 8


def test_glb_is_in_metres_with_y_up_and_linear_colours():
    scene = trimesh.load_scene(io.BytesIO(written(".glb", PAIR)), file_type="glb")
    assert scene.bounds.ravel() == pytest.approx([0, 0, -0.02, 0.01, 0.03, 0])
    assert scene.geometry["live"].visual.material.baseColorFactor.tolist() == [255, 55, 0, 255]


@pytest.mark.parametrize("is_open", [False, True])
def test_only_an_open_surface_is_two_sided_in_glb(is_open):
    data = written(".glb", dataclasses.replace(PAIR, open=is_open))
    scene = trimesh.load_scene(io.BytesIO(data), file_type="glb")
    assert scene.geometry["live"].visual.material.doubleSided is is_open


def test_an_exported_surface_is_two_sided(run):
    small = "labyrinth --grid 20 --set ri=3 --set ro=3.8 --set form.refine=1"
    run(f"export {small} --set form.part=surface -o a.glb")
    (mesh,) = trimesh.load_scene("a.glb").geometry.values()
    assert mesh.visual.material.doubleSided


def strictly_read(data):
    model = pytest.importorskip("lib3mf").get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromBuffer(data)
    assert reader.GetWarningCount() == 0
    return model


@pytest.mark.parametrize("suffix", [".3mf", ".prusa.3mf"])
@pytest.mark.parametrize("count", [1, 2])
def test_lib3mf_reads_text_colours_and_one_built_object(suffix, count):
    model = strictly_read(written(suffix, dataclasses.replace(PAIR, parts=PARTS[:count])))
    notes = model.GetMetaDataGroup()
    assert notes.GetMetaDataByKey("", "Title").GetValue() == 'A <"b"> & \ufffd\ufffd\né'
    assert notes.GetMetaDataByKey("urn:tcaart", "recipe").GetValue() == PAIR.recipe
    assert model.GetUnit() == pytest.importorskip("lib3mf").ModelUnit.MilliMeter
    items = model.GetBuildItems()
    assert items.Count() == 1 and items.MoveNext()
    meshes = [whole := items.GetCurrent().GetObjectResource()]
    assert whole.IsComponentsObject() == ((suffix, count) == (".3mf", 2))
    if whole.IsComponentsObject():
        meshes = [whole.GetComponent(n).GetObjectResource() for n in range(2)]
    colours = []
    for mesh in (model.GetMeshObjectByID(mesh.GetUniqueResourceID()) for mesh in meshes):
        assert mesh.IsManifoldAndOriented()
        for triangle in mesh.GetAllTriangleProperties():
            group = model.GetColorGroupByID(triangle.ResourceID)
            colour = group.GetColor(triangle.PropertyIDs[0])
            colours.append((colour.Red, colour.Green, colour.Blue))
    assert colours == ([(255, 128, 0)] * 12 + [(0, 0, 255)] * 12)[: 12 * count]


def test_3mf_gives_components_their_extruders_for_bambu_orca_and_cura():
    with zipfile.ZipFile(io.BytesIO(written(".3mf", PAIR))) as archive:
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
        model = ElementTree.fromstring(archive.read("3D/3dmodel.model"))
        (body,) = ElementTree.fromstring(archive.read("Metadata/model_settings.config"))
    assert body.get("id") == model.find(".//{*}item").get("objectid")
    ids = [component.get("objectid") for component in model.findall(".//{*}component")]
    parts = {part.get("id"): [note.get("value") for note in part] for part in body.iter("part")}
    assert parts == dict(zip(ids, [["live", "1"], ["dead", "2"]], strict=True))
    path = ".//{{*}}object[@id='{}']/{{*}}metadatagroup/*[@name='cura:extruder_nr']"
    assert [model.find(path.format(number)).text for number in ids] == ["0", "1"]


def slicer_parts(file):
    """For each object, the name, extruder and range of each of its parts."""
    with zipfile.ZipFile(file) as archive:
        bodies = ElementTree.fromstring(archive.read("Metadata/Slic3r_PE_model.config"))

    def facts(volume):
        notes = {note.get("key"): note.get("value") for note in volume}
        return notes["name"], notes["extruder"], volume.get("firstid"), volume.get("lastid")

    return [[facts(volume) for volume in body.iter("volume")] for body in bodies]


SLICER_PARTS = {
    ".prusa.3mf": [[("live", "1", "0", "11"), ("dead", "2", "12", "23")]],
    ".3mf": [[("live", "1", "0", "11")], [("dead", "2", "0", "11")]],
}


@pytest.mark.parametrize("suffix", SLICER_PARTS)
def test_3mf_declares_its_files_and_gives_each_part_an_extruder(suffix):
    file = io.BytesIO(written(suffix, PAIR))
    assert slicer_parts(file) == SLICER_PARTS[suffix]
    with zipfile.ZipFile(file) as archive:
        types = ElementTree.fromstring(archive.read("[Content_Types].xml"))
        used = {name.rpartition(".")[2] for name in archive.namelist() if name[0] != "["}
    assert used == {entry.get("Extension") for entry in types}


@pytest.mark.skipif(not shutil.which("prusa-slicer"), reason="PrusaSlicer is not installed")
@pytest.mark.parametrize("suffix", SLICER_PARTS)
def test_prusaslicer_gives_two_extruders(suffix, tmp_path):
    (tmp_path / "pair.3mf").write_bytes(written(suffix, PAIR))
    options = ["--datadir", tmp_path, "--export-3mf", "-o", "saved.3mf", "pair.3mf"]
    subprocess.run(["prusa-slicer", *options], capture_output=True, check=True)
    assert slicer_parts("saved.3mf") == SLICER_PARTS[suffix]
    assert trimesh.load_scene("saved.3mf").extents == pytest.approx([10, 20, 30], abs=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_npy_and_tiff_hold_the_field(shape):
    volume = volume_of(shape)
    assert np.array_equal(np.load(io.BytesIO(written(".npy", volume))), volume.field)
    with Image.open(io.BytesIO(written(".tif", volume))) as stack:
        pages = [np.array(page) for page in ImageSequence.Iterator(stack)]
    assert np.array_equal(np.transpose(pages), volume.field.reshape((*shape, 1, 1)[:3]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [*SHAPES, (3, 4, 5), (4, 3, 3), (1, 1, 4), (300, 300, 3)])
def test_tiff_is_a_grey_stack_for_imagej(shape, caplog, capfd):
    volume = volume_of(shape)
    data, cube = written(".tif", volume), volume.field.reshape((*shape, 1, 1)[:3])
    with Image.open(io.BytesIO(data)) as stack:
        notes = dict(line.split("=") for line in stack.tag_v2[270].split())
        assert 306 not in stack.tag_v2  # the time of writing
        assert np.array_equal([np.array(page) for page in ImageSequence.Iterator(stack)], cube.T)
    assert "ImageJ" in notes
    assert int(notes["images"]) == int(notes.get("slices", 1)) == cube.shape[2]
    assert [np.float32(notes[key]) for key in ("min", "max")] == [cube.min(), cube.max()]
    assert data == written(".tif", volume)
    assert not caplog.records and not any(capfd.readouterr())


def test_a_tiff_over_4_gb_is_refused():
    with pytest.raises(InputError, match="at most 4 GB"):
        written(".tif", SimpleNamespace(field=np.broadcast_to(np.float32(0), (1024,) * 3)))


def test_libraries_load_only_for_their_formats():
    code = "import sys, tcaart.formats, tcaart.geometry.mesh_files; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"trimesh", "tifffile"} & set(loaded)


@pytest.mark.parametrize("shape", SHAPES)
def test_vti_has_x_fastest(shape):
    volume = volume_of(shape)
    volume.recipe = SimpleNamespace(model=SimpleNamespace(species=("u", "v")))
    head, _, body = written(".vti", volume).partition(b'<AppendedData encoding="raw">\n_')
    image = ElementTree.fromstring(head + b"</VTKFile>").find("ImageData")
    assert [int(n) + 1 for n in image.get("WholeExtent").split()[1::2]] == [*shape, 1, 1][:3]
    offsets = {array.get("Name"): int(array.get("offset")) for array in image.iter("DataArray")}
    assert list(offsets) == ["field", "u", "state"]
    for name, at in offsets.items():
        size = int.from_bytes(body[at : at + 8], "little")
        values = np.frombuffer(body, "<f4", size // 4, at + 8).reshape(shape, order="F")
        assert np.array_equal(values, volume.arrays.get(name, volume.field))
