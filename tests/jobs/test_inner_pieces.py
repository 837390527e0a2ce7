"""A piece as the shape of another."""

import json
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy import ndimage

import tcaart
from tcaart.bodies.sampling import concentration
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.jobs import piece_meshes
from tcaart.jobs.variations import variations
from tcaart.meshes.bodies import body_of
from tcaart.recipe import json_schema, writing
from tcaart.runtime import array_cache
from tcaart.simulation import checkpoints
from tcaart.spaces import inner_pieces, skin_geometry, skin_meshes

LUMP = """\
title = "Lump"
model = { name = "young", ri = 4, ro = 6, fill = 0.7 }
grid = { shape = 16 }
form = { shape = "ball", size = 24, refine = 1 }
picture = { style = "gold" }
"""
SKIN = {
    "model": {"name": "young", "ri": 6, "ro": 10},
    "skin": {"shape": "lump.toml", "wavelength": 9},
    "run": {"steps": 5},
    "form": {"finish": "emboss", "deviation": 0.2},
    "picture": {"size": 32},
}
GRID = {
    "model": {"name": "young", "ri": 2, "ro": 3, "fill": 0.6},
    "grid": {"shape": 20},
    "form": {"refine": 1},
}
AS_FILE = 'model = { name = "young" }\nskin = { shape = "%s" }\n'


def forget():
    """As a new process would have."""
    for kept in (inner_pieces._made, skin_meshes._read, skin_geometry._geometry):
        kept.cache_clear()


@pytest.fixture(autouse=True)
def grown(tmp_path, monkeypatch):
    """The inner recipes that have been grown, from an empty cache."""
    Path("lump.toml").write_text(LUMP)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")
    recipes, make = [], piece_meshes.make
    monkeypatch.setattr(piece_meshes, "make", lambda *a: recipes.append(a[0]) or make(*a))
    forget()
    return recipes


def shape_of(recipe):
    return recipe.skin.shape.recipe


def test_a_preset_a_file_a_recipe_and_a_table_are_carried_alike(grown):
    lump = tcaart.load("lump.toml")
    forms = ["lump.toml", Path("lump.toml"), lump, tcaart.grow(lump), writing.saved_tables(lump)]
    del forms[-1]["picture"]
    first, *others = (tcaart.load("lace", {"skin.shape": form}) for form in forms)
    assert others == [first] * 4 and first.skin.height is None
    assert shape_of(tcaart.load("lace", {"skin.shape": "vase"})).form == tcaart.load("vase").form
    assert tcaart.load("lace", {"skin.shape": "torus"}).skin.shape == "torus"
    assert not grown


