"""The models, one to a file."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from tcaart.recipe.models.base import Model
from tcaart.runtime.errors import InputError, suggest

CLASSES = {
    "young": "young.Young",
    "multiscale": "multiscale.Multiscale",
    "accretion": "accretion.Accretion",
    "ruffle": "ruffle.Ruffle",
    "custom": "custom.Custom",
    "fitzhugh-nagumo": "fitzhugh_nagumo.FitzHughNagumo",
    "brusselator": "brusselator.Brusselator",
    "gray-scott": "gray_scott.GrayScott",
    "barrio": "barrio.Barrio",
    "lengyel-epstein": "lengyel_epstein.LengyelEpstein",
    "fhn-reduced": "reduced_fhn.FhnReduced",
    "block-copolymer": "reduced_copolymer.BlockCopolymer",
    "brusselator-reduced": "reduced_brusselator.BrusselatorReduced",
    "array": "array.Array",
}


def aliases_of(name: object) -> dict[str, str]:
    """The other names under which a model's parameters are published, each with ours."""
    keys = find(name).declared() if isinstance(name, str) and name in CLASSES else {}
    return {alias: own for own, key in keys.items() for alias in key.aliases}


def grows_sheet(name: str) -> bool:
    return name in CLASSES and find(name).grows_sheet


def grows_form(name: object) -> bool:
    return isinstance(name, str) and name in CLASSES and find(name).grows_form


def for_table(table: Mapping[str, Any]) -> type[Model]:
    """`custom` has two forms. Beside f and g, `equations` may be a parameter like any other."""
    is_classic = isinstance(table.get("f"), str) and isinstance(table.get("g"), str)
    if table["name"] != "custom" or "equations" not in table or is_classic:
        return find(table["name"])
    return import_module("tcaart.recipe.models.equations").Equations


def find(name: object) -> type[Model]:
    if not isinstance(name, str) or name not in CLASSES:
        raise InputError(f"Unknown model {str(name)[:60]!r}. {suggest(str(name), CLASSES)}")
    module, _, model = CLASSES[name].partition(".")
    return getattr(import_module(f"tcaart.recipe.models.{module}"), model)
