import copy
import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import tcaart
from tcaart.recipe import building, json_schema, presets, reading, writing

ROOT = Path(__file__).parents[2]
SCHEMA = json_schema.schema()
VALIDATOR = Draft202012Validator(SCHEMA)
YOUNG = 'model.name = "young"\n'
SCOTT = 'model.name = "gray-scott"\n'
EQUATIONS = 'model.name = "custom"\nmodel.equations = { u = "laplacian(u) - u" }\n'
CLASSIC = 'model = { name = "custom", f = "-u", g = "-v", Du = 1, Dv = 1 }\n'


def faults(tables):
    return [f"{error.json_path}: {error.message}" for error in VALIDATOR.iter_errors(tables)]


def is_built(tables):
    try:
        building.build(tables)
    except tcaart.InputError:
        return False
    return True


def test_it_is_a_valid_schema():
    Draft202012Validator.check_schema(SCHEMA)
    used = set(re.findall(r'"#/\$defs/(.*?)"', json_schema.text()))
    assert used == set(SCHEMA["$defs"])


def test_the_published_file_is_current():
    published = (ROOT / "docs/recipe.schema.json").read_text("utf-8")
    assert json.loads(published) == SCHEMA, "Run: tcaart schema -o docs/recipe.schema.json"


def test_the_command_prints_or_writes_it(run, refused):
    assert run("schema").out == json_schema.text()
    run("schema -o editor/recipe.schema.json")
    assert Path("editor/recipe.schema.json").read_text("utf-8") == json_schema.text()
    Path("mine.toml").write_text(YOUNG)
    assert ".json" in refused("schema -o mine.toml")
    assert Path("mine.toml").read_text() == YOUNG
    assert "not a folder" in refused("schema -o mine.toml/a.json")


def test_a_recipe_may_name_its_schema():
    Path("mine.toml").write_text(f"#:schema ./recipe.schema.json\n{YOUNG}")
    assert tcaart.load("mine.toml").model.name == "young"


@pytest.mark.parametrize("folder", ["presets", "gallery", "tests/stored"])
def test_the_projects_recipes_pass(folder):
    found = {path: faults(reading.read(path)) for path in (ROOT / folder).rglob("*.toml")}
    assert found and not {path: lines for path, lines in found.items() if lines}


def test_printed_recipes_pass():
    for name in presets.names():
        assert not faults(tomllib.loads(writing.text(tcaart.load(name)))), name


