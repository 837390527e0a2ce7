"""GLB and PLY carry the picture's colours."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import trimesh
from plain import ball_field, volume_of

import tcaart

VALIDATOR = Path(__file__).parents[2] / ".ci/node_modules/gltf-validator"
LOOK = {"palette": ["red", "blue"], "colour_by": "height", "cut_colour": "lime"}


@pytest.mark.parametrize("shape", ["box", "cylinder"])
def test_each_vertex_has_the_colour_and_the_normal_of_its_place(shape):
    volume = volume_of(ball_field(24, 14), shape=shape)
    for name in ("a.ply", "a.glb"):
        tcaart.export(volume, name, {"picture": LOOK})
    mesh = trimesh.load("a.ply", process=False)
    assert mesh.is_watertight
    (x, y, z), colours = (mesh.vertices - 30).T, mesh.visual.vertex_colors[:, :3].astype(float)
    aside = np.maximum(np.abs(x), np.abs(y)) if shape == "box" else np.hypot(x, y)
    out, is_cut = np.maximum(aside, np.abs(z)), (colours == [0, 255, 0]).all(axis=1)
    assert is_cut[out > 29.99].mean() > 0.97 and not is_cut[out < 29].any()
    assert np.corrcoef(z[~is_cut], colours[~is_cut, 2] - colours[~is_cut, 0])[0, 1] > 0.99
    raw = mesh.metadata["_ply_raw"]["vertex"]["data"]
    normals = np.column_stack([raw[name] for name in ("nx", "ny", "nz")])
    outwards = trimesh.unitize(mesh.vertices - 30)
    assert (normals * outwards).sum(axis=1)[out < 26].min() > 0.99
    assert normals[z > 29.99, 2].min() > 0.9 or shape == "cylinder"

    (other,) = trimesh.load_scene("a.glb", process=False).geometry.values()
    linear = np.asarray(other.visual.vertex_attributes["color"])[:, :3] / 65535
    assert np.abs(255 * linear ** (1 / 2.2) - colours).max() < 9
    assert np.allclose(other.vertex_normals, normals, atol=1e-4)


@pytest.mark.skipif(not (shutil.which("node") and VALIDATOR.is_dir()), reason="See .ci/run")
@pytest.mark.parametrize(
    ("style", "part", "metal"), [("gold", "live", 1), ("glass", "both", 0), ("paper", "surface", 0)]
)
def test_the_glb_passes_the_khronos_validator(style, part, metal):
    tcaart.export(volume_of(ball_field(16, 9), part=part), "a.glb", {"picture.style": style})
    script = (
        "require(process.argv[1]).validateBytes(new Uint8Array(fs.readFileSync('a.glb')))"
        ".then((report) => console.log(JSON.stringify(report.issues)))"
    )
    issues = json.loads(subprocess.check_output(["node", "-e", script, VALIDATOR]))
    assert issues["messages"] == []
    for mesh in trimesh.load_scene("a.glb").geometry.values():
        assert mesh.visual.material.metallicFactor == metal
