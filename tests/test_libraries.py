"""A short job that reaches each library. CI runs it by name, on their lowest versions."""

import json
import subprocess
import sys
from pathlib import Path

import gltf_models
import numpy as np
import pytest
import tifffile
import trimesh
from PIL import Image

from tcaart.geometry import images, mesh_files

BOX = "labyrinth --grid 16 --set ri=2 --set ro=3 --set fill=0.5 --set picture.size=32"
PLANE = "young-stripes --grid 48x48 --set picture.size=32"


def test_objects_pictures_and_charts(run):
    run(f"make {BOX} -o a --set form.subtract.shape=cylinder --set form.subtract.size=9")
    assert trimesh.load("a/model.stl").is_watertight
    for kind in ("3mf", "glb", "ply", "obj"):
        run(f"export a -o a.{kind}")
        report = json.loads(run(f"export {BOX} --on a.{kind} -o b.stl --json").out)
        assert report["mesh"]["volume"] > 0
    run("export a -o a.tif"), run("measure a -o chart.png")
    assert tifffile.imread("a.tif").shape == (16, 16, 16) and Image.open("chart.png").width > 500
    run("gallery a")
    assert "Labyrinth" in Path("site/index.html").read_text()


def test_cached_kernels_run_without_numbas_compiler():
    script = (
        "import sys, tcaart; tcaart.make(*sys.argv[1:], {'picture.size': 32}); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, "lace-pendant", "piece"]
    for _ in range(2):
        done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "numba" in done.stdout.split() and "numba.np.arraymath" not in done.stdout.split()


def test_plots_and_images(run):
    run(f"render {PLANE} -o a.svg --set picture.plot=filled")
    run(f"render {PLANE} -o b.svg --set picture.plot=centre-lines")
    tifffile.imwrite("a.tif", np.random.default_rng(0).random((20, 30)), compression="lzw")
    for name in ("a.svg", "a.tif"):
        run(f"render halftone --on {name} --grid 48 --steps 3 -o a.png --set picture.size=48")
        assert np.ptp(Image.open("a.png").convert("L")) > 100


def test_compressed_models():
    for packing in ("draco", "meshopt"):
        found = mesh_files.read_whole(gltf_models.saved(f"{packing}.glb", packing))
        assert np.ptp(found.vertices, axis=0) == pytest.approx(0.04, rel=1e-3)
        assert np.ptp(found.uvs) > 0.9 and np.ptp(found.colours) > 0.9


def test_a_heic_photograph():
    heif = pytest.importorskip("pillow_heif")
    heif.from_pillow(Image.linear_gradient("L").convert("RGB")).save("a.heic")
    assert np.ptp(images.brightness(Path("a.heic"))) > 0.9


def test_a_film(run):
    pytest.importorskip("imageio_ffmpeg")
    run(f"render {PLANE} -o a.mp4 --animate growth --set picture.frames=3")
    assert Path("a.mp4").read_bytes()[4:8] == b"ftyp"


def test_a_photograph(run):
    pytest.importorskip("pyoidn")
    run(f"render {BOX} -o a.png --set picture.quality=photo --set picture.samples=1")
    assert np.ptp(Image.open("a.png").convert("L")) > 50


def test_the_schema(run):
    assert "form" in json.loads(run("schema").out)["properties"]


def test_a_cluster(run, local_cluster):
    with local_cluster(1, 1) as cluster:
        line = f"sweep {PLANE} --seeds 1,2 --no-pictures --scheduler {cluster.scheduler_address}"
        assert json.loads(run(f"{line} --json").out)["statuses"] == {"ok": 2}
