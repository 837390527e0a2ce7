"""A user's program, written against release 0.3.0. It must pass, unchanged, on every later one.

The recipes and commands in test_files_of_0_3.py are part of it.
"""

import json
import tomllib
from pathlib import Path

import pytest
import trimesh

import tcaart

INTERFACE = tomllib.loads(Path(__file__).with_name("interface-0.3.toml").read_text("utf-8"))
STORED = Path(__file__).parents[1] / "stored" / "release-0.3.0"

pytestmark = pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")


def keys_in(part, schema):
    """The names of the properties of a section, whichever kind it is."""
    if "$ref" in part:
        return keys_in(schema["$defs"][part["$ref"].rpartition("/")[2]], schema)
    kinds = (keys_in(kind, schema) for kind in part.get("anyOf", ()))
    return set(part.get("properties", ())).union(*kinds)


def test_every_preset_and_key_is_still_there(run):
    assert set(INTERFACE["presets"].split()) <= {preset["name"] for preset in tcaart.presets()}
    schema = json.loads(run("schema").out)
    for section, keys in INTERFACE["keys"].items():
        assert set(keys.split()) <= keys_in(schema["properties"][section], schema), section


def test_a_piece_is_made_printable():
    changes = {"form.supports": None}
    report = tcaart.make(STORED / "runs/supported", "piece", changes, printable=True)
    assert report["printable"] and not report["mesh"]["warnings"]


def test_an_edition_has_numbered_pieces():
    tcaart.edition(STORED / "edition/recipe.toml", 2, "edition", {}, stamp=False, far=True)
    assert all(trimesh.load(f"edition/{n}/model.stl").is_watertight for n in ("01", "02"))


def test_a_steady_pattern_has_its_eigenvalues():
    report = tcaart.pattern_stability(STORED / "steady/recipe.toml", "found", {}, vary=None)
    ((state,), (stored,)) = (
        each["states"]
        for each in (report, json.loads((STORED / "steady/found/report.json").read_bytes()))
    )
    assert state["stability"] == stored["stability"] and not report["failed"]
    assert state["eigenvalues"][0] == pytest.approx(stored["eigenvalues"][0], rel=0.01, abs=1e-4)


def test_a_skin_is_baked_into_a_texture():
    tcaart.export(tcaart.load_volume(STORED / "runs/regions"), "a.glb", {"picture.texture": 256})
    assert trimesh.load_mesh("a.glb").visual.material.baseColorTexture.size == (256, 256)
