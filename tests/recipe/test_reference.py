"""The manual's tables of keys, held against the JSON Schema."""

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
GROUPS = {
    "all reaction-diffusion": [n for n in models.CLASSES if issubclass(models.find(n), Reaction)],
    "all but `file`": [kind for kind in STARTS if kind != "file"],
}
PROSE = object()
SHARED = {"density": 0.5, "engine": "auto", "noise": 0, "noise_kind": "uniform"}
"""Defaults that come from the models, which all agree on them."""


def rows_under(heading, page="recipes.md"):
    """The rows of the tables that follow a heading, each by the names of its columns."""
    text = (DOCS / page).read_text("utf-8").partition(f"# {heading}\n")[2]
    rows = []
    for table in re.findall(r"(?:^\|.*\n)+", text.partition("\n##")[0], re.M):
        head, _, *body = ([*map(str.strip, row.split("|")[1:-1])] for row in table.splitlines())
        rows += [dict(zip(head, cells, strict=True)) for cells in body]
    assert rows, heading
    return rows


def rows_of(heading, column, variant):
    """Those about one model or kind of start. An empty cell repeats the one above."""
    about = []
    for row in rows_under(heading):
        about = GROUPS.get(row[column]) or quoted(row[column]) or about
        if variant in about:
            yield row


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
    listed = [name for row in rows for name in quoted(row["Key"])]
    assert sorted(listed) == sorted(known)
    for row in rows:
        names, cell = quoted(row["Key"]), row["Default"]
        cells = cell.split(", ") if len(names) > 1 else [cell]
        cells = cells if len(cells) == len(names) else [cell] * len(names)
        for name, text in zip(names, cells, strict=True):
            check_default(name, value_in(text), known[name].get("default", SHARED.get(name)))
        check_choices(names, set(quoted(f"{cell} {row['Meaning']}")), known)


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
    check(rows_under("Top level"), keys_in(SCHEMA, but=SECTIONS))


@pytest.mark.parametrize("section", ["grid", "skin", "run", "form", "picture"])
def test_a_section(section):
    check(rows_under(f"[{section}]"), keys_in(DEFINED[CLASSES[section][0].__name__]))


@pytest.mark.parametrize("name", ["Map", "Pin", "Change", "Stroke"])
def test_a_table_within_a_section(name):
    check(rows_under(f"{name}s"), keys_in(DEFINED[name]))


def test_exact_parts():
    listed = [quoted(row["Key"]) for row in rows_under("Exact parts", "printing.md")]
    assert {name for names in listed for name in names} == keys_in(DEFINED["ExactPart"]).keys()


@pytest.mark.parametrize("name", models.CLASSES)
def test_a_model(name):
    forms = [t for t in DEFINED.values() if t["properties"].get("name", {}).get("const") == name]
    rows = list(rows_of("[model]", "`name`", name))
    assert rows
    check(rows, keys_in(*forms, but=["name", *models.aliases_of(name)]))


@pytest.mark.parametrize("name", [name for name in models.CLASSES if name != "array"])
def test_a_models_defaults_for_other_sections(name):
    [row] = rows_of("Defaults by model", "`name`", name)
    model = models.find(name)
    defaults = model.defaults | {"name": name, "start.kind": model.starts[0]}
    for column, text in row.items():
        assert value_in(text) == defaults.get(column.strip("`")), column


@pytest.mark.parametrize("kind", STARTS)
def test_a_kind_of_start(kind):
    rows = list(rows_of("[start]", "`kind`", kind))
    check(rows, keys_in(DEFINED[STARTS[kind].__name__], but=["kind"]))


def test_no_unknown_model_or_start_is_listed():
    for heading, column, known in (
        ("[model]", "`name`", models.CLASSES),
        ("Defaults by model", "`name`", models.CLASSES),
        ("[start]", "`kind`", STARTS),
    ):
        assert {name for row in rows_under(heading) for name in quoted(row[column])} <= {*known}