def test_a_printed_recipe_has_the_inner_sections_at_any_depth(run, grown):
    Path("middle.toml").write_text(AS_FILE % "lump.toml")
    changes = "--set skin.shape.skin.shape.ri=3.5 --set SKIN.shape.form.finish=emboss"
    text = run(f"presets lace --on middle.toml {changes}").out
    assert "\n[skin.shape.skin.shape.model]\n" in text and '"gold"' not in text
    jsonschema.validate(tomllib.loads(text), schema := json_schema.schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(tomllib.loads(text.replace("ri = 3.5", "rim = 3.5")), schema)
    Path("whole.toml").write_text(text)
    for file in ("lump.toml", "middle.toml"):
        Path(file).unlink()
    middle = shape_of(tcaart.load("whole.toml"))
    assert (middle.form.finish, shape_of(middle).model.ri) == ("emboss", 3.5)
    assert run("presets whole.toml").out == text and not grown


@pytest.mark.parametrize(
    "place",
    [
        lambda mesh: {"form.mesh": mesh},
        lambda mesh: {"grid.domain": mesh},
        lambda mesh: {"start.mesh": mesh},
        lambda mesh: {"grid.pins": [{"mesh": mesh, "size": 0.5}]},
        lambda mesh: {"form.add": [{"mesh": mesh, "anchor": "top"}]},
        lambda mesh: {"form.subtract": {"mesh": mesh}},
        lambda mesh: SKIN | {"skin": {"shape": mesh, "wavelength": 9}},
        lambda mesh: SKIN | {"skin": {"size": 26, "shape": "ball", "keep": {"mesh": mesh}}},
    ],
)
def test_it_gives_what_its_exported_mesh_gives(place):
    solid = tcaart.mesh(tcaart.load_volume("lump.toml"))
    found = []
    for mesh in ("lump.toml", solid):
        recipe = (
            tcaart.load(place(mesh)) if "skin" in place(mesh) else tcaart.load(GRID, place(mesh))
        )
        volume = tcaart.grow(recipe)
        found.append(volume.field if recipe.skin else tcaart.mesh(volume).vertices)
    assert np.array_equal(*found)


def test_a_run_keeps_the_inner_inputs_and_stands_alone(run, grown):
    Path("parts").mkdir()
    trimesh.creation.box([20, 20, 20]).export("parts/box.stl")
    Path("parts/lump.toml").write_text(LUMP.replace('shape = "ball"', 'mesh = "box.stl"'))
    tcaart.make(GRID, "run", {"form.mesh": "parts/lump.toml", "picture.size": 32})
    Path("parts").rename("gone")
    (copy,) = Path("run/inputs").iterdir()
    for carrier in ("run", "run/recipe.toml", "run/picture.png"):
        assert Path(tcaart.load(carrier).form.mesh.recipe.form.mesh) == copy.absolute()
    tcaart.make("run/recipe.toml", "again")
    assert Path("again/model.stl").read_bytes() == Path("run/model.stl").read_bytes()
    assert len(grown) == 1
    assert "[skin.shape.form.mesh.grid]" in run("presets lace --on run").out


def test_it_is_grown_once_and_again_only_if_it_changes_or_the_cache_is_damaged(grown):
    def field(**changes):
        forget()
        return tcaart.grow(tcaart.load(GRID, {"grid.domain": "lump.toml"} | changes)).field

    first = field()
    assert np.array_equal(field(), first) and not np.array_equal(field(ro=4), first)
    assert np.array_equal(field(**{"grid.domain.title": "Other"}), first) and len(grown) == 1
    (entry,) = Path("cache/arrays").iterdir()
    whole = entry.read_bytes()
    for damaged in (b"", whole[:-40], whole[:999] + b"flaw" + whole[1003:]):
        entry.write_bytes(damaged)
        assert np.array_equal(field(), first)
    assert len(grown) == 4
    assert not np.array_equal(field(**{"grid.domain.model.fill": 0.6}), first) and len(grown) == 5


def test_the_cache_drops_its_oldest_and_need_not_be_writable(monkeypatch):
    monkeypatch.setattr(array_cache, "MOST_BYTES", 20_000)
    for subject in "abc":
        array_cache.cached(subject, lambda: {"values": np.zeros(1000)})
    assert sum(map(array_cache.holds, "abc")) == 2
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: Path("lump.toml"))
    assert array_cache.cached("d", lambda: {"values": np.ones(2)})["values"].sum() == 2


def test_a_piece_without_a_seed_takes_the_outer_one_and_then_keeps_it():
    def seeds(recipe):
        return recipe.run.seed, shape_of(recipe).run.seed

    both = tcaart.load(SKIN, {"run.seed": 5})
    assert seeds(both) == (5, 5) and seeds(tcaart.load(both, {"run.seed": 6})) == (6, 5)
    assert seeds(tcaart.load(SKIN, {"skin.shape.run.seed": 7})) == (1, 7)


def test_variations_share_one_growth_of_the_piece(grown):
    outer = GRID | {"grid": {"shape": 20, "domain": "lump.toml"}}
    found = list(variations(tcaart.load(outer), 3))
    assert [tcaart.load(outer, each.changes) for each in found] == [each.recipe for each in found]
    assert len({each.recipe.run.seed for each in found}) == 3 and len(grown) == 1


