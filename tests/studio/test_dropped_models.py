"""Models that come with side files, and zips of them."""

import shutil
from pathlib import Path

import ezdxf
import gltf_models
import pytest

from tcaart.geometry import drawings, mesh_files, side_files
from tcaart.jobs.gallery import stripped_inputs
from tcaart.runtime.errors import InputError
from tcaart.studio import dropped_files
from tcaart.studio.input_store import InputStore


def zipped(folder):
    path = Path(shutil.make_archive("drop", "zip", folder))
    return dropped_files.DroppedFile(path, "download.zip", None, False)


@pytest.fixture
def store(tmp_path):
    return InputStore(tmp_path / "studio", tmp_path / "studio")


def test_a_downloaded_zip_is_its_model(store):
    Path("site").mkdir()
    original = gltf_models.saved("site/ball/scene.gltf", "draco")
    with dropped_files.unpacked(zipped("site")) as drop:
        kept = store.keep(drop.path, drop.name)
    assert drop.name == "scene.gltf" and not drop.path.exists() and not Path("drop.zip").exists()
    assert side_files.digest(kept) == side_files.digest(original)
    assert mesh_files.read_whole(kept).appearances["material"].texture


def test_a_zipped_recipe_brings_the_side_files_of_its_gltf(store, tmp_path):
    copy = InputStore(tmp_path / "run", tmp_path).keep(gltf_models.saved("model/a.gltf"))
    Path("run/a.toml").write_text(text := f'skin.shape = "inputs/{copy.name}"')
    with dropped_files.unpacked(zipped("run")) as drop:
        assert dropped_files.recipe_in(drop, store) == text
    assert side_files.digest(store.root / "inputs" / copy.name) == side_files.digest(copy)


def test_a_zip_of_two_models_is_refused(store):
    gltf_models.saved("site/a.glb"), gltf_models.saved("site/b.glb")
    refusal = pytest.raises(InputError, match=r"download\.zip does not hold just one")
    with refusal, dropped_files.unpacked(zipped("site")) as drop:
        dropped_files.recipe_in(drop, store)


def test_a_side_file_stays_in_its_models_folder(server):
    assert server.drop("a.gltf", b"1", side="a.py", batch="b").status == 400
    assert server.drop("a.gltf", b"1", side="../../up.bin", batch="../b").status == 202
    (found,) = server.root.rglob("up.bin")
    assert found == server.root / ".tcaart/drop-b.gltf.files/up.bin"
    dropped_files.remove(server.root / ".tcaart/drop-b.gltf")
    assert not found.parent.exists()


def test_a_dxf_keeps_its_size_when_it_is_dropped_and_published():
    drawing = ezdxf.new(units=4)
    drawing.modelspace().add_circle((0, 0), 150, {"layer": "Private"})
    drawing.saveas(path := Path(f"a{dropped_files.suffix_of('Plate.DXF')}"))
    (tables,) = dropped_files.starter_recipe(path, "Plate.DXF")
    assert set(tables["skin"]) == {"shape", "wavelength"}
    with (copy := Path(stripped_inputs.name_for("copy.dxf"))).open("wb") as file:
        stripped_inputs.write(path, file)
    assert b"Private" not in copy.read_bytes()
    assert drawings.read(copy).shape.bounds == pytest.approx((-150, -150, 150, 150))
