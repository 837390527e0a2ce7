"""A model with parts, colours and a texture, from its file to a run's folder and a gallery."""

import io
import shutil
import zipfile
from functools import partial
from pathlib import Path

import gltf_models
import numpy as np
import trimesh
from PIL import Image

import tcaart
from tcaart.geometry import mesh_files
from tcaart.studio import dropped_files
from tcaart.studio.input_store import InputStore

RECIPE = """
model = { name = "young", fill = 0.5 }
skin = { shape = "model/a.obj", only = { colour = "red" }, keep = { group = "peg" } }
run = { steps = 10 }
form = { finish = "emboss" }
picture = { size = 32 }
"""


def write_model():
    """A block that its texture makes red, and a blue peg beside it."""
    Path("model").mkdir()
    Image.new("RGB", (2, 2), "red").save("model/red.png")
    Path("model/a.mtl").write_text("newmtl skin\nmap_Kd red.png\nnewmtl blue\nKd 0 0 1\n")
    lines = ["mtllib a.mtl", "vt 0.5 0.5"]
    for name, material, x, side in (("block", "skin", 100, 20), ("peg", "blue", 125, 9)):
        box = trimesh.creation.box(bounds=[(x, 0, 0), (x + side, side, side)])
        lines += [f"o {name}", f"usemtl {material}"]
        lines += ["v {} {} {}".format(*vertex) for vertex in box.vertices]
        lines += ["f {}/1 {}/1 {}/1".format(*face) for face in box.faces - 8]
    Path("model/a.obj").write_text("\n".join(lines))
    Path("a.toml").write_text(RECIPE)


def test_a_runs_folder_and_a_published_piece_each_make_it_again(run):
    write_model()
    assert {"model.3mf", "model.prusa.3mf"} < set(tcaart.make("a.toml", "run")["files"])
    run("gallery a.toml -o site --with-inputs --threads 1")
    shutil.rmtree("model")
    made = mesh_files.read_whole(Path("run/model.3mf").absolute())
    for name, colour in (("block", (1, 0, 0)), ("peg", (0, 0, 1))):
        faces = made.groups[name]
        assert np.allclose(made.colours_at(faces, np.full((len(faces), 3), 1 / 3)), colour)
    assert len(made.groups["peg"]) == 12 < len(made.groups["block"])
    for recipe in ("run/recipe.toml", "site/pieces/a/recipe.toml"):
        tcaart.export(tcaart.load_volume(recipe), "again.stl")
        assert Path("again.stl").read_bytes() == Path("run/model.stl").read_bytes()

    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for path in (Path("run/recipe.toml"), *Path("run/inputs").rglob("*")):
            archive.write(path, path.relative_to("run"))
    (dropped := Path("a.zip").absolute()).write_bytes(packed.getvalue())
    store = InputStore(root := Path("studio").absolute(), root)
    text = dropped_files._unzipped(dropped_files.DroppedFile(dropped, "a.zip", None, False), store)
    assert mesh_files.read_whole(Path(store.load(text).skin.shape)).appearances["skin"].texture


def test_a_ktx2_texture_is_left_out_with_a_warning_unless_it_has_a_fallback(run):
    for name, fallback in (("lone", {}), ("both", {"source": 0})):
        textures = [{"extensions": {"KHR_texture_basisu": {"source": 1}}} | fallback]
        gltf_models.saved(f"{name}.glb", change=partial(dict.update, textures=textures))
        said = run(f"grow lace --on {name}.glb --set skin.size=30 --steps 1 -o {name}.npz").err
        assert ("KTX2" in said) != bool(fallback)