def test_a_sweep_varies_the_piece_and_its_keys():
    Path("other.toml").write_text(LUMP.replace("ball", "cylinder"))
    vary = {"grid.domain": ["lump.toml", tcaart.load("other.toml")], "grid.domain.fill": [0.6, 0.7]}
    tcaart.sweep(GRID, vary, "atlas")
    runs = [json.loads(line) for line in Path("atlas/journal.jsonl").read_text().splitlines()]
    assert [run["status"] for run in runs] == ["ok"] * 4
    inner = [
        tcaart.load(path).grid.domain.recipe for path in sorted(Path("atlas").glob("*/*.toml"))
    ]
    assert [(each.form.shape, each.model.fill) for each in inner] == [
        (shape, fill) for shape in ("ball", "cylinder") for fill in (0.6, 0.7)
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--on self.toml", "self.toml contains itself. "),
        ("--on one.toml", "one.toml contains itself, through two.toml."),
        ("--on young-spots", "The piece in skin.shape (Young's spots) is a flat picture"),
        ("--on labirinth", "Did you mean labyrinth?"),
        ("--on absent.toml", "absent.toml does not exist"),
        ("--on volume.npz", "Give its run's folder"),
        ("--set skin.shape.ri=3", "skin.shape holds no one piece"),
        (
            "--on lump.toml --set skin.shape.rii=3",
            "In the piece in skin.shape: Unknown key model.rii",
        ),
        (
            "--on lump.toml --set skin.shape.fill= --set skin.shape.threshold=9999",
            "In the piece in skin.shape (Lump): The pattern died",
        ),
        ("--on lump.toml --set picture.colour_by=age", "picture.colour_by cannot be age"),
        ("--on lump.toml --set skin.only=age>0.5", "A region asks for age"),
        ("--set skin.wavelength=4+age", "A map asks for age"),
    ],
)
def test_a_bad_piece_is_refused_in_one_line(refused, options, words):
    for name, inner in {"self": "self", "one": "two", "two": "one"}.items():
        Path(f"{name}.toml").write_text(AS_FILE % f"{inner}.toml")
    assert words in refused(f"make lace {options}")


def test_an_inner_key_that_has_no_effect_is_named():
    for key, value in {"picture.style": "gold", "form.thickness": 3}.items():
        with pytest.warns(
            tcaart.TcaartWarning, match=f"skin.shape.{key.split('.')[0]}.* no effect"
        ):
            tcaart.load(SKIN, {f"skin.shape.{key}": value})


def test_a_gallery_does_not_publish_the_inner_inputs():
    Image.linear_gradient("L").save("private.png")
    Path("lump.toml").write_text(
        LUMP.replace("0.7", '{ image = "private.png", range = [0.6, 0.8] }')
    )
    changes = {"form.mesh": "lump.toml", "picture.size": 32, "grid.shape": 24, "form.refine": 1}
    report = tcaart.build_gallery(["labyrinth-small"], "site", overrides=changes)
    assert not report["failed"]
    (text,) = (path.read_text() for path in Path("site/pieces").glob("*/recipe.toml"))
    assert "[form.mesh.model]" in text and "private" not in text


def test_a_skin_on_a_grown_piece_has_its_age():
    stem = {
        "model": {"name": "accretion", "ri": 2, "ro": 9, "crowding": 0.25},
        "grid": {"shape": 32},
        "form": {"size": 32},
    }
    sizes = {"gradient": "age", "range": [9, 6]}
    changes = {"skin.shape": stem, "skin.wavelength": sizes, "picture.colour_by": "age"}
    tcaart.load_volume(SKIN, changes).save("skin.npz")
    volume, inner = tcaart.load_volume("skin.npz"), tcaart.load_volume(stem)
    places = volume.arrays["points"] + tcaart.mesh(inner).bounds[0] - 0.5
    ages = ndimage.map_coordinates(concentration(inner, "age"), places.T, order=1, mode="nearest")
    assert np.ptp(ages) > 0.7 and np.abs(volume.age() - ages).mean() < 0.003
    assert np.abs(volume.arrays["wavelength"] - (9 - 3 * ages)).mean() < 0.2

    young = tcaart.load_volume(SKIN, changes | {"skin.only": "age > 0.5", "skin.margin": 0})
    is_chosen = young.arrays["border_distance"] > 0
    assert np.mean(is_chosen == (young.age() > 0.5)) > 0.95 > is_chosen.mean() > 0.1
    look = {"picture.palette": ["#ff0000", "#0000ff"], "picture.background": "#000000"}
    red, _, blue = np.asarray(tcaart.render(young, look).convert("RGB"), int).T
    rows = np.indices(red.shape)[1]
    assert rows[red > blue + 20].mean() > rows[blue > red + 20].mean()  # The old part is lower.