def test_the_manuals_recipes_pass():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for text in re.findall(r"^```toml\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
            if "name" in (tables := tomllib.loads(text)).get("model", {}):
                assert not faults(tables), page


def test_every_key_has_its_meaning():
    for table in [SCHEMA, *SCHEMA["$defs"].values()]:
        assert all(key["description"] for key in table.get("properties", {}).values())


def test_a_key_shows_its_meaning_and_default_under_each_of_its_names():
    keys = SCHEMA["$defs"]["GrayScott"]["properties"]
    assert (keys["F"]["description"], keys["F"]["default"]) == ("the feed rate", 0.03)
    assert keys["feed"] == keys["F"] | {"description": "another name for F"}
    assert SCHEMA["$defs"]["Form"]["properties"]["size"]["default"] == 60
    assert "null" not in json_schema.text()


@pytest.mark.parametrize(
    "text",
    [
        YOUNG + 'model.ri = "4x4x6"\nmodel.threshold = "x - 0.5"',
        YOUNG + 'model.inhibition = { gradient = "z", range = [0.2, 0.7] }',
        YOUNG + 'grid.pins = { text = "A" }\ngrid.symmetry = "rotate-17"',
        YOUNG + 'grid.domain = "ball"\ngrid.height = "2 In"',
        YOUNG + 'form.size = "8 × 6 × 4 cm"\npicture.size = "800x600 px"',
        YOUNG + 'form.add = { shape = "ball", size = "1cm", at = ["-1 cm", 0, 0] }',
        YOUNG + 'run.changes = [{ step = 1, set = { ri = 4 }, unset = "fill" }]',
        YOUNG + "run.changes = [{ step = 1, paint = { through = [[0, 0, 0]] } }]",
        YOUNG + 'start = { text = "A", values = "ink" }',
        YOUNG + 'skin.wavelength = { gradient = "curvature", range = [4, 8] }',
        SCOTT + "model.feed = 0.04\nmodel.k = 0.06\nstart.size = 4",
        SCOTT + "grid.walls = { u = { x0 = 1 }, v = 0 }",
        SCOTT + 'grid.walls = { u = { x0 = "y * sin(t)" }, v = "F" }',
        EQUATIONS + "model.bounds = { u = [0, inf] }",
        EQUATIONS.replace("- u", "- a * b * u") + 'model.a = 2\nmodel.b = "1 + x"',
        CLASSIC.replace('"-u"', '"-equations * u", equations = 2'),
    ],
)
def test_recipes_pass_as_people_write_them(text):
    assert is_built(tables := tomllib.loads(text)) and not faults(tables)


@pytest.mark.parametrize(
    "text",
    [
        "",
        'model.name = "yuong"',
        YOUNG + 'titel = "A"',
        YOUNG + "format = 3",
        YOUNG + "model.inhibiton = 1",
        YOUNG + "model.F = 0.03",
        YOUNG + "model.ri = true",
        YOUNG + 'model.tie = "live"',
        YOUNG + 'model.ri = { gradient = "w", range = [2, 4] }',
        YOUNG + 'grid.shape = "large"',
        YOUNG + 'grid.domain = "bal"',
        YOUNG + 'grid.symmetry = "mirror-"',
        YOUNG + 'grid.pins = [{ txet = "A" }]',
        YOUNG + "run.steps = 1.5",
        YOUNG + 'start.kind = "plain"',
        YOUNG + 'start = { kind = "cube", density = 0.5 }',
        YOUNG + 'start = { text = "A", invert = true }',
        YOUNG + 'form.size = "6 furlongs"',
        YOUNG + "form.fill = 2",
        YOUNG + 'picture.style = "marble"',
        YOUNG + 'picture.palette = "nonesuch"',
        SCOTT + 'model.Du = "x"',
        EQUATIONS + "model.a = [1, 2]",
        'model = { name = "custom", f = "-u" }',
    ],
)
def test_mistakes_fail_in_both(text):
    assert not is_built(tables := tomllib.loads(text)) and faults(tables)


VALUES = [
    *(7, 0.5, "2 cm", "64 px", "2x2x2", "16:9", "x", "u", "a.png", "pla", "mirror-x", "a=1:2"),
    *([2, 2], [0.5, 0.5], [2, 2, 2], ["x"], ["1 cm", 20, 30], ["x", 1, 0], ["red", "blue"]),
    *({"u": 0}, {"text": "A"}, {"image": "a.png"}, {"shape": "ball", "size": 5}),
    {"gradient": "x", "range": [0.4, 0.5]},
]  # fmt: skip


@pytest.mark.parametrize(
    ("section", "text"),
    [
        *(("model", f'model.name = "{name}"') for name in ("young", "multiscale", "barrio")),
        *(("model", text) for text in (SCOTT, EQUATIONS, CLASSIC)),
        *(("start", YOUNG + f"start.{key}") for key in ('text = "A"', "count = 3", "values = 0")),
        ("start", SCOTT + 'start.kind = "structure"'),
        ("skin", YOUNG + 'skin.shape = "egg"'),
        *((section, SCOTT) for section in ("grid", "run", "form", "picture")),
    ],
)
def test_a_value_that_tcaart_takes_is_not_flagged(section, text):
    """This finds a shorthand that a validator has gained, and the schema has not."""
    tables = building.with_sections(tomllib.loads(text))
    names = building.classes_of(tables)[section].model_fields.keys() - {"maps"}
    for name in names:
        for value in VALUES:
            tried = {key: copy.copy(table) for key, table in tables.items() if table}
            tried.setdefault(section, {})[name] = value
            assert not (is_built(tried) and faults(tried)), (name, value)
