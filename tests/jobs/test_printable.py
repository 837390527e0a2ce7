"""--printable, judged on the written files by manifold3d's sections and by PrusaSlicer."""

import itertools
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import toy_models
from plain import by_layers, on_skin, valid_solid, volume_of

import tcaart
from tcaart.jobs.printable import searching

CUBE = "labyrinth-small --grid 32 --set ri=4 --set ro=5 --set form.refine=2 --set picture.size=32"
FINISHES = ("lace", "emboss", "inlay", "engrave")


def finished(model, finish, scale=0.45, **form):
    skin = {"shape": toy_models.saved(model, scale), "wavelength": 6}
    return tcaart.grow(on_skin(skin, form={"finish": finish, **form}, run={"steps": 20}))


def assert_stands(path):
    mesh = valid_solid(path)
    mesh.apply_translation(-mesh.bounds[0]).export("on-bed.stl")
    islands, is_within_reach, neck = by_layers("on-bed.stl")
    assert (islands, is_within_reach) == (0, True) and neck < 5


@pytest.mark.parametrize(
    ("model", "finish"), list(zip(toy_models.MODELS, itertools.cycle(FINISHES), strict=False))
)
def test_a_model_stands_and_is_sliced_without_the_slicers_supports(model, finish):
    report = tcaart.export(finished(model, finish), "a.stl", printable=True)
    assert report["printable"]["passed"] and not report["mesh"]["warnings"]
    assert report["mesh"]["verdict"].startswith("It prints as it is in filament")
    assert_stands("a.stl")
    if not shutil.which("prusa-slicer"):
        pytest.skip("PrusaSlicer is not installed")
    line = "--datadir . --export-gcode --no-support-material --fill-density 0 --center 100,100"
    command = ["prusa-slicer", *line.split(), "-o", "a.gcode", "a.stl"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    code = Path("a.gcode").read_text()
    assert "Empty layer" not in said and ";TYPE:Support" not in code
    assert code.count(";LAYER_CHANGE") == pytest.approx(report["mesh"]["size"][2] / 0.3, abs=2)


def test_the_saved_recipe_makes_it_again_without_a_search(run):
    said = run(f"make {CUBE} -o found --printable").out
    assert "form.overhang = 55" in said and "It prints as it is in filament." in said
    assert_stands("found/model.stl")
    run("export found/recipe.toml -o again.stl --strict")
    assert Path("again.stl").read_bytes() == Path("found/model.stl").read_bytes()
    report = json.loads(run("make found -o once-more --printable --json").out)
    assert report["printable"] == {"passed": True, "changes": {}, "reasons": {}, "tries": 1}


def test_supports_get_a_3mf_unless_they_are_left_to_the_slicer():
    volume, small = finished(toy_models.mushroom, "inlay", 0.35), {"picture.size": 32}
    report = tcaart.make(volume, "own", small, printable=True)
    assert report["printable"]["changes"]["form.supports"] and "model.3mf" in report["files"]
    report = tcaart.export(volume, "a.stl", {"form.supports": False}, printable=True)
    assert report["printable"]["passed"] and "supports" not in report["mesh"]
    assert report["mesh"]["prints"] == {"filament": "with supports"}
    with pytest.warns(UserWarning, match="without the two materials"):
        tcaart.export(tcaart.load_volume("own"), "b.stl")


def test_another_process_gets_its_own_remedies():
    field = np.ones((24, 24, 24), np.float32)
    field[8:16, 8:16, 8:16] = field[0, 0, 0] = -1
    report = tcaart.export(volume_of(field, process="powder"), "a.stl", printable=True)
    assert report["printable"]["changes"] == {"form.cavities": "fill"}
    assert report["printable"]["passed"]


def test_what_cannot_be_mended_is_named_and_kept(run, monkeypatch):
    tried, attempt = [], searching.attempt
    monkeypatch.setattr(searching, "attempt", lambda v: tried.append(v.recipe.form) or attempt(v))
    said = run(f"make {CUBE} --set form.tileable=true -o tile --printable", status=1).out
    assert "cannot mend" in said and "in mid-air" in said and " x = " in said
    assert tcaart.load("tile").form.tileable and Path("tile/model.stl").exists()
    assert all(a != b for a, b in itertools.combinations(tried, 2))


def test_a_foot_that_leaves_a_low_ceiling_is_raised(run):
    run(
        "export labyrinth --grid 32 --set form.refine=2 --set form.shape=torus --printable -o a.stl"
    )
    assert_stands("a.stl")


def test_a_base_that_would_be_much_of_the_object_is_no_repair():
    small = {"grid.shape": 32, "form.refine": 2, "form.size": 5}
    report = tcaart.export(tcaart.grow(tcaart.load("labyrinth", small)), "a.stl", printable=True)
    assert not report["printable"]["passed"] and "form.base" not in report["printable"]["changes"]


def test_a_plain_run_and_the_users_recipe_are_not_replaced(run, refused):
    plain = json.loads(run(f"make {CUBE} --json").out)["folder"]
    assert json.loads(run(f"make {CUBE} --printable --json").out)["folder"] != plain
    recipe = Path(plain, "recipe.toml")
    recipe.write_text(text := f"# mine\n{recipe.read_text()}")
    assert "your recipe" in refused(f"make {plain} -o {plain} --printable")
    assert recipe.read_text() == text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("make young-stripes", "form.panel"),
        ("make labyrinth --set form.part=surface", "form.part = sheet"),
        ("export labyrinth -o a.npy", "single mesh"),
        ("export labyrinth -o a.stl --animate growth", "single mesh"),
    ],
)
def test_what_is_no_solid_is_refused(refused, line, words):
    assert words in refused(f"{line} --printable")


def test_a_flat_ceiling_of_hollow_lace_gets_a_vault():
    def box():
        return toy_models.block((30, 30, 60), (0, 0, 30))

    volume = tcaart.load_volume("lace", {"skin.shape": toy_models.saved(box)})
    assert tcaart.export(volume, "flat.stl")["mesh"]["enclosed_ledges"]
    facts = tcaart.export(volume, "a.stl", printable=True)["mesh"]
    assert_stands("a.stl")
    assert facts["size"] == [30, 30, 60] and not facts["warnings"]
