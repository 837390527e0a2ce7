"""The manual's keys, defaults and choices, held against the JSON Schema."""

import re
from pathlib import Path

import pytest

from tcaart.recipe import json_schema, models
from tcaart.recipe.models.reaction import Reaction
from tcaart.recipe.starts import STARTS
from tcaart.recipe.tables import CLASSES, SECTIONS

DOCS = Path(__file__).parents[2] / "docs"
SCHEMA = json_schema.schema()
DEFINED = SCHEMA["$defs"]
REACTIONS = [name for name in models.CLASSES if issubclass(models.find(name), Reaction)]
PROSE = object()
SHARED = {"density": 0.5, "engine": "auto", "noise": 0, "noise_kind": "uniform"}
"""Defaults that come from the models, which all agree on them."""

ITEM = re.compile(r"^- ((?:`\w+`(?:, )?)+)(?: \((.*?)\))?: (.*)", re.M)


def text_under(heading, page="recipes.md"):
    return (DOCS / page).read_text("utf-8").partition(f"# {heading}\n")[2].partition("\n##")[0]


def items_under(heading):
    """The keys, the defaults and the meaning in each item of its lists."""
    return ITEM.findall(text_under(heading))


def rows_under(heading, page="recipes.md"):
    """The cells in each row of its table. An empty first cell repeats the one above."""
    rows = []
    for line in re.findall(r"^\|.*", text_under(heading, page), re.M)[2:]:
        first, *others = map(str.strip, line.split("|")[1:-1])
        rows.append([first or rows[-1][0], *others])
    assert rows, heading
    return rows


def rows_of(heading, variant):
    """The other cells of the rows about one model or kind of start."""
    return [others for first, *others in rows_under(heading) if variant in quoted(first)]


def quoted(text):
    return re.findall(r"`(.*?)`", text)


def value_in(text):
    if text in ("", "none"):
        return None
    if word := re.fullmatch(r"`([\w-]+)`", text):
        return word[1]
    if text in ("true", "false"):
        return text == "true"
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return PROSE


def choices_of(key):
    ways = key.get("anyOf", [key])
    return {name for way in ways for name in way.get("enum", ()) if isinstance(name, str)}


def keys_in(*tables, but=()):
    found = {name: key for table in tables for name, key in table["properties"].items()}
    return {name: key for name, key in found.items() if name not in but}


def check(rows, known):
    listed = [name for keys, _, _ in rows for name in quoted(keys)]
    assert sorted(listed) == sorted(known)
    for keys, defaults, meaning in rows:
        names = quoted(keys)
        cells = defaults.split(", ") if len(names) > 1 else [defaults]
        cells = cells if len(cells) == len(names) else [defaults] * len(names)
        if "in `[grid]`" in meaning:
            grid = keys_in(DEFINED["GridSection"])
            assert all(choices_of(known[n]) == choices_of(grid[n]) for n in grid.keys() & {*names})
            continue
        for name, text in zip(names, cells, strict=True):
            check_default(name, value_in(text), known[name].get("default", SHARED.get(name)))
        check_choices(names, set(quoted(f"{defaults} {meaning}")), known)


def check_default(name, said, default):
    if isinstance(default, list) and default:
        assert said is PROSE, name
    elif default in (None, "", []):
        assert said in (None, PROSE), name
    else:
        assert said == default, name


def check_choices(names, said, known):
    offered = set().union(*(choices_of(known[name]) for name in names))
    if names not in (["symmetry"], ["symmetry", "pins"]):  # Theirs are only the usual ones.
        assert offered <= said, names
    if all("enum" in known[name] for name in names):
        words = {word for word in said if re.fullmatch(r"[\w-]+", word)}
        assert words <= {*offered, *known, "make", "export", "spectral"}, names


def test_the_top_level():
    check(items_under("Top level"), keys_in(SCHEMA, but=SECTIONS))


@pytest.mark.parametrize("section", ["grid", "skin", "run", "form", "picture"])
def test_a_section(section):
    check(items_under(f"[{section}]"), keys_in(DEFINED[CLASSES[section][0].__name__]))


@pytest.mark.parametrize("name", ["Map", "Pin", "Change", "Stroke"])
def test_a_table_within_a_section(name):
    check(items_under(f"{name}s"), keys_in(DEFINED[name]))


def test_a_region():
    check(items_under("Regions"), keys_in(DEFINED["SkinRegion"]))


def test_exact_parts():
    listed = {
        name for keys, *_ in rows_under("Exact parts", "printing.md") for name in quoted(keys)
    }
    assert listed == keys_in(DEFINED["ExactPart"]).keys()


@pytest.mark.parametrize("name", models.CLASSES)
def test_a_model(name):
    tables = (table for table in DEFINED.values() if "properties" in table)
    forms = [t for t in tables if t["properties"].get("name", {}).get("const") == name]
    text = text_under("[model]")
    listed = re.search(rf"^`{name}` .*\n\n((?:- .*\n)*)", text, re.M)
    rows = ITEM.findall(listed[1]) if listed else rows_of("[model]", name)
    assert listed or rows
    rows += [item for item in ITEM.findall(text) if item[0] == "`show`" and name in REACTIONS]
    known = keys_in(*forms, but=["name", *models.aliases_of(name)])
    check(rows, known)


@pytest.mark.parametrize("name", REACTIONS)
def test_a_models_defaults_for_other_sections(name):
    [row], defaults = rows_of("Defaults by model", name), models.find(name).defaults
    paths = ["grid.shape", "run.time", "run.laplacian", "start.amplitude"]
    assert [value_in(text) for text in row] == [defaults[path] for path in paths]
    assert defaults["run.tolerance"] == (0.1 if name == "block-copolymer" else 1e-5)


@pytest.mark.parametrize("kind", STARTS)
def test_a_kind_of_start(kind):
    """The text below the table has the keys that several kinds share."""
    rows, known = rows_of("[start]", kind), keys_in(DEFINED[STARTS[kind].__name__], but=["kind"])
    shared = {"amplitude", "at", "axis", *["values"] * (kind != "expression")}
    assert shared <= set(quoted(text_under("[start]").rpartition("|")[2]))
    check(rows, {name: key for name, key in known.items() if name not in shared})


def test_no_unknown_model_or_start_is_listed():
    lists = {"[model]": models.CLASSES, "Defaults by model": models.CLASSES, "[start]": STARTS}
    for heading, known in lists.items():
        assert {name for first, *_ in rows_under(heading) for name in quoted(first)} <= {*known}