def test_lace_pierces_a_ruffles_sheet_and_a_relief_is_on_both_of_its_faces():
    small = {"skin.shape.expansion": 4, "skin.shape.skin.size": [16, 16, 12], "picture.size": 32}
    changes = {"skin.shape": "ruffle", "skin.wavelength": {"gradient": "edge", "range": [5, 7]}}
    mesh = tcaart.make("lace", "run", changes | small)["mesh"]
    assert mesh["valid"] and mesh["exact"] and mesh["bodies"] == 1 and mesh["holes"] > 15
    lace = trimesh.load_mesh("run/model.stl")
    plain = tcaart.mesh(tcaart.load_volume(shape_of(tcaart.load("run"))))
    assert lace.bounds[0, 2] == 0 and lace.extents == pytest.approx(plain.extents, abs=0.5)
    assert 0.4 < lace.volume / plain.volume < 0.85

    volume = tcaart.load_volume("run", {"form.finish": "emboss", "form.depth": 0.8})
    body = body_of(volume)
    cloud, crests = volume.surface.cloud, volume.field > np.quantile(volume.field, 0.7)
    shift = body.file[1][:3, 3] - volume.surface.mesh_file[1][:3, 3]
    for height in (0.8, -2.8):
        places = (cloud.points + height * cloud.normals)[crests] + shift
        nearest = TriangleTree(body.outside.mesh).closest(places)[0]
        assert np.mean(np.linalg.norm(nearest - places, axis=1) < 0.4) > 0.1


def test_a_saved_skin_keeps_the_mesh_of_its_piece(monkeypatch):
    Path("lump.toml").write_text(LUMP)
    volume = tcaart.load_volume(SKIN)
    volume.save("skin.npz")
    faces = tcaart.mesh(volume).faces
    inner_pieces._made.cache_clear()
    monkeypatch.setattr(array_cache, "cached", lambda *_: pytest.fail("It was grown again."))
    assert np.array_equal(tcaart.mesh(tcaart.load_volume("skin.npz")).faces, faces)
    assert tcaart.make("skin.npz", "made", {"form.depth": 0.5})["mesh"]["valid"]


def test_a_run_that_is_a_piece_is_never_replaced():
    Path("lump.toml").write_text(LUMP)
    tcaart.make("lump.toml", "inner", {"picture.size": 16})
    before = Path("inner/volume.npz").read_bytes()
    with pytest.raises(tcaart.InputError, match="input"):
        tcaart.make(GRID, "inner", {"form.mesh": "inner"})
    assert Path("inner/volume.npz").read_bytes() == before


def test_a_skin_takes_over_a_ruffles_fittings_and_must_fit_its_gap():
    lamp = tcaart.load("lace", {"skin.shape": "ruffle-lamp"})
    assert (lamp.form.base, lamp.form.subtract[0].size) == (3, 40)
    assert tcaart.load(lamp, {"form.base": None}).form.base is None
    with pytest.warns(tcaart.TcaartWarning, match=r"skin.shape.form.base has no effect"):
        tcaart.load(lamp, {"skin.shape.form.base": 6})
    with pytest.raises(tcaart.InputError, match=r"skin.shape.model.gap = 1.3 mm is less"):
        tcaart.load("lace", {"skin.shape": "flower-ring"})


def test_a_species_called_age_still_colours_the_picture():
    model = {"name": "custom", "equations": {"age": "laplacian(age) - age"}}
    recipe = tcaart.load({"model": model, "picture": {"colour_by": "age"}})
    assert recipe.picture.colour_by == "(age)"


def test_an_interrupted_piece_goes_on_from_its_checkpoint(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("cache").absolute()))
    monkeypatch.setattr(checkpoints, "SECONDS", 0)
    ruffle = {"model": {"name": "ruffle", "expansion": 1.37}}
    recipe, steps = tcaart.load(SKIN, {"skin.shape": ruffle}), []

    def interrupt(stage, done, total):
        if (stage, total) == ("growing", 16):
            steps.append(done)
            if len(steps) == 8:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tcaart.grow(recipe, progress=interrupt)
    tcaart.grow(recipe, progress=interrupt)
    assert steps[7] == 7 and steps[8] > 0 and not list(Path("cache").rglob("*.checkpoint.npz"))
